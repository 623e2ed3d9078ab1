"""Several plans as points on a curve. Its ring and its caption both come from the plan on the map."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn

from reservelab.models.plan import Plan
from reservelab.solvers import Progress
from reservelab.text import round_number
from reservelab.ui import style
from reservelab.ui.charts.basics import chart_options
from reservelab.ui.controls import parts
from reservelab.ui.panels.ruled import keep_following
from reservelab.ui.workspace.workspace import Workspace

HEIGHT = 260
RING = {"size": 18, "fill_alpha": 0, "line_color": style.VERMILION, "line_width": 3}
ELSEWHERE = "The plan on the map is none of these. Click one to see it."


def cost_in_words(plan: Plan) -> str:
    return round_number(plan.cost, plan.area.internal.unit_of("cost"))


def figures_only(watch: Callable[[Progress], None]) -> Callable[[Progress], None]:
    """For a run of many solves. Each starts with no plan though others are in hand, and solves only a part."""
    return lambda now: watch(Progress(*now)) if math.isfinite(now.objective) else None


class PlanCurve:
    """`on_choice` gets the position of a plan that is clicked."""

    def __init__(self, workspace: Workspace, holder: pn.Column, on_choice: Callable[[int], None]) -> None:
        self._workspace, self._holder, self._on_choice = workspace, holder, on_choice
        self._caption = parts.Text(css_classes=["curve"])
        self.plans: Sequence[Plan] = ()
        keep_following(workspace, self._follow)

    def offer(
        self,
        title: str,
        plans: Sequence[Plan],
        points: np.ndarray,
        axes: tuple[hv.Dimension, hv.Dimension],
        captions: Sequence[str],
        others: Sequence[Any] = (),
    ) -> None:
        """A point and a caption for each plan. They are drawn when the map next changes."""
        self._title, self.plans, self._points, self._axes = title, plans, points, axes
        self._captions, self._others = captions, others
        self._is_drawn = False
        self._ringed: int | None = None

    def clear(self) -> None:
        self.plans, self._holder[:] = (), []

    @property
    def on_the_map(self) -> int | None:
        return next((place for place, plan in enumerate(self.plans) if plan is self._workspace.plan), None)

    def _follow(self) -> None:
        index = self.on_the_map
        if not self.plans or (self._is_drawn and index == self._ringed):
            return
        self._is_drawn, self._ringed = True, index
        self._caption.say(ELSEWHERE if index is None else self._captions[index], "notice")
        self._holder[:] = [self._caption, pn.pane.HoloViews(self._chart(index), **parts.WIDE)]

    def _chart(self, index: int | None) -> hv.Overlay:
        """It is made anew, because a ring that is moved goes back to its first place when the chart is shown again."""
        points, axes = self._points, self._axes
        dots = hv.Scatter(points, *axes, label="plans").opts(
            color=style.BLUE, size=10, tools=["tap"], nonselection_alpha=1
        )
        self._tapped = hv.streams.Selection1D(source=dots)
        self._tapped.add_subscriber(lambda index: self._on_choice(index[0]) if index else None)
        layers = [hv.Curve(points, *axes).opts(color=style.SKY), dots, *self._others]
        if index is not None:
            layers.append(hv.Scatter(points[[index]], *axes, label="on the map").opts(**RING))
        options = chart_options(self._title, HEIGHT, legend_position="right", show_grid=True, yformatter="%.6g")
        del options["width"]
        return hv.Overlay(layers).opts(**options, padding=0.06, responsive=True)
