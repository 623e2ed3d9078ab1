"""Among plans that lose as little as the best: the least summed shortfall, and then the least cost."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from scipy import sparse

from reservelab.selection.instance import Cap, Instance, Memory
from reservelab.selection.loss import ENOUGH, ROUNDING, Loss, Measure
from reservelab.selection.plans.greedy import complete
from reservelab.selection.strategy import explore
from reservelab.selection.strategy.effort import is_quick
from reservelab.solvers import Search, is_overdue

# Unless a gap of 0 is asked for, a stage gets as much work as the solve took, or this if that is more.
LEAST_TICKS, EXACT_TICKS = 2000, 20_000
# All targets are tried for at once if a greedy plan for them takes no more than this many times each cap.
WITHIN_REACH = 2


def meeting_every_target(instance: Instance, search: Search) -> list[np.ndarray]:
    """A plan that loses nothing, if one is quick to find. Near a loss of 0 the loss itself is a poor guide."""
    burden = instance.burden
    hard = dataclasses.replace(instance.priced_by(burden), loss=None)
    if is_quick(instance) or search.cut_short or not hard.meets_targets(hard.allowed):
        return []
    if burden @ complete(hard, hard.required) > WITHIN_REACH * len(instance.caps):
        return []
    with search.nested(search.gap, LEAST_TICKS) as trial:
        trial.good_enough = len(instance.caps)
        explore(hard, trial)
    return [] if trial.best is None else [trial.best]


class TieBreak:
    """`chosen` is never worse than the search's best. `is_settled` says whether every stage was proved to the gap."""

    def __init__(self, instance: Instance, search: Search, cost: np.ndarray) -> None:
        assert instance.loss is not None
        self.search = search
        self.chosen: np.ndarray = search.best
        self.is_settled = True
        self.is_exact = search.bound == search.objective or search.gap == 0 or is_quick(instance)
        loses_nothing = instance.objective(self.chosen) == 0 and not instance.has_goal
        if instance.loss.measure is Measure.MAX and not loses_nothing:
            instance = self._as_fair(instance, instance.loss)
            self._solve(instance)
        closed = self._solve(self._holding_as_much(instance, cost), decides=loses_nothing)
        if not loses_nothing:
            closed = self.is_exact and self._solve(self._losing_no_more(instance, cost))
        self.is_settled = closed

    def _solve(self, instance: Instance, decides: bool = False) -> bool:
        if is_overdue():
            return False
        search = self.search
        ticks = max(search.work, EXACT_TICKS if self.is_exact else LEAST_TICKS)
        with search.nested(search.gap, math.inf if decides or search.gap == 0 else ticks) as stage:
            explore(instance, stage, Memory([self.chosen]))
        if stage.best is not None:
            self.chosen = stage.best
        return stage.closed

    def _with_goal_kept(self, instance: Instance, cost: np.ndarray) -> Instance:
        """The penalties leave the objective, and may not rise."""
        kept = [Cap(instance.goal, self._ceiling(instance, 0))] if instance.has_goal else []
        return dataclasses.replace(instance.priced_by(cost), caps=(*instance.caps, *kept))

    def _ceiling(self, instance: Instance, loss: float) -> float:
        goal = instance.goal.of(instance.edges, self.chosen)
        return goal + loss + ROUNDING * (abs(goal) + loss)

    def _as_fair(self, instance: Instance, loss: Loss) -> Instance:
        """The least summed shortfall, with none above the largest of the plan at hand."""
        held = instance.held(self.chosen)
        needed = np.minimum(1 - loss.of(held) / loss.weights, held) * loss.is_soft
        floors = _scaled_to(instance.shares, needed)
        shares = sparse.vstack([instance.shares, floors], format="csr")
        summed = Loss(Measure.SUM, np.append(loss.weights, np.full(floors.shape[0], np.inf)))
        return dataclasses.replace(self._with_goal_kept(instance, 0 * instance.cost), shares=shares, loss=summed)

    def _holding_as_much(self, instance: Instance, cost: np.ndarray) -> Instance:
        """An ordinary minimum set, which the whole engine can work on."""
        assert instance.loss is not None
        held = instance.held(self.chosen)
        needed = np.where(held >= ENOUGH, 1, held * (instance.loss.measure is not Measure.COUNT))
        shares = _scaled_to(instance.shares, needed)
        return dataclasses.replace(self._with_goal_kept(instance, cost), shares=shares, loss=None)

    def _losing_no_more(self, instance: Instance, cost: np.ndarray) -> Instance:
        """One target may be traded for another. Only the solver can search that."""
        assert instance.loss is not None
        ceiling = self._ceiling(instance, instance.loss.of(instance.held(self.chosen)))
        return dataclasses.replace(instance.priced_by(cost), loss_cap=Cap(instance.goal, ceiling))


def _scaled_to(shares: sparse.csr_array, needed: np.ndarray) -> sparse.csr_array:
    """The rows of which something is needed, as shares of that."""
    rows = shares[needed > 0]
    rows.data = np.minimum(rows.data / np.repeat(needed[needed > 0], np.diff(rows.indptr)), 1)
    return rows
