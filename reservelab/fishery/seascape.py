"""The fishing mortality that fish meet after a closure."""

from __future__ import annotations

from typing import Any

import numpy as np

from reservelab.area.building.inputs import mask_of, needs_gathering
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.following import FOLLOW, Fleet, checked_displaced
from reservelab.fishery.movement import Movement
from reservelab.fishery.patterns import Seascape
from reservelab.fishery.stock import Stock
from reservelab.models.plan import Plan
from reservelab.models.zoning import ZonePlan


def seascape(
    area: StudyArea, stock: Stock, closed: Any, abundance: str, effort: str, movement: Movement, displaced: bool | str
) -> Seascape:
    return after_closure(FishedStock.of(area, stock, abundance, effort, movement), removed_by(area, closed), displaced)


def after_closure(fished: FishedStock, removed: np.ndarray, displaced: bool | str) -> Seascape:
    """With the effort removed gone, spread over what is open, or where it settles if it follows the fish."""
    displaced = checked_displaced(displaced)
    if displaced == FOLLOW:
        fleet = Fleet(fished, removed)
        return fleet.seascape(fleet.settle())
    return fished.under(removed, fished.crowding(removed) if displaced else 1)


def removed_by(area: StudyArea, closed: Any) -> np.ndarray:
    """By unit, the share of its effort that goes. Boolean if each is all or nothing."""
    if closed is None:
        return np.zeros(area.n_units, dtype=bool)
    if isinstance(closed, ZonePlan):
        closed = closed.internal.closures()
    closed = closed.selected if isinstance(closed, Plan) else closed
    if needs_gathering(area, closed) or np.ndim(closed) == 0:
        return mask_of(area, closed, "closed")
    shares = area.internal.over_units(closed, "closed")
    if not ((shares >= 0) & (shares <= 1)).all():
        raise InputError(
            "closed must be True or False for every unit, a share of its effort from 0 to 1, or polygons. "
            "From a list of ids, use area.data.unit.isin(ids)."
        )
    return mask_of(area, closed, "closed") if np.isin(shares, (0, 1)).all() else shares
