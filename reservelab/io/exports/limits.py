"""What each format cannot hold. An id that it would round is written as text, and anything else is warned of."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from reservelab.errors import first_few, warn

# Whole numbers from here up are rounded, or refused.
TOO_LARGE = {".xlsx": 10**15, ".kml": 10**15, ".kmz": 10**15, ".zip": 10**17, ".gpkg": 2**63, ".geojson": 2**63}
ROUND_FRACTIONS = (".xlsx", ".zip")
NOT_IN_XML = "[\x00-\x08\x0b-\x1f\ufffe\uffff]"
LONGEST_CELL = 32_767
#: Text that does not come back as it was written.
CHANGED_TEXT = {
    ".xlsx": re.compile(rf"{NOT_IN_XML}|\A.{{{LONGEST_CELL + 1}}}", re.DOTALL),
    **dict.fromkeys((".kml", ".kmz"), re.compile(rf"{NOT_IN_XML}|\A\s|\s\Z")),
    **dict.fromkeys((".tif", ".tiff"), re.compile(rf"{NOT_IN_XML}|\A\s")),
    ".zip": re.compile(r"\x00|\A | \Z"),
    **dict.fromkeys((".gpkg", ".geojson"), re.compile(r"\x00")),
}
# A shapefile keeps 15 decimals, so a smaller number has fewer than six digits left.
SMALLEST_IN_A_SHAPEFILE = 1e-9


def fitted(table: pd.DataFrame, suffix: str) -> pd.DataFrame:
    """The table as it should be written in that format."""
    if "unit" in table and _would_be_rounded(table["unit"], suffix):
        table = table.assign(unit=[str(unit) for unit in table["unit"].tolist()])
    for name, column in table.items():
        if column.dtype.kind in "OUT":
            check_text(column.drop_duplicates().tolist(), suffix)
        elif suffix == ".zip" and column.dtype.kind == "f":
            sizes = column.abs()
            if ((sizes > 0) & (sizes < SMALLEST_IN_A_SHAPEFILE)).any():
                warn(f"A shapefile keeps 15 decimals, so the smallest values of {name} are rounded. Use .gpkg.")
    return table


def _would_be_rounded(ids: pd.Series, suffix: str) -> bool:
    if ids.dtype.kind not in "iuf" or ids.empty:
        return False
    if ids.dtype.kind == "f" and suffix in ROUND_FRACTIONS and (ids != np.round(ids)).any():
        return True
    return max(abs(ids.min().item()), abs(ids.max().item())) >= TOO_LARGE[suffix]


def check_text(values: list[object], suffix: str) -> None:
    pattern = CHANGED_TEXT.get(suffix)
    changed = [value[:40] for value in values if pattern and isinstance(value, str) and pattern.search(value)]
    if changed:
        warn(
            f"A {suffix} file cannot hold {first_few(changed)} exactly, because of a control character, a space at "
            "one end, or its length. Change the text, or use save(), which keeps it."
        )
