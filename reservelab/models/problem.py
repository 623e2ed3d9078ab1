"""What every problem has: `replace` and `solve`."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

from reservelab.errors import unknown_name, warn
from reservelab.internals import Internals
from reservelab.models.plan import Plan
from reservelab.solvers import Progress, Search, Watch

Result = TypeVar("Result", bound=Plan)


class ProblemInternals(Internals):
    #: What the objective counts, with its unit.
    measure: str
    #: As `solve`, with a limit on counted work as its first argument.
    solve_within: Callable[..., Plan]


@dataclass(frozen=True, eq=False)
class Problem(ABC, Generic[Result]):
    @property
    def internal(self) -> ProblemInternals:
        return ProblemInternals(self)

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        names = [field.name for field in dataclasses.fields(self)]
        for name in changes.keys() - names:
            raise unknown_name("argument", name, names)
        return dataclasses.replace(self, **changes)

    def solve(
        self,
        solver: str = "auto",
        gap: float = 0.001,
        time_limit: float | None = 300,
        *,
        progress: bool | Callable[[Progress], None] = True,
        threads: int | None = None,
    ) -> Result:
        """Find a plan proved within `gap` of the best possible, or the best one in `time_limit` seconds.

        `solver="auto"` uses Gurobi where it is licensed for the model and HiGHS otherwise. Ctrl-C returns the best
        plan so far. `progress` is False for silence, or a function that is given the `seconds`, `objective`, `bound`
        and `gap` a few times a second. `threads` limits the cores used; see docs/solvers.md.
        """
        for message in self._without_effect():
            warn(message)
        return self._solve_within(math.inf, solver, gap, time_limit, progress, threads)

    def _without_effect(self) -> list[str]:
        """A warning for each argument that was given, but that the others leave nothing to do."""
        return []

    def _solve_within(
        self,
        ticks: float,
        solver: str,
        gap: float,
        time_limit: float | None,
        progress: Watch,
        threads: int | None = None,
    ) -> Result:
        """As `solve`, but it also ends after so much counted work, at the same point on every machine."""
        with Search(solver, gap, time_limit, progress, threads) as search:
            search.work_limit = ticks
            return self._solve(search)

    @property
    @abstractmethod
    def _measure(self) -> str:
        """What the objective counts, with its unit."""

    @abstractmethod
    def _solve(self, search: Search) -> Result: ...

    def _set(self, **checked: Any) -> None:
        """Store checked arguments during construction."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)
