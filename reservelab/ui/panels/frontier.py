"""The frontier, linked to the map."""

from __future__ import annotations

import math
from typing import Any

import holoviews as hv
import panel as pn

from reservelab.models.covering import MinSet
from reservelab.models.pareto import Frontier, pareto_frontier
from reservelab.text import counted, gap_percent, number, percent
from reservelab.ui import style
from reservelab.ui.charts.basics import chart_options
from reservelab.ui.charts.frontiers import CONSERVATION, cost_axis
from reservelab.ui.controls import parts
from reservelab.ui.panels.base import MethodPanel
from reservelab.ui.panels.site_selection import rule_controls, rules_of
from reservelab.ui.state.background import Work

DISTANCES = {"Add the two shortfalls (p = 1)": 1, "Straight line (p = 2)": 2, "The worse shortfall (p = ∞)": math.inf}


class FrontierPanel(MethodPanel):
    """Traces a frontier. Click one of its points, or move the weight, and the map shows that plan.

    `source` is a study area, a `MinSet`, or a frontier, which is then shown first. `frontier` is the latest one.
    """

    _title = "Weigh cost against protection"
    _is_main = False
    _about = (
        "What each further per cent of protection costs, and the plan that best balances the two. "
        "The time limit is for each plan."
    )
    _action, _doing = "Trace the frontier", "Tracing"

    def _build(self) -> list[Any]:
        case = self._workspace.case
        self.frontier: Frontier | None = None
        self._rules, layout = rule_controls(case.minset, self._workspace)
        n_points = parts.number_input("Plans on the frontier", 8, whole=True)
        self._options = self._rules | {"n_points": n_points}
        self._weight: Any = pn.widgets.IntSlider(
            label="Weight on conservation (%)", value=50, start=0, end=100, step=5, **parts.CONTROL
        )
        self._p = parts.select("Distance from the ideal", DISTANCES, 2)
        self._caption = parts.Text()
        for control in (self._weight, self._p):
            control.param.watch(self._weigh, "value")
        self._workspace.on_new_plan["frontier"] = lambda: self._caption.say("")
        if case.frontier is not None:
            self._finish(case.frontier)
        return [self._weight, self._p, n_points, *layout]

    @property
    def problem(self) -> MinSet:
        """As the controls and the locks now stand. Its targets name the features to conserve."""
        area, given = self._workspace.area, self._workspace.case.minset
        targets = {name: target for name, target in given.targets.items() if target > 0}
        return given.replace(area=area, targets=targets, **rules_of(self._rules))

    def _work(self) -> Work:
        problem, n_points = self.problem, self._options["n_points"].value
        options = self._workspace.runner.solve_options()
        return lambda progress: pareto_frontier(problem, n_points, **options, progress=progress)

    def _finish(self, frontier: Any) -> str:
        self.frontier, area = frontier, frontier.problem.area
        options = chart_options(
            f"{area.name}: the frontier. Click a plan", 280, legend_position="right", show_grid=True, yformatter="%.6g"
        )
        options = {key: value for key, value in options.items() if key != "width"} | {"padding": 0.06}
        points = frontier.internal.points[:, ::-1] * (100, 1)
        axes = (
            CONSERVATION,
            cost_axis(area, penalised=bool(frontier.problem.boundary_penalty or frontier.problem.connectivity)),
        )
        self._ringed = hv.streams.Pipe(data=0)
        dots = hv.Scatter(points, *axes, label="plans").opts(
            color=style.BLUE, size=10, tools=["tap"], nonselection_alpha=1
        )
        ideal = hv.Scatter([(100 * frontier.ideal.conservation, frontier.ideal.cost)], *axes, label="ideal point")
        look = {"size": 18, "fill_alpha": 0, "line_color": style.VERMILION, "line_width": 3}
        ring = hv.DynamicMap(
            lambda data: hv.Scatter(points[[data]], *axes, label="chosen").opts(**look), streams=[self._ringed]
        )
        line = hv.Curve(points, *axes).opts(color=style.SKY)
        chart = (line * dots * ideal.opts(color=style.GREEN, marker="star", size=14) * ring).opts(
            **options, responsive=True
        )
        self._tapped = hv.streams.Selection1D(source=dots)
        self._tapped.add_subscriber(lambda index: self._choose(index[0]) if index else None)
        self._details[:] = [self._caption, pn.pane.HoloViews(chart, **parts.WIDE)]
        self._weigh()
        openings = {"optimal": "Traced", "time_limit": "Time ran short, with", "interrupted": "Cancelled, with"}
        openings["stalled"] = "Gains had stalled, with"
        opening = openings.get(frontier.status, "Stopped early, with")
        worst = gap_percent(max(plan.gap for plan in frontier.plans))
        return " ".join(
            [f"{opening} {counted(len(frontier.plans), 'plan')}. The largest gap is {worst}.", *frontier.notes]
        )

    def _weigh(self, _: Any = None) -> None:
        if self.frontier is not None:
            plan = self.frontier.compromise((100 - self._weight.value, self._weight.value), self._p.value)
            self._choose(self.frontier.plans.index(plan))

    def _choose(self, index: int) -> None:
        assert self.frontier is not None
        plan, share = self.frontier.plans[index], percent(self.frontier.internal.points[index, 1])
        self._show(plan)
        self._ringed.send(index)
        cost = number(plan.cost, plan.area.internal.unit_of("cost"))
        self._caption.say(
            f"The chosen plan holds at least {share} of every targeted feature, and costs {cost}.", "notice"
        )
