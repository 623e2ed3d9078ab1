"""SPR and 20-year runs, against a plain NumPy run of all cohorts."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

import reservelab as rl
from benchmarks.common import header, isolated, keys_cases, row, timed
from reservelab.fishery.experiments import MOVEMENTS

YEARS, BASELINE_DAYS = 20, 3
GROUPER = rl.datasets.florida_keys_stocks()["red_grouper"]


def habitat(rows: int, columns: int) -> tuple[rl.StudyArea, np.ndarray]:
    """Fish in every cell, which is the hardest case, and a closure of square reserves."""
    rng = np.random.default_rng(0)
    fish, effort = (np.exp(10 * ndimage.gaussian_filter(rng.standard_normal((rows, columns)), 3)) for _ in range(2))
    area = rl.StudyArea.from_grid(np.ones((rows, columns)), {"fish": fish}, layers={"effort": effort})
    return area, (np.indices((rows, columns)) % 40 < 15).all(axis=0)


def run(rows: int, columns: int, which: int) -> tuple[float, float]:
    rl.simulate(habitat(5, 5)[0], GROUPER, np.zeros(25), "fish", "effort", 1, MOVEMENTS[which])  # Imports.
    area, closed = habitat(rows, columns)
    arguments = area, GROUPER, closed, "fish", "effort"
    return timed(rl.spr, *arguments, MOVEMENTS[which])[1], timed(rl.simulate, *arguments, YEARS, MOVEMENTS[which])[1]


def plain_seconds(cells: int) -> float:
    """From a few days of the cheapest case: one sex, no movement, a survival table made once, no copying to age."""
    eggs, _, selectivity = GROUPER._schedules()[0]
    survival = np.exp(-(0.14 + np.outer(selectivity, np.random.default_rng(0).random(cells))) / 365)
    numbers = np.ones_like(survival)

    def days() -> None:
        for _ in range(BASELINE_DAYS):
            np.multiply(numbers, survival, out=numbers)
            (eggs @ numbers).sum()

    return timed(days)[1] / BASELINE_DAYS * 365 * YEARS


if __name__ == "__main__":
    baseline, _ = isolated(plain_seconds, 11_200)
    header("Cells", "Movement", "Equilibrium, s", "20 years, s", "Peak GB", "Plain NumPy, s", "Ratio")
    for rows, columns in ((100, 112), (320, 350)):
        for which, movement in enumerate(MOVEMENTS):
            (equilibrium, years), peak = isolated(run, rows, columns, which)
            against = (f"{baseline:.0f}", f"{baseline / years:.0f}×") if rows == 100 else ("", "")
            row(
                f"{rows * columns:,}",
                type(movement).__name__,
                f"{equilibrium:.2f}",
                f"{years:.1f}",
                f"{peak:.2f}",
                *against,
            )
    header("Florida Keys", "Runs", "Seconds, with building the plans")
    for name, source in keys_cases().items():
        area, stocks = rl.datasets.florida_keys(source), rl.datasets.florida_keys_stocks()
        results = [
            timed(each, area, stocks, "effort", progress=False) for each in (rl.size_experiment, rl.number_experiment)
        ]
        row(name, sum(result["spr"].size for result, _ in results), f"{sum(seconds for _, seconds in results):.0f}")
