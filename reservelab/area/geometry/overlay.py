"""How much of each polygon, line or point of a layer lies in each planning unit."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from reservelab.area import earth
from reservelab.area.geometry.point_grids import warn_of_large_cells
from reservelab.area.geometry.units import Units
from reservelab.area.grids.grid import Grid

if TYPE_CHECKING:
    from pyproj import CRS

# Coverage comes in single precision, so a share this close to the whole is the whole.
COVERAGE_ERROR = 1e-6
# Polygons are cut down to this many vertices before they meet the units, which keeps the work linear in their detail.
MOST_VERTICES = 64
PAIRS_PER_BATCH = 100_000


class Overlaps(NamedTuple):
    """Sizes are in km² for polygons, km for lines and a count for points; without a CRS, in map units."""

    #: Over (unit, shape).
    inside: sparse.csr_array
    #: By shape, what lies in no unit.
    outside: np.ndarray

    def shares(self) -> Overlaps:
        """With each shape's whole size as 1."""
        whole = self.inside.sum(axis=0) + self.outside
        scale = np.divide(1, whole, out=np.zeros_like(whole), where=whole > 0)
        return Overlaps(sparse.csr_array(self.inside * scale), np.where(whole > 0, self.outside * scale, 1))


def overlay(units: Units, shapes: np.ndarray, crs: CRS | None) -> Overlaps:
    """For valid, unbroken shapes of one dimension, in any CRS. The units are cells or polygons."""
    import shapely

    dimension = shapely.get_dimensions(shapes).max()
    if dimension == 0:
        return _points(units, shapes, crs)
    moved, cut_away = earth.move_and_measure(shapes, crs, units.crs, units.bounds)
    near = _polygons(units, moved) if dimension == 2 else _lines(units, moved)
    return Overlaps(near.inside, near.outside + cut_away)


def covered_shares(units: Units, polygons: np.ndarray, crs: CRS | None) -> np.ndarray:
    """The share of each unit that some polygons cover, however they overlap. A point is covered or not."""
    import shapely

    moved = earth.move(polygons, crs, units.crs, units.bounds)
    if units.are_points:
        return np.isin(np.arange(len(units)), units.tree.query(moved, predicate="intersects")[1]) * 1.0
    parts = dissolved(moved[~shapely.is_empty(moved)])
    return _shared_areas(units, parts)[0].sum(axis=1) / units.sizes


def dissolved(polygons: np.ndarray) -> np.ndarray:
    """Polygons that cover the same ground, and none of it twice."""
    import shapely

    parts = shapely.get_parts(polygons)
    if len(parts) < 2:
        return parts
    first, second = shapely.STRtree(parts).query(parts, predicate="intersects")
    touching = np.isin(np.arange(len(parts)), first[first != second])
    return np.concatenate([parts[~touching], shapely.get_parts(shapely.disjoint_subset_union_all(parts[touching]))])


def cell_overlaps(grid: Grid, polygons: np.ndarray) -> sparse.coo_array:
    """Over (polygon, cell): the share of the cell that the polygon covers."""
    import geopandas
    import shapely
    from exactextract import exact_extract
    from exactextract.raster import NumPyRasterSource

    shape = len(polygons), grid.size
    present = np.flatnonzero(shapely.area(polygons) > 0)
    if not len(present):
        return sparse.coo_array(shape)
    numbers = np.arange(shape[1], dtype=np.int32).reshape(grid.shape)
    north_up = np.ascontiguousarray(grid.north_up(numbers))
    # exactextract insists on a CRS, but has no use for it when the raster has none.
    layer = geopandas.GeoDataFrame(geometry=polygons[present], crs="EPSG:3857")
    found = exact_extract(NumPyRasterSource(north_up, *grid.bounds), layer, ["values", "coverage"], output="pandas")
    polygon = np.repeat(present, found["values"].map(len))
    cells, covered = (np.concatenate(found[column].tolist()) for column in ("values", "coverage"))
    return sparse.coo_array((covered.astype(float), (polygon, cells.astype(np.int32))), shape)


def _points(units: Units, shapes: np.ndarray, crs: CRS | None) -> Overlaps:
    import shapely

    xy, shape = shapely.get_coordinates(shapes, return_index=True)
    warn_of_large_cells(xy, crs, units)
    unit = units.locate(xy, crs)
    found = unit >= 0
    inside = sparse.csr_array((np.ones(found.sum()), (unit[found], shape[found])), (len(units), len(shapes)))
    return Overlaps(inside, np.bincount(shape[~found], minlength=len(shapes)).astype(float))


def _polygons(units: Units, polygons: np.ndarray) -> Overlaps:
    import shapely

    inside, on_the_map = _shared_areas(units, polygons)
    spills = on_the_map < (1 - COVERAGE_ERROR) * shapely.area(polygons)
    outside = np.zeros(len(polygons))
    outside[spills] = (units.ruler.areas(polygons[spills]) - inside.sum(axis=0)[spills]).clip(0)
    return Overlaps(inside, outside)


def _shared_areas(units: Units, polygons: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
    """The true areas over (unit, polygon); and by polygon, its area in the units as measured on the map."""
    import shapely

    if units.grid is not None:
        shares = cell_overlaps(units.grid, polygons)
        unit = units.unit_of_cell[shares.col]
        share, polygon, unit = (part[unit >= 0] for part in (shares.data, shares.row, unit))
        true, on_the_map = share * units.sizes[unit], share * units.map_sizes[unit]
    else:
        pieces, owner = subdivided(polygons)
        shapely.prepare(pieces)
        piece, unit = units.tree.query(pieces, predicate="intersects")
        polygon = owner[piece]
        true, on_the_map = units.sizes[unit], units.map_sizes[unit]
        crossed = np.flatnonzero(~shapely.contains_properly(pieces[piece], units.shapes[unit]))
        for pairs in np.array_split(crossed, len(crossed) // PAIRS_PER_BATCH + 1):
            common = shapely.intersection(pieces[piece[pairs]], units.shapes[unit[pairs]])
            true[pairs], on_the_map[pairs] = units.ruler.areas(common), shapely.area(common)
    inside = sparse.csr_array((true, (unit, polygon)), (len(units), len(polygons)))
    return inside, np.bincount(polygon, on_the_map, len(polygons))


def subdivided(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pieces with few vertices, and the position of the polygon that each is from."""
    import shapely

    pieces, owner = shapely.get_parts(polygons, return_index=True)
    done = []
    for halvings_left in reversed(range(40)):
        is_polygon = shapely.area(pieces) > 0
        detailed = is_polygon & (shapely.get_num_coordinates(pieces) > MOST_VERTICES) & (halvings_left > 0)
        done.append((pieces[is_polygon & ~detailed], owner[is_polygon & ~detailed]))
        if not detailed.any():
            break
        halves = shapely.intersection(np.tile(pieces[detailed], 2), _halves(shapely.bounds(pieces[detailed])))
        pieces, half = shapely.get_parts(halves, return_index=True)
        owner = np.tile(owner[detailed], 2)[half]
    return np.concatenate([pieces for pieces, _ in done]), np.concatenate([owner for _, owner in done])


def _halves(bounds: np.ndarray) -> np.ndarray:
    """The first half of every box, cut across its longer side, and then every second half."""
    import shapely

    west, south, east, north = bounds.T
    wide = east - west > north - south
    x, y = (west + east) / 2, (south + north) / 2
    first = shapely.box(west, south, np.where(wide, x, east), np.where(wide, north, y))
    second = shapely.box(np.where(wide, x, west), np.where(wide, south, y), east, north)
    return np.concatenate([first, second])


def _lines(units: Units, lines: np.ndarray) -> Overlaps:
    import shapely

    ends, line = earth.segments(earth.dense(lines, 4 * np.sqrt(np.median(units.map_sizes))))
    steps = shapely.linestrings(ends)
    lengths = units.ruler.distance(*ends.reshape(-1, 4).T)
    step, unit = units.tree.query(steps, predicate="intersects")
    shares = np.ones(len(step))
    crossed = ~shapely.covers(units.shapes[unit], steps[step])
    parts = shapely.intersection(steps[step[crossed]], units.shapes[unit[crossed]])
    shares[crossed] = shapely.length(parts) / shapely.length(steps[step[crossed]])
    # A line along an edge lies in the units on both sides, which then share it.
    counted = np.bincount(step, shares, len(steps))
    shares /= np.maximum(counted, 1)[step]
    inside = sparse.csr_array((shares * lengths[step], (unit, line[step])), (len(units), len(lines)))
    left_out = np.where(counted < 1 - COVERAGE_ERROR, 1 - counted, 0)
    return Overlaps(inside, np.bincount(line, left_out * lengths, len(lines)))
