"""Which units of a zoning the solver is given, while the others stay as in the best plan."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from reservelab.selection.zones.instance import Zones
from reservelab.selection.zones.relaxation import Guide

# A unit is dear if its zones' costs differ by this share of what is at stake in a typical one.
DEAR = 0.5

Chooser = Callable[[Zones, np.ndarray, Guide, int, np.random.Generator], np.ndarray]


def neighbourhood(zones: Zones, best: np.ndarray, guide: Guide, size: int, rng: np.random.Generator) -> np.ndarray:
    """The units around one where the best plan and the relaxation disagree, and some others where they do."""
    matrix = zones.adjacency.matrix
    disagreement = (1 - guide.shares[np.arange(len(best)), best]).clip(0) * zones.free + 1e-9
    odds = disagreement / disagreement.sum()
    drawn = rng.choice(len(best), min(size // 2, len(best)), replace=False, p=odds)
    nearest = breadth_first_order(matrix, drawn[0], return_predecessors=False)
    in_doubt = zones.free & ((disagreement > 0.01) | (matrix @ disagreement > 0.01))
    return np.isin(np.arange(len(best)), np.append(drawn, nearest[in_doubt[nearest]][:size]))


def closest_calls(zones: Zones, best: np.ndarray, guide: Guide, size: int, rng: np.random.Generator) -> np.ndarray:
    """The units whose change of zone matters least at the relaxation's prices.

    Annealing is poor at trading one dear unit for another, so those get most of the places.
    """
    units = np.arange(len(best))
    current = zones.choices(best).reshape(zones.cost.shape)
    on_edges = zones.adjacency.matrix @ current @ zones.price
    worth = (zones.by_choice @ guide.prices).reshape(zones.cost.shape)
    priced = zones.cost + on_edges - worth
    regrets = np.where(zones.allowed & ~current, priced - priced[units, best, np.newaxis], np.inf)
    order = np.argsort(regrets.min(axis=1) * rng.uniform(0.5, 1.5, len(best)), kind="stable")
    order = order[zones.free[order]]
    is_dear = zones.extra_cost.max(axis=1) >= DEAR * guide.typical
    dear = order[is_dear[order]][: 2 * size]
    cheap = order[~is_dear[order]][:size]
    return np.isin(units, np.append(dear, cheap))
