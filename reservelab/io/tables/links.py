"""Links between units, from an edge list or a matrix, in memory or in a file."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from reservelab.area.links import LinkList
from reservelab.errors import InputError, first_few, noted_warnings, warn
from reservelab.io.files.paths import existing
from reservelab.io.tables.cells import Table, plain_name
from reservelab.io.tables.headers import Start, first_lines, header_by_names, spellings_of
from reservelab.io.tables.link_matrices import FORMS, Layout, find_layout, matrix_in
from reservelab.io.tables.loading import load_texts, table_at, table_in

COLUMNS = {
    "from": ("id1", "source", "origin", "from_id"),
    "to": ("id2", "target", "sink", "destination", "to_id"),
    "value": ("boundary", "weight", "flow", "probability", "connectivity"),
}
MAX_LINKS = 20_000_000


def load_links(
    links: Any, *, sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> LinkList:
    """With any warnings kept as its notes."""
    with noted_warnings() as warnings:
        if isinstance(links, str | Path):
            path = existing(links)
            found = _from_file(path.name, load_texts(path, encoding=encoding, decimal=decimal, sheet=sheet), decimal)
        else:
            if (sheet, decimal, encoding) != (None, None, None):
                warn("links is not a file, so sheet, decimal and encoding have no effect.")
            found = links if isinstance(links, LinkList) else _from_memory(links)
    return dataclasses.replace(found, notes=(*found.notes, *warnings)) if warnings else found


def _from_memory(links: Any) -> LinkList:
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
        _check_size(len(named), "links")
        cells = named.loc[:, ~named.columns.duplicated()].rename_axis("row")
        as_text = {
            column: cells[column].astype(str).where(cells[column].notna(), "")
            for column in cells[list(COLUMNS)].select_dtypes(exclude="number")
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
        said = f"{table.name} repeats an earlier link {repeats:,} times. The values are added up."
        if kinds := _kinds(table, columns):
            said += f" They differ in column {first_few(kinds)}. To use one kind of link, keep only its rows."
        warn(said)
    matrix.eliminate_zeros()
    return LinkList(matrix, pd.Index(ids), table.name, first_rows)


def _kinds(table: Table, columns: list[str]) -> list[str]:
    """The other columns in which the repeats of a link differ, such as a species or a year."""
    others = [column for column in table.own_columns if column not in columns]
    by_link = table.cells[others].astype(str).groupby([table.cells[end].to_numpy() for end in columns[:2]])
    return [column for column in others if by_link[column].nunique().max() > 1]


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
    if _counts(column_ids, "V", 1) and not column_ids.isin(row_ids).any():  # R's names for columns that have none.
        if not (_counts(row_ids, "", 1) or _counts(row_ids, "", 0)):
            return _from_labelled(values, rows, rows, name)
        warn(f"{name} has no ids, only V1, V2 and so on. Its rows and columns are taken as the area's units in order.")
        return _from_matrix(values, name=name)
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


def _counts(labels: pd.Index, prefix: str, first: int) -> bool:
    return list(labels) == [f"{prefix}{number}" for number in range(first, first + len(labels))]


def _from_file(file: str, texts: dict[str, str], decimal: str | None) -> LinkList:
    texts = {name: text for name, text in texts.items() if text and not text.isspace()}
    if not texts:
        raise InputError(f"{file} is empty. {FORMS}.")
    for name, text in texts.items():
        _check_size(_fewest_rows(text), name)
    if any(map(_has_named_columns, texts.values())):
        return from_table(table_in(file, texts, COLUMNS, decimal=decimal), list(COLUMNS))
    if len(texts) > 1:
        raise InputError(f"There are tables in {' and '.join(texts)}. Choose one with sheet=.")
    ((name, text),) = texts.items()
    layout = find_layout(text)
    if layout.is_list:
        return _from_unnamed_columns(name, text, layout, decimal)
    values, rows, columns = matrix_in(name, text, layout, decimal)
    if columns is None:
        return _from_matrix(values, name=name)
    if rows is not None:
        return _from_labelled(values, rows, columns, name)
    if _counts(columns, "", 0) or _counts(columns, "V", 1):
        warn(f"{name} has a header that only counts its columns. They are taken as the area's units in order.")
        return _from_matrix(values, name=name)
    ids = columns.str.removeprefix("X") if columns.str.fullmatch(r"X\d+").all() else columns
    warn(f"{name} has ids along the top only. Its rows are taken to be in the same order.")
    return _from_labelled(values, ids, ids, name)


def _fewest_rows(text: str) -> int:
    """Counted without splitting the text, so that a file over the limit is refused at once."""
    n_lines = text.count("\n") + (not text.endswith("\n"))
    if n_lines <= MAX_LINKS:
        return 0
    n_blank = sum(1 for _ in re.finditer(r"\n[ \t,;]*(?=\n)", text))
    n_above = sum(bool(line.strip(" \t,;")) and not line.rstrip()[-1].isdigit() for line in first_lines(text))
    return n_lines - n_blank - n_above


def _has_named_columns(text: str) -> bool:
    try:
        header_by_names("", text, COLUMNS, {})
    except InputError:
        return False
    return True


def _from_unnamed_columns(name: str, text: str, layout: Layout, decimal: str | None) -> LinkList:
    """Three columns in their usual order, apart from any that the header names."""
    header = layout.header or []
    spellings = spellings_of(COLUMNS)
    stated = [spellings.get(plain_name(title)) for title in header] or [None, None, None]
    unstated = (column for column in COLUMNS if column not in stated)
    names = [column or next(unstated) for column in stated]
    if len(set(names)) < len(COLUMNS):
        raise InputError(f"{name} has the columns {first_few(header)}. {FORMS}.")
    if header:
        warn(f"{name}: columns {first_few(header)} are taken as {first_few(names)}. If they are not, rename them.")
    start = Start(layout.lines_above, layout.delimiter, [*layout.skipped, *names])
    table = table_at(name, text, start, decimal, as_text=False)
    if not header and len(table.cells) == len(COLUMNS) and all(map(table.holds_numbers, COLUMNS)):
        warn(f"{name} is taken as three links, each of from, to and value. If it is a matrix, add the units' ids.")
    return from_table(table, list(COLUMNS))
