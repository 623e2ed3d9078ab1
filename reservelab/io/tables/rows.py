"""Splits the text of any table into rows of cells. A blank cell keeps its place.

pandas' reader is not used: it gives no line numbers, and a stray quote makes it merge rows without a word.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator

from reservelab.errors import InputError
from reservelab.io.files.paths import FORMULA_STARTS

#: The least likely to stand inside a value comes first.
DELIMITERS_BY_RANK = (";", "\t", "|", ",", " ")
QUOTED = re.compile(r'"(?:[^"]|"")*+"')
# The outline of one reef as WKT can pass the csv module's own limit on a cell.
LONGEST_CELL = 2**31 - 1

Row = tuple[int, list[str]]


def split_rows(
    name: str, text: str, delimiter: str | None = None, lines_above: int = 0, width: int | None = None
) -> Iterator[Row]:
    """The line number and trimmed cells of each row that is not blank.

    With no `delimiter` each line has its own. `width` is the number of cells in the header, if there is one.
    """
    lines = text.split("\n")
    has_apostrophes = "'" in text
    try:
        for number, cells in enumerate(_raw_rows(lines, delimiter, width), lines_above + 1):
            cells = list(map(str.strip, cells))
            if has_apostrophes:
                cells = [_unguarded(cell) if cell[:1] == "'" else cell for cell in cells]
            if any(cells):
                yield number, cells
    except csv.Error as error:
        raise InputError(f"{name} is not a readable table ({error}). Look for an unclosed quote.") from error


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    return next((cells for _, cells in split_rows("The text", line, delimiter)), [])


def filled(line: str, delimiter: str) -> list[str]:
    return [cell for cell in split(line, delimiter) if cell]


def delimiter_of(line: str) -> str:
    inner = line.strip()
    return next((delimiter for delimiter in DELIMITERS_BY_RANK if delimiter in inner), ",")


def _raw_rows(lines: list[str], delimiter: str | None, width: int | None = None) -> Iterator[list[str]]:
    """A list for each line. A row that spans several lines is given at its last."""
    if delimiter is None:
        for line in lines:
            yield from _raw_rows([line], delimiter_of(line))
    elif delimiter == "\t" and width and width > 1 and all(line.count("\t") == width - 1 for line in lines if line):
        # Every line is a whole row, so a quote that is left open is only text. GBIF's files have many.
        for line in lines:
            cells = line.split("\t")
            yield list(map(_unquoted, cells)) if '"' in line else cells
    else:
        csv.field_size_limit(LONGEST_CELL)
        reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
        lines_read = 0
        for cells in reader:
            for _ in range(lines_read + 1, reader.line_num):
                yield []
            lines_read = reader.line_num
            yield cells


def _unquoted(cell: str) -> str:
    if '"' in cell and QUOTED.fullmatch(cell := cell.strip()):
        return cell[1:-1].replace('""', '"')
    return cell


def _unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it as a formula."""
    return cell[1:] if cell.lstrip("'").startswith(FORMULA_STARTS) else cell
