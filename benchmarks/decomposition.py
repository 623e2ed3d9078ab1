"""Large problems on HiGHS against the whole model in the same run: `frontier`, `planners` and `growth`."""

from __future__ import annotations

import sys
from functools import partial

import reservelab as rl
from benchmarks import large_problems
from benchmarks.common import header, isolated, row, timed
from reservelab.models.covering.prepare import prepare
from reservelab.selection import kernels
from reservelab.selection.direct import offer, solve_directly
from reservelab.selection.plans.greedy import complete
from reservelab.solvers import Search
from reservelab.solvers.search import relative_gap

GAP, BASELINE_SECONDS = 0.01, 30
COLUMNS = "Seconds", "Gap", "Whole model, s", "Its gap", "Ratio"


def whole_model(problem: rl.MinSet, seconds: float = BASELINE_SECONDS) -> Search:
    """The whole model given to HiGHS, with the greedy plan as a start."""
    with Search("highs", GAP, seconds) as search:
        instance = prepare(problem)
        offer(instance, search, complete(instance, instance.required))
        solve_directly(instance, search)
    return search


def against_the_whole_model(problem: rl.MinSet) -> list[str]:
    plan = problem.solve("highs", GAP, BASELINE_SECONDS, progress=False)
    search, seconds = timed(whole_model, problem)
    gap = "no plan" if search.best is None else f"{100 * relative_gap(search.objective, search.bound):.2f} %"
    ratio = f"{'' if search.closed else 'over '}{seconds / plan.seconds:.0f}×"
    if plan.status != "optimal":
        ratio = "none"
    return [f"{plan.seconds:.1f}", f"{100 * plan.gap:.2f} %", f"{seconds:.0f}", gap, ratio]


def frontier() -> None:
    traced = rl.pareto_frontier(large_problems.hawaii(), 20, GAP, solver="highs", progress=False)
    print(f"\n{traced}\nSecond worst gap: {100 * traced.table['gap'].nlargest(2).iloc[-1]:.2f} %")
    header("Hawaii, share asked", *COLUMNS)
    for share in (0.1, 0.2, 0.3):
        row(share, *against_the_whole_model(large_problems.hawaii(share)))


PLANNERS = {
    "Salt Spring, penalty 1": large_problems.salt_spring,
    "Coral Triangle, penalty 1": large_problems.coral_triangle,
    "Washington": large_problems.washington,
    "Washington, penalty 0.4066": partial(large_problems.washington, 0.4066),
    "European trees": large_problems.europe_trees,
    "European trees, penalty 0.05": partial(large_problems.europe_trees, 0.05),
    "Marxan Connect's features": large_problems.connect_features,
}
# Cells, ranges, penalty, and the widest range as a share of the side.
GROWTH = (100_000, 300, 0, 0.5), (100_000, 300, 0.3, 0.5), (500_000, 72, 0.3, 0.5), (1_000_000, 1000, 0.3, 0.1)


def planners() -> None:
    header("Problem", "Units", "Features", *COLUMNS)
    for name, make in PLANNERS.items():
        problem = make()
        row(name, f"{problem.area.n_units:,}", len(problem.targets), *against_the_whole_model(problem))


def solve_ranges(n_units: int, n_features: int, penalty: float, widest: float) -> tuple[float, float, float]:
    warm_up()
    plan = large_problems.ranges(n_units, n_features, penalty, widest=widest).solve("highs", GAP, progress=False)
    first_bound = plan.history.query("bound > 0")["seconds"].iloc[0]
    return first_bound, plan.seconds, plan.gap


def growth() -> None:
    header("Cells", "Ranges", "Penalty", "First bound, s", "Seconds", "Gap", "Peak GB")
    for n_units, n_features, penalty, widest in GROWTH:
        (first_bound, seconds, gap), peak = isolated(solve_ranges, n_units, n_features, penalty, widest)
        figures = f"{first_bound:.1f}", f"{seconds:.1f}", f"{100 * gap:.2f} %", f"{peak:.2f}"
        row(f"{n_units:,}", f"{n_features:,}", penalty, *figures)


def warm_up() -> None:
    """Loads the compiled kernels."""
    kernels.load()


if __name__ == "__main__":
    warm_up()
    for part in sys.argv[1:] or ["growth", "frontier", "planners"]:  # A child inherits its parent's peak memory.
        {"frontier": frontier, "planners": planners, "growth": growth}[part]()
