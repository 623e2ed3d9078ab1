"""Shortest paths from unit to unit."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from reservelab.selection.instance import Instance


def arcs_into(instance: Instance, passable: np.ndarray, toll: np.ndarray) -> sparse.csr_array:
    """A graph in which entering a passable unit costs its toll, which must not be 0."""
    arcs = instance.adjacency.matrix.copy()
    arcs.data = np.where(passable, toll, 0.0)[arcs.indices]
    arcs.eliminate_zeros()
    return arcs


def steps_from(instance: Instance, passable: np.ndarray, sources: int | np.ndarray) -> np.ndarray:
    """By unit, the steps from the nearest source through passable units. Infinite where there is no way."""
    return dijkstra(arcs_into(instance, passable, np.ones(len(passable))), indices=sources, min_only=True)


def trace(marked: np.ndarray, previous: np.ndarray, unit: int) -> None:
    """Mark the path from a unit back to its source."""
    while unit >= 0:
        marked[unit] = True
        unit = previous[unit]
