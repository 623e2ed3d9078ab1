"""Links between units, from an edge list or a matrix, in memory or in a file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from reservelab.area.links import LinkList
from reservelab.errors import InputError, first_few, warn
from reservelab.io.cells import Table, plain_name
from reservelab.io.decoding import read_text
from reservelab.io.files import existing
from reservelab.io.headers import DELIMITERS, NUMBER, filled, first_lines, header_by_names, spellings_of, split
from reservelab.io.tables import MAX_CELLS, load_by_position, load_table
from reservelab.io.workbooks import is_workbook, sheet_texts

COLUMNS = {
    "from": ("id1", "source", "origin", "from_id"),
    "to": ("id2", "target", "sink", "destination", "to_id"),
    "value": ("boundary", "weight", "flow", "probability", "connectivity"),
}
MAX_LINKS = 20_000_000
FORMS = "Give a table with the columns from, to and value, or a square matrix"


def load_links(links: Any) -> LinkList:
    if isinstance(links, str | Path):
        return _from_file(existing(links))
    if isinstance(links, xr.DataArray) and links.ndim == 2:
        is_labelled = all(dim in links.coords for dim in links.dims)
        links = links.to_pandas() if is_labelled else links.to_numpy()
    if isinstance(links, dict):
        links = _as_frame(links)
    if isinstance(links, pd.DataFrame):
        return _from_frame(links)
    if isinstance(links, list | tuple) and all(isinstance(row, tuple) for row in links):
        return _from_frame(_as_frame(list(links), columns=list(COLUMNS)))
    if sparse.issparse(links):
        return _from_matrix(links)
    frame = _as_frame(links)
    if frame.shape[1] == len(COLUMNS) != len(frame):
        return _from_frame(frame.set_axis(list(COLUMNS), axis=1))
    return _from_matrix(_numbers_of(frame))


def _as_frame(rows: Any, **options: Any) -> pd.DataFrame:
    try:
        return pd.DataFrame(rows, **options)
    except (ValueError, TypeError) as error:
        raise InputError(f"links cannot be read from this {type(rows).__name__}. {FORMS}.") from error


def _numbers_of(frame: pd.DataFrame) -> np.ndarray:
    try:
        return frame.to_numpy(float)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"links has the columns {first_few(list(frame))}, and not all are numbers. {FORMS}."
        ) from error


def _from_frame(frame: pd.DataFrame) -> LinkList:
    spellings = spellings_of(COLUMNS)
    named = frame.rename(columns=lambda column: spellings.get(plain_name(str(column)), column))
    if all(list(named).count(column) == 1 for column in COLUMNS):
        cells = named[list(COLUMNS)].rename_axis("row")
        as_text = {
            column: cells[column].astype(str).where(cells[column].notna(), "")
            for column in cells.select_dtypes(exclude="number")
        }
        return from_table(Table("links", cells.assign(**as_text)), list(COLUMNS))
    if frame.shape[0] != frame.shape[1]:
        raise InputError(f"links has the columns {first_few(list(frame))}. {FORMS}.")
    is_unlabelled = all(isinstance(axis, pd.RangeIndex) and axis.start == 0 for axis in frame.axes)
    if is_unlabelled:
        return _from_matrix(_numbers_of(frame))
    return _from_labelled(_numbers_of(frame), frame.index, frame.columns, "links")


def from_table(table: Table, columns: list[str]) -> LinkList:
    """Rows that repeat a link are added up."""
    _check_size(len(table.cells), table.name)
    values = table.complete(columns[2:]).to_numpy()[:, 0]
    table.refuse(~(values >= 0) | np.isinf(values), columns[2], "is negative or infinite. A link is 0 or more.")
    ends = [table.ids(column) for column in columns[:2]]
    if ends[0].dtype != ends[1].dtype:
        ends = [end.astype(str) for end in ends]
    codes, ids = pd.factorize(np.column_stack(ends).ravel())
    first_rows = table.cells.index[np.unique(codes, return_index=True)[1] // 2]
    matrix = sparse.csr_array((values, (codes[::2], codes[1::2])), (len(ids), len(ids)))
    if repeats := len(values) - matrix.nnz:
        warn(f"{table.name} repeats an earlier link {repeats:,} times. The values are added up.")
    matrix.eliminate_zeros()
    return LinkList(matrix, pd.Index(ids), table.name, first_rows)


def _check_size(count: int, name: str) -> None:
    if count > MAX_LINKS:
        raise InputError(f"{name} has {count:,} links, over the limit of {MAX_LINKS:,}. Leave out the weakest.")


def _from_matrix(values: Any, ids: pd.Index | None = None, name: str = "links") -> LinkList:
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(f"{name} has the shape {values.shape}. {FORMS}.")
    _check_size(values.nnz if sparse.issparse(values) else int(np.count_nonzero(values)), name)
    links = sparse.coo_array(values, dtype=float)
    if (bad := np.flatnonzero(~(links.data >= 0) | np.isinf(links.data))).size:
        row, column = (end[bad[0]] if ids is None else ids[end[bad[0]]] for end in (links.row, links.col))
        raise InputError(
            f"{name} has {links.data[bad[0]]:g} in row {row}, column {column}. A link is a finite number of 0 or more."
        )
    matrix = links.tocsr()
    matrix.eliminate_zeros()
    return LinkList(matrix, ids, name)


def _from_labelled(values: np.ndarray, rows: pd.Index, columns: pd.Index, name: str) -> LinkList:
    row_ids, column_ids = (ids.astype(str).str.replace(r"^(\d+)\.0+$", r"\1", regex=True) for ids in (rows, columns))
    # R puts an X before a column's name if that is a number.
    if not column_ids.isin(row_ids).any():
        column_ids = column_ids.str.removeprefix("X")
    unmatched = [*row_ids.symmetric_difference(column_ids), *row_ids[row_ids.duplicated()]]
    if unmatched or not column_ids.is_unique:
        raise InputError(
            f"The rows and columns of {name} must name the same units once each, and differ in {first_few(unmatched)}. "
            f"{FORMS} with its ids down the side and along the top."
        )
    return _from_matrix(values[:, column_ids.get_indexer(row_ids)], rows if rows.dtype.kind in "iu" else row_ids, name)


def _from_file(path: Path) -> LinkList:
    texts = list(sheet_texts(path, None, ".").values()) if is_workbook(path) else [read_text(path, None)]
    texts = [text for text in texts if text.strip()]
    if not texts:
        raise InputError(f"{path.name} is empty. {FORMS}.")
    if len(texts) > 1 or _has_named_columns(texts[0]):
        return from_table(load_table(path, COLUMNS), list(COLUMNS))
    first = max(first_lines(texts[0]), key=len)
    delimiter = next((each for each in DELIMITERS if each in first), ",")
    width = len(filled(first, delimiter))
    lines = {number: line.rstrip(f"{delimiter} ") for number, line in enumerate(texts[0].split("\n"), 1)}
    # Titles are shorter than the rows, and do not start with a number.
    start = next((n for n, line in lines.items() if line[:1].isdigit() or len(filled(line, delimiter)) >= width - 1), 1)
    lines = {number: line for number, line in lines.items() if line and number >= start}
    top = split(next(iter(lines.values()), ""), delimiter)
    if len(top) == len(COLUMNS) and all(map(NUMBER.fullmatch, top)) and not is_workbook(path):
        table = load_by_position(path, COLUMNS, encoding=None, decimal=None)
        if len(table.own_columns) == len(COLUMNS):
            return from_table(table, table.own_columns)
    return _from_grid_of_text(lines, delimiter, path.name)


def _has_named_columns(text: str) -> bool:
    try:
        header_by_names("", text, COLUMNS, {})
    except InputError:
        return False
    return True


def _from_grid_of_text(lines: dict[int, str], delimiter: str, name: str) -> LinkList:
    """A matrix. It has ids if its first line has a blank or a word in the corner, or lacks the corner."""
    header = split(next(iter(lines.values()), ""), delimiter) or [""]
    if len(lines) * len(header) > MAX_CELLS:
        raise InputError(f"{name} is over the limit of {MAX_CELLS:,} cells. List the links that are not 0 instead.")
    has_ids = not NUMBER.fullmatch(header[0]) or len(header) == len(lines) - 1
    size = len(lines) - has_ids
    ids = []
    rows = []
    for number, line in list(lines.items())[has_ids:]:
        cells = split(line, delimiter)
        if len(cells) != size + has_ids:
            raise InputError(f"{name}, line {number} has {len(cells)} values, and there are {size:,} rows. {FORMS}.")
        ids.append(cells[0])
        rows.append(_row_of_numbers(cells[has_ids:], delimiter, f"{name}, line {number}"))
    if not rows:
        raise InputError(f"{name} has a header but no rows. {FORMS}.")
    if not has_ids:
        return _from_matrix(np.array(rows), name=name)
    return _from_labelled(np.array(rows), pd.Index(ids), pd.Index(header[-size:]), name)


def _row_of_numbers(cells: list[str], delimiter: str, place: str) -> np.ndarray:
    try:
        return np.array(cells if delimiter == "," else [cell.replace(",", ".") for cell in cells], dtype=float)
    except ValueError as error:
        bad = next((cell for cell in cells if not NUMBER.fullmatch(cell)), cells[0])
        raise InputError(f"{place}: {bad!r} is not a number. Write 0 where there is no link.") from error
