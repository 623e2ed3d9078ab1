"""The small tables of Marxan with Zones, which it reads by position and splits at almost any mark."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reservelab.errors import InputError, first_few
from reservelab.io.cells import Table
from reservelab.io.decoding import read_text
from reservelab.io.headers import NUMBER

SEPARATORS = re.compile(r"[\s,;:^*\"'/\\]+")
# Where semicolons or tabs part the fields, a comma is a decimal mark.
WITHOUT_COMMA = re.compile(r"[\s;:^*\"'/\\]+")


def load_fields(path: Path, columns: list[str], options: dict[str, Any], last: str | None = None) -> Table:
    """Lines above the first that starts with a number are a header. `last` fills the last column where it is absent.

    A last column called "name" takes the rest of its line.
    """
    rows: dict[int, list[str]] = {}
    for number, line in enumerate(read_text(path, options["encoding"]).split("\n"), 1):
        has_decimal_commas = bool(re.search(r"\S[;\t]+\S", line) and re.search(r"\d,\d", line))
        fields = [field for field in (WITHOUT_COMMA if has_decimal_commas else SEPARATORS).split(line) if field]
        if not fields or (not rows and not NUMBER.fullmatch(fields[0])):
            continue
        if columns[-1] == "name" and len(fields) > len(columns):
            fields[len(columns) - 1 :] = [" ".join(fields[len(columns) - 1 :])]
        if last is not None and len(fields) == len(columns) - 1:
            fields.append(last)
        if len(fields) != len(columns):
            raise InputError(f"{path.name}, line {number} has {len(fields)} values, but needs {first_few(columns)}.")
        rows[number] = fields
    cells = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="line", dtype=int), columns, dtype=str)
    return Table(path.name, cells, decimal=options["decimal"])


def places(table: Table, column: str, known: pd.Index) -> np.ndarray:
    """Where each id of a column is among the known ones."""
    found = known.get_indexer(table.integers(column))
    table.refuse(found < 0, column, f"is not a known {column}. Use {first_few(known)}, or remove the row.")
    return found


def values(table: Table, column: str) -> np.ndarray:
    table.complete([column])
    return table.amounts(column).to_numpy()
