"""The one reader of tables, which takes them as people and spreadsheets save them."""

from __future__ import annotations

import dataclasses
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from reservelab.errors import InputError, check_choice, first_few, warn
from reservelab.hints import (
    FilePath,
)
from reservelab.io.files.paths import existing
from reservelab.io.files.stopping import check_not_stopped
from reservelab.io.tables.cells import Table, plain_name
from reservelab.io.tables.decoding import read_text
from reservelab.io.tables.headers import (
    DELIMITERS,
    NUMBER,
    Names,
    Start,
    first_lines,
    header_by_names,
    header_by_shape,
    is_false_header,
    spellings_of,
)
from reservelab.io.tables.row_names import ADVICE, row_name_columns, with_row_names
from reservelab.io.tables.rows import DELIMITERS_BY_RANK, filled, split, split_rows
from reservelab.io.tables.workbooks import is_workbook, sheet_texts

MAX_CELLS = 100_000_000
TOTALS = ("total", "totals", "grand total", "subtotal", "sum")


def load_table(
    path: FilePath,
    required: Names,
    optional: Names | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    as_text: bool = False,
    respell: bool = True,
) -> Table:
    """Read the table whose header has the required columns, or failing any such, most of the optional ones.

    Title lines above the header and blank lines are passed over. Unless `as_text`, columns may come as numbers.
    With `respell`, known columns get their given names.
    """
    path = existing(path)
    texts = load_texts(path, encoding=encoding, decimal=decimal, sheet=sheet)
    return table_in(path.name, texts, required, optional, decimal=decimal, as_text=as_text, respell=respell)


def load_texts(path: Path, *, encoding: str | None, decimal: str | None, sheet: str | None) -> dict[str, str]:
    """The text of a file, or of each sheet of a workbook, by the name that messages give it."""
    check_not_stopped()
    check_choice("decimal", decimal, (None, ".", ","))
    if not is_workbook(path):
        if sheet is not None:
            raise InputError(f"{path.name} is not a workbook, so it has no sheets. Leave sheet out.")
        return {path.name: read_text(path, encoding)}
    if encoding is not None:
        warn(f"{path.name} is a workbook, which states its own encoding, so encoding has no effect.")
    return {f"{path.name}, sheet {title!r}": text for title, text in sheet_texts(path, sheet, decimal or ".").items()}


def table_in(
    file: str,
    texts: Mapping[str, str],
    required: Names,
    optional: Names | None = None,
    *,
    decimal: str | None = None,
    as_text: bool = False,
    respell: bool = True,
) -> Table:
    """As `load_table`, from texts that are already loaded."""
    name, start = _find_table(file, texts, required, optional or {})
    text = texts[name]
    if not respell:
        cells = split(first_lines(text)[start.lines_above - 1], start.delimiter)
        start = start._replace(names=[cells[0].lstrip("# ") or cells[0], *cells[1:]])
    return table_at(name, text, with_row_names(name, text, start), decimal, as_text)


def _find_table(file: str, texts: Mapping[str, str], required: Names, optional: Names) -> tuple[str, Start]:
    """The one page that holds a table, and its header. Known names count for more than the look of a table."""
    named, shaped = {}, {}
    fault = InputError(f"{file} is empty.")
    for name, text in texts.items():
        if not required and (start := header_by_shape(text)) is not None:
            shaped[name] = start
        try:
            named[name] = header_by_names(name, text, required, optional)
        except InputError as error:
            fault = error if text.strip() else fault
        if name in named and name in shaped and is_false_header(name, named[name], optional, shaped[name], text):
            del named[name]
    starts = named or shaped
    if not starts:
        raise fault
    if len(starts) > 1:
        raise InputError(f"There are tables in {' and '.join(starts)}. Choose one with sheet=.")
    return starts.popitem()


def load_by_position(path: Path, known: Names, *, encoding: str | None, decimal: str | None) -> Table:
    """Read rows that start with a whole number, under a header or none. Unnamed columns are "column 1" and so on."""
    text = read_text(path, encoding)
    lines, spellings = first_lines(text), spellings_of(known)
    above: list[str] = []
    for number, line in enumerate(lines):
        following = next((later for later in lines[number + 1 :] if later.strip()), "")
        if (delimiter := _delimiter_of_row(line, following, spellings)) is not None:
            names = _names_above(above[-1] if above else "", line, delimiter, spellings)
            width = len(filled(line, delimiter))
            start = Start(number, delimiter, names)
            if names and len(names) < width:
                start = with_row_names(path.name, text, start)
            if len(start.names) >= width:
                return table_at(path.name, text, start, decimal, as_text=False)
            start = start._replace(names=[f"column {index + 1}" for index in range(width)])
            return dataclasses.replace(table_at(path.name, text, start, decimal, as_text=False), row_names=())
        above += [line] if re.search(r"\w", line) else []
    if len(above) > 2:
        raise InputError(f"{path.name} has no rows of numbers. It starts with {above[0]!r:.60}. Is it the right file?")
    return Table(path.name, pd.DataFrame(index=pd.Index([], name="line")))


def _delimiter_of_row(line: str, following: str, spellings: Mapping[str, str]) -> str | None:
    """None for a line that is no row of numbers."""
    for delimiter in DELIMITERS_BY_RANK:
        cells = filled(line, delimiter)
        # A row with one bad cell still counts as a row, so that it is refused and not passed over.
        if sum(bool(NUMBER.fullmatch(cell)) for cell in cells[:3]) < 2 or plain_name(cells[0]) in spellings:
            continue
        # A matrix has numbers in its header too, and a blank above its row names.
        has_blank_corner = not split(line, delimiter)[0] and len(filled(following, delimiter)) > len(cells)
        return None if has_blank_corner else delimiter
    return None


def _names_above(header: str, row: str, delimiter: str, spellings: Mapping[str, str]) -> list[str]:
    """The names in a header that fits the first row, or that lacks only one. Otherwise none."""
    least, most = len(filled(row, delimiter)), len(split(row, delimiter))
    options = []
    for each in DELIMITERS:
        names = [spellings.get(plain_name(name), name) for name in filled(header, each)]
        has_blank_corner = bool(names) and not split(header, each)[0] and bool(split(row, delimiter)[0])
        options.append(["", *names] if has_blank_corner and len(names) < most else names)
    # Known names keep their places around a column that has none.
    cells = enumerate(split(header, delimiter), 1)
    in_place = [spellings.get(plain_name(name), name or f"column {number}") for number, name in cells]
    options += [in_place] if set(spellings.values()) <= set(in_place) else []
    fitting = [names for names in options if least <= len(names) <= most]
    short = [names for names in options if len(names) == least - 1 >= 3]
    return next(iter(fitting + short), [])


def table_at(name: str, text: str, start: Start, decimal: str | None, as_text: bool) -> Table:
    """The rows from a start that is already known."""
    body = "".join(text.split("\n", start.lines_above)[start.lines_above :])
    width = max(index for index, column in enumerate(start.names) if column) + 1
    names = start.names[:width]
    if body.count("\n") * width > MAX_CELLS:
        raise InputError(f"{name} is over the limit of {MAX_CELLS:,} cells. Split it, or list amounts in long form.")
    cells = None if as_text or decimal == "," else _plain_numbers(body, start, names)
    if cells is None:
        cells = _any_cells(name, body, start, names)
    if not len(cells):
        raise InputError(f"{name} has a header but no rows.")
    if twice := sorted(column for column, count in Counter(cells.columns).items() if count > 1):
        raise InputError(f"{name} has more than one column for {first_few(twice)}. Rename or remove one.")
    table = Table(name, cells.rename_axis("line"), start.delimiter, decimal, row_name_columns(cells))
    words = cells.select_dtypes(exclude="number").columns
    for place, column in enumerate(words[: 2 + len(table.row_names)]):
        is_total = cells[column].str.lower().str.rstrip(":").isin(TOTALS)
        if place >= 2:  # Further in, the word is a value, unless it is the first in its row.
            is_total &= table.is_blank(words[place - 1])
        table.refuse(is_total, column, "looks like a row of totals, which would count twice. Remove it.")
    return table


def _plain_numbers(body: str, start: Start, names: list[str]) -> pd.DataFrame | None:
    """The quick way, for full rows of numbers that can be read only one way."""
    delimiter = start.delimiter
    if delimiter not in ",\t" or not all(names) or not body.strip() or re.search(rf"[^0-9.eE+\n{delimiter}-]", body):
        return None
    if re.search(rf"[\n{delimiter}]0[0-9]", "\n" + body):  # Perhaps an id, which keeps its zeros.
        return None
    try:
        values = np.loadtxt(lines := body.rstrip("\n").split("\n"), delimiter=delimiter, ndmin=2)
    except ValueError:
        return None
    if values.shape != (len(lines), len(names)) or not np.abs(values).max() < 2**53:
        return None
    columns = [column.astype(np.int64) if (column == column.round()).all() else column for column in values.T]
    return pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(len(lines)) + start.lines_above + 1).set_axis(
        names, axis=1
    )


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    return "\n" in cell and cell.count(delimiter) >= width - 1


def _any_cells(name: str, body: str, start: Start, names: list[str]) -> pd.DataFrame:
    delimiter = start.delimiter
    rows = {
        line: row
        for line, row in split_rows(name, body, delimiter, start.lines_above, len(start.names))
        if not row[0].startswith("#") or any(row[len(names) - 1 :])  # Otherwise it is a comment.
    }
    named = [column for column in names if column]
    # Columns lined up with several tabs, or all moved over by empty ones.
    if any(len(row) > len(named) for row in rows.values()):
        patterns = {tuple(index for index, cell in enumerate(row) if cell) for row in rows.values()}
        lined_up = delimiter in "\t " or (len(patterns) == 1 and named[0] == "column 1")
        if lined_up and set(map(len, patterns)) == {len(named)}:
            rows, names = {line: [cell for cell in row if cell] for line, row in rows.items()}, named
    width, has_quotes = len(names), '"' in body
    for line, row in rows.items():
        if any(row[width:]):
            raise InputError(
                f"{name}, line {line} has {len(row)} values for {width} columns. "
                f"Put quotes around any value that contains {delimiter!r}. {ADVICE}"
            )
        if has_quotes and "\n" in "".join(row) and any(_holds_rows(cell, delimiter, width) for cell in row):
            raise InputError(f"{name}: a quote opened before line {line} swallows whole rows. Close or remove it.")
    cells = pd.DataFrame(
        [row if len(row) == width else row[:width] + [""] * (width - len(row)) for row in rows.values()],
        index=list(rows),
        columns=[column or f"column {index + 1}" for index, column in enumerate(names)],
    )
    return cells.loc[:, [bool(column) or (cells.iloc[:, index] != "").any() for index, column in enumerate(names)]]
