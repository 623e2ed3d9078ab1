"""The years after a closure, when each home's recruits depend on where eggs are laid.

Recruits change slowly, so they are worked out a few times a year and taken to change evenly in between. Fish still age
by the day. Amounts are for an unfished stock that gets one recruit a day.
"""

from __future__ import annotations

import math
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from reservelab.errors import InputError
from reservelab.fishery.cohorts import MOST_TERMS, TO_SERIES, Life, Stage, grams_at_midday
from reservelab.fishery.dispersal import Dispersal
from reservelab.fishery.patterns import Seascape
from reservelab.fishery.recruitment import recruits_from, steady_recruits
from reservelab.fishery.stock import DAYS, Schedule, Stock

STEPS_PER_GENERATION, FEWEST_STEPS_A_YEAR, MOST_STEPS_A_YEAR = 40, 4, 73
# 2 GB of past cohorts.
MAX_HELD = 250_000_000
# The catch changes fastest just after the closure, so it is also taken on these days.
EARLY_DAYS = (1, 2, 4, 8, 14, 22, 32, 45, 60, 80, 110, 160, 250)


class Years(NamedTuple):
    """By year from the closure."""

    #: As shares of the unfished ones.
    eggs: np.ndarray
    recruits: np.ndarray
    #: In grams: the catch of the year just ended, and over (year, home) the fish alive.
    catch: np.ndarray
    biomass: np.ndarray


def _places_needed(stage: Stage, days: np.ndarray) -> int:
    """For the cohorts that entered the stage at each step and are still in it."""
    return min(len(days), int(np.searchsorted(days, len(stage.clock))) + 3)


class _StageInTime:
    """All the fish in one stage of life: those that were in it at the closure, and those that have entered since."""

    def __init__(self, old: Stage, new: Stage, entering: np.ndarray, root: np.ndarray, days: np.ndarray) -> None:
        self.stage, self.days, self.length = new, days, len(new.clock) - 1
        self.old_left, self.left, self.dying = old.left(old.clock), new.left(new.clock), new.dying()
        self.places = _places_needed(new, days)
        #: The old stage's terms of what entered it before the closure; then what entered at each step, in rotation.
        self.held = np.zeros((MOST_TERMS + self.places, len(root)))
        self.held[:MOST_TERMS] = list(islice(old.terms(entering), MOST_TERMS))
        self.leaving_before = TO_SERIES @ self.old_left[-1] @ self.held[:MOST_TERMS]
        #: By rate, the weights that sum a cohort over the homes; and those sums, for all that was ever held.
        self.summing = TO_SERIES.T @ np.array(list(islice(new.terms(root), MOST_TERMS)))
        self.totals = np.pad(self.summing @ self.held[:MOST_TERMS].T, ((0, 0), (0, len(days))))
        self.enter(0, entering)

    def enter(self, step: int, cohort: np.ndarray) -> None:
        self.held[MOST_TERMS + step % self.places] = cohort
        self.totals[:, MOST_TERMS + step] = self.summing @ cohort

    def _weights(self, day: int, by_age: np.ndarray, of_the_catch: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """By rate, what a sum over ages takes from each old term, and from what entered at each step."""
        ages, clock = np.flatnonzero(by_age), self.stage.clock
        worth = by_age[ages, np.newaxis] * (self.dying[ages] if of_the_catch else 1)
        is_older = ages > day
        older, younger = ages[is_older], ages[~is_older]
        since_closure = worth[is_older] * self.stage.left(clock[older] - clock[older - day])
        of_old_terms = since_closure.T @ self.old_left[older - day] @ TO_SERIES.T

        when = np.interp(day - younger, self.days, np.arange(len(self.days)))
        steps, cohorts = np.append(np.floor(when), np.ceil(when)).astype(int), np.tile(np.arange(len(when)), 2)
        between = sparse.csr_array((np.append(1 - when % 1, when % 1), (steps, cohorts)), (len(self.days), len(when)))
        return of_old_terms, (between @ (worth[~is_older] * self.left[younger])).T

    def tally(self, step: int, by_age: np.ndarray, size: float) -> np.ndarray:
        """By home, a sum over the stage's ages. What is negligible beside `size` is left out."""
        of_old_terms, of_steps = self._weights(self.days[step], by_age)
        recent = np.arange(max(step + 1 - self.places, 0), step + 1)
        in_rotation = np.zeros((MOST_TERMS, len(recent)))
        in_rotation[:, recent % self.places] = of_steps[:, recent]
        series = self.stage.series(np.hstack([of_old_terms, in_rotation]), size)
        return self.stage.summed(series @ self.held[: series.shape[1]])

    def leaving(self, step: int) -> np.ndarray:
        return self.tally(step, np.append(np.zeros(self.length), 1), 1)

    def catch(self, day: int, grams: np.ndarray) -> float:
        return float((np.hstack(self._weights(day, grams, of_the_catch=True)) * self.totals).sum())


class _LifeInTime:
    """The fish of one growth curve."""

    def __init__(self, old: Life, new: Life, recruits: np.ndarray, days: np.ndarray) -> None:
        self.root, self.schedule = new.root, new.schedule
        self.stages: list[_StageInTime] = []
        entering = self.root * recruits
        for before, after in zip(old.stages, new.stages, strict=True):
            self.stages.append(_StageInTime(before, after, entering, self.root, days))
            entering = self.stages[-1].leaving_before

    def enter(self, step: int, recruits: np.ndarray) -> None:
        self.stages[0].enter(step, self.root * recruits)

    def grow(self, step: int) -> None:
        for younger, older in zip(self.stages, self.stages[1:], strict=False):
            older.enter(step, younger.leaving(step))

    def tally(self, step: int, by_age: np.ndarray) -> np.ndarray:
        parts = (each.tally(step, by_age[each.stage.ages], by_age.sum()) for each in self.stages)
        return (self.root * sum(parts)).clip(0)

    def catch(self, day: int, grams: np.ndarray) -> float:
        return sum(each.catch(day, grams[each.stage.ages]) for each in self.stages)


def _steps_a_year(female: Schedule) -> int:
    generation = np.average(np.arange(1, len(female.eggs) + 1), weights=female.eggs) / DAYS
    return int(np.clip(math.ceil(STEPS_PER_GENERATION / generation), FEWEST_STEPS_A_YEAR, MOST_STEPS_A_YEAR))


def years_with_larvae(stock: Stock, sea: Seascape, dispersal: Dispersal, collapse: float, years: int) -> Years:
    schedules = stock._schedules()
    steps_a_year = _steps_a_year(schedules[0])
    days = np.arange(years * steps_a_year + 1) * DAYS // steps_a_year
    new = [Life(sea, sea.after, schedule) for schedule in schedules]
    held = len(sea.homes) * sum(2 * MOST_TERMS + _places_needed(stage, days) for life in new for stage in life.stages)
    if held > MAX_HELD:
        raise InputError(
            f"With larvae, this run would hold {held:,} numbers, over the limit of {MAX_HELD:,}. "
            "Use larger units or a subset of the area, or rl.equilibrium for the long run alone."
        )
    old = [Life(sea, sea.before, schedule) for schedule in schedules]
    eggs_before = old[0].eggs()
    recruits = steady_recruits(eggs_before, dispersal, collapse)
    if not recruits.any():
        raise InputError(
            f"With this steepness and these larvae, {stock.name!r} dies out before the closure. "
            "Raise steepness, or lower fishing_mortality."
        )
    lives = [_LifeInTime(before, after, recruits, days) for before, after in zip(old, new, strict=True)]
    grams = [grams_at_midday(schedule, stock.natural_mortality) for schedule in schedules]
    catch_before = sum(
        life.tally(each, of_the_catch=True)(recruits).sum() for life, each in zip(old, grams, strict=True)
    )

    female, laying, eggs = lives[0], schedules[0].eggs / schedules[0].eggs.sum(), eggs_before(recruits)
    # Fish that spawn or change stage within a step depend on that step's recruits, so it is then taken twice.
    is_quick = laying[: days[1] + 1].sum() > 1e-5 or female.stages[0].length <= days[1] + 1
    result = Years(np.zeros(years + 1), np.zeros(years + 1), np.zeros(years + 1), np.zeros((years + 1, len(eggs))))
    for step, day in enumerate(days):
        if step:
            earlier = eggs
            for _ in range(2 if is_quick else 1):
                female.enter(step, recruits)
                female.grow(step)
                eggs = female.tally(step, laying)
                # Recruits come from the eggs of the day before.
                recruits = recruits_from(eggs - (eggs - earlier) / (day - days[step - 1]), dispersal, collapse)
            for life in lives:
                life.enter(step, recruits)
            for male in lives[1:]:
                male.grow(step)
        if day % DAYS == 0:
            year = day // DAYS
            result.eggs[year], result.recruits[year] = eggs.sum(), recruits @ sea.root**2
            result.biomass[year] = sum(life.tally(step, life.schedule.grams) for life in lives)
    return result._replace(catch=np.append(DAYS * catch_before, _yearly_catch(lives, grams, days)))


def _yearly_catch(lives: list[_LifeInTime], grams: list[np.ndarray], days: np.ndarray) -> np.ndarray:
    from scipy.interpolate import CubicSpline

    days = np.union1d(days, EARLY_DAYS)
    daily = [sum(life.catch(day, each) for life, each in zip(lives, grams, strict=True)) for day in days]
    return CubicSpline(days, daily)(np.arange(days[-1])).reshape(-1, DAYS).sum(axis=1)
