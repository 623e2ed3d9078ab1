"""Neighbours among polygons, and the faults of a layer that would make them wrong."""

from __future__ import annotations

import numpy as np
import pandas as pd

from reservelab.area import earth
from reservelab.area.measures.adjacency import Adjacency
from reservelab.errors import first_few, warn
from reservelab.text import counted, number

# In tolerances. The rim runs one tolerance away from the units, so it rounds a mere corner in less than π of them.
CORNER_FRONTAGE = 4
# Units that share more than this part of the smaller one overlap.
OVERLAP = 0.01
# Two units are taken to be meant as neighbours if the gap between them is under this share of their width.
NEAR_MISS = 0.1


def polygon_adjacency(polygons: np.ndarray, ruler: earth.Ruler, tolerance: float) -> Adjacency:
    """Neighbours among polygons whose edges agree to within `tolerance`, in coordinate units."""
    import shapely

    outlines = shapely.boundary(polygons)
    tree = shapely.STRtree(polygons)
    first, second = tree.query(polygons, predicate="dwithin", distance=tolerance)
    first, second = first[first < second], second[first < second]
    facing = outlines[second]
    at_seam = np.zeros(len(polygons), dtype=bool)
    if (turn := earth.period(ruler.crs)) is not None:  # Units that circle the Earth also meet a turn further on.
        west, _, east, _ = shapely.bounds(polygons).T
        westmost = np.flatnonzero(west + turn <= east.max() + tolerance)
        turned = earth.shifted(outlines[westmost], turn)
        place, eastmost = tree.query(turned, predicate="dwithin", distance=tolerance)
        first, second = np.append(first, eastmost), np.append(second, westmost[place])
        facing = np.append(facing, turned[place])
        at_seam[eastmost] = at_seam[westmost] = True
    shared = _shared_edges(outlines[first], facing, tolerance)
    is_edge = shapely.length(shared) > 2 * tolerance
    first, second, shared = first[is_edge], second[is_edge], shared[is_edge]

    def unshared(whole: np.ndarray, parts: np.ndarray) -> np.ndarray:
        return whole - np.bincount(first, parts, len(whole)) - np.bincount(second, parts, len(whole))

    length = ruler.lengths(shared)
    open_length = unshared(shapely.length(outlines), shapely.length(shared))
    perimeters = ruler.lengths(outlines)
    outer = np.where(open_length > 10 * tolerance, unshared(perimeters, length), 0)
    outer[outer < 1e-9 * perimeters] = 0  # An edge along a pole is long only on the map.

    # An open edge too short to count as a border still has to keep the outside from leaking in.
    walls = (open_length > tolerance) | at_seam
    frontage = np.zeros(len(polygons))
    if walls.any():
        frontage[walls] = _frontage(polygons[walls], tolerance)
    exterior = (outer > 0) & (frontage > CORNER_FRONTAGE * tolerance)
    return Adjacency(*_each_pair_once(first, second, length), outer, exterior)


def _shared_edges(outlines: np.ndarray, facing: np.ndarray, tolerance: float | np.ndarray) -> np.ndarray:
    import shapely

    # Snapping each outline to the other gives both the same vertices, so that they overlap exactly.
    snapped = shapely.snap(outlines, facing, tolerance)
    return shapely.intersection(snapped, shapely.snap(facing, snapped, tolerance))


def _each_pair_once(
    first: np.ndarray, second: np.ndarray, length: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A unit that is cut at the seam meets itself there, and may meet a neighbour on both sides."""
    apart = first != second
    low, high = np.minimum(first, second)[apart], np.maximum(first, second)[apart]
    pair, _ = pd.factorize(low * (high.max(initial=0) + 1) + high)
    once = np.unique(pair, return_index=True)[1]
    return low[once].astype(np.int32), high[once].astype(np.int32), np.bincount(pair, length[apart]).astype(float)


def _frontage(polygons: np.ndarray, tolerance: float) -> np.ndarray:
    """How much of the rim around all the polygons runs along each. The shores of enclosed land are no part of it."""
    import shapely

    # Swelling closes slivers, and the corners at which enclosed land meets the outside.
    swollen = shapely.union_all(shapely.buffer(polygons, tolerance, quad_segs=1))
    filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(swollen))))
    stretches, _ = earth.segments(shapely.get_exterior_ring(shapely.get_parts(filled)))
    middles = shapely.points(stretches.mean(axis=1))
    lengths = np.linalg.norm(stretches[:, 1] - stretches[:, 0], axis=1)

    # By segment, since the distance to a whole polygon takes as long as its coast is detailed.
    parts, unit_of_part = shapely.get_parts(polygons, return_index=True)
    sides, part_of_side = earth.segments(shapely.get_exterior_ring(parts))
    stretch, side = shapely.STRtree(shapely.linestrings(sides)).query_nearest(middles, all_matches=False)
    return np.bincount(unit_of_part[part_of_side[side]], lengths[stretch], len(polygons))


def warn_of_overlaps(polygons: np.ndarray, adjacency: Adjacency, ruler: earth.Ruler, ids: pd.Index) -> None:
    import shapely

    # A unit whose outline its neighbours account for exactly is part of a tiling.
    perimeters = ruler.lengths(shapely.boundary(polygons))
    suspects = np.flatnonzero(np.abs(adjacency.matrix.sum(axis=1) - perimeters) > OVERLAP * perimeters)
    place, other = shapely.STRtree(polygons).query(polygons[suspects], predicate="intersects")
    pairs = np.unique(np.sort([suspects[place], other], axis=0), axis=1)
    pairs = pairs[:, pairs[0] != pairs[1]]
    common = shapely.area(shapely.intersection(*polygons[pairs]))
    pairs = pairs[:, common > OVERLAP * shapely.area(polygons)[pairs].min(axis=0)]
    if pairs.size:
        one, other = ids[pairs[:, 0]].tolist()
        warn(
            f"{counted(pairs.shape[1], 'pair')} of units overlap, such as {one!r} and {other!r}. The ground that they "
            "share counts twice, and perimeters are wrong. Remove the overlaps, or make new units with rl.read_layers."
        )


def warn_of_near_misses(polygons: np.ndarray, adjacency: Adjacency, ids: pd.Index) -> None:
    """Of units with no neighbour that all but touch another."""
    lone, gaps = _lone_units(polygons, adjacency)
    if (near := gaps > 0).any():
        widest = gaps.max()
        warn(
            f"{_have_no_neighbour(ids, lone[near])} They miss others by up to {number(widest)} in the layer's units: "
            f"give tolerance={1.5 * widest:.2g}."
        )


def warn_of_islands(polygons: np.ndarray, adjacency: Adjacency, ids: pd.Index) -> None:
    """Of the other units with no neighbour."""
    lone, gaps = _lone_units(polygons, adjacency)
    if (apart := gaps == 0).any() and len(polygons) > 2:
        advice = "If they are islands, that is as it should be; if not, raise tolerance= or mend the layer."
        besides = "" if apart.all() else "Besides those that just miss one, "
        warn(f"{besides}{_have_no_neighbour(ids, lone[apart])} {advice}")


def _lone_units(polygons: np.ndarray, adjacency: Adjacency) -> tuple[np.ndarray, np.ndarray]:
    """Their positions, and for each the gap to the nearest unit if that is a near miss; otherwise 0."""
    import shapely

    lone = np.flatnonzero(np.diff(adjacency.matrix.indptr) == 0)
    gaps = np.zeros(len(lone))
    if len(lone):
        width = np.sqrt(np.median(shapely.area(polygons)))
        options = {"return_distance": True, "exclusive": True, "all_matches": False}
        (place, other), gap = shapely.STRtree(polygons).query_nearest(polygons[lone], NEAR_MISS * width, **options)
        is_gap = gap > width / 1000  # Any less is a corner that touches.
        place, other, gap = place[is_gap], other[is_gap], gap[is_gap]
        # Units that miss only at a corner would be no neighbours with the tolerance that we advise either.
        shared = _shared_edges(shapely.boundary(polygons[lone[place]]), shapely.boundary(polygons[other]), 1.5 * gap)
        gaps[place] = np.where(shapely.length(shared) > 2 * 1.5 * gap, gap, 0)
    return lone, gaps


def _have_no_neighbour(ids: pd.Index, lone: np.ndarray) -> str:
    return (
        f"{len(lone):,} of the {len(ids):,} units have no neighbour ({first_few(ids[lone])}), so a boundary penalty "
        "or a rule of shape cannot join them to others."
    )
