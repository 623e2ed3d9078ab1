"""Tables whose columns Marxan takes by position."""

from __future__ import annotations

from collections.abc import Iterable

from reservelab.errors import InputError, first_few, warn
from reservelab.io.cells import Table
from reservelab.io.row_names import ADVICE


def three_columns(table: Table, usual: Iterable[str]) -> list[str]:
    """The first three, unless the header plainly names them in another order."""
    usual, columns = list(usual), table.own_columns
    if len(columns) < 3:
        raise InputError(f"{table.name} has {len(columns)} columns, but needs {first_few(usual)}.")
    if columns[0] == "column 1" and len(columns) > 3 and _may_have_row_names(table):
        raise InputError(
            f"{table.name} has {len(columns)} columns of numbers and no header that names them all, so it is not clear "
            f"which are {first_few(usual)}. Name each column. {ADVICE}"
        )
    chosen = usual if set(usual) <= set(columns) else columns[:3]
    if chosen != columns[:3]:
        warn(f"{table.name} is read by its column names. Marxan goes by their order.")
    if unused := [column for column in columns if column not in chosen]:
        warn(f"Columns of {table.name} that are not used: {first_few(unused)}.")
    return chosen


def _may_have_row_names(table: Table) -> bool:
    """A true first column repeats its ids."""
    return table.cells["column 1"].is_unique and table.holds_numbers(table.own_columns[-1])
