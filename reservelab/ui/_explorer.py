"""A frontier linked to a map."""

from __future__ import annotations

import math
from html import escape
from typing import Any

import holoviews as hv
import ipywidgets as widgets

from reservelab.errors import InputError, check_count
from reservelab.models.pareto import Frontier
from reservelab.models.plan import Plan
from reservelab.text import number, percent
from reservelab.ui import _style as style
from reservelab.ui._charts import _frame
from reservelab.ui._frontier_charts import CONSERVATION, cost_axis


class FrontierExplorer:
    """Click a point of the frontier, or move the weights, and the map shows that plan.

    `plan` is the one shown. `chart` and `map` are the parts.
    """

    def __init__(self, frontier: Frontier) -> None:
        self.frontier, area = frontier, frontier.problem.area
        frame = _frame(f"{area.name}: click a plan", 320, legend_position="right", show_grid=True, yformatter="%.6g")
        self._points = frontier._points[:, ::-1] * (100, 1)
        self._weight = widgets.FloatSlider(0.5, min=0, max=1, step=0.05, continuous_update=False, readout_format=".0%")
        self._weight.description, self._weight.style.description_width = "Weight on conservation", "initial"
        self._weight.layout.width = "420px"
        self._p = widgets.Dropdown(options={"p = 1": 1, "p = 2": 2, "p = ∞": math.inf}, value=2, description="Distance")
        self._caption = widgets.HTML()
        self.plan: Plan = frontier.compromise()
        self.map = self.plan.map()

        axes = CONSERVATION, cost_axis(area, penalised=bool(frontier.problem.boundary_penalty))
        self._shown = hv.streams.Pipe(data=0)
        line = hv.Curve(self._points, *axes).opts(color=style.SKY)
        dots = hv.Scatter(self._points, *axes, label="plans").opts(
            color=style.BLUE, size=9, tools=["tap"], nonselection_alpha=1
        )
        ideal = hv.Scatter([(100 * frontier.ideal.conservation, frontier.ideal.cost)], *axes, label="ideal point")
        ring = {"size": 17, "fill_alpha": 0, "line_color": style.VERMILION, "line_width": 3}
        shown = hv.DynamicMap(
            lambda data: hv.Scatter(self._points[[data]], *axes, label="on the map").opts(**ring), streams=[self._shown]
        )
        self.chart = (line * dots * ideal.opts(color=style.GREEN, marker="star", size=14) * shown).opts(**frame)
        self._tapped = hv.streams.Selection1D(source=dots)
        self._tapped.add_subscriber(lambda index: self.select(index[0]) if index else None)
        for control in (self._weight, self._p):
            control.observe(self._weigh, "value")
        self._weigh()

    def select(self, index: int) -> None:
        """Show the plan in this row of the frontier's table."""
        if check_count("index", index, low=0) >= len(self.frontier.plans):
            raise InputError(f"The frontier has plans 0 to {len(self.frontier.plans) - 1}, not {index}.")
        self.plan = plan = self.frontier.plans[index]
        self.map.show(plan)
        self._shown.send(index)
        cost = escape(number(plan.cost, plan.area._unit_of("cost")))
        share = percent(self._points[index, 0] / 100)
        self._caption.value = (
            f"Plan {index} holds at least <b>{share}</b> of every targeted feature, and costs <b>{cost}</b>."
        )

    def _weigh(self, _: Any = None) -> None:
        weights = 1 - self._weight.value, self._weight.value
        self.select(self.frontier.plans.index(self.frontier.compromise(weights, self._p.value)))

    def _ipython_display_(self) -> None:
        from IPython.display import display

        display(self.chart, widgets.VBox([widgets.HBox([self._weight, self._p]), self._caption]), self.map)
