"""How the panels fit their stocks: to mean lengths by region where the area comes with them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from weakref import WeakKeyDictionary

import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.datasets import florida_keys_stocks, folder
from reservelab.errors import collected_warnings, warn
from reservelab.fishery import Stock, fit_stock
from reservelab.fishery.movement import Movement
from reservelab.ui.report.spr_summary import MOST_FITS, Fishery

SIMULATED_KEYS = "Florida Keys (simulated)"
_fits: dict[tuple, Stock] = {}
#: By fitted stock, the warnings of its fit. A fit is made once, but everyone who uses it must hear them.
_doubts: WeakKeyDictionary[Stock, list[str]] = WeakKeyDictionary()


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
        with collected_warnings() as doubts:
            stock = self._fitted(area, movement)
        if doubts:
            _doubts[stock] = doubts
        for doubt in _doubts.get(stock, []):
            warn(doubt)
        return stock

    def _fitted(self, area: StudyArea, movement: Movement) -> Stock:
        original = self.original or self.stock
        lengths = lengths_for(area, original)
        if lengths is None or not self.fitted:
            return super().stock_for(area, movement)
        maps = (area.internal.values(name).tobytes() for name in (self.abundance, self.effort, "area"))
        key = original, movement, hash(tuple(maps))
        if (stock := _fits.get(key)) is None:
            stock = fit_stock(area, original, self.abundance, self.effort, movement, mean_length=lengths)
            if len(_fits) >= MOST_FITS:
                _fits.clear()
            _fits[key] = stock
        if self.stock == original:
            return stock
        # The mortality that was typed in says how heavy fishing is, and the lengths still say how patchy.
        typed = replace(self, stock=self.stock.replace(effort_power=stock.effort_power))
        return Fishery.stock_for(typed, area, movement)
