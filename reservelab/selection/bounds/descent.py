"""Any linear programme over variables from 0 to 1, solved roughly by the gradient method's kernel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from reservelab.selection.background import Pace
from reservelab.selection.kernels.arguments import Box, ByUnit, Edges, Iterate
from reservelab.solvers.model import SUMMING_ERROR

# The iterates circle the solution. So every few steps one is noted, and each lap starts from the mean of the last.
STEPS_PER_NOTE, NOTES_PER_LAP = 10, 15
# The variables' steps against the prices' steps. Of 0.17 to 1.5, the low end did best on the connected Florida Keys.
BALANCE = 0.2
TERMS_PER_TICK, TERMS_BETWEEN_CHECKS = 600_000, 50_000_000


def lap_ticks(terms: int) -> float:
    return NOTES_PER_LAP * (0.05 + STEPS_PER_NOTE * terms / TERMS_PER_TICK)


def _with_values(matrix: sparse.csr_array, values: np.ndarray) -> sparse.csr_array:
    """SciPy's own functions would first sort each row, which takes longer than all the rest."""
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def magnitudes_of(matrix: sparse.csr_array) -> sparse.csr_array:
    return _with_values(matrix, np.abs(matrix.data))


class PricedRows(NamedTuple):
    """`matrix @ variables >= needs`, with a price on each row and a guess at the size of that price."""

    matrix: sparse.csr_array
    needs: np.ndarray
    guess: np.ndarray
    prices: np.ndarray

    def where(self, kept: np.ndarray) -> PricedRows:
        return PricedRows(*(part[kept] for part in self))

    @classmethod
    def stack(cls, blocks: list[PricedRows]) -> PricedRows:
        matrices, *vectors = zip(*blocks, strict=True)
        return cls(sparse.vstack(matrices, format="csr"), *map(np.concatenate, vectors))


class Descent:
    """Idle rows get no price. A row's steps are sized by its guess, and unless it is steady by its price too."""

    def __init__(
        self, box: Box, rows: PricedRows, variables: np.ndarray, is_idle: np.ndarray, is_steady: np.ndarray
    ) -> None:
        self.fixed = box.lower
        self.loose = box.lower < box.upper
        matrix = rows.matrix[:, self.loose]
        needs = rows.needs - rows.matrix @ box.lower
        can_be_broken = needs > _with_values(matrix, matrix.data.clip(None, 0)).sum(axis=1)
        self.is_live = live = can_be_broken & ~is_idle
        self.box = Box(*(part[self.loose] for part in box))
        self.constant = box.cost @ box.lower
        self.constant_size = np.abs(box.cost) @ box.lower
        self.by_variable = matrix[live].T.tocsr()
        self.needs = needs[live]
        self.guess = rows.guess[live]
        self.is_steady = is_steady[live]
        self.row_sizes = (np.abs(rows.needs) + magnitudes_of(rows.matrix) @ box.upper)[live]
        self.now = Iterate(variables[self.loose], prices=rows.prices[live])

    def run(self, laps: int, least_cost: float, pace: Pace, balance: float = BALANCE) -> float:
        """Returns the best bound met. `least_cost` limits the steps of a variable that is in few rows."""
        magnitudes = magnitudes_of(self.by_variable)
        totals = np.maximum(magnitudes.sum(axis=0), 1e-9)
        best = -np.inf
        for _ in range(laps):
            scale = self.guess + self.now.prices * ~self.is_steady
            by_variable = balance / np.maximum(magnitudes @ scale, least_cost)
            self._lap(Iterate(by_variable, prices=scale / totals / balance), pace)
            best = max(best, self._bound())
            pace.spend(lap_ticks(self.by_variable.nnz + len(by_variable)))
            if pace.should_stop():
                break
        return best

    def resize(self, guess: np.ndarray) -> None:
        self.guess = guess[self.is_live]

    def _lap(self, step: Iterate, pace: Pace) -> None:
        """A lap that is stopped leaves its latest iterate, whose prices prove a bound like any others."""
        from reservelab.selection.kernels.gradient import descend

        now = self.now
        spare = Iterate(np.empty(len(now.x)), np.empty(len(now.x)), np.empty(len(self.needs)))
        mean = Iterate(np.zeros(len(now.x)), prices=np.zeros(len(self.needs)))
        matrix = ByUnit.of(self.by_variable)
        terms = self.by_variable.nnz + len(now.x)
        is_long = NOTES_PER_LAP * STEPS_PER_NOTE * terms > TERMS_BETWEEN_CHECKS
        at_once = max(TERMS_BETWEEN_CHECKS // (terms + 1), 1)
        for _ in range(NOTES_PER_LAP):
            for done in range(0, STEPS_PER_NOTE, at_once):
                if is_long and pace.should_stop():
                    return
                descend(self.box, Edges(), matrix, self.needs, now, step, spare, min(at_once, STEPS_PER_NOTE - done))
            mean.x[:] += now.x / NOTES_PER_LAP
            mean.prices[:] += now.prices / NOTES_PER_LAP
        self.now = mean

    def _bound(self) -> float:
        """It holds however inexact the prices are."""
        prices = self.now.prices
        gains = (self.box.cost - self.by_variable @ prices).clip(None, 0).sum()
        rounding = SUMMING_ERROR * (prices @ self.row_sizes + self.constant_size - gains)
        return float(self.constant + prices @ self.needs + gains - rounding)

    @property
    def variables(self) -> np.ndarray:
        variables = self.fixed.copy()
        variables[self.loose] = self.now.x
        return variables

    @property
    def prices(self) -> np.ndarray:
        prices = np.zeros(len(self.is_live))
        prices[self.is_live] = self.now.prices
        return prices
