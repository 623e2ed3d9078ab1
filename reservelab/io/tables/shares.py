"""A table of features and their shares, written 30, "30 %" or 0.3.

Planners head these columns in any way, or not at all, so the table is found by the names of the area's features.
"""

from __future__ import annotations

import dataclasses
import re
import unicodedata
from collections import Counter
from typing import Any

import pandas as pd

from reservelab.errors import InputError, first_few, unknown_name, warn
from reservelab.io.files.paths import existing
from reservelab.io.tables.cells import Table, plain_name
from reservelab.io.tables.headers import Start, first_lines
from reservelab.io.tables.loading import load_texts, table_at
from reservelab.io.tables.row_names import with_row_names
from reservelab.io.tables.rows import split

#: A bar comes late, since the names of parts hold one.
DELIMITERS = (";", "\t", ",", "|", " ")
PERCENT = r"(?:[%％]|per ?cent(?:age)?|pct)"
SHARE = re.compile(rf"[+\u2212-]?[\d.,]*\d(?:e[+-]?\d+)?\s*{PERCENT}?", re.IGNORECASE)
SHARE_COLUMN = re.compile(rf"(?<![a-z])(?:share|target|goal|prop|proportion|fraction|{PERCENT})s?(?![a-z])|%")
SAYS_SHARE = rf"share|proportion|fraction|{PERCENT}"
#: Unless it also says share, a column with such a heading holds none, even if its numbers are all under 100.
AMOUNT_COLUMN = re.compile(r"(?<![a-z])(?:amount|total|km|ha|hectare|spf|weight|cost|id)s?(?![a-z])")


@dataclasses.dataclass(frozen=True)
class _Row:
    """A row as messages name it: by its place and its feature."""

    place: object
    feature: str

    def __str__(self) -> str:
        return f"{self.place} ({self.feature})"


def read_shares(
    given: Any,
    features: list[str],
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, float]:
    """Shares from 0 to 1 by feature, from a Series, a DataFrame or a file."""
    spellings = _spellings(features)
    if isinstance(given, pd.Series | pd.DataFrame):
        table = _from_pandas(given)
    else:
        path = existing(given)
        texts = load_texts(path, encoding=encoding, decimal=decimal, sheet=sheet)
        table = _from_texts(path.name, texts, spellings, decimal)
    name_column = _name_column(table, spellings)
    names = table.text(name_column).map(lambda cell: _feature(cell, spellings))
    table.refuse(table.text(name_column) == "", name_column, "is blank. Name the feature, or remove the row.")
    for line, cell in table.text(name_column)[names.isna()].items():
        raise InputError(f"{table.name}, {names.index.name} {line}: {unknown_name('feature', cell, features)}")
    table.refuse(names.duplicated(), name_column, "is listed twice. Keep one of its rows.")
    rows = pd.Index([_Row(line, name) for line, name in names.items()], name=names.index.name)
    table = dataclasses.replace(table, cells=table.cells.set_axis(rows))
    shares = dict(zip(names, _shares(table, _share_column(table, name_column)).tolist(), strict=True))
    if left_out := [name for name in features if name not in shares]:
        warn(f"{table.name} has no row for {first_few(left_out)}, so they get no target. To say so, give them 0.")
    return shares


def _plain(name: str) -> str:
    return plain_name(unicodedata.normalize("NFC", name))


def _spellings(features: list[str]) -> dict[str, str]:
    """Letter case and spacing do not matter, unless they tell two features apart."""
    counts = Counter(map(_plain, features))
    return {_plain(name): name for name in features if counts[_plain(name)] == 1} | {name: name for name in features}


def _feature(cell: str, spellings: dict[str, str]) -> str | None:
    return spellings.get(cell) or spellings.get(_plain(cell))


def _from_pandas(given: pd.Series | pd.DataFrame) -> Table:
    name = f"The {type(given).__name__}"
    if given.empty:
        raise InputError(f"{name} is empty. Give it a row for each feature, with its share.")
    if isinstance(given, pd.Series):
        given = given.to_frame(given.name if isinstance(given.name, str) else "share")
    # An index of unnamed numbers only counts the rows, unless there is nothing else to name the features.
    counts_rows = given.index.name is None and given.index.dtype.kind == "i" and given.shape[1] > 1
    frame = given if counts_rows or given.index.name in given.columns else given.reset_index(allow_duplicates=True)
    cells = frame.astype(object).map(lambda cell: "" if pd.isna(cell) is True else str(cell).strip())
    cells.columns = cells.columns.map(str)
    if cells.columns.has_duplicates:
        raise InputError(f"{name} has two columns of the same name. Rename or remove one.")
    cells.index = pd.Index(given.index if counts_rows else range(len(cells)), name="row")
    return Table(name, cells[(cells != "").any(axis=1)])


def _from_texts(file: str, texts: dict[str, str], spellings: dict[str, str], decimal: str | None) -> Table:
    starts = {name: start for name, text in texts.items() if (start := _start(name, text, spellings))}
    if not starts:
        raise _no_features(file, spellings)
    if len(starts) > 1:
        raise InputError(f"There are features in {' and '.join(starts)}. Choose one with sheet=.")
    name, start = starts.popitem()
    return table_at(name, texts[name], start, decimal, as_text=True)


def _no_features(name: str, spellings: dict[str, str]) -> InputError:
    features = first_few(list(dict.fromkeys(spellings.values())))
    return InputError(
        f"{name} has no row with one of the area's features and a share. Give it a row for each feature, "
        f"with the name in one column and the share in another. The features are {features}."
    )


def _start(name: str, text: str, spellings: dict[str, str]) -> Start | None:
    """Rows begin at the first feature with a share, or above it if the lines there look like faulty rows."""

    def has_feature(cells: list[str]) -> bool:
        return any(_feature(cell, spellings) for cell in cells)

    def has_share(cells: list[str]) -> bool:
        return any(map(SHARE.fullmatch, cells))

    lines = first_lines(text)
    for delimiter in DELIMITERS:
        rows = [(place, split(line, delimiter)) for place, line in enumerate(lines) if not line.startswith("#")]
        rows = [(place, cells) for place, cells in rows if len(cells) > 1]
        first = next((index for index, (_, cells) in enumerate(rows) if has_feature(cells) and has_share(cells)), None)
        if first is None:
            continue
        place, cells = rows[first]
        for above, words in reversed(rows[:first]):
            if has_feature(words) or has_share(words):
                place = above
            elif sum(map(bool, words)) > 1 or not words[0]:
                return with_row_names(name, text, Start(above + 1, delimiter, words))
        return Start(place, delimiter, [f"column {index + 1}" for index in range(len(cells))])
    return None


def _name_column(table: Table, spellings: dict[str, str]) -> str:
    """The column that names most features."""
    known = {column: {_feature(cell, spellings) for cell in table.text(column)} - {None} for column in table.cells}
    column = max(known, key=lambda column: (len(known[column]), column not in table.row_names))
    words = [column for column in table.cells if not table.text(column).map(SHARE.fullmatch).any()]
    if not known[column] and not words:
        raise _no_features(table.name, spellings)
    return column if known[column] else words[0]


def _share_column(table: Table, name_column: str) -> str:
    """The one column of numbers, or the one that is headed as shares."""
    others = [column for column in table.own_columns if column != name_column]
    numeric = [column for column in others if table.text(column).map(SHARE.fullmatch).any()] or others
    possible = [c for c in numeric if re.search(SAYS_SHARE, c.lower()) or not AMOUNT_COLUMN.search(c.lower())]
    named = [c for c in others if SHARE_COLUMN.search(c.lower()) and (c in possible or table.is_blank(c).all())]
    if len(found := named or possible) == 1:
        return found[0]
    if not found:
        raise InputError(
            f"{table.name} has no column of shares, only {first_few(list(table.cells))}. Head the shares 'share'. "
            "Absolute amounts need no share(): give them to the problem as they are."
        )
    raise InputError(f"{table.name}: the shares could be in any of {first_few(found)}. Keep one, and head it 'share'.")


def _shares(table: Table, column: str) -> pd.Series:
    """A number with a percent sign is a percentage. The others are all read one way."""
    text = table.text(column)
    table.refuse(table.is_blank(column), column, "is no share. Fill it in, with 0 for no target.")
    table.refuse(~text.str.contains(r"\d"), column, "is not a share. Write it as 30 % or 0.3.")
    digits = text.str.replace(rf"(?i)\s*{PERCENT}$", "", regex=True)
    values = dataclasses.replace(table, cells=digits.to_frame(column)).numbers(column)
    table.refuse((values < 0) | (values > 100), column, "is not a share. Write one from 0 to 100 %.")
    is_bare = digits == text
    is_headed_percent = bool(re.search(PERCENT, column.lower()))
    is_large, is_small = is_bare & (values > 1), is_bare & (values > 0) & (values < 1)
    if is_large.any() and not is_headed_percent:
        advice = f"could be a fraction or a percentage, since another row has {text[is_large].iloc[0]}."
        table.refuse(is_small, column, f"{advice} Write every share one way, or with a % sign.")
    shares = values.mask(~is_bare | is_large.any(), values / 100)
    # A 1 is plainly the whole only among fractions. A spreadsheet keeps a cell shown as 30 % as 0.3, under any heading.
    is_one = is_bare & (values == 1)
    if is_headed_percent:
        doubtful = is_small if is_large.any() else is_small | is_one
    else:
        doubtful = is_one & (not is_small.any())
    if doubtful.any():
        warn(
            f"{table.name}, {text.index.name} {first_few(text.index[doubtful])}: {text[doubtful].iloc[0]} in column "
            f"{column!r} could be a fraction or a percentage, and is taken as {100 * shares[doubtful].iloc[0]:g} %. "
            "To leave no doubt, write it as text with a % sign."
        )
    return shares
