"""Each notebook from top to bottom on one core, with no Gurobi licence."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

from benchmarks.common import ROOT, header, row, timed
from tests.support.notebook_runner import run_notebook

if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    header("Notebook", "Seconds", "Peak GB")
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        with tempfile.TemporaryDirectory() as folder:
            (_, peak), seconds = timed(run_notebook, path, Path(folder))
        row(path.stem, f"{seconds:.0f}", f"{peak / 1e9:.2f}")
