"""Sparse integer programmes, with Gurobi and HiGHS behind one interface.

`Search` holds the state of one solve. `solve_mip` and `LinearProgram` run a model on whichever solver it has.
It may use only `errors` and `text`, and knows nothing of reserves.
"""

from reservelab.solvers.interrupts import interruptible
from reservelab.solvers.licence import one_licence
from reservelab.solvers.lp import LinearProgram
from reservelab.solvers.mip import solve_mip
from reservelab.solvers.model import Model, Outcome, Rows, anything_but, parts_of_the_rest
from reservelab.solvers.overdue import is_overdue, wait_for
from reservelab.solvers.progress import Progress, Snapshot, Watch
from reservelab.solvers.search import Search

__all__ = [
    "LinearProgram",
    "Model",
    "Outcome",
    "Progress",
    "Rows",
    "Search",
    "Snapshot",
    "Watch",
    "anything_but",
    "interruptible",
    "is_overdue",
    "one_licence",
    "parts_of_the_rest",
    "solve_mip",
    "wait_for",
]
