"""The price of a shorter boundary, with a small map of each plan."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from reservelab.text import counted, number
from reservelab.ui import style
from reservelab.ui.figures.maps import paint
from reservelab.ui.figures.paper import Picture, plain
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.maps.layers import PLAN, available_layers

if TYPE_CHECKING:
    from reservelab.models.studies.tradeoff import BoundaryTradeoff

MAP_WIDTH, MAP_COLUMNS = 3.2, 2


def draw_tradeoff(tradeoff: BoundaryTradeoff) -> Figure:
    area = tradeoff.plans[0].area
    if not area.internal.is_placed:
        figure = Picture(figsize=(6, 4.5), layout="constrained")
        _draw_curve(figure.add_subplot(), tradeoff)
        return figure
    canvas = Canvas(area, in_own_crs=True)
    n_rows = math.ceil(len(tradeoff.plans) / MAP_COLUMNS)
    row_height = MAP_WIDTH * min(canvas.shape[0] / canvas.shape[1], 0.6) + 0.3
    figure = Picture(figsize=(5 + MAP_COLUMNS * MAP_WIDTH, max(n_rows * row_height + 0.4, 4.5)), layout="constrained")
    halves = figure.add_gridspec(1, 2, width_ratios=[5, MAP_COLUMNS * MAP_WIDTH])
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    _draw_curve(left.add_subplot(), tradeoff)
    for place, plan in enumerate(tradeoff.plans):
        axes = right.add_subplot(n_rows, MAP_COLUMNS, place + 1, xticks=[], yticks=[])
        key = paint(axes, canvas, available_layers(area, plan, {})[PLAN](), None)
        is_knee = place == tradeoff.internal.knee
        title = f"Penalty {number(plan.problem.boundary_penalty)}: {counted(plan.n_components, 'piece')}"
        if is_knee:
            title += " (suggested)"
        axes.set_title(title, loc="left", fontsize=9, weight="bold" if is_knee else "normal")
    right.legend(handles=key, loc="outside lower center", ncols=len(key), frameon=False, fontsize=9)
    return figure


def _draw_curve(axes: Any, tradeoff: BoundaryTradeoff) -> None:
    problem = tradeoff.plans[0].problem
    area = problem.area
    x = [plan.perimeter for plan in tradeoff.plans]
    y = [problem.internal.score(plan) for plan in tradeoff.plans]
    axes.plot(x, y, color=style.SKY, marker="o", markerfacecolor=style.BLUE, markeredgecolor=style.BLUE)
    ring = {"s": 220, "facecolors": "none", "edgecolors": style.VERMILION, "linewidths": 2}
    axes.scatter(
        x[tradeoff.internal.knee], y[tradeoff.internal.knee], label=f"suggested: {number(tradeoff.suggested)}", **ring
    )
    labels: dict[tuple[float, float], list[str]] = {}
    for plan, *point in zip(tradeoff.plans, x, y, strict=True):
        labels.setdefault((point[0], point[1]), []).append(number(plan.problem.boundary_penalty))
    for place, penalties in labels.items():
        axes.annotate(", ".join(penalties), place, (9, 7), textcoords="offset points", fontsize=9)
    unit = area.internal.unit_of("cost") if problem.internal.has_hard_targets else ""
    measure = problem.replace(connectivity=None).internal.measure
    axes.set(
        xlabel=plain(f"perimeter [{area.perimeter_unit}]"), ylabel=plain(f"{measure} [{unit}]" if unit else measure)
    )
    axes.set_title(plain(f"{area.name}\nThe price of a shorter boundary, by penalty"), loc="left", fontsize=11)
    axes.margins(0.1)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
