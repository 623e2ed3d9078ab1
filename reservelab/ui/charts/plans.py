"""HoloViews charts of plans, pools and studies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reservelab.area.measures.shape import compactness_index
from reservelab.errors import InputError
from reservelab.keywords import checks_keywords
from reservelab.models import plan_parts
from reservelab.models.goals import Candidates, GoalPlan, GoalStudy
from reservelab.models.plan import Plan, compare_plans
from reservelab.ui import style
from reservelab.ui.charts.basics import WIDTH, chart_options

MAX_POINTS = 4000
MAX_BARS = 40
NAVY = "#08304f"


@checks_keywords
def coverage_chart(plan: Plan) -> hv.Overlay:
    """The share of each feature in the plan, against its target. Of many features, those with least to spare.

    What locked-in units hold is shown as already protected. The parts from `area.split` follow their feature.

    Parameters
    ----------
    plan : Plan
        Any plan, solved or drawn.

    Returns
    -------
    holoviews.Overlay
        At most 40 bars, each in percent of that feature's or part's own total.

    See Also
    --------
    picture : The chart as a Matplotlib figure.

    Examples
    --------
    >>> import reservelab as rl
    >>> area = rl.StudyArea.from_points([(0, 0), (1, 0)], {"reef": [1, 3]})
    >>> chart = rl.ui.coverage_chart(rl.evaluate(area, [True, False], area.share(0.3)))
    >>> [layer.label for layer in chart]
    ['held', 'target']
    """
    table = plan.coverage.assign(held=lambda t: 100 * t["share"], target=lambda t: 100 * t["target"] / t["total"])
    title = f"{plan.area.name}: features in the plan"
    rows = plan_parts.outline(table.index)
    has_parts = rows["depth"].any()
    if has_parts:
        if len(table) > MAX_BARS:
            title += f" (least to spare of {len(table):,} features and parts)"
        table = table.loc[plan_parts.with_wholes(rows, plan_parts.by_least_to_spare(plan.coverage), MAX_BARS).index]
    elif len(table) > MAX_BARS:
        title += f" (the {MAX_BARS} of {len(table):,} with least to spare)"
        table = table.iloc[np.argsort((table["held"] - table["target"].fillna(0)).to_numpy())[:MAX_BARS]]
    options = chart_options(
        title, 110 + 26 * len(table), invert_axes=True, legend_position="right", xlabel="", padding=(0, (0, 0.08))
    )
    table, share = table.reset_index()[::-1], hv.Dimension("held", label="share of the total", unit="%")
    is_split = table["already"].any()
    label = "added by the plan" if is_split else "held"
    bars = hv.Bars(table, "feature", share, label=f"{label}: part" if has_parts else label)
    layers = [bars.opts(color=style.BLUE, line_color=None, tools=["hover"])]
    if has_parts:
        wholes = table[table["feature"].map(rows["depth"]) == 0]
        bars = hv.Bars(wholes, "feature", share, label=f"{label}: whole feature")
        layers.append(bars.opts(color=NAVY, line_color=None))
    if is_split:
        already = table.assign(held=100 * table["already"] / table["total"])
        bars = hv.Bars(already, "feature", share, label="already protected")
        layers.append(bars.opts(color=style.SKY, line_color=None, tools=["hover"]))
    if table["target"].notna().any():
        marks = hv.Scatter(table, "feature", "target", label="target")
        layers.append(marks.opts(color=style.ORANGE, marker="diamond", size=14, line_color="black"))
    return hv.Overlay(layers).opts(**options)


@checks_keywords
def goal_chart(plan: GoalPlan) -> hv.Overlay:
    """Chart how far each goal is from its target, and which deviations are penalised.

    Parameters
    ----------
    plan : GoalPlan
        A plan of a `GoalProgram`. Each deviation is drawn in percent of its target.

    Returns
    -------
    $returns_chart

    See Also
    --------
    study_chart : The same for several plans.
    """
    table = plan.goals.reset_index()[::-1].assign(deviation=lambda t: 100 * t["deviation"])
    options = chart_options(
        f"{plan.area.name}: distance from each goal", 110 + 28 * len(table), invert_axes=True, xlabel=""
    )
    deviation = hv.Dimension("deviation", label="above (+) or below (−) the target", unit="% of target")
    layers = []
    for label, penalised, colour in (("penalised", True, style.VERMILION), ("not penalised", False, style.SKY)):
        part = table.assign(deviation=table["deviation"].where((table["penalty"] > 0) == penalised, 0))
        layers.append(hv.Bars(part, "goal", deviation, label=label).opts(color=colour, line_color=None))
    return hv.Overlay([*layers, hv.HLine(0).opts(color="black", line_width=1)]).opts(**options, legend_position="right")


@checks_keywords
def progress_chart(plans: Plan | Mapping[str, Plan]) -> hv.Overlay:
    """Chart the best objective and the proved bound against time in seconds, to see how the gap closed.

    Parameters
    ----------
    plans : Plan or mapping
        A plan from `solve`, or several by their names for the legend.

    Returns
    -------
    $returns_chart

    See Also
    --------
    reservelab.Plan.history : The figures that are drawn.
    """
    named = {"": plans} if isinstance(plans, Plan) else dict(plans)
    if not named or any(plan.solver is None for plan in named.values()):
        raise InputError("Only a plan from solve() has a history to draw.")
    options = chart_options(f"{next(iter(named.values())).area.name}: closing the gap", legend_position="right")
    time, layers = hv.Dimension("seconds", label="time", unit="s"), []
    for index, (name, plan) in enumerate(named.items()):
        history = plan.history.replace(np.inf, np.nan)
        for column, label, dash in (("objective", "best plan", "solid"), ("bound", "proved bound", "dashed")):
            curve = hv.Curve(
                (history["seconds"], history[column]), time, "objective", label=f"{name}: {label}".lstrip(": ")
            )
            colour = style.category(index)
            layers.append(curve.opts(color=colour, line_dash=dash, interpolation="steps-post"))
    objectives = [plan.objective for plan in named.values()]
    return hv.Overlay(layers).opts(
        **options, ylim=(min(2 * min(objectives), 0), max(2 * max(objectives), 0) if any(objectives) else 1)
    )


@checks_keywords
def perimeter_chart(plans: Mapping[Any, Plan]) -> hv.Overlay:
    """Chart cost against perimeter for named plans, such as one for each boundary penalty.

    Parameters
    ----------
    plans : mapping
        Plans for one area, by the names that label their points. Perimeters are in `area.perimeter_unit`.

    Returns
    -------
    $returns_chart

    See Also
    --------
    reservelab.boundary_tradeoff : Solves for a range of penalties.
    reservelab.compare_plans : The same figures as a table.
    """
    table, area = compare_plans(plans), next(iter(plans.values())).area
    options = chart_options(
        f"{area.name}: the price of a shorter boundary", 360, padding=((0.05, 0.25), 0.1), show_grid=True
    )
    perimeter = hv.Dimension("perimeter", unit=area.perimeter_unit)
    cost = hv.Dimension("cost", unit=area.internal.unit_of("cost") or None)
    points = pd.DataFrame({"perimeter": table.iloc[:, 2], "cost": table.iloc[:, 0], "name": table.index.map(str)})
    points = points.groupby(["perimeter", "cost"], as_index=False).agg(", ".join)
    line = hv.Curve(points, perimeter, cost).opts(color=style.SKY)
    dots = hv.Scatter(points, perimeter, cost).opts(color=style.BLUE, size=8)
    look = {"text_align": "left", "text_baseline": "bottom", "text_font_size": "9pt", "text_color": "black"}
    return (
        line * dots * hv.Labels(points.assign(name="  " + points["name"]), [perimeter, cost], "name").opts(**look)
    ).opts(**options)


@checks_keywords
def candidate_chart(candidates: Candidates) -> hv.Overlay:
    """Chart the area and compactness of the candidates, or of a random sample of a large pool.

    Parameters
    ----------
    candidates : Candidates
        The pool of possible reserves. Their areas are drawn in `area.area_unit`.

    Returns
    -------
    $returns_chart

    See Also
    --------
    reservelab.generate_candidates : Makes the pool.
    shape_chart : What a value of the compactness index looks like.
    """
    sample = candidates.sample(MAX_POINTS)
    count = f"{len(sample):,} of {len(candidates):,}" if len(sample) < len(candidates) else f"{len(candidates):,}"
    options = chart_options(f"{candidates.area.name}: {count} candidates", legend_position="right")
    table = sample.table
    size, q = (
        hv.Dimension("size", label="area", unit=candidates.area.area_unit),
        hv.Dimension("Q", label="compactness Q"),
    )
    layers = []
    for label, whole, colour in (("partial side", False, style.SKY), ("rectangle", True, style.VERMILION)):
        part = table[table["rectangle"] == whole]
        layers.append(
            hv.Scatter((part.iloc[:, 0], part["Q"]), size, q, label=label).opts(color=colour, size=4, alpha=0.6)
        )
    return hv.Overlay(layers).opts(**options)


@checks_keywords
def shape_chart(shapes: Mapping[str, ArrayLike]) -> hv.Overlay:
    """Draw shapes side by side, each with its compactness index.

    Parameters
    ----------
    shapes : mapping
        Shapes by name, each a 2-D array that is True in the shape's cells.

    Returns
    -------
    $returns_chart

    See Also
    --------
    reservelab.compactness_index : The index of one shape.
    """
    options = chart_options("Shapes and their compactness index Q", 240, xaxis=None, yaxis=None, toolbar=None)
    cells, captions, left = [], [], 0.0
    indices = {name: compactness_index(mask) for name, mask in shapes.items()}
    places = {name: np.argwhere(np.nan_to_num(np.asarray(mask))) for name, mask in shapes.items()}
    sizes = {name: np.ptp(place, axis=0) + 1 for name, place in places.items()}
    slot = max(size.max() for size in sizes.values()) * 1.25
    for name, place in places.items():
        row, column = (place - place.min(axis=0)).T
        x, y = left + column + (slot - sizes[name][1]) / 2, sizes[name][0] - row - 1
        cells.append(np.column_stack([x, y, x + 1, y + 1]))
        captions.append((left + slot / 2, -0.08 * slot, f"{name}\nQ = {indices[name]:.3f}"))
        left += slot
    span = max(left, 1.3 * slot * 3.5)
    squares = hv.Rectangles(np.concatenate(cells)).opts(color=style.BLUE, line_color="white")
    text = hv.Labels(captions).opts(text_font_size="9pt", text_baseline="top", text_color="black")
    options = {key: value for key, value in options.items() if key not in ("width", "height")}
    limits = {"xlim": ((left - span) / 2, (left + span) / 2), "ylim": (-0.1 * slot - span / 18, 0.9 * slot)}
    height = round((WIDTH - 20) * (slot + span / 18) / span)
    return (squares * text).opts(**options, **limits, frame_width=WIDTH - 20, frame_height=height, show_frame=False)


@checks_keywords
def study_chart(study: GoalStudy) -> hv.Overlay:
    """Chart how far each plan of a study is from each goal, in percent. Only penalised deviations are coloured.

    Parameters
    ----------
    study : GoalStudy
        From `GoalProgram.hold_each_goal` or `GoalProgram.search_penalties`.

    Returns
    -------
    $returns_chart

    See Also
    --------
    goal_chart : One plan's goals, as bars.
    """
    if not study.plans:
        raise InputError("The study found no plan to draw. Its summary says why.")
    tables = {name: plan.goals for name, plan in study.plans.items()}
    table = pd.concat(tables, names=["plan"]).reset_index()
    table["missed"] = 100 * table["deviation"].abs().where(table["penalty"] > 0, 0)
    table["text"] = [f"{round(100 * part, 1) + 0:+.1f}" for part in table["deviation"]]
    title = f"{study.internal.area_name()}: deviation from each target (%)"
    options = chart_options(
        title, 130 + 30 * len(tables), invert_yaxis=True, ylabel=str(study.table.index.name), xrotation=20
    )
    top = max(table["missed"].max(), 1)
    grid = hv.HeatMap(table, ["goal", "plan"], "missed").opts(
        cmap=[f"#{0xFF - i // 3:02x}{0xFF - i:02x}{0xFF - 2 * i:02x}" for i in range(0, 120, 4)],
        clim=(0, top),
        colorbar=True,
        clabel="penalised deviation (%)",
        line_color="#dddddd",
    )
    labels = hv.Labels(table, ["goal", "plan"], "text").opts(text_font_size="9pt", text_color="black")
    return (grid * labels).opts(**options)
