"""Shape rules: `speed` against the flow model, `tables` against the paper's results, and `large` areas."""

from __future__ import annotations

import sys
from statistics import geometric_mean

import reservelab as rl
from benchmarks.brunel import ROWS, THOUSAND_CELLS, B, C, G, stated
from benchmarks.common import REFERENCE, header, row, timed
from benchmarks.flow_model import FlowModel

GAP, SECONDS, FLOW_SECONDS = 1e-4, 60, 100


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
            search, seconds = timed(FlowModel(problem).solve, "highs", GAP, FLOW_SECONDS)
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


def large() -> None:
    header("Area", "Cells", "First plan, s", "Objective", "Bound", "Gap", "Seconds")
    keys = rl.datasets.florida_keys(REFERENCE / "florida_keys")
    for name, problem in {
        THOUSAND_CELLS: stated(THOUSAND_CELLS, **B | C | G),
        "Florida Keys, 30 % targets, penalty 0.5": rl.MinSet(keys, keys.share(0.3), 0.5, **C | G),
    }.items():
        plan = problem.solve("highs", 0.01, SECONDS, progress=False)
        first = plan.history.query("objective < inf")["seconds"].min()
        proof = f"{plan.objective:.1f}", f"{plan.bound:.1f}", f"{100 * plan.gap:.2f} %"
        row(name, f"{problem.area.n_units:,}", f"{first:.2f}", *proof, f"{plan.seconds:.1f}")


if __name__ == "__main__":
    rl.MinSet(island := rl.datasets.island(), island.share(0.3), **C).solve(
        gap=0.5, progress=False
    )  # Compiles the kernels.
    for part in sys.argv[1:] or ["speed", "tables", "large"]:
        {"speed": speed, "tables": tables, "large": large}[part]()
