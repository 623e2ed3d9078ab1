"""A problem as a Marxan project."""

from __future__ import annotations

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, first_few, warn
from reservelab.hints import (
    FilePath,
)
from reservelab.io.files.paths import as_path, replacing, write_csv
from reservelab.io.marxan.project import title_line
from reservelab.io.marxan.write_zones import KEYS, cost_columns, zone_tables
from reservelab.keywords import checks_keywords
from reservelab.models.covering import MinSet
from reservelab.models.zoning import Zoning

# Marxan keeps ids in 32 bits.
LARGEST_ID = 2**31 - 1
# High, since these targets are meant as hard ones.
PENALTY_FACTOR = 100
SETTINGS = {
    "INPUTDIR": "input",
    "OUTPUTDIR": "output",
    "SCENNAME": "output",
    "PUNAME": "pu.dat",
    "SPECNAME": "spec.dat",
    "PUVSPRNAME": "puvspr.dat",
    "PROP": 0.5,
    "RANDSEED": -1,
    "NUMREPS": 10,
    "NUMITNS": 1_000_000,
    "STARTTEMP": -1,
    "NUMTEMP": 10_000,
    "RUNMODE": 1,
    "ITIMPTYPE": 0,
    "HEURTYPE": -1,
    "MISSLEVEL": 1,
    "VERBOSITY": 1,
    # Without it, Marxan puts a header with tabs over a summary with commas.
    "SAVERUN": 3,
    "SAVEBEST": 3,
    "SAVESUMMARY": 3,
    "SAVESUMSOLN": 3,
}


def marxan_ids(area: StudyArea) -> pd.Index:
    """The units' own ids if Marxan can take them, otherwise numbers from 1."""
    ids = area.data.indexes["unit"]
    fits = ids.dtype.kind in "iu" and ids.min() >= 0 and ids.max() <= LARGEST_ID
    return ids if fits else pd.RangeIndex(1, len(ids) + 1)


@checks_keywords
def write_marxan(problem: MinSet | Zoning, path: FilePath) -> None:
    """Write a problem as a Marxan project, to run in Marxan or to share.

    Any shapes go in `pu.gpkg`. Marxan has no place for the area's regions and layers, so they go beside the project,
    in `layers.csv`. If Marxan cannot take the units' ids, they are numbered from 1 and `ids.csv` has both.

    Parameters
    ----------
    problem : MinSet or Zoning
        A `Zoning` becomes a project of Marxan with Zones. Rules that Marxan cannot state, such as `connected` or
        `limits`, are refused: remove them first with `problem.replace`.
    path : str or path
        A new or empty folder, or a file whose name ends in .zip.

    See Also
    --------
    read_marxan : Reads a project.
    read_solution : Scores what Marxan finds.
    """
    if not isinstance(problem, MinSet | Zoning):
        raise InputError(f"Only a MinSet or a Zoning can be written as a Marxan project, not {type(problem).__name__}.")
    if isinstance(problem, Zoning):
        rules = ["limits"] if problem.limits else []
    else:
        rules = [name for name in problem.internal.rules() if name not in problem.internal.penalties]
        _check_links(problem)
    if rules:
        raise InputError(f"Marxan cannot state {' or '.join(rules)}. Remove that first with problem.replace(...).")
    target, area = as_path(path), problem.area
    is_zip = target.suffix.lower() == ".zip"
    if not is_zip and target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} already exists. Name a new or empty folder.")
    if not marxan_ids(area).equals(area.data.indexes["unit"]):
        warn("Marxan needs small whole ids, so units are numbered from 1; ids.csv has both.")
    if padded := [name for name in area.features if name != name.strip()]:
        warn(f"Marxan's tables keep no spaces round a name, so {first_few(padded)} will be read without them.")
    with replacing(target) as scratch:
        folder = scratch.with_name(f"{scratch.name}-files") if is_zip else scratch
        _write_files(problem, folder)
        if is_zip:
            Path(shutil.make_archive(str(folder), "zip", folder)).rename(scratch)


def _check_links(problem: MinSet) -> None:
    if (connectivity := problem.connectivity) is None:
        return
    faults = {
        "a reward for connectivity. Use kind='outflow'": connectivity.kind == "reward",
        "connectivity and a boundary penalty at once. Remove one": problem.boundary_penalty,
        "links from a unit to itself. Remove those": connectivity.internal.loaded.values.diagonal().any(),
    }
    for fault, present in faults.items():
        if present:
            raise InputError(f"Marxan cannot state {fault}.")


def _boundaries(problem: MinSet, ids: np.ndarray) -> pd.DataFrame:
    edges = problem.area.internal.adjacency
    outer = problem.edge_factor * edges.outer
    rim = np.flatnonzero(outer)
    rows = np.append(edges.first, rim), np.append(edges.second, rim), np.append(edges.length, outer[rim])
    if problem.connectivity is not None:
        flows = problem.connectivity.internal.flows(problem.area)
        rows = flows.row, flows.col, flows.data
    return pd.DataFrame({"id1": ids[rows[0]], "id2": ids[rows[1]], "boundary": rows[2]}).sort_values(["id1", "id2"])


def _write_files(problem: MinSet | Zoning, folder: Path) -> None:
    from reservelab.io.exports.plans import unit_shapes, write_layer

    area, ids = problem.area, marxan_ids(problem.area).to_numpy()
    plain = MinSet(area, problem.targets or {}) if isinstance(problem, Zoning) else problem
    for name in ("input", "output"):
        (folder / name).mkdir(parents=True)
    units = {
        "id": ids,
        "cost": area.internal.values("cost"),
        "status": 2 * area.internal.values("locked_in") + 3 * area.internal.values("locked_out"),
    }
    if isinstance(problem, Zoning):
        units = {"id": ids, **cost_columns(problem)}
    if area.internal.is_placed:
        units |= {"xloc": area.data["x"].to_numpy(), "yloc": area.data["y"].to_numpy()}
    species = {
        "id": np.arange(1, len(area.features) + 1),
        "target": [plain.targets.get(name, 0) for name in area.features],
        "spf": PENALTY_FACTOR,
        "name": area.features,
    }
    amounts = area.internal.amounts.tocoo()
    tables = {
        "pu": pd.DataFrame(units).sort_values("id"),
        "spec": pd.DataFrame(species),
        # Marxan needs these in the order of the units.
        "puvspr": pd.DataFrame(
            {"species": amounts.row + 1, "pu": ids[amounts.col], "amount": amounts.data}
        ).sort_values(["pu", "species"]),
        "bound": _boundaries(plain, ids),
    }
    settings = {"BLM": plain.boundary_penalty, **SETTINGS}
    if len(tables["bound"]):
        settings["BOUNDNAME"] = "bound.dat"
    if plain.connectivity is not None:
        settings |= {"BLM": plain.connectivity.weight, "ASYMMETRICCONNECTIVITY": 1}
    if isinstance(problem, Zoning):
        added = zone_tables(problem, ids)
        tables |= added
        settings |= {"BLM": 1, **{KEYS[name]: f"{name}.dat" for name in added}}
    for name, table in tables.items():
        if name != "bound" or len(table):
            write_csv(table, folder / "input" / f"{name}.dat", mark=False)
    lines = [title_line(area.name), "", *(f"{key} {value}" for key, value in settings.items())]
    (folder / "input.dat").write_text("\n".join(lines) + "\n", encoding="utf-8")
    if not np.array_equal(ids, area.data["unit"]):
        write_csv(pd.DataFrame({"PUID": ids, "unit": area.data["unit"].to_numpy()}), folder / "ids.csv")
    others = [*area.layers, "region"] if area.regions else list(area.layers)
    if others:
        table = pd.DataFrame({name: area.data[name].to_numpy() for name in others})
        table.insert(0, "PUID", ids, allow_duplicates=True)
        write_csv(table, folder / "layers.csv")
    if area.internal.polygons is not None or (area.internal.is_placed and area.crs is not None):
        write_layer(pd.DataFrame({"PUID": ids}), unit_shapes(area), area, folder / "pu.gpkg")
