"""Rows that make a corridor pay for its banks, where edges have a cost.

A piece needs a selected unit in any ring around it, and a gap needs an open one. The sum over the ring is a weak way to
say so: the relaxation takes a little of every unit there, and cuts no edge. So the ring is covered by trees instead.
If any unit of a tree is taken, then its root is, or some edge on the way out from the root enters what is taken.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from reservelab.area.measures.shape import components
from reservelab.selection.formulation import Formulation
from reservelab.solvers import Rows

VIOLATION = 0.05
# A round looks at no more than so many levels of the solution, and so many rings for each rule.
MOST_LEVELS, MOST_RINGS = 8, 20
# Trees keep close to the ring, as a step onto it has this length, and any other step a length of 1.
ALONG_THE_RING = 0.1
LONGEST_BRANCH = 30
SAME = 1e-6


class BankCuts:
    def __init__(self, formulation: Formulation) -> None:
        self.instance = formulation.instance
        self.formulation = formulation
        self.n = formulation.n_units
        self.width = len(formulation.model.cost)
        # Each edge with a variable gives two arcs. They are sorted by their tails, and then by their heads.
        tails = np.append(formulation.first, formulation.second).astype(np.int64)
        heads = np.append(formulation.second, formulation.first).astype(np.int64)
        order = np.lexsort((heads, tails))
        self.tails = tails[order]
        self.heads = heads[order]
        self.edges = np.tile(np.arange(len(formulation.first)), 2)[order]

    def violated_by(self, solution: np.ndarray) -> Rows:
        instance = self.instance
        x = solution[: self.n].clip(0, 1)
        found: list[tuple[np.ndarray, float]] = []
        if len(self.edges) and instance.connected:
            found += self._join(x)
        if len(self.edges) and instance.gap_free:
            found += self._open(x)
        found = [(row, lower) for row, lower in found if row @ solution < lower - VIOLATION]
        if not found:
            return Rows.stack([])
        rows, lowers = zip(*found, strict=True)
        return Rows.of(sparse.csr_array(np.array(rows)), lowers)

    def _join(self, x: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
        instance = self.instance
        _, piece = components(instance.adjacency, x > x.max() - SAME)
        main = piece == 1 + np.bincount(piece)[1:].argmax()
        for peak, inside, ring in self._rings(x, main):
            could_be_all = not (instance.required & ~inside).any() and instance.meets_targets(inside)
            if not could_be_all and (trees := self._cover(ring & instance.allowed, x, x[peak])):
                row = self._any_selected(*trees)
                row[peak] -= 1
                yield row, 0

    def _open(self, x: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
        vacancy = 1 - x
        for peak, _, ring in self._rings(vacancy, self.instance.adjacency.outlets):
            if trees := self._cover(ring & ~self.instance.required, vacancy, vacancy[peak]):
                roots, arcs = trees
                row = self._drops(arcs, self.tails[arcs], self.heads[arcs])
                row[roots] -= 1
                row[peak] += 1
                yield row, 1 - len(roots)

    def _any_selected(self, roots: np.ndarray, arcs: np.ndarray) -> np.ndarray:
        row = self._drops(arcs, self.heads[arcs], self.tails[arcs])
        row[roots] += 1
        return row

    def _drops(self, arcs: np.ndarray, high: np.ndarray, low: np.ndarray) -> np.ndarray:
        """The sum of `max(x[high] - x[low], 0)` over some arcs, in terms of the variables."""
        edges = self.edges[arcs]
        row = np.bincount(self.formulation.slack.stop + edges, minlength=self.width) * 1.0
        is_reversed = self.formulation.first[edges] != high
        np.add.at(row, high[is_reversed], 1)
        np.add.at(row, low[is_reversed], -1)
        return row

    def _rings(self, weight: np.ndarray, sinks: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """For each stretch above some level that has no sink: its heaviest unit, its units, and those around it."""
        adjacency = self.instance.adjacency
        levels, counts = np.unique(weight[weight < 1 - VIOLATION].round(6), return_counts=True)
        peaks: set[int] = set()
        for level in np.sort(levels[np.argsort(-counts, kind="stable")[:MOST_LEVELS]]):
            count, piece = components(adjacency, weight > level + SAME)
            for label in np.setdiff1d(np.arange(1, count + 1), piece[sinks]):
                inside = piece == label
                peak = int((weight * inside).argmax())
                if weight[peak] > level + VIOLATION and peak not in peaks and len(peaks) < MOST_RINGS:
                    peaks.add(peak)
                    yield peak, inside, (adjacency.matrix @ inside > 0) & ~inside

    def _cover(self, ring: np.ndarray, weight: np.ndarray, need: float) -> tuple[np.ndarray, np.ndarray] | None:
        """The roots and arcs of trees along which the weight never rises. None if the roots weigh as much as needed."""
        usable = weight[self.heads] <= weight[self.tails] + SAME
        heads = self.heads[usable]
        starts = np.searchsorted(self.tails[usable], np.arange(self.n + 1))
        lengths = np.where(ring[heads], ALONG_THE_RING, 1)
        graph = sparse.csr_array((lengths, heads.astype(np.int32), starts.astype(np.int32)), (self.n, self.n))
        uncovered = ring.copy()
        roots = []
        keys = []
        while uncovered.any():
            root = int(np.where(uncovered, weight, -1).argmax())
            roots.append(root)
            if weight[roots].sum() > need - VIOLATION:
                return None
            previous = dijkstra(graph, indices=root, return_predecessors=True, limit=LONGEST_BRANCH)[1]
            in_tree = {root}
            for unit in np.flatnonzero(uncovered & (previous >= 0)).tolist():
                while unit not in in_tree:
                    in_tree.add(unit)
                    keys.append(int(previous[unit]) * self.n + unit)
                    unit = int(previous[unit])
            uncovered[list(in_tree)] = False
        return np.array(roots, dtype=int), np.searchsorted(self.tails * self.n + self.heads, np.unique(keys))
