"""What is in each uploaded file, as rows that have no role yet."""

from __future__ import annotations

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from reservelab.errors import InputError, collected_warnings
from reservelab.io.bands import RASTER_SUFFIXES, Band, named_bands
from reservelab.io.files.paths import SIMULATED_LABEL
from reservelab.io.files.stopping import check_not_stopped
from reservelab.io.marxan.project import ZONE_TABLES, table_key
from reservelab.io.saved.file import saved_kind
from reservelab.io.shapes.opening import is_layer_file, load_layer
from reservelab.io.shapes.search import find_layers
from reservelab.io.tables.cells import plain_name
from reservelab.io.tables.columns import USUAL
from reservelab.io.tables.loading import load_table
from reservelab.io.tables.shares import read_shares
from reservelab.io.tables.workbooks import is_workbook
from reservelab.text import counted, round_number
from reservelab.ui.dashboard.uploads import names
from reservelab.ui.dashboard.uploads.previews import raster_picture, shapes_picture
from reservelab.ui.dashboard.uploads.rows import Kind, Reading, Role, Row
from reservelab.ui.dashboard.uploads.storing import SHAPES, TABLES, Stored, is_data, is_sidecar

#: A file of more bands than this is one row.
FEW_BANDS = 8
#: Of a larger raster, only the middle is looked at.
PREVIEW_SIDE = 2000
FEW_CLASSES = 50
NOT_DATA = "Not a raster, a layer of shapes, a table or a saved file"


def survey(upload: Stored, reading: Reading) -> list[Row]:
    rows = [Row(place, Kind.MEETING, place, "A saved meeting, with its areas and plans") for place in upload.meetings]
    rows += [Row(place, Kind.MARXAN, place, _about_project(path)) for place, path in upload.projects.items()]
    rows += [Row(place, Kind.BROKEN, place, fault) for place, fault in upload.faults.items()]
    described = {(path.parent, _first_name(path)) for path in upload.files.values() if is_data(path)}
    # The readers give their warnings again when the files are opened.
    with collected_warnings():
        for place, path in sorted(upload.files.items()):
            check_not_stopped()
            if path.name == SIMULATED_LABEL or (is_sidecar(path) and (path.parent, _first_name(path)) in described):
                continue
            try:
                rows += _rows_of(place, path, reading)
            except InputError as error:
                rows.append(Row(place, Kind.BROKEN, path.stem, str(error)))
    return rows


def _first_name(path: Path) -> str:
    return path.name.partition(".")[0].lower()


def _about_project(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        files = [Path(name) for name in archive.namelist()]
    of_zones = [file.name for file in files if file.stem.lower() in ZONE_TABLES.values() and file.suffix == ".dat"]
    tables = {*of_zones, *(file.name for file in files if table_key(file))}
    kind = "A project of Marxan with Zones" if of_zones else "A Marxan project"
    return f"{kind}: {_listed(sorted(tables))}" if tables else kind


def _listed(items: Any, limit: int = 5) -> str:
    """Without the quotation marks of a message."""
    items = [str(item)[:40] for item in items]
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more


def _rows_of(place: str, path: Path, reading: Reading) -> list[Row]:
    suffix = path.suffix.lower()
    if suffix == ".nc" and (kind := saved_kind(path)):
        return [Row(place, Kind.SAVED, path.stem, f"A saved {kind}")]
    if suffix in RASTER_SUFFIXES:
        return _raster_rows(place, path)
    if suffix in SHAPES:
        with find_layers(path) as found:
            layers = [part.layer for part in found.parts] if len(found.parts) > 1 else [None]
        return [_shapes_row(place, path, layer) for layer in layers]
    if suffix in TABLES:
        return [_table_row(place, path, reading)]
    about = "Describes a file that was not uploaded with it" if is_sidecar(path) else NOT_DATA
    return [Row(place, Kind.OTHER, path.stem, about)]


def _raster_rows(place: str, path: Path) -> list[Row]:
    bands = list(named_bands(path, path.name).values())
    apart = [band for band in bands if len(bands) <= FEW_BANDS or names.stands_apart(band.name) or band.is_categorical]
    rows = [_band_row(place, band, is_alone=len(bands) == 1) for band in apart]
    if stack := [band for band in bands if band not in apart]:
        row = _band_row(place, stack[0], is_alone=True)
        row.kind, row.name, row.bands = Kind.STACK, path.stem, tuple(band.name for band in stack)
        row.summary = f"{counted(len(stack), 'band')} of {_size(stack[0])}: {_listed(row.bands, 2)}. The first is shown"
        rows.append(row)
    return rows


def _size(band: Band) -> str:
    return f"{band.grid.shape[1]:,} × {band.grid.shape[0]:,} cells"


def _band_row(place: str, band: Band, is_alone: bool) -> Row:
    starts = [max((side - PREVIEW_SIDE) // 2, 0) for side in band.grid.shape]
    values = band.read(*(slice(start, start + PREVIEW_SIDE) for start in starts))
    if band.grid.crs is not None and band.grid.y[0] < band.grid.y[-1]:
        values = values[::-1]
    distinct = np.unique(values[np.isfinite(values)])
    may_be_codes = 0 < len(distinct) <= FEW_CLASSES and (distinct % 1 == 0).all() and distinct.max() > 1
    is_flags = np.isin(distinct, (0, 1)).all() and len(band.class_names) < 2 and not any(starts)
    has_codes = (band.is_categorical and not is_flags) or bool(may_be_codes and names.CLASSES.search(band.name))
    if not len(distinct):
        holds = "no data"
    elif has_codes:
        holds = f"the classes {_listed(band.class_names.get(int(code)) or int(code) for code in distinct)}"
    else:
        holds = f"values from {round_number(distinct[0])} to {round_number(distinct[-1])}"
    summary = f"{_size(band)}, with {holds}" + (" in the middle part, which is shown" if any(starts) else "")
    if band.grid.crs is None:
        summary += ". No coordinate system is stated"
    return Row(
        place,
        Kind.BAND,
        band.name,
        summary,
        raster_picture(values, has_codes),
        layer=None if is_alone else band.name,
        bands=(band.name,),
        grid_shape=band.grid.shape,
        has_crs=band.grid.crs is not None,
        has_codes=has_codes,
    )


def _shapes_row(place: str, path: Path, layer: str | None) -> Row:
    check_not_stopped()
    name = layer or path.stem
    try:
        frame = load_layer(path, layer)[0]
    except InputError as error:
        return Row(place, Kind.BROKEN, name, str(error), layer=layer)
    columns = {str(key): column for key, column in frame.items() if key != frame.geometry.name}
    numbers = tuple(key for key, column in columns.items() if _holds_numbers(column))
    texts = {key: column.dropna().astype(str).unique() for key, column in columns.items() if key not in numbers}
    class_column = _class_column(texts, len(frame))
    kinds = {kind.removeprefix("Multi") for kind in frame.geom_type.dropna()}
    noun = {"Polygon": "polygon", "Point": "point", "LineString": "line"}.get("".join(kinds), "shape")
    summary = counted(len(frame), noun)
    if class_column:
        summary += f", with {class_column}: {_listed(sorted(texts[class_column]))}"
    elif columns:
        summary += f", with {'the column' if len(columns) == 1 else 'the columns'} {_listed(columns)}"
    if frame.crs is None:
        summary += ". No coordinate system is stated"
    return Row(
        place,
        Kind.SHAPES,
        name,
        summary,
        shapes_picture(frame, class_column),
        layer=layer,
        has_crs=frame.crs is not None and not frame.attrs.get("crs_by_convention"),
        numbers=numbers,
        texts=tuple(texts),
        class_column=class_column,
    )


def _holds_numbers(column: Any) -> bool:
    """KML keeps its numbers as text."""
    if column.dtype.kind in "biuf":
        return True
    cells = column.dropna().head(100).astype(str)
    return len(cells) > 0 and bool(cells.str.fullmatch(r"\s*(-?[\d.]+(e[+-]?\d+)?)?\s*").all())


def _class_column(texts: dict[str, Any], n_rows: int) -> str | None:
    """One that is named so, or else one that has a few values, each for several shapes."""
    named = [key for key, distinct in texts.items() if names.CLASSES.search(key) and len(distinct)]
    repeating = [key for key, distinct in texts.items() if 1 < len(distinct) <= min(FEW_CLASSES, n_rows / 2)]
    return next(iter(named or repeating), None)


def _table_row(place: str, path: Path, reading: Reading) -> Row:
    """A faulty table keeps its roles, since the reader of each has the better message."""
    options: dict[str, Any] = reading.for_table(is_workbook(path))
    row = Row(place, Kind.TABLE, Path(path.name.removesuffix(".gz")).stem, "")
    known = dict.fromkeys([*(name for usual in USUAL.values() for name in usual), "linf", "natural_mortality"], ())
    try:
        table = load_table(path, {}, known, respell=False, **options)
        row.numbers = tuple(column for column in table.own_columns if table.holds_numbers(column))
        row.texts = tuple(column for column in table.own_columns if column not in row.numbers)
        row.summary = f"{counted(len(table.cells), 'row')} under {_listed(table.own_columns, 6)}"
        row.kind = Kind.POINTS if is_layer_file(path) else Kind.TABLE
    except InputError as error:
        row.summary = str(error).partition(". ")[0]
    row.table_role = _table_role(row, path, reading, options)
    return row


def _table_role(row: Row, path: Path, reading: Reading, options: dict[str, Any]) -> Role | None:
    headings = {plain_name(column) for column in (*row.numbers, *row.texts)}
    with path.open("rb") as file:
        if "natural_mortality" in headings or b"natural_mortality" in file.read(4096):
            return Role.STOCKS
    if headings & set(USUAL["cost"]):
        return Role.UNITS
    if row.kind == Kind.POINTS:
        return None
    if names.TARGETS.search(row.name) or any(names.TARGETS.match(heading) for heading in headings):
        return Role.TARGETS
    features = [] if reading.area is None else list(reading.area.features)
    try:
        return Role.TARGETS if features and read_shares(path, features, **options) else None
    except InputError:
        return None
