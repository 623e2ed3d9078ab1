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
        """Make a copy of the problem with some arguments changed. The problem itself stays as it is.

        Parameters
        ----------
        **changes
            New values for any arguments of the problem's constructor, as in `boundary_penalty=2`.

        Returns
        -------
        problem
            A problem of the same kind, checked as a new one would be.

        See Also
        --------
        StudyArea.replace : Changes the costs and locks, which belong to the area.
        """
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
        """Find a plan that is proved within `gap` of the best possible, or the best one found in `time_limit`.

        By default the gap is 0.1 % and the limit is five minutes. Ctrl-C, or a notebook's stop button, returns the best
        plan so far.

        Parameters
        ----------
        $solve_options

        Returns
        -------
        Plan
            The best plan found. Its `status` says why the solve ended, and its `gap` how much better a plan could be.

        Raises
        ------
        InfeasibleError
            If no plan can keep all the targets, rules and locks.
        NoPlanError
            If the solve ended before it found any plan.
        SolverError
            If the solver that was asked for cannot run.

        See Also
        --------
        Plan : What you can do with the result.
        evaluate : Measures a reserve that you already have.

        Examples
        --------
        >>> area = rl.StudyArea.from_grid(np.array([[1, 2, 3], [6, 5, 4]]), {"reef": np.ones((2, 3))})
        >>> plan = rl.MinSet(area, {"reef": 3}).solve(gap=0.01, time_limit=60, progress=False)
        >>> plan.status, plan.cost
        ('optimal', 6.0)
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
