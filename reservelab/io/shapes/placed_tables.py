"""Points and other shapes from a table, in a file or in memory."""

from __future__ import annotations

import dataclasses
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reservelab.area.earth import LONLAT, as_crs, crs_name
from reservelab.errors import InputError, collected_warnings, first_few, unknown_name, warn
from reservelab.io.shapes.limits import check_layer_size
from reservelab.io.shapes.positions import WKT, cells_of, coordinate_pairs, header_of, is_plain_pair
from reservelab.io.tables import decoding
from reservelab.io.tables.cells import Table
from reservelab.io.tables.loading import load_table
from reservelab.io.tables.workbooks import is_workbook

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

POSITION = {"lon": ("longitude", "long", "lng"), "lat": ("latitude",)}
LIMITS = (360, 90)
BLANK_LINE = re.compile(r"\n[ ,;\t]*(?=\n)")
NAME_THEM = "rl.read_points(path, xy=({!r}, {!r})), with crs= unless they are degrees"


@dataclasses.dataclass(frozen=True)
class TableRequest:
    """What is asked of a table."""

    #: Columns that hold a number in every row with a position, and columns of text.
    numbers: Sequence[Any] = ()
    labels: Sequence[Any] = ()
    #: Columns that may be there, and may hold either.
    wanted: Sequence[Any] = ()
    #: As `rl.read_points` reads: a blank label is refused, and WKT beside coordinates is just text.
    only_points: bool = False
    #: Whether a full column of WKT goes before columns of coordinates.
    shapes_first: bool = False
    xy: tuple[str, str] | None = None
    crs: Any = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def read_placed_table(path: Path, request: TableRequest) -> GeoDataFrame:
    """Rows are indexed by their line. Those with no position have no geometry."""
    header = None if request.xy else header_of(path, request.sheet, request.crs)
    if header is not None and header.wkt is not None:
        if not header.wkt:
            lines = re.split(rf"(?i)\n(?={WKT.pattern})", decoding.read_text(path).strip())
            return _with_shapes(Table(path.name, pd.DataFrame({"wkt": lines}).rename_axis("row")), "wkt", request)
        return _with_shapes(_load(path, {header.wkt: ()}, request), header.wkt, request)

    pair = request.xy or (None if header is None else _only_pair(header.pairs, path.name))
    is_plain = pair is None or (request.xy is None and is_plain_pair(pair))
    columns = POSITION if is_plain else dict.fromkeys(pair or (), ())
    try:
        with _first_table(path, pair, request) as file:
            table = _load(file, columns, request)
    except InputError as error:
        if pair is None and "has no column" in str(error):
            raise InputError(f"{error} Or name the columns of position: {NAME_THEM.format('x', 'y')}.") from error
        raise
    return _placed(table, (*columns,), request)


def placed_frame(frame: pd.DataFrame, name: str, crs: Any = None) -> GeoDataFrame:
    """A plain DataFrame with columns of position, of WKT or of shapely shapes."""
    import geopandas
    import shapely

    for column, values in frame.items():
        if values.dtype.kind == "O" and shapely.is_geometry(values.to_numpy(object)).any():
            return geopandas.GeoDataFrame(frame, geometry=column)
    cells = {
        column: values if values.dtype.kind in "biuf" else values.astype(str).mask(values.isna(), "")
        for column, values in frame.items()
    }
    table = Table(name, pd.DataFrame(cells).rename_axis("row"))
    if pairs := coordinate_pairs(frame.columns, crs):
        placed = _with_points(table, _only_pair(pairs, name), TableRequest(crs=crs))
    elif (column := _wkt_column(table)) is not None:
        placed, frame = _with_shapes(table, column, TableRequest(crs=crs)), frame.drop(columns=column)
    else:
        raise InputError(f"{name} has no columns of position. Name them 'lon' and 'lat', or give a GeoDataFrame.")
    return geopandas.GeoDataFrame(frame.copy(), geometry=placed.geometry.values)


def _only_pair(pairs: list[tuple[str, str]], name: str) -> tuple[str, str]:
    if len(pairs) > 1:
        choices = first_few([x for x, _ in pairs])
        raise InputError(f"{name} has several positions ({choices}). Choose one: {NAME_THEM.format(*pairs[0])}.")
    return pairs[0]


def _load(path: Path, position: dict[str, Any], request: TableRequest) -> Table:
    required = {**dict.fromkeys([*request.numbers, *request.labels], ()), **position}
    optional = {name: () for name in request.wanted if isinstance(name, str) and name not in required}
    options: dict[str, Any] = {"encoding": request.encoding, "decimal": request.decimal, "sheet": request.sheet}
    table = load_table(path, required, optional, as_text=True, **options)
    check_layer_size(path.name, shapes=len(table.cells))
    return table


@contextmanager
def _first_table(path: Path, pair: tuple[str, str] | None, request: TableRequest) -> Iterator[Path]:
    """The file, or a copy without the further table that starts where the names of position come again."""
    if pair is None or is_workbook(path):
        yield path
        return
    with collected_warnings():
        text = decoding.read_text(path, request.encoding)
    # Only a blank line sets a table apart. Its title lies between that and its header.
    blanks = [match.start() for match in BLANK_LINE.finditer(text.rstrip())]
    headers: list[int] = []
    for match in re.finditer(re.escape(pair[0]), text) if blanks else ():
        start, end = text.rfind("\n", 0, match.start()) + 1, text.find("\n", match.end())
        if start not in headers and set(pair) <= set(cells_of(text[start : end if end > 0 else None])):
            headers.append(start)
        if len(headers) == 2:
            break
    end = max((blank for blank in blanks if len(headers) == 2 and headers[0] < blank < headers[1]), default=-1)
    if end < 0 or not re.search(r"\d", text[headers[0] : end].partition("\n")[2]):
        yield path
        return
    warn(f"{path.name} has a second table from line {text.count(chr(10), 0, end) + 3:,}, which is left out.")
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder) / path.name).write_text(text[: end + 1], request.encoding or "utf-8")
        yield copy


def _placed(table: Table, pair: tuple[Any, ...], request: TableRequest) -> GeoDataFrame:
    column = None if request.xy or request.only_points else _wkt_column(table)
    if column is not None and not (table.is_blank(column) | table.cells[column].str.match("(?i)point")).any():
        if request.shapes_first:
            return _with_shapes(table, column, request)
        warn(f"{table.name} is read as points. To use the shapes in {column!r}, remove {pair[0]!r} and {pair[1]!r}.")
    frame = _with_points(table, pair, request)
    # Under the usual names they are never taken for amounts.
    if request.xy is None and frame.crs.is_geographic and not {"lon", "lat"} & set(frame):
        asked = {*request.numbers, *request.labels, *request.wanted}
        frame = frame.rename(columns={old: new for old, new in zip(pair, POSITION, strict=True) if old not in asked})
    return frame


def _with_points(table: Table, pair: tuple[Any, ...], request: TableRequest) -> GeoDataFrame:
    import geopandas

    crs = as_crs(request.crs or LONLAT)
    position = {column: table.numbers(column) for column in pair}
    if crs is not None and crs.is_geographic:
        advice = "is not in decimal degrees. Convert it to WGS 84, or give crs= to rl.read_points."
        for column, limit in zip(pair, LIMITS, strict=True):
            table.refuse(position[column].abs() > limit, column, advice)
    elif is_plain_pair(pair) and all(values.abs().max() <= max(LIMITS) for values in position.values()):
        warn(f"The positions in {table.name} look like degrees, but are in {crs_name(crs)}. If they are, omit crs.")
    x, y = (values.to_numpy() for values in position.values())
    points = geopandas.points_from_xy(x, y, crs=crs)
    points[np.isnan(x + y)] = None
    return _frame(table, points, request, position)


def _wkt_column(table: Table) -> Any:
    for column, values in table.cells.head(100).select_dtypes(exclude=["number", "bool"]).items():
        if any(map(WKT.match, values)):
            return column
    return None


def _with_shapes(table: Table, column: str, request: TableRequest) -> GeoDataFrame:
    import geopandas
    import shapely

    text, is_blank = table.cells[column].str.strip(), table.is_blank(column)
    codes = text.str.extract(r"(?i)^SRID=(\d+);")[0].dropna().unique()
    if len(codes) > 1:
        raise InputError(f"{table.name} mixes the systems {first_few(codes)}. Convert its shapes to one.")
    shapes = shapely.from_wkt(text.str.replace(r"(?i)^SRID=\d+;", "", regex=True).to_numpy(object), on_invalid="fix")
    if (bad := shapely.is_missing(shapes) & ~is_blank.to_numpy()).any():
        place = f"{table.name}, {table.cells.index.name} {first_few(text.index[bad])}"
        raise InputError(f"{place}: {text[bad].iloc[0]!r:.50} is not a shape in WKT. Correct it or clear it.")
    crs = as_crs(f"EPSG:{codes[0]}" if len(codes) else request.crs)
    if crs is None and (np.abs(shapely.get_coordinates(shapes)) <= LIMITS).all():
        warn(f"{table.name} states no CRS, so its shapes are taken to be in longitude and latitude (WGS 84).")
        crs = as_crs(LONLAT)
    others = dataclasses.replace(table, cells=table.cells.drop(columns=column))
    return _frame(others, geopandas.array.from_shapely(shapely.force_2d(shapes), crs), request, {})


def _frame(table: Table, shapes: Any, request: TableRequest, position: dict[str, pd.Series]) -> GeoDataFrame:
    """Only the rows that have a position must be complete."""
    import geopandas

    placed = dataclasses.replace(table, cells=table.cells[~shapes.isna()])
    frame = table.cells.copy()
    for column in request.labels:
        if column not in table:
            raise InputError(f"{table.name}: {unknown_name('column', column, table.cells)}")
        if request.only_points:
            placed.refuse(placed.cells[column] == "", column, "is blank. Fill it in, or remove the row.")
        frame[column] = frame[column].mask(frame[column] == "")
    chosen = [name for name in request.wanted if name in table and name not in request.labels]
    for column in filter(placed.holds_numbers, chosen):
        frame[column] = placed.numbers(column)
    for column in request.numbers:
        frame[column] = placed.complete([column])[column]
    for column, values in position.items():
        frame[column] = values
    return geopandas.GeoDataFrame(frame, geometry=shapes)
