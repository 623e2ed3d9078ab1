"""Opening values that scale with the area, so that a goal does something worth seeing wherever it opens."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import ROUND_FLOOR, Context
from itertools import pairwise

import numpy as np
from scipy import sparse

from reservelab.area.study_area import StudyArea

DEFAULT_SHARE = 0.3
#: What a quarter of a typical unit's edge is worth, as a multiple of what the unit is.
COMPACTNESS = {"Any shape": 0, "Fairly compact": 0.25, "Compact": 1, "Very compact": 4}
#: A first budget pays for this much of what the targets need.
AFFORDED = 0.75


def edge_price(area: StudyArea, compactness: float, targets: Mapping[str, float] | None = None) -> float:
    """A boundary penalty, to one digit: in cost, or in targets missed if there are `targets` that may be."""
    side = area.internal.adjacency.perimeters.mean() / 4
    if targets is None:
        worth = area.internal.values("cost").mean()
    else:
        worth = sum(target > 0 for target in targets.values()) / (DEFAULT_SHARE * area.n_units)
    return float(f"{compactness * worth / side:.1g}") if side else 0.0


def binding_share(area: StudyArea, targets: Mapping[str, float]) -> float | None:
    """A round share of all the cost that buys something but cannot meet the targets. None if none is found."""
    cost, locked_in = area.internal.values("cost"), area.internal.values("locked_in")
    helps = _shares_of_need(area, targets)
    if not helps.nnz:
        return None
    rows = (slice(start, end) for start, end in pairwise(helps.indptr))
    of_one = max(_least_cost(helps.data[row], cost[helps.indices[row]], 1) for row in rows)
    needed = max(of_one, _least_cost(helps.sum(axis=0), cost, helps.shape[0]))
    if needed <= 0:
        return None
    spent, total = cost[locked_in].sum(), cost.sum()
    share = float((spent + AFFORDED * needed) / total)
    rounded = float(Context(prec=2, rounding=ROUND_FLOOR).create_decimal(repr(share)))
    cheapest = spent + cost[helps.indices].min()
    return next((each for each in (rounded, share) if each * total >= cheapest), None)


def _shares_of_need(area: StudyArea, targets: Mapping[str, float]) -> sparse.csr_array:
    """Over (target that the locks leave unmet, unit): the share of what it still needs that a free unit gives."""
    amounts, locked_in = area.internal.amounts, area.internal.values("locked_in")
    need = np.array([targets.get(name, 0) for name in area.features]) - amounts @ locked_in.astype(float)
    is_free = ~locked_in & ~area.internal.values("locked_out")
    shares = sparse.csr_array(amounts[need > 0].multiply(1 / need[need > 0, np.newaxis]).multiply(is_free))
    shares.eliminate_zeros()
    shares.data = np.minimum(shares.data, 1)
    return shares


def _least_cost(amounts: np.ndarray, cost: np.ndarray, wanted: float) -> float:
    """What that much costs if parts of units can be taken. No plan gets it for less."""
    useful = np.flatnonzero(amounts > 0)
    useful = useful[np.argsort(cost[useful] / amounts[useful])]
    held, paid = (np.append(0, np.cumsum(each[useful])) for each in (amounts, cost))
    return float(np.interp(wanted, held, paid))
