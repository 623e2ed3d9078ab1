"""Sparse integer programmes, with Gurobi and HiGHS behind one interface. Knows nothing of reserves."""

from reservelab.solvers.interrupts import interruptible
from reservelab.solvers.lp import LinearProgram
from reservelab.solvers.mip import solve_mip
from reservelab.solvers.model import Model, Outcome, Rows
from reservelab.solvers.search import Progress, Search

__all__ = ["LinearProgram", "Model", "Outcome", "Progress", "Rows", "Search", "interruptible", "solve_mip"]
