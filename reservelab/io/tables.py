"""The one reader of delimited text, which takes tables as people and spreadsheets save them."""

from __future__ import annotations

import codecs
import csv
import gzip
import io
import re
import unicodedata
import warnings
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from reservelab.errors import InputError, first_few

MAX_BYTES = 200_000_000
HEADER_SEARCH_LINES = 50
DELIMITERS = (",", ";", "\t", "|")
MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")
# Bytes that Windows-1252 lacks, whole words of accented letters, or UTF-8 mixed in.
NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def plain_name(name: str) -> str:
    """A column's name without its letter case and spacing."""
    return re.sub(r"[\s_-]+", "_", name.strip().strip('\ufeff"').casefold())


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, gzipped or not. Without a byte-order mark it is UTF-8, or failing that Windows-1252."""
    try:
        with path.open("rb") as file:
            zipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            stream = gzip.GzipFile(fileobj=file) if zipped else file
            # Measured by seeking, so that an oversized file is refused without being held.
            stream.seek(MAX_BYTES)
            if stream.read(1):
                raise InputError(f"{path.name} is over the limit of {MAX_BYTES // 10**6} MB of text. Split or thin it.")
            stream.seek(0)
            raw = stream.read()
    except FileNotFoundError as error:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from error
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read ({error}). Check that it is a whole, readable file.") from error
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path.name} is a workbook or an archive, not text. Save the table as CSV.")
    text = _decode(raw, path.name, encoding).rstrip("\x1a").replace("\0", "").replace("\xa0", " ")
    return unicodedata.normalize("NFC", text)


def _decode(raw: bytes, name: str, encoding: str | None) -> str:
    encoding = encoding or next((marked for mark, marked in MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:100].count(0) > 10:
        encoding = "utf-16-le" if raw[1:100:2].count(0) > raw[:100:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"{encoding!r} is not a text encoding. Try one such as 'cp1251'.") from error
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        problem, fix = (
            f"{name}, line {line} is not {encoding or 'UTF-8'} text",
            "Save it as CSV UTF-8, or give encoding=.",
        )
        if encoding or NOT_WESTERN.search(raw):
            raise InputError(f"{problem}. {fix}") from error
    warnings.warn(f"{problem}, so it is read as Western European. If names look wrong: {fix}", stacklevel=2)
    return raw.decode("cp1252")


@dataclass(frozen=True)
class Table:
    """A table as trimmed text, indexed by the line number in its file."""

    name: str
    cells: pd.DataFrame
    delimiter: str

    def refuse(self, bad: pd.Series, column: str, problem: str) -> None:
        """Raise for the lines marked as bad, if there are any."""
        if bad.any():
            lines, value = self.cells.index[bad], self.cells.loc[bad, column].iloc[0]
            raise InputError(f"{self.name}, line {first_few(lines)}: {value!r} in column {column!r} {problem}")

    def numbers(self, column: str, decimal: str | None = None) -> pd.Series:
        """A column as floats, with NaN for blanks. Anything else that is not a number is refused."""
        text = self.cells[column].str.replace("\u2212", "-").str.replace(r"(?<=\d)[\s'’](?=\d{3})", "", regex=True)
        blank = text.str.lower().isin(MISSING)
        decimal = decimal or self._decimal_mark(column, text)
        grouping = "," if decimal == "." else "."
        grouped = text.str.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(?:\{grouping}\d{{3}})+(?:\{decimal}\d*)?")
        misplaced = text.str.contains(grouping, regex=False) & ~grouped
        values = pd.to_numeric(text.str.replace(grouping, "").str.replace(decimal, ".").mask(blank), errors="coerce")
        self.refuse(~blank & (misplaced | ~np.isfinite(values)), column, "is not a number. Correct it or clear it.")
        return values.astype(float)

    def complete(self, columns: Sequence[str], decimal: str | None = None) -> pd.DataFrame:
        """Columns that must hold a number in every row."""
        frame = pd.DataFrame({column: self.numbers(column, decimal) for column in columns})
        for column in columns:
            self.refuse(frame[column].isna(), column, "is missing. Fill it in, or remove the row.")
        return frame

    def _decimal_mark(self, column: str, text: pd.Series) -> str:
        """Point or comma, from a value that can be read only one way: in this column, or else in the table."""
        unclear = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
        if not text.str.contains("[.,]").any():
            return "."
        for values in (text, self.cells.head(2000).stack()):
            clear = values[
                values.str.fullmatch(r"[+-]?[\d.,]*[.,]\d+(?:[eE][+-]?\d+)?") & ~values.str.fullmatch(unclear)
            ]
            clear = clear[~clear.str.fullmatch(r"[+-]?\d+(?:(?:\.\d+){2,}|(?:,\d+){2,})")]
            if len(marks := clear.str.extract(r"([.,])[^.,]*$")[0].value_counts()):
                return str(marks.idxmax())
        if self.delimiter == ";" or text.str.contains(",").any():
            self.refuse(
                text.str.fullmatch(unclear), column, "could be a decimal or thousands. Give decimal='.' or ','."
            )
        return "."


def read_table(path: str | Path, required: Mapping[str, Sequence[str]], encoding: str | None = None) -> Table:
    """Read the table whose header has the required columns, each under its name or one of its other names.

    Title lines above the header and blank lines are passed over. Required columns get their given names.
    """
    path = Path(path)
    text = read_text(path, encoding)
    spellings = {plain_name(other): name for name, others in required.items() for other in (*others, name)}
    try:
        header_line, delimiter, names = _find_header(path.name, text, spellings)
        lines = islice(io.StringIO(text, newline=None), header_line, None)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
        rows = {}
        for row in reader:
            if "".join(row).strip() and not (row[0].startswith("#") and len(row) < len(names)):
                rows[header_line + reader.line_num] = row
    except csv.Error as error:
        raise InputError(f"{path.name} is not a readable table ({error}). Look for an unclosed quote.") from error

    width = max(index for index, name in enumerate(names) if name) + 1
    for line, row in rows.items():
        if "".join(row[width:]).strip():
            raise InputError(
                f"{path.name}, line {line} has {len(row)} values for {width} columns. "
                f"Put quotes around any value that contains {delimiter!r}."
            )
        if any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in row):
            raise InputError(f"{path.name}: a quote opened before line {line} swallows whole rows. Close or remove it.")
    if not rows:
        raise InputError(f"{path.name} has a header but no rows.")
    names = [name or f"column {index + 1}" for index, name in enumerate(names[:width])]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"{path.name} has more than one column for {first_few(twice)}. Rename or remove one.")
    cells = pd.DataFrame(
        [[cell.strip() for cell in row[:width]] + [""] * (width - len(row)) for row in rows.values()],
        index=pd.Index(list(rows), name="line"),
        columns=names,
    )
    return Table(path.name, cells, delimiter)


def _find_header(name: str, text: str, spellings: Mapping[str, str]) -> tuple[int, str, list[str]]:
    """The header's line number, the delimiter, and the column names."""
    wanted, nearest = set(spellings.values()), list[str]()
    for number, line in enumerate(islice(io.StringIO(text[:5_000_000], newline=None), HEADER_SEARCH_LINES), 1):
        for delimiter in DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            names = [spellings.get(plain_name(cell), cell.strip()) for cell in cells]
            if wanted <= set(names):
                return number, delimiter, names
            if (len(wanted & set(names)), len(names)) > (len(wanted & set(nearest)), len(nearest)):
                nearest = names
    found = f"Its header seems to be {first_few(nearest, 12)}." if nearest else "It is empty."
    raise InputError(
        f"{name} has no column {first_few(sorted(wanted - set(nearest)))}. {found} Rename or add the column."
    )
