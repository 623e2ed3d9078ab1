"""Cohorts that start from any map of recruits, which the patterns of one map cannot hold.

Through a stage of life, a cohort changes by `exp(-time * A)`, where `A` is movement and fishing together. So a sum over
ages is a function of `A`. Each such function is taken as a Chebyshev series in `1 / (shift + A)`, which needs one
sparse factorisation for the stage and a solve for each term. Natural deaths are in the weights by age.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice, pairwise

import numpy as np
from scipy import sparse

from reservelab.fishery.patterns import Seascape
from reservelab.fishery.stock import DAYS, Schedule

MOST_TERMS = 48
# Terms that add less than this share are left out. They cost far more where fish wander.
NEGLIGIBLE_IF_STILL, NEGLIGIBLE_IF_WANDERING = 1e-10, 1e-6
# Fish that wander begin a new stage where their selectivity passes each of these.
SELECTIVITIES = (0.01, 0.1, 0.3, 0.6, 0.9)
ANGLES = np.pi * np.arange(MOST_TERMS) / (MOST_TERMS - 1)
#: From a function's values at a stage's `rates` to its series.
TO_SERIES = np.linalg.inv(np.cos(np.outer(ANGLES, np.arange(MOST_TERMS))))
ByHome = Callable[[np.ndarray], np.ndarray]


class Stage:
    """Some days of age. A cohort is held as its numbers over `sea.root`."""

    def __init__(self, sea: Seascape, mortality: np.ndarray, selectivity: np.ndarray, ages: slice) -> None:
        from scipy.sparse.linalg import splu

        self.ages, selectivity = ages, selectivity[ages]
        wanders = sea.mixing.count_nonzero() > 0
        mean = selectivity.mean()
        pace = selectivity / mean if selectivity.max() > (SELECTIVITIES[0] if wanders else 0) else selectivity * 0 + 1
        #: By day, and at the end: the years for which `A` has acted. It runs faster while selectivity is higher.
        self.clock = np.append(0, pace.cumsum()) / DAYS
        self.negligible = NEGLIGIBLE_IF_WANDERING if wanders else NEGLIGIBLE_IF_STILL

        shift = 7 / np.sqrt(self.clock[-1])
        fastest = max((2 * sea.mixing.diagonal() + mean * mortality).max(), 1e-3 * shift)
        least = shift / (shift + fastest)
        #: The values of `A` at which functions are taken, from 0 up.
        self.rates = shift / (1 - (1 - least) * (1 - np.cos(ANGLES)) / 2) - shift
        self._scale, self._offset = 2 * shift / (1 - least), (1 + least) / (1 - least)
        diagonal = shift + mean * mortality
        self._solve: ByHome = lambda cohort: cohort / diagonal
        if wanders:
            symmetric = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
            self._solve = splu((sea.mixing + sparse.diags_array(diagonal)).tocsc(), **symmetric).solve

    def _turned(self, cohort: np.ndarray) -> np.ndarray:
        """Times the variable of the series, which lies between -1 and 1."""
        return self._scale * self._solve(cohort) - self._offset * cohort

    def left(self, years: np.ndarray) -> np.ndarray:
        """(time, rate): the share of a cohort that is left."""
        return np.exp(-np.outer(years, self.rates))

    def dying(self) -> np.ndarray:
        """(day, rate): the share that a day takes. Summed over the homes it is the catch, as movement takes none."""
        return 1 - self.left(np.diff(self.clock))

    def series(self, values: np.ndarray, size: float) -> np.ndarray:
        """Of functions given by rate, without the last terms that are negligible beside `size`."""
        series = TO_SERIES @ values
        is_needed = np.abs(series).reshape(MOST_TERMS, -1).sum(axis=1) > self.negligible * size
        count = np.flatnonzero(is_needed).max(initial=0) + 1
        series[0] += series[count:].sum(axis=0)  # So that an unfished stock stays exactly as it is.
        return series[:count]

    def terms(self, cohort: np.ndarray) -> Iterator[np.ndarray]:
        """Each Chebyshev polynomial in turn, times one cohort."""
        yield cohort
        last, term = cohort, self._turned(cohort)
        while True:
            yield term
            last, term = term, 2 * self._turned(term) - last

    def summed(self, cohorts: np.ndarray) -> np.ndarray:
        """The sum of each polynomial times a cohort of its own, by Clenshaw's rule."""
        if len(cohorts) == 1:
            return cohorts[0]
        last, total = 0, cohorts[-1]
        for cohort in cohorts[-2:0:-1]:
            last, total = total, cohort + 2 * self._turned(total) - last
        return cohorts[0] + self._turned(total) - last


class Life:
    """The fish of one growth curve, under one mortality."""

    def __init__(self, sea: Seascape, mortality: np.ndarray, schedule: Schedule) -> None:
        self.root, self.schedule = sea.root, schedule
        self.wanders = sea.mixing.count_nonzero() > 0
        selectivity = schedule.selectivity
        breaks: list[int] = np.searchsorted(selectivity, SELECTIVITIES).tolist() if self.wanders else []
        edges = sorted({0, *breaks, len(selectivity)})
        self.stages = [Stage(sea, mortality, selectivity, slice(*ends)) for ends in pairwise(edges)]

    def tally(self, by_age: np.ndarray, of_the_catch: bool = False) -> ByHome:
        """From recruits as shares of the unfished ones, to a sum over all ages in each home, for one recruit in all."""
        sums, exits = [], []
        for stage in self.stages:
            left = stage.left(stage.clock)
            counted = left[:-1] * stage.dying() if of_the_catch else left[:-1]
            values = by_age[stage.ages] @ counted
            sums.append(stage.series(values, np.abs(values).max() if of_the_catch else by_age.sum()))
            exits.append(np.zeros(0) if stage is self.stages[-1] else stage.series(left[-1], 1))

        def total(recruits: np.ndarray) -> np.ndarray:
            cohort, result = self.root * recruits, np.zeros(len(recruits))
            for stage, within, onward in zip(self.stages, sums, exits, strict=True):
                terms = np.array(list(islice(stage.terms(cohort), max(len(within), len(onward)))))
                result += within @ terms[: len(within)]
                cohort = onward @ terms[: len(onward)]
            return self.root * result

        if self.wanders:
            return total
        at_home = total(np.ones(len(self.root))).clip(0)
        return lambda recruits: at_home * recruits

    def eggs(self) -> ByHome:
        """As shares of all the eggs of the unfished stock."""
        return self.tally(self.schedule.eggs / self.schedule.eggs.sum())


def grams_at_midday(schedule: Schedule, natural_mortality: float) -> np.ndarray:
    return schedule.grams * np.exp(-natural_mortality / (2 * DAYS))
