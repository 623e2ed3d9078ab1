"""A goal programme as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from reservelab.errors import InfeasibleError, first_few
from reservelab.models.goals.candidates import Candidates
from reservelab.models.goals.forms import cell_counts
from reservelab.models.goals.goal import COMPACTNESS, labels
from reservelab.text import counted, percent

if TYPE_CHECKING:
    from reservelab.models.goals.problem import GoalProgram

# Sums from summed-area tables are good to about this share of a target.
NOISE = 1e-10


@dataclass(frozen=True, eq=False)
class Instance:
    pool: Candidates
    n: int
    #: (goal, candidate): what each candidate holds, as a share of the goal's target.
    values: np.ndarray
    over: np.ndarray
    under: np.ndarray
    #: The largest excess and shortfall allowed; infinite where the goal is not binding.
    most_over: np.ndarray
    most_under: np.ndarray
    #: Each candidate's region, and how many regions need a reserve (all or none).
    region: np.ndarray
    n_regions: int
    #: The row and column of each locked-in cell.
    locked: np.ndarray

    @classmethod
    def of(cls, problem: GoalProgram) -> Instance:
        pool, area, goals = problem.candidates, problem.area, problem.goals
        values = np.empty((len(goals), len(pool)))
        for row, goal in zip(values, goals, strict=True):
            row[:] = pool._q if goal.name == COMPACTNESS else pool._sums(goal._per_unit(area))
            row /= goal._target(area, problem.n_reserves)
        over, under = (np.array([getattr(goal, side) for goal in goals]) for side in ("over", "under"))
        within = np.array([np.inf if goal.within is None else goal.within for goal in goals])
        every_region = problem.reserve_in_every_region
        instance = cls(
            pool,
            problem.n_reserves,
            values,
            over,
            under,
            np.where(over > 0, within, np.inf),
            np.where(under > 0, within, np.inf),
            pool._regions() if every_region else np.zeros(len(pool), dtype=np.int16),
            len(area.regions) if every_region else 0,
            np.argwhere(area._spread(area._values("locked_in"), False)),
        )
        instance._refuse_the_impossible(problem)
        return instance

    @property
    def resolution(self) -> float:
        """Objectives closer than this cannot be told apart."""
        return 10 * NOISE * float(np.maximum(self.over, self.under).sum())

    def objective(self, picks: np.ndarray) -> float:
        """The penalised deviation of some candidates; infinite if they are not a valid plan."""
        deviation = self.values[:, picks].sum(axis=1) - 1
        boxes = self.pool._boxes(picks)
        valid = (
            len(picks) == self.n
            and not np.triu(touch(boxes[:, np.newaxis], boxes), 1).any()
            and (deviation <= self.most_over + NOISE).all()
            and (-deviation <= self.most_under + NOISE).all()
            and len(np.unique(self.region[picks])) >= self.n_regions
            and holds_cells(boxes, self.locked).any(axis=1).all()
        )
        deviation[np.abs(deviation) < NOISE] = 0
        return float(np.maximum(self.over * deviation, -self.under * deviation).sum()) if valid else np.inf

    def _refuse_the_impossible(self, problem: GoalProgram) -> None:
        area = problem.area
        if len(self.pool) < self.n:
            raise InfeasibleError(
                f"The pool has {counted(len(self.pool), 'candidate')} for {self.n} reserves. Lower n_reserves, or "
                "widen the limits of generate_candidates."
            )
        if bare := [name for code, name in enumerate(area.regions[: self.n_regions]) if code not in self.region]:
            raise InfeasibleError(
                f"No candidate lies mainly in the region {first_few(bare)}. Widen the limits of generate_candidates, "
                "or drop reserve_in_every_region."
            )
        if len(self.locked) and (missed := area._values("locked_in") & (self.pool.counts.to_numpy() == 0)).any():
            raise InfeasibleError(
                f"No candidate holds the locked-in unit {first_few(area.data.indexes['unit'][missed])}. Unlock it, or "
                "widen the limits of generate_candidates."
            )
        least, most = self.n * self.values.min(axis=1), self.n * self.values.max(axis=1)
        for g in np.flatnonzero((least > 1 + self.most_over + NOISE) | (most < 1 - self.most_under - NOISE)):
            raise InfeasibleError(
                f"The goal {labels(problem.goals)[g]!r} is binding, but {self.n} candidates hold between "
                f"{percent(least[g])} and {percent(most[g])} of its target. Change the target, or raise within."
            )


def _solid(boxes: np.ndarray) -> np.ndarray:
    """The two boxes of each candidate, with the rectangle standing in for a missing strip."""
    pair = boxes.reshape(*boxes.shape[:-1], 2, 4)
    return np.where(cell_counts(pair)[..., np.newaxis] > 0, pair, pair[..., :1, :])


def touch(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """Whether candidates overlap or touch, even at a corner. The two arrays of boxes broadcast."""
    a, b = _solid(these)[..., :, np.newaxis, :], _solid(those)[..., np.newaxis, :, :]
    return np.any(np.all((a[..., :2] <= b[..., 2:]) & (b[..., :2] <= a[..., 2:]), axis=-1), axis=(-1, -2))


def holds_cells(boxes: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """(cell, candidate): whether the candidate holds the cell."""
    pair, cell = _solid(boxes), cells[:, np.newaxis, np.newaxis]
    return np.any(np.all((pair[..., :2] <= cell) & (cell < pair[..., 2:]), axis=-1), axis=-1)
