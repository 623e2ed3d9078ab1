"""For each unit of a plan: how much worse the objective gets if it is forbidden and the others are kept.

Every score is that of a plan which was found, so it is an upper bound. A lower one is proved beside it.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np

from reservelab.area.measures.shape import components
from reservelab.selection import kernels
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.covers import Cover, cheapest_cover
from reservelab.selection.instance import Instance, Memory, common_step
from reservelab.selection.loss import ENOUGH
from reservelab.selection.plans.greedy import added_cost
from reservelab.selection.plans.repair import first_plan
from reservelab.selection.plans.spending import spend
from reservelab.selection.presolve import condensed, tightened
from reservelab.selection.strategy import explore
from reservelab.selection.strategy.bounding import Bounding
from reservelab.selection.strategy.effort import solver_ticks
from reservelab.solvers import LinearProgram, Search

# Scores that the quick methods leave open go to the whole engine, for so much work each and in all.
TICKS_EACH, TICKS_IN_ALL = 1500, 15_000
# Where targets may be missed, what a unit frees is spent among so many of the best others.
SHORTLIST = 300
ALIKE = 1e-7
PARTS_OF_THE_ROOM = (1, 1 / 2, 1 / 3, 1 / 5, 1 / 10, 0)


class Replacements:
    """`found` and `proved` are objectives, by unit of the plan. `baseline` is the best with all of them kept."""

    def __init__(self, instance: Instance, plan: np.ndarray, search: Search) -> None:
        self.instance = instance = dataclasses.replace(instance, required=plan, allowed=instance.allowed | plan)
        self.search = search
        self.plan = plan
        self.units = np.flatnonzero(plan)
        with search.nested(0, TICKS_EACH) as whole:
            explore(instance, whole)
        self.best = plan if whole.best is None else whole.best
        self.baseline = instance.objective(self.best)
        self.found = np.full(len(self.units), np.nan)
        self.proved = np.full(len(self.units), np.nan)

    @property
    def is_exact(self) -> np.ndarray:
        return self.proved >= self.found - ALIKE * max(abs(self.baseline), self.baseline - self.instance.sunk)

    def run(self, advance: Callable[[], object]) -> None:
        """`advance` is called after each unit. Those that an interruption leaves are NaN."""
        instance, search = self.instance, self.search
        if not len(self.units) or not kernels.ready(search, "covers", *kernels.for_cuts(instance.has_edges)):
            return
        with LinearProgram(search, rough=True) as lp:
            quick = _ByCovers(self, lp) if instance.loss is None else _BySpending(self)
            for place, unit in enumerate(self.units.tolist()):
                if search.should_stop():
                    return
                chosen, objective, self.proved[place] = quick.without(unit)
                self.found[place] = self._checked(unit, chosen, objective) if self.proved[place] < np.inf else np.inf
                advance()
        self._settle_the_rest()

    def _variant(self, unit: int) -> Instance:
        others = np.arange(len(self.plan)) != unit
        return dataclasses.replace(self.instance, required=self.plan & others, allowed=self.instance.allowed & others)

    def _checked(self, unit: int, chosen: np.ndarray, objective: float) -> float:
        """The quick methods know nothing of shape, and little of caps."""
        instance = self.instance
        if instance.within_caps(chosen) and instance.well_shaped(chosen):
            return objective
        if self._would_be_a_hole(unit):
            self.proved[self.units == unit] = np.inf
            return np.inf
        mended = first_plan(variant := self._variant(unit)) if instance.has_shape else None
        return instance.objective(mended) if mended is not None and variant.accepts(mended) else np.inf

    def _would_be_a_hole(self, unit: int) -> bool:
        if not self.instance.gap_free:
            return False
        adjacency = self.instance.adjacency
        _, pocket = components(adjacency, ~self.plan | (np.arange(len(self.plan)) == unit))
        return not adjacency.outlets[pocket == pocket[unit]].any()

    def _settle_the_rest(self) -> None:
        if solver_ticks(self.instance, self.instance.free) > TICKS_EACH:
            return
        ticks_left = float(TICKS_IN_ALL)
        unsettled = np.flatnonzero(~self.is_exact)
        for place in unsettled[np.argsort(self.proved[unsettled] - self.found[unsettled], kind="stable")]:
            if ticks_left <= 0 or self.search.should_stop():
                return
            variant = self._variant(self.units[place])
            with self.search.nested(0, TICKS_EACH) as trial:
                explore(tightened(variant), trial, Memory())
            ticks_left -= trial.work
            self.found[place] = min(self.found[place], trial.objective)
            self.proved[place] = max(self.proved[place], trial.objective if trial.closed else trial.bound)


class _ByCovers:
    """Without a unit, a few targets lack a little. Edges are bounded by the net costs of one maximum flow."""

    def __init__(self, task: Replacements, lp: LinearProgram) -> None:
        self.task = task
        self.lp = lp
        self.instance = instance = task.instance
        self.open = np.flatnonzero(instance.free)
        self.shares = instance.shares[:, self.open]
        net = Pricing(instance).cut(np.zeros(len(instance.caps) + instance.n_targets), None, task.search).net[self.open]
        self.least_cost = net.clip(0)
        self.step = common_step(self.least_cost)
        self.floor = instance.objective(task.plan) + net.clip(None, 0).sum()
        self.held_by_plan = instance.held(task.plan)
        self.held_by_best = instance.held(task.best)
        # Caps that only fill up as units are added. Others are checked afterwards.
        caps = [cap for cap in instance.caps if not cap.form.per_edge.any() and (cap.form.per_unit >= 0).all()]
        self.loads = np.array([cap.form.per_unit for cap in caps]).reshape(len(caps), len(task.plan))
        self.open_loads = self.loads[:, self.open]
        self.most = np.array([cap.most for cap in caps])
        self.is_linear = not instance.goal.per_edge.any() and (task.plan == task.best).all()

    def without(self, unit: int) -> tuple[np.ndarray, float, float]:
        """A selection, its objective, and a bound."""
        task, instance = self.task, self.instance
        alone = np.array([unit])
        fits = self._fit_in(self._room(task.plan, unit) + ALIKE * np.abs(self.most))
        cover = self._cover(unit, self.held_by_plan, self.least_cost, fits)
        if self.step and cover.bound < cover.cost:
            cover = cover._replace(bound=np.ceil(cover.bound / self.step - 1e-6) * self.step)
        bound = self.floor - added_cost(instance, task.plan, alone)[0] + cover.bound
        chosen = task.best.copy()
        chosen[unit] = False
        room = self._room(task.best, unit)
        if bound < np.inf and not (self.is_linear and self._keeps_caps(cover, room)):
            cost = added_cost(instance, chosen, self.open).clip(0)
            # Units that each fit may not do so together, so those that take much of the room are left out in turn.
            for part in PARTS_OF_THE_ROOM:
                cover = self._cover(unit, self.held_by_best, cost, ~task.best[self.open] & self._fit_in(part * room))
                if self._keeps_caps(cover, room):
                    break
            if cover.cost == np.inf:
                return chosen, np.inf, bound
        chosen[self.open[cover.units]] = True
        return chosen, instance.objective(chosen), bound

    def _room(self, chosen: np.ndarray, unit: int) -> np.ndarray:
        """By cap, what is left under it once the unit is gone."""
        return self.most - self.loads @ chosen + self.loads[:, unit]

    def _fit_in(self, room: np.ndarray) -> np.ndarray:
        return np.asarray((self.open_loads <= room[:, np.newaxis]).all(axis=0))

    def _keeps_caps(self, cover: Cover, room: np.ndarray) -> bool:
        return bool((self.open_loads[:, cover.units].sum(axis=1) <= room).all())

    def _cover(self, unit: int, held: np.ndarray, cost: np.ndarray, usable: np.ndarray | bool) -> Cover:
        by_unit = self.instance.by_unit
        own = slice(by_unit.indptr[unit], by_unit.indptr[unit + 1])
        missing = ENOUGH - held[by_unit.indices[own]] + by_unit.data[own]
        amounts = self.shares[by_unit.indices[own][missing > 0]].toarray()
        parts = np.minimum(amounts / missing[missing > 0, np.newaxis], 1) * usable
        useful = np.flatnonzero(parts.any(axis=0))
        cover = cheapest_cover(cost[useful], parts[:, useful], self.lp)
        return cover._replace(units=useful[cover.units])


class _BySpending:
    """What a unit frees is spent greedily. The bound comes from the relaxation's net costs."""

    def __init__(self, task: Replacements) -> None:
        self.task = task
        instance = dataclasses.replace(task.instance, required=np.zeros_like(task.plan))
        with task.search.nested(0.001) as relaxing:
            relaxing.start_from(instance.sunk)
            bounding = Bounding(instance, relaxing, task.best)
            bounding.roughly(None)
        relaxed = bounding.relaxed
        self.net = np.zeros(len(task.plan)) if relaxed is None else relaxed.net
        self.floor = (instance.sunk if relaxed is None else relaxed.bound) + self.net[task.plan].clip(0).sum()
        others = np.flatnonzero(instance.allowed & ~task.best)
        listed = task.best.copy()
        listed[others[np.argsort(self.net[others], kind="stable")[:SHORTLIST]]] = True
        self.smaller, self.place = condensed(instance, np.where(listed, np.arange(len(listed)), -1), instance.required)
        self.start = (np.bincount(self.place, task.best, len(self.smaller.cost)) > 0) | self.smaller.required

    def without(self, unit: int) -> tuple[np.ndarray, float, float]:
        """A selection, its objective, and a bound."""
        others = np.arange(len(self.start)) != self.place[unit]
        chosen = spend(self.smaller, self.start & others, among=others)
        objective = self.smaller.objective(chosen) if self.smaller.meets_targets(chosen) else np.inf
        return chosen[self.place], objective, self.floor - self.net[unit]
