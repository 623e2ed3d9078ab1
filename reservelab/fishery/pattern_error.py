"""How far a cohort on a few patterns strays from the daily model on every cell, and which patterns it lacks."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg, sparse

from reservelab.fishery.stock import DAYS

if TYPE_CHECKING:
    from reservelab.fishery.patterns import Patterns

Solver = Callable[[np.ndarray], np.ndarray]
# Cohorts are checked after so many days of fishing.
CHECKED_DAYS = np.geomspace(1, 30 * DAYS, 12).round()
YEARS = CHECKED_DAYS / DAYS
# An error counts for less at ages so brief that they hold little of a life's eggs.
WEIGHTS = np.minimum(YEARS / 0.2, 1)
# Past this rate of mixing a day, a series in its inverse is quicker than one in the rate itself.
FAST_MIXING = 3000


def divider(mixing: sparse.csr_array, rates: np.ndarray) -> Solver:
    """Division by (mixing + rates)."""
    from scipy.sparse.linalg import splu

    if not mixing.count_nonzero():
        return rates[:, np.newaxis].__rtruediv__
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return splu((mixing + sparse.diags_array(rates)).tocsc(), **symmetric).solve


def _coefficients(curve: Callable[..., Any], degree: int) -> np.ndarray:
    return chebyshev.chebinterpolate(curve, degree)


class DailyMovement:
    """A day's movement on every cell, by a Chebyshev series. SciPy's `expm_multiply` is too slow for fast walks."""

    SHIFT = 16 * DAYS

    def __init__(self, mixing: sparse.csr_array) -> None:
        self.mixing = mixing
        #: No difference evens out faster than this, a day.
        self.fastest = 2 * mixing.diagonal().max() / DAYS

    @cached_property
    def divide(self) -> Solver:
        return divider(self.mixing, np.full(self.mixing.shape[0], float(self.SHIFT)))

    @cached_property
    def _series(self) -> tuple[Solver, np.ndarray]:
        """Twice an operator whose eigenvalues lie from -1 to 1, and the coefficients of the day's movement in it."""
        if self.fastest > FAST_MIXING:
            terms = _coefficients(lambda x: np.exp(self.SHIFT / DAYS * (x - 1) / (x + 1)), 30)
            return lambda block: 4 * self.SHIFT * self.divide(block) - 2 * block, terms
        degree = int(12 + 6 * self.fastest**0.5)
        terms = _coefficients(lambda x: np.exp(-self.fastest * (x + 1) / 2), degree)
        doubled = 4 / (DAYS * self.fastest) * self.mixing - 2 * sparse.eye_array(self.mixing.shape[0])
        return doubled.__matmul__, terms[: max(np.flatnonzero(np.abs(terms) > 1e-11)[-1] + 1, 2)]

    def __call__(self, block: np.ndarray) -> np.ndarray:
        if not self.fastest:
            return block
        doubled, terms = self._series
        last = np.ascontiguousarray(block)
        current = doubled(last) / 2
        moved = terms[0] * last + terms[1] * current
        for term in terms[2:]:
            last, current = current, doubled(current) - last
            moved += term * current
        return moved


class Lack(NamedTuple):
    """What some cohorts leave unbalanced, and the patterns that would mend it. Their products estimate the errors."""

    residuals: np.ndarray
    corrections: np.ndarray

    @property
    def errors(self) -> np.ndarray:
        return np.einsum("ij,ij->j", self.residuals, self.corrections)

    def patterns(self, least_error: float) -> np.ndarray:
        """Unit vectors along the corrections that each mend more than this."""
        products = self.residuals.T @ self.corrections
        errors, turns = linalg.eigh((products + products.T) / 2)
        block = self.corrections @ turns[:, errors > least_error]
        return block / np.linalg.norm(block, axis=0)


class Check:
    """Takes one true day from the cohorts that the patterns give, under a share of their fishing rates.

    The error, in the share that survives, has two parts. `within` is from fishing and moving on the patterns in place
    of the cells. `beyond` is from the part of the true day that leaves the patterns.
    """

    def __init__(
        self,
        patterns: Patterns,
        share: float,
        mortality: np.ndarray,
        move: DailyMovement,
        solvers: dict[float, Solver],
        starts: np.ndarray,
    ) -> None:
        """`solvers` divide by (shift + mixing + share * mortality), by shift. `starts` are cohorts, by home."""
        self.basis = basis = patterns.basis
        self.rates = share * patterns.rates
        self.mortality = share * mortality
        self.move = move
        half = np.exp(-self.mortality / (2 * DAYS))[:, np.newaxis]
        stepped = half * move(half * basis)
        true_day = basis.T @ stepped
        own_half = np.exp(-self.rates / (2 * DAYS))
        own_day = np.diag(own_half**2) if patterns.mix is None else own_half[:, np.newaxis] * patterns.mix * own_half
        starts = basis.T @ starts
        cohorts = _aged(true_day, starts)
        years, weights = (np.repeat(values, starts.shape[1]) for values in (YEARS, WEIGHTS))
        self.within = float(np.abs(weights * (patterns.fresh @ (cohorts - _aged(own_day, starts)))).max())

        self.cohorts = cohorts * np.sqrt(years * weights / starts.shape[1])
        residuals = DAYS * (stepped @ self.cohorts - basis @ (true_day @ self.cohorts))
        # What is left unbalanced builds up over the cohort's age, and over a day at the least.
        corrections = residuals / DAYS
        shifts = np.array(list(solvers))
        nearest = shifts[np.abs(np.log(np.outer(years, shifts))).argmin(axis=1)]
        for shift in np.unique(nearest):
            corrections[:, nearest == shift] += solvers[shift](residuals[:, nearest == shift])
        self.lack = Lack(residuals, corrections)
        self.beyond = float(np.abs(self.lack.errors).sum())

    def lacks_within_a_day(self) -> list[Lack]:
        """What the cohorts leave unbalanced while they are fished, and then while they move."""
        basis = self.basis
        mortality = self.mortality[:, np.newaxis]
        fished = [np.exp(-part * self.rates / DAYS)[:, np.newaxis] * self.cohorts for part in (0.03, 0.15, 0.5)]
        residuals = self._outside(mortality * (basis @ np.hstack(fished)))
        lacks = [Lack(residuals, residuals / (mortality + 8 * DAYS))]
        if self.move.fastest:
            mixed = self.move.mixing @ basis
            speeds, modes = linalg.eigh(basis.T @ mixed)
            moved = [(modes * np.exp(-part * speeds.clip(0) / DAYS)) @ (modes.T @ fished[-1]) for part in (0.05, 0.4)]
            residuals = self._outside(mixed @ np.hstack(moved))
            lacks.append(Lack(residuals, self.move.divide(residuals)))
        return lacks

    def _outside(self, block: np.ndarray) -> np.ndarray:
        return block - self.basis @ (self.basis.T @ block)


def _aged(day: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """(pattern, checked day and start)."""
    daily, modes = linalg.eigh(day)
    parts = modes.T @ starts
    return modes @ np.hstack([daily.clip(0, 1)[:, np.newaxis] ** days * parts for days in CHECKED_DAYS])
