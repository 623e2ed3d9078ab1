"""What a plan does for each stock and its catch, over the ways that the fish might move."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, collected_warnings
from reservelab.fishery import Stock, fit_stock
from reservelab.fishery.equilibrium import Equilibrium
from reservelab.fishery.movement import Movement
from reservelab.fishery.seascape import seascape
from reservelab.fishery.threads import one_blas_thread
from reservelab.models.plan import Plan
from reservelab.models.zoning import ZonePlan
from reservelab.solvers import interruptible
from reservelab.text import percent

MOST_FITS = 200
#: Fitting takes up to a second, and neither locks nor plans change it.
_fits: dict[tuple, Stock] = {}


@dataclass(frozen=True)
class Fishery:
    """A stock on named maps."""

    stock: Stock
    abundance: str
    effort: str
    displaced: bool = True
    fitted: bool = True

    def lies_in(self, area: StudyArea) -> bool:
        return {self.abundance, self.effort} <= {*area.features, *area.layers, "cost", "area"}

    def stock_for(self, area: StudyArea, movement: Movement) -> Stock:
        if not self.fitted or self.stock.surveyed_from is not None:
            return self.stock
        maps = (area.internal.values(name).tobytes() for name in (self.abundance, self.effort, "area"))
        key = self.stock, movement, area.name, hash(tuple(maps))
        if (stock := _fits.get(key)) is None:
            stock = fit_stock(area, self.stock, self.abundance, self.effort, movement)
            if len(_fits) >= MOST_FITS:
                _fits.clear()
            _fits[key] = stock
        return stock

    def under(self, area: StudyArea, plan: Plan | None, movement: Movement) -> Equilibrium:
        stock = self.stock_for(area, movement)
        return Equilibrium(stock, seascape(area, stock, plan, self.abundance, self.effort, movement, self.displaced))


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
    """A row for each stock and movement. It is empty if the work was cancelled, or there is `why_no_spr`."""
    if why_no_spr(plan):
        return pd.DataFrame()
    rows = []
    with interruptible() as stop:
        for name, fishery in fisheries.items():
            for movement in movements:
                if stop.is_set():
                    return pd.DataFrame()
                before, after = (fishery.under(plan.area, closed, movement) for closed in (None, plan))
                given_up = 1 - after.catch / before.catch if before.catch else 0.0
                rows.append((name, movement.internal.label(plan.area), before.spr, after.spr, given_up))
    columns = ["stock", "movement", "SPR with no reserve", "SPR with the plan", "catch given up"]
    return pd.DataFrame(rows, columns=columns).set_index("stock")


def in_a_line(table: pd.DataFrame) -> str:
    if table.empty:
        return ""
    lines = []
    for name, rows in table.groupby(level=0, sort=False):
        before, after, catch = (_span(rows[column]) for column in table.columns[1:])
        lines.append(f"{name} {after} ({before} with no reserve), catch given up {catch}")
    return f"SPR in the long run, whether fish stay put, keep a home range or wander: {'; '.join(lines)}."


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{column: table[column].map(percent) for column in table.columns[1:]})


def _span(shares: pd.Series) -> str:
    ends = dict.fromkeys(str(round(100 * share)) for share in (shares.min(), shares.max()))
    return f"{' to '.join(ends)} %"
