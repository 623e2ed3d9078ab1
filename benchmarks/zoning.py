"""Zonings beside the whole model on HiGHS, and beside the plans of Marxan with Zones."""

from __future__ import annotations

import warnings

import reservelab as rl
from benchmarks.common import REFERENCE, header, isolated, row, timed
from benchmarks.large_problems import ranges
from reservelab.models.zoning.prepare import prepare
from reservelab.selection import kernels
from reservelab.selection.zones.strategy import _solve_whole
from reservelab.solvers import Search

BASELINE_SECONDS = 15


def example() -> rl.Zoning:
    return rl.read_marxan(REFERENCE / "zones" / "example")


def rottnest() -> rl.Zoning:
    return rl.read_marxan(REFERENCE / "marxan" / "rottnest_zones", boundary_penalty=1)


def generated(n_units: int = 100_000, n_features: int = 50) -> rl.Zoning:
    """Four zones, in which no-take and fishing are dear to set side by side."""
    area = ranges(n_units, n_features, 0).area
    zones = [
        rl.Zone("open", 0, 0, area.share(0.3)),
        rl.Zone("managed", {"cost": 0.2}, 0.25),
        rl.Zone("partial", {"cost": 0.55}, 0.6),
        rl.Zone("no-take", targets=area.share(0.1)),
    ]
    steps = [[0, 0.05, 0.1, 1], [0.05, 0, 0.05, 0.3], [0.1, 0.05, 0, 0.05], [1, 0.3, 0.05, 0]]
    return rl.Zoning(area, zones, area.share(0.3), steps)


CASES = {
    "MarZone's example": (example, 0, 60, "example_v2.csv"),
    "Rottnest, with its boundary": (rottnest, 0.005, 30, "rottnest_v2.csv"),
    "Generated ranges": (generated, 0.03, 120, None),
}


def ours(name: str) -> list[str]:
    make, gap, seconds, solution = CASES[name]
    kernels.load()
    problem = make()
    plan = problem.solve("highs", gap, seconds, progress=False)
    rival = ""
    if solution is not None:
        theirs = rl.read_solution(REFERENCE / "zones" / "solutions" / solution, problem).objective
        rival = f"{theirs:,.1f}, beaten in {plan.history.query('objective < @theirs')['seconds'].min():.1f} s"
    size = f"{problem.area.n_units:,} × {len(problem.area.features)} × {len(problem.zones)}"
    return [size, rival, f"{plan.objective:,.1f}", f"{100 * plan.gap:.2f} %", f"{plan.seconds:.1f}"]


def whole_model(name: str) -> Search:
    make, gap, _, _ = CASES[name]
    zones = prepare(make())[0]
    with Search("highs", gap, BASELINE_SECONDS) as search:
        search.sunk = zones.sunk
        _solve_whole(zones, search, None)
    return search


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    columns = "Units × features × zones", "MarZone 2's best of 10", "Objective", "Gap", "Seconds", "Peak GB"
    header("Problem", *columns, "Whole model, s", "Its gap", "Ratio")
    for name in CASES:
        cells, peak = isolated(ours, name)
        search, seconds = timed(whole_model, name)
        gap = "no plan" if search.best is None else f"{100 * search.now().gap:.1f} %"
        ratio = f"{'' if search.closed else 'over '}{seconds / max(float(cells[-1]), 0.1):.1f}×"
        row(name, *cells, f"{peak:.1f}", f"{seconds:.1f}", gap, ratio)
