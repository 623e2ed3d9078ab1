"""The options that every call which solves takes, and passes on as one object."""

from __future__ import annotations

from dataclasses import dataclass, replace

from reservelab.hints import SolverName
from reservelab.solvers import Search, Watch


@dataclass(frozen=True)
class SolveOptions:
    """`Problem.solve` explains them, and has a parameter of each name. They are checked at once."""

    solver: SolverName
    gap: float
    time_limit: float | None
    progress: Watch
    threads: int | None = None
    patience: float | None = None

    def __post_init__(self) -> None:
        self.search()

    def search(self) -> Search:
        """A new search, whose clock starts now."""
        return Search(self.solver, self.gap, self.time_limit, self.progress, self.threads, self.patience)

    def reporting_to(self, progress: Watch) -> SolveOptions:
        return replace(self, progress=progress)
