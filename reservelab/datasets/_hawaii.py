"""The Deep 7 bottomfish of the main Hawaiian Islands, the case of Oyafuso et al. 2020."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from reservelab.area.earth import as_crs
from reservelab.area.grids.grid import Grid, check_grid_size
from reservelab.area.study_area import StudyArea
from reservelab.bundled import bundled
from reservelab.datasets._files import find, is_simulated, read_shapes
from reservelab.errors import InputError, first_few
from reservelab.io.files.paths import as_path
from reservelab.io.readers.points import read_points
from reservelab.io.tables.loading import load_table
from reservelab.keywords import checks_keywords

SPECIES = ("ehu", "gindai", "hapuupuu", "kalekale", "lehi", "onaga", "opakapaka")
REGIONS = {"Niihau": "KNK", "Kauai": "KNK", "Oahu": "Oahu", "Maui Nui": "Maui Nui", "Big Island": "Hawaii Island"}
# The survey's grid: its corner in UTM zone 4N, and the side of a cell.
UTM_4N, WEST, SOUTH, CELL_M = "EPSG:32604", 368047.07, 2087107.47, 500
GEARS = ("bfish_camera.csv", "bfish_fishing.csv")
# Assumed: trips fall off by 1/e over this distance, and the revenue of the whole fishery.
TRIP_KM, TOTAL_REVENUE = 40, 1_000_000
RIDGE = 1.0


class Occurrence(NamedTuple):
    probabilities: dict[str, np.ndarray]
    used: int
    left_out: int


@checks_keywords
def hawaii(source: str | Path | None = None) -> StudyArea:
    """Hawaii's Deep 7 bottomfish on a 500 m grid, the case of Oyafuso et al. 2020. By default it is simulated.

    Parameters
    ----------
    source : str or path, optional
        A folder of real survey files, which docs/data.md lists. By default the bundled simulated files are read.

    Returns
    -------
    StudyArea
        The features are each species' modelled probability of occurrence. The cost is modelled fishing revenue in
        dollars a year, which is also the layer `revenue`. The layer `depth` is in metres. There are four regions.

    See Also
    --------
    reservelab.pareto_frontier : Finds the trade-offs that the paper studies.
    """
    folder = bundled("data") / "hawaii" if source is None else as_path(source)
    cells = _read_cells(folder)
    occurrence = fit_occurrence(cells, folder)
    column, row = (cells[name].to_numpy(dtype=int) for name in ("col", "row"))
    check_grid_size(int(np.ptp(row)) + 1, int(np.ptp(column)) + 1)
    x, y = WEST + CELL_M * (column + 0.5), SOUTH + CELL_M * (row + 0.5)
    axes = x.min() + CELL_M * np.arange(np.ptp(column) + 1), y.max() - CELL_M * np.arange(np.ptp(row) + 1)
    grid, place = Grid(*axes, CELL_M, -CELL_M, as_crs(UTM_4N)), (row.max() - row, column - column.min())

    def laid_out(values: Any, **attrs: str) -> Any:
        spread = np.full(grid.shape, np.nan, dtype=np.asarray(values).dtype)
        spread[place] = values
        return grid.array(spread, "values", **attrs)

    ports = read_points(find(folder, "towns.csv"), ["population"]).to_crs(UTM_4N)
    access = np.zeros(len(cells))
    for port, population in zip(ports.geometry, ports["population"].clip(lower=0), strict=True):
        access += np.sqrt(population) * np.exp(-np.hypot(x - port.x, y - port.y) / (1000 * TRIP_KM))
    catch = np.sqrt(access) * sum(occurrence.probabilities.values())
    revenue = laid_out(TOTAL_REVENUE * catch / catch.sum(), units="$ a year", long_name="revenue (modelled)")
    area = StudyArea.from_grid(
        revenue.assign_attrs(long_name="cost (modelled revenue)"),
        {name: laid_out(values, units="occupied cells") for name, values in occurrence.probabilities.items()},
        layers={"revenue": revenue, "depth": laid_out(cells["depth_median_m"], units="m")},
        regions=laid_out(cells["island"].map(REGIONS).to_numpy(dtype=object)).to_numpy(),
    )
    notes = [
        *(["KNK is the region of Kauai, Niihau and Kaula."] if "KNK" in area.regions else []),
        "Revenue is modelled from towns and fish, not observed, and is scaled to an assumed $1 million a year.",
        f"Occurrence is modelled from {occurrence.used:,} survey samples"
        + (f"; {occurrence.left_out:,} more lie outside the grid and are left out." if occurrence.left_out else "."),
    ]
    if blank := int(cells[["slope_median", "frac_hard_bottom"]].isna().any(axis=1).sum()):
        notes.append(f"{blank:,} cells have no slope or bottom type, and are given the median.")
    if simulated := is_simulated(folder):
        notes.insert(0, "Simulated data around the real coastline: for learning, not for decisions.")
    name = "Main Hawaiian Islands (simulated)" if simulated else "Main Hawaiian Islands"
    return area.replace(name=name, notes=notes, land=read_shapes(folder, "land.geojson"))


def _read_cells(folder: Path) -> pd.DataFrame:
    whole, habitat = ["psu", "col", "row", "depth_median_m"], ["slope_median", "frac_hard_bottom"]
    table = load_table(find(folder, "bfish_grid_500m.csv"), dict.fromkeys(["island", *whole, *habitat], ()))
    cells = table.complete(whole).assign(
        island=table.cells["island"], **{name: table.numbers(name) for name in habitat}
    )
    table.refuse(~cells["island"].isin(REGIONS), "island", f"is not one of {first_few(REGIONS)}.")
    table.refuse(
        cells.duplicated("psu") | cells.duplicated(["col", "row"]), "psu", "repeats an earlier cell. Remove one."
    )
    return cells.set_index("psu")


def fit_occurrence(cells: pd.DataFrame, folder: Path) -> Occurrence:
    """A logistic regression for each species on depth, its square, slope, hard bottom, region and gear.

    A small ridge penalty keeps rare species finite. Predictions are for the mean of the two gears.
    """
    depth = cells["depth_median_m"].clip(50, 450)
    habitat = pd.DataFrame(
        {"depth": depth, "slope": np.sqrt(cells["slope_median"].clip(0)), "hard": cells["frac_hard_bottom"]}
    )
    habitat = habitat.fillna(habitat.median()).fillna(0)
    habitat = (habitat - habitat.mean()) / habitat.std().replace(0, 1)
    terms = pd.concat([habitat, habitat["depth"] ** 2, pd.get_dummies(cells["island"].map(REGIONS))], axis=1).to_numpy(
        float
    )
    samples = pd.concat(
        load_table(find(folder, name), dict.fromkeys(["psu", *SPECIES], ()))
        .complete(["psu", *SPECIES])
        .assign(gear=gear)
        for gear, name in zip((-0.5, 0.5), GEARS, strict=True)
    )
    at = cells.index.get_indexer(samples["psu"])
    if (at < 0).all():
        raise InputError("No sample's psu is a cell of bfish_grid_500m.csv. Use files from the same survey.")
    design = np.column_stack([terms[at], samples["gear"], np.ones(len(at))])[at >= 0]
    probabilities = {}
    for name in SPECIES:
        weights = _logistic_fit(design, samples[name].to_numpy()[at >= 0] > 0)
        logits = (terms @ weights[:-2] + weights[-1])[:, np.newaxis] + weights[-2] * np.array([-0.5, 0.5])
        probabilities[name] = special.expit(logits).mean(axis=1)
    return Occurrence(probabilities, len(design), int((at < 0).sum()))


def _logistic_fit(design: np.ndarray, present: np.ndarray) -> np.ndarray:
    ridge = np.append(np.full(design.shape[1] - 1, RIDGE), 1e-6)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logit = design @ weights
        value = np.logaddexp(0, logit).sum() - logit[present].sum() + ridge @ weights**2 / 2
        return value, design.T @ (special.expit(logit) - present) + ridge * weights

    return optimize.minimize(loss, np.zeros(design.shape[1]), jac=True, method="BFGS").x
