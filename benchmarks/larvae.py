"""Equilibria and 20-year runs with larvae, against a plain NumPy run of all cohorts."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import ndimage

import reservelab as rl
from benchmarks.common import REFERENCE, header, isolated, keys_cases, row, timed

MOVEMENTS = rl.Sedentary(), rl.HomeRange(3), rl.RandomWalk()
GROUPER = rl.datasets.florida_keys_stocks()["red_grouper"]
STEEPNESS, REACH, YEARS, BASELINE_DAYS = 0.7, 20, 20, 5
#: The area, what is closed, the names of abundance and effort, and the larvae.
Case = tuple[rl.StudyArea, np.ndarray, str, str, Any]


def habitat(side: int) -> tuple[rl.StudyArea, np.ndarray]:
    """Fish in every cell of a square, and a closure of square reserves."""
    rng = np.random.default_rng(0)
    fish, effort = (np.exp(10 * ndimage.gaussian_filter(rng.standard_normal((side, side)), 3)) for _ in range(2))
    area = rl.StudyArea.from_grid(np.ones((side, side)), {"fish": fish}, layers={"effort": effort})
    return area, (np.indices((side, side)) % 40 < 15).all(axis=0)


def keys() -> Case:
    area = rl.datasets.florida_keys(next(iter(keys_cases().values())))
    return area, area.data["x"].to_numpy() % 50_000 < 10_000, "red_grouper", "effort", REACH


def philippines() -> Case:
    """With a fifth of the reefs closed at random, and even effort."""
    reefs = pd.read_csv(REFERENCE / "philippines" / "PH_reef_polygons_3776.wkt")
    centres = shapely.get_coordinates(shapely.centroid(shapely.from_wkt(reefs["Geom"])))
    area = rl.StudyArea.from_points(
        centres, {"reef": reefs["ReefArea(km-sq)"].to_numpy()}, ids=reefs["ReefID"], crs=4326
    )
    links = REFERENCE / "philippines" / "xyzlist_Acroporamillepora_2011_DJF.csv"
    return area, np.random.default_rng(0).random(area.n_units) < 0.2, "reef", "area", links


def grid() -> Case:
    return *habitat(320), "fish", "effort", REACH


def sites() -> Case:
    """The grid's cells as scattered sites in degrees, which no Fourier transform serves."""
    cells, closed = habitat(320)
    places = np.column_stack([cells.data["x"], cells.data["y"]]) + np.random.default_rng(0).random((cells.n_units, 2))
    fish, effort = ({name: cells.internal.values(name)} for name in ("fish", "effort"))
    return (
        rl.StudyArea.from_points(places / 110, fish, layers=effort, crs=4326),
        closed.ravel(),
        "fish",
        "effort",
        REACH,
    )


def run(case: Any, which: int, with_years: bool) -> tuple[int, float, float | None]:
    warnings.filterwarnings("ignore", "No larva reaches")
    small = habitat(8)[0], GROUPER, np.arange(64) < 9, "fish", "effort"
    rl.simulate(*small, 1, MOVEMENTS[which], steepness=STEEPNESS, larvae=2)  # Imports.
    area, closed, abundance, effort, larvae = case()
    arguments = area, GROUPER, closed, abundance, effort
    options = {"movement": MOVEMENTS[which], "steepness": STEEPNESS, "larvae": larvae}
    result, seconds = timed(rl.equilibrium, *arguments, **options)
    years = timed(rl.simulate, *arguments, YEARS, **options)[1] if with_years else None
    return int(result["recruits"].count()), seconds, years


def plain_seconds(cells: int) -> float:
    """For 20 years, from a few days of the cheapest case: one sex, no movement, and no time to disperse the eggs."""
    eggs, _, selectivity = GROUPER._schedules()[0]
    survival = np.exp(-(0.14 + np.outer(selectivity, np.random.default_rng(0).random(cells))) / 365)
    numbers = np.ones_like(survival)

    def days() -> None:
        for _ in range(BASELINE_DAYS):
            np.multiply(numbers, survival, out=numbers)
            (eggs @ numbers).sum()

    return timed(days)[1] / BASELINE_DAYS * 365 * YEARS


if __name__ == "__main__":
    cases = [(f"Florida Keys, {next(iter(keys_cases()))}", keys, which, True) for which in range(3)]
    if REFERENCE.is_dir():
        cases.append(("Philippines, links", philippines, 0, True))
    cases += [("Grid", grid, 0, True), ("Grid", grid, 2, False), ("Sites in degrees", sites, 0, False)]
    # The plain run takes time in proportion to the cells, and the largest case would not fit in memory.
    plain_per_cell = isolated(plain_seconds, 2000)[0] / 2000
    header("Case", "Units with fish", "Movement", "Equilibrium, s", "20 years, s", "Peak GB", "Plain NumPy, s")
    for name, case, which, with_years in cases:
        (homes, seconds, years), peak = isolated(run, case, which, with_years)
        row(
            name,
            f"{homes:,}",
            type(MOVEMENTS[which]).__name__,
            f"{seconds:.2f}",
            "" if years is None else f"{years:.1f}",
            f"{peak:.2f}",
            f"{plain_per_cell * homes:,.0f}",
        )
