"""The small tables of Marxan with Zones, which it reads by position and splits at almost any mark."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reservelab.errors import InputError, first_few, warn
from reservelab.io.tables.cells import MISSING, Table
from reservelab.io.tables.decoding import read_text
from reservelab.io.tables.headers import NUMBER
from reservelab.io.tables.row_names import RENAMED, UNNAMED, counts_rows
from reservelab.io.tables.rows import split_rows
from reservelab.text import counted

SEPARATORS = re.compile(r"[\s,;:^*\"'/\\]+")
SPACED_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d+)?")
#: How a header spells each column. The first that fits counts.
SPELLINGS = {"type": "type", "target": "target", "feature": "feat|spec", "unit": "^pu|unit", "zone": "^zone_?(id)?$"}
#: The cells of each row, by its line.
Rows = dict[int, list[str]]


def load_fields(path: Path, columns: list[str], options: dict[str, Any], last: str | None = None) -> Table:
    """Lines above the first row of numbers are a header. `last` fills the last column where it is absent.

    A last column called "name" takes the rest of its line.
    """
    text = read_text(path, options["encoding"])
    header, cells = _header_and_rows(path.name, text, columns)
    header, cells = _without_notes(path.name, *_without_row_names(text, header, cells), len(columns))
    rows = {line: _fitted(f"{path.name}, line {line}", row, columns, header, last) for line, row in cells.items()}
    if not rows:
        warn(f"{path.name} has no rows of numbers, so it sets nothing. Its rows should hold {first_few(columns)}.")
    short = [line for line, row in rows.items() if len(row) < len(columns)]
    if short and last not in (None, "NA") and len(_fields(header)) == len(columns):
        warn(f"{path.name}, line {first_few(short)} has no {columns[-1]}, which is read as {last}. Fill it in.")
    for line in short:
        rows[line].append(str(last))
    _check_order(path.name, header, columns)
    frame = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="line", dtype=int), columns, dtype=str)
    return Table(path.name, frame, decimal=options["decimal"])


def _header_and_rows(name: str, text: str, columns: list[str]) -> tuple[list[str], dict[int, list[str]]]:
    above: list[list[str]] = []
    rows: dict[int, list[str]] = {}
    for number, cells in split_rows(name, text):
        fields = _fields(cells)
        if fields and not rows and not _is_row(fields, columns):
            above.append(cells)
        elif fields and not cells[0].startswith("#"):
            rows[number] = cells
    header = above[-1] if above else []
    if len(above) > 1 and any(NUMBER.fullmatch(cell) or cell.lower() in MISSING for cell in filter(None, header)):
        warn(f"{name}: {first_few(header)} is taken as a header. If it is a row, make its first value a number.")
    return header, rows


def _without_row_names(text: str, header: list[str], rows: Rows) -> tuple[list[str], Rows]:
    """R and pandas put them under a blank or a name of their own, and R's `write.table` quotes them under nothing."""
    firsts, widths = [row[0] for row in rows.values()], {len(row) for row in rows.values()}
    if not header or not all(firsts):
        return header, rows
    is_titled = not header[0] or UNNAMED.fullmatch(header[0]) or (RENAMED.fullmatch(header[0]) and counts_rows(firsts))
    if is_titled and widths == {len(header)} and len(header) > 2:
        return header[1:], {line: row[1:] for line, row in rows.items()}
    if widths == {len(header) + 1} and re.search(r'^"1"[ ,;\t]\d', text, re.MULTILINE):
        return header, {line: row[1:] for line, row in rows.items()}
    return header, rows


def _without_notes(name: str, header: list[str], rows: Rows, width: int) -> tuple[list[str], Rows]:
    """Further columns of text, if the header names them. In a table of names, those after the names' own."""
    further = [cell for row in rows.values() for cell in row[width:] if cell]
    has_names = any(not NUMBER.fullmatch(cell) for row in rows.values() for cell in row[width - 1 : width])
    fits = len(header) > width and all(header[:width]) and all(len(row) <= len(header) for row in rows.values())
    if not fits or not further or any(map(NUMBER.fullmatch, further)):
        return header, rows
    if has_names and not header[width - 1].lower().endswith("name"):
        return header, rows
    warn(f"Columns of {name} that are not used: {first_few(header[width:])}.")
    return header[:width], {line: row[:width] for line, row in rows.items()}


def _fields(cells: list[str]) -> list[str]:
    """The values in the cells, parted at MarZone's other marks too."""
    is_one_of_several = len(cells) > 1
    fields: list[str] = []
    for cell in filter(None, cells):
        is_number = is_one_of_several and (NUMBER.fullmatch(cell) or SPACED_THOUSANDS.fullmatch(cell))
        fields += [cell] if is_number else filter(None, SEPARATORS.split(cell))
    return fields


def _is_row(fields: list[str], columns: list[str]) -> bool:
    """A row with a bad first value still counts as a row, so that it is refused and not passed over."""
    are_numbers = [bool(NUMBER.fullmatch(field)) for field in fields]
    return any(are_numbers[:1]) or (len(fields) == len(columns) > 2 and all(are_numbers[1:]))


def _fitted(place: str, cells: list[str], columns: list[str], header: list[str], last: str | None) -> list[str]:
    """A value for each column, unless `last` can fill one. Blanks may line a row up, but never shift its values."""
    fields, width = _fields(cells), len(columns)
    if columns[-1] == "name" and len(fields) > width:
        return [*fields[: width - 1], " ".join(fields[width - 1 :])]
    if len(fields) == width:
        return fields
    if len(fields) > width == len(cells):  # Such as n/a, which is then named by its column.
        return cells
    used = max(index for index, cell in enumerate(cells) if cell) + 1
    if "" in cells[:used] and len(fields) < width and len(fields) != len(_fields(header)):
        if used <= width:
            raise InputError(f"{place}: column {columns[cells.index('')]!r} is blank. Fill it in, or remove the row.")
        warn(f"{place} has blank cells, which are passed over. Check that it holds {first_few(columns[:-1])}.")
    if last is not None and len(fields) == width - 1:
        return fields
    raise InputError(f"{place} has {counted(len(fields), 'value')}, but needs {first_few(columns)}. Correct the row.")


def _check_order(name: str, header: list[str], columns: list[str]) -> None:
    titles = [title.lower() for title in header if title]
    meant = [next((column for column, usual in SPELLINGS.items() if re.search(usual, title)), "") for title in titles]
    moved = [column for column, stated in zip(columns, meant, strict=False) if column != stated and column in meant]
    if moved and "other zone" not in columns:
        warn(
            f"{name} is read as {first_few(columns)}, in that order, as in MarZone. Its header says "
            f"{first_few(titles)}. If the header is right, move the columns."
        )


def places(table: Table, column: str, known: pd.Index) -> np.ndarray:
    """Where each id of a column is among the known ones."""
    found = known.get_indexer(table.integers(column))
    table.refuse(found < 0, column, f"is not a known {column}. Use {first_few(known)}, or remove the row.")
    return found


def values(table: Table, column: str) -> np.ndarray:
    table.complete([column])
    return table.amounts(column).to_numpy()
