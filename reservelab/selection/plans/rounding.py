"""From a fractional solution to a whole one. A fractional patch is cut in two, rather than taken or left."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from reservelab.selection.instance import Instance

WHOLE = 1e-6


def is_fractional(x: np.ndarray) -> np.ndarray:
    return (x > WHOLE) & (x < 1 - WHOLE)


def ordered_patches(instance: Instance, x: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """The connected patches of equal fractional value, largest first, each ordered from its best end to its worst.

    The best end is where it leans on fuller units, so that a cut across it leaves a short edge.
    """
    units = np.flatnonzero(is_fractional(x))
    if not len(units):
        return []
    around = instance.adjacency.matrix[units]
    inner = around[:, units].tocoo()
    level = np.abs(x[units[inner.row]] - x[units[inner.col]]) < WHOLE
    links = sparse.csr_array((np.ones(level.sum()), (inner.row[level], inner.col[level])), shape=inner.shape)
    count, patch = connected_components(links, directed=False)
    lean = around @ x - around.sum(axis=1) * x[units]
    by_patch = np.lexsort((rng.random(len(units)) + (lean <= 0), patch))
    seeds = by_patch[np.searchsorted(patch[by_patch], np.arange(count))]
    steps = dijkstra(links, indices=seeds, unweighted=True, min_only=True)
    order = np.lexsort((steps, patch))
    return sorted(np.split(units[order], np.bincount(patch).cumsum()[:-1]), key=len, reverse=True)


def round_patches(instance: Instance, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    chosen = x >= 1 - WHOLE
    for patch in ordered_patches(instance, x, rng):
        chosen[patch[: int(x[patch[0]] * len(patch) + rng.random())]] = True
    return chosen
