"""How heavy and how patchy fishing must be for a stock on an area to agree with what was observed."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number, first_few, warn
from reservelab.fishery.equilibrium import Equilibrium
from reservelab.fishery.fished import FishedStock, check_stock
from reservelab.fishery.lengths import mean_lengths, observed_lengths
from reservelab.fishery.movement import Movement, RandomWalk, Sedentary
from reservelab.fishery.stock import Stock
from reservelab.fishery.threads import one_blas_thread
from reservelab.keywords import checks_keywords
from reservelab.text import number, percent

SEDENTARY = Sedentary()
# A year. Past this, fish are caught within days of reaching the length at capture.
MOST_MORTALITY = 50
# A year. At this, half of the legal fish are caught every 25 days.
UNBELIEVABLE = 10
# A region is badly missed if its modelled mean length is off by more than this share.
BADLY_MISSED = 0.05
# The lengths say nothing of the power if its whole range changes them by less than this share, once F makes up for it.
LEAST_EFFECT = 0.002
# The search is over log(1 + F / this), in which mean length is nearly straight and F = 0 can be reached.
SLIGHT_MORTALITY = 0.1
FIRST_POWER = 0.3
# The step for slopes. It is wide, since the recruits behind a survey are found only to a tolerance.
STEP = 0.005
#: The start of what a fit by region adds to the stock's `source`.
FIT_HEADING = "F and effort_power: fitted to mean lengths by region"

Fishing = Callable[[Stock, Movement], FishedStock]


@checks_keywords
@one_blas_thread
def fit_stock(
    area: StudyArea,
    stock: Stock,
    abundance: str,
    effort: str,
    movement: Movement = SEDENTARY,
    *,
    mean_length: float | Mapping[str, float | None] | pd.Series | None = None,
    spr: float | None = None,
    surveyed_from: float = 0,
) -> Stock:
    """Fit a stock's fishing to the mean lengths or the SPR that were observed on an area with no reserve.

    One mean length, or an SPR, says how heavy fishing is, and sets `fishing_mortality`. Mean lengths by region also
    say how patchy it is, and set `effort_power` too, by least squares of their relative errors. With neither
    `mean_length` nor `spr`, the SPR is that of the stock's own mortality under even effort, which is how mean lengths
    are usually read.

    Parameters
    ----------
    area : StudyArea
        For lengths by region, it needs regions.
    stock : Stock
        The life history.
    abundance : str
        The feature or layer that maps the fish, in any unit. The fitted stock takes it as what fishing has left, so
        heavily fished places get more recruits.
    effort : str
        The layer of fishing effort in each planning unit, in any unit, or "area" for even effort.
    movement : Sedentary, HomeRange or RandomWalk
        How the fish move.
    mean_length : float, or a dict or Series by region, optional
        In cm, of fish from the length at capture up. Regions that were not surveyed may be left out.
    spr : float, optional
        The spawning potential ratio, as a share from 0 to 1.
    surveyed_from : float
        In cm, the length from which `abundance` counts fish.

    Returns
    -------
    Stock
        Use it with the same abundance, effort and movement. After a fit by region, its `source` ends with the observed
        and the modelled length in each region.

    Warns
    -----
    ReserveLabWarning
        If some fish must meet an F of 10 a year or more, if a region's length is missed by over 5 %, or if the lengths
        cannot tell how patchy fishing is.

    See Also
    --------
    spr, simulate : What a plan does for the fitted stock.

    Examples
    --------
    >>> import reservelab as rl
    >>> area, grunt = rl.datasets.florida_keys(), rl.datasets.florida_keys_stocks()["white_grunt"]
    >>> lengths = {"Tortugas": 26.0, "Lower Keys": 23.0, "Upper Keys": 22.7}
    >>> fitted = rl.fit_stock(area, grunt, "white_grunt", "effort", rl.HomeRange(3), mean_length=lengths)
    >>> round(fitted.fishing_mortality, 1), round(fitted.effort_power, 1)
    (1.1, 0.3)
    """
    check_stock(stock, movement)
    if mean_length is not None and spr is not None:
        raise InputError("One fishing mortality cannot be fitted to both mean_length and spr. Give one.")
    if mean_length is None and spr is None and stock.surveyed_from is not None:
        raise InputError(f"{stock.name!r} has been fitted already. Fit the original, or give spr or mean_length.")
    if isinstance(mean_length, pd.DataFrame | list | tuple):
        raise InputError(
            "mean_length must be one number, or this stock's lengths by region: a dict such as {'North': 24.1}, or "
            "one column of a table that has the regions as its index."
        )
    source = stock.source
    if FIT_HEADING in source:  # An earlier fit's lengths would not describe this one.
        source = source.partition(FIT_HEADING)[0].rstrip()
    surveyed = stock.replace(surveyed_from=surveyed_from, source=source)

    @lru_cache(maxsize=3)  # The best trial is mostly among the last few, and each can be large.
    def fishing(trial: Stock, moves: Movement) -> FishedStock:
        return FishedStock.of(area, trial, abundance, effort, moves)

    if isinstance(mean_length, Mapping | pd.Series):
        fitted, modelled, observed = _fit_by_region(area, surveyed, movement, fishing, effort, mean_length)
        advice = f"Check {effort!r}, the lengths, and the stock's growth and length at capture."
        _warn_if_unbelievable(fishing(fitted, movement), advice)
        _warn_if_missed(fitted, modelled, observed, effort)
        return fitted.replace(source=f"{source}\n{_residuals(modelled, observed)}".lstrip())
    fitted = _fit_mortality(surveyed, movement, fishing, effort, mean_length, spr)
    advice = (
        f"If {effort!r} is patchier than the real fishing, give mean_length by region, which fits that too. "
        "Otherwise check the stock's growth and length at capture."
    )
    _warn_if_unbelievable(fishing(fitted, movement), advice)
    return fitted


def _fit_mortality(
    stock: Stock, movement: Movement, fishing: Fishing, effort: str, mean_length: Any, spr: float | None
) -> Stock:
    """To one figure for the whole stock."""
    from scipy.optimize import brentq

    if mean_length is not None:
        observed = check_number("mean_length", mean_length, above=True)
    elif spr is not None:
        observed = check_number("spr", spr, high=1, above=True)
    else:
        observed = float(stock._survival(stock._schedules()[0].eggs)(stock.fishing_mortality))

    @cache
    def modelled(mortality: float) -> float:
        fished = fishing(stock.replace(fishing_mortality=mortality), movement)
        state = Equilibrium(fished.stock, fished.under(np.zeros(len(fished.boats)), 1))
        return state.spr if mean_length is None else state.mean_length

    low = 0.0
    high = min(max(stock.fishing_mortality, stock.natural_mortality, 0.05), MOST_MORTALITY)
    if abs(modelled(0.0) - observed) <= 1e-9 * observed:
        return stock.replace(fishing_mortality=0)
    while modelled(high) > observed and high < MOST_MORTALITY:
        low = high
        high = min(3 * high, MOST_MORTALITY)
    if not modelled(high) <= observed <= modelled(0.0):
        raise _no_fit(stock, effort, observed, mean_length is None, modelled(0.0), modelled(high))
    fitted = brentq(lambda mortality: modelled(mortality) - observed, low, high, rtol=1e-6)
    return stock.replace(fishing_mortality=fitted)


def _fit_by_region(
    area: StudyArea,
    stock: Stock,
    movement: Movement,
    fishing: Fishing,
    effort: str,
    given: Mapping[str, Any] | pd.Series,
) -> tuple[Stock, pd.Series, pd.Series]:
    """The fitted stock, its lengths by region, and those that it was fitted to."""
    unfished = fishing(stock.replace(fishing_mortality=0), SEDENTARY)
    observed = observed_lengths(area, unfished, given)
    longest = mean_lengths(area, unfished).max()
    if observed.min() > longest * (1 + 1e-6):
        raise _no_fit(stock, effort, observed.min(), False, longest, math.nan)

    def trial(heaviness: float, power: float = stock.effort_power) -> Stock:
        return stock.replace(fishing_mortality=SLIGHT_MORTALITY * math.expm1(heaviness), effort_power=power)

    @cache
    def modelled(candidate: Stock, moves: Movement) -> pd.Series:
        return mean_lengths(area, fishing(candidate, moves))

    def errors(point: np.ndarray, moves: Movement = movement) -> np.ndarray:
        return (modelled(trial(*point), moves)[observed.index] / observed - 1).to_numpy()

    # The search starts from Beverton and Holt's estimate, which holds under even effort.
    mean = observed.mean()
    guess = stock.k * (stock.linf - mean) / (mean - stock.length_at_capture) - stock.natural_mortality
    start = np.array([math.log1p(np.clip(guess, SLIGHT_MORTALITY, UNBELIEVABLE) / SLIGHT_MORTALITY), FIRST_POWER])
    heaviest = math.log1p(MOST_MORTALITY / SLIGHT_MORTALITY)
    if isinstance(movement, RandomWalk):  # Its trials are slow, and fish that stay put give a nearer start.
        nearer, _ = _least_squares(partial(errors, moves=SEDENTARY), start, [heaviest, 1])
        if np.linalg.norm(errors(nearer)) < BADLY_MISSED:
            start = nearer
    best, slopes = _least_squares(errors, start, [heaviest, 1])
    if _effect_of_power(slopes) < LEAST_EFFECT:
        best, _ = _least_squares(errors, start[:1], [heaviest])
        pressure = unfished.boats / area.internal.values("area")
        # With no fishing, or an even map, the power changes nothing.
        if best[0] > STEP and not np.allclose(pressure, pressure.max(), atol=0):
            warn(
                f"The mean_length of {stock.name!r} in {first_few(observed.index)} cannot tell how patchy fishing is, "
                f"so only F is fitted, and effort_power stays {stock.effort_power:g}. That takes lengths from two or "
                f"more regions that differ in {effort!r}, enough fishing to show, and fish that do not mix freely."
            )
    fitted = trial(*best)
    if np.isclose(best[0], heaviest) and errors(best).min() > 0:
        raise _no_fit(stock, effort, observed.max(), False, longest, modelled(fitted, movement)[observed.idxmax()])
    return fitted, modelled(fitted, movement), observed


def _least_squares(
    errors: Callable[[np.ndarray], np.ndarray], start: np.ndarray, highest: list[float]
) -> tuple[np.ndarray, np.ndarray]:
    """The best point between 0 and `highest`, and the slopes of the errors there."""
    from scipy.optimize import approx_fprime, least_squares

    def slopes(point: np.ndarray) -> np.ndarray:
        steps = np.where(point + STEP > highest, -STEP, STEP)
        return approx_fprime(point, errors, steps).reshape(-1, len(point))

    # Unlike the default method, dogbox can end exactly on a bound.
    found = least_squares(errors, start, slopes, (0, highest), "dogbox", ftol=1e-3, xtol=3e-3, gtol=1e-10)
    return found.x.clip(0, highest), found.jac


def _effect_of_power(slopes: np.ndarray) -> float:
    """The largest slope of an error with the power that no change of F can undo. With one region it is 0."""
    by_mortality, by_power = slopes[:, :1], slopes[:, 1]
    undone = by_mortality @ np.linalg.lstsq(by_mortality, by_power, rcond=None)[0]
    return float(np.abs(by_power - undone).max())


def _residuals(modelled: pd.Series, observed: pd.Series) -> str:
    lines = [f"{FIT_HEADING}, in cm."]
    for region, length in modelled.items():
        if region in observed.index:
            error = round(100 * (length / observed[region] - 1), 1) + 0.0  # Adding 0 drops the sign of -0.0.
            lines.append(f"  {region}: observed {observed[region]:.1f}, modelled {length:.1f} ({error:+.1f} %)")
        else:
            lines.append(f"  {region}: not observed, modelled {length:.1f}")
    return "\n".join(lines)


def _warn_if_unbelievable(fished: FishedStock, advice: str) -> None:
    met = fished.visits.mean(fished.mortality)
    if met.max() >= UNBELIEVABLE:
        share = fished.recruits[met >= UNBELIEVABLE].sum()
        warn(
            f"The fit of {fished.stock.name!r} needs a fishing mortality that cannot be believed: its F is "
            f"{fished.stock.fishing_mortality:.3g} a year, and {percent(share)} of its recruits settle where they meet "
            f"{UNBELIEVABLE} or more, up to {number(round(met.max(), 1))}. {advice}"
        )


def _warn_if_missed(stock: Stock, modelled: pd.Series, observed: pd.Series, effort: str) -> None:
    errors = (modelled[observed.index] / observed - 1).abs().sort_values(ascending=False)
    if missed := errors.index[errors > BADLY_MISSED].tolist():
        worst = missed[0]
        warn(
            f"The fit of {stock.name!r} misses the mean length by over {percent(BADLY_MISSED)} in {first_few(missed)}. "
            f"In {worst!r} it gives {modelled[worst]:.1f} cm, against the {observed[worst]:.1f} observed. No power of "
            f"{effort!r} explains these lengths, so check that map and the samples. The stock's source lists them all."
        )


def _no_fit(stock: Stock, effort: str, observed: float, is_spr: bool, unfished: float, lowest: float) -> InputError:
    def shown(value: float) -> str:
        return percent(value) if is_spr else number(value, "cm")

    start = f"No fishing mortality gives {stock.name!r} {'an SPR' if is_spr else 'a mean length'} of {shown(observed)}"
    if observed > unfished:
        return InputError(f"{start}: with no fishing at all it is {shown(unfished)}. Check its growth and mortality.")
    return InputError(
        f"{start}: even at {MOST_MORTALITY} a year it is {shown(lowest)}. Too many of its fish are under the length at "
        f"capture, or live where {effort!r} is slight. Check those, or try a wider movement."
    )
