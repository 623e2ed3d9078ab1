"""Improves a plan of the right shape by simulated annealing."""

from __future__ import annotations

import numpy as np

from reservelab.selection.instance import ENOUGH, Instance
from reservelab.selection.kernels.annealing import anneal as sweep
from reservelab.solvers import Search

VISITS_BETWEEN_CHECKS, VISITS_PER_TICK = 5_000_000, 100_000
# As parts of a typical unit's worth: the first and last temperatures, and the price of missing a row by a typical step.
HOT, COLD, STIFFNESS = 0.15, 0.02, 0.05


def anneal(
    instance: Instance,
    start: np.ndarray,
    search: Search,
    sweeps: int,
    seed: int,
    centre: int = -1,
    heat: float = 1,
    prices: np.ndarray | None = None,
    maximin: bool = False,
) -> np.ndarray:
    """The best plan met that keeps the targets and caps, which `start` need not; failing that, the last one.

    With a radius, `centre` must reach all of `start` within it. `prices` and `maximin` are those of a relaxation.
    """
    adjacency, shares, graph = instance.adjacency, instance.by_unit, instance.graph
    forms = [instance.goal, *(cap.form for cap in instance.caps)]
    per_unit = np.column_stack([form.per_unit for form in forms])
    per_arc = np.column_stack([form.per_edge[graph.edge] for form in forms])
    caps = [cap.form.of(adjacency, start) - cap.most for cap in instance.caps]
    level = np.array([instance.objective(start), *caps, *(ENOUGH - instance.held(start))])

    n_targets, count = instance.shares.shape[0], max(start.sum(), 1)
    price = np.concatenate([np.zeros(len(forms)), np.full(n_targets, level[0] / max(n_targets, 1))])
    price[1:] = price[1:] if prices is None else prices
    weights = np.append(1, price[1 : len(forms)])
    typical_edge = sum(weight * form.per_edge.sum() for weight, form in zip(weights, forms, strict=True)) / max(
        len(per_arc) / 2, 1
    )
    worth = (
        max(level[0], price[len(forms) :] @ instance.held(start)) / count + typical_edge or per_unit[:, 0].mean() or 1.0
    )
    target_steps = instance.shares.power(2) @ start / np.maximum(instance.held(start), 1e-9)
    cap_steps = [
        np.abs(form.per_unit[start]).mean() + 2 * form.per_edge.sum() / max(len(form.per_edge), 1) for form in forms[1:]
    ]
    steps = np.maximum(np.concatenate([[1], cap_steps, target_steps]), 1e-9)
    stiffness = STIFFNESS * worth / steps**2

    rules = (instance.connected, instance.gap_free, instance.min_patch, centre, instance.radius or 0)
    patch_worth = instance.size * float(instance.min_patch > 0)
    outlet = adjacency.outlets.copy() if instance.gap_free else adjacency.outer > 0
    temperatures = worth * np.geomspace(heat * HOT, COLD, sweeps)
    state, best, record = start.copy(), start.copy(), level[0] if (level[1:] <= 0).all() else np.inf
    if maximin:
        level[0] = level[len(forms) :].max()
        level[len(forms) :] -= level[0]
        record = level[0] if instance.within_caps(start) else np.inf
    fixed = (
        (graph.starts, graph.neighbours),
        (shares.indptr.astype(np.int32), shares.indices.astype(np.int32), shares.data),
    )
    movable = instance.allowed & ~instance.required
    for number, part in enumerate(np.array_split(temperatures, sweeps * len(start) // VISITS_BETWEEN_CHECKS + 1)):
        if search.should_stop():
            break
        search.work += 1 + len(part) * len(start) / VISITS_PER_TICK
        record = sweep(
            *fixed, per_unit, per_arc, level, price, stiffness, movable, outlet, rules, patch_worth, outlet * 1.0,
            state, best, record, part, 10_000 * seed + number, maximin,
        )  # fmt: skip
    return best if record < np.inf else state
