"""Opening values that scale with the area, so that a goal does something worth seeing wherever it opens."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import ROUND_FLOOR, Context

import numpy as np

from reservelab.area.study_area import StudyArea

DEFAULT_SHARE = 0.3
#: What a quarter of a typical unit's edge is worth, as a multiple of what the unit is.
COMPACTNESS = {"Any shape": 0, "Fairly compact": 0.25, "Compact": 1, "Very compact": 4}
#: A first budget pays for this much of what the targets need.
AFFORDED = 0.75


def edge_price(area: StudyArea, compactness: str, targets: Mapping[str, float] | None = None) -> float:
    """A boundary penalty, to one digit: in cost, or in targets missed if there are `targets` that may be."""
    side = area.internal.adjacency.perimeters.mean() / 4
    if targets is None:
        worth = area.internal.values("cost").mean()
    else:
        worth = sum(target > 0 for target in targets.values()) / (DEFAULT_SHARE * area.n_units)
    return float(f"{COMPACTNESS[compactness] * worth / side:.1g}") if side else 0.0


def binding_share(area: StudyArea, targets: Mapping[str, float]) -> float | None:
    """A round share of all the cost that pays for the locks but cannot meet the targets. None if they cost nothing."""
    cost, locked_in = area.internal.values("cost"), area.internal.values("locked_in")
    needed = max((_least_further_cost(area, name, target) for name, target in targets.items()), default=0)
    if needed <= 0:
        return None
    spent, total = cost[locked_in].sum(), cost.sum()
    share = (spent + AFFORDED * needed) / total
    rounded = float(Context(prec=2, rounding=ROUND_FLOOR).create_decimal(repr(float(share))))
    return rounded if rounded * total > spent else float(share)


def _least_further_cost(area: StudyArea, feature: str, target: float) -> float:
    """What this one target costs beyond the locks, if parts of units could be taken. No plan meets it for less."""
    values = area.internal.values
    amounts, cost, locked_in = values(feature), values("cost"), values("locked_in")
    useful = np.flatnonzero((amounts > 0) & ~locked_in & ~values("locked_out"))
    useful = useful[np.argsort(cost[useful] / amounts[useful])]
    held, paid = (np.append(0, np.cumsum(each[useful])) for each in (amounts, cost))
    return float(np.interp(target - amounts[locked_in].sum(), held, paid))
