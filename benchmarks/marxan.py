"""Real Marxan projects, beside the scores that Marxan itself reached on them."""

from __future__ import annotations

import warnings

import reservelab as rl
from benchmarks.common import REFERENCE, header, row
from reservelab.selection import kernels

# Marxan 4.0.6, the best of 10 runs with every SPF at 100, as recorded when the reference data was gathered.
MARXAN = {"fiji_nbsap": 36.87, "prioritizr_example": 102_963_899, "coral_triangle": 44_438_046}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    kernels.load()
    header("Project", "Units", "Features", "Marxan's score", "Ours", "Lower by", "Gap", "Seconds")
    for name, theirs in MARXAN.items():
        problem = rl.read_marxan(REFERENCE / "marxan" / name)
        plan = problem.solve("highs", gap=0.01, time_limit=30, progress=False)
        sizes = f"{problem.area.n_units:,}", len(problem.area.features)
        scores = (f"{score:,.{2 * (score < 1000)}f}" for score in (theirs, plan.objective))
        saved = f"{100 * (1 - plan.objective / theirs):.0f} %"
        row(name, *sizes, *scores, saved, f"{100 * plan.gap:.2f} %", f"{plan.seconds:.1f}")
