"""The band of an ESRI ASCII grid. Parsed here because GDAL reads a mistyped value as 0, without a word."""

from __future__ import annotations

import math
import re
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from reservelab.area.earth import as_crs
from reservelab.area.grids.grid import Grid
from reservelab.area.grids.packed import Packing
from reservelab.errors import InputError, warn
from reservelab.io.bands.band import Band, check_axes
from reservelab.io.bands.categories import sidecar_classes
from reservelab.io.bands.options import RasterOptions
from reservelab.io.tables.decoding import MAX_BYTES, read_text

if TYPE_CHECKING:
    from pyproj import CRS

HEADER_LINE = re.compile(r"\s*(?!(?:nan|inf|infinity)\s)([a-z_]{2,})[ \t]+(\S+)[ \t]*\n", re.IGNORECASE | re.ASCII)
KNOWN_KEY = re.compile("ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata")
MOST_HEADER_LINES = 100
HEADER_FIX = "An ASCII grid starts with ncols, nrows, xllcorner, yllcorner and cellsize. Export it again."
# Whole words, a megabyte or so at a time: as Python strings, they take many times the room of their text.
PIECE = re.compile(r".{1,1000000}\S*", re.DOTALL)
# A comma that cannot be one between thousands.
DECIMAL_COMMA = re.compile(r",(?!\d{3}(?!\S))|\d{4},|(?<!\d)0?,")
# Far beyond any place on Earth in any unit, and small enough that areas neither overflow nor vanish.
FARTHEST, FINEST = 1e15, 1e-12


def ascii_band(path: Path, options: RasterOptions) -> Band:
    header = _header(read_text(path), path.name)
    grid = _grid(header, path.name, options.crs_for(_crs(path, options.crs), path.name))
    packing = Packing.of({"_FillValue": header.get("nodata")}, float, options.nodata, name=path.name)
    classes = sidecar_classes(path).get(1)
    whole_path = path.absolute()

    def decode(rows: slice, columns: slice) -> np.ndarray:
        # Text cannot be read by window, so all its cells are kept for as long as there is room.
        with options.store.lock:
            cells = options.store.pop(whole_path)
            if cells is None:
                cells = _cells(whole_path, *grid.shape)
            options.store.put(whole_path, cells)
        return packing.apply(cells[rows, columns])

    return Band(
        path.stem, grid, decode, is_categorical=classes is not None, class_names=classes or {}, origin=path.name
    )


def _header_lines(text: str) -> list[re.Match[str]]:
    lines: list[re.Match[str]] = []
    while len(lines) < MOST_HEADER_LINES and (line := HEADER_LINE.match(text, lines[-1].end() if lines else 0)):
        lines.append(line)
    return lines


def _header(text: str, name: str) -> dict[str, float]:
    header: dict[str, float] = {}
    for line in _header_lines(text):
        key = line[1].lower().replace("centre", "center").removesuffix("_value")
        if not KNOWN_KEY.fullmatch(key):
            warn(f"The header of {name} has {line[1]!r:.30}, which is not known and is not used.")
            continue
        if not _is_number(line[2]):
            raise InputError(f"The header of {name} gives {line[1]} as {line[2]!r:.30}, not a number. {HEADER_FIX}")
        if key in header:
            warn(f"The header of {name} gives {line[1]} twice. The last is used.")
        header[key] = float(line[2].replace(",", "."))
    return header


def _grid(header: dict[str, float], name: str, crs: CRS | None) -> Grid:
    def stated(*keys: str, low: float = -FARTHEST, whole: bool = False) -> float:
        key = next((key for key in keys if key in header), None)
        if key is None:
            raise InputError(f"The header of {name} is incomplete: it has no {keys[-1]}. {HEADER_FIX}")
        if not low <= header[key] <= FARTHEST or (whole and header[key] % 1):
            raise InputError(f"The header of {name} is wrong: {key} cannot be {header[key]:g}. {HEADER_FIX}")
        return header[key]

    def centres(axis: str, count: int, step: float) -> np.ndarray:
        first = stated(f"{axis}llcenter", f"{axis}llcorner")
        if f"{axis}llcenter" not in header:
            first += step / 2
        if step < 1000 * math.ulp(first):
            raise InputError(f"The cells of {name} are too small to tell apart so far from 0. Check its cellsize.")
        return first + step * np.arange(count)

    columns = int(stated("ncols", low=1, whole=True))
    rows = int(stated("nrows", low=1, whole=True))
    check_axes(rows, columns, name)
    if 2 * rows * columns > MAX_BYTES:
        raise InputError(f"{name}, at {rows:,} by {columns:,} cells, is over the limit for text. Save it as a GeoTIFF.")
    dx = stated("dx", "cellsize", low=FINEST)
    dy = stated("dy", "cellsize", low=FINEST)
    return Grid(centres("x", columns, dx), centres("y", rows, dy)[::-1], dx, -dy, crs)


def _cells(path: Path, rows: int, columns: int) -> np.ndarray:
    text = read_text(path)
    start = max((line.end() for line in _header_lines(text)), default=0)
    problem = f"{path.name} does not hold {rows} rows of {columns} numbers"
    pieces = [np.empty(0)]
    for piece in PIECE.finditer(text, start):
        try:
            if "_" in piece[0]:  # Python reads 1_0 as 10.
                raise ValueError
            pieces.append(np.array(piece[0].replace(",", ".").split(), dtype=float))
        except ValueError as error:
            word = next(word for word in re.finditer(r"\S+", piece[0]) if not _is_number(word[0]))
            line = text.count("\n", 0, piece.start() + word.start()) + 1
            raise InputError(f"{problem}: line {line} has {word[0]!r:.30}. Mend it.") from error
    values = np.concatenate(pieces)
    if len(values) != rows * columns:
        raise InputError(f"{problem}: it has {len(values):,} in all. Mend its header, or export it again.")
    if text.find(",", start) >= 0 and not DECIMAL_COMMA.search(text):
        warn(f"The commas in {path.name} are read as decimal marks. If they stand between thousands, remove them.")
    return values.reshape(rows, columns)


def _is_number(word: str) -> bool:
    try:
        float(word.replace(",", "."))
    except ValueError:
        return False
    return "_" not in word


def _crs(path: Path, stand_in: CRS | None) -> CRS | None:
    sidecar = next((file for suffix in (".prj", ".PRJ") if (file := path.with_suffix(suffix)).is_file()), None)
    if sidecar is None or not (text := read_text(sidecar).strip()):
        return stand_in
    try:
        return _arcinfo_crs(text) if text.lower().startswith("projection") else as_crs(text)
    except InputError as error:
        if stand_in is None:
            raise InputError(
                f"{sidecar.name} holds no coordinate system that can be read. Put its WKT there, "
                "or give crs= to read_rasters."
            ) from error
        return stand_in


def _arcinfo_crs(text: str) -> CRS:
    """GDAL knows ArcInfo's keywords, but rasterio reaches that code only through a grid with such a file beside it."""
    import rasterio

    with tempfile.TemporaryDirectory() as folder:
        grid = Path(folder) / "cell.asc"
        grid.write_text("ncols 1\nnrows 1\nxllcorner 5\nyllcorner 5\ncellsize 1\n0\n")
        grid.with_suffix(".prj").write_text(text + "\n", encoding="ascii", errors="replace")
        with rasterio.open(grid, driver="AAIGrid") as file:
            crs = as_crs(file.crs or None)
    # GDAL would rescale the coordinates of a grid in seconds of arc, which are not read through it here.
    in_seconds = re.search(r"^units\s+ds\b", text, re.IGNORECASE | re.MULTILINE)
    if crs is None or in_seconds or not (crs.is_projected or crs.is_geographic):
        raise InputError("This ArcInfo projection is not known.")
    return crs
