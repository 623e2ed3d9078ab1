"""The spawning potential ratio at equilibrium, and the years that follow a closure."""

from __future__ import annotations

import numpy as np
import xarray as xr

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_count, check_number, warn
from reservelab.fishery.common_pool import years_from_one_pool
from reservelab.fishery.equilibrium import Equilibrium
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.movement import Movement, Sedentary
from reservelab.fishery.recruitment import CONSTANT_RECRUITS, collapse_spr
from reservelab.fishery.reseeding import years_with_larvae
from reservelab.fishery.seascape import seascape
from reservelab.fishery.settling import sea_and_dispersal
from reservelab.fishery.stock import DAYS, Stock
from reservelab.fishery.threads import one_blas_thread
from reservelab.hints import Displaced, Larvae, UnitSelection
from reservelab.keywords import checks_keywords

SEDENTARY = Sedentary()
MAX_YEARS, MAX_MAP_VALUES = 300, 100_000_000
GRAMS_PER_TONNE = 1e6


@checks_keywords
@one_blas_thread
def spr(
    area: StudyArea,
    stock: Stock,
    closed: UnitSelection | None,
    abundance: str,
    effort: str,
    movement: Movement = SEDENTARY,
    displaced: Displaced = True,
) -> float:
    """Egg production at equilibrium under a closure, as a share of that of the unfished stock.

    Recruitment is constant, so this is eggs per recruit. Under 0.3 counts as overfished.

    Parameters
    ----------
    area : StudyArea
        The planning units.
    stock : Stock
        The life history, and the fishing mortality before the closure.
    closed : Plan, ZonePlan, polygons, array or None
        The reserves, or each unit's share of effort removed, from 0 to 1. None is no reserve.
    abundance : str
        The feature or layer in proportion to which recruits settle, unless the stock is from `fit_stock`.
    effort : str
        The feature or layer of fishing effort, in any unit. Fishing mortality follows effort per area.
    movement : Sedentary, HomeRange or RandomWalk
        How fish move once they have settled.
    displaced : bool or "follow"
        With True the effort removed moves to what is left open, in proportion to the effort there. With False it
        leaves the fishery. With "follow" all boats move towards the grounds whose catch rate has risen.

    Returns
    -------
    float
        The spawning potential ratio, from 0 to 1.

    See Also
    --------
    equilibrium : The long-run recruits and catch too.
    simulate : The years on the way.

    Examples
    --------
    >>> import numpy as np
    >>> import reservelab as rl
    >>> coast = rl.StudyArea.from_grid(np.ones((1, 60)), {"fish": np.ones((1, 60))})
    >>> stock = rl.datasets.florida_keys_stocks()["white_grunt"]
    >>> round(rl.spr(coast, stock, np.arange(60) < 15, "fish", "area"), 1)
    0.3
    """
    return Equilibrium(stock, seascape(area, stock, closed, abundance, effort, movement, displaced)).spr


@checks_keywords
@one_blas_thread
def simulate(
    area: StudyArea,
    stock: Stock,
    closed: UnitSelection | None,
    abundance: str,
    effort: str,
    years: int = 20,
    movement: Movement = SEDENTARY,
    displaced: Displaced = True,
    *,
    steepness: float = 1,
    larvae: Larvae | None = None,
    recruits: float = 1e6,
) -> xr.Dataset:
    """The stock day by day, by age, sex and cell, from its fished equilibrium through `years` of a closure.

    Parameters
    ----------
    area : StudyArea
        The planning units.
    stock : Stock
        The life history, and the fishing mortality before the closure.
    closed : Plan, ZonePlan, polygons, array or None
        The reserves, or each unit's share of effort removed, from 0 to 1. None is no reserve.
    abundance : str
        The feature or layer in proportion to which recruits settle, unless the stock is from `fit_stock`.
    effort : str
        The feature or layer of fishing effort, in any unit. Fishing mortality follows effort per area.
    years : int
        How long the run lasts, up to 300 years.
    movement : Sedentary, HomeRange or RandomWalk
        How fish move once they have settled.
    displaced : bool or "follow"
        What becomes of the effort removed, as in `spr`. With "follow", the boats go at once to where they settle in
        `equilibrium`, and stay there. They do not track the fish from year to year.
    steepness : float
        The share of the unfished recruits that a fifth of the unfished settlers gives, on Beverton and Holt's curve:
        above 0.2, and at most 1. At 1 recruits are constant.
    larvae : float, links or None
        Where larvae go, as in `equilibrium`: a distance in `area.length_unit`, links, or None for one common pool.
        It needs a steepness under 1 to have any effect.
    recruits : float
        The fish a year that join the unfished stock. It scales the weights.

    Returns
    -------
    xarray.Dataset
        By `year`: `spr`, `recruitment` in fish a year, and in tonnes `biomass_inside`, `biomass_outside`, the `yield`
        of the year just ended, and `biomass` over `unit`. Year 0 is the moment of closure. This `spr` is of all eggs,
        so it includes any recruits that are lost.

    See Also
    --------
    equilibrium : Where the run leads in the end.

    Examples
    --------
    >>> import numpy as np
    >>> import reservelab as rl
    >>> coast = rl.StudyArea.from_grid(np.ones((1, 60)), {"fish": np.ones((1, 60))})
    >>> stock = rl.datasets.florida_keys_stocks()["red_grouper"]
    >>> run = rl.simulate(coast, stock, np.arange(60) < 15, "fish", "area", years=10, steepness=0.7, larvae=5)
    >>> bool(run["biomass_inside"][10] > run["biomass_inside"][0])
    True
    """
    fished, years = FishedStock.of(area, stock, abundance, effort, movement), check_count("years", years)
    if years > MAX_YEARS or (years + 1) * area.n_units > MAX_MAP_VALUES:
        raise InputError(
            f"The limits are {MAX_YEARS} years, and {MAX_MAP_VALUES:,} years times units. Ask for fewer years."
        )
    steepness = check_number("steepness", steepness, 0.2, 1, above=True)
    tonnes = check_number("recruits", recruits, above=True) / DAYS / GRAMS_PER_TONNE
    collapse = collapse_spr(steepness)
    sea, dispersal = sea_and_dispersal(area, fished, closed, displaced, larvae, collapse)
    if larvae is not None and steepness < 1:
        run = years_with_larvae(stock, sea, dispersal, collapse, years)
    else:
        run = years_from_one_pool(stock, sea, steepness, years)
        if larvae is not None:
            warn(CONSTANT_RECRUITS)
    biomass = np.zeros((years + 1, area.n_units))
    biomass[:, sea.homes] = (tonnes * run.biomass).clip(0)

    def yearly(values: np.ndarray, long_name: str, units: str) -> tuple:
        return ("year", "unit")[: values.ndim], values, {"long_name": long_name, "units": units}

    variables = {
        "spr": yearly(run.eggs.clip(0), "spawning potential ratio", "1"),
        "biomass_inside": yearly(biomass[:, sea.closed > 0].sum(axis=1), "biomass inside reserves", "t"),
        "biomass_outside": yearly(biomass[:, sea.closed == 0].sum(axis=1), "biomass outside reserves", "t"),
        "yield": yearly((tonnes * run.catch).clip(0), "yield", "t a year"),
        "recruitment": yearly(recruits * run.recruits, "recruitment", "fish a year"),
        "biomass": yearly(biomass, "biomass", "t"),
        "closed": ("unit", sea.closed),
    }
    coords = {"year": ("year", np.arange(years + 1), {"units": "years since closure"}), **area.data["cost"].coords}
    attrs = {"area": area.name, "stock": stock.name, "movement": movement._label(area)}
    return xr.Dataset(variables, coords, attrs if larvae is None else attrs | {"larvae": dispersal.label})
