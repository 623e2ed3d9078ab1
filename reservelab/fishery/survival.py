"""The share of a stock, or of its eggs, that a steady fishing mortality leaves."""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

DAYS = 365
# Mortalities a year at which it is tabulated. Between them the curve is within 1e-6 of a straight line.
MORTALITIES = np.append(0, np.geomspace(1e-4, 1e7, 6000))


class Survival:
    """`by_age` weighs the days of age: by eggs for the SPR, or by numbers for a survey."""

    def __init__(self, by_age: np.ndarray, selectivity: np.ndarray) -> None:
        self.weights = by_age / by_age.sum()
        #: By age, the years of full fishing mortality that a fish has met.
        self.exposure = np.append(0, selectivity[:-1].cumsum()) / DAYS

    def exactly(self, mortality: np.ndarray) -> np.ndarray:
        return np.exp(-np.outer(mortality, self.exposure)) @ self.weights

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        """A spline through a few exact values is as good as working out all of them, and far quicker."""
        from scipy.interpolate import CubicSpline

        knots = np.append(MORTALITIES[1:-1:20], MORTALITIES[-1])
        left = np.exp(-np.outer(knots, self.exposure))
        spline = CubicSpline(np.log(knots), left @ np.column_stack([self.weights, self.weights * self.exposure]))
        values, harms = spline(np.log(MORTALITIES[1:])).T
        return np.append(1, values), np.append(self.weights @ self.exposure, harms.clip(0))

    def __call__(self, mortality: Any) -> np.ndarray:
        return np.interp(mortality, MORTALITIES, self._table[0])

    def harm(self, mortality: np.ndarray) -> np.ndarray:
        """How fast it falls as the mortality rises."""
        return np.interp(mortality, MORTALITIES, self._table[1])


def survival_of(by_age: np.ndarray, selectivity: np.ndarray) -> Survival:
    """The table takes longer than all else in a trial of a fit, and is the same in every trial, so a few are kept."""
    return _kept(by_age.astype(float).tobytes(), selectivity.astype(float).tobytes())


@lru_cache(maxsize=16)
def _kept(by_age: bytes, selectivity: bytes) -> Survival:
    return Survival(np.frombuffer(by_age), np.frombuffer(selectivity))
