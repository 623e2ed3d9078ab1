"""The row names that R and pandas put before a table's own columns, unless told not to."""

from __future__ import annotations

import re
from collections.abc import Sequence

import pandas as pd

from reservelab.errors import warn
from reservelab.io.tables.headers import NUMBER, Start
from reservelab.io.tables.rows import split

ADVICE = "If rows start with their names, write the table again with row.names=FALSE in R or index=False in pandas."
# The header of such a column: blank, or the name that pandas or readr gave it on reading the file back.
UNNAMED = re.compile(r"column 1|Unnamed: \d+(\.\d+)*|\.\.\.\d+")
# Names from read.csv, fread and reset_index. A true column may have them too.
RENAMED = re.compile(r"X(\.\d+)?|V1|index|level_0")
EASTINGS = {"x", "xloc", "easting", "lon", "longitude", "long", "lng"}
NORTHINGS = {"y", "yloc", "northing", "lat", "latitude"}


def counts_rows(values: Sequence[str]) -> bool:
    """Whether they are 1, 2, 3 and so on, or the same from 0."""
    if len(values) < 2 or values[0] not in ("0", "1"):
        return False
    return all(value == str(number) for number, value in enumerate(values, int(values[0])))


def row_name_columns(cells: pd.DataFrame) -> tuple[str, ...]:
    """The leading columns that hold row names. Each trip through R or pandas adds one."""
    columns = list(cells.columns)
    # Beside a Y, an X is a position, unless there is another.
    others = {column.lower() for column in columns if column != "X"}
    is_position = "Y" in columns or bool(others & NORTHINGS and not others & EASTINGS)
    found = []
    for column in columns[:-1]:
        may_be = RENAMED.fullmatch(column) and not (column == "X" and is_position)
        if column == "V1" and "V2" in columns:
            break
        if not (UNNAMED.fullmatch(column) or (may_be and counts_rows(cells[column].astype(str).tolist()))):
            break
        found.append(column)
    return tuple(found)


def with_row_names(name: str, text: str, start: Start) -> Start:
    """The header with a blank put first, if it has no cell above the row names, as R's `write.table` leaves it."""
    delimiter, width = start.delimiter, len(start.names)
    *above, body = text.split("\n", start.lines_above)
    first_row = re.search(r"\S.*", body)
    if len(above) < start.lines_above or first_row is None or not all(start.names):
        return start
    if len(split(first_row[0], delimiter)) != width + 1:
        return start
    lines = [line for line in body.split("\n") if line.strip()]
    rows = [split(line.rstrip(" "), delimiter) for line in lines]
    if any(len(row) != width + 1 or not row[0] for row in rows) or not any(row[-1] for row in rows):
        return start
    if len({row[0] for row in rows}) < len(rows):
        return start
    if not _quoted_as_by_r(above[-1], lines, rows):
        if not _plainly_named(rows, delimiter):
            return start
        warn(
            f"{name} has one more value in each row than in its header. The first is taken as the row's name, as R "
            "writes it. If it is the last column that lacks a name, add one."
        )
    return start._replace(names=["", *start.names])


def _quoted_as_by_r(header: str, lines: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """R quotes the header and the row names, also where they are numbers, but no other number."""
    if not all(line.startswith('"') for line in (header, *lines)):
        return False
    if len(rows) == 1:
        return rows[0][0] == "1"
    # Where everything is quoted, the quotes tell nothing.
    return any(line.count('"') < 2 * len(row) for line, row in zip(lines, rows, strict=True))


def _plainly_named(rows: Sequence[Sequence[str]], delimiter: str) -> bool:
    # The extra value could be half of a number with a decimal comma, unless decimals are seen to have points.
    if delimiter == "," and not any("." in cell and NUMBER.fullmatch(cell) for row in rows for cell in row):
        return False
    if counts_rows([row[0] for row in rows]):
        return True
    are_words = not any(NUMBER.fullmatch(row[0]) for row in rows)
    return are_words and len(rows) > 1 and all(NUMBER.fullmatch(cell) or cell == "NA" for r in rows for cell in r[1:])
