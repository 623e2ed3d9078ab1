"""Straight, structural and functional distances over the units that can be selected."""

from __future__ import annotations

import heapq
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from reservelab.area.earth import Ruler
from reservelab.area.measures.distances import distances_between
from reservelab.errors import InputError
from reservelab.solvers.model import SUMMING_ERROR

if TYPE_CHECKING:
    from reservelab.models.compact.problem import CompactReserves

# Distances that differ by less than this share are equal, so that rounding never makes a neighbour "nearer".
TIE = 1e-9
# However far the centre, a difference of more than this share of the shortest step is a real one.
STEP_TIE = 1e-6
# Each pair of neighbours is weighed again for each centre.
MAX_NEIGHBOURS = 200_000


class Terrain:
    """Arrays are over `units`, the positions of the eligible units."""

    def __init__(self, problem: CompactReserves) -> None:
        self.problem, self.area = problem, problem.area
        self.units = np.flatnonzero(~self.area.internal.values("locked_out"))
        self.habitat = self.area.internal.values(problem.habitat)[self.units].astype(float)
        self._ways_in: dict[int, sparse.csr_array] = {}

    @cached_property
    def steps(self) -> sparse.csr_array:
        """The distance between each pair of neighbours."""
        area, units = self.area, self.units
        links = area.internal.adjacency.matrix[units][:, units] > 0
        if (hop := self.problem.stepping_stones) is not None:
            links = links + sparse.csr_array(distances_between(area, units, units) <= hop * (1 + TIE))
        first, second = links.nonzero()
        first, second = first[first != second], second[first != second]
        x, y = area.internal.positions("A distance")
        length = Ruler(area.crs, x, y).distance(x[units[first]], y[units[first]], x[units[second]], y[units[second]])
        return sparse.csr_array((_merged(length.clip(1e-12)), (first, second)), shape=(len(units),) * 2)

    @cached_property
    def functional_steps(self) -> sparse.csr_array:
        """The same over the pair's mean habitat. Steps that touch a barrier are left out, or cost dearly."""
        steps = self.steps.tocoo()
        barrier = self.habitat <= self.problem.habitat_threshold
        barred = barrier[steps.row] | barrier[steps.col]
        in_both = np.where(barred, 1, self.habitat[steps.row] + self.habitat[steps.col])
        resistance = np.where(barred, self.problem.barrier_cost or 0, 2 / in_both)
        weighted = sparse.csr_array((steps.data * resistance, (steps.row, steps.col)), shape=steps.shape)
        weighted.eliminate_zeros()
        return weighted

    @cached_property
    def neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """The pairs that count as neighbours in the rule of contiguity."""
        from scipy.sparse.csgraph import dijkstra

        if (reach := self.problem.functional_reach) is None:
            return self.steps.nonzero()
        within = np.isfinite(dijkstra(self.functional_steps, limit=reach * (1 + TIE)))
        np.fill_diagonal(within, False)
        if (count := int(within.sum())) > MAX_NEIGHBOURS:
            raise InputError(
                f"functional_reach={reach:g} gives {count:,} pairs of neighbours, over the limit of "
                f"{MAX_NEIGHBOURS:,}. Lower it: problem.distances_from(unit) shows what a step measures."
            )
        unit, neighbour = within.nonzero()
        return unit, neighbour

    def distances(self, kind: str, centres: np.ndarray) -> np.ndarray:
        """(centre, unit); infinite where there is no path."""
        from scipy.sparse.csgraph import dijkstra

        if kind == "euclidean":
            return distances_between(self.area, self.units[centres], self.units)
        return dijkstra(self._graph(kind), indices=centres)

    def _graph(self, kind: str | None) -> sparse.csr_array:
        return self.steps if kind == "structural" else self.functional_steps

    def ways_in(self, centre: int) -> sparse.csr_array:
        """(unit, neighbour): true where the neighbour is nearer the centre, by the distance that contiguity follows."""
        if centre not in self._ways_in:
            unit, neighbour = self.neighbours
            nearer = _is_nearer(self._graph(self.problem.contiguity), centre, neighbour, unit)
            ends = unit[nearer], neighbour[nearer]
            self._ways_in[centre] = sparse.csr_array((np.ones(nearer.sum(), dtype=bool), ends), shape=self.steps.shape)
        return self._ways_in[centre]


def _merged(lengths: np.ndarray) -> np.ndarray:
    """With one value for lengths that only rounding tells apart, which a barrier's cost would magnify."""
    distinct, place = np.unique(lengths, return_inverse=True)
    is_new = np.diff(distinct, prepend=0) > TIE / 10 * distinct
    return distinct[is_new][is_new.cumsum() - 1][place]


def _is_nearer(graph: sparse.csr_array, centre: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For pairs of units that the centre can reach, whether the one is nearer to it than the other."""
    from scipy.sparse.csgraph import dijkstra

    away = dijkstra(graph, indices=centre)
    reached = np.isfinite(away[one]) & np.isfinite(away[other])
    away[np.isinf(away)] = 0
    finest = STEP_TIE * graph.data.min(initial=np.inf)
    if SUMMING_ERROR * away.max() <= finest:
        lead = away[other] - away[one]
    else:  # Floating point would lose whole steps on the far side of a barrier.
        exact, denominator = _exact_distances(graph, centre)
        lead = ((exact[other] - exact[one]) / denominator).astype(float)
    return reached & (lead > np.minimum(TIE * away[other], finest))


def _exact_distances(graph: sparse.csr_array, centre: int) -> tuple[np.ndarray, int]:
    """Dijkstra's method in whole numbers of any size, and what to divide them by. They are 0 where there is no path."""
    fractions = [step.as_integer_ratio() for step in graph.data.tolist()]
    common = max(denominator for _, denominator in fractions)  # All are powers of 2.
    steps = [numerator * (common // denominator) for numerator, denominator in fractions]
    starts, neighbours = graph.indptr.tolist(), graph.indices.tolist()
    settled: dict[int, int] = {}
    waiting = [(0, centre)]
    while waiting:
        away, unit = heapq.heappop(waiting)
        if unit not in settled:
            settled[unit] = away
            for arc in range(starts[unit], starts[unit + 1]):
                if neighbours[arc] not in settled:
                    heapq.heappush(waiting, (away + steps[arc], neighbours[arc]))
    return np.array([settled.get(unit, 0) for unit in range(graph.shape[0])], dtype=object), common
