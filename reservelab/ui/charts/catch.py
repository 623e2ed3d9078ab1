"""The long-run catch against the share of the habitat that is closed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import holoviews as hv
import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.fishery import Sedentary, Stock
from reservelab.fishery.long_run import equilibrium
from reservelab.fishery.movement import Movement
from reservelab.keywords import checks_keywords
from reservelab.ui import style
from reservelab.ui.charts.basics import chart_options

if TYPE_CHECKING:
    from reservelab.hints import Larvae, UnitSelection

SEDENTARY = Sedentary()
CLOSED = hv.Dimension("closed", label="habitat closed", unit="%")
CATCH = hv.Dimension("catch", label="long-run catch", unit="t a year")


@checks_keywords
def catch_chart(
    area: StudyArea,
    stocks: Stock | Mapping[str, Stock],
    plans: Sequence[UnitSelection] | Mapping[Any, UnitSelection],
    abundance: str,
    effort: str,
    movement: Movement = SEDENTARY,
    displaced: bool | Literal["follow"] = True,
    *,
    steepness: float = 1,
    larvae: Larvae | None = None,
    recruits: float = 1e6,
) -> hv.Overlay:
    """When does a reserve raise the catch? The long-run catch against the share of the habitat that is closed.

    Each stock gets a line, with a point for each plan and one for no reserve. A dashed line marks its catch with no
    reserve, so a plan above that line raises the catch. Each point takes one call of `rl.equilibrium`.

    Parameters
    ----------
    area : StudyArea
        Its habitat is the area of the units where `abundance` is above 0.
    stocks : Stock or mapping
        A stock, or several by their names for the legend, such as one stock under light and under heavy fishing.
    plans : list or mapping
        Closures of different sizes, each as `rl.equilibrium` takes `closed`.
    abundance, effort : str
        The features or layers that map the fish and the fishing.
    movement : Sedentary, HomeRange or RandomWalk
        How the adults move.
    displaced : bool or "follow"
        Where the boats of the closed units go, as in `rl.spr`.
    steepness : float
        The share of the unfished recruits that a fifth of the unfished eggs give. At 1, recruits are constant, and a
        reserve cannot reseed anything.
    larvae : float or links, optional
        A distance in the area's unit of length, or links between units. Without it, larvae share one pool.
    recruits : float
        The fish that join the unfished stock each year. The catch, in tonnes a year, is in proportion to it.

    Returns
    -------
    holoviews.Overlay
        `rl.ui.picture` makes a Matplotlib figure of it.

    See Also
    --------
    reservelab.equilibrium : The figures behind one point.
    yield_chart : The catch year by year, on the way to the long run.

    Examples
    --------
    >>> import reservelab as rl
    >>> area = rl.datasets.florida_keys()
    >>> grunt = rl.datasets.florida_keys_stocks()["white_grunt"]
    >>> stocks = {"light": grunt.replace(fishing_mortality=0.2), "heavy": grunt}
    >>> strips = [area.data.x % 20_000 < width for width in (4000, 8000)]
    >>> chart = rl.ui.catch_chart(area, stocks, strips, "white_grunt", "reef", steepness=0.7)
    >>> rl.ui.picture(chart).get_suptitle()
    'Florida Keys (simulated): when does a reserve raise the catch?'
    """
    named = {stocks.name: stocks} if isinstance(stocks, Stock) else stocks
    if not isinstance(named, Mapping) or not named:
        raise InputError("Give stocks by name, as in {'light fishing': one, 'heavy fishing': other}, or one Stock.")
    closures = list(plans.values()) if isinstance(plans, Mapping) else plans
    if not isinstance(closures, list | tuple) or not closures:
        raise InputError("plans must be a list of one or more closures, as in [small_plan, large_plan].")
    model: dict[str, Any] = {"steepness": steepness, "larvae": larvae, "recruits": recruits}

    def point(stock: Stock, closed: UnitSelection | None) -> tuple[float, float]:
        state = equilibrium(area, stock, closed, abundance, effort, movement, displaced, **model)
        habitat = area.internal.values("area") * (area.internal.variable(abundance).to_numpy() > 0)
        return 100 * np.average(state["closed"], weights=habitat), float(state["yield"])

    drawn = {}
    for name, stock in named.items():
        drawn[str(name)] = [point(stock, None), *sorted(point(stock, closed) for closed in closures)]
    highest = max(catch for points in drawn.values() for _, catch in points)
    title = f"{area.name}: when does a reserve raise the catch?"
    options = chart_options(title, 360, legend_position="right", show_grid=True, ylim=(0, 1.1 * highest or 1))
    layers = []
    for place, (name, points) in enumerate(drawn.items()):
        colour = style.category(place)
        level = [(share, points[0][1]) for share in (0, points[-1][0])]
        layers += [
            hv.Curve(points, CLOSED, CATCH, label=name).opts(color=colour),
            hv.Scatter(points, CLOSED, CATCH, label=name).opts(color=colour, size=7, tools=["hover"]),
            hv.Curve(level, CLOSED, CATCH, label=f"{name}, no reserve").opts(
                color=colour, line_dash="dashed", line_width=1
            ),
        ]
    return hv.Overlay(layers).opts(**options)
