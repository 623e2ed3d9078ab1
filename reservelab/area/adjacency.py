"""Which planning units share an edge, and how long it is."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from reservelab.area.earth import Ruler
from reservelab.area.grid import Grid

# In tolerances. The rim runs one tolerance away from the units, so it rounds a mere corner in less than π of them.
CORNER_FRONTAGE = 4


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
    regions, _ = ndimage.label(unit < 0)
    beyond = regions == regions[0, 0]
    between_rows, between_columns = grid.edge_lengths()

    outer, exterior, pairs = np.zeros(n_units), np.zeros(n_units, dtype=bool), []
    for before, after, length in (
        (np.s_[1:-1, :-1], np.s_[1:-1, 1:], between_columns),
        (np.s_[:-1, 1:-1], np.s_[1:, 1:-1], between_rows),
    ):
        shared = (unit[before] >= 0) & (unit[after] >= 0)
        pairs.append((unit[before][shared], unit[after][shared], length[shared]))
        for here, there in ((before, after), (after, before)):
            border = (unit[here] >= 0) & ~shared
            outer[unit[here][border]] += length[border]
            exterior[unit[here][border & beyond[there]]] = True
    first, second, lengths = map(np.concatenate, zip(*pairs, strict=True))
    return Adjacency(first, second, lengths, outer, exterior)


def polygon_adjacency(polygons: np.ndarray, ruler: Ruler, tolerance: float) -> Adjacency:
    """Neighbours among polygons whose edges agree to within `tolerance`, in coordinate units."""
    import shapely

    first, second = shapely.STRtree(polygons).query(polygons, predicate="dwithin", distance=tolerance)
    first, second = first[first < second], second[first < second]
    outlines = shapely.boundary(polygons)
    # Snapping each outline to the other gives both the same vertices, so that they overlap exactly.
    snapped = shapely.snap(outlines[first], outlines[second], tolerance)
    shared = shapely.intersection(snapped, shapely.snap(outlines[second], snapped, tolerance))
    is_edge = shapely.length(shared) > 2 * tolerance
    first, second, shared = first[is_edge].astype(np.int32), second[is_edge].astype(np.int32), shared[is_edge]

    def unshared(whole: np.ndarray, parts: np.ndarray) -> np.ndarray:
        return whole - np.bincount(first, parts, len(whole)) - np.bincount(second, parts, len(whole))

    length = ruler.lengths(shared)
    open_length = unshared(shapely.length(outlines), shapely.length(shared))
    on_border = open_length > 10 * tolerance
    outer = np.where(on_border, np.maximum(unshared(ruler.lengths(outlines), length), 0), 0)

    # An open edge too short to count as a border still has to keep the outside from leaking in.
    walls = open_length > tolerance
    frontage = np.zeros(len(polygons))
    frontage[walls] = _frontage(polygons[walls], tolerance)
    exterior = on_border & (frontage > CORNER_FRONTAGE * tolerance)
    return Adjacency(first, second, length, outer, exterior)


def _frontage(polygons: np.ndarray, tolerance: float) -> np.ndarray:
    """How much of the rim around all the polygons runs along each. The shores of enclosed land are no part of it."""
    import shapely

    # Swelling closes slivers, and the corners at which enclosed land meets the outside.
    swollen = shapely.union_all(shapely.buffer(polygons, tolerance, quad_segs=1))
    filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(swollen))))
    stretches, _ = _segments(shapely.get_parts(filled))
    middles = shapely.points(stretches.mean(axis=1))
    lengths = np.linalg.norm(stretches[:, 1] - stretches[:, 0], axis=1)

    # By segment, since the distance to a whole polygon takes as long as its coast is detailed.
    parts, unit_of_part = shapely.get_parts(polygons, return_index=True)
    sides, part_of_side = _segments(parts)
    stretch, side = shapely.STRtree(shapely.linestrings(sides)).query_nearest(middles, all_matches=False)
    return np.bincount(unit_of_part[part_of_side[side]], lengths[stretch], len(polygons))


def _segments(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two ends of each straight piece of the outer rings, and the position of its polygon."""
    import shapely

    points, polygon = shapely.get_coordinates(shapely.get_exterior_ring(polygons), return_index=True)
    starts = np.flatnonzero(polygon[:-1] == polygon[1:])
    return np.stack([points[starts], points[starts + 1]], axis=1), polygon[starts]
