"""Opens a layer of shapes, in any of the formats that we take."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from reservelab.area.earth import as_crs, crs_name, same_crs
from reservelab.errors import InputError, first_few, unknown_name, warn
from reservelab.io.files.paths import existing
from reservelab.io.files.stopping import check_not_stopped
from reservelab.io.shapes import formats, kml
from reservelab.io.shapes.limits import check_layer_size
from reservelab.io.shapes.placed_tables import TableRequest, placed_frame, read_placed_table
from reservelab.io.shapes.positions import header_of, is_table_name
from reservelab.io.shapes.search import VECTOR_SUFFIXES, FoundLayers, Kind, Part, find_layers, holds_layers
from reservelab.io.tables.cells import Table, plain_name

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

CHOOSE_AS_PAIR = "Choose one, as in (path, {0!r})."
CHOOSE_EITHER_WAY = "Choose one with layer={0!r} in rl.read_vector, and elsewhere as (path, {0!r})."


class Opened(NamedTuple):
    #: Rows with no position are still in it, with no geometry.
    frame: GeoDataFrame
    #: For messages.
    title: str
    #: Whether the choice was the name of a layer.
    is_chosen: bool = False


def is_layer_file(source: Any) -> bool:
    """Whether this is the path of a layer. Only of a table are the first lines read."""
    if not isinstance(source, str) and not hasattr(type(source), "__fspath__"):
        return False
    path = Path(source)
    if path.suffix.lower() in (*VECTOR_SUFFIXES, ".gdb", ".zip", ".json"):
        return True
    try:
        path = path.expanduser()
        if is_table_name(path):
            return path.is_file() and header_of(path) is not None
        # A bare word is the name of a column, even if a folder has that name too.
        return source != path.name and source != "" and path.is_dir() and holds_layers(path)
    except (OSError, RuntimeError, ValueError):
        return False


def load_layer(
    source: Any, layer: str | None = None, crs: Any = None, overrule_crs: bool = False
) -> tuple[GeoDataFrame, str]:
    """The shapes with their attributes, and a name for messages. `(path, name)` also chooses a layer."""
    crs = as_crs(crs)
    if overrule_crs and crs is None:
        raise InputError("overrule_crs=True needs the right system. Give it with crs=.")
    if isinstance(source, tuple) and len(source) == 2 and layer is None:
        source, layer = source
    if isinstance(source, pd.DataFrame | pd.Series):
        name = "the layer"
        frame = source.to_frame() if isinstance(source, pd.Series) else source
        frame = frame if hasattr(source, "total_bounds") else placed_frame(frame, name, crs)
        if layer is not None:
            warn(f"layer={layer!r} is not used, since the shapes are already in memory. Leave it out.")
    else:
        frame, name, _ = open_layer(
            existing(source), layer, TableRequest(crs=crs, shapes_first=True), CHOOSE_EITHER_WAY
        )
    if crs is None:
        return frame, name
    is_stated = frame.crs is not None and not frame.attrs.get("crs_by_convention")
    if is_stated and not overrule_crs and not same_crs(crs, frame.crs):
        raise InputError(
            f"{name} says that it is in {crs_name(frame.crs)}, not {crs_name(crs)}. "
            "Leave crs out, or give overrule_crs=True if the file is wrong."
        )
    return frame.set_crs(crs, allow_override=True), name


def open_layer(path: Path, choice: Any, request: TableRequest, advice: str = CHOOSE_AS_PAIR) -> Opened:
    """The layer named by `choice`, or else the main one. A choice that is in `request.wanted` may be a column."""
    may_be_column = choice is None or choice in request.wanted
    with find_layers(path) as contents:
        if len(contents.parts) == 1 and contents.parts[0].layer is None:
            return _only_file(contents.parts[0], path, choice, may_be_column, request)
        if choice is not None and (parts := contents.named(choice)):
            return Opened(joined(parts, path.name, request), _title(parts, path), is_chosen=True)
        if not may_be_column:
            raise unknown_name("layer", choice, contents.layers)
        return _main_layer(contents, request, advice)


def table_in_download(path: Path, choice: str | None, request: TableRequest) -> GeoDataFrame:
    """The table of positions that is named, or else the only one, in a zip or a folder."""
    with find_layers(path, only_tables=True, xy=request.xy) as contents:
        if choice is None:
            first = min(part.kind for part in contents.parts)
            parts = contents.one_layer([part for part in contents.parts if part.kind == first], CHOOSE_AS_PAIR)
        elif not (parts := contents.named(choice)):
            raise unknown_name("table", choice, contents.layers)
        return joined(parts, path.name, request)


def _only_file(part: Part, given: Path, choice: Any, may_be_column: bool, request: TableRequest) -> Opened:
    title = part.file.name
    if part.kind == Kind.KML:
        frame, is_chosen = kml.read_kml(part.file, choice, may_be_column)
        return Opened(frame, title, is_chosen)
    frame = joined([part], title, request)
    # In ("fish.csv", "fish") a column is meant, even if there is none of that name.
    is_column = may_be_column and (choice in frame.columns or given == part.file)
    is_chosen = choice in part.names and not is_column
    if not is_chosen and not may_be_column:
        if part.file.suffix.lower() == ".shp":
            raise unknown_name("layer", choice, [part.file.stem])
        warn(f"{title} has only one layer, so the name {choice!r} is not used. Leave it out.")
    return Opened(frame, title, is_chosen)


def _main_layer(contents: FoundLayers, request: TableRequest, advice: str) -> Opened:
    """Shapes go before tables, unless only a table has the columns that are asked for."""
    asked = {plain_name(str(column)) for column in (*request.numbers, *request.labels, *request.wanted)}
    tables = [part for part in contents.parts if asked and asked <= set(map(plain_name, part.columns))]
    first = min(part.kind for part in contents.parts)
    parts = contents.one_layer([part for part in contents.parts if part.kind == first], advice)
    frame = joined(parts, contents.path.name, request)
    if tables and first < Kind.TABLE and not asked <= {plain_name(str(column)) for column in frame}:
        parts = contents.one_layer(tables, advice)
        frame = joined(parts, contents.path.name, request)
    # A preview for Google Earth is often packed beside the data.
    passed_over = (Kind.KML, Kind.EXTENSION)
    others = [
        part.layer or part.file.name for part in contents.parts if part not in parts and part.kind not in passed_over
    ]
    if others:
        warn(f"Of {contents.path.name}, {first_few(others)} is left out. {advice.format(others[0])}")
    return Opened(frame, _title(parts, contents.path))


def _title(parts: Sequence[Part], path: Path) -> str:
    return parts[0].file.name if len(parts) == 1 else path.name


def joined(parts: Sequence[Part], name: str, request: TableRequest) -> GeoDataFrame:
    """The parts as one layer. The limits hold for them all together."""
    counted = [part for part in parts if part.file.suffix.lower() in formats.SIGNATURES]
    check_layer_size(name, n_bytes=sum(map(formats.bytes_of, {part.file for part in parts})))
    sizes = [formats.shapes_and_columns(part.file, part.layer) for part in counted]
    n_shapes, n_columns = sum(size[0] for size in sizes), max((size[1] for size in sizes), default=0)
    check_layer_size(name, shapes=n_shapes, columns=n_columns)
    frames = []
    for part in parts:
        frame = _read(part, request)
        check_not_stopped()
        frames.append(frame)
        n_shapes += 0 if part in counted else len(frame)
        check_layer_size(name, shapes=n_shapes, columns=0 if part in counted else len(frame.columns) - 1)
    if len(frames) == 1:
        return frames[0]
    frames = [frame for frame in frames if len(frame)] or frames[:1]
    if len({frame.crs is None for frame in frames}) > 1:
        raise InputError(f"Some parts of {name} have no CRS. Copy each shapefile's .prj file with it.")
    crs = frames[0].crs
    whole = pd.concat([frame if crs is None else frame.to_crs(crs) for frame in frames], ignore_index=True)
    whole.attrs["layers"] = list(dict.fromkeys(part.name for part in parts))
    warn(f"{len(parts):,} parts of {name} are read as one layer: {first_few([part.place for part in parts], 3)}.")
    return whole


def _read(part: Part, request: TableRequest) -> GeoDataFrame:
    if part.kind == Kind.KML:
        return kml.read_kml(part.file)[0]
    if part.kind >= Kind.TABLE:
        return read_placed_table(part.file, request)
    if part.file.suffix.lower() in formats.SIGNATURES:
        return formats.read_with_gdal(part.file, part.layer)
    return formats.read_geojson(part.file)


def without_unplaced(frame: GeoDataFrame, title: str) -> tuple[GeoDataFrame, pd.DataFrame]:
    """The rows that have a shape, and the others, which are counted in a warning."""
    import shapely

    shapes = frame.geometry.to_numpy()
    is_blank = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    unplaced = pd.DataFrame(frame[is_blank].drop(columns=frame.geometry.name))
    if not is_blank.any():
        return frame, unplaced
    if is_blank.all():
        raise InputError(f"No row of {title} has a position or a shape. Check the file or the filter that made it.")
    rows = f"{frame.index.name or 'row'} {first_few(unplaced.index)}"
    warn(f"{title} has no position or shape in {len(unplaced):,} of its {len(frame):,} rows, left out: {rows}.")
    return frame[~is_blank], unplaced


def attributes(frame: GeoDataFrame, name: str) -> Table:
    def as_cells(column: pd.Series) -> pd.Series:
        if column.dtype.kind in "biuf":
            return column.astype(np.int64 if column.dtype.kind in "biu" and column.notna().all() else float)
        return column.astype(str).str.strip().mask(column.isna(), "")

    columns = {str(key): as_cells(column) for key, column in frame.items() if key != frame.geometry.name}
    rows = frame.index if frame.index.name == "line" else pd.RangeIndex(len(frame), name="row")
    return Table(name, pd.DataFrame(columns, frame.index).set_axis(rows))
