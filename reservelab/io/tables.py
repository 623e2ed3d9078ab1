"""The one reader of tables, which takes them as people and spreadsheets save them."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from reservelab.errors import InputError, check_choice, first_few
from reservelab.io.cells import Table, plain_name
from reservelab.io.decoding import read_text
from reservelab.io.files import FORMULA_STARTS, existing
from reservelab.io.workbooks import is_workbook, sheet_texts

HEADER_SEARCH_LINES = 50
MAX_CELLS = 100_000_000
DELIMITERS = (",", ";", "\t", "|", " ")
TOTALS = ("total", "totals", "grand total", "subtotal", "sum")
NUMBER = re.compile(r"[+-]?[\d.,]*\d\.?(?:[eE][+-]?\d+)?")
#: Columns by the name that they are given, each with its other spellings.
Names = Mapping[str, Sequence[str]]


class _Start(NamedTuple):
    lines_above: int
    delimiter: str
    names: list[str]


def load_table(
    path: str | Path,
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
    check_choice("decimal", decimal, (None, ".", ","))
    path = existing(path)
    if is_workbook(path):
        pages = sheet_texts(path, sheet, decimal or ".")
        texts = {f"{path.name}, sheet {title!r}": text for title, text in pages.items()}
    elif sheet is not None:
        raise InputError(f"{path.name} is not a workbook, so it has no sheets. Leave sheet out.")
    else:
        texts = {path.name: read_text(path, encoding)}
    starts, faults = {}, [InputError(f"{path.name} is empty.")]
    for name, text in texts.items():
        try:
            starts[name] = _find_header(name, text, required, optional or {})
        except InputError as fault:
            faults += [fault] if text.strip() else []
    if not starts:
        raise faults[-1]
    if len(starts) > 1:
        raise InputError(f"There are tables in {' and '.join(starts)}. Choose one with sheet=.")
    name, start = starts.popitem()
    if not respell:
        cells = _split(_first_lines(texts[name])[start.lines_above - 1], start.delimiter)
        start = start._replace(names=[cells[0].lstrip("# ") or cells[0], *cells[1:]])
    return _table(name, texts[name], start, decimal, as_text)


def load_by_position(path: Path, known: Names, *, encoding: str | None, decimal: str | None) -> Table:
    """Read rows that start with a whole number, under a header or none. Unnamed columns are "column 1" and so on."""
    text, above = read_text(path, encoding), list[str]()
    spellings = _spellings(known)
    for number, line in enumerate(_first_lines(text)):
        for delimiter in (";", "\t", "|", ",", " "):
            cells = [cell for cell in _split(line, delimiter) if cell]
            numeric = [bool(NUMBER.fullmatch(cell)) for cell in cells]
            is_header = bool(cells) and plain_name(cells[0]) in spellings
            # A row with one bad cell still counts as a row, so that it is refused and not passed over.
            if len(cells) > 1 and sum(numeric[:3]) >= 2 and not is_header:
                headers = [[cell for cell in _split(above[-1], each) if cell] for each in DELIMITERS] if above else []
                header = next((h for h in headers if len(cells) <= len(h) <= len(_split(line, delimiter))), [])
                names = [spellings.get(plain_name(name), name) for name in header]
                names = names or [f"column {index + 1}" for index in range(len(cells))]
                return _table(path.name, text, _Start(number, delimiter, names), decimal, as_text=False)
        above += [line] if re.search(r"\w", line) else []
    if len(above) > 2:
        raise InputError(f"{path.name} has no rows of numbers. It starts with {above[0]!r:.60}. Is it the right file?")
    return Table(path.name, pd.DataFrame(index=pd.Index([], name="line")))


def _spellings(names: Names) -> dict[str, str]:
    spellings = {plain_name(other): name for name, others in names.items() for other in others}
    return spellings | {plain_name(name): name for name in names}


def _first_lines(text: str) -> list[str]:
    return text[:5_000_000].split("\n", HEADER_SEARCH_LINES)[:HEADER_SEARCH_LINES]


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _find_header(name: str, text: str, required: Names, optional: Names) -> _Start:
    spellings, best, best_rank = _spellings({**optional, **required}), _Start(0, ",", []), (0, 0.0, 0)
    for number, line in enumerate(_first_lines(text), 1):
        for delimiter in DELIMITERS:
            cells = _split(line, delimiter)
            if delimiter == " " and (re.search(r"[,;\t|]", line) or line.startswith("#")):
                continue
            if cells and cells[0].startswith("#") and plain_name(cells[0][1:]) in spellings:
                cells[0] = cells[0][1:]
            # A column's own name outranks another spelling of it, as "id" does "name".
            own = {plain_name(cell) for cell in cells}
            names = [
                known if (known := spellings.get(key)) and (key == plain_name(known) or known not in own) else cell
                for cell, key in zip(cells, map(plain_name, cells), strict=True)
            ]
            found = set(names) & set(spellings.values())
            # Words of a title are less likely to be columns than cells between true delimiters are.
            rank = (len(found & set(required)), len(found) / (1 + 2 * (delimiter == " ")), sum(map(bool, names)))
            if rank > best_rank:
                best, best_rank = _Start(number, delimiter, names), rank
    absent = sorted(set(required) - set(best.names))
    if absent or not best_rank[1]:
        found_text = f"Its header seems to be {first_few(best.names, 12)}." if best.names else "It is empty."
        wanted = first_few(absent) if absent else f"such as {first_few(list(optional)[:3])}"
        raise InputError(f"{name} has no column {wanted}. {found_text} Rename or add the column.")
    return best


def _table(name: str, text: str, start: _Start, decimal: str | None, as_text: bool) -> Table:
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
    table = Table(name, cells.rename_axis("line"), start.delimiter, decimal)
    for column in cells.select_dtypes(exclude="number").columns[:2]:
        is_total = cells[column].str.lower().str.rstrip(":").isin(TOTALS)
        table.refuse(is_total, column, "looks like a row of totals, which would count twice. Remove it.")
    return table


def _plain_numbers(body: str, start: _Start, names: list[str]) -> pd.DataFrame | None:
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


def _trimmed(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it as a formula."""
    cell = cell.strip()
    return cell[1:] if cell[:1] == "'" and cell.lstrip("'").startswith(FORMULA_STARTS) else cell


def _any_cells(name: str, body: str, start: _Start, names: list[str]) -> pd.DataFrame:
    delimiter, rows = start.delimiter, {}
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        for row in reader:
            if "".join(row).strip() and not (row[0].startswith("#") and not "".join(row[len(names) - 1 :]).strip()):
                rows[start.lines_above + reader.line_num] = [_trimmed(cell) for cell in row]
    except csv.Error as error:
        raise InputError(f"{name} is not a readable table ({error}). Look for an unclosed quote.") from error
    named = [column for column in names if column]
    # Columns lined up with several tabs, or all moved over by empty ones.
    if any(len(row) > len(named) for row in rows.values()):
        filled = {tuple(index for index, cell in enumerate(row) if cell) for row in rows.values()}
        lined_up = delimiter in "\t " or (len(filled) == 1 and named[0] == "column 1")
        if lined_up and set(map(len, filled)) == {len(named)}:
            rows, names = {line: [cell for cell in row if cell] for line, row in rows.items()}, named
    width = len(names)
    for line, row in rows.items():
        if any(row[width:]):
            raise InputError(
                f"{name}, line {line} has {len(row)} values for {width} columns. "
                f"Put quotes around any value that contains {delimiter!r}."
            )
        if any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in row):
            raise InputError(f"{name}: a quote opened before line {line} swallows whole rows. Close or remove it.")
    cells = pd.DataFrame(
        [row[:width] + [""] * (width - len(row)) for row in rows.values()],
        index=list(rows),
        columns=[column or f"column {index + 1}" for index, column in enumerate(names)],
    )
    return cells.loc[:, [bool(column) or (cells.iloc[:, index] != "").any() for index, column in enumerate(names)]]
