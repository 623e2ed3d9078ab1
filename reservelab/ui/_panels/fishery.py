"""Will the fish recover under the plan on the map?"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import panel as pn

from reservelab.area.study_area import StudyArea
from reservelab.datasets import florida_keys_stocks
from reservelab.errors import InputError
from reservelab.fishery import HomeRange, RandomWalk, Sedentary, Stock, fit_stock, simulate, spr
from reservelab.models.plan import Plan
from reservelab.solvers import interruptible
from reservelab.text import percent
from reservelab.ui._fishery import OVERFISHED, biomass_layer, spr_chart, yield_chart
from reservelab.ui._panels import parts
from reservelab.ui._panels.base import MethodPanel
from reservelab.ui._panels.tasks import Work

MAPPED = "Every mapped stock"
MOVEMENTS = {"Stay put": Sedentary, "Keep a home range": HomeRange, "Wander": RandomWalk}
NO_STOCK = "No stock is named like a feature of this area. For the SPR, choose one under “Fish stocks (SPR)”."


class SPRPanel(MethodPanel):
    """Simulates stocks under the plan on the map, which can be drawn or changed by hand.

    `source` is a plan or a study area. `stocks` are by name, and default to those of the Florida Keys. A stock that is
    named like a feature or a layer takes that as its abundance.
    """

    _title = "Fish stocks (SPR)"
    _about = f"How the plan on the map changes spawning. Under {OVERFISHED} % of the unfished level is overfished."
    _action, _doing = "Simulate", "Simulating"

    def __init__(self, source: Any, stocks: Mapping[str, Stock] | None = None) -> None:
        if stocks is not None and not (
            isinstance(stocks, Mapping) and stocks and all(isinstance(s, Stock) for s in stocks.values())
        ):
            raise InputError("stocks must map names to stocks, as rl.read_stocks gives them.")
        self._stocks = dict(stocks or florida_keys_stocks())
        super().__init__(source)

    def _build(self) -> list[Any]:
        space = self._workspace
        area = space.area
        maps = [*area.features, *area.layers]
        self._fits: dict[tuple, Stock] = {}
        self._mapped = [name for name in self._stocks if name in maps]
        first = MAPPED if self._mapped else "Choose a stock"
        self._stock = parts.select("Stock", {first: None} | {name: name for name in self._stocks}, None)
        efforts = {"Even everywhere": "area"} | {name: name for name in ("cost", *area.layers)}
        self._options = {
            "abundance": parts.select("Where it lives", maps, maps[0]),
            "fishing_mortality": parts.number_input("Fishing mortality (a year)", None, step=0.05),
            "effort": parts.select("Fishing effort", efforts, "effort" if "effort" in area.layers else "area"),
            "movement": parts.select("The fish", list(MOVEMENTS), "Stay put"),
            "radius": parts.number_input("", 3.0),
            "fitted": parts.checkbox("Fit the mortality to this effort map", True),
            "displaced": parts.checkbox("Boats move to the open water", True),
            "years": pn.widgets.IntSlider(label="Years", value=20, start=1, end=50, **parts.CONTROL),
        }
        self._stock.param.watch(self._show_stock, "value")
        self._options["movement"].param.watch(self._show_movement, "value")
        self._show_stock()
        self._show_movement()
        space.assessment.fish_under = self._equilibrium
        space.on_new_plan["fishery"] = self._details.clear
        space.allow_drawing()
        return [self._stock, *self._options.values()]

    def _footer(self) -> pn.Column:
        return parts.column(parts.row(self._start, self._workspace.cancel))

    def _show_stock(self, _: Any = None) -> None:
        name, abundance, mortality = (
            parts.value_of(self._stock),
            self._options["abundance"],
            self._options["fishing_mortality"],
        )
        abundance.visible = mortality.visible = name is not None
        if name is not None:
            mortality.value = self._stocks[name].fishing_mortality
            abundance.value = name if name in self._mapped else abundance.value

    def _show_movement(self, _: Any = None) -> None:
        kind, unit = MOVEMENTS[self._options["movement"].value], self._workspace.area.length_unit
        label, value = (f"Radius ({unit})", 3.0) if kind is HomeRange else (f"A day's step ({unit})", 0.5)
        self._options["radius"].param.update(visible=kind is not Sedentary, label=label, value=value)

    def _arguments(self) -> dict[str, dict[str, Any]]:
        """For each chosen stock, those that `spr` and `simulate` share."""
        values, name = parts.values_of(self._options), parts.value_of(self._stock)
        kind = MOVEMENTS[values["movement"]]
        shared = {key: values[key] for key in ("effort", "displaced", "fitted")}
        shared["movement"] = Sedentary() if kind is Sedentary else kind(values["radius"])
        if name is None:
            return {each: {"stock": self._stocks[each], "abundance": each, **shared} for each in self._mapped}
        stock = self._stocks[name].replace(fishing_mortality=values["fishing_mortality"])
        label = name if values["abundance"] == name else f"{name} (living as {values['abundance']} does)"
        return {label: {"stock": stock, "abundance": values["abundance"], **shared}}

    def _settled(self, area: StudyArea, fitted: bool, displaced: bool, **given: Any) -> dict[str, Any]:
        """With the stock fitted, if that is asked. Locks do not change a fit, so it is kept."""
        if fitted and given["stock"].surveyed_from is None:
            key = tuple(given.values())
            if key not in self._fits:
                self._fits[key] = fit_stock(area, **given)
            given["stock"] = self._fits[key]
        return given | {"displaced": displaced}

    def _equilibrium(self, plan: Plan) -> Work:
        arguments = self._arguments()

        def work(_: Any) -> str:
            lines = []
            with interruptible() as stop:
                for name, given in arguments.items():
                    if not stop.is_set():
                        settled = self._settled(plan.area, **given)
                        after, before = (spr(plan.area, closed=shut, **settled) for shut in (plan, None))
                        lines.append(f"{name} {percent(after)} ({percent(before)} with no reserve)")
            return f"SPR in the long run: {'; '.join(lines)}." if arguments else NO_STOCK

        return work

    def _work(self) -> Work:
        plan, arguments, years = self.plan, self._arguments(), self._options["years"].value
        if plan is None:
            raise InputError("There is no plan on the map. Solve for one, or draw a reserve.")
        if not arguments:
            raise InputError("Choose a stock, and the map of where it lives.")

        def work(_: Any) -> tuple[Plan, dict[str, Any]]:
            runs: dict[str, Any] = {}
            with interruptible() as stop:
                for name, given in arguments.items():
                    if not (runs and stop.is_set()):
                        runs[name] = simulate(plan.area, closed=plan, years=years, **self._settled(plan.area, **given))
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
        return f"SPR over {self._options['years'].value} years: {'; '.join(changes)}."
