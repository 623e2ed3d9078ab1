"""The years after a closure, when recruits are constant or come from one pool of larvae."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reservelab.errors import InputError
from reservelab.fishery.equilibrium import landed
from reservelab.fishery.patterns import Patterns, Seascape, basis_for_change
from reservelab.fishery.reseeding import Years
from reservelab.fishery.stock import DAYS, Schedule, Stock

# Cohorts alive at the closure differ smoothly by age, so this many are followed and the rest interpolated.
FOLLOWED_COHORTS = 48


class _Course(NamedTuple):
    """One growth curve's fish after the closure, for a recruit a day. Days run from the closure."""

    #: By age: what a cohort born after the closure lays, and yields in grams, on that day.
    eggs: np.ndarray
    catch: np.ndarray
    #: (age, pattern): its biomass.
    grams: np.ndarray
    #: By day: what the cohorts born before it lay and yield together; and (year, pattern), their biomass.
    older_eggs: np.ndarray
    older_catch: np.ndarray
    older_grams: np.ndarray
    #: The daily yield before the closure.
    catch_before: float


def _follow(schedule: Schedule, mortality: float, old: Patterns, new: Patterns, years: int) -> _Course:
    from scipy.interpolate import CubicSpline
    from scipy.signal import fftconvolve

    eggs, grams, selectivity = schedule
    n_ages, n_days = len(eggs), years * DAYS + 1
    span = min(n_days, n_ages)
    # Followed cohorts are carried on past the oldest age, where they count for nothing, to keep the splines smooth.
    extended = np.append(selectivity, np.full(span, selectivity[-1]))
    young, earlier, survival = new.life(extended), old.life(selectivity), new.half_day(extended)
    caught = landed(schedule, mortality)

    def catch_by_age(patterns: Patterns, states: np.ndarray) -> np.ndarray:
        return caught * ((states[:n_ages] * patterns.half_day(selectivity)) @ patterns.exposure)

    # An older cohort is a young one of the same age plus a difference, which is nil if it had not yet been fished.
    first = max(min(int(np.searchsorted(selectivity, 1e-9)), n_ages - 2), 0)
    ages = np.unique(
        first + (np.linspace(0, 1, FOLLOWED_COHORTS) ** 2 * (max(n_ages, 2) - 1 - first)).round().astype(int)
    )
    share = np.zeros((max(n_ages, 2), len(ages)))
    share[first:] = CubicSpline(ages, np.eye(len(ages)))(np.arange(first, len(share)))
    difference = earlier[ages] @ (old.basis.T @ new.basis) - young[ages]
    alive, exposed = np.zeros((2, n_days, len(ages)))
    older_grams, young_grams = np.zeros((years + 1, len(new.rates))), grams[:, np.newaxis] * young[:n_ages]
    for day in range(span):
        if day % DAYS == 0:
            older_grams[day // DAYS] = young_grams[day:].sum(axis=0) + grams[day:] @ share[: n_ages - day] @ difference
        alive[day] = difference @ new.fresh
        difference *= (half := survival[ages + day])
        exposed[day] = difference @ new.exposure
        difference = half * (difference if new.mix is None else difference @ new.mix)

    def of_older(by_age: np.ndarray, worth: np.ndarray, differences: np.ndarray) -> np.ndarray:
        weights = fftconvolve(worth[:, np.newaxis], share[n_ages - 1 :: -1], axes=0)[n_ages - 1 :][:span]
        return np.pad(
            by_age[::-1].cumsum()[::-1][:span] + (weights * differences[:span]).sum(axis=1), (0, n_days - span)
        )

    young_eggs, young_catch = eggs * (young[:n_ages] @ new.fresh), catch_by_age(new, young)
    older = of_older(young_eggs, eggs, alive), of_older(young_catch, caught, exposed), older_grams
    return _Course(young_eggs, young_catch, young_grams, *older, float(catch_by_age(old, earlier).sum()))


def _recruitment(
    stock: Stock, female: _Course, unfished_eggs: float, steepness: float
) -> tuple[float, np.ndarray, np.ndarray]:
    """Recruits before the closure and on each day after it, and each day's eggs, as shares of the unfished ones."""
    laid, older = female.eggs / unfished_eggs, female.older_eggs / unfished_eggs
    h, n_days = steepness, len(older)
    before = 1.0 if h == 1 else (4 * h * older[0] - (1 - h)) / ((5 * h - 1) * max(older[0], 1e-300))
    if before <= 0:
        raise InputError(
            f"At a steepness of {h:g}, {stock.name!r} dies out before the closure: its SPR is {older[0]:.3f}. "
            "Raise steepness, or lower fishing_mortality."
        )
    recruits, eggs = np.full(n_days, before), np.empty(n_days)
    for day in range(n_days):
        # recruits[d] arrive on day d, from the eggs of the day before. Day 0's belong to the older cohorts.
        born = min(day, len(laid))
        eggs[day] = before * older[day] + recruits[day : day - born : -1] @ laid[:born]
        if day + 1 < n_days and h < 1:
            recruits[day + 1] = 4 * h * eggs[day] / (1 - h + (5 * h - 1) * eggs[day])
    return before, recruits, eggs


def years_from_one_pool(stock: Stock, sea: Seascape, steepness: float, years: int) -> Years:
    basis, schedules = basis_for_change(sea, stock.capture_width > 0), stock._schedules()
    old, new = (Patterns.on(sea, mortality, basis) for mortality in (sea.before, sea.after))
    courses = [_follow(schedule, stock.natural_mortality, old, new, years) for schedule in schedules]
    before, daily, eggs = _recruitment(stock, courses[0], schedules[0].eggs.sum(), steepness)

    patterns, catch = np.zeros((years + 1, len(new.rates))), np.zeros(years + 1)
    for course in courses:
        each_day = before * course.older_catch[:-1] + np.append(
            0, np.convolve(daily[1:], course.catch)[: years * DAYS - 1]
        )
        catch += np.append(DAYS * before * course.catch_before, each_day.reshape(years, DAYS).sum(axis=1))
        for year in range(years + 1):
            born = min(day := year * DAYS, len(course.grams))
            patterns[year] += before * course.older_grams[year] + daily[day : day - born : -1] @ course.grams[:born]
    return Years(eggs[::DAYS], daily[::DAYS], catch, (patterns @ new.basis.T) * sea.root)
