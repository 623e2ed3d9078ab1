"""The fishing mortality at which a stock on an area agrees with what was observed."""

from __future__ import annotations

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number
from reservelab.fishery.equilibrium import Equilibrium
from reservelab.fishery.fished import check_stock
from reservelab.fishery.movement import Movement, Sedentary
from reservelab.fishery.seascape import seascape
from reservelab.fishery.stock import Stock
from reservelab.keywords import checks_keywords
from reservelab.text import number, percent

SEDENTARY = Sedentary()
# A year. Past this, fish are caught within days of reaching the length at capture.
MOST_MORTALITY = 50


@checks_keywords
def fit_stock(
    area: StudyArea,
    stock: Stock,
    abundance: str,
    effort: str,
    movement: Movement = SEDENTARY,
    *,
    mean_length: float | None = None,
    spr: float | None = None,
    surveyed_from: float = 0,
) -> Stock:
    """The stock with the `fishing_mortality` that gives the observed `mean_length` or `spr` here, with no reserve.

    `mean_length` is in cm, of fish from the length at capture up. With neither, the SPR is that of the stock's own
    mortality under even effort, which is how mean lengths are usually read.

    For the fitted stock, `abundance` is what fishing has left of the fish of `surveyed_from` cm or more, so heavily
    fished places get more recruits. Use it with the same abundance, effort and movement.
    """
    from scipy.optimize import brentq

    check_stock(stock, movement)
    if mean_length is not None and spr is not None:
        raise InputError("One fishing mortality cannot be fitted to both mean_length and spr. Give one.")
    if mean_length is None and spr is None and stock.surveyed_from is not None:
        raise InputError(f"{stock.name!r} has been fitted already. Fit the original, or give spr or mean_length.")
    if mean_length is not None:
        observed = check_number("mean_length", mean_length, above=True)
    elif spr is not None:
        observed = check_number("spr", spr, high=1, above=True)
    else:
        observed = float(stock._survival(stock._schedules()[0].eggs)(stock.fishing_mortality))
    surveyed = stock.replace(surveyed_from=surveyed_from)
    known: dict[float, float] = {}

    def modelled(mortality: float) -> float:
        if mortality not in known:
            trial = surveyed.replace(fishing_mortality=mortality)
            state = Equilibrium(trial, seascape(area, trial, None, abundance, effort, movement, False))
            known[mortality] = state.spr if mean_length is None else state.mean_length
        return known[mortality]

    low = 0.0
    high = min(max(stock.fishing_mortality, stock.natural_mortality, 0.05), MOST_MORTALITY)
    if abs(modelled(0) - observed) <= 1e-9 * observed:
        return surveyed.replace(fishing_mortality=0)
    while modelled(high) > observed and high < MOST_MORTALITY:
        low = high
        high = min(3 * high, MOST_MORTALITY)
    if not modelled(high) <= observed <= modelled(0):
        raise _no_fit(stock, effort, observed, mean_length is None, modelled(0), modelled(high))
    fitted = brentq(lambda mortality: modelled(mortality) - observed, low, high, rtol=1e-6)
    return surveyed.replace(fishing_mortality=fitted)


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
