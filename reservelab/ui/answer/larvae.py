"""The catch that larvae bring back: more spawners mean more young fish, which the SPR alone leaves out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import xarray as xr

from reservelab.fishery.long_run import equilibrium
from reservelab.fishery.movement import Movement
from reservelab.fishery.seascape import removed_by
from reservelab.models.plan import Plan
from reservelab.text import counted, plain_name, round_percent
from reservelab.ui.answer import gauges
from reservelab.ui.answer.fish import catch_change
from reservelab.ui.answer.fisheries import Fishery
from reservelab.ui.answer.remembered import Remembered
from reservelab.ui.answer.wording import HABITS, listed

_RUNS = Remembered(12)
#: By name, a stock on its maps and how it is taken to move.
Stocks = Mapping[str, tuple[Fishery, Movement]]


class Returned(NamedTuple):
    """Long-run catches, as changes from that with no reserve. With no reserve a stock may die out, and have none."""

    constant: float
    with_larvae: float
    lasts_without: bool
    lasts: bool
    #: Over `unit`, the share of its settlers that were spawned in reserves.
    from_reserves: xr.DataArray


@dataclass(frozen=True)
class Larvae:
    steepness: float
    #: In the area's unit of length. With None they mix everywhere.
    distance: float | None

    def _run(self, plan: Plan, is_closed: bool, fishery: Fishery, movement: Movement) -> xr.Dataset:
        area, stock = plan.area, fishery.stock_for(plan.area, movement)
        closed = removed_by(area, plan if is_closed else None)
        # At a steepness of 1 the distance changes only the map of supply, which needs a reserve.
        larvae = self.distance if closed.any() or self.steepness < 1 else None
        arguments = fishery.abundance, fishery.effort, movement, fishery.displaced
        key = self, stock, arguments, fishery.maps_key(area), hash(closed.tobytes())
        return _RUNS.get(
            key, lambda: equilibrium(area, stock, closed, *arguments, steepness=self.steepness, larvae=larvae)
        )

    def returned(self, plan: Plan, fishery: Fishery, movement: Movement) -> Returned:
        before, after = (self._run(plan, is_closed, fishery, movement) for is_closed in (False, True))
        caught, left = (fishery.outcome(plan.area, removed_by(plan.area, each), movement)[1] for each in (None, plan))
        lasts_without, lasts = (bool(run["persistence"] > 1) for run in (before, after))
        change = float(after["yield"] / before["yield"]) - 1 if lasts_without and before["yield"] > 0 else float("nan")
        return Returned(left / caught - 1 if caught else 0.0, change, lasts_without, lasts, after["from_reserves"])

    def assumptions(self, plan: Plan, stocks: Stocks) -> str:
        drift = "mix everywhere" if self.distance is None else f"drift {self.distance:g} {plan.area.length_unit}"
        habits = listed(list(dict.fromkeys(HABITS[type(movement)] for _, movement in stocks.values())), last="or")
        return f"steepness {self.steepness:g}, larvae {drift}, fish {habits}"


def larvae_html(found: Mapping[str, Returned], assumptions: str) -> str:
    """In a sentence, for all the stocks."""

    def named(names: list[str]) -> str:
        return plain_name(names[0]) if len(names) == 1 else counted(len(names), "stock")

    changes = pd.Series([each.with_larvae for each in found.values()], dtype=float).dropna()
    parts = [f"it {catch_change(changes)}"] if len(changes) else []
    if saved := [name for name, each in found.items() if each.lasts and not each.lasts_without]:
        parts.append(f"{named(saved)} would be saved from dying out")
    if lost := [name for name, each in found.items() if not each.lasts]:
        parts.append(f"{named(lost)} would die out")
    return gauges.remark(f"With larvae, {listed(parts)} (assumed: {assumptions}).") if parts else ""


def larvae_table(found: Mapping[str, Returned]) -> pd.DataFrame:
    """In words, by stock."""

    def signed(change: float) -> str:
        return f"{round_percent(abs(change))} {'less' if change < 0 else 'more'}" if abs(change) > 1e-9 else "the same"

    def with_larvae(each: Returned) -> str:
        if not each.lasts:
            return "the stock dies out"
        return signed(each.with_larvae) if each.lasts_without else "the stock lasts, and would not with no reserve"

    rows = {plain_name(name): (signed(each.constant), with_larvae(each)) for name, each in found.items()}
    columns = pd.Index(["Catch with no more young fish", "Catch with what larvae bring back"])
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="Stock"), columns)
