"""The goal programme as a user states it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InfeasibleError, InputError, check_count
from reservelab.models.goals import studies
from reservelab.models.goals.candidates import Candidates
from reservelab.models.goals.direct import solve_directly
from reservelab.models.goals.goal import Goal, labels
from reservelab.models.goals.instance import Instance
from reservelab.models.goals.plan import GoalPlan
from reservelab.models.problem import Problem
from reservelab.solvers import Search
from reservelab.text import counted

MAX_DIRECT = 20_000


@dataclass(frozen=True, eq=False)
class GoalProgram(Problem[GoalPlan]):
    """Choose `n_reserves` candidates that come closest to the goals (Meester et al. 2004, section 4).

    With `x[m]` 1 for a chosen candidate and `held[g, m]` what it holds of goal `g`, minimise

        sum((over[g] * excess[g] + under[g] * shortfall[g]) / target[g])

    subject to `sum(held[g, m] * x[m]) - excess[g] + shortfall[g] = target[g]` and `sum(x[m]) = n_reserves`. No two
    reserves overlap or touch, even at a corner, and every locked-in cell lies in one. With
    `reserve_in_every_region`, each region has a reserve that lies in it more than in any other.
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
        return self.candidates.area

    def __repr__(self) -> str:
        return f"GoalProgram({self.n_reserves} of {len(self.candidates):,} candidates, goals {labels(self.goals)})"

    def hold_each_goal(self, within: float = 0.01, *, executor: Any = None, **solve_options: Any) -> studies.GoalStudy:
        """Hold one goal at a time at its target, solve, and report all the others (Table 1 of the paper).

        Whole cells seldom add up to a target exactly, so a held goal may miss by the share `within` of it.
        `solve_options` go to each `solve()`. `executor` spreads the solves.
        """
        return studies.hold_each_goal(self, within, executor, solve_options)

    def _solve(self, search: Search) -> GoalPlan:
        if self.reserve_in_every_region and self.n_reserves < len(self.area.regions):
            raise InfeasibleError(
                f"{counted(self.n_reserves, 'reserve')} cannot cover {len(self.area.regions)} regions. "
                "Raise n_reserves, or drop reserve_in_every_region."
            )
        if len(self.candidates) > MAX_DIRECT:
            raise InputError(f"The pool is over the limit of {MAX_DIRECT:,}. Narrow share_range, or use .sample(n).")
        instance = Instance.of(self)
        search.resolution = instance.resolution
        solve_directly(instance, search)
        if search.bound == math.inf:
            raise InfeasibleError(self._conflict())
        search.status()
        picks = tuple(map(int, search.best))
        chosen = np.any([self.candidates.mask(pick) for pick in picks], axis=0).ravel()[self.area._cells]
        plan = GoalPlan._found(self, search, chosen, [], _picks=picks)
        plan._audit()
        return plan

    def _conflict(self) -> str:
        rules = {"lie apart from each other": "lower n_reserves"}
        if self.reserve_in_every_region:
            rules["give every region a reserve"] = "drop reserve_in_every_region"
        if locked := int(self.area._values("locked_in").sum()):
            rules[f"hold the {counted(locked, 'locked-in cell')}"] = "unlock cells"
        if binding := [
            name for name, goal in zip(labels(self.goals), self.goals, strict=True) if goal.within is not None
        ]:
            rules[f"keep to the binding goal {', '.join(map(repr, binding))}"] = "raise within"
        return (
            f"No {self.n_reserves} of the {len(self.candidates):,} candidates {' and '.join(rules)}. "
            f"Widen the limits of generate_candidates, or {' or '.join(rules.values())}."
        )
