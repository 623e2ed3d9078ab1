"""A selection made elsewhere, scored here."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path

import numpy as np
import pandas as pd

from reservelab.errors import InputError, first_few, warn
from reservelab.io.cells import Table, plain_name
from reservelab.io.columns import positions_of
from reservelab.io.decoding import read_text
from reservelab.io.files import existing
from reservelab.io.marxan.write import marxan_ids
from reservelab.io.marxan.write_zones import zone_ids
from reservelab.io.marxan.zone_files import load_fields, places
from reservelab.io.tables import load_table
from reservelab.io.workbooks import is_workbook
from reservelab.models.plan import Plan
from reservelab.models.selecting.problem import SelectionProblem
from reservelab.models.zoning import Zoning
from reservelab.text import counted

UNIT = {"unit": ("puid", "planning_unit", "id", "pu", "pu_id")}
SOLUTION = {"solution": ("selected", "solution_1")}
# Columns of Marxan's other tables, which may hold only 0 and 1 and yet are no solution.
NOT_SOLUTIONS = ("cost", "status", "number", "amount", "prob", "locked_in", "locked_out")
BARE_ROW = re.compile(r"([0-9]+)(?:[, \t] *([01]))?")


def read_solution(
    path: str | Path, problem: SelectionProblem | Zoning, *, sheet: str | None = None, encoding: str | None = None
) -> Plan:
    """Score Marxan's solution file, or a table from `plan.export`, with the problem's own objective and targets."""
    if isinstance(problem, Zoning):
        return _read_zones(existing(path), problem, sheet, encoding)
    if not isinstance(problem, SelectionProblem):
        raise InputError(f"problem must be a MinSet, MinShortfall, MaxCover or Zoning, not {type(problem).__name__}.")
    path = existing(path)
    table = None if is_workbook(path) or sheet is not None else _bare_rows(path, encoding)
    # Old versions of Marxan list only the selected ids.
    is_list = table is not None and bool(table.cells["solution"].all())
    if table is None:
        table = _with_solution(load_table(path, UNIT, SOLUTION, encoding=encoding, sheet=sheet, as_text=True))
    chosen, own = table.complete(["solution"])["solution"].to_numpy(), problem.area.data.indexes["unit"]
    ids = (pd.Index(table.integers("unit")) if own.dtype.kind in "iu" else table.ids("unit")).astype(str)
    table.refuse(~np.isin(chosen, (0, 1)), "solution", "is not 0 or 1. Give one run's solution, without zones.")
    table.refuse(ids.duplicated(), "unit", "occurs twice. Remove one.")
    known = (own if ids.isin(own.astype(str)).any() else marxan_ids(problem.area)).astype(str)
    if (spare := ~ids.isin(known) & (chosen == 0)).any() and known.isin(ids).all():
        warn(f"{table.name} has {counted(int(spare.sum()), 'unselected unit')} outside the area.")
        table, ids, chosen = Table(table.name, table.cells[~spare]), ids[~spare], chosen[~spare]
    positions = positions_of(ids, known, table, "the problem")
    if not is_list and len(absent := known[~known.isin(ids)]):
        raise InputError(
            f"{table.name} has no row for {counted(len(absent), 'unit')}: {first_few(absent)}. Is it for this problem?"
        )
    return problem.evaluate(np.isin(np.arange(len(known)), positions[chosen == 1]))


def _read_zones(path: Path, problem: Zoning, sheet: str | None, encoding: str | None) -> Plan:
    """Zones by MarZone's numbers, or by name as in our own exports."""
    first_line = "" if is_workbook(path) else read_text(path, encoding).lstrip().partition("\n")[0]
    if first_line[:1].isdigit():
        table = load_fields(path, ["unit", "zone"], {"encoding": encoding, "decimal": None})
    else:
        columns = UNIT | {"zone": ("solution", "zoneid", "zone_id")}
        table = load_table(path, columns, encoding=encoding, sheet=sheet, as_text=True)
    own = problem.area.data.indexes["unit"]
    ids = (pd.Index(table.integers("unit")) if own.dtype.kind in "iu" else table.ids("unit")).astype(str)
    table.refuse(ids.duplicated(), "unit", "occurs twice. Remove one.")
    known = (own if ids.isin(own.astype(str)).any() else marxan_ids(problem.area)).astype(str)
    positions_of(ids, known, table, "the problem")
    if len(absent := known[~known.isin(ids)]):
        raise InputError(
            f"{table.name} has no row for {counted(len(absent), 'unit')}: {first_few(absent)}. Is it for this problem?"
        )
    names = table.text("zone").to_numpy()
    if not np.isin(names, problem._names).all():
        names = np.array(problem._names, dtype=object)[places(table, "zone", zone_ids(problem))]
    return problem.evaluate(names[ids.get_indexer(known)])


def _bare_rows(path: Path, encoding: str | None) -> Table | None:
    """A file with no header, as from SAVEBEST 1: a selected unit is its id alone, and another is `id,0`."""
    rows = {}
    for number, line in enumerate(read_text(path, encoding).split("\n"), 1):
        if line := line.replace('"', "").replace(";", ",").strip(", \t"):
            if (row := BARE_ROW.fullmatch(line)) is None:
                return None
            rows[number] = (row[1], int(row[2] or 1))
    cells = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="line"), ["unit", "solution"])
    return Table(path.name, cells) if rows else None


def _with_solution(table: Table) -> Table:
    """Marxan's BESTFIELDNAME gives the column any name, so the only other one of numbers will do."""
    if "solution" in table:
        return table
    others = [column for column in table.own_columns if column != "unit" and table.holds_numbers(column)]
    if len(others) != 1 or plain_name(others[0]) in NOT_SOLUTIONS:
        raise InputError(
            f"{table.name} has no column 'solution', only {first_few(list(table.cells), 12)}. "
            "Give one run's solution, or rename the column that holds it."
        )
    return dataclasses.replace(table, cells=table.cells.rename(columns={others[0]: "solution"}))
