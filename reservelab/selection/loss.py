"""What it costs to miss targets, where that is allowed."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

# Sums taken in different orders differ by about this much. It is far below any solver's tolerance.
ROUNDING = 1e-12
# Half the slack that the audit allows, so that a plan accepted here passes there whatever the order of its sums.
ENOUGH = 1 - ROUNDING / 2


class Measure(enum.IntEnum):
    """Of the weighted shortfalls: their sum or the largest. Or else the summed weights of the targets missed."""

    SUM = 1
    MAX = 2
    COUNT = 3


@dataclass(frozen=True, eq=False)
class Loss:
    measure: Measure
    #: By target, above 0. Infinite for one that has to be met.
    weights: np.ndarray

    @cached_property
    def is_soft(self) -> np.ndarray:
        return self.weights < np.inf

    def of(self, held: np.ndarray) -> float:
        missed = self.is_soft & (held < ENOUGH)
        if self.measure is Measure.COUNT:
            return float(self.weights[missed].sum())
        each = self.weights[missed] * (1 - held[missed])
        return float(each.sum() if self.measure is Measure.SUM else each.max(initial=0))

    def for_targets(self, rows: np.ndarray) -> Loss:
        return Loss(self.measure, self.weights[rows])

    def slack(self, held_anyway: np.ndarray) -> tuple[np.ndarray, sparse.csr_array]:
        """Variables from 0 to 1 that stand in for what is missed: their costs, and their shares by (target, variable).

        They are whole numbers only for a count.
        """
        soft = np.flatnonzero(self.is_soft)
        weights = self.weights[soft]
        if self.measure is Measure.MAX:
            heaviest = weights.max(initial=0)
            entries = heaviest / weights, (soft, 0 * soft)
            return np.array([heaviest]), sparse.csr_array(entries, (len(self.weights), 1))
        missing = (1 - held_anyway[soft]).clip(0)
        shares = sparse.csr_array((missing, (soft, np.arange(len(soft)))), (len(self.weights), len(soft)))
        shares.eliminate_zeros()
        return weights if self.measure is Measure.COUNT else weights * missing, shares
