"""Tables whose columns Marxan takes by position."""

from __future__ import annotations

from collections.abc import Iterable

from reservelab.errors import InputError, first_few, warn
from reservelab.io.cells import Table


def three_columns(table: Table, usual: Iterable[str]) -> list[str]:
    """The first three, unless the header plainly names them in another order."""
    usual, columns = list(usual), list(table.cells)
    if len(columns) < 3:
        raise InputError(f"{table.name} has {len(columns)} columns, but needs {first_few(usual)}.")
    chosen = usual if set(usual) <= set(columns) else columns[:3]
    if chosen != columns[:3]:
        warn(f"{table.name} is read by its column names. Marxan goes by their order.")
    if unused := [column for column in columns if column not in chosen]:
        warn(f"Columns of {table.name} that are not used: {first_few(unused)}.")
    return chosen
