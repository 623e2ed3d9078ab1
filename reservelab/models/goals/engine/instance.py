"""A goal programme as plain arrays."""

from __future__ import annotations

import weakref
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from reservelab.models.goals.candidates import Candidates
from reservelab.models.goals.engine.index import Index
from reservelab.models.goals.geometry import holds, touch
from reservelab.models.goals.goal import COMPACTNESS
from reservelab.models.targets import ROUNDING
from reservelab.solvers import Search
from reservelab.solvers.model import SUMMING_ERROR

if TYPE_CHECKING:
    from reservelab.models.goals.problem import GoalProgram

# A deviation under this share of its target is rounding, and counts as none.
NOISE = ROUNDING
# Breaking a rule costs this many times a bad plan's objective, where a search is allowed to break one on its way.
STEEP = 1000
# A plan within this share of every target is not worth improving, and no bound above 0 is in sight for it.
NEGLIGIBLE = 1e-8

# Each pool's last index, for as long as the pool lives: studies solve the same pool and targets under many penalties.
_last_index: weakref.WeakKeyDictionary[Candidates, tuple[object, Index]] = weakref.WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Instance:
    """Deviations are shares of the targets, and plans are arrays of positions in the index."""

    index: Index
    n: int
    over: np.ndarray
    under: np.ndarray
    #: The largest excess and shortfall allowed; infinite where the goal is not binding.
    most_over: np.ndarray
    most_under: np.ndarray
    #: How many regions need a reserve: all or none.
    n_regions: int
    #: The centre of each locked-in cell, in doubled coordinates.
    locked: np.ndarray

    @classmethod
    def of(cls, problem: GoalProgram, search: Search) -> Instance | None:
        """None if the search stops before the pool is indexed."""
        if (index := _index(problem, search)) is None:
            return None
        area, goals = problem.area, problem.goals
        over, under = (np.array([getattr(goal, side) for goal in goals]) for side in ("over", "under"))
        within = np.array([np.inf if goal.within is None else goal.within + NOISE for goal in goals])
        most_over, most_under = (np.where(side > 0, within, np.inf) for side in (over, under))
        locked = (2 * np.argwhere(area.internal.spread(area.internal.values("locked_in"), False)) + 1).astype(
            index.outline.dtype
        )
        n_regions = len(area.regions) if problem.reserve_in_every_region else 0
        instance = cls(index, problem.n_reserves, over, under, most_over, most_under, n_regions, locked)
        penalties = np.concatenate([over, under])
        search.good_enough = NEGLIGIBLE * penalties[penalties > 0].min(initial=instance.largest_penalty)
        return instance

    @cached_property
    def largest_penalty(self) -> float:
        return float(max(self.over.max(), self.under.max())) or 1.0

    @property
    def steep(self) -> float:
        return STEEP * max(self.largest_penalty, self.worst / 10)

    @cached_property
    def reach(self) -> np.ndarray:
        """(goal, 2): the least and the greatest deviation that any candidates could give."""
        ends = self.index.low.min(axis=1), self.index.high.max(axis=1)
        return self.n * np.column_stack(ends) - 1

    @cached_property
    def rounding(self) -> np.ndarray:
        """By goal: how far a bound may be out, for each unit of the goal's price."""
        return NOISE + SUMMING_ERROR * np.abs(self.reach + 1).max(axis=1)

    @cached_property
    def worst(self) -> float:
        """Above the objective of every plan, so that a bound this high proves that there is none."""
        by_goal = np.maximum(self.over * self.reach[:, 1], -self.under * self.reach[:, 0])
        return 1.001 * float(by_goal.sum()) + self.largest_penalty

    def strain(self, deviations: np.ndarray) -> np.ndarray:
        """The objective for each column of deviations, with a steep charge for going past what is binding."""
        strain = self.over @ np.maximum(deviations, 0) - self.under @ np.minimum(deviations, 0)
        for sign, most in ((1, self.most_over), (-1, self.most_under)):
            for goal in np.flatnonzero(most < np.inf):
                strain += self.steep * np.maximum(sign * deviations[goal] - most[goal], 0)
        return strain

    def objective(self, picks: np.ndarray) -> float:
        """The penalised deviation of some candidates; infinite if they are not a valid plan."""
        deviation = self.index.exact[:, picks].sum(axis=1) - 1
        outline = self.index.outline[:, picks]
        valid = (
            len(picks) == self.n
            and touch(outline, outline).sum() == self.n
            and (deviation <= self.most_over).all()
            and (-deviation <= self.most_under).all()
            and len(set(self.index.region[picks])) >= self.n_regions
            and np.any(holds(outline, self.locked), axis=1).all()
        )
        deviation[np.abs(deviation) < NOISE] = 0
        return float(np.maximum(self.over * deviation, -self.under * deviation).sum()) if valid else np.inf


def _index(problem: GoalProgram, search: Search) -> Index | None:
    pool, area = problem.candidates, problem.area
    targets = [goal._target(area, problem.n_reserves) for goal in problem.goals]
    key = ([(goal.name, goal.region) for goal in problem.goals], targets, problem.reserve_in_every_region)
    if (last := _last_index.get(pool)) and last[0] == key:
        return last[1]
    del last
    _last_index.pop(pool, None)
    values = np.empty((len(targets), len(pool)))
    for row, goal, target in zip(values, problem.goals, targets, strict=True):
        if search.should_stop():
            return None
        held = pool._q if goal.name == COMPACTNESS else pool._sums_near(goal._per_unit(area), target)
        np.divide(held, target, out=row)
    region = pool._regions() if problem.reserve_in_every_region else np.zeros(len(pool), dtype=np.int16)
    if (index := Index.of(pool, values, region, len(area.regions) or 1, search.should_stop)) is not None:
        _last_index[pool] = key, index
    return index
