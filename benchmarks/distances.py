"""The two distance models on HiGHS, against their papers' formulations in the same run."""

from __future__ import annotations

from collections.abc import Callable
from statistics import geometric_mean
from typing import Any

import reservelab as rl
from benchmarks.common import header, row, timed
from benchmarks.distance_models import plain_compact, plain_proximity, random_grid, reef_fish_2012

BASELINE_SECONDS = 30


def compare(problems: dict[str, tuple[Any, float]], plain: Callable[..., Any]) -> None:
    header("Problem", "Seconds", "Gap", "Paper's formulation, s", "Ratio")
    ratios = []
    for name, (problem, gap) in problems.items():
        plan = problem.solve("highs", gap, 120, progress=False)
        search, seconds = timed(plain, problem, "highs", gap, BASELINE_SECONDS)
        over = "" if search.closed else "over "
        ratios.append(seconds / plan.seconds)
        row(name, f"{plan.seconds:.2f}", f"{100 * plan.gap:.2f} %", f"{over}{seconds:.2f}", f"{over}{ratios[-1]:.0f}×")
    print(f"\nGeometric mean of the ratios: {geometric_mean(ratios):.0f}×")


if __name__ == "__main__":
    ponds = rl.datasets.ponds()
    cases = {"Ponds": (ponds, dict.fromkeys(ponds.features, 1), 0.001), "Reef fish, 2012": (*reef_fish_2012(), 0.01)}
    proximity = {}
    for name, (area, targets, gap) in cases.items():
        close, fewest = rl.MinDistance(area, targets), rl.MinSet(area, targets).solve("highs", progress=False)
        variants = {"B": close, "C": close.replace(measure="max"), "D": close.replace(max_units=int(fewest.cost))}
        proximity |= {f"{name}, {letter}": (problem, gap) for letter, problem in variants.items()}
    compare(proximity, plain_proximity)
    compare(
        {f"1,600 cells, n = {n}": (random_grid(40, n, cells=80, max_distance=10), 0.001) for n in (1, 2, 3)},
        plain_compact,
    )
