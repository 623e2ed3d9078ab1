"""Finds a table's header and delimiter among the first lines of its text.

`csv.Sniffer` is not used: it cannot pass over title lines, nor go by the names of the columns that are wanted.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reservelab.errors import InputError, first_few, warn
from reservelab.io.tables.cells import MISSING, plain_name
from reservelab.io.tables.rows import filled, split

SEARCH_LINES = 50
DELIMITERS = (",", ";", "\t", "|", " ")
NUMBER = re.compile(r"[+-]?[\d.,]*\d\.?(?:[eE][+-]?\d+)?")
#: Columns by the name that they are given, each with its other spellings.
Names = Mapping[str, Sequence[str]]


class Start(NamedTuple):
    """Where the rows begin, and the name of each column: "" if the header leaves it blank."""

    lines_above: int
    delimiter: str
    names: list[str]


def spellings_of(names: Names) -> dict[str, str]:
    spellings = {plain_name(other): name for name, others in names.items() for other in others}
    return spellings | {plain_name(name): name for name in names}


def first_lines(text: str) -> list[str]:
    return text[:5_000_000].split("\n", SEARCH_LINES)[:SEARCH_LINES]


def _delimiters_of(line: str) -> Sequence[str]:
    """Spaces part columns only where nothing else does, and not in a comment."""
    return DELIMITERS[:-1] if re.search(r"[,;\t|]", line) or line.startswith("#") else DELIMITERS


def header_by_names(name: str, text: str, required: Names, optional: Names) -> Start:
    """The line that has the required columns, and most of the optional ones."""
    spellings = spellings_of({**optional, **required})
    best, best_rank = Start(0, ",", []), (0, 0.0, 0)
    for number, line in enumerate(first_lines(text), 1):
        for delimiter in _delimiters_of(line):
            names = _respelt(split(line, delimiter), spellings)
            found = set(names) & set(spellings.values())
            # Words of a title are less likely to be columns than cells between true delimiters are.
            weight = len(found) / (3 if delimiter == " " else 1)
            rank = (len(found & set(required)), weight, sum(map(bool, names)))
            if rank > best_rank:
                best, best_rank = Start(number, delimiter, names), rank
    seen = f"Its header seems to be {first_few(best.names, 12)}." if best.names else "It is empty."
    if absent := sorted(set(required) - set(best.names)):
        raise InputError(f"{name} has no column {first_few(absent)}. {seen} Rename or add the column.")
    if not best_rank[1]:
        raise InputError(
            f"{name} has no line of column names above rows of numbers. {seen} "
            f"Add a header, or a column such as {first_few(list(optional)[:3])}."
        )
    return best


def _respelt(cells: list[str], spellings: Mapping[str, str]) -> list[str]:
    if cells and cells[0].startswith("#") and plain_name(cells[0][1:]) in spellings:
        cells = [cells[0][1:], *cells[1:]]
    own = {plain_name(cell) for cell in cells}
    names = []
    for cell in cells:
        known = spellings.get(plain_name(cell))
        # A column's own name outranks another spelling of it, as "id" does "name".
        names.append(known if known and (plain_name(cell) == plain_name(known) or known not in own) else cell)
    return names


def header_by_shape(text: str) -> Start | None:
    """For a table with no known name: the widest line of words that has a row of numbers below it."""
    lines = first_lines(text)
    best, best_width = None, 0
    for number, line in enumerate(lines, 1):
        for delimiter in _delimiters_of(line):
            words = filled(line, delimiter)
            if len(words) <= best_width or any(map(_is_value, words)):
                continue
            rows = (filled(below, delimiter) for below in lines[number:])
            first_row = next((row for row in rows if any(map(NUMBER.fullmatch, row))), [])
            fits = 0 < len(first_row) <= len(words) + 1  # One more is a row name.
            if fits and not _has_row_of_values(lines[: number - 1], delimiter, len(words)):
                best, best_width = Start(number, delimiter, split(line, delimiter)), len(words)
    return best


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) or cell.lower() in MISSING


def _has_row_of_values(lines: Sequence[str], delimiter: str, width: int) -> bool:
    """Above a header, such a row would be lost as a title."""
    rows = (filled(line, delimiter) for line in lines)
    return any(len(row) >= width and all(map(_is_value, row[1:] or row)) for row in rows)


def is_false_header(name: str, named: Start, known: Names, shaped: Start, text: str) -> bool:
    """Whether a known name was met in a row of values or in a title, and the line of words is the true header."""
    if named.lines_above > shaped.lines_above:
        has_values = named.delimiter == shaped.delimiter and any(map(_is_value, filter(None, named.names)))
        return has_values and not _is_header_with_numbers(name, named, known, shaped, text)
    if named.lines_above == shaped.lines_above:
        return False
    if named.delimiter != shaped.delimiter:
        return named.delimiter == " " or len(named.names) == 1
    return len(filled(first_lines(text)[named.lines_above - 1], named.delimiter)) == 1


def _is_header_with_numbers(name: str, named: Start, known: Names, shaped: Start, text: str) -> bool:
    """Whether a line of known names and numbers, such as `id,cost,2019`, is the header under a wide title."""
    rows = [split(line, named.delimiter) for line in first_lines(text)]
    if any(NUMBER.fullmatch(cell) for row in rows[shaped.lines_above : named.lines_above - 1] for cell in row):
        return False
    cells, below = rows[named.lines_above - 1], next(filter(None, rows[named.lines_above :]), [])
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    under_known = [under for column, under in zip(named.names, below, strict=False) if column in known]
    recurs = any(cell == under and cell in known for cell, under in zip(cells, below, strict=False))
    if not below or recurs or len(set(numbers)) < len(numbers):
        return False
    if len(under_known) > 1 or any(map(NUMBER.fullmatch, under_known)):
        return True
    if named.names[0] not in known or len(cells[0]) == 1 or not all(map(str.isdigit, numbers)):
        return False
    # What is left is `site,2019,2020` or a unit called ID, above names of units.
    is_header = cells[0].islower() or all(re.fullmatch(r"(19|20)\d\d", number) for number in numbers)
    taken, other = ("the header", "a row, rename") if is_header else ("a row", "the header, remove the lines above")
    warn(f"{name}, line {named.lines_above} is taken as {taken}. If it is {other} {cells[0]!r}.")
    return is_header
