"""A table with a row for each unit and feature."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from reservelab.errors import first_few, unknown_name, warn
from reservelab.io.tables.cells import Table
from reservelab.io.tables.columns import listed, rows_by_name, summed


def long_amounts(table: Table, labels: pd.Index, feature: str, amount: str | None, wanted: Any) -> dict[str, Any]:
    """With no column of amounts, each row is one presence."""
    values = pd.Series(1.0, table.cells.index) if amount is None else table.amounts(amount)
    # A unit that holds nothing is listed with a blank feature.
    named = (table.text(feature) != "").to_numpy()
    table.refuse(~named & (values > 0) & (amount is not None), feature, "is blank, yet the row has an amount.")
    unit, units = pd.factorize(labels)
    spelling, spellings = pd.factorize(table.text(feature)[named])
    meant = pd.factorize(spellings.str.normalize("NFKC").str.casefold().str.rstrip("."))[0]
    code, names = meant[spelling], spellings[np.unique(meant, return_index=True)[1]]
    if len(names) < len(spellings):
        others = first_few(spellings.difference(names))
        warn(f"{table.name}: {others} is taken as another spelling of an earlier feature.")
    rows = dataclasses.replace(table, cells=table.cells[named])
    found = rows_by_name(summed(rows, code, unit[named], values[named], (len(names), len(units))), names)
    wanted = wanted if isinstance(wanted, Mapping) else {name: name for name in listed(wanted) or found}
    for name in set(wanted.values()) - found.keys():
        raise unknown_name("feature", name, found)
    return {name: found[source] for name, source in wanted.items()}


def row_for_each_unit(rows: Table, unit: np.ndarray) -> Table:
    """Each unit's first value in each column, so that its cost need only be written once."""
    known = rows.cells.mask(pd.DataFrame({column: rows.is_blank(column) for column in rows.cells}))
    first_rows = rows.cells.groupby(unit).head(1)
    return dataclasses.replace(rows, cells=known.groupby(unit).first().set_axis(first_rows.index).fillna(first_rows))


def check_agreement(rows: Table, units: Table, unit: np.ndarray, columns: set[str]) -> None:
    for column in sorted(columns):
        read = Table.numbers if rows.holds_numbers(column) else Table.text
        differs = (read(rows, column) != read(units, column).to_numpy()[unit]) & ~rows.is_blank(column)
        rows.refuse(differs, column, "differs from the first row of the same unit. Make them agree.")
