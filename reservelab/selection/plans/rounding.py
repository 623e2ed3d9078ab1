"""From a fractional solution to a whole one. A fractional patch is cut in two, rather than taken or left."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from reservelab.selection.instance import Instance

# A value this close to 0 or 1 is taken as whole, and neighbours that differ by less are in one patch.
NEARLY = 0.01


def round_patches(instance: Instance, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each patch keeps as many units as its values add up to, from the end where it leans on fuller units.

    A cut across it then leaves a short edge. Where no edge counts, the fullest units are kept.
    """
    chosen = x >= 1 - NEARLY
    units = np.flatnonzero((x > NEARLY) & ~chosen)
    if not len(units) or not instance.has_edges:
        return x > 0.5
    around = instance.edges.matrix[units]
    links = _level_links(around[:, units].tocoo(), x[units])
    count, patch = connected_components(links, directed=False)
    leans_on_fuller = around @ x - around.sum(axis=1) * x[units] > NEARLY * around.sum(axis=1)
    by_patch = np.lexsort((rng.random(len(units)) + ~leans_on_fuller, patch))
    firsts = np.searchsorted(patch[by_patch], np.arange(count))
    steps = dijkstra(links, indices=by_patch[firsts], unweighted=True, min_only=True)
    order = np.lexsort((steps, patch))
    rank = np.arange(len(units)) - firsts[patch[order]]
    quota = np.floor(np.bincount(patch, x[units]) + 0.5)
    chosen[units[order][rank < quota[patch[order]]]] = True
    return chosen


def _level_links(neighbours: sparse.coo_array, x: np.ndarray) -> sparse.csr_array:
    level = np.abs(x[neighbours.row] - x[neighbours.col]) < NEARLY
    return sparse.csr_array((np.ones(level.sum()), (neighbours.row[level], neighbours.col[level])), neighbours.shape)
