"""Large problems on HiGHS against the whole model in the same run: `frontier`, `penalty` and `growth`."""

from __future__ import annotations

import sys

import reservelab as rl
from benchmarks import large_problems
from benchmarks.common import header, isolated, row, timed
from reservelab.models.minset.prepare import prepare
from reservelab.selection.direct import offer, solve_directly
from reservelab.selection.plans.greedy import complete
from reservelab.solvers import Search
from reservelab.solvers.search import relative_gap

GAP, BASELINE_SECONDS = 0.01, 60
COLUMNS = "Seconds", "Gap", "Whole model, s", "Its gap", "Ratio"


def whole_model(problem: rl.MinSet) -> Search:
    """The whole model given to HiGHS, with the greedy plan as a start."""
    with Search("highs", GAP, BASELINE_SECONDS) as search:
        instance = prepare(problem)
        offer(instance, search, complete(instance, instance.required))
        solve_directly(instance, search)
    return search


def against_the_whole_model(problem: rl.MinSet) -> list[str]:
    plan = problem.solve("highs", GAP, progress=False)
    search, seconds = timed(whole_model, problem)
    gap = "no plan" if search.best is None else f"{100 * relative_gap(search.objective, search.bound):.2f} %"
    ratio = f"{'' if search.closed else 'over '}{seconds / plan.seconds:.0f}×"
    return [f"{plan.seconds:.1f}", f"{100 * plan.gap:.2f} %", f"{seconds:.0f}", gap, ratio]


def frontier() -> None:
    traced = rl.pareto_frontier(large_problems.hawaii(), 20, GAP, solver="highs", progress=False)
    print(f"\n{traced}\nSecond worst gap: {100 * traced.table['gap'].nlargest(2).iloc[-1]:.2f} %")
    header("Hawaii, share asked", *COLUMNS)
    for share in (0.1, 0.2, 0.3):
        row(share, *against_the_whole_model(large_problems.hawaii(share)))


def penalty() -> None:
    header("Problem", "Units", *COLUMNS)
    for make in (large_problems.salt_spring, large_problems.coral_triangle):
        problem = make()
        row(make.__name__, f"{problem.area.n_units:,}", *against_the_whole_model(problem))


def solve_seascape(side: int) -> tuple[float, float]:
    warm_up()
    plan = large_problems.seascape(side).solve("highs", GAP, progress=False)
    return plan.seconds, plan.gap


def growth() -> None:
    header("Cells", "Seconds", "Gap", "Peak GB", "Seconds for each 10,000 cells")
    for side in (100, 316, 1000):
        (seconds, gap), peak = isolated(solve_seascape, side)
        row(f"{side**2:,}", f"{seconds:.1f}", f"{100 * gap:.2f} %", f"{peak:.2f}", f"{seconds / side**2 * 1e4:.2f}")


def warm_up() -> None:
    """Loads the compiled kernels."""
    large_problems.seascape(50).solve("highs", 0.5, progress=False)


if __name__ == "__main__":
    warm_up()
    for part in sys.argv[1:] or ["frontier", "penalty", "growth"]:
        {"frontier": frontier, "penalty": penalty, "growth": growth}[part]()
