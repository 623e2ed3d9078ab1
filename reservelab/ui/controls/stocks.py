"""Controls for which stocks are meant, and how they live."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from reservelab.area.study_area import StudyArea
from reservelab.datasets import florida_keys_stocks
from reservelab.errors import InputError
from reservelab.fishery import HomeRange, RandomWalk, Sedentary, Stock
from reservelab.fishery.movement import Movement
from reservelab.ui.answer.fisheries import Fishery
from reservelab.ui.controls import parts
from reservelab.ui.controls.fitted_stocks import PanelFishery, lengths_for
from reservelab.ui.controls.names import by_plain_name

MAPPED = "Every mapped stock"
FIT_TO_MAP = "Fit the mortality to this effort map"
FIT_TO_LENGTHS = "Fit to the simulated lengths by region"
MOVEMENTS: dict[str, Any] = {"Stay put": Sedentary, "Keep a home range": HomeRange, "Wander": RandomWalk}
USUAL = {Sedentary: Sedentary(), HomeRange: HomeRange(3), RandomWalk: RandomWalk(0.5)}


def checked_stocks(stocks: Any) -> dict[str, Stock]:
    if stocks is None:
        return dict(florida_keys_stocks())
    if not (isinstance(stocks, Mapping) and stocks and all(isinstance(each, Stock) for each in stocks.values())):
        raise InputError("stocks must map names to stocks, as rl.read_stocks gives them.")
    return dict(stocks)


class StockControls:
    def __init__(self, area: StudyArea, stocks: Mapping[str, Stock], may_follow: bool = False) -> None:
        """`may_follow` offers boats that follow the fish, which a recovery cannot be designed for."""
        self._stocks, self._length_unit = stocks, area.length_unit
        maps = [*area.features, *area.layers]
        self._mapped = [name for name in stocks if name in maps]
        first = MAPPED if self._mapped else "Choose a stock"
        efforts = {"Even everywhere": "area"} | by_plain_name(["cost", *area.layers])
        has_lengths = any(lengths_for(area, stock) is not None for stock in stocks.values())
        fit = FIT_TO_LENGTHS if has_lengths else FIT_TO_MAP
        self.options: dict[str, Any] = {
            "stock": parts.select("Stock", {first: None} | by_plain_name(stocks), None),
            "abundance": parts.select("Where it lives", by_plain_name(maps), maps[0]),
            "fishing_mortality": parts.number_input("Fishing mortality (a year)", None, step=0.05),
            "effort": parts.select("Fishing effort", efforts, "effort" if "effort" in area.layers else "area"),
            "movement": parts.select("The fish", list(MOVEMENTS), "Keep a home range"),
            "radius": parts.number_input("", 3.0),
            "fitted": parts.checkbox(fit, True),
            "displaced": parts.checkbox("Boats move to the open water", True),
        }
        if may_follow:
            self.options["follow"] = follow = parts.checkbox("Boats gather where the catch is", False)
            self.options["displaced"].param.watch(lambda change: follow.param.update(visible=change.new), "value")
        self.options["stock"].param.watch(self._show_stock, "value")
        self.options["movement"].param.watch(self._show_movement, "value")
        self._show_stock()
        self._show_movement()

    def _show_stock(self, _: Any = None) -> None:
        name = parts.value_of(self.options["stock"])
        abundance, mortality = self.options["abundance"], self.options["fishing_mortality"]
        abundance.visible = mortality.visible = name is not None
        if name is not None:
            mortality.value = self._stocks[name].fishing_mortality
            abundance.value = name if name in self._mapped else abundance.value

    def _show_movement(self, _: Any = None) -> None:
        kind, unit = MOVEMENTS[self.options["movement"].value], self._length_unit
        label, value = (f"Radius ({unit})", 3.0) if kind is HomeRange else (f"A day's step ({unit})", 0.5)
        self.options["radius"].param.update(visible=kind is not Sedentary, label=label, value=value)

    @property
    def movement(self) -> Movement:
        kind = MOVEMENTS[self.options["movement"].value]
        return Sedentary() if kind is Sedentary else kind(self.options["radius"].value)

    @property
    def movements(self) -> list[Movement]:
        """One of each kind, the chosen one among them."""
        return list((USUAL | {type(self.movement): self.movement}).values())

    @property
    def fisheries(self) -> dict[str, Fishery]:
        values = parts.values_of(self.options)
        shared = {key: values[key] for key in ("effort", "displaced", "fitted")}
        if values["displaced"] and values.get("follow"):
            shared["displaced"] = "follow"
        if (name := values["stock"]) is None:
            return {each: PanelFishery(self._stocks[each], each, **shared) for each in self._mapped}
        stock = self._stocks[name].replace(fishing_mortality=values["fishing_mortality"])
        label = name if values["abundance"] == name else f"{name} (living as {values['abundance']} does)"
        return {label: PanelFishery(stock, values["abundance"], **shared, original=self._stocks[name])}

    def chosen(self) -> dict[str, Fishery]:
        if not (fisheries := self.fisheries):
            raise InputError("Choose a stock, and the map of where it lives.")
        return fisheries
