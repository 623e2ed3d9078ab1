"""Moats: nested bands of units around a source, which a piece has to cross on its way out. This is their geometry."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from reservelab.selection.instance import Instance

# In place of a toll of 0, which a sparse graph cannot hold. It is too small to add up to anything.
NO_TOLL = 1e-200


class Moats:
    """A path from the source is at the level `entry` as it enters a unit, and a toll higher as it leaves.

    Moat `k` lies between `levels[k]` and `levels[k + 1]`. A path from a unit that is entered before it, to one that is
    left beyond it, pays for all of its width.
    """

    def __init__(
        self, instance: Instance, allowed: np.ndarray, source: np.ndarray, toll: np.ndarray, reach: float
    ) -> None:
        self.instance = instance
        graph = instance.graph
        toll = toll.copy()
        toll[source] = 0
        weights = np.where(allowed, np.maximum(toll, NO_TOLL), np.inf).repeat(np.diff(graph.starts))
        arcs = sparse.csr_array((weights, graph.neighbours, graph.starts), (len(toll), len(toll)))
        entry = dijkstra(arcs, indices=source, min_only=True, limit=reach + 1e-100)
        #: The units within reach, and the levels at which each is entered and left.
        self.units = np.flatnonzero(allowed & (entry < np.inf))
        self.entry = np.where(entry[self.units] > 1e-100, entry[self.units], 0)
        self.exit = self.entry + toll[self.units]
        self.levels = np.zeros(1)

    def __len__(self) -> int:
        return len(self.levels) - 1

    def on_units(self, rows: np.ndarray, places: np.ndarray, values: np.ndarray) -> sparse.csr_array:
        """A row for each moat over all units, from entries for those within reach. Rows past the last are left out."""
        kept = rows < len(self)
        shape = len(self), len(self.instance.cost)
        return sparse.csr_array((values[kept], (rows[kept], self.units[places[kept]])), shape)

    def crossing(self) -> sparse.csr_array:
        """For each moat, the share of its width that each unit spans. A crossing has at least 1 in all."""
        first = np.searchsorted(self.levels, self.entry, side="right") - 1
        spanned = (np.searchsorted(self.levels, self.exit).clip(None, len(self)) - first).clip(0)
        places, rows = _runs(first, spanned)
        low, high = self.levels[rows], self.levels[rows + 1]
        overlap = np.minimum(self.exit[places], high) - np.maximum(self.entry[places], low)
        return self.on_units(rows, places, overlap / (high - low))

    @property
    def first_around(self) -> np.ndarray:
        """By unit within reach, the first moat that a piece need not cross to take it."""
        return np.searchsorted(self.levels[1:], self.exit, side="right")

    @property
    def first_beyond(self) -> np.ndarray:
        """By unit within reach, the first moat that a piece has to cross to leave from it."""
        return np.searchsorted(self.levels, self.entry)

    def running_sums(self, first: np.ndarray) -> Callable[[Any], np.ndarray]:
        """A function that sums values by unit for each moat, over the units whose `first` is that moat or before."""
        places = np.arange(len(first))
        members = self.on_units(first, places, np.ones(len(first)))

        def sums(values: Any) -> np.ndarray:
            by_moat = members @ values
            return (by_moat.toarray() if sparse.issparse(by_moat) else by_moat).cumsum(axis=0)

        return sums

    def enclosed(self, weights: np.ndarray, wanted: np.ndarray) -> sparse.csr_array:
        """For each of the wanted moats, the weights of the units that it encloses."""
        first = np.append(0, wanted.cumsum())[self.first_around]
        places, ranks = _runs(first, wanted.sum() - first)
        return self.on_units(np.flatnonzero(wanted)[ranks], places, weights[self.units[places]])

    def banks(self, worth: np.ndarray, across: bool) -> tuple[sparse.csr_array, sparse.csr_array]:
        """For moats one unit wide: weights on edges and on units, of which a crossing exposes or selects at least 1.

        The edges form a forest, of those inside the moat or else those `across` to the next. Any part of a tree has
        at least two leaves or edges that leave it. An edge `worth` under 1 counts for that, and its units make up
        the rest.
        """
        adjacency = self.instance.adjacency
        n = len(self.units)
        place = np.full(len(self.instance.cost), -1)
        place[self.units] = np.arange(n)
        ends = place[np.array([adjacency.first, adjacency.second])]
        is_in_moat = self.exit > self.entry
        edges = np.flatnonzero((ends >= 0).all(axis=0))
        edges = edges[is_in_moat[ends[:, edges]].all(axis=0)]
        ends = ends[:, edges]
        ends = np.where(self.entry[ends[0]] <= self.entry[ends[1]], ends, ends[::-1])
        is_wanted = self.entry[ends[1]] - self.entry[ends[0]] == across
        edges = edges[is_wanted]
        # As the outer end of an edge across, a unit is another node: it belongs to the tree of the moat before its own.
        nodes = ends[:, is_wanted] + np.array([[0], [n * across]])
        dearest_first = np.argsort(-worth[edges], kind="stable")
        ranks = sparse.csr_array(
            (1.0 + np.arange(len(edges)), nodes[:, dearest_first].astype(np.int32)), (2 * n, 2 * n)
        )
        tree = dearest_first[minimum_spanning_tree(ranks).data.astype(int) - 1]
        if across:
            tree = tree[~_are_spurs(*nodes[:, tree])]
        edges = edges[tree]
        nodes = nodes[:, tree]
        weight = np.minimum(worth[edges], 1)
        degree = np.bincount(nodes.ravel(), minlength=2 * n)
        is_node = np.append(is_in_moat, degree[n:] > 0)
        own = (2 - degree).clip(0) * is_node + np.bincount(nodes.ravel(), np.tile(1 - weight, 2), 2 * n)
        moat = np.append(self.entry, self.entry - 1).astype(int)
        counted = np.flatnonzero(own > 1e-12)
        on_units = self.on_units(moat[counted], counted % n, own[counted] / 2)
        kept = moat[nodes[0]] < len(self)
        entries = weight[kept] / 2, (moat[nodes[0, kept]], edges[kept])
        return sparse.csr_array(entries, (len(self), len(self.instance.edges.first))), on_units


def _are_spurs(inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
    """By edge of a forest, whether it leads out to a leaf from a node that has two edges without it.

    Such a leaf would count as a bank, though a corridor can run straight through it.
    """
    degree = np.bincount(np.append(inner, outer))
    spurs = np.flatnonzero((degree[outer] == 1) & (degree[inner] > 2))
    return np.isin(np.arange(len(inner)), spurs[np.unique(inner[spurs], return_index=True)[1]])


def _runs(first: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each position as often as its count, beside the numbers from its `first` up."""
    places = np.repeat(np.arange(len(first)), counts)
    return places, first[places] + np.arange(len(places)) - np.repeat(counts.cumsum() - counts, counts)
