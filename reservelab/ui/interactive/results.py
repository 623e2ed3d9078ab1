"""Maps of how plans overlap, how often units are chosen, and how biomass changes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import to_hex

from reservelab.area.building.inputs import mask_of
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.keywords import checks_keywords
from reservelab.models.plan import Plan, evaluate
from reservelab.models.studies.nested import NestedPlans
from reservelab.ui import style
from reservelab.ui.interactive.map import Map
from reservelab.ui.maps.layers import MapLayer
from reservelab.ui.maps.steps import steps_layer


@checks_keywords
def overlap_map(plans: Mapping[str, Plan]) -> Map:
    """A map of where two named plans agree and differ.

    Parameters
    ----------
    plans : mapping
        Exactly two plans for the same planning units, by their names for the legend.

    Returns
    -------
    Map
        The units that both plans select, and those that only one does.

    See Also
    --------
    side_by_side : A map for each plan.
    reservelab.compare_plans : The plans as a table.
    """
    if not isinstance(plans, Mapping) or len(plans) != 2:
        raise InputError("Give exactly two plans by name, as in {'maximum': one, 'compromise': other}.")
    layer = overlap_layer(plans)
    return Map(next(iter(plans.values())).area, layer=layer.title, extra={layer.title: layer})


def overlap_layer(plans: Mapping[str, Plan]) -> MapLayer:
    (first, one), (second, other) = plans.items()
    codes = one.internal.chosen + 2 * mask_of(one.area, other.selected, str(second))
    colours = {"neither": style.OPEN, f"{first} only": style.ORANGE, f"{second} only": style.BLUE, "both": style.BLACK}
    return MapLayer(f"{first} and {second}", np.asarray(codes), categories=colours)


def frequency_layer(plans: Sequence[Plan]) -> MapLayer:
    counts, name = np.sum([plan.internal.chosen for plan in plans], axis=0), "selection frequency"
    shades = colormaps["YlOrBr"](np.linspace(0.25, 1, len(plans)))
    colours = {"never": style.OPEN} | {f"{n} of {len(plans)}": to_hex(shade) for n, shade in enumerate(shades, 1)}
    return MapLayer(name, counts, categories=colours) if len(plans) < 12 else MapLayer(name, counts * 1.0, "plans")


def frequency_map(plans: Sequence[Plan]) -> Map:
    """How many of the plans select each unit."""
    layer = frequency_layer(plans)
    return Map(plans[0].area, layer=layer.title, extra={layer.title: layer})


def steps_map(nested: NestedPlans) -> Map:
    """The step at which each unit enters."""
    layer = steps_layer(nested)
    return Map(nested.problem.area, layer=layer.title, extra={layer.title: layer})


def biomass_layer(run: xr.Dataset, year: int) -> MapLayer:
    """Biomass against that before the closure, on one scale for all years."""
    before = run["biomass"][0]
    change = (100 * run["biomass"] / before.where(before > 0)).to_numpy()
    title = f"{run.attrs['stock']} biomass in year {year}"
    layer = MapLayer(title, change[year], "% of year 0", missing="no fish mapped", neutral=100)
    low, high = MapLayer("", change[:, :: change.shape[1] // 20_000 + 1].ravel()).limits
    # A change of a per cent or two must not fill the scale.
    layer.limits = min(low, 90), max(high, 110)
    return layer


@checks_keywords
def biomass_map(area: StudyArea, run: xr.Dataset) -> Map:
    """Map a simulation's biomass against that before the closure, with a slider for the year.

    Parameters
    ----------
    area : StudyArea
        The area that was simulated.
    run : xarray.Dataset
        A result of `rl.simulate`.

    Returns
    -------
    Map
        Each unit's biomass in percent of its own in year 0. It opens on the last year.

    See Also
    --------
    spr_chart, yield_chart : The whole stock through time.
    """
    view, last, name = evaluate(area, run["closed"] > 0).map(), run.sizes["year"] - 1, "change in biomass"
    slider = widgets.IntSlider(last, max=last, description="Year")

    def show(_: Any = None) -> None:
        view.show(layer=name, extra={name: biomass_layer(run, slider.value)})

    slider.observe(show, "value")
    show()
    view._controls.children = (slider, *view._controls.children)
    return view
