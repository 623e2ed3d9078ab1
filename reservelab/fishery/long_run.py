"""Where a closure leads in the end: the recruits, the catch, and whether the stock lasts."""

from __future__ import annotations

import numpy as np
import xarray as xr

from reservelab.area.study_area import StudyArea
from reservelab.errors import check_number, noted_warnings, warn
from reservelab.fishery.cohorts import Life, grams_at_midday
from reservelab.fishery.equilibrium import Equilibrium
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.movement import Movement
from reservelab.fishery.persistence import replacement
from reservelab.fishery.population import GRAMS_PER_TONNE, SEDENTARY
from reservelab.fishery.recruitment import CONSTANT_RECRUITS, collapse_spr, steady_recruits
from reservelab.fishery.settling import sea_and_dispersal
from reservelab.fishery.stock import Stock
from reservelab.fishery.threads import one_blas_thread
from reservelab.hints import Displaced, Larvae, UnitSelection
from reservelab.keywords import checks_keywords


@checks_keywords
@one_blas_thread
def equilibrium(
    area: StudyArea,
    stock: Stock,
    closed: UnitSelection | None,
    abundance: str,
    effort: str,
    movement: Movement = SEDENTARY,
    displaced: Displaced = True,
    *,
    steepness: float = 1,
    larvae: Larvae | None = None,
    recruits: float = 1e6,
) -> xr.Dataset:
    """The long-run recruits, catch and persistence of a stock under a closure, and the grounds that reserves supply.

    Parameters
    ----------
    area : StudyArea
        The planning units.
    stock : Stock
        The life history, and the fishing mortality before the closure.
    closed : Plan, ZonePlan, polygons, array or None
        The reserves, or each unit's share of effort removed, from 0 to 1. None is no reserve.
    abundance, effort : str
        The features or layers that say where the fish and the boats are. Only their proportions count.
    movement : Sedentary, HomeRange or RandomWalk
        How fish move once they have settled.
    displaced : bool or "follow"
        What becomes of the effort removed, as in `spr`. With "follow", boats and recruits settle together, and
        `spr` is for the effort at which they do.
    steepness : float
        The share of the unfished recruits that a fifth of the unfished settlers gives: above 0.2, and at most 1.
        At 1 recruits are constant, so `larvae` changes only `from_reserves`.
    larvae : float, links or None
        None is one common pool. A number is the distance, in `area.length_unit`, over which the larvae that arrive
        fall by a factor of e; at 0 they stay at home. Links are a table of `from`, `to` and `value`, or a matrix from
        row to column, as `Connectivity` takes them. Their direction counts, and so does a unit's link to itself.
    recruits : float
        The fish a year that join the unfished stock. It scales the yield.

    Returns
    -------
    xarray.Dataset
        `spr` is eggs per recruit, as a share of the unfished. `recruitment` is a share of the unfished too, and `yield`
        is in tonnes a year. If `persistence` is above 1, the stock lasts somewhere without larvae from outside; at a
        steepness of 1 it is infinite.

        By `unit`: `recruits`, as a share of its unfished ones; `from_reserves`, the share of its settlers that were
        spawned in units that are closed, wholly or partly; and `closed`. Both shares are NaN where the stock does not
        live, and `from_reserves` also where it has died out.

    See Also
    --------
    simulate : The years on the way.
    spr : Eggs per recruit alone.

    Examples
    --------
    >>> import numpy as np
    >>> import reservelab as rl
    >>> coast = rl.StudyArea.from_grid(np.ones((1, 60)), {"fish": np.ones((1, 60))})
    >>> stock = rl.datasets.florida_keys_stocks()["white_grunt"]
    >>> closed = np.arange(60) % 20 < 4
    >>> without = rl.equilibrium(coast, stock, None, "fish", "area", steepness=0.6, larvae=5)
    >>> result = rl.equilibrium(coast, stock, closed, "fish", "area", steepness=0.6, larvae=5)
    >>> bool(without["persistence"] < 1 < result["persistence"])
    True
    >>> bool(result["yield"] > without["yield"])
    True
    """
    collapse = collapse_spr(check_number("steepness", steepness, 0.2, 1, above=True))
    tonnes = check_number("recruits", recruits, above=True) / GRAMS_PER_TONNE
    with noted_warnings() as notes:
        fished = FishedStock.of(area, stock, abundance, effort, movement)
        sea, dispersal = sea_and_dispersal(area, fished, closed, displaced, larvae, collapse)
        per_recruit = Equilibrium(stock, sea)
        female, *males = stock._schedules()
        life = Life(sea, sea.after, female)
        eggs, spr = life.eggs(), per_recruit.spr
        if collapse == 0:
            persistence, shares, grams = np.inf, np.ones(len(sea.homes)), per_recruit.catch
        elif larvae is None:
            share = (spr - collapse) / (spr * (1 - collapse)) if spr > collapse else 0.0
            persistence, shares, grams = spr / collapse, np.full(len(sea.homes), share), share * per_recruit.catch
        else:
            persistence = replacement(eggs, dispersal, sea.mixing) / collapse
            shares, grams = steady_recruits(eggs, dispersal, collapse), 0.0
            for each in (life, *(Life(sea, sea.after, male) for male in males)):
                catch = each.tally(grams_at_midday(each.schedule, stock.natural_mortality), of_the_catch=True)
                grams += catch(shares).sum()
        if larvae is not None and collapse == 0 and not sea.closed.any():
            warn(CONSTANT_RECRUITS)
    if larvae is not None and collapse == 0 and sea.closed.any():
        notes.append(CONSTANT_RECRUITS)  # No warning, since the map of supply is a use of its own.

    laid = eggs(shares).clip(0)
    settlers = np.where(shares > 0, dispersal.settlers(laid) + dispersal.from_outside, 0)
    from_reserves = dispersal.settlers(laid * (sea.closed[sea.homes] > 0)) / np.where(settlers > 0, settlers, np.nan)

    def overall(value: float, long_name: str, units: str = "1") -> tuple:
        return (), float(value), {"long_name": long_name, "units": units}

    def by_unit(by_home: np.ndarray, long_name: str) -> tuple:
        values = np.full(area.n_units, np.nan)
        values[sea.homes] = by_home.clip(0, 1)
        return "unit", values, {"long_name": long_name, "units": "1", "missing": "no fish"}

    variables = {
        "spr": overall(spr, "spawning potential ratio"),
        "recruitment": overall(np.average(shares, weights=sea.root**2), "recruitment, as a share of the unfished"),
        "yield": overall(max(tonnes * grams, 0), "yield", "t a year"),
        "persistence": overall(persistence, "persistence"),
        "recruits": by_unit(shares, "recruits, as a share of the unfished"),
        "from_reserves": by_unit(from_reserves, "share of settlers spawned in reserves"),
        "closed": ("unit", sea.closed, {"long_name": "share of effort removed", "units": "1"}),
    }
    attrs = {"area": area.name, "stock": stock.name, "movement": movement._label(area), "larvae": dispersal.label}
    return xr.Dataset(variables, area.data["cost"].coords, attrs | {"notes": "\n".join(notes)})
