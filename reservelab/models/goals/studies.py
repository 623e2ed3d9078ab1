"""Experiments made of several goal programmes."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reservelab.errors import InfeasibleError, InputError, check_number, unknown_name
from reservelab.internals import Internals
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.goals.goal import COMPACTNESS, labels
from reservelab.models.goals.plan import GoalPlan
from reservelab.models.options import SolveOptions
from reservelab.models.sweep import Executor, solve_all
from reservelab.text import counted, summary_html

if TYPE_CHECKING:
    from reservelab.models.goals.problem import GoalProgram

DEFAULT_FACTOR = 10.0
MAX_COMBINATIONS = 1000


class GoalStudyInternals(Internals):
    area_name: Callable[[], str]


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class GoalStudy:
    """Several plans for the same goals.

    Attributes
    ----------
    plans : dict of str to GoalPlan
        The plans, by the goal that was held or the penalties that were used.
    table : pandas.DataFrame
        A row for each of those labels: what is achieved of each goal, as per cent of the total or as the mean Q, and
        what is proved.

    See Also
    --------
    GoalProgram.hold_each_goal : Makes one with each goal binding in turn.
    GoalProgram.search_penalties : Makes one from many sets of penalties.
    """

    plans: dict[str, GoalPlan]
    table: pd.DataFrame
    _title: str
    _notes: tuple[str, ...] = ()

    @property
    def internal(self) -> GoalStudyInternals:
        return GoalStudyInternals(self)

    def __repr__(self) -> str:
        return "\n".join([self._title, self.table.round(3).to_string(), *self._notes])

    def _repr_html_(self) -> str:
        return summary_html(self._title, {}, [self.table.round(3)], [self._area_name(), *self._notes])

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


def hold_each_goal(problem: GoalProgram, within: float, executor: Executor | None, options: SolveOptions) -> GoalStudy:
    within = check_number("within", within)
    variants = {}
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


def _combinations(names: list[str], factors: Mapping[str, Sequence[float]] | None) -> list[dict[str, float]]:
    if factors is None:
        return [{}, *({name: DEFAULT_FACTOR} for name in names)]
    if not isinstance(factors, Mapping) or not all(np.ndim(each) == 1 and len(each) for each in factors.values()):
        raise InputError("factors must map goals to lists of numbers, as in {'reef': [1, 10, 100]}.")
    for name in factors.keys() - names:
        raise unknown_name("goal", name, names)
    if (count := math.prod(map(len, factors.values()))) > MAX_COMBINATIONS:
        raise InputError(f"That is {count:,} combinations, over the limit of {MAX_COMBINATIONS:,}. Give fewer factors.")
    lists = [[check_number(f"A factor for {name!r}", each, above=True) for each in factors[name]] for name in factors]
    return [dict(zip(factors, combination, strict=True)) for combination in itertools.product(*lists)]


def search_penalties(
    problem: GoalProgram,
    factors: Mapping[str, Sequence[float]] | None,
    executor: Executor | None,
    options: SolveOptions,
) -> GoalStudy:
    names, variants = labels(problem.goals), {}
    for combination in _combinations(names, factors):
        label = ", ".join(f"{name} ×{factor:g}" for name, factor in combination.items() if factor != 1) or "as given"
        goals = [
            dataclasses.replace(goal, over=goal.over * factor, under=goal.under * factor)
            for goal, factor in zip(problem.goals, (combination.get(name, 1) for name in names), strict=True)
        ]
        variants[label] = problem.replace(goals=goals)

    found: dict[frozenset[int], dict[str, GoalPlan]] = {}
    notes = []
    for label, result in zip(variants, solve_all(list(variants.values()), executor, options), strict=True):
        if isinstance(result, InfeasibleError):  # Penalties cannot change that.
            raise result
        if isinstance(result, GoalPlan):
            found.setdefault(frozenset(result._picks), {})[label] = result
        else:
            notes.append(f"{label}: {result}")
    plans, rows = {}, []
    for same in found.values():
        (label, plan), *others = same.items()
        plans[label], table = plan, plan.goals
        missed = table["deviation"].abs()[table["penalty"] > 0].sum()
        proof = {"total deviation": missed, "gap": plan.gap, "status": plan.status}
        rows.append(_as_shares(problem, table["achieved"]) | proof)
        if others:
            notes.append(f"The plan for {label!r} also came from: {'; '.join(name for name, _ in others)}.")
    columns = [*_target_row(problem), "total deviation", "gap", "status"]
    table = pd.DataFrame(rows, pd.Index(list(plans), name="penalties"), columns).sort_values(
        "total deviation", kind="stable"
    )
    title = f"{counted(len(plans), 'distinct plan')} from {counted(len(variants), 'set')} of penalties"
    return GoalStudy({label: plans[label] for label in table.index}, table, title, tuple(notes))
