"""The cheapest corridors between the pieces of a selection."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from reservelab.area.measures.shape import components
from reservelab.selection.instance import Instance
from reservelab.selection.paths import arcs_into, trace


class Corridors:
    """A spanning forest over the pieces, which are numbered from 1. Its corridors are listed from the cheapest."""

    def __init__(self, instance: Instance, chosen: np.ndarray, toll: np.ndarray) -> None:
        """`toll` is what it costs to pass each unit, and is never 0."""
        self.count, self.piece = components(instance.adjacency, chosen)
        distance, self._previous, nearest = dijkstra(
            arcs_into(instance, instance.allowed, toll),
            indices=np.flatnonzero(chosen),
            min_only=True,
            return_predecessors=True,
        )
        owner = np.where(nearest >= 0, self.piece[nearest.clip(0)], 0)
        ends = np.array([instance.adjacency.first, instance.adjacency.second])
        is_reached = owner[ends].min(axis=0) > 0
        is_between_pieces = owner[ends[0]] != owner[ends[1]]
        ends = ends[:, is_reached & is_between_pieces]
        ends = ends[:, np.argsort(distance[ends].sum(axis=0), kind="stable")]
        pairs, cheapest = np.unique(np.sort(owner[ends], axis=0), axis=1, return_index=True)
        # A corridor's weight is its rank, so the tree says which corridors it took.
        ranks = sparse.csr_array((cheapest + 1.0, pairs.astype(np.int32)), shape=(self.count + 1,) * 2)
        taken = np.sort(minimum_spanning_tree(ranks).data.astype(int)) - 1
        self._ends = ends[:, taken].T
        #: For each corridor, the two pieces that it joins and its tolls.
        self.pairs = owner[self._ends]
        self.cost = distance[self._ends].sum(axis=1)

    def units(self, corridors: np.ndarray | slice) -> np.ndarray:
        """Those on some of the corridors, with a unit of the piece at each end."""
        marked = np.zeros(len(self.piece), dtype=bool)
        for unit in self._ends[corridors].ravel():
            trace(marked, self._previous, unit)
        return marked
