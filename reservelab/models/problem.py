"""What every problem has: `replace` and `solve`."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

from reservelab.errors import warn
from reservelab.hints import SolverName
from reservelab.internals import Internals
from reservelab.keywords import checks_keywords, wrong_keyword
from reservelab.models.options import SolveOptions
from reservelab.models.plan import Plan
from reservelab.solvers import Search, Watch

Result = TypeVar("Result", bound=Plan)


class ProblemInternals(Internals):
    #: What the objective counts, with its unit.
    measure: str
    #: As `solve`, with a limit on counted work as its first argument.
    solve_within: Callable[..., Plan]
    #: The same, with the options as one object and then the limit.
    solve_with: Callable[[SolveOptions, float], Plan]


@dataclass(frozen=True, eq=False)
class Problem(ABC, Generic[Result]):
    @property
    def internal(self) -> ProblemInternals:
        return ProblemInternals(self)

    def replace(self, **changes: object) -> Self:
        """A copy with some arguments changed."""
        names = [field.name for field in dataclasses.fields(self)]
        for name in changes.keys() - names:
            raise wrong_keyword(f"{type(self).__name__}.replace", name, names, is_problem=True)
        return dataclasses.replace(self, **changes)

    @checks_keywords
    def solve(
        self,
        solver: SolverName = "auto",
        gap: float = 0.001,
        time_limit: float | None = 300,
        *,
        progress: Watch = True,
        threads: int | None = None,
        patience: float | None = None,
    ) -> Result:
        """Find a plan proved within `gap` of the best possible, or the best one in `time_limit` seconds.

        `solver="auto"` uses Gurobi where it is licensed for the model and HiGHS otherwise. Ctrl-C returns the best
        plan so far. `progress` is False for silence, or a function that is given a `Progress` a few times a
        second. `threads` limits the cores used. With `patience`, the solve also ends, as "stalled", once so many
        seconds' worth of counted work has brought no real gain in plan or gap. See docs/solvers.md.
        """
        for message in self._without_effect():
            warn(message)
        return self._solve_with(SolveOptions(solver, gap, time_limit, progress, threads, patience))

    def _without_effect(self) -> list[str]:
        """A warning for each argument that was given, but that the others leave nothing to do."""
        return []

    def _solve_within(self, ticks: float, *options: Any, **named: Any) -> Result:
        return self._solve_with(SolveOptions(*options, **named), ticks)

    def _solve_with(self, options: SolveOptions, ticks: float = math.inf) -> Result:
        """As `solve`, but it also ends after so much counted work, at the same point on every machine."""
        with options.search() as search:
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
