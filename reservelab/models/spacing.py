"""The widest gap among some of a plan's pieces: the longest link of the shortest tree that joins them.

SciPy has no spanning tree of points, and a triangulation for each feature would take minutes. So one triangulation
suggests a tree for any choice of pieces, and that tree's longest link is then shortened until it cannot be.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from reservelab.area.earth import Ruler
from reservelab.selection.loss import ROUNDING


class Spacing:
    """For units at `x` and `y`, each in a numbered `piece`. Links are compared as chords, and measured by `ruler`."""

    def __init__(self, ruler: Ruler, x: np.ndarray, y: np.ndarray, piece: np.ndarray) -> None:
        points = ruler.in_space(x, y)
        # A unit whose neighbours are all in its own piece is never the nearest to another piece.
        pairs = _neighbours(points)
        sides = np.append(piece, -1)[pairs]
        rim = np.setdiff1d(pairs[sides[:, 0] != sides[:, 1]], [-1])
        self.ruler, self.x, self.y, self.piece, self.points = ruler, x[rim], y[rim], piece[rim], points[rim]
        if len(rim) < len(points):
            pairs = _neighbours(self.points)
        self.pairs = pairs[(pairs >= 0).all(axis=1)]
        both_ways = np.vstack([self.pairs, self.pairs[:, ::-1]])
        self.graph = _graph(both_ways, self._lengths(both_ways), len(rim))

    def widest_gap(self, pieces: np.ndarray) -> float:
        """Among two or more pieces, given by their numbers in rising order."""
        units = np.flatnonzero(np.isin(self.piece, pieces))
        place = np.searchsorted(pieces, self.piece)
        links = self._short_tree(units, place, len(pieces))
        while True:
            lengths = self._lengths(links)
            longest = lengths.argmax()
            others = place[np.delete(links, longest, axis=0)]
            side = connected_components(_graph(others, np.ones(len(others)), len(pieces)), directed=False)[1]
            is_first = side[place[units]] == 0
            # Every tree must cross between the two sides, so if nothing shorter does, this is the answer.
            shorter = self._nearest(units[is_first], units[~is_first], lengths[longest] * (1 - ROUNDING))
            if shorter is None:
                (x0, x1), (y0, y1) = self.x[links[longest], np.newaxis], self.y[links[longest], np.newaxis]
                return float(self.ruler.distance(x0, y0, x1, y1)[0])
            links[longest] = shorter

    def _lengths(self, links: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.points[links[:, 0]] - self.points[links[:, 1]], axis=1)

    def _short_tree(self, units: np.ndarray, place: np.ndarray, count: int) -> np.ndarray:
        """Pairs of `units` that join their `count` pieces, in nearly the shortest way."""
        nearest = dijkstra(self.graph, indices=units, min_only=True, return_predecessors=True)[2]
        nearest[units] = units
        links = nearest[self.pairs]
        links = links[place[links[:, 0]] != place[links[:, 1]]]
        links = links[np.argsort(self._lengths(links))]
        ends = place[links]
        shortest = np.unique(ends[:, 0] * count + ends[:, 1], return_index=True)[1]
        # With ranks as its weights, the tree says which links it took.
        tree = minimum_spanning_tree(_graph(ends[shortest], shortest + 1.0, count))
        return links[tree.data.astype(int) - 1]

    def _nearest(self, these: np.ndarray, those: np.ndarray, within: float) -> tuple[int, int] | None:
        """The nearest pair, if it is nearer than `within`."""
        few, many = sorted((these, those), key=len)
        low, high = self.points[few].min(axis=0) - within, self.points[few].max(axis=0) + within
        many = many[((self.points[many] >= low) & (self.points[many] <= high)).all(axis=1)]
        tree = KDTree(self.points[many], balanced_tree=False)
        lengths, found = tree.query(self.points[few], distance_upper_bound=within)
        best = lengths.argmin()
        return (few[best], many[found[best]]) if lengths[best] < within else None


def _graph(pairs: np.ndarray, weights: np.ndarray, count: int) -> sparse.csr_array:
    return sparse.csr_array((weights, tuple(pairs.T.astype(np.int32))), shape=(count, count))


def _neighbours(points: np.ndarray) -> np.ndarray:
    """The pairs that a Delaunay triangulation joins. Points on the outside are also paired with -1."""
    flat = points if points.shape[1] == 2 else _stereographic(points)
    flat = flat - flat.mean(axis=0)
    # With a frame and Qhull's joggle, points may be few, in a line, or in one place.
    frame = 4 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    framed = np.vstack([flat / (np.abs(flat).max() or 1), frame])
    starts, second = Delaunay(framed, qhull_options="QJ Qbb").vertex_neighbor_vertices
    first = np.repeat(np.arange(len(framed)), np.diff(starts))
    pairs = np.column_stack([first, second])[first < second]
    return np.where(pairs < len(points), pairs, -1)


def _stereographic(points: np.ndarray) -> np.ndarray:
    """Points of the globe on the one kind of map that keeps circles, and so keeps their triangulation."""
    directions = points / np.linalg.norm(points, axis=1, keepdims=True)
    # The map runs to infinity at one place, which must be far from every point.
    places = np.random.default_rng(0).normal(size=(50, 3))
    places /= np.linalg.norm(places, axis=1, keepdims=True)
    pole = min(places, key=lambda place: (directions @ place).max())
    across = np.linalg.svd(pole[np.newaxis])[2][1:]
    return directions @ across.T / (1 - directions @ pole)[:, np.newaxis]
