"""Where the fish live, and the fishing mortality that they meet before and after a closure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.fishery.movement import Movement
from reservelab.fishery.stock import Stock
from reservelab.models.plan import Plan
from reservelab.models.targets import check_area

# A unit with less than this share of the richest unit's fish counts as having none.
TRACE = 1e-12


@dataclass(frozen=True, eq=False)
class Seascape:
    """Arrays over the homes: the units that have fish.

    A cohort is held as its numbers over `root`, the square root of the recruits' shares. That makes `mixing`, the
    yearly rate at which differences even out, symmetric.
    """

    closed: np.ndarray
    homes: np.ndarray
    root: np.ndarray
    before: np.ndarray
    after: np.ndarray
    mixing: sparse.csr_array

    @classmethod
    def of(
        cls,
        area: StudyArea,
        stock: Stock,
        closed: Any,
        abundance: str,
        effort: str,
        movement: Movement,
        displaced: bool,
    ) -> Seascape:
        check_area(area)
        if not isinstance(stock, Stock):
            raise InputError("stock must be an rl.Stock, such as rl.datasets.florida_keys_stocks()['red_grouper'].")
        if not isinstance(movement, Movement):
            raise InputError("movement must be rl.Sedentary(), rl.HomeRange(radius) or rl.RandomWalk(step).")
        shut = area._mask(closed.selected if isinstance(closed, Plan) else closed, "closed")
        fish, boats = _amounts(area, abundance, "abundance"), _amounts(area, effort, "effort")
        if not fish.any():
            raise InputError(f"abundance {abundance!r} is zero everywhere, so recruits have nowhere to settle.")
        homes = np.flatnonzero(fish > TRACE * fish.max())
        shares, pressure = fish[homes] / fish[homes].sum(), (boats / area._values("area"))[homes]
        if stock.fishing_mortality and not pressure.any():
            raise InputError(
                f"effort {effort!r} is zero wherever there are fish, so it cannot cause a fishing_mortality of "
                f"{stock.fishing_mortality:g}. Use another layer, or effort='area' for even effort."
            )
        before = stock.fishing_mortality * pressure / (shares @ pressure or 1)
        crowding = boats.sum() / boats[~shut].sum() if displaced and boats[~shut].any() else 1
        met = movement._met(area, homes, shares, np.column_stack([before, before * crowding * ~shut[homes]]))
        exchange, shrink = movement._exchange(area, homes, shares), sparse.diags_array(shares**-0.5)
        mixing = shrink @ (sparse.diags_array(exchange.sum(axis=1), dtype=float) - exchange) @ shrink
        return cls(shut, homes, np.sqrt(shares), met[:, 0], met[:, 1], mixing.tocsr())


def _amounts(area: StudyArea, name: Any, role: str) -> np.ndarray:
    if not isinstance(name, str):
        raise InputError(
            f"{role} must be the name of a feature or a layer. Add an array with layers= when building the area."
        )
    if (values := area._values(name).astype(float)).min() < 0:
        raise InputError(f"{role} {name!r} is negative in places. It must be 0 or more.")
    return values
