"""Squares or hexagons over a boundary."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from reservelab.area import earth
from reservelab.area.geometry.overlay import COVERAGE_ERROR, covered_shares
from reservelab.area.geometry.units import Units
from reservelab.area.grids.grid import Grid, check_grid_size
from reservelab.errors import InputError, check_number

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from pyproj import CRS

MAX_HEXAGONS, MAX_HEXAGON_PLACES = 2_000_000, 25_000_000
# As a share of a cell's side.
HAIRLINE = 1e-4
# A UTM zone serves a boundary up to this many degrees wide, between these latitudes.
UTM_WIDTH, UTM_SOUTH, UTM_NORTH = 60, -80, 84


def utm_or_own(boundary: GeoSeries) -> CRS:
    """The boundary's own CRS if it is true to scale; else its UTM zone, or where none serves an equal-area one."""
    import geopandas
    import shapely

    centres = boundary.representative_point()
    if earth.Ruler(boundary.crs, centres.x.to_numpy(), centres.y.to_numpy()).scale is not None:
        return boundary.crs
    west, south, east, north = earth.extent(boundary.to_numpy(), boundary.crs, earth.wgs84())
    if east - west > UTM_WIDTH or not UTM_SOUTH <= (south + north) / 2 <= UTM_NORTH:
        return earth.fitting_crs(boundary.to_numpy(), boundary.crs)
    middle = shapely.Point(earth.around((west + east) / 2, 0), (south + north) / 2)
    return geopandas.GeoSeries([middle], crs=earth.LONLAT).estimate_utm_crs()


class Outline:
    """A boundary in the CRS that its units are to have, and their size there."""

    def __init__(self, boundary: GeoSeries, crs: CRS, cell_km: Any) -> None:
        import shapely

        if crs.is_geographic:
            raise InputError(f"Cells of equal size need a projected CRS, and {crs.name} is in degrees. Leave crs out.")
        self.crs = crs
        self.cell_km = check_number("cell_km", cell_km, above=True)
        self.side = self.cell_km * 1000 / crs.axis_info[0].unit_conversion_factor
        shapes = boundary.to_numpy()
        if not earth.same_crs(boundary.crs, crs):
            extent = earth.extent(shapes, boundary.crs, crs)
            if not np.isfinite(extent).all():
                raise InputError(f"The boundary has no place in {earth.crs_name(crs)}. Leave crs out.")
            shapes = earth.move(shapes, boundary.crs, crs, extent)
        self.shape = shapely.union_all(shapes)
        shapely.prepare(self.shape)

    def grid(self) -> Grid:
        """Cell edges fall on whole multiples of the cell size."""
        west, south = (math.floor(edge / self.side) for edge in self.shape.bounds[:2])
        east, north = (math.ceil(edge / self.side) for edge in self.shape.bounds[2:])
        check_grid_size(north - south, east - west)
        x = (np.arange(west, east) + 0.5) * self.side
        y = (np.arange(north, south, -1) - 0.5) * self.side
        return Grid(x, y, self.side, -self.side, self.crs)

    def holds(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        import shapely

        return shapely.contains_xy(self.shape, x, y)

    def squares(self) -> tuple[Units, np.ndarray]:
        """Those that overlap the boundary, and whether each has its centre inside it."""
        grid = self.grid()
        centred = self.holds(grid.x[np.newaxis], grid.y[:, np.newaxis]).ravel()
        return self._overlapping(Units.of_grid(grid, np.arange(len(centred))), centred)

    def hexagons(self) -> tuple[Units, np.ndarray]:
        """As `squares`, with the same area each. They point north, and run row by row from the north-west."""
        import shapely

        radius = self.side * math.sqrt(2 / (3 * math.sqrt(3)))
        # Every centre and corner is a whole number of these steps, so that neighbours share their corners exactly.
        steps = np.array([radius * math.sqrt(3) / 2, radius / 2])
        west, south, east, north = np.divide(self.shape.bounds, np.tile(steps * (2, 3), 2))
        n_places = (east - west + 3) * (north - south + 3)
        if self.shape.area / self.side**2 > MAX_HEXAGONS or n_places > MAX_HEXAGON_PLACES:
            raise InputError(f"Hexagons of {self.cell_km:g} km are over the limit of {MAX_HEXAGONS:,}. Raise cell_km.")
        rows = np.arange(math.ceil(north) + 1, math.floor(south) - 2, -1)[:, np.newaxis]
        columns = np.arange(math.floor(west) - 1, math.ceil(east) + 2)
        centres = np.stack(np.broadcast_arrays(2 * columns + rows % 2, 3 * rows), axis=-1).reshape(-1, 2)
        centred = self.holds(*(centres * steps).T)
        near = centred | self._near_the_rim(centres * steps, radius)
        corners = np.array([(0, 2), (-1, 1), (-1, -1), (0, -2), (1, -1), (1, 1)])
        shapes = shapely.polygons((centres[near, np.newaxis] + corners) * steps)
        return self._overlapping(Units(self.crs, None, shapes), centred[near])

    def _near_the_rim(self, points: np.ndarray, radius: float) -> np.ndarray:
        import shapely
        from scipy.spatial import KDTree

        rim = KDTree(shapely.get_coordinates(shapely.segmentize(self.shape, radius / 2)))
        return np.isfinite(rim.query(points, distance_upper_bound=1.3 * radius)[0])

    def _overlapping(self, units: Units, centred: np.ndarray) -> tuple[Units, np.ndarray]:
        shares = np.ones(len(units))
        if not centred.all():
            shares[~centred] = covered_shares(units.only(~centred), np.array([self.shape]), self.crs)
        kept = shares > COVERAGE_ERROR
        units, centred = units.only(kept), centred[kept]
        centred[~centred] = self._are_on_a_hairline(units.only(~centred))
        return units, centred

    def _are_on_a_hairline(self, units: Units) -> np.ndarray:
        """A boundary that was cut at the seam keeps a crack there. A centre in it has the inside on either hand."""
        import shapely

        x, y = shapely.get_coordinates(shapely.centroid(units.shapes)).T
        step = HAIRLINE * self.side
        across = self.holds(x - step, y) & self.holds(x + step, y)
        along = self.holds(x, y - step) & self.holds(x, y + step)
        return across | along
