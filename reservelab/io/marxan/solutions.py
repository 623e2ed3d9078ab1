"""A selection made elsewhere, scored here."""

from __future__ import annotations

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, first_few, warn
from reservelab.hints import (
    FilePath,
)
from reservelab.io.files.paths import existing
from reservelab.io.marxan.write import marxan_ids
from reservelab.io.marxan.write_zones import zone_ids
from reservelab.io.marxan.zone_files import load_fields, places
from reservelab.io.tables.cells import Table, plain_name
from reservelab.io.tables.columns import positions_of
from reservelab.io.tables.decoding import read_text
from reservelab.io.tables.loading import load_table, load_texts, table_in
from reservelab.io.tables.rows import split_rows
from reservelab.io.tables.workbooks import is_workbook
from reservelab.keywords import checks_keywords
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.plan import Plan
from reservelab.models.zoning import Zoning
from reservelab.text import counted

UNIT: dict[str, tuple[str, ...]] = {"unit": ("puid", "planning_unit", "id", "pu", "pu_id")}
SOLUTION: dict[str, tuple[str, ...]] = {"solution": ("selected", "solution_1")}
ZONE = {"zone": ("solution", "zoneid", "zone_id")}
MAP_SUFFIXES = (".tif", ".tiff", ".asc", ".gpkg", ".geojson", ".json", ".shp", ".fgb", ".kml", ".kmz", ".zip", ".nc")
# Columns of Marxan's other tables, which may hold only 0 and 1 and yet are no solution.
NOT_SOLUTIONS = ("cost", "status", "number", "amount", "prob", "locked_in", "locked_out")


@checks_keywords
def read_solution(
    path: FilePath, problem: SelectionProblem | Zoning, *, sheet: str | None = None, encoding: str | None = None
) -> Plan:
    """Score a solution from Marxan, or an exported plan, by a problem's own objective and targets.

    Parameters
    ----------
    path : str or path
        The solution of one Marxan run, such as `output_best.csv`, or a file from `plan.export`.
    problem : MinSet, MinShortfall, MaxCover or Zoning
        The problem to score it by, over the same planning units.
    $table_sheet
    $table_encoding

    Returns
    -------
    Plan
        The file's selection as it is, which may miss targets. For a `Zoning` it is a `ZonePlan`.

    See Also
    --------
    read_marxan : Reads the project as a problem.
    compare_plans : Sets plans side by side.

    Examples
    --------
    >>> folder = rl.datasets.folder("kadavu_marxan")
    >>> plan = rl.read_solution(folder / "rule_of_thumb.txt", rl.read_marxan(folder))
    >>> int(plan.selected.sum())
    51
    """
    if not isinstance(problem, SelectionProblem | Zoning):
        raise InputError(f"problem must be a MinSet, MinShortfall, MaxCover or Zoning, not {type(problem).__name__}.")
    path = existing(path)
    if path.suffix.lower() in MAP_SUFFIXES:
        if sheet is not None or encoding is not None:
            warn(f"{path.name} is not a table, so sheet and encoding have no effect.")
        return problem.evaluate(path)
    if isinstance(problem, Zoning):
        return problem.evaluate(zones_in(path, problem, sheet=sheet, encoding=encoding))
    return problem.evaluate(selection_in(path, problem.area, sheet=sheet, encoding=encoding))


def selection_in(
    path: str | Path, area: StudyArea, *, sheet: str | None = None, encoding: str | None = None
) -> np.ndarray:
    """Whether each unit is selected, in one of our exported tables or in Marxan's solution file."""
    path = existing(path)
    table = None if is_workbook(path) or sheet is not None else _bare_rows(path, encoding)
    # Old versions of Marxan list only the selected ids.
    is_list = table is not None and bool(table.cells["solution"].all())
    if table is None:
        table = _named_rows(path, sheet, encoding)
    chosen = table.complete(["solution"])["solution"].to_numpy()
    table.refuse(~np.isin(chosen, (0, 1)), "solution", "is not 0 or 1. Give one run's solution, without zones.")
    rows = _row_of_each_unit(table, area, path, may_be_outside=chosen == 0, is_complete=not is_list)
    return (rows >= 0) & (chosen[rows] == 1)


def zones_in(path: str | Path, zoning: Zoning, *, sheet: str | None = None, encoding: str | None = None) -> np.ndarray:
    """The name of each unit's zone, from a table of our names or of MarZone's numbers."""
    path = existing(path)
    first_line = "" if is_workbook(path) or sheet is not None else read_text(path, encoding).lstrip().partition("\n")[0]
    if first_line.lstrip('"')[:1].isdigit():
        table = load_fields(path, ["unit", "zone"], {"encoding": encoding, "decimal": None})
    else:
        table = load_table(path, {**UNIT, **ZONE}, encoding=encoding, sheet=sheet, as_text=True)
    rows = _row_of_each_unit(table, zoning.area, path, may_be_outside=np.zeros(len(table.cells), dtype=bool))
    names, numbers = np.array(zoning.internal.names, dtype=object), zone_ids(zoning)
    written = table.text("zone")
    by_name = _as_written(pd.Index(names)).get_indexer_for(written)
    if (by_name >= 0).all() and not (_is_for_marxan(path) and written.isin(numbers.astype(str)).all()):
        return names[by_name][rows]
    if not table.holds_numbers("zone"):
        table.refuse(by_name < 0, "zone", f"is not a zone of the problem. Use {first_few(names, 12)}.")
    return names[places(table, "zone", numbers)][rows]


def _row_of_each_unit(
    table: Table, area: StudyArea, path: Path, may_be_outside: np.ndarray, is_complete: bool = True
) -> np.ndarray:
    """-1 for a unit with no row, which only a table that is not complete may have."""
    ids, known = _ids(table, area, path)
    table.refuse(ids.duplicated(), "unit", "occurs twice. Remove one.")
    needed = np.ones(len(ids), dtype=bool)
    if (spare := ~ids.isin(known) & may_be_outside).any() and known.isin(ids).all():
        warn(f"{table.name} has {counted(int(spare.sum()), 'unselected unit')} outside the area.")
        needed = ~spare
    positions_of(ids[needed], known, Table(table.name, table.cells[needed]), "the problem")
    if is_complete and len(absent := known[~known.isin(ids)]):
        raise InputError(
            f"{table.name} has no row for {counted(len(absent), 'unit')}: {first_few(absent)}. Is it for this problem?"
        )
    return ids.get_indexer(known)


def _ids(table: Table, area: StudyArea, path: Path) -> tuple[pd.Index, pd.Index]:
    """The table's ids and the area's, as text. Marxan's files number the units whose own ids it cannot take."""
    own = area.data.indexes["unit"]
    known, numbers = _as_written(own), marxan_ids(area).astype(str)
    ids = pd.Index(table.text("unit"))
    if own.dtype.kind in "iu":
        ids = pd.Index(table.integers("unit")).astype(str)
    elif not ids.isin(known).all():
        ids = table.ids("unit").astype(str)
    is_own = ids.isin(known)
    lists_every_number = len(ids) == len(numbers) and ids.isin(numbers).all()
    if not is_own.any() or (lists_every_number and (_is_for_marxan(path) or not is_own.all())):
        return ids, numbers
    return ids, known


def _as_written(names: pd.Index) -> pd.Index:
    """As they come back from a table, unless that would make two of them alike."""
    tidied = names.astype(str).str.normalize("NFC").str.replace("\xa0", " ").str.strip()
    return tidied if tidied.is_unique else names.astype(str)


def _is_for_marxan(path: Path) -> bool:
    return path.suffix.lower() in (".dat", ".txt")


def _bare_rows(path: Path, encoding: str | None) -> Table | None:
    """A file with no header, as from SAVEBEST 1: a selected unit is its id alone, and another is `id,0`."""
    rows = {}
    for number, row in split_rows(path.name, read_text(path, encoding)):
        unit, *rest = filter(None, row)
        if not (unit.isascii() and unit.isdigit()) or rest not in ([], ["0"], ["1"]):
            return None
        rows[number] = (unit, int(rest != ["0"]))
    cells = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="line"), ["unit", "solution"])
    return Table(path.name, cells) if rows else None


def _named_rows(path: Path, sheet: str | None, encoding: str | None) -> Table:
    """A table that has both columns by name comes first, as a workbook's other sheets may list units too."""
    texts = load_texts(path, encoding=encoding, decimal=None, sheet=sheet)
    try:
        return table_in(path.name, texts, UNIT | SOLUTION, as_text=True)
    except InputError:
        return _with_solution(table_in(path.name, texts, UNIT, SOLUTION, as_text=True))


def _with_solution(table: Table) -> Table:
    """Marxan's BESTFIELDNAME gives the column any name, so the only other one of numbers will do."""
    if "solution" in table:
        return table
    others = [column for column in table.own_columns if column != "unit" and table.holds_numbers(column)]
    if others == ["zone"] and not (table.numbers("zone") == 0).any():
        raise InputError(
            f"{table.name} numbers each unit's zone, and does not say which zones protect. "
            "Give it to read_solution with its Zoning, or export the plan as .csv."
        )
    if len(others) != 1 or plain_name(others[0]) in NOT_SOLUTIONS:
        raise InputError(
            f"{table.name} has no column 'solution', only {first_few(list(table.cells), 12)}. "
            "Give one run's solution, or rename the column that holds it."
        )
    return dataclasses.replace(table, cells=table.cells.rename(columns={others[0]: "solution"}))
