"""The small tables of Marxan with Zones, which it reads by position and splits at almost any mark."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reservelab.errors import InputError, first_few, warn
from reservelab.io.cells import Table
from reservelab.io.decoding import read_text
from reservelab.io.headers import NUMBER
from reservelab.io.rows import split_rows

SEPARATORS = re.compile(r"[\s,;:^*\"'/\\]+")
SPACED_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d+)?")
#: How a header spells each column. The first that fits counts.
SPELLINGS = {"type": "type", "target": "target", "feature": "feat|spec", "unit": "^pu|unit", "zone": "^zone_?(id)?$"}


def load_fields(path: Path, columns: list[str], options: dict[str, Any], last: str | None = None) -> Table:
    """Lines above the first row of numbers are a header. `last` fills the last column where it is absent.

    A last column called "name" takes the rest of its line.
    """
    header: list[str] = []
    rows: dict[int, list[str]] = {}
    for number, cells in split_rows(path.name, read_text(path, options["encoding"])):
        if not rows and not _is_row(_fields(cells), columns):
            header = cells if _fields(cells) else header
            continue
        if cells[0].startswith("#"):
            continue
        if header[:1] == [""] and cells[0] and len(cells) == len(header):  # A row name from R or pandas.
            cells = cells[1:]
        if fields := _fields(cells):
            rows[number] = _fitted(f"{path.name}, line {number}", cells, fields, columns, header, last)
    if not rows:
        warn(f"{path.name} has no rows of numbers, so it sets nothing. Its rows should hold {first_few(columns)}.")
    _check_order(path.name, header, columns)
    frame = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="line", dtype=int), columns, dtype=str)
    return Table(path.name, frame, decimal=options["decimal"])


def _fields(cells: list[str]) -> list[str]:
    """The values in the cells, parted at MarZone's other marks too."""
    is_one_of_several = len(cells) > 1
    fields = []
    for cell in filter(None, cells):
        is_number = is_one_of_several and (NUMBER.fullmatch(cell) or SPACED_THOUSANDS.fullmatch(cell))
        fields += [cell] if is_number else filter(None, SEPARATORS.split(cell))
    return fields


def _is_row(fields: list[str], columns: list[str]) -> bool:
    """A row with a bad first value still counts as a row, so that it is refused and not passed over."""
    are_numbers = [bool(NUMBER.fullmatch(field)) for field in fields]
    return any(are_numbers[:1]) or (len(fields) == len(columns) > 2 and all(are_numbers[1:]))


def _fitted(
    place: str, cells: list[str], fields: list[str], columns: list[str], header: list[str], last: str | None
) -> list[str]:
    """A value for each column. Blanks may line a row up, but never stand in for the value that it lacks."""
    width = len(columns)
    if columns[-1] == "name" and len(fields) > width:
        return [*fields[: width - 1], " ".join(fields[width - 1 :])]
    if len(fields) == width:
        return fields
    used = max(index for index, cell in enumerate(cells) if cell) + 1
    if "" in cells[:used] and len(fields) < width and len(fields) != len(_fields(header)):
        if used <= width:
            raise InputError(f"{place}: column {columns[cells.index('')]!r} is blank. Fill it in, or remove the row.")
        warn(f"{place} has blank cells, which are passed over. Check that it holds {first_few(columns[:-1])}.")
    if last is not None and len(fields) == width - 1:
        return [*fields, last]
    raise InputError(f"{place} has {len(fields)} values, but needs {first_few(columns)}. Correct the row.")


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
