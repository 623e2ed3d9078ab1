"""Which planning units share an edge, and how long it is."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from reservelab.area.grids.grid import Grid


@dataclass(frozen=True, eq=False)
class Adjacency:
    """Each pair of neighbours once, by position."""

    first: np.ndarray
    second: np.ndarray
    length: np.ndarray
    #: Per unit, the length of edge shared with no other unit: the coast and the limit of the area.
    outer: np.ndarray
    #: Per unit, whether it shares an edge with the world outside: not just a corner, or land enclosed by the area.
    exterior: np.ndarray

    @classmethod
    def none(cls, n_units: int) -> Adjacency:
        empty = np.zeros(0, dtype=np.int32)
        return cls(empty, empty, np.zeros(0), np.zeros(n_units), np.ones(n_units, dtype=bool))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """Shared lengths as a symmetric matrix."""
        ends = np.concatenate([self.first, self.second]), np.concatenate([self.second, self.first])
        return sparse.csr_array((np.tile(self.length, 2), ends), shape=(len(self.outer),) * 2)

    @cached_property
    def perimeters(self) -> np.ndarray:
        return self.outer + self.matrix.sum(axis=1)

    @cached_property
    def outlets(self) -> np.ndarray:
        """Units from which one has left the area. A lagoon that land cuts off is left by its shore."""
        from scipy.sparse.csgraph import connected_components

        _, part = connected_components(self.matrix, directed=False)
        cut_off = ~np.isin(part, part[self.exterior])
        return self.exterior | (cut_off & (self.outer > 0))

    def around_pieces(self, piece: np.ndarray, per_edge: np.ndarray) -> np.ndarray:
        """For each number that units have, the sum over the edges between them and units with another."""
        first, second = piece[self.first], piece[self.second]
        between = per_edge * (first != second)
        count = piece.max() + 1
        return np.bincount(first, between, count) + np.bincount(second, between, count)

    def subset(self, keep: np.ndarray) -> Adjacency:
        """The adjacency of some units alone; edges to the others become the limit of the area."""
        position = np.cumsum(keep, dtype=np.int32) - 1
        inner = keep[self.first] & keep[self.second]
        cut = (self.matrix @ (~keep).astype(float))[keep]
        return Adjacency(
            position[self.first[inner]],
            position[self.second[inner]],
            self.length[inner],
            self.outer[keep] + cut,
            self.exterior[keep] | (cut > 0),
        )


def grid_adjacency(grid: Grid, inside: np.ndarray) -> Adjacency:
    from scipy import ndimage

    n_units = int(inside.sum())
    unit = np.full(np.add(grid.shape, 2), -1, dtype=np.int32)
    unit[1:-1, 1:-1][inside] = np.arange(n_units)
    if grid.goes_round:  # The margin on each side is then the column on the other.
        unit[:, 0], unit[:, -1] = unit[:, -2], unit[:, 1]
    regions, _ = ndimage.label(unit < 0)
    beyond = np.isin(regions, regions[[0, -1], 0])
    in_margin = np.pad(np.zeros(grid.shape, dtype=bool), 1, constant_values=True)
    between_rows, between_columns = grid.edge_lengths()

    outer, exterior, pairs = np.zeros(n_units), np.zeros(n_units, dtype=bool), []
    for before, after, length in (
        (np.s_[1:-1, :-1], np.s_[1:-1, 1:], between_columns),
        (np.s_[:-1, 1:-1], np.s_[1:, 1:-1], between_rows),
    ):
        shared = (unit[before] >= 0) & (unit[after] >= 0)
        once = shared.copy()
        once[:, -1] &= length is between_rows  # Round the world, the last edge of a row is its first again.
        pairs.append((unit[before][once], unit[after][once], length[once]))
        for here, there in ((before, after), (after, before)):
            border = (unit[here] >= 0) & ~shared & ~in_margin[here] & (length > 0)
            outer[unit[here][border]] += length[border]
            exterior[unit[here][border & beyond[there]]] = True
    first, second, lengths = map(np.concatenate, zip(*pairs, strict=True))
    return Adjacency(np.minimum(first, second), np.maximum(first, second), lengths, outer, exterior)
