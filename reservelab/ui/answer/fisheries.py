"""What a plan does for each stock and its catch, over the ways that the fish might move."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, collected_warnings, warn
from reservelab.fishery import Stock, fit_stock
from reservelab.fishery.equilibrium import Equilibrium
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.movement import Movement
from reservelab.fishery.recovery_plan import RecoveryPlan
from reservelab.fishery.seascape import after_closure, removed_by
from reservelab.fishery.threads import one_blas_thread
from reservelab.models.plan import Plan
from reservelab.models.zoning import ZonePlan
from reservelab.solvers import interruptible
from reservelab.ui.answer.fish import AFTER, BEFORE, GIVEN_UP
from reservelab.ui.answer.remembered import Remembered

#: A fit takes up to three seconds, and neither locks nor plans change it or the stock that it lays on the area.
FITS, _FISHED, _OUTCOMES = Remembered(200), Remembered(18), Remembered(2000)
# On more units than this, a stock's home ranges take too much memory to keep.
MOST_UNITS_KEPT = 50_000


@dataclass(frozen=True)
class Fishery:
    """A stock on named maps."""

    stock: Stock
    abundance: str
    effort: str
    displaced: Any = True
    fitted: bool = True

    def lies_in(self, area: StudyArea) -> bool:
        return {self.abundance, self.effort} <= {*area.features, *area.layers, "cost", "area"}

    def maps_key(self, area: StudyArea) -> tuple[str, int]:
        """Equal for areas that differ only in what the fish know nothing of, such as locks."""
        names = [self.abundance, self.effort, "area", *({"surveyed"} & {*area.layers})]
        maps = [*(area.internal.values(name) for name in names), area.data["x"].to_numpy(), area.data["y"].to_numpy()]
        return area.name, hash(tuple(values.tobytes() for values in maps))

    def stock_for(self, area: StudyArea, movement: Movement) -> Stock:
        if not self.fitted or self.stock.surveyed_from is not None:
            return self.stock
        key = self.stock, movement, self.maps_key(area)
        return FITS.get(key, lambda: fit_stock(area, self.stock, self.abundance, self.effort, movement))

    def outcome(self, area: StudyArea, removed: np.ndarray, movement: Movement) -> tuple[float, float]:
        """The SPR, and the catch for each recruit, with this share of each unit's effort removed."""
        stock = self.stock_for(area, movement)
        key = stock, movement, self.maps_key(area)

        def lay() -> FishedStock:
            return FishedStock.of(area, stock, self.abundance, self.effort, movement)

        def settle() -> tuple[float, float]:
            fished = _FISHED.get(key, lay) if area.n_units <= MOST_UNITS_KEPT else lay()
            state = Equilibrium(stock, after_closure(fished, removed, self.displaced))
            return state.spr, state.catch

        return _OUTCOMES.get((key, self.displaced, hash(removed.tobytes())), settle)


def why_no_spr(plan: Plan) -> str:
    """Advice for a zoning that does not say how much fishing it stops. For any other plan it is empty."""
    if isinstance(plan, ZonePlan):
        try:
            with collected_warnings():  # They are given when the SPR is worked out.
                plan.internal.closures()
        except InputError as error:
            return f"There is no SPR. {error}"
    return ""


@one_blas_thread
def spr_table(plan: Plan, fisheries: Mapping[str, Fishery], movements: Sequence[Movement]) -> pd.DataFrame:
    """A row for each stock and movement. It is empty if the work was cancelled, or there is `why_no_spr`.

    A plan for recovery has stocks of its own, and those are used, so that the table agrees with its targets.
    """
    if isinstance(plan, RecoveryPlan):
        own = plan.by_movement.reset_index("movement")[["movement", "spr_open", "spr", "yield_given_up"]]
        return own.set_axis(["movement", BEFORE, AFTER, GIVEN_UP], axis=1)
    if why_no_spr(plan) or not fisheries:
        return pd.DataFrame()
    area, rows = plan.area, []
    closures = removed_by(area, None), removed_by(area, plan)
    with interruptible() as stop:
        for name, fishery in fisheries.items():
            for movement in movements:
                if stop.is_set():
                    return pd.DataFrame()
                label = movement.internal.label(area)
                try:
                    (before, caught), (after, left) = (fishery.outcome(area, each, movement) for each in closures)
                except InputError as error:
                    # Sites with no edges allow no walk, and that must not hide the other movements.
                    warn(f"There is no SPR for {name!r} ({label}). {error}")
                    continue
                rows.append((name, label, before, after, 1 - left / caught if caught else 0.0))
    return pd.DataFrame(rows, columns=["stock", "movement", BEFORE, AFTER, GIVEN_UP]).set_index("stock")
