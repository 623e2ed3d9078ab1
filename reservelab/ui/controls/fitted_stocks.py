"""How the panels fit their stocks: to mean lengths by region where the area comes with them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.datasets import florida_keys_stocks, folder
from reservelab.fishery import Stock, fit_stock
from reservelab.fishery.movement import Movement
from reservelab.ui.answer.fisheries import FITS, Fishery

SIMULATED_KEYS = "Florida Keys (simulated)"


@cache
def _simulated_lengths() -> dict[Stock, pd.Series]:
    table = pd.read_csv(folder("florida_keys") / "mean_lengths.csv", index_col="region")
    return {stock: table[name] for name, stock in florida_keys_stocks().items()}


def lengths_for(area: StudyArea, stock: Stock) -> pd.Series | None:
    """Only the bundled stocks on the simulated Keys have any."""
    lengths = _simulated_lengths().get(stock) if area.name == SIMULATED_KEYS else None
    return lengths if lengths is not None and set(lengths.index) == set(area.regions) else None


@dataclass(frozen=True)
class PanelFishery(Fishery):
    #: The stock before any fishing mortality was typed in.
    original: Stock | None = None

    def stock_for(self, area: StudyArea, movement: Movement) -> Stock:
        original = self.original or self.stock
        lengths = lengths_for(area, original)
        if lengths is None or not self.fitted:
            return super().stock_for(area, movement)
        stock = FITS.get(
            ("by lengths", original, movement, self.maps_key(area)),
            lambda: fit_stock(area, original, self.abundance, self.effort, movement, mean_length=lengths),
        )
        if self.stock == original:
            return stock
        # The mortality that was typed in says how heavy fishing is, and the lengths still say how patchy.
        typed = replace(self, stock=self.stock.replace(effort_power=stock.effort_power))
        return Fishery.stock_for(typed, area, movement)
