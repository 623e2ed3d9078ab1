"""Shape rules: `speed` against the flow model, `tables` against the paper's results, and `large` areas."""

from __future__ import annotations

import sys
from collections.abc import Callable
from statistics import geometric_mean
from typing import Any
from unittest.mock import patch

import reservelab as rl
from benchmarks.brunel import ROWS, THOUSAND_CELLS, B, C, G, stated
from benchmarks.common import REFERENCE, header, row, timed
from benchmarks.flow_model import FlowModel
from benchmarks.large_problems import europe_trees, washington
from reservelab.selection.strategy.shaped_rounds import ShapedRounds

GAP, SECONDS = 1e-4, 60
# The flow model gets this many times as long as we took. On large areas, the baseline gets as long, or these seconds.
FLOW_FACTOR, LEAST_SECONDS = 10, 5


def outcome(plan: rl.Plan) -> str:
    return f"{plan.seconds:.1f}" if plan.status == "optimal" else f"{plan.seconds:.0f}, gap {100 * plan.gap:.2f} %"


def speed() -> None:
    header("Instance", "Optimum", "Gurobi, s", "HiGHS, s", "Flow model on HiGHS, s", "Ratio", "Paper, s")
    ratios = []
    cases = [case for case in ROWS if case.options == B | C | G and "PU" in case.instance]
    problems = [stated(case.instance, **case.options) for case in cases]
    ours = [[each.solve(solver, GAP, SECONDS, progress=False) for solver in ("gurobi", "highs")] for each in problems]
    for case, problem, (gurobi, highs) in zip(cases, problems, ours, strict=True):
        flow = ratio = ""
        if problem.area.n_units <= 300:
            search, seconds = timed(FlowModel(problem).solve, "highs", GAP, FLOW_FACTOR * highs.seconds)
            ratios.append(seconds / highs.seconds)
            flow, ratio = (
                f"{'' if search.closed else 'over '}{text}" for text in (f"{seconds:.0f}", f"{ratios[-1]:.0f}×")
            )
        row(
            case.instance,
            f"{gurobi.objective:.1f}",
            outcome(gurobi),
            outcome(highs),
            flow,
            ratio,
            case.seconds or "unsolved",
        )
    print(f"\nGeometric mean of the ratios: {geometric_mean(ratios):.0f}×")


def tables() -> None:
    header("Instance", "Rules", "Paper", "Ours", "Difference", "Paper, s", "Ours, s", "Solver")
    for case in ROWS:
        plan = stated(case.instance, **case.options).solve("auto", GAP, SECONDS, progress=False)
        difference = 0 if case.objective is None else round(plan.objective - case.objective, 1)
        published, seconds = case.objective or "no plan", "unsolved" if case.seconds is None else case.seconds
        row(
            case.instance,
            case.label,
            published,
            f"{plan.objective:.1f}",
            difference or "",
            seconds,
            outcome(plan),
            plan.solver,
        )


def real_problems() -> dict[str, tuple[Callable[[], rl.MinSet], float]]:
    """Each with the gap to stop at."""

    def keys(**rules: Any) -> rl.MinSet:
        area = rl.datasets.florida_keys(REFERENCE / "florida_keys")
        return rl.MinSet(area, area.share(0.3), 0.5, **rules)

    def salt_spring(**rules: Any) -> rl.MinSet:
        folder = REFERENCE / "salt_spring"
        area = rl.read_rasters(folder / "salt_pu.tif", folder / "salt_features.tif")
        return rl.MinSet(area, area.share(0.17), **rules)

    return {
        "Keys, connected and gap-free": (lambda: keys(**C | G), 0.03),
        "Keys, patches of 50 km²": (lambda: keys(min_patch_area=50), 0.02),
        "Keys, 3 gap-free pieces": (lambda: keys(max_pieces=3, **G), 0.03),
        "Keys, 5 gap-free pieces": (lambda: keys(max_pieces=5, **G), 0.03),
        "Salt Spring, connected": (lambda: salt_spring(**C), 0.05),
        "Salt Spring, patches of 0.5 km²": (lambda: salt_spring(min_patch_area=0.5), 0.02),
        "Washington, patches of 320 km²": (lambda: washington().replace(min_patch_area=320), 0.06),
        "Europe's trees, patches of 5,000 km²": (lambda: europe_trees(0.05).replace(min_patch_area=5000), 0.02),
        "Brunel's 1,000 cells, connected and gap-free": (lambda: stated(THOUSAND_CELLS, **B | C | G), 0.01),
    }


def large() -> None:
    """The baseline is the same solve with branch-and-cut alone: no moats, and no choice of pieces by their prices."""
    header(
        "Problem",
        "Units",
        "Gap asked for",
        "Objective",
        "Gap",
        "Seconds",
        "Baseline's gap",
        "Its seconds",
        "Ratio of gaps",
    )
    for name, (make, goal) in real_problems().items():
        problem = make()
        plan = problem.solve("highs", goal, SECONDS, progress=False)
        with patch.object(ShapedRounds, "run"):
            baseline = problem.solve("highs", goal, max(plan.seconds, LEAST_SECONDS), progress=False)
        ours, theirs = ((f"{100 * each.gap:.1f} %", f"{each.seconds:.1f}") for each in (plan, baseline))
        about = name, f"{problem.area.n_units:,}", f"{100 * goal:.0f} %", f"{plan.objective:,.1f}"
        row(*about, *ours, *theirs, f"{baseline.gap / max(plan.gap, 1e-4):.1f}×")


if __name__ == "__main__":
    rl.MinSet(island := rl.datasets.island(), island.share(0.3), **C).solve(
        gap=0.5, progress=False
    )  # Compiles the kernels.
    for part in sys.argv[1:] or ["speed", "tables", "large"]:
        {"speed": speed, "tables": tables, "large": large}[part]()
