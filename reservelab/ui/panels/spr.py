"""Will the fish recover under the plan on the map?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd
import panel as pn

from reservelab.errors import InputError, collected_warnings
from reservelab.fishery import Stock, simulate
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.plan import Plan
from reservelab.solvers import interruptible
from reservelab.text import percent
from reservelab.ui.charts.fishery import OVERFISHED, spr_chart, yield_chart
from reservelab.ui.controls import parts
from reservelab.ui.controls.stocks import StockControls, checked_stocks
from reservelab.ui.hints import PanelSource
from reservelab.ui.interactive.results import biomass_layer
from reservelab.ui.panels.base import MethodPanel
from reservelab.ui.report.document import SPRTableOf
from reservelab.ui.report.spr_summary import in_a_line, spr_table, why_no_spr
from reservelab.ui.state.background import Work
from reservelab.ui.workspace.workspace import Workspace

NO_STOCK = "No stock is named like a feature of this area. For the SPR, choose one under “Fish stocks (SPR)”."


@constructor_checks_keywords
class SPRPanel(MethodPanel):
    """Simulates stocks under the plan on the map, which can be drawn or changed by hand.

    `source` is a plan or a study area. `stocks` are by name, and default to those of the Florida Keys. A stock that is
    named like a feature or a layer takes that as its abundance. A stock that is not from `fit_stock` is fitted here,
    and on the simulated Keys the bundled ones are fitted to its mean lengths by region.
    """

    _title = "Fish stocks (SPR)"
    _about = f"How the plan on the map changes spawning. Under {OVERFISHED} % of the unfished level is overfished."
    _action, _doing = "Simulate", "Simulating"
    _solves = False

    def __init__(self, source: PanelSource | Workspace, stocks: Mapping[str, Stock] | None = None) -> None:
        self._stocks = checked_stocks(stocks)
        super().__init__(source)

    def _build(self) -> list[Any]:
        workspace = self._workspace
        self._fish = StockControls(workspace.area, self._stocks, may_follow=True)
        years = pn.widgets.IntSlider(label="Years", value=20, start=1, end=50, **parts.CONTROL)
        self._options = self._fish.options | {"years": years}
        workspace.assessment.spr_line_of = self._spr_line
        workspace.on_new_plan["fishery"] = self._details.clear
        workspace.toolbar.allow_drawing()
        workspace.assessment.follow(workspace.plan)
        return list(self._options.values())

    def _on_input(self, _: Any) -> None:
        if len(self._details):
            self._details.clear()
            self._workspace.runner.status.say("The settings have changed. Simulate again.", "notice problem")
            self._workspace.show(self.plan)
        self._workspace.assessment.follow(self.plan)

    def _spr_table_maker(self) -> SPRTableOf:
        """Reads the controls now, for use on another thread."""
        fisheries, movements = self._fish.fisheries, self._fish.movements

        def under(plan: Plan) -> pd.DataFrame:
            present = {name: fishery for name, fishery in fisheries.items() if fishery.lies_in(plan.area)}
            return spr_table(plan, present, movements)

        return under

    def _spr_line(self, plan: Plan) -> Work:
        under = self._spr_table_maker()
        if not self._fish.fisheries:
            return lambda _: NO_STOCK if plan.solver is None else ""
        if reason := why_no_spr(plan):
            return lambda _: reason

        def line(_: Any) -> str:
            with collected_warnings() as doubts:
                table = under(plan)
            # Each stock and movement may have a warning, and the line has room for one.
            return " ".join([in_a_line(table), *doubts[:1]])

        return line

    def _work(self) -> Work:
        plan, movement, years = self._workspace.current_plan(), self._fish.movement, self._options["years"].value
        if reason := why_no_spr(plan):
            raise InputError(reason)
        fisheries = self._fish.chosen()

        def work(_: Any) -> tuple[Plan, dict[str, Any]]:
            runs: dict[str, Any] = {}
            with interruptible() as stop:
                for name, each in fisheries.items():
                    if not (runs and stop.is_set()):
                        stock = each.stock_for(plan.area, movement)
                        options = {"movement": movement, "displaced": each.displaced, "years": years}
                        runs[name] = simulate(plan.area, stock, plan, each.abundance, each.effort, **options)
            return plan, runs

        return work

    def _finish(self, result: Any) -> str:
        plan, runs = result
        layers = {f"biomass of {name}": biomass_layer(run, int(run["year"][-1])) for name, run in runs.items()}
        self._workspace.show(plan, next(iter(layers)), layers)
        self._details[:] = [pn.pane.HoloViews(chart(runs)) for chart in (spr_chart, yield_chart)]
        changes = (
            f"{name} {' to '.join(percent(float(v)) for v in run['spr'][[0, -1]])}" for name, run in runs.items()
        )
        movement = self._fish.movement.internal.label(plan.area)
        return f"SPR over {self._options['years'].value} years ({movement}): {'; '.join(changes)}."
