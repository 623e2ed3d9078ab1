"""Quick steps for targets that may be missed: get back under the caps, and use what they leave."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.selection.instance import Instance
from reservelab.selection.loss import ENOUGH, Loss, Measure
from reservelab.selection.plans.greedy import added_cost, best_first
from reservelab.solvers import is_overdue

# A batch uses this share of the room that is left, and there are no more than so many.
BATCH, MOST_BATCHES = 0.3, 40
# Under the largest shortfall, a target counts as its part of the largest to this power.
SHARPNESS = 12


def _urgency(loss: Loss, held: np.ndarray) -> np.ndarray:
    """By target, what one more share of it is worth."""
    missing = np.where(loss.is_soft & (held < ENOUGH), 1 - held, 0)
    weights = np.where(missing > 0, loss.weights, 0)
    if loss.measure is Measure.SUM or not missing.any():
        return weights
    if loss.measure is Measure.COUNT:
        return weights / (missing + 0.01)
    nearness = (weights * missing / (weights * missing).max()) ** SHARPNESS
    return weights * nearness / nearness.sum()


def _room(instance: Instance, chosen: np.ndarray) -> np.ndarray:
    return np.array([cap.most - cap.form.of(instance.edges, chosen) for cap in instance.caps])


def spend(instance: Instance, chosen: np.ndarray, among: np.ndarray | bool = True) -> np.ndarray:
    """Add the best value for money, in shrinking batches. Returns the best selection on the way. Shape is ignored."""
    assert instance.loss is not None
    uses = np.array([cap.form.per_unit.clip(0) for cap in instance.caps]).reshape(-1, len(chosen))
    rows = instance.shares
    best = chosen
    lowest = instance.objective(chosen)
    for _ in range(MOST_BATCHES):
        room = _room(instance, chosen)[:, np.newaxis]
        options = np.flatnonzero(instance.allowed & among & ~chosen & (uses <= room).all(axis=0))
        if not len(options):
            break
        held = instance.held(chosen)
        useful = np.minimum(rows.data, np.repeat((1 - held).clip(0), np.diff(rows.indptr)))
        worth = _urgency(instance.loss, held) @ sparse.csr_array((useful, rows.indices, rows.indptr), rows.shape)
        gain = np.zeros(len(chosen))
        gain[options] = worth[options] - added_cost(instance, chosen, options)
        options = options[gain[options] > 0]
        if not len(options):
            break
        burden = (uses / np.maximum(room, 1e-300)).max(axis=0, initial=0) + 1e-9
        options = best_first(options, burden[options] / gain[options])
        chosen = chosen.copy()
        is_last = is_overdue()
        chosen[options[: max(np.searchsorted(burden[options].cumsum(), 1 if is_last else BATCH), 1)]] = True
        if (objective := instance.objective(chosen)) < lowest and instance.within_caps(chosen):
            best = chosen
            lowest = objective
        if is_last:
            break
    return best


def retrench(instance: Instance, chosen: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Drop the units that give least at the targets' prices, until the caps on units hold. Shape is ignored."""
    chosen = chosen.copy()
    worth = instance.by_unit @ prices
    for form, most in instance.caps:
        if not form.per_edge.any() and (excess := form.of(instance.edges, chosen) - most) > 0:
            units = np.flatnonzero(chosen & instance.free & (form.per_unit > 0))
            gain = worth[units] - added_cost(instance, chosen, units)
            units = units[np.argsort(gain / form.per_unit[units], kind="stable")]
            chosen[units[: 1 + np.searchsorted(form.per_unit[units].cumsum(), excess)]] = False
    return chosen
