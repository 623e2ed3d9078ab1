"""The report's table of the SPR."""

from __future__ import annotations

import pandas as pd

from reservelab.text import percent
from reservelab.ui.answer.fisheries import Fishery, spr_table, why_no_spr

__all__ = ["Fishery", "as_text", "spr_table", "why_no_spr"]


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{column: table[column].map(percent) for column in table.columns[1:]})
