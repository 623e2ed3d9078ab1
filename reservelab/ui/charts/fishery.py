"""Charts of simulated stocks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from reservelab.errors import InputError, first_few, unknown_name, warn
from reservelab.fishery.recovery import RecoveryPlan
from reservelab.keywords import checks_keywords
from reservelab.models.plan import Plan
from reservelab.ui import style
from reservelab.ui.charts.basics import chart_options, lines

OVERFISHED = 30
MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle")
SPR = hv.Dimension("spr", label="spawning potential ratio", unit="%")
YEAR = hv.Dimension("year", label="years since closure")
Runs = xr.Dataset | Mapping[str, xr.Dataset]


def _named(runs: Runs) -> dict[str, xr.Dataset]:
    named = {runs.attrs.get("stock", ""): runs} if isinstance(runs, xr.Dataset) else dict(runs)
    if not named or not all("year" in getattr(run, "dims", ()) for run in named.values()):
        raise InputError("Give the result of rl.simulate, or a dict of them by name.")
    return named


def _against_the_limit(series: Mapping[Any, pd.Series], x: hv.Dimension, title: str) -> hv.Overlay:
    options = chart_options(
        title,
        legend_position="right",
        show_grid=True,
        ylim=(0, 1.15 * max(OVERFISHED, *(100 * s.max() for s in series.values()))),
    )
    ends = [function(np.concatenate([values.index for values in series.values()])) for function in (np.min, np.max)]
    limit = hv.Curve((ends, [OVERFISHED] * 2), x, SPR, label="overfished below").opts(
        color="black", line_dash="dashed", line_width=1
    )
    return hv.Overlay([*lines({name: 100 * values for name, values in series.items()}, x, SPR), limit]).opts(**options)


@checks_keywords
def spr_chart(runs: Runs) -> hv.Overlay:
    """Chart the spawning potential ratio (SPR) year by year, against the 30 % line under which a stock is overfished.

    Parameters
    ----------
    $simulated_runs

    Returns
    -------
    $returns_chart

    See Also
    --------
    yield_chart : What the fleet lands meanwhile.
    biomass_map : Where the fish recover.
    """
    named = _named(runs)
    title = f"{next(iter(named.values())).attrs['area']}: will the fish recover?"
    return _against_the_limit({name: run["spr"].to_series() for name, run in named.items()}, YEAR, title)


@checks_keywords
def yield_chart(runs: Runs) -> hv.Overlay:
    """Chart each year's yield, in percent of that before the closure.

    Parameters
    ----------
    $simulated_runs

    Returns
    -------
    $returns_chart

    See Also
    --------
    spr_chart : How the stock recovers meanwhile.
    catch_chart : The catch in the long run.
    """
    named = _named(runs)
    options = chart_options(
        f"{next(iter(named.values())).attrs['area']}: what the fleet lands", legend_position="right", show_grid=True
    )
    series = {name: 100 * (run["yield"] / run["yield"][0]).to_series() for name, run in named.items()}
    return hv.Overlay(lines(series, YEAR, hv.Dimension("yield", unit="% of that before the closure"))).opts(**options)


@checks_keywords
def sensitivity_chart(ratios: pd.DataFrame, title: str = "SPR at equilibrium") -> hv.Overlay:
    """Chart how SPR changes with an assumption, against the 30 % line.

    Parameters
    ----------
    ratios : pandas.DataFrame
        SPR values, as shares from 0 to 1. Each column is a line. The index holds the values of the assumption, and its
        name labels the axis.
    title : str
        The chart's title.

    Returns
    -------
    $returns_chart

    See Also
    --------
    reservelab.spr : Gives each value.
    line_chart : The same for any other measure.
    """
    return _against_the_limit(dict(ratios.items()), hv.Dimension("x", label=str(ratios.index.name or "value")), title)


@checks_keywords
def experiment_chart(experiment: xr.Dataset, stock: str, movement: str | None = None) -> hv.Bars | hv.Overlay:
    """Chart one stock's SPR for each plan and movement of an experiment, like Figure 3 of Meester et al. 2004.

    Parameters
    ----------
    experiment : xarray.Dataset
        A result of `rl.size_experiment` or `rl.number_experiment`.
    stock : str
        The name of the stock to draw.
    movement : str, optional
        The label of one movement, or its start, such as "home range". The chart then shows the spread instead: every
        placement, against the share of the effort that it closes.

    Returns
    -------
    holoviews.Bars or holoviews.Overlay
        Bars, or with a `movement` points, in percent. `rl.ui.picture` makes a Matplotlib figure of either.

    See Also
    --------
    reservelab.size_experiment, reservelab.number_experiment : Run the experiments.
    """
    if stock not in experiment["stock"]:
        raise unknown_name("stock", stock, experiment["stock"].to_numpy())
    result = experiment.sel(stock=stock)
    if movement is not None:
        return _placements(result, movement, f"{experiment.attrs['area']}: {stock}")
    table = pd.concat([result["spr_open"].expand_dims(plan=["no reserve"]).to_pandas(), result["spr"].to_pandas()])
    bars = (100 * table).T.stack().rename("spr").rename_axis(["movement", "plan"]).reset_index()
    options = chart_options(
        f"{experiment.attrs['area']}: {stock} at equilibrium", 360, xlabel="", xrotation=35, tools=["hover"]
    )
    colours = dict(zip(table.index, ["#999999", *style.CATEGORIES * len(table)], strict=False))
    return hv.Bars(bars, ["movement", hv.Dimension("plan", values=list(table.index))], SPR).opts(
        **options, color=hv.dim("plan").categorize(colours), line_color=None, show_legend=False
    )


def _placements(result: xr.Dataset, movement: str, title: str) -> hv.Overlay:
    labels = [label for label in result["movement"].to_numpy() if label.startswith(str(movement))]
    if not labels:
        raise unknown_name("movement", movement, result["movement"].to_numpy())
    if movement in labels:
        labels = [movement]
    if len(labels) > 1:
        warn(f"movement={movement!r} fits {first_few(labels)}, and only the first is drawn. Give one of them in full.")
    result = result.sel(movement=labels[0])
    options = chart_options(f"{title} ({labels[0]})", 360, legend_position="right", show_grid=True, padding=0.08)
    effort = hv.Dimension("effort", label="effort closed", unit="%")
    open_water = hv.Scatter([(0, 100 * float(result["spr_open"]))], effort, SPR, label="no reserve")
    layers = [open_water.opts(color="black", marker="x", size=10)]
    for place, plan in enumerate(result["plan"].to_numpy()):
        own = result.sel(plan=plan)
        points = (
            100 * np.append(own["effort_at_random"], own["effort_share"]),
            100 * np.append(own["spr_at_random"], own["spr"]),
        )
        look = {"color": style.category(place), "marker": MARKERS[place % len(MARKERS)]}
        layers.append(hv.Scatter(points, effort, SPR, label=str(plan)).opts(size=9, alpha=0.85, **look))
    return hv.Overlay(layers).opts(**options)


@checks_keywords
def recovery_chart(plans: Iterable[Plan] | Mapping[Any, Plan]) -> hv.Overlay:
    """Chart the long-run yield that each stock gives up for its SPR, both in percent.

    Parameters
    ----------
    plans : list or mapping of RecoveryPlan
        Plans of a `Recovery`, such as one for each SPR asked.

    Returns
    -------
    $returns_chart

    See Also
    --------
    reservelab.RecoveryPlan.recovery : The figures that are drawn.
    catch_chart : The long-run catch against the share that is closed.
    """
    if isinstance(plans, Plan):
        plans = [plans]
    listed = list(plans.values() if isinstance(plans, Mapping) else plans)
    if not listed or not all(isinstance(plan, RecoveryPlan) for plan in listed):
        raise InputError("Give plans of a Recovery problem, from its solve() or evaluate().")
    table = pd.concat([plan.recovery for plan in listed if isinstance(plan, RecoveryPlan)])
    options = chart_options(
        f"{listed[0].area.name}: the yield given up for each SPR", 360, legend_position="right", show_grid=True
    )
    given_up = hv.Dimension("yield", label="long-run yield given up", unit="%; below 0 is a gain")
    has_one_movement = table.index.get_level_values("movement").nunique() == 1
    layers = [hv.VLine(OVERFISHED).opts(color="black", line_dash="dashed", line_width=1)]
    for place, ((stock, movement), rows) in enumerate(table.groupby(level=[0, 1], sort=False)):
        points = 100 * np.vstack([[rows["spr_open"].iloc[0], 0], rows.sort_values("spr")[["spr", "yield_given_up"]]])
        label = stock if has_one_movement else f"{stock} ({movement})"
        colour = style.category(place)
        layers.append(hv.Curve(points, SPR, given_up, label=label).opts(color=colour))
        layers.append(hv.Scatter(points, SPR, given_up, label=label).opts(color=colour, size=7))
    return hv.Overlay([*layers[1:], layers[0]]).opts(**options)
