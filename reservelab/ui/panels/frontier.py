"""The frontier, linked to the map."""

from __future__ import annotations

import math
from typing import Any

import holoviews as hv
import panel as pn

from reservelab.keywords import constructor_checks_keywords
from reservelab.models.covering import MinSet
from reservelab.models.pareto import Frontier, pareto_frontier
from reservelab.text import counted, gap_percent, round_percent
from reservelab.ui import style
from reservelab.ui.charts.frontiers import CONSERVATION, cost_axis
from reservelab.ui.controls import parts
from reservelab.ui.controls.feature_parts import with_features_of
from reservelab.ui.panels.plan_curve import PlanCurve, cost_in_words, figures_only
from reservelab.ui.panels.ruled import RuledPanel
from reservelab.ui.state.background import Work

DISTANCES = {"Add the two shortfalls": 1, "In a straight line": 2, "The worse shortfall": math.inf}


@constructor_checks_keywords
class FrontierPanel(RuledPanel):
    """Traces the frontier of cost against protection. Click a point, or move the weight, and the map shows that plan.

    Show it as the last line of a notebook cell, after `rl.ui.setup()`. `frontier` is then the latest frontier,
    and `plan` is the plan on the map.

    Parameters
    ----------
    source : StudyArea, MinSet or Frontier
        What the controls start from. A frontier is shown first.

    See Also
    --------
    reservelab.pareto_frontier : The same frontier, from code.
    Dashboard : All the panels in one page.
    """

    _title = "Weigh cost against protection"
    _is_main = False
    _about = "What each further per cent of protection costs, and the plan that best balances the two."
    _action, _doing = "Trace the frontier", "Tracing"

    def _build(self) -> list[Any]:
        case = self._workspace.case
        self.frontier: Frontier | None = None
        n_points = parts.number_input("Plans on the frontier", 8, whole=True)
        self._options = self._add_rules(case.minset) | {"n_points": n_points}
        self._weight: Any = pn.widgets.IntSlider(
            label="Weight on conservation (%)", value=50, start=0, end=100, step=5, **parts.CONTROL
        )
        self._p = parts.select("Distance from the ideal", DISTANCES, 2)
        self._curve = PlanCurve(self._workspace, self._details, self._choose)
        for control in (self._weight, self._p):
            control.param.watch(self._weigh, "value")
        if case.frontier is not None:
            self._finish(case.frontier)
        return [self._weight, n_points, parts.folded("How to balance them", self._p)]

    @property
    def problem(self) -> MinSet:
        """As the controls and the locks now stand. Its targets name the features to conserve."""
        area, given = self._workspace.area, self._workspace.case.minset
        targets = {name: target for name, target in given.targets.items() if target > 0}
        return given.replace(area=with_features_of(given.area, area), targets=targets, **self._rules.rules)

    def _solving(self) -> Work:
        problem, n_points = self.problem, self._options["n_points"].value
        options = self._workspace.runner.solve_options()
        return lambda progress: pareto_frontier(problem, n_points, **options, progress=figures_only(progress))

    def _finish(self, frontier: Any) -> str:
        self.frontier, area = frontier, frontier.problem.area
        points = frontier.internal.points[:, ::-1] * (100, 1)
        is_penalised = bool(frontier.problem.boundary_penalty or frontier.problem.connectivity)
        axes = CONSERVATION, cost_axis(area, penalised=is_penalised)
        ideal = hv.Scatter([(100 * frontier.ideal.conservation, frontier.ideal.cost)], *axes, label="ideal point")
        captions = [
            f"The chosen plan holds at least {round_percent(share / 100)} of every targeted feature, "
            f"and costs {cost_in_words(plan)}."
            for plan, (share, _) in zip(frontier.plans, points, strict=True)
        ]
        star = ideal.opts(color=style.GREEN, marker="star", size=14)
        self._curve.offer("What protection costs. Click a plan", frontier.plans, points, axes, captions, [star])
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
        self._show(self.frontier.plans[index])
