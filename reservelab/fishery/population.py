"""The spawning potential ratio at equilibrium, and the years that follow a closure."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import xarray as xr

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_count, check_number
from reservelab.fishery.equilibrium import Equilibrium, landed
from reservelab.fishery.movement import Movement, Sedentary
from reservelab.fishery.patterns import Patterns, basis_for_change
from reservelab.fishery.seascape import seascape
from reservelab.fishery.stock import DAYS, Schedule, Stock
from reservelab.hints import UnitSelection
from reservelab.keywords import checks_keywords

SEDENTARY = Sedentary()
MAX_YEARS, MAX_MAP_VALUES = 300, 100_000_000
# Cohorts alive at the closure differ smoothly by age, so this many are followed and the rest interpolated.
FOLLOWED_COHORTS = 48
GRAMS_PER_TONNE = 1e6


@checks_keywords
def spr(
    area: StudyArea,
    stock: Stock,
    closed: UnitSelection | None,
    abundance: str,
    effort: str,
    movement: Movement = SEDENTARY,
    displaced: bool = True,
) -> float:
    """Egg production at equilibrium under a closure, as a share of that of the unfished stock.

    `closed` is a Plan, polygons, a boolean array, each unit's share of effort removed, or None for no reserve. Recruits
    settle in proportion to the feature or layer `abundance`, unless the stock is from `fit_stock`. Fishing mortality
    follows `effort` per area. With `displaced`, the effort removed moves to what is left open, in proportion to the
    effort there; otherwise it leaves the fishery. Recruitment is constant. Under 0.3 counts as overfished.
    """
    return Equilibrium(stock, seascape(area, stock, closed, abundance, effort, movement, displaced)).spr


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


@checks_keywords
def simulate(
    area: StudyArea,
    stock: Stock,
    closed: UnitSelection | None,
    abundance: str,
    effort: str,
    years: int = 20,
    movement: Movement = SEDENTARY,
    displaced: bool = True,
    *,
    steepness: float = 1,
    recruits: float = 1e6,
) -> xr.Dataset:
    """The stock day by day, by age, sex and cell, from its fished equilibrium through `years` of a closure.

    The arguments are those of `spr`. A `steepness` under 1 makes recruitment follow Beverton and Holt's curve, from
    one common pool of larvae. Weights are for a stock that gets `recruits` a year when unfished.

    Returns, by `year`: `spr`, `biomass_inside`, `biomass_outside`, `recruitment`, the `yield` of the year just ended,
    and `biomass` over `unit`. Year 0 is the moment of closure.
    """
    sea, years = seascape(area, stock, closed, abundance, effort, movement, displaced), check_count("years", years)
    if years > MAX_YEARS or (years + 1) * area.n_units > MAX_MAP_VALUES:
        raise InputError(
            f"The limits are {MAX_YEARS} years, and {MAX_MAP_VALUES:,} years times units. Ask for fewer years."
        )
    steepness = check_number("steepness", steepness, 0.2, 1, above=True)
    tonnes = check_number("recruits", recruits, above=True) / DAYS / GRAMS_PER_TONNE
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
    biomass = np.zeros((years + 1, area.n_units))
    biomass[:, sea.homes] = (tonnes * (patterns @ new.basis.T) * sea.root).clip(0)

    def yearly(values: np.ndarray, long_name: str, units: str) -> tuple:
        return ("year", "unit")[: values.ndim], values, {"long_name": long_name, "units": units}

    variables = {
        "spr": yearly(eggs[::DAYS].clip(0), "spawning potential ratio", "1"),
        "biomass_inside": yearly(biomass[:, sea.closed > 0].sum(axis=1), "biomass inside reserves", "t"),
        "biomass_outside": yearly(biomass[:, sea.closed == 0].sum(axis=1), "biomass outside reserves", "t"),
        "yield": yearly((tonnes * catch).clip(0), "yield", "t a year"),
        "recruitment": yearly(recruits * daily[::DAYS], "recruitment", "fish a year"),
        "biomass": yearly(biomass, "biomass", "t"),
        "closed": ("unit", sea.closed),
    }
    coords = {"year": ("year", np.arange(years + 1), {"units": "years since closure"}), **area.data["cost"].coords}
    return xr.Dataset(variables, coords, {"area": area.name, "stock": stock.name, "movement": movement._label(area)})
