"""The gap after 30 s under a strong boundary penalty, beside the same solve without spreading rows and blocks."""

from __future__ import annotations

from functools import partial
from unittest.mock import patch

from benchmarks.common import header, row
from benchmarks.large_problems import marxan_project, ranges, washington
from reservelab.selection import kernels
from reservelab.selection.strategy import plain_rounds

SECONDS, GAP = 30, 1e-3
PROBLEMS = {
    "Marxan Connect's features, its own penalty": partial(marxan_project, "connect_features"),
    "The same, penalty 8/3": partial(marxan_project, "connect_features", 8 / 3),
    "prioritizr's example, penalty 140": partial(marxan_project, "prioritizr_example", 140),
    "30 simulated ranges, penalty 2": partial(ranges, 1000, 30, 2),
    "30 ranges on more cells": partial(ranges, 10_000, 30, 2),
    "300 ranges": partial(ranges, 10_000, 300, 2),
    "Washington, penalty 1.5": partial(washington, 1.5),
    "Washington, penalty 6": partial(washington, 6),
}

if __name__ == "__main__":
    kernels.load()
    header("Problem", "Units", "Objective", "Gap", "Baseline's objective", "Its gap", "Ratio of gaps")
    for name, make in PROBLEMS.items():
        problem = make()
        plan = problem.solve("highs", GAP, SECONDS, progress=False)
        with patch.object(plain_rounds, "may_pay", return_value=False):
            baseline = problem.solve("highs", GAP, SECONDS, progress=False)
        ours, theirs = ((f"{each.objective:,.5g}", f"{100 * each.gap:.2f} %") for each in (plan, baseline))
        row(name, f"{problem.area.n_units:,}", *ours, *theirs, f"{baseline.gap / plan.gap:.1f}×")
