"""A selection made elsewhere, scored here."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from reservelab.errors import InputError, first_few, warn
from reservelab.io.cells import Table
from reservelab.io.columns import positions_of
from reservelab.io.decoding import read_text
from reservelab.io.files import existing
from reservelab.io.marxan.write import marxan_ids
from reservelab.io.tables import load_table
from reservelab.io.workbooks import is_workbook
from reservelab.models.minset import MinSet
from reservelab.models.plan import Plan
from reservelab.text import counted

COLUMNS = {"unit": ("puid", "planning_unit", "id", "pu", "pu_id"), "solution": ("selected", "solution_1")}


def read_solution(path: str | Path, problem: MinSet, *, sheet: str | None = None, encoding: str | None = None) -> Plan:
    """Score Marxan's solution file, or a table from `plan.export`, with the problem's own objective and targets."""
    if not isinstance(problem, MinSet):
        raise InputError(f"problem must be a MinSet, as from read_marxan, not {type(problem).__name__}.")
    path = existing(path)
    # Old versions of Marxan list only the selected ids.
    is_list = (
        not is_workbook(path)
        and re.fullmatch(r"[\d \n]*\d\s*", text := read_text(path, encoding))
        and not re.search(r"\d +\d", text)
    )
    if is_list:
        listed = pd.Series(text.split(), pd.RangeIndex(1, len(text.split()) + 1, name="line"))
        table = Table(path.name, pd.DataFrame({"unit": listed, "solution": 1}))
    else:
        table = load_table(path, COLUMNS, encoding=encoding, sheet=sheet, as_text=True)
    chosen, own = table.complete(["solution"])["solution"].to_numpy(), problem.area.data.indexes["unit"]
    ids = (pd.Index(table.integers("unit")) if own.dtype.kind in "iu" else table.ids("unit")).astype(str)
    table.refuse(~np.isin(chosen, (0, 1)), "solution", "is not 0 or 1. Give one run's solution, without zones.")
    table.refuse(ids.duplicated(), "unit", "occurs twice. Remove one.")
    known = (own if ids.isin(own.astype(str)).any() else marxan_ids(problem.area)).astype(str)
    if (spare := ~ids.isin(known) & (chosen == 0)).any() and known.isin(ids).all():
        warn(f"{table.name} has {counted(int(spare.sum()), 'unselected unit')} outside the area.")
        table, ids, chosen = Table(table.name, table.cells[~spare]), ids[~spare], chosen[~spare]
    places = positions_of(ids, known, table, "the problem")
    if not is_list and len(absent := known[~known.isin(ids)]):
        raise InputError(
            f"{table.name} has no row for {counted(len(absent), 'unit')}: {first_few(absent)}. Is it for this problem?"
        )
    return problem.evaluate(np.isin(np.arange(len(known)), places[chosen == 1]))
