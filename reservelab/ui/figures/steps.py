"""Nested plans: what each step holds, and where it lies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from reservelab.models.plan_parts import outline
from reservelab.text import counted
from reservelab.ui import style
from reservelab.ui.figures.maps import paint
from reservelab.ui.figures.paper import Picture, plain
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.maps.steps import steps_layer

if TYPE_CHECKING:
    from reservelab.models.studies.nested import NestedPlans

# More features than this are drawn as their mean and range, and more steps are not numbered.
MOST_FEATURES, MOST_NUMBERED = 6, 10


def draw_steps(nested: NestedPlans) -> Figure:
    area = nested.problem.area
    if not area.internal.is_placed:
        figure = Picture(figsize=(6, 4.5), layout="constrained")
        _draw_curve(figure.add_subplot(), nested)
        return figure
    figure = Picture(figsize=(12, 4.8), layout="constrained")
    halves = figure.add_gridspec(1, 2, width_ratios=[5, 7])
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    _draw_curve(left.add_subplot(), nested)
    axes = right.add_subplot(xticks=[], yticks=[])
    key = paint(axes, Canvas(area, in_own_crs=True), steps_layer(nested), None)
    axes.set_title("The step at which each unit enters", loc="left", fontsize=11)
    right.legend(handles=key, loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    return figure


def _draw_curve(axes: Any, nested: NestedPlans) -> None:
    area = nested.problem.area
    is_whole = outline(nested.held.columns)["depth"] == 0
    held = 100 * nested.held[is_whole.index[is_whole]]
    cost = [plan.cost for plan in nested.plans]
    if held.shape[1] <= MOST_FEATURES:
        for place, name in enumerate(held):
            axes.plot(cost, held[name], marker="osD^vP"[place], color=style.category(place), label=plain(name))
    else:
        everything = f"range of {counted(held.shape[1], 'feature')}"
        axes.fill_between(cost, held.min(axis=1), held.max(axis=1), color=style.SKY, alpha=0.25, label=everything)
        axes.plot(cost, held.mean(axis=1), marker="o", color=style.BLUE, label="mean")
        axes.plot(cost, held.min(axis=1), marker="s", color=style.VERMILION, label="least")
    if len(cost) <= MOST_NUMBERED:
        first_at = {each: step for step, each in reversed(list(enumerate(cost, 1)))}
        steps = axes.secondary_xaxis("top")
        steps.set_xticks(list(first_at), map(str, first_at.values()))
        steps.set_xlabel("step")
    unit = area.internal.unit_of("cost")
    axes.set(xlabel=plain(f"cost [{unit}]" if unit else "cost"), ylabel="share of the feature held [%]")
    axes.set_ylim(bottom=0)
    axes.set_title(plain(f"{area.name}\nWhat each step holds"), loc="left", fontsize=11)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
