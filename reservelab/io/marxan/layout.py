"""Tables whose columns Marxan takes by position."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from reservelab.errors import InputError, first_few, warn
from reservelab.io.tables.cells import Table
from reservelab.io.tables.row_names import ADVICE, counts_rows


def three_columns(table: Table, usual: Iterable[str], first_ids: pd.Index | None = None) -> list[str]:
    """The first three, unless the header plainly names them in another order. The first should hold `first_ids`."""
    usual, columns = list(usual), table.own_columns
    if len(columns) < 3:
        raise InputError(f"{table.name} has {len(columns)} columns, but needs {first_few(usual)}.")
    if columns[0] == "column 1" and len(columns) > 3 and _may_have_row_names(table):
        doubt = f"{table.name} has {len(columns)} columns of numbers and no header that names them all"
        first = table.text("column 1")
        if counts_rows(first.tolist()) and first_ids is not None and not first.isin(first_ids.astype(str)).all():
            raise InputError(f"{doubt}, so it is not clear which are {first_few(usual)}. Name each column. {ADVICE}")
        warn(f"{doubt}. As in Marxan, the first three are {first_few(usual)}, and the rest are not used. {ADVICE}")
        return columns[:3]
    chosen = usual if set(usual) <= set(columns) else columns[:3]
    if chosen != columns[:3]:
        warn(f"{table.name} is read by its column names. Marxan goes by their order.")
    if unused := [column for column in columns if column not in chosen]:
        warn(f"Columns of {table.name} that are not used: {first_few(unused)}.")
    return chosen


def _may_have_row_names(table: Table) -> bool:
    """A true first column repeats its ids."""
    return table.cells["column 1"].is_unique and table.holds_numbers(table.own_columns[-1])
