"""Will the fish recover under the plan on the map?"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import panel as pn

from reservelab.errors import InputError, check_number
from reservelab.fishery import Stock, simulate
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.plan import Plan
from reservelab.solvers import interruptible
from reservelab.text import plain_name, round_percent
from reservelab.ui.answer import gauges
from reservelab.ui.answer.fisheries import spr_table, why_no_spr
from reservelab.ui.answer.larvae import Larvae, larvae_table
from reservelab.ui.answer.outlook import FISH, Outlook
from reservelab.ui.answer.wording import HABITS, share_beside
from reservelab.ui.charts.fishery import OVERFISHED, spr_chart, yield_chart
from reservelab.ui.controls import parts
from reservelab.ui.controls.stocks import StockControls, checked_stocks
from reservelab.ui.hints import PanelSource
from reservelab.ui.interactive.results import biomass_layer
from reservelab.ui.maps.layers import MapLayer
from reservelab.ui.panels.base import MethodPanel
from reservelab.ui.report.document import SPRTableOf
from reservelab.ui.report.plan_summary import paragraphs, table_html
from reservelab.ui.state.background import Work
from reservelab.ui.workspace.workspace import Workspace

TITLE = "Fish stocks (SPR)"
NO_STOCK = f"No stock is mapped here. To see the fish, choose one under the goal “{TITLE}”."
NO_CLOSURES = "There is no SPR, as the zones do not say how much fishing they stop."
STEEPNESS, DRIFT_KM = 0.8, 30.0
ABOUT_LARVAE = (
    "More spawners mean more young fish. Steepness is the share of them left when spawning falls to a fifth: at 1, "
    "larvae bring nothing back. Both numbers are assumptions, so try others. With no distance, larvae mix everywhere."
)


@constructor_checks_keywords
class SPRPanel(MethodPanel):
    """Simulates fish stocks under the plan on the map, which can be drawn or changed by hand.

    Show it as the last line of a notebook cell, after `rl.ui.setup()`. `plan` is then the plan on its map.

    Parameters
    ----------
    source : Plan or StudyArea
        The plan to assess, or an area on which to draw one.
    $panel_stocks

    See Also
    --------
    reservelab.simulate : The same simulation, from code.
    RecoveryPanel : Finds a plan at which the stocks recover.
    Dashboard : All the panels in one page.
    """

    _title = TITLE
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
        area = workspace.area
        drift = DRIFT_KM if area.length_unit == "km" and area.internal.is_placed else None
        larvae = {
            "steepness": parts.number_input("Steepness (0.2 to 1)", STEEPNESS, step=0.05),
            "larvae": parts.number_input(f"Larvae drift ({area.length_unit})", drift, step=10),
        }
        supply = parts.button("Map the grounds that reserves supply", self._map_supply)
        workspace.runner.starters.append(supply)
        self._options = self._fish.options | {"years": years} | larvae
        workspace.assessment.spr_line_of = self._spr_line
        workspace.on_new_plan["fishery"] = self._details.clear
        workspace.toolbar.allow_drawing()
        workspace.assessment.follow(workspace.plan)
        about = parts.hint(ABOUT_LARVAE)
        return [
            *self._fish.options.values(),
            years,
            parts.heading("Larvae"),
            parts.row(*larvae.values()),
            supply,
            about,
        ]

    def _on_input(self, _: Any) -> None:
        if len(self._details):
            self._details.clear()
            self._workspace.show(self.plan)
            self._workspace.runner.status.say("The settings have changed. Simulate again.", "notice waiting")
        self._workspace.assessment.follow(self.plan)

    def _spr_table_maker(self) -> SPRTableOf:
        """Reads the controls now, for use on another thread."""
        fisheries, movements = self._fish.fisheries, self._fish.movements

        def under(plan: Plan) -> pd.DataFrame:
            present = {name: fishery for name, fishery in fisheries.items() if fishery.lies_in(plan.area)}
            return spr_table(plan, present, movements)

        return under

    def _outlook(self) -> Outlook:
        steepness, drift = self._options["steepness"], self._options["larvae"]
        larvae = Larvae(
            check_number("Steepness", steepness.value, 0.2, 1, above=True),
            None if drift.value is None else check_number(f"“{drift.label}”", drift.value),
        )
        return Outlook(self._fish.fisheries, self._fish.movements, self._fish.movement, larvae)

    def _spr_line(self, plan: Plan) -> Iterator[str]:
        outlook = self._outlook()
        if not outlook.stocks(plan):
            return iter([FISH + gauges.remark(NO_STOCK)])
        if why_no_spr(plan):
            return iter([FISH + gauges.remark(NO_CLOSURES)])
        return outlook.steps(plan)

    async def _map_supply(self, _: Any = None) -> None:
        await self._workspace.runner.run("Following the larvae", self._supplying, self._show_supply, self._labels())

    def _supplying(self) -> Work:
        plan, outlook = self._workspace.current_plan(), self._outlook()
        if reason := why_no_spr(plan):
            raise InputError(reason)
        if not (stocks := outlook.stocks(plan)):
            raise InputError("Choose a stock, and the map of where it lives.")

        def work(_: Any) -> tuple[Plan, dict[str, Any], str]:
            found: dict[str, Any] = {}
            with interruptible() as stop:
                for name, each in stocks.items():
                    if not (found and stop.is_set()):
                        found[name] = outlook.larvae.returned(plan, *each)
            return plan, found, outlook.larvae.assumptions(plan, stocks)

        return work

    def _show_supply(self, result: Any) -> str:
        plan, found, assumptions = result
        layers = {}
        for name, each in found.items():
            title = f"{plain_name(name)}: young fish spawned in reserves"
            layers[title] = MapLayer(title, 100 * each.from_reserves.to_numpy(), "%", missing="no fish")
        self._workspace.show(plan, next(iter(layers)), layers)
        about = paragraphs([f"In the long run, against the catch with no reserve. Assumed: {assumptions}."])
        self._details[:] = [parts.Text(table_html(larvae_table(found)) + about, css_classes=["larvae"])]
        return "Each stock's supplied grounds are among the map's layers, and its catch is under the map."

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
        layers = {
            f"biomass of {plain_name(name)}": biomass_layer(run, int(run["year"][-1])) for name, run in runs.items()
        }
        self._workspace.show(plan, next(iter(layers)), layers)
        self._details[:] = [pn.pane.HoloViews(chart(runs)) for chart in (spr_chart, yield_chart)]
        changes = []
        for name, run in runs.items():
            first, last = run["spr"].to_numpy()[[0, -1]].tolist()
            shown = share_beside(last, OVERFISHED / 100, last < OVERFISHED / 100)
            changes.append(f"{plain_name(name)} {round_percent(first)} to {shown}")
        habit, years = HABITS[type(self._fish.movement)], self._options["years"].value
        return f"SPR over {years} years, if fish {habit}: {'; '.join(changes)}."
