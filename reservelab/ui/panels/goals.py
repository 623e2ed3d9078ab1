"""Goal programming."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.goals import Candidates, Goal, GoalProgram, generate_candidates
from reservelab.models.goals.goal import COMPACTNESS, IDEAL_Q
from reservelab.text import plain_name
from reservelab.ui.controls import parts
from reservelab.ui.controls.per_cents import percent_input, share_in
from reservelab.ui.panels.base import MethodPanel
from reservelab.ui.state.background import Work
from reservelab.ui.state.cases import KEYS

OFF = "no goal"
#: Whether going over, and going under, is penalised.
SIDES = {"about": (True, True), "at least": (False, True), "at most": (True, False), OFF: (False, False)}
MAX_FEATURES, DEFAULT_SHARE = 12, 0.15


class GoalRow:
    """A goal keeps whatever its row does not show, such as unequal penalties, until that part is changed."""

    def __init__(self, goal: Goal, on: bool) -> None:
        self._goal, self._is_share = goal, goal.share is not None
        self._side = next(name for name, sides in SIDES.items() if sides == (goal.over > 0, goal.under > 0))
        self.side = parts.select(plain_name(goal.internal.label), list(SIDES), self._side if on else OFF)
        narrow: dict[str, Any] = {"width": 62, "margin": (3, 8, 3, 0)}
        unit = "%" if self._is_share else "sum of Q" if goal.name == COMPACTNESS else "amount"
        self.size = parts.number_input(unit, round(100 * goal.share, 9) if goal.share else goal.amount, **narrow)
        self.size.placeholder = f"{IDEAL_Q} each" if goal.name == COMPACTNESS else ""
        self.weight = parts.number_input("weight", max(goal.over, goal.under), **narrow)
        self.view = parts.row(self.side, self.size, self.weight)

    def goal(self) -> Goal:
        goal, size = self._goal, self.size.value
        if self._is_share and not 0 < (size or 0) <= 100:
            raise InputError(f"The goal for {goal.internal.label!r} must be above 0 and at most 100 %.")
        changes: dict[str, Any] = {"share": size / 100} if self._is_share else {"amount": size}
        if (self.side.value, self.weight.value) != (self._side, max(goal.over, goal.under)):
            changes["over"], changes["under"] = ((self.weight.value or 0) * on for on in SIDES[self.side.value])
        return dataclasses.replace(goal, **changes)


@constructor_checks_keywords
class GoalPanel(MethodPanel):
    """Controls beside a map, for the few rectangles that come closest to several weighted goals.

    Show it as the last line of a notebook cell, after `rl.ui.setup()`. `plan` is then the plan on its map, and
    `problem` is what its controls state.

    Parameters
    ----------
    source : StudyArea, GoalProgram or GoalPlan
        For a study area, which must be a grid, candidates are listed at each solve. A goal programme or its plan keeps
        its own candidates.

    See Also
    --------
    reservelab.GoalProgram : The problem that it solves.
    Dashboard : All the panels in one page.
    """

    _title = "Choose a few rectangles"
    _is_main = False
    _about = "Rectangles, easy to mark and patrol, that come closest to everyone's goals (goal programming)."
    _suited_case = KEYS
    _kinds = (GoalProgram,)

    def _build(self) -> list[Any]:
        case = self._workspace.case
        area, self._given = case.area, case.problem(GoalProgram)
        self._features = [name for name, total in area.share(1).items() if total][:MAX_FEATURES]
        goals = list(self._given.goals if self._given else case.goals) or [
            *(Goal(name, DEFAULT_SHARE, over=0) for name in self._features),
            Goal("cost", DEFAULT_SHARE, under=0),
        ]
        others = [name for name in (*self._features, *area.layers[:MAX_FEATURES], "cost", "area") if name != "surveyed"]
        spare = [Goal(name, DEFAULT_SHARE) for name in others if area.internal.values(name).min() >= 0]
        spare = [goal for goal in (*spare, Goal(COMPACTNESS, under=0)) if goal.name not in {g.name for g in goals}]
        self._rows = [GoalRow(goal, goal in goals) for goal in (*goals, *spare)]
        self._options = {
            "n_reserves": parts.number_input(
                "Number of reserves", self._given.n_reserves if self._given else 5, whole=True
            )
        }
        if area.regions:
            everywhere = self._given.reserve_in_every_region if self._given else False
            self._options["reserve_in_every_region"] = parts.checkbox("One in every region", everywhere)
        self._rules_view[:] = list(self._options.values())
        layout: list[Any] = [row.view for row in self._rows[: len(goals)]]
        layout += [parts.folded("More goals", *(row.view for row in self._rows[len(goals) :]))] if spare else []
        if len(area.features) > MAX_FEATURES:
            layout.append(
                parts.hint(f"Only the first {MAX_FEATURES} of the {len(area.features):,} features are offered.")
            )
        self._pool = {
            "least": parts.number_input("Least of each (%)", 1.0 if case.goals else 0.0),
            "most": parts.number_input("Most of each (%)", 5.0 if case.goals else 10.0),
            "max_q": parts.number_input("Largest Q (2 is a square)", 2.1, step=0.05),
            "overhang": percent_input("Share that may lie on land", 0.0),
            "rectangles_only": parts.checkbox("Whole rectangles only", True),
        }
        least, most, *rest = self._pool.values()
        about = parts.hint("How much of each feature one reserve may hold, and its shape.")
        if self._given is None:
            self._rules_view.append(parts.folded("Candidate reserves", about, parts.row(least, most), *rest))
        return layout

    def _suits(self) -> bool:
        return self._workspace.area.internal.grid is not None

    def _inputs(self) -> list[Any]:
        of_goals = [control for row in self._rows for control in (row.side, row.size, row.weight)]
        return [*super()._inputs(), *of_goals, *self._pool.values()]

    @property
    def problem(self) -> GoalProgram:
        """As the controls and the locks now stand."""
        return self._maker()()

    def _maker(self) -> Callable[[], GoalProgram]:
        """Reads the controls now, and leaves listing the candidates for later."""
        area, options, limits = self._workspace.area, parts.values_of(self._options), parts.values_of(self._pool)
        if area.internal.grid is None:
            raise InputError("Rectangles need a grid of square cells. Choose a case or upload rasters.")
        if not (goals := [row.goal() for row in self._rows if row.side.value != OFF]):
            raise InputError("Set at least one goal.")
        limits["overhang"] = share_in(self._pool["overhang"]) or 0
        shares = (limits.pop("least") or 0) / 100, (limits.pop("most") or 0) / 100

        def make() -> GoalProgram:
            if self._given is not None:
                return GoalProgram(_under_locks(self._given.candidates, area), goals=goals, **options)
            pool = generate_candidates(area, shares, features=self._features, **limits)
            return GoalProgram(pool, goals=goals, **options)

        return make

    def _work(self) -> Work:
        make, options = self._maker(), self._workspace.runner.solve_options()
        return lambda progress: make().solve(**options, progress=progress)

    def _labels(self) -> Mapping[str, str]:
        pool = {name: control.label for name, control in self._pool.items()}
        return {**super()._labels(), **pool, "share_range": "Least and most of each"}


def _under_locks(pool: Candidates, area: StudyArea) -> Candidates:
    if area is pool.area:
        return pool
    return dataclasses.replace(pool, area=area)[pool.internal.sums(area.internal.values("locked_out")) < 0.5]
