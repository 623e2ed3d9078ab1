"""Straight, structural and functional distances over the units that can be selected."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from reservelab.area.distances import distances_between
from reservelab.area.geodesy import Ruler

if TYPE_CHECKING:
    from reservelab.models.compact.problem import CompactReserves

# Distances that differ by less than this share are equal, so that rounding never makes a neighbour "nearer".
TIE = 1e-9


class Terrain:
    """Arrays are over `units`, the positions of the eligible units."""

    def __init__(self, problem: CompactReserves) -> None:
        self.problem, self.area = problem, problem.area
        self.units = np.flatnonzero(~self.area._values("locked_out"))
        self.habitat = self.area._values(problem.habitat)[self.units].astype(float)

    @cached_property
    def steps(self) -> sparse.csr_array:
        """The distance between each pair of neighbours."""
        area, units = self.area, self.units
        links = area._adjacency.matrix[units][:, units] > 0
        if (hop := self.problem.stepping_stones) is not None:
            links = links + sparse.csr_array(distances_between(area, units, units) <= hop * (1 + TIE))
        first, second = links.nonzero()
        first, second = first[first != second], second[first != second]
        x, y = area._positions("A distance")
        length = Ruler(area.crs, x, y).distance(x[units[first]], y[units[first]], x[units[second]], y[units[second]])
        return sparse.csr_array((length.clip(1e-12), (first, second)), shape=(len(units),) * 2)

    @cached_property
    def functional_steps(self) -> sparse.csr_array:
        """The same over the pair's mean habitat. Steps that touch a barrier are left out, or cost dearly."""
        steps, barrier, dear = (
            self.steps.tocoo(),
            self.habitat <= self.problem.habitat_threshold,
            self.problem.barrier_cost,
        )
        barred = barrier[steps.row] | barrier[steps.col]
        resistance = np.where(
            barred, dear or 0, 2 / np.where(barred, 1, self.habitat[steps.row] + self.habitat[steps.col])
        )
        weighted = sparse.csr_array((steps.data * resistance, (steps.row, steps.col)), shape=steps.shape)
        weighted.eliminate_zeros()
        return weighted

    def distances(self, kind: str, centres: np.ndarray) -> np.ndarray:
        """(centre, unit); infinite where there is no path."""
        from scipy.sparse.csgraph import dijkstra

        if kind == "euclidean":
            return distances_between(self.area, self.units[centres], self.units)
        return dijkstra(self.steps if kind == "structural" else self.functional_steps, indices=centres)
