"""The most that a budget can do: the least shortfall, or the most targets met."""

from __future__ import annotations

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from reservelab.errors import InfeasibleError, InputError, check_choice, check_number, unknown_name
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.covering.conflicts import proved_conflict
from reservelab.models.covering.limits import AmountLimit, Limit, in_amounts
from reservelab.models.covering.prepare import bare_instance, prepare
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.covering.shares import in_whole_steps, shares_of
from reservelab.models.plan import Plan
from reservelab.models.problem import Result
from reservelab.models.targets import reaches
from reservelab.selection.instance import Instance, Memory
from reservelab.selection.loss import Loss, Measure
from reservelab.selection.strategy import explore
from reservelab.selection.ties import TieBreak, meeting_every_target
from reservelab.solvers import Search, wait_for
from reservelab.text import number

# Within so small a gap, an empty plan is not put down to the gap.
DEFAULT_GAP = 0.001
UNSETTLED = "The solve stopped before proving that no plan as good is cheaper."


class _Budgeted(SelectionProblem[Result]):
    """Targets may be missed, and the cost is capped instead."""

    budget: float | None
    weights: Mapping[str, float] | None
    _has_hard_targets = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.weights is not None:
            self._set(weights=self._checked_weights(self.weights))

    def _checked_weights(self, weights: Any) -> dict[str, float]:
        if not isinstance(weights, Mapping | pd.Series):
            raise InputError(f"weights must map feature names to numbers, as in {{'reef': 2}}, not {weights!r:.60}.")
        checked = {}
        for name, weight in weights.items():
            if str(name) not in self.targets:
                raise unknown_name("feature with a target", name, self.targets)
            checked[str(name)] = check_number(f"The weight of {name!r}", weight)
        return checked

    def _weight(self, name: str) -> float:
        return (self.weights or {}).get(name, 1.0)

    def _aims(self) -> dict[str, str]:
        aims = {} if self.budget is None else {"budget": f"{self.budget:g}"}
        return aims | ({"weights": f"{len(self.weights):,} given"} if self.weights else {})

    @property
    def _total_weight(self) -> float:
        return math.fsum(map(self._weight, self.targets))

    @property
    def _all_limits(self) -> Sequence[AmountLimit]:
        budget = [] if self.budget is None else [Limit("cost", at_most=self.budget)]
        return in_amounts([*self.limits, *budget], self.area)

    @property
    @abstractmethod
    def _loss_measure(self) -> Measure: ...

    def _instance(self) -> Instance:
        area, measure = self.area, self._loss_measure
        locked = area.internal.values("cost")[area.internal.values("locked_in")].sum()
        if self.budget is not None and not reaches(self.budget, locked):
            raise InfeasibleError(
                f"The locked-in units cost {number(locked, area.internal.unit_of('cost'))}, over the budget of "
                f"{self.budget:g}. Raise it, or unlock some."
            )
        targets = {name: target for name, target in self.targets.items() if target > 0 and self._weight(name) > 0}
        shares = shares_of(area, in_whole_steps(area, targets) if measure is Measure.COUNT else targets)
        loss = Loss(measure, np.array([self._weight(name) for name in targets], dtype=float))
        return dataclasses.replace(bare_instance(area, shares), cost=np.zeros(area.n_units), loss=loss)

    def _solve(self, search: Search) -> Result:
        search.make_plan = self._plan_so_far
        search.counts_down_from = self._counts_down_from
        notes = self._explore(wait_for(lambda: prepare(self)), search)
        if search.bound == math.inf:
            raise proved_conflict(self, search)
        search.status()  # Raises if there is no plan.
        return self._audited(search, search.best, notes + self._notes(search))

    def _explore(self, instance: Instance, search: Search) -> list[str]:
        explore(instance, search, Memory(meeting_every_target(instance, search)))
        if search.best is None:
            return []
        ties = TieBreak(instance, search, self.area.internal.values("cost"))
        search.restate(ties.chosen, instance.objective(ties.chosen))
        search.is_unfinished = bool(search.choice.failure) and not ties.is_settled
        return [UNSETTLED] if ties.is_exact and not ties.is_settled else []

    def _notes(self, search: Search) -> list[str]:
        if not search.best.any():
            return [f"The plan is empty: {self._why_empty(search)}"]
        if self.budget is None and not self._rules():
            return ["There is no budget, area cap or limit, so this is the cheapest plan that holds all that it can."]
        return []

    def _why_empty(self, search: Search) -> str:
        area = self.area
        amounts = self._instance().shares
        if not amounts.shape[0]:
            return "no target is above 0 with a weight above 0. Set one."
        useful = (amounts.sum(axis=0) > 0) & ~area.internal.values("locked_out")
        if not useful.any():
            return "no available unit holds any of the targets. Unlock some units, or choose other features."
        cheapest = area.internal.values("cost")[useful].min()
        if self.budget is not None and not reaches(self.budget, cheapest):
            price = number(cheapest, area.internal.unit_of("cost"))
            return f"the cheapest unit that holds any of the targets costs {price}, which is over the budget. Raise it."
        if search.status() == "stalled":
            return "the solve stalled before it found a better one. Give it more patience."
        if not search.closed:
            return "the solve ended before it found a better one. Give it a longer time_limit."
        if search.bound < search.objective and search.gap > DEFAULT_GAP:
            return f"with gap={search.gap:g}, that is close enough to the best. Ask for a smaller gap."
        if self._loss_measure is Measure.COUNT:
            tight = "no target can be met in full within the budget and the rules. Loosen them, or use MinShortfall."
        else:
            tight = "nothing that helps a target fits within the budget and the rules. Loosen them."
        penalties = ["boundary_penalty"] if self.boundary_penalty else []
        if self.connectivity is not None and self.connectivity.kind == "outflow" and self.connectivity.weight:
            penalties.append("the weight of connectivity")
        if penalties:
            return (
                f"{' or '.join(penalties)} may outweigh all that a unit can add. Try a far smaller one. Or else {tight}"
            )
        return tight


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class MinShortfall(_Budgeted["Plan[MinShortfall]"]):
    """Come as close to the targets as a `budget` allows, or an area cap, or both.

    With `short[f] = max(0, 1 - held[f] / targets[f])`, minimise::

        sum(weights[f] * short[f])      or, with measure="max",      max(weights[f] * short[f])

    subject to `sum(cost[i] * x[i]) <= budget`. Of equally good plans the cheapest is returned; under "max", the
    cheapest of those with the least summed shortfall.

    It takes every rule of `MinSet`, by keyword. Penalties are added to the objective, so they are in shortfall, where 1
    is a whole target missed.

    Parameters
    ----------
    $area_and_targets
    budget : float, optional
        The most that the plan may cost, in the unit of the area's cost. Locked-in units count towards it.
    measure : {"sum", "max"}
        Whether to minimise the sum of the shortfalls, which is the default, or the largest of them.
    weights : mapping of str to float, optional
        By feature, how much its shortfall counts. A feature's weight is 1 unless given.
    $rules

    See Also
    --------
    MaxCover : Counts only the targets that are met in full.
    MinSet : Finds what it costs to meet them all.

    Examples
    --------
    This budget buys three of the four units of reef that are wanted, so the plan falls short by a quarter.

    >>> area = rl.StudyArea.from_grid(np.array([[1, 2, 3], [6, 5, 4]]), {"reef": np.ones((2, 3))})
    >>> plan = rl.MinShortfall(area, {"reef": 4}, budget=7).solve(progress=False)
    >>> round(plan.objective, 2), plan.cost
    (0.25, 6.0)
    """

    budget: float | None = None
    measure: Literal["sum", "max"] = "sum"
    weights: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("measure", self.measure, ("sum", "max"))
        if self.budget is not None:
            self._set(budget=check_number("budget", self.budget))

    def _aims(self) -> dict[str, str]:
        return super()._aims() | ({"measure": "'max'"} if self.measure == "max" else {})

    @property
    def _loss_measure(self) -> Measure:
        return Measure.SUM if self.measure == "sum" else Measure.MAX

    @property
    def _measure(self) -> str:
        return self._with_terms("summed shortfall" if self.measure == "sum" else "largest shortfall")

    def _score(self, plan: Plan) -> float:
        missed = plan.coverage.query("not met")
        short = (1 - missed["held"] / missed["target"]) * [self._weight(name) for name in missed.index]
        return float(short.sum() if self.measure == "sum" else short.to_numpy().max(initial=0))


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class MaxCover(_Budgeted["Plan[MaxCover]"]):
    """Meet as many targets as possible at a cost of at most `budget`, and do so as cheaply as possible.

    With `y[f]` 1 for a target that is met, maximise `sum(weights[f] * y[f])` subject to the budget and to
    `sum(amount[f, i] * x[i]) >= targets[f] * y[f]`. A target that is nearly met counts for nothing. As this is a
    maximum, the plan's `bound` is an upper one.

    It takes every rule of `MinSet`, by keyword. Penalties are taken off the objective, so they are in targets.

    Parameters
    ----------
    $area_and_targets
    budget : float
        The most that the plan may cost, in the unit of the area's cost. Locked-in units count towards it.
    weights : mapping of str to float, optional
        By feature, what it is worth to meet its target. A feature's weight is 1 unless given.
    $rules

    See Also
    --------
    MinShortfall : Gives credit for part of a target.

    Examples
    --------
    >>> features = {"reef": np.array([[2, 0, 0]]), "seagrass": np.array([[0, 2, 0]]), "kelp": np.array([[0, 0, 2]])}
    >>> area = rl.StudyArea.from_grid(np.array([[1, 2, 3]]), features)
    >>> plan = rl.MaxCover(area, area.share(1), budget=4).solve(progress=False)
    >>> plan.coverage["met"].to_dict()
    {'reef': True, 'seagrass': True, 'kelp': False}
    """

    budget: float
    weights: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(budget=check_number("budget", self.budget))

    def _count_of_targets(self) -> str:
        return f"{len(self.targets):,} targets"

    @property
    def _loss_measure(self) -> Measure:
        return Measure.COUNT

    @property
    def _counts_down_from(self) -> float:
        return self._total_weight

    @property
    def _measure(self) -> str:
        terms = self._with_terms("weight of targets met" if self.weights else "targets met")
        return terms.replace(" and ", ", less ", 1)

    def _score(self, plan: Plan) -> float:
        is_met = plan.coverage["met"]
        return math.fsum(self._weight(name) for name in self.targets if is_met[name])
