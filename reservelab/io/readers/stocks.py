"""Stocks from a table."""

from __future__ import annotations

import dataclasses

from reservelab.errors import InputError, unknown_name
from reservelab.fishery import Stock
from reservelab.hints import (
    FilePath,
)
from reservelab.io.tables.cells import plain_name
from reservelab.io.tables.loading import load_table
from reservelab.keywords import checks_keywords


@checks_keywords
def read_stocks(
    path: FilePath, *, decimal: str | None = None, encoding: str | None = None, sheet: str | None = None
) -> dict[str, Stock]:
    """Fish stocks from a table with a row for each stock and a column for each argument of `Stock`.

    Values are in centimetres, grams and years, as in `Stock`. Optional arguments may be blank or absent. Any other
    column is refused, so that a misspelt one is not lost. Notes belong in the column `source`.

    Parameters
    ----------
    path : str or path
        A CSV file or a workbook.
    $table_decimal
    $table_encoding
    $table_sheet

    Returns
    -------
    dict of str to Stock
        The stocks by name, in the order of the rows.

    See Also
    --------
    Stock : What each column means.
    reservelab.datasets.florida_keys_stocks : Three stocks to try.
    """
    fields = {field.name: field.default is dataclasses.MISSING for field in dataclasses.fields(Stock)}
    needed = {name: () for name, required in fields.items() if required}
    table = load_table(path, needed, encoding=encoding, decimal=decimal, sheet=sheet, as_text=True)
    columns = {plain_name(column): column for column in table.own_columns if (table.cells[column] != "").any()}
    for name in sorted(columns.keys() - fields):
        raise InputError(
            f"{table.name}: {unknown_name('parameter', columns[name], fields)} Notes belong under 'source'."
        )
    table.complete([name for name, required in fields.items() if required and name != "name"])
    table.refuse(table.cells["name"] == "", "name", "is blank. Give the stock a name.")
    table.refuse(table.cells["name"].duplicated(), "name", "occurs twice. Rename or remove one.")
    values = {
        name: table.cells[column] if name in ("name", "source") else table.numbers(column)
        for name, column in columns.items()
    }
    stocks = {}
    for line in table.cells.index:
        try:
            stock = Stock(**{name: column[line] for name, column in values.items() if column.notna()[line]})
        except InputError as error:
            raise InputError(f"{table.name}, line {line}: {error}") from error
        stocks[stock.name] = stock
    return stocks
