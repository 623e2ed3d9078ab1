"""Experiments made of several goal programmes."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from reservelab.errors import InfeasibleError, InputError, check_number
from reservelab.models.goals.goal import COMPACTNESS, labels
from reservelab.models.goals.plan import GoalPlan
from reservelab.models.sweep import solve_all
from reservelab.text import summary_html

if TYPE_CHECKING:
    from reservelab.models.goals.problem import GoalProgram


@dataclass(frozen=True, eq=False, repr=False)
class GoalStudy:
    """Several plans for the same goals: `plans` by label, and a `table` with a row for each label."""

    plans: dict[str, GoalPlan]
    table: pd.DataFrame
    _title: str
    _notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "\n".join([self._title, self.table.round(3).to_string(), *self._notes])

    def _repr_html_(self) -> str:
        return summary_html(self._title, {}, [self.table.round(3)], [f"{self._area_name()}", *self._notes])

    def _area_name(self) -> str:
        return next((plan.area.name for plan in self.plans.values()), "")


def _as_shares(problem: GoalProgram, amounts: Any) -> dict[str, float]:
    """Amounts of the goals as the paper reports them: per cent of the total, and the mean Q."""
    row = {}
    for label, goal, amount in zip(labels(problem.goals), problem.goals, amounts, strict=True):
        if goal.name == COMPACTNESS:
            row[f"{label} (mean Q)"] = amount / problem.n_reserves
        else:
            row[f"{label} (%)"] = 100 * amount / (goal._per_unit(problem.area).sum() or float("nan"))
    return row


def _target_row(problem: GoalProgram) -> dict[str, Any]:
    return _as_shares(problem, [goal._target(problem.area, problem.n_reserves) for goal in problem.goals])


def hold_each_goal(problem: GoalProgram, within: float, executor: Any, options: dict[str, Any]) -> GoalStudy:
    within, variants = check_number("within", within), {}
    for index, (label, goal) in enumerate(zip(labels(problem.goals), problem.goals, strict=True)):
        if not (goal.over or goal.under):
            raise InputError(f"The goal {label!r} has no penalised side to hold. Set its over or under above 0.")
        goals = list(problem.goals)
        goals[index] = dataclasses.replace(goal, within=within if goal.within is None else min(within, goal.within))
        variants[label] = problem.replace(goals=goals)

    plans, rows, notes = {}, dict[str, dict[str, Any]](), []
    for label, result in zip(variants, solve_all(list(variants.values()), executor, options), strict=True):
        if isinstance(result, GoalPlan):
            plans[label] = result
            proof = {"objective": result.objective, "bound": result.bound, "status": result.status}
            rows[label] = _as_shares(problem, result.goals["achieved"]) | proof
        else:
            rows[label] = {"status": "infeasible" if isinstance(result, InfeasibleError) else "no plan"}
            notes.append(f"Holding {label}: {result}")
    targets = _target_row(problem)
    table = pd.DataFrame([*rows.values(), targets | {"status": ""}], index=pd.Index([*rows, "(target)"], name="held"))
    table = table.reindex(columns=[*targets, "objective", "bound", "status"])
    return GoalStudy(plans, table, "Each goal held at its target in turn", tuple(notes))
