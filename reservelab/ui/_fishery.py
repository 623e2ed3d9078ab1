"""Charts and a map for simulated stocks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import ipywidgets as widgets
import numpy as np
import pandas as pd
import xarray as xr

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, unknown_name
from reservelab.models.plan import evaluate
from reservelab.ui import _style as style
from reservelab.ui._charts import _frame
from reservelab.ui._compare import lines
from reservelab.ui._layers import Layer
from reservelab.ui._map import Map

OVERFISHED = 30
SPR = hv.Dimension("spr", label="spawning potential ratio", unit="%")
YEAR = hv.Dimension("year", label="years since closure")
Runs = xr.Dataset | Mapping[str, xr.Dataset]


def _named(runs: Runs) -> dict[str, xr.Dataset]:
    named = {runs.attrs.get("stock", ""): runs} if isinstance(runs, xr.Dataset) else dict(runs)
    if not named or not all("year" in getattr(run, "dims", ()) for run in named.values()):
        raise InputError("Give the result of rl.simulate, or a dict of them by name.")
    return named


def _against_the_limit(series: Mapping[Any, pd.Series], x: hv.Dimension, title: str) -> hv.Overlay:
    frame = _frame(
        title,
        legend_position="right",
        show_grid=True,
        ylim=(0, 1.15 * max(OVERFISHED, *(100 * s.max() for s in series.values()))),
    )
    ends = [function(np.concatenate([values.index for values in series.values()])) for function in (np.min, np.max)]
    limit = hv.Curve((ends, [OVERFISHED] * 2), x, SPR, label="overfished below").opts(
        color="black", line_dash="dashed", line_width=1
    )
    return hv.Overlay([*lines({name: 100 * values for name, values in series.items()}, x, SPR), limit]).opts(**frame)


def spr_chart(runs: Runs) -> hv.Overlay:
    """SPR through time against the 30 % line, for one simulation or several by name."""
    named = _named(runs)
    title = f"{next(iter(named.values())).attrs['area']}: will the fish recover?"
    return _against_the_limit({name: run["spr"].to_series() for name, run in named.items()}, YEAR, title)


def yield_chart(runs: Runs) -> hv.Overlay:
    """Each year's yield against that before the closure."""
    named = _named(runs)
    frame = _frame(
        f"{next(iter(named.values())).attrs['area']}: what the fleet lands", legend_position="right", show_grid=True
    )
    series = {name: 100 * (run["yield"] / run["yield"][0]).to_series() for name, run in named.items()}
    return hv.Overlay(lines(series, YEAR, hv.Dimension("yield", unit="% of that before the closure"))).opts(**frame)


def sensitivity_chart(ratios: pd.DataFrame, title: str = "SPR at equilibrium") -> hv.Overlay:
    """A line for each column of SPR values, against the index, whose name labels the axis."""
    return _against_the_limit(dict(ratios.items()), hv.Dimension("x", label=str(ratios.index.name or "value")), title)


def experiment_chart(experiment: xr.Dataset, stock: str) -> hv.Bars:
    """One stock's SPR for each plan and movement of an experiment, like Figure 3 of Meester et al. 2004."""
    if stock not in experiment["stock"]:
        raise unknown_name("stock", stock, experiment["stock"].to_numpy())
    result = experiment.sel(stock=stock)
    table = pd.concat([result["spr_open"].expand_dims(plan=["no reserve"]).to_pandas(), result["spr"].to_pandas()])
    bars = (100 * table).T.stack().rename("spr").rename_axis(["movement", "plan"]).reset_index()
    frame = _frame(f"{experiment.attrs['area']}: {stock} at equilibrium", 360, xlabel="", xrotation=35, tools=["hover"])
    colours = dict(zip(table.index, ["#999999", *style.CATEGORIES * len(table)], strict=False))
    return hv.Bars(bars, ["movement", hv.Dimension("plan", values=list(table.index))], SPR).opts(
        **frame, color=hv.dim("plan").categorize(colours), line_color=None, show_legend=False
    )


def biomass_layer(run: xr.Dataset, year: int) -> Layer:
    """Biomass against that before the closure, on one scale for all years."""
    before = run["biomass"][0]
    change = (100 * run["biomass"] / before.where(before > 0)).to_numpy()
    layer = Layer(f"{run.attrs['stock']} biomass in year {year}", change[year], "% of year 0", missing="no fish mapped")
    layer.limits = Layer("", change[:, :: change.shape[1] // 20_000 + 1].ravel()).limits
    return layer


def biomass_map(area: StudyArea, run: xr.Dataset) -> Map:
    """A simulation's biomass against that before the closure, with a slider for the year."""
    view, last, name = evaluate(area, run["closed"]).map(), run.sizes["year"] - 1, "change in biomass"
    slider = widgets.IntSlider(last, max=last, description="Year")

    def show(_: Any = None) -> None:
        view.show(layer=name, extra={name: biomass_layer(run, slider.value)})

    slider.observe(show, "value")
    show()
    view._controls.children = (slider, *view._controls.children)
    return view
