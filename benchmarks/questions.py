"""The everyday questions: `budgets`, `links` and `importance`, each beside the plain way on HiGHS."""

from __future__ import annotations

import sys

import numpy as np
from scipy import sparse

import reservelab as rl
from benchmarks.common import header, row, timed
from benchmarks.large_problems import europe_trees, ranges, washington
from reservelab.models.covering.prepare import prepare
from reservelab.models.covering.problem import SelectionProblem
from reservelab.selection import kernels
from reservelab.selection.direct import offer, solve_directly
from reservelab.solvers import Search

GAP, SECONDS, BASELINE_SECONDS = 0.01, 60, 15
# The baseline for replacement cost solves afresh for so many units, and its time is scaled up to all.
SAMPLE = 5


def budget_problems() -> dict[str, rl.MinShortfall]:
    """Budgets of about 40 % and 70 % of what the targets would cost."""
    birds, trees = washington(), europe_trees()
    for_birds = rl.MinShortfall(birds.area, birds.targets, 5000)
    for_trees = rl.MinShortfall(trees.area, trees.targets, max_area_share=0.14)
    return {
        "Washington": for_birds,
        "Washington, penalty 0.0002": for_birds.replace(boundary_penalty=0.0002),
        "Washington, the largest shortfall": rl.MinShortfall(
            birds.area, birds.area.share(0.3), measure="max", max_area_share=0.2
        ),
        "Europe's trees": for_trees,
        "Europe's trees, penalty 0.00003": for_trees.replace(boundary_penalty=0.00003),
    }


def drifting(side: int, per_unit: int) -> sparse.coo_array:
    """Links that a current carries about six cells east, with a spread of five. Each unit's add up to about 1."""
    rng = np.random.default_rng(0)
    down, across = (steps.ravel() for steps in np.mgrid[-15:16, -9:22])
    density = np.exp(-(down**2 + (across - 6) ** 2) / 50)
    picks = np.argpartition(rng.exponential(size=(side * side, len(density))) / density, per_unit)[:, :per_unit].ravel()
    source = np.arange(side * side).repeat(per_unit)
    rows, columns = source // side + down[picks], source % side + across[picks]
    lands = (rows >= 0) & (rows < side) & (columns >= 0) & (columns < side)
    values = rng.exponential(1 / per_unit, lands.sum())
    return sparse.coo_array((values, (source[lands], (rows * side + columns)[lands])), (side * side,) * 2)


def link_problems() -> dict[str, rl.MinSet]:
    base = ranges(20_000, 30, 0)
    links = drifting(141, 55)
    return {
        f"{links.nnz:,} links, {kind}": base.replace(connectivity=rl.Connectivity(links, 0.3, kind))
        for kind in ("reward", "outflow")
    }


def whole_model(problem: SelectionProblem) -> Search:
    instance = prepare(problem)
    with Search("highs", GAP, BASELINE_SECONDS) as search:
        search.sunk = instance.sunk
        search.start_from(instance.sunk)
        offer(instance, search, instance.required)
        solve_directly(instance, search)
    return search


def compare(problems: dict) -> None:
    header("Problem", "Units", "Objective", "Seconds", "Gap", "Whole model, s", "Its gap", "Ratio")
    for name, problem in problems.items():
        plan, seconds = timed(problem.solve, "highs", GAP, SECONDS, progress=False)
        search, baseline = timed(whole_model, problem)
        its_gap = "no plan" if search.best is None else f"{100 * search.now().gap:.1f} %"
        ratio = f"{'' if search.closed else 'over '}{baseline / seconds:.1f}×"
        ours = f"{plan.objective:.4g}", f"{seconds:.1f}", f"{100 * plan.gap:.2f} %"
        row(name, f"{problem.area.n_units:,}", *ours, f"{baseline:.0f}", its_gap, ratio)


def importance() -> None:
    header("Plan", "Its units", "Seconds", "Proved exact", "A solve for each, s", "Ratio")
    plan = washington().solve("highs", GAP, progress=False)
    scores, seconds = timed(rl.importance, plan, solver="highs", progress=False)
    chosen = plan.selected.to_numpy()

    def solve_without(unit: int) -> None:
        is_it = np.arange(len(chosen)) == unit
        area = plan.area.replace(locked_in=chosen & ~is_it, locked_out=is_it)
        whole_model(plan.problem.replace(area=area))

    sample = np.random.default_rng(0).choice(np.flatnonzero(chosen & np.isfinite(scores)), SAMPLE, replace=False)
    baseline = np.mean([timed(solve_without, unit)[1] for unit in sample]) * chosen.sum()
    exact = int((scores == scores["at_least"])[chosen].sum())
    row(
        "Washington",
        f"{chosen.sum():,}",
        f"{seconds:.1f}",
        f"{exact:,}",
        f"{baseline:,.0f}",
        f"{baseline / seconds:.0f}×",
    )


if __name__ == "__main__":
    kernels.load()
    for part in sys.argv[1:] or ["budgets", "links", "importance"]:
        importance() if part == "importance" else compare({"budgets": budget_problems, "links": link_problems}[part]())
