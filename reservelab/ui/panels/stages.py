"""Reaching a plan in stages: a map of them all, their curve, and each one by itself."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from reservelab.errors import InputError
from reservelab.models.plan import Plan
from reservelab.models.studies.nested import MAX_STEPS, NestedPlans, nested_plans
from reservelab.text import counted, round_percent
from reservelab.ui.charts.frontiers import CONSERVATION, cost_axis
from reservelab.ui.controls import parts
from reservelab.ui.maps.layers import PLAN
from reservelab.ui.maps.steps import steps_layer
from reservelab.ui.panels.plan_curve import PlanCurve, cost_in_words, figures_only
from reservelab.ui.panels.ruled import RuledPanel, keep_following
from reservelab.ui.state.background import Work

EVERY_STAGE = -1
NESTED = "It was solved as one of several stages, each around the one before. Its gap includes what that costs."


class StagedPanel(RuledPanel):
    def _add_stages(self) -> Any:
        """Returns their fold."""
        self._stages = parts.number_input("Number of stages", 1, whole=True)
        self._stage = parts.select("Stage on the map", [], None)
        self._stage.visible = False
        self._stage.param.watch(lambda _: self._choose_stage(parts.value_of(self._stage)), "value")
        self._curve = PlanCurve(self._workspace, self._details, self._choose_stage)
        self._shows_every_stage = self._is_naming = False
        keep_following(self._workspace, self._name_stage)
        about = parts.hint("Each stage keeps all of the one before, and the last reaches the goal.")
        return parts.column(parts.folded("In stages", about, self._stages), self._stage)

    def _inputs(self) -> list[Any]:
        return [*super()._inputs(), self._stages]

    def _solving(self) -> Work:
        steps = 1 if self._stages.value is None else self._stages.value
        if not 1 <= steps <= MAX_STEPS:
            raise InputError(f"“{self._stages.label}” must be from 1 to {MAX_STEPS}.")
        if steps == 1:
            return super()._solving()
        problem, options = self.problem, self._workspace.runner.solve_options()  # type: ignore[attr-defined]
        self._gap_asked = options["gap"]
        return lambda progress: nested_plans(problem, steps, **options, progress=figures_only(progress))

    def _finish(self, plan: Any) -> str:
        if isinstance(plan, NestedPlans):
            return self._finish_stages(plan)
        self._curve.clear()
        self._stage.visible = False
        return super()._finish(plan)

    def _finish_stages(self, nested: NestedPlans) -> str:
        table, self._nested, self._staged_with = nested.table, nested, self._solved_settings
        plans = [
            _by_itself(plan, nested, bound, self._gap_asked)
            for plan, bound in zip(nested.plans, table["bound_without_nesting"], strict=True)
        ]
        captions = [
            f"Stage {number} of {nested.steps} holds at least {round_percent(share)} of every targeted feature, "
            f"and costs {cost_in_words(plan)}."
            for number, (plan, share) in enumerate(zip(plans, table["least_share"], strict=True), 1)
        ]
        points = np.column_stack([100 * table["least_share"], table["cost"]])
        axes = CONSERVATION, cost_axis(nested.problem.area)
        self._curve.offer("What each stage holds and costs. Click one", plans, points, axes, captions)
        self._choose_stage(EVERY_STAGE)
        return " ".join([f"Solved {counted(len(plans), 'stage')}.", *nested.notes])

    def _choose_stage(self, index: int | None) -> None:
        if index is None or self._is_naming:
            return
        plan, workspace = self._curve.plans[index], self._workspace
        self._shows_every_stage = index == EVERY_STAGE
        self._record_settings(plan, self._staged_with or self._settings())
        if index == EVERY_STAGE:
            layer = steps_layer(self._nested)
            names = {name.replace("step", "stage"): colour for name, colour in layer.categories.items()}
            workspace.show(plan, "stages", {"stages": dataclasses.replace(layer, title="stages", categories=names)})
        else:
            workspace.show(plan, PLAN)

    def _name_stage(self) -> None:
        """The menu follows the plan on the map."""
        if not (plans := self._curve.plans):
            return
        index = self._curve.on_the_map
        self._shows_every_stage &= index == len(plans) - 1
        menu: dict[str, Any] = {"Choose one": parts.NOTHING} if index is None else {}
        menu |= {"All stages": EVERY_STAGE} | {f"Stage {place + 1}": place for place in range(len(plans))}
        value = parts.NOTHING if index is None else EVERY_STAGE if self._shows_every_stage else index
        self._is_naming = True
        self._stage.param.update(options=menu, value=value, visible=True)
        self._is_naming = False


def _by_itself(plan: Plan, nested: NestedPlans, bound: float, gap_asked: float) -> Plan:
    """A stage's plan under the user's own locks, rather than with the stage before locked in, and its bound there."""
    area = nested.problem.area
    plan = dataclasses.replace(plan, area=area, problem=plan.problem.replace(area=area), bound=bound, _history=())
    if plan.status == "optimal" and plan.gap > gap_asked:
        return dataclasses.replace(plan, status="stopped", notes=(NESTED, *plan.notes))
    return plan
