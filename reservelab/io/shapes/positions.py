"""Which columns of a table say where its rows are: two of coordinates, or one of WKT."""

from __future__ import annotations

import gzip
import re
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from reservelab.errors import collected_warnings
from reservelab.io.tables.cells import plain_name
from reservelab.io.tables.workbooks import is_workbook, sheet_texts

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".wkt", ".xlsx")
HEAD_BYTES, HEAD_LINES, ROWS_SEEN = 500_000, 60, 10
LONGITUDE, LATITUDE = re.compile("longitude|long|lon|lng"), re.compile("latitude|lat")
MAP_AXES = (("x", "y"), ("easting", "northing"))
WKT = re.compile(r"(?:SRID=\d+;)?(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION) ?[ZM]* ?\(", re.I)
NUMBER = re.compile(r"[+\u2212-]?[\d.,]*\d\.?(?:[eE][+-]?\d+)?")
QUOTED = re.compile(r'"[^"]*(?:"|$)')
#: The names of the columns of x and y.
Pair = tuple[str, str]


class Header(NamedTuple):
    names: list[str]
    #: The pairs of columns that may hold x and y. More than one is for the user to choose from.
    pairs: list[Pair]
    #: The column of shapes. It is "" for a file of shapes alone, with no header.
    wkt: str | None = None


def is_table_name(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(TABLE_SUFFIXES)


def coordinate_pairs(names: Iterable[Any], crs: Any = None) -> list[Pair]:
    """Names that differ only in "lon" and "lat", as decimalLongitude and decimalLatitude. With a CRS, x and y too."""
    plain = {plain_name(name): name for name in names if isinstance(name, str)}
    axes = [] if crs is None else [(plain[x], plain[y]) for x, y in MAP_AXES if x in plain and y in plain]
    if axes and not crs.is_geographic:
        return axes[:1]
    xs = {LONGITUDE.sub("*", key, count=1): name for key, name in plain.items() if LONGITUDE.search(key)}
    ys = {LATITUDE.sub("*", key, count=1): name for key, name in plain.items() if LATITUDE.search(key)}
    pairs = {pattern: (xs[pattern], ys[pattern]) for pattern in xs if pattern in ys}
    for usual in ("*", "decimal*"):
        if usual in pairs:
            return [pairs[usual]]
    return list(pairs.values()) or axes[:1]


def is_plain_pair(pair: Pair) -> bool:
    return bool(LONGITUDE.fullmatch(plain_name(pair[0])))


def header_of(path: Path, sheet: str | None = None, crs: Any = None, xy: Pair | None = None) -> Header | None:
    """From the first lines alone, so that looking through a download is cheap. None if no line tells of positions."""
    lines = _first_lines(path, sheet)
    found = []
    for number, line in enumerate(lines):
        is_delimited = len(cells_of(line)) > 1
        names, *rows = map(cells_of if is_delimited else _words_of, lines[number : number + ROWS_SEEN])
        if xy is None:
            pairs = coordinate_pairs(names, crs)
        else:
            pairs = [xy] if set(map(plain_name, xy)) <= set(map(plain_name, names)) else []
        # A title or a README may speak of latitude and longitude too, but it has no rows below it.
        if pairs and any(_is_row(row, names, is_delimited) for row in rows):
            found.append(((is_delimited, is_plain_pair(pairs[0])), Header(names, pairs)))
    if found or xy is not None:
        return max(found, key=lambda ranked: ranked[0])[1] if found else None
    return next((_above_wkt(lines[:number], line) for number, line in enumerate(lines) if WKT.search(line)), None)


def _is_row(cells: list[str], names: list[str], is_delimited: bool) -> bool:
    has_numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells) >= 2
    return has_numbers or (is_delimited and len(cells) >= len(names) > 3)


def _words_of(line: str) -> list[str]:
    return line.replace('"', "").lstrip("#").split()


def cells_of(line: str) -> list[str]:
    """Roughly: enough to know the names in a header."""
    return [cell.strip(" \"'#\r") for cell in re.split(r"[,;\t|]", line)]


def _above_wkt(above: list[str], row: str) -> Header | None:
    if (shape := WKT.search(row)) is None:
        return None
    place = len(cells_of(QUOTED.sub("", row[: shape.start()]))) - 1
    headers = [cells_of(QUOTED.sub(lambda text: re.sub(r"[,;\t|]", "_", text[0]), line)) for line in above]
    names = max(headers, key=len, default=[])
    if not "".join(above).strip():
        return Header([], [], "") if WKT.match(row.lstrip()) else None
    return Header(names, [], names[place]) if place < len(names) and names[place] else None


def _first_lines(path: Path, sheet: str | None) -> list[str]:
    if is_workbook(path):
        with collected_warnings():  # They are given when the table is read.
            pages = sheet_texts(path, sheet, ".").values()
        return [line for text in pages for line in text.split("\n", HEAD_LINES)[:HEAD_LINES]]
    try:
        with path.open("rb") as file:
            is_zipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            head = (gzip.GzipFile(fileobj=file) if is_zipped else file).read(HEAD_BYTES)
    except (OSError, EOFError, zlib.error):
        return []
    # The names that we look for are ASCII, which UTF-16 and UTF-32 only pad with zeros.
    text = head.replace(b"\0", b"").decode(errors="ignore").replace("\ufeff", "")
    return re.split(r"\r\n?|\n", text, maxsplit=HEAD_LINES)[:HEAD_LINES]
