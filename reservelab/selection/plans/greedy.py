"""Quick ways to a valid plan: add units until the targets are met, then drop those not needed."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.selection.instance import Instance
from reservelab.selection.loss import ENOUGH, Measure
from reservelab.solvers import is_overdue

# Checking caps and shape takes a pass over the area for each unit, so in larger areas annealing does the trimming.
MAX_CHECKED = 3000
UNITS_BETWEEN_CHECKS = 100
# A batch makes up this share of what is missing. It is chosen among at least so many of the best units.
BATCH, SHORTLIST = 0.25, 1000
# Once the solve is overdue a batch overshoots, so that only a few more are needed.
HASTY_BATCH = 2
# A target with no price still counts for this share of the mean price.
LEAST_WEIGHT = 0.01


def added_cost(instance: Instance, chosen: np.ndarray, units: np.ndarray) -> np.ndarray:
    """For some units, how much higher the objective is with each than without it, the others staying as they are."""
    if not instance.goal.per_edge.any():
        return instance.goal.per_unit[units]
    costs = instance.edge_costs
    flags = chosen.astype(float)
    is_few = 20 * len(units) < len(chosen)
    touching = costs.matrix[units] @ flags if is_few else (costs.matrix @ flags)[units]
    return costs.perimeters[units] - 2 * touching


def complete(instance: Instance, chosen: np.ndarray, prices: np.ndarray | None = None) -> np.ndarray:
    """Add the best value for money, in shrinking batches, until the hard targets are met. `prices` weigh them."""
    chosen = (chosen | instance.required) & instance.allowed
    rows = instance.shares if instance.loss is None else instance.shares[instance.least > 0]
    weights = np.ones(rows.shape[0])
    if prices is not None and prices.any() and instance.loss is None:
        weights = prices / prices.mean() + LEAST_WEIGHT
    while (short := (held := rows @ chosen.astype(float)) < ENOUGH).any():
        if not short.all():
            rows = rows[short]
            weights = weights[short]
            held = held[short]
        missing = 1 - held
        useful = np.minimum(rows.data, np.repeat(missing, np.diff(rows.indptr)))
        gain = weights @ sparse.csr_array((useful, rows.indices, rows.indptr), rows.shape)
        options = np.flatnonzero((gain > 0) & ~chosen & instance.allowed)
        cost = added_cost(instance, chosen, options) if instance.counted_loss is None else instance.burden[options]
        options = best_first(options, cost / gain[options])
        batch = HASTY_BATCH if is_overdue() else BATCH
        chosen[options[: 1 + np.searchsorted(gain[options].cumsum(), batch * (weights * missing).sum())]] = True
    return chosen


def best_first(options: np.ndarray, price: np.ndarray) -> np.ndarray:
    """Only the best of them: sorting a million for each batch would take seconds."""
    enough = max(len(options) // 10, SHORTLIST)
    if len(options) > enough:
        listed = price <= np.partition(price, enough)[enough]
        options = options[listed]
        price = price[listed]
    return options[np.argsort(price, kind="stable")]


def trim(instance: Instance, chosen: np.ndarray) -> np.ndarray:
    """Drop units of a valid plan, dearest first, that nothing needs and whose loss does not raise the objective."""
    chosen = chosen.copy()
    caps = [*instance.caps, *filter(None, [instance.loss_cap])]
    has_rules = instance.has_shape or any(form.per_edge.any() or (form.per_unit < 0).any() for form, _ in caps)
    if has_rules and len(chosen) > MAX_CHECKED:
        return chosen
    spare = instance.held(chosen) - 1
    if instance.loss is not None and instance.loss.measure is Measure.COUNT:
        spare[spare + 1 < ENOUGH] = np.inf
    while _drop_idle_units(instance, chosen, spare, has_rules):
        pass
    return chosen


def _drop_idle_units(instance: Instance, chosen: np.ndarray, spare: np.ndarray, has_rules: bool) -> bool:
    """One pass, which updates `chosen` and what each target has to `spare`. Returns whether it dropped any."""
    units = np.flatnonzero(chosen & ~instance.required)
    saving = added_cost(instance, chosen, units)
    units = units[saving >= 0][np.argsort(-saving[saving >= 0], kind="stable")]
    shares = instance.by_unit[units]
    is_needed = np.zeros(len(units), dtype=bool)
    is_needed[np.repeat(np.arange(len(units)), np.diff(shares.indptr))[shares.data > spare[shares.indices]]] = True
    dropped = False
    for count, place in enumerate(np.flatnonzero(~is_needed), 1):
        if count % UNITS_BETWEEN_CHECKS == 0 and is_overdue():
            return False
        own = slice(shares.indptr[place], shares.indptr[place + 1])
        if (shares.data[own] > spare[shares.indices[own]]).any():
            continue
        chosen[units[place]] = False
        if has_rules and not (instance.within_caps(chosen) and instance.well_shaped(chosen)):
            chosen[units[place]] = True
            continue
        dropped = True
        spare[shares.indices[own]] -= shares.data[own]
    return dropped
