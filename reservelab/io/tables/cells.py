"""The cells of a table, and their meaning as numbers, ids and flags."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype, is_numeric_dtype

from reservelab.errors import InputError, first_few

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")
FLAGS = {"true": "1", "yes": "1", "y": "1", "false": "0", "no": "0", "n": "0"}
UNCLEAR = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
SAMPLE = 2000


def plain_name(name: str) -> str:
    """A column's name without its letter case and spacing."""
    return re.sub(r"[\s_-]+", "_", name.strip().strip('\ufeff"').casefold())


@dataclass(frozen=True)
class Table:
    """Columns of trimmed text or of numbers, indexed by their place in the file."""

    name: str
    cells: pd.DataFrame
    delimiter: str = ","
    #: None leaves it to be detected.
    decimal: str | None = None
    #: The leading columns in which R or pandas put the rows' names or numbers.
    row_names: tuple[str, ...] = ()

    def __contains__(self, column: object) -> bool:
        return column in self.cells

    @property
    def own_columns(self) -> list[str]:
        return list(self.cells.columns[len(self.row_names) :])

    def refuse(self, bad: pd.Series | np.ndarray, column: str, problem: str) -> None:
        """Raise for the lines marked as bad, if there are any."""
        if bad.any():
            lines, value = self.cells.index[bad], self.text(column)[bad].iloc[0]
            raise InputError(f"{self.name}, {lines.name} {first_few(lines)}: {value!r} in column {column!r} {problem}")

    def text(self, column: str) -> pd.Series:
        values = self.cells[column]
        if not is_numeric_dtype(values):
            return values
        return values.astype(str).str.removesuffix(".0").mask(values.isna(), "")

    def is_blank(self, column: str) -> pd.Series:
        values = self.cells[column]
        return values.isna() if is_numeric_dtype(values) else values.str.lower().isin(MISSING)

    def holds_numbers(self, column: str) -> bool:
        """Whether the column is meant as numbers: a typing error in one is then refused, not taken for text."""
        values = self.cells[column][~self.is_blank(column)].head(SAMPLE)
        if is_numeric_dtype(values) or not len(values):
            return bool(len(values))
        return values.str.lower().replace(FLAGS).str.fullmatch(r"[+\u2212-]?[\d.,'’ ]+(?:e[+-]?\d+)?%?").mean() >= 0.5

    def numbers(self, column: str) -> pd.Series:
        """A column as floats, with NaN for blanks and 1 and 0 for yes and no. Anything else is refused."""
        if is_numeric_dtype(text := self.cells[column]):
            return text.astype(float)
        decimal = self.decimal or self._decimal_mark(column)
        with suppress(ValueError):
            if decimal == "." and np.isfinite(plain := text.to_numpy(object).astype(float)).all():
                return pd.Series(plain, text.index)
        blank, grouping = self.is_blank(column), "," if decimal == "." else "."
        text = _unspaced(text.str.lower().replace(FLAGS))
        grouped = text.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(?:\{grouping}\d{{3}})+(?:\{decimal}\d*)?")
        misplaced = text.str.contains(grouping, regex=False) & ~grouped
        text = text.str.replace(grouping, "").str.replace(decimal, ".").mask(blank, "nan")
        bad = ~blank & (misplaced | ~np.isfinite(pd.to_numeric(text, errors="coerce")))
        self.refuse(bad, column, "is not a number. Correct it or clear it.")
        return pd.Series(text.to_numpy(object).astype(float), text.index)

    def complete(self, columns: Sequence[str]) -> pd.DataFrame:
        """Columns that must hold a number in every row."""
        frame = pd.DataFrame({column: self.numbers(column) for column in columns})
        for column in columns:
            self.refuse(frame[column].isna(), column, "is missing. Fill it in, or remove the row.")
        return frame

    def amounts(self, column: str) -> pd.Series:
        values = self.numbers(column)
        self.refuse(values < 0, column, "is negative. Correct it, or clear it if it means no data.")
        return values

    def integers(self, column: str) -> np.ndarray:
        if is_integer_dtype(self.cells[column]) or self.text(column).str.fullmatch(r"-?[0-9]{1,18}").all():
            return self.cells[column].to_numpy().astype(np.int64)
        values = self.complete([column])[column]
        self.refuse((values % 1 != 0) | (values.abs() > 2**53), column, "is not a whole number. Correct it.")
        return values.to_numpy().astype(np.int64)

    def ids(self, column: str) -> pd.Index:
        """Whole numbers if they are all written as such, otherwise text."""
        if is_integer_dtype(self.cells[column]):
            return pd.Index(self.cells[column].to_numpy(np.int64))
        text = self.text(column)
        self.refuse(text == "", column, "is blank. Give it an id, or remove the row.")
        if text.str.fullmatch(r"-?(?:0|[1-9][0-9]{0,17})(?:[.,]00?)?").all():
            text = text.str.replace(r"[.,]0+$", "", regex=True).astype(np.int64)
        return pd.Index(text.to_numpy())

    @cached_property
    def _mark_of_table(self) -> str | None:
        return _clear_mark(self.cells.head(SAMPLE).select_dtypes(exclude="number").stack())

    def _decimal_mark(self, column: str) -> str:
        """Point or comma, from a value that can be read only one way: in this column, or else in the table."""
        text = self.cells[column]
        if not re.search("[.,]", "".join(text.tolist())):
            return "."
        if mark := _clear_mark(text.head(SAMPLE)) or _clear_mark(text) or self._mark_of_table:
            return mark
        if self.delimiter == ";" or text.str.contains(",").any():
            unclear = _unspaced(text).str.fullmatch(UNCLEAR)
            self.refuse(unclear, column, "could be a decimal or thousands. Give decimal='.' or ','.")
        return "."


def _unspaced(text: pd.Series) -> pd.Series:
    return text.str.replace("\u2212", "-").str.replace(r"(?<=\d)[\s'’](?=\d{3})", "", regex=True)


def _clear_mark(text: pd.Series) -> str | None:
    text = _unspaced(text)
    clear = text[text.str.fullmatch(r"[+-]?[\d.,]*[.,]\d+(?:[eE][+-]?\d+)?") & ~text.str.fullmatch(UNCLEAR)]
    clear = clear[~clear.str.fullmatch(r"[+-]?\d+(?:(?:\.\d+){2,}|(?:,\d+){2,})")]
    marks = clear.str.extract(r"([.,])[^.,]*$")[0].value_counts()
    return str(marks.idxmax()) if len(marks) else None
