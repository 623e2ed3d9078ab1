"""Columns of numbers that label or place a unit, and so are no amounts of a feature."""

from __future__ import annotations

import re

from reservelab.io.tables.cells import Table, plain_name

UNIT = "pu|unit|planning_?unit|cell|grid|hex|hexagon|site|reef|poly|polygon|patch|parcel|plot|station|tile|object"
# A bare ending of "id" is not enough: squid and acroporid are features.
ID_NAME = re.compile(
    rf".+[_.](id|fid|uid)|id[_.][a-z]+|[gou]id|(fid|objectid)_\d+|(?:{UNIT})[_.]?id(_\d+)?"
    r"|(pu|unit|planning_?unit|cell|grid|hex|site|plot|station)[_.]?(no|nr|num|number|code)\.?"
)
AXIS = "x|y|lon|long|lat|longitude|latitude|easting|northing"
PLACE = "coord|coords|coordinate|centroid|cent|center|centre|point|inside|utm|decimal|dd|min|max"
POSITION_NAME = re.compile(rf"(?:{AXIS})[_.]?(?:{PLACE})|(?:{PLACE})[_.]?(?:{AXIS})")
WKT = re.compile(r"(SRID=\d+;)?(MULTI)?(POINT|POLYGON|LINESTRING)\s*(Z|M|ZM)?\s*\(", re.IGNORECASE)
# Fewer amounts than this may run 1, 2, 3 by chance.
LEAST_COUNT = 5


def is_named_as_ids(column: str) -> bool:
    """Such as ReefID, GRID_ID or unit_no."""
    return bool(ID_NAME.fullmatch(plain_name(column)) or re.search(r"[a-z0-9]I[Dd]$", column))


def is_named_as_position(column: str) -> bool:
    """Such as Y_COORD or POINT_X."""
    return bool(POSITION_NAME.fullmatch(plain_name(column)))


def holds_ids(table: Table, column: str) -> bool:
    """Whether both its name and its values, a different whole number in each row, are those of ids."""
    if not is_named_as_ids(column):
        return False
    text = table.text(column)
    return bool(text.is_unique and text.str.fullmatch(r"-?[0-9]{1,18}(?:\.0+)?").all())


def numbers_the_rows(table: Table, column: str) -> bool:
    """Whether it is the first column, and runs 1, 2, 3 and so on."""
    if column != table.own_columns[0] or len(table.cells) < LEAST_COUNT:
        return False
    numbers = table.numbers(column)
    return bool(numbers.iloc[0] in (0, 1) and (numbers.diff().iloc[1:] == 1).all())


def holds_wkt(table: Table, column: str) -> bool:
    return any(isinstance(cell, str) and WKT.match(cell) for cell in table.cells[column].head(20))
