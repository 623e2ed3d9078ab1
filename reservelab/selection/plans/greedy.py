"""Quick ways to a valid plan: add units until the targets are met, then drop those not needed."""

from __future__ import annotations

import numpy as np

from reservelab.selection.instance import ENOUGH, Instance

# Checking caps and shape takes a pass over the area for each unit, so in larger areas annealing does the trimming.
MAX_CHECKED = 3000


def added_cost(instance: Instance, chosen: np.ndarray) -> np.ndarray:
    """For each unit, how much higher the objective is with it than without it, the others staying as they are."""
    if not instance.penalty:
        return instance.cost
    adjacency = instance.adjacency
    return instance.cost + instance.penalty * (adjacency.perimeters - 2 * (adjacency.matrix @ chosen.astype(float)))


def complete(instance: Instance, chosen: np.ndarray) -> np.ndarray:
    """Add the best value for money, in shrinking batches, until every target is met."""
    chosen = (chosen | instance.required) & instance.allowed
    while (missing := np.where((held := instance.held(chosen)) < ENOUGH, 1 - held, 0)).any():
        useful = instance.by_unit.copy()
        useful.data = np.minimum(useful.data, missing[useful.indices])
        gain = useful.sum(axis=1)
        options = np.flatnonzero((gain > 0) & ~chosen & instance.allowed)
        price = added_cost(instance, chosen)[options] / gain[options]
        enough = max(len(options) // 10, 1000)  # Sorting a million options for each batch would take seconds.
        best = (
            np.flatnonzero(price <= np.partition(price, enough)[enough])
            if len(options) > enough
            else np.arange(len(options))
        )
        options = options[best[np.argsort(price[best], kind="stable")]]
        chosen[options[: 1 + np.searchsorted(gain[options].cumsum(), missing.sum() / 4)]] = True
    return chosen


def trim(instance: Instance, chosen: np.ndarray) -> np.ndarray:
    """Drop units of a valid plan, dearest first, that nothing needs and whose loss does not raise the objective."""
    chosen = chosen.copy()
    shares = instance.by_unit
    owner = np.repeat(np.arange(len(chosen)), np.diff(shares.indptr))
    dropped, checks = True, instance.has_shape or bool(instance.caps)
    while dropped and not (checks and len(chosen) > MAX_CHECKED):
        spare, saving, dropped = instance.held(chosen) - 1, added_cost(instance, chosen), False
        idle = chosen & ~instance.required & (saving >= 0)
        idle[owner[shares.data > spare[shares.indices]]] = False
        for unit in np.flatnonzero(idle)[np.argsort(-saving[idle], kind="stable")]:
            own = slice(*shares.indptr[unit : unit + 2])
            if (shares.data[own] <= spare[shares.indices[own]]).all():
                chosen[unit] = False
                if checks and not (instance.within_caps(chosen) and instance.well_shaped(chosen)):
                    chosen[unit] = True
                    continue
                dropped = True
                spare[shares.indices[own]] -= shares.data[own]
    return chosen
