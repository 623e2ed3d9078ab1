"""Charts of frontiers and their studies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.keywords import checks_keywords
from reservelab.models.pareto import Frontier
from reservelab.models.plan import Plan
from reservelab.ui import style
from reservelab.ui.charts.basics import chart_options

DASHES = ("solid", "dashed", "dotted", "dotdash")
MARKERS = ("circle", "square", "triangle", "diamond")
CONSERVATION = hv.Dimension("conservation", label="least share of any feature", unit="%")


def cost_axis(area: StudyArea, penalised: bool = False) -> hv.Dimension:
    label = area.data["cost"].attrs.get("long_name", "cost")
    if penalised:
        label += " plus penalties"
    return hv.Dimension("cost", label=label, unit=area.internal.unit_of("cost") or None)


@checks_keywords
def frontier_chart(frontiers: Frontier | Mapping[Any, Frontier], *, on: StudyArea | None = None) -> hv.Overlay:
    """Chart cost against conservation value, for one frontier or several.

    Parameters
    ----------
    frontiers : Frontier or mapping
        One frontier, or several by name. Names that are pairs get a colour for their first part and a line style for
        their second.
    on : StudyArea, optional
        Score the plans with this area's costs. By default each frontier is scored on its own area.

    Returns
    -------
    $returns_chart

    See Also
    --------
    reservelab.pareto_frontier : Traces a frontier.
    representation_chart : What each feature gets along it.
    """
    named = {"frontier": frontiers} if isinstance(frontiers, Frontier) else dict(frontiers)
    if not named:
        raise InputError("There is no frontier to draw.")
    area, layers = on or next(iter(named.values())).problem.area, []
    options = chart_options(
        f"{area.name}: cost against conservation", 380, legend_position="right", show_grid=True, yformatter="%.6g"
    )
    parts = [name if isinstance(name, tuple) else (name,) for name in named]
    firsts, seconds = (list(dict.fromkeys(part[piece] for part in parts)) for piece in (slice(1), slice(1, None)))
    for part, frontier in zip(parts, named.values(), strict=True):
        table = frontier.evaluate(on or frontier.problem.area)
        points, label = (100 * table["conservation"], table["cost"]), ", ".join(map(str, part))
        colour = style.category(firsts.index(part[:1]))
        look = seconds.index(part[1:]) % len(DASHES)
        axes = CONSERVATION, cost_axis(area)
        layers.append(hv.Curve(points, *axes, label=label).opts(color=colour, line_dash=DASHES[look]))
        layers.append(hv.Scatter(points, *axes, label=label).opts(color=colour, size=6, marker=MARKERS[look]))
    return hv.Overlay(layers).opts(**options)


@checks_keywords
def representation_chart(frontier: Frontier) -> hv.Overlay:
    """Chart every feature's share along a frontier, in percent.

    Below the diagonal, a feature gets less than was asked for the targeted ones.

    Parameters
    ----------
    frontier : Frontier
        From `rl.pareto_frontier`. The features that it did not target are dashed.

    Returns
    -------
    $returns_chart

    See Also
    --------
    frontier_chart : What each plan costs.
    """
    area, table = frontier.problem.area, frontier.table
    options = chart_options(f"{area.name}: what each feature gets", 380, legend_position="right", show_grid=True)
    asked = hv.Dimension("asked", label="share asked for the targeted features", unit="%")
    held = hv.Dimension("share held", unit="%")
    targets = 100 * table["target"]
    diagonal = hv.Curve((targets, targets), asked, held, label="as asked")
    layers = [diagonal.opts(color="#999999", line_width=5, alpha=0.5)]
    for index, name in enumerate(area.features):
        label, dash = (f"{name} (targeted)", "solid") if name in frontier.problem.targets else (name, "dashed")
        curve = hv.Curve((targets, table[f"{name} (%)"]), asked, held, label=label)
        layers.append(curve.opts(color=style.category(index), line_dash=dash))
    return hv.Overlay(layers).opts(**options)


@checks_keywords
def region_chart(plans: Plan | Mapping[str, Plan]) -> hv.Overlay:
    """Chart the share of each region's area, cost and features that each plan takes, in percent.

    Parameters
    ----------
    plans : Plan or mapping
        A plan, or several by name, for an area that has regions.

    Returns
    -------
    $returns_chart

    See Also
    --------
    reservelab.Plan.by_region : The figures that are drawn.
    """
    named = {"plan": plans} if isinstance(plans, Plan) else dict(plans)
    table = pd.concat({name: plan.by_region for name, plan in named.items()}, names=["plan"])
    rows = [f"{name}: {region}" for name, region in table.index]
    cells = (
        pd.DataFrame(100 * table.to_numpy(), pd.Index(rows, name="where"), table.columns.rename("what"))
        .stack()
        .rename("share")
        .reset_index()
    )
    cells["text"] = cells["share"].map("{:.0f}".format)
    title = f"{next(iter(named.values())).area.name}: share of each region's own total (%)"
    options = chart_options(title, 120 + 28 * len(rows), invert_yaxis=True, xlabel="", ylabel="", xrotation=20)
    # The scale stops halfway into the colours, so that black figures stay readable.
    grid = hv.HeatMap(cells, ["what", "where"], "share").opts(
        cmap="Blues", clim=(0, 1.8 * cells["share"].max() or 1), line_color="white"
    )
    labels = hv.Labels(cells, ["what", "where"], "text").opts(text_font_size="9pt", text_color="black")
    return (grid * labels).opts(**options)
