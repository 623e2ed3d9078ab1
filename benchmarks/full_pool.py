"""Goal programming on the whole pool, against the paper's shortcut and the paper's branching rule."""

from __future__ import annotations

import math
from pathlib import Path

import pandas as pd

import reservelab as rl
from benchmarks.common import header, isolated, keys_cases, row
from benchmarks.ryan_foster import ryan_foster
from reservelab.models.goals.engine.branch_and_price import branch_and_price
from reservelab.models.goals.engine.direct import solve_directly
from reservelab.models.goals.engine.instance import Instance
from reservelab.solvers import Search

SECONDS, MOMENTS, GAP = 60, (2, 10, 30, 60), 0.001
PAPERS_POOL = 2400


def stated(pool: rl.Candidates) -> rl.GoalProgram:
    return rl.GoalProgram(pool, 5, rl.datasets.florida_keys_goals(), reserve_in_every_region=True)


def papers_pool(area: rl.StudyArea) -> tuple[rl.Candidates, float]:
    """2,400 candidates of 2.5 to 3.5 %, spread evenly over the regions. The range widens until each has its part."""
    for slack in (0.005, 0.0075, 0.01, 0.0125, 0.015, 0.02):
        pool = rl.generate_candidates(area, (0.03 - slack, 0.03 + slack))
        region = pd.Series(pool._regions())
        if region.nunique() == len(area.regions) and region.value_counts().min() >= PAPERS_POOL // len(area.regions):
            break
    return pool[region.groupby(region).sample(PAPERS_POOL // len(area.regions), random_state=0).index], slack


def run(source: Path | None, method: str) -> tuple[str, pd.DataFrame]:
    area = rl.datasets.florida_keys(source)
    if method == "paper":
        pool, slack = papers_pool(area)
        label = f"Paper's way, {3 - 100 * slack:g} to {3 + 100 * slack:g} %, HiGHS"
    else:
        pool, label = rl.generate_candidates(area, (0.01, 0.05), 2.1), f"Whole pool, {method}"
    if method in ("highs", "gurobi"):
        return label, stated(pool).solve(method, GAP, SECONDS, progress=False).history
    with Search("highs", GAP, SECONDS) as search:
        instance = Instance.of(stated(pool), search)
        if method == "paper":
            solve_directly(instance, search)
        else:
            branch_and_price(instance, search, branch=ryan_foster)
    return label, pd.DataFrame([*search.history, search.now()])


def state_at(history: pd.DataFrame, seconds: float) -> str:
    past = history[history["seconds"] <= seconds + 0.5]
    if past.empty or math.isinf(past["objective"].iloc[-1]):
        return "no plan"
    return f"{past['objective'].iloc[-1]:.4f} / {past['bound'].iloc[-1]:.4f}"


if __name__ == "__main__":
    moments = [f"At {seconds} s" for seconds in MOMENTS]
    header("Florida Keys", "Method", *moments, "Ends, s", "Matches the paper's way, s", "Ratio", "Peak GB")
    for name, source in keys_cases().items():
        for method in ("paper", "highs", "gurobi", "Ryan-Foster"):
            (label, history), peak = isolated(run, source, method)
            if method == "paper":
                goal = history["objective"].iloc[-1]
            matched = history["seconds"][history["objective"] <= goal].min()
            if method == "paper":
                baseline = matched
            states = [state_at(history, seconds) for seconds in MOMENTS]
            ended = f"{history['seconds'].iloc[-1]:.0f}"
            row(name, label, *states, ended, f"{matched:.1f}", f"{baseline / matched:.1f}×", f"{peak:.2f}")
