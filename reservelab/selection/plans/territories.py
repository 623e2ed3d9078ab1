"""Under a radius: where the centres go, and the units that each one's piece may take."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from reservelab.selection.instance import Instance
from reservelab.selection.paths import arcs_into, steps_from
from reservelab.solvers import is_overdue

# Each centre is the best of so many units drawn at random.
CANDIDATES = 24


def place_centres(instance: Instance, chosen: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One centre after another, each where most is in reach of what is still missing. It favours the selection."""
    arcs = arcs_into(instance, instance.allowed, np.ones(len(chosen)))
    uncovered = instance.allowed.copy()
    centres: list[int] = []
    while len(centres) < (instance.max_pieces or 1):
        missing = (1 - instance.held(chosen & ~uncovered)).clip(0) + 0.01
        wealth = (instance.by_unit @ missing) * (0.2 + chosen)
        wanted = (wealth + instance.required * (wealth.sum() + 1)) * uncovered
        if not wanted.any() or (centres and is_overdue()):
            break
        # The best centre may hold nothing itself, so any unit near a wanted one can be drawn.
        seeds = rng.choice(len(chosen), CANDIDATES // 2, p=wanted / wanted.sum())
        near_seeds = dijkstra(arcs, indices=seeds, limit=instance.radius) < np.inf
        candidates = np.append(seeds, [rng.choice(np.flatnonzero(near & uncovered)) for near in near_seeds])
        in_reach = dijkstra(arcs, indices=candidates, limit=instance.radius) < np.inf
        best = int((in_reach @ wanted).argmax())
        centres.append(candidates[best])
        uncovered &= ~in_reach[best]
    return np.array(centres, dtype=int)


def territories(instance: Instance, centres: np.ndarray) -> np.ndarray:
    """The allowed units within the radius of a centre, less a strip wherever two centres' units would touch."""
    arcs = arcs_into(instance, instance.allowed, np.ones(len(instance.cost)))
    steps, _, owner = dijkstra(arcs, indices=centres, min_only=True, return_predecessors=True, limit=instance.radius)
    ends = np.array([instance.adjacency.first, instance.adjacency.second])
    ends = ends[:, (owner[ends].min(axis=0) >= 0) & (owner[ends[0]] != owner[ends[1]])]
    claim = np.where(instance.required, -1, steps)
    kept = steps < np.inf
    kept[np.where(claim[ends[0]] > claim[ends[1]], ends[0], ends[1])] = False
    return kept & (steps_from(instance, kept, centres[kept[centres]]) <= instance.radius)
