"""Files of links whose columns have no known names: which are matrices, and their values and ids."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from reservelab.errors import InputError
from reservelab.io.tables.cells import MISSING, UNCLEAR, Table
from reservelab.io.tables.headers import NUMBER, SEARCH_LINES, first_lines
from reservelab.io.tables.loading import MAX_CELLS
from reservelab.io.tables.rows import delimiter_of, split, split_rows
from reservelab.text import counted

FORMS = "Give a table with the columns from, to and value, or a square matrix"

CLEAR_COMMA = re.compile(r"\b0,\d|\d,\d\d?\b|\d,\d{4}")
FRACTION = re.compile(r"\d*[.,]\d*[1-9]\d*")


class Layout(NamedTuple):
    delimiter: str
    #: Whether it is a list of links. Otherwise it is a matrix, and its header is among its rows.
    is_list: bool
    lines_above: int
    header: list[str] | None = None
    #: A blank name for each column before those of a list.
    skipped: tuple[str, ...] = ()


def find_layout(text: str) -> Layout:
    lines = first_lines(text)
    # The last line of numbers is the least likely to be a title.
    sample = next((line for line in reversed(lines) if re.search(r'\d[\s",;|]*$', line) and _is_wide(line)), lines[0])
    delimiter = delimiter_of(sample)
    rows = [(number, _without_last_blanks(split(line, delimiter))) for number, line in enumerate(lines)]
    rows = [(number, cells) for number, cells in rows if cells and not _is_comment(cells)]
    width = max((len(cells) for _, cells in rows if NUMBER.fullmatch(cells[-1])), default=1)
    # Titles are shorter than the rows, and do not start with a number.
    first = next((i for i, (_, cells) in enumerate(rows) if not _is_title(cells, width)), 0)
    rows = rows[first:]
    if not rows:
        return Layout(delimiter, False, 0)
    above, top = rows[0]
    # A first row with a bad value is still a row, so that it is refused and not passed over.
    has_header = not any(map(NUMBER.fullmatch, top)) and top[-1].lower() not in MISSING
    body = [cells for _, cells in (rows[1:] if has_header else rows)]
    n_blank = min((next(i for i, cell in enumerate(cells) if cell) for cells in body), default=0)
    has_row_names = has_header and not top[0] and not n_blank
    n_skipped = 1 if has_row_names else n_blank
    is_short = len(lines) < SEARCH_LINES
    n_values = (len(top) if has_header or len(body) <= 3 else max(len(top), width)) - n_skipped
    if n_values != 3 or not body or (is_short and _is_small_matrix(top, body, has_header, has_row_names)):
        return Layout(delimiter, False, above)
    if has_header and len(body[0]) > len(top):  # R leaves out the corner.
        return Layout(delimiter, False, above) if len(body) == 3 else Layout(delimiter, True, above + 1, top, ("",))
    header = top[n_skipped:] if has_header else None
    return Layout(delimiter, True, above + has_header, header, tuple("" for _ in range(n_skipped)))


def _is_wide(line: str) -> bool:
    return len(split(line, delimiter_of(line))) > 1


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not NUMBER.fullmatch(cells[-1])


def _is_title(cells: list[str], width: int) -> bool:
    return not NUMBER.fullmatch(cells[0]) and sum(map(bool, cells)) < width - 1


def _is_small_matrix(top: list[str], body: list[list[str]], has_header: bool, has_row_names: bool) -> bool:
    """Three values in a row are a link, unless only a matrix of two or three units makes sense of them."""
    if has_row_names:
        return len(body) <= 3
    rows = body if has_header else body[1:]
    if len(rows) == 3 == len(top) and all(len(row) == 4 for row in rows):
        return True
    if not top[0] and all(row[0] for row in rows):
        return True
    names = {row[0] for row in rows}
    if len(rows) == 2 and not NUMBER.fullmatch(top[0]) and names in ({*top[1:]}, {cell[1:] for cell in top[1:]}):
        return all(NUMBER.fullmatch(row[1]) for row in rows if len(row) > 1)
    has_fractions = any(FRACTION.fullmatch(cell) for row in body for cell in row[:2])
    return has_fractions and len(rows) in (2, 3)


def _without_last_blanks(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def matrix_in(
    name: str, text: str, layout: Layout, decimal: str | None
) -> tuple[np.ndarray, pd.Index | None, pd.Index | None]:
    """The values, and any ids of the rows and of the columns."""
    body = text.split("\n", layout.lines_above)[-1]
    n_lines = sum(1 for _ in re.finditer(r"^[^#\n]*\d", body, re.MULTILINE))
    if (n_lines - 1) ** 2 > MAX_CELLS:
        raise InputError(f"{name} has {n_lines:,} rows, over the limit of {MAX_CELLS:,} cells for a matrix. {FORMS}.")
    if decimal is None and layout.delimiter != "," and CLEAR_COMMA.search(body[:1_000_000]):
        decimal = ","
    rows = (
        (number, cells)
        for number, cells in split_rows(name, body, layout.delimiter, layout.lines_above)
        if not _is_comment(_without_last_blanks(cells))
    )
    top_line, top = next(rows, (1, [""]))
    # Only the first cell is kept as text, as a whole matrix of text would take ten times the memory.
    labels, values = [], []
    for number, cells in rows:
        labels.append((number, cells[0]))
        values.append(_numbers(cells[1:], layout.delimiter, decimal, f"{name}, line {number}"))
    size = len(values)
    has_header = not NUMBER.fullmatch(top[0]) or len(top) == size
    if has_header and not values:
        raise InputError(f"{name} has a header but no rows. {FORMS}.")
    if not has_header:
        labels.insert(0, (top_line, top[0]))
        values.insert(0, _numbers(top[1:], layout.delimiter, decimal, f"{name}, line {top_line}"))
        size += 1
    is_header_of_ids = len(set(top)) == len(top) == size and all(top) and not any(map(FRACTION.fullmatch, top))
    has_row_ids = has_header and not (is_header_of_ids and all(len(row) == size - 1 for row in values))
    for (number, _), row in zip(labels, values, strict=True):
        if (found := len(row) + (not has_row_ids)) != size:
            after = " after its id" if has_row_ids else ""
            raise InputError(
                f"{name}, line {number} has {counted(found, 'value')}{after}, but a matrix of "
                f"{counted(size, 'row')} needs {size:,}. {FORMS}."
            )
    columns = pd.Index(top[-size:]) if has_header else None
    if has_row_ids:
        return np.array(values), pd.Index([label for _, label in labels]), columns
    first = [_numbers([label], layout.delimiter, decimal, f"{name}, line {number}") for number, label in labels]
    return np.hstack([np.array(first), np.array(values)]), None, columns


def _numbers(cells: list[str], delimiter: str, decimal: str | None, place: str) -> np.ndarray:
    """Plain numbers are converted the quick way, and any others as in every table."""
    may_have_commas = decimal == "," or (decimal is None and delimiter != ",")
    has_thousands = decimal == "," and any("." in cell and re.fullmatch(UNCLEAR, cell) for cell in cells)
    if not has_thousands:
        with suppress(ValueError):
            return np.array([cell.replace(",", ".") for cell in cells] if may_have_commas else cells, dtype=float)
    if bad := [cell for cell in cells if not NUMBER.fullmatch(re.sub(r"(?<=\d)[\s'’]", "", cell))]:
        raise InputError(f"{place}: {bad[0]!r} is not a number. Write 0 where there is no link.")
    row = pd.DataFrame({"links": cells}, pd.RangeIndex(1, len(cells) + 1, name="value"))
    return Table(place, row, delimiter, decimal).numbers("links").to_numpy()
