"""The goal programme as a user states it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_count
from reservelab.hints import SolverName
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models.goals import conflicts, studies
from reservelab.models.goals.candidates import Candidates
from reservelab.models.goals.engine.branch_and_price import branch_and_price
from reservelab.models.goals.engine.direct import solve_directly, suits_a_solver
from reservelab.models.goals.engine.instance import Instance
from reservelab.models.goals.goal import Goal, labels
from reservelab.models.goals.plan import GoalPlan
from reservelab.models.options import SolveOptions
from reservelab.models.problem import Problem
from reservelab.models.sweep import Executor
from reservelab.solvers import Search, Snapshot, Watch

# A pool this large takes seconds to index, so a first plan comes from a few nodes on a small part of it.
LARGE_POOL, FIRST_NODES = 300_000, 10
# On a pool this small, a search that is still open after some nodes is left to the solver's own cuts and branching.
SMALL_POOL, NODES_BEFORE_DIRECT = 3000, 200


@constructor_checks_keywords
@dataclass(frozen=True, eq=False)
class GoalProgram(Problem[GoalPlan]):
    """Choose `n_reserves` candidates that come closest to the goals (Meester et al. 2004, section 4).

    Use it for a few separate reserves with straight sides, when aims compete and none has to be met exactly. With
    `x[m]` 1 for a chosen candidate and `held[g, m]` what it holds of goal `g`, minimise::

        sum((over[g] * excess[g] + under[g] * shortfall[g]) / target[g])

    subject to `sum(held[g, m] * x[m]) - excess[g] + shortfall[g] = target[g]` and `sum(x[m]) = n_reserves`. No two
    reserves overlap or touch, even at a corner, and every locked-in cell lies in one.

    Parameters
    ----------
    candidates : Candidates
        The pool to choose from, as `generate_candidates` makes it.
    n_reserves : int
        The exact number of reserves.
    goals : list of Goal
        What the reserves should add up to.
    reserve_in_every_region : bool
        If True, each region has a reserve that lies in it more than in any other.

    See Also
    --------
    Goal : One target and its penalties.
    GoalPlan : What `solve` returns.

    Examples
    --------
    >>> area = rl.StudyArea.from_grid(np.ones((2, 5)), {"reef": np.ones((2, 5))})
    >>> pool = rl.generate_candidates(area, share_range=(0.2, 0.4), max_q=3, progress=False)
    >>> plan = rl.GoalProgram(pool, 2, [rl.Goal("reef", share=0.8)]).solve(progress=False)
    >>> plan.reserves["reef (%)"].tolist()
    [40.0, 40.0]
    """

    candidates: Candidates
    n_reserves: int
    goals: Sequence[Goal]
    _: KW_ONLY
    reserve_in_every_region: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.candidates, Candidates):
            raise InputError("candidates must come from rl.generate_candidates(area).")
        goals = tuple(self.goals) if isinstance(self.goals, Iterable) else (self.goals,)
        if not goals or not all(isinstance(goal, Goal) for goal in goals):
            raise InputError("goals must list at least one Goal, such as [rl.Goal('area', share=0.1)].")
        self._set(goals=goals, n_reserves=check_count("n_reserves", self.n_reserves))
        for goal in goals:
            goal._target(self.area, self.n_reserves)
        if self.reserve_in_every_region and not self.area.regions:
            raise InputError("reserve_in_every_region needs regions. Give them to StudyArea.from_grid(regions=...).")

    @property
    def area(self) -> StudyArea:
        """The study area of the candidates."""
        return self.candidates.area

    def __repr__(self) -> str:
        return f"GoalProgram({self.n_reserves} of {len(self.candidates):,} candidates, goals {labels(self.goals)})"

    @checks_keywords
    def hold_each_goal(
        self,
        within: float = 0.01,
        *,
        executor: Executor | None = None,
        solver: SolverName = "auto",
        gap: float = 0.001,
        time_limit: float | None = 300,
        progress: Watch = True,
        threads: int | None = None,
        patience: float | None = None,
    ) -> studies.GoalStudy:
        """Hold one goal at a time at its target, to see what that costs the others.

        This is Table 1 of Meester et al. 2004. `gap`, `patience` and `time_limit` apply to each solve.

        Parameters
        ----------
        within : float
            The share of its target by which a held goal may miss, since whole cells seldom add up to it exactly. It is
            0.01 by default.
        $study_executor
        $solve_options

        Returns
        -------
        GoalStudy
            A plan for each goal that can be held, and a table of what each plan achieves of every goal.

        See Also
        --------
        search_penalties : Varies the penalties instead.
        """
        return studies.hold_each_goal(
            self, within, executor, SolveOptions(solver, gap, time_limit, progress, threads, patience)
        )

    @checks_keywords
    def search_penalties(
        self,
        factors: Mapping[str, Sequence[float]] | None = None,
        *,
        executor: Executor | None = None,
        solver: SolverName = "auto",
        gap: float = 0.001,
        time_limit: float | None = 300,
        progress: Watch = True,
        threads: int | None = None,
        patience: float | None = None,
    ) -> studies.GoalStudy:
        """Solve under many sets of penalties, to see how much the plan depends on them.

        This follows section 5.3 of Meester et al. 2004. `gap`, `patience` and `time_limit` apply to each solve.

        Parameters
        ----------
        factors : mapping of str to list of float, optional
            By goal, the numbers that its penalties are multiplied by. Every combination is solved, and more than 1,000
            are refused. By default the penalties are tried as given, then with each goal's in turn ten times as large.
        $study_executor
        $solve_options

        Returns
        -------
        GoalStudy
            The distinct plans, with the least total deviation first.

        See Also
        --------
        hold_each_goal : Makes each goal binding in turn.
        """
        return studies.search_penalties(
            self, factors, executor, SolveOptions(solver, gap, time_limit, progress, threads, patience)
        )

    @property
    def _measure(self) -> str:
        return "penalised relative deviation"

    def _units_of(self, picks: Sequence[int]) -> np.ndarray:
        return np.any([self.candidates.mask(pick) for pick in picks], axis=0).ravel()[self.area.internal.cells]

    def _plan_so_far(self, state: Snapshot) -> GoalPlan:
        picks = tuple(map(int, state.best))
        return GoalPlan._so_far(self, state, self._units_of(picks), _picks=picks)

    def _solve(self, search: Search) -> GoalPlan:
        search.make_plan = self._plan_so_far
        conflicts.refuse_by_counting(self)
        self._explore(search)
        if search.bound == math.inf:
            raise conflicts.proved_conflict(self)
        search.status()
        picks = tuple(map(int, search.best))
        plan = GoalPlan._found(self, search, self._units_of(picks), [], _picks=picks)
        plan._audit()
        return plan

    def _explore(self, search: Search) -> None:
        if len(self.candidates) > LARGE_POOL:
            numbers, part = self.candidates._plainest
            if (instance := Instance.of(self.replace(candidates=part), search)) is not None:
                branch_and_price(instance, search, max_nodes=FIRST_NODES, part_of=numbers)
        if search.should_stop() or (instance := Instance.of(self, search)) is None:
            return
        conflicts.refuse_by_range(self, instance)
        small = len(self.candidates) <= SMALL_POOL and suits_a_solver(instance)
        branch_and_price(instance, search, max_nodes=NODES_BEFORE_DIRECT if small else None)
        if small and not search.should_stop():
            solve_directly(instance, search)
