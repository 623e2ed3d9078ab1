"""True lengths (km) and areas (km²) in any coordinate system."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from reservelab.area.earth import sphere
from reservelab.area.earth.moving import to_lonlat
from reservelab.area.earth.systems import check_degrees, km_per_unit, transform

if TYPE_CHECKING:
    from pyproj import CRS

# A projection that distorts less than this is taken at its word, so that a 1 km UTM cell measures exactly 1 km².
MAX_DISTORTION = 0.005
# The same for areas alone, which only an equal-area projection on the ellipsoid passes.
MAX_AREA_DISTORTION = 1e-5
# A larger cell is measured in parts of about this side, and a grid in batches of about so many parts.
PART_KM, BATCH = 50, 1_000_000


class Ruler:
    """Measures in one coordinate system, around the given points. Without a CRS it measures in map units."""

    def __init__(self, crs: CRS | None, x: np.ndarray, y: np.ndarray) -> None:
        self.crs = crs
        x, y = np.ravel(x), np.ravel(y)
        if crs is not None:
            check_degrees(crs, x, y)
        probes = [x.argmin(), x.argmax(), y.argmin(), y.argmax(), *np.linspace(0, len(x) - 1, 20, dtype=int)]
        self._probes = x[probes], y[probes]
        self._nominal = 1.0 if crs is None else km_per_unit(crs)
        self._is_flat = crs is None or crs.geodetic_crs is None
        #: Kilometres per coordinate unit, or None where lengths must be taken on the ellipsoid.
        self.scale = self._nominal if self._is_flat or self._keeps_lengths() else None

    def _keeps_lengths(self) -> bool:
        x, y = self._probes
        step = 0.1 / self._nominal
        if self.crs is None or self.crs.is_geographic:
            return False
        for dx, dy in ((1, 0), (0, 1), (0.6, 0.8)):
            true = self._geodesic(x, y, x + dx * step, y + dy * step)
            if not np.all(np.abs(true / 0.1 - 1) <= MAX_DISTORTION):
                return False
        return True

    @cached_property
    def area_scale(self) -> float | None:
        """Square kilometres per square unit, or None where areas must be taken on the ellipsoid."""
        if self.scale is not None:
            return self.scale**2
        if self.crs is None or self.crs.is_geographic:
            return None
        x, y = self._probes
        step = 1 / self._nominal
        with np.errstate(invalid="ignore"):
            corners = [(x, y), (x + step, y), (x + step, y + step), (x, y + step)]
            true = sphere.quadrilaterals(*(sphere.unit_vectors(*transform(*corner, self.crs)) for corner in corners))
        true = true[np.isfinite(true)]
        return self._nominal**2 if len(true) and np.abs(true - 1).max() <= MAX_AREA_DISTORTION else None

    def _geodesic(self, x0: np.ndarray, y0: np.ndarray, x1: np.ndarray, y1: np.ndarray) -> np.ndarray:
        return sphere.geodesics(*transform(x0, y0, self.crs), *transform(x1, y1, self.crs))

    def distance(self, x0: np.ndarray, y0: np.ndarray, x1: np.ndarray, y1: np.ndarray) -> np.ndarray:
        """The distance between each pair of points. Beyond the rim of a world map, that on the map."""
        on_the_map = np.hypot(x1 - x0, y1 - y0) * self._nominal
        if self.scale is not None:
            return on_the_map
        true = self._geodesic(*np.broadcast_arrays(x0, y0, x1, y1))
        return np.where(np.isfinite(true), true, on_the_map)

    def gaps(self, polygons: np.ndarray) -> np.ndarray:
        """(polygon, polygon): the distance between their nearest points."""
        import shapely

        gaps = np.zeros((len(polygons), len(polygons)))
        for place in range(len(polygons) - 1):
            shapes = polygons[place:] if self.scale is not None else self._around_the_first(polygons[place:])
            edge = shapely.boundary(shapes[0])
            shapely.prepare(edge)  # Otherwise every pair of vertices is tried.
            lengths = shapely.length(shapely.shortest_line(edge, shapes[1:]))
            gaps[place, place + 1 :] = np.where(shapely.intersects(shapes[0], shapes[1:]), 0, lengths)
        return (gaps + gaps.T) * (self.scale or 1)

    def _around_the_first(self, polygons: np.ndarray) -> np.ndarray:
        """In km, on a map of true distances from the first polygon, so that no place on Earth is special."""
        import shapely

        centre = polygons[0].centroid
        lon, lat = map(float, transform(centre.x, centre.y, self.crs))
        return shapely.transform(
            polygons, lambda xy: sphere.equidistant(*transform(xy[:, 0], xy[:, 1], self.crs), lon, lat)
        )

    def in_space(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The points as rows, in a space where short straight lines have their true length."""
        if self.scale is not None:
            return np.column_stack([x, y]) * self.scale
        import pyproj

        to_geocentric = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
        return np.column_stack(to_geocentric.transform(*transform(x, y, self.crs), np.zeros(len(x)))) / 1000

    def areas(self, polygons: np.ndarray) -> np.ndarray:
        """Of unbroken polygons."""
        import shapely

        if self.area_scale is not None or self.crs is None:
            return shapely.area(polygons) * (self.area_scale or 1)
        return sphere.areas(to_lonlat(polygons, self.crs))

    def cell_areas(self, x_edges: np.ndarray, y_edges: np.ndarray) -> np.ndarray:
        """Over (row, column), for the cells between evenly spaced edges. Beyond a world map's rim, those on the map."""
        shape = len(y_edges) - 1, len(x_edges) - 1
        width, height = abs(x_edges[1] - x_edges[0]), abs(y_edges[1] - y_edges[0])
        if self.area_scale is not None or self.crs is None:
            return np.broadcast_to(width * height * (self.area_scale or 1), shape)
        if self.crs.is_geographic:
            radians = self.crs.axis_info[0].unit_conversion_factor
            zones = np.abs(np.diff(sphere.authalic_sine(np.degrees(y_edges * radians).clip(-90, 90))))
            return np.broadcast_to((zones * width * radians * sphere.AUTHALIC_KM**2)[:, np.newaxis], shape)
        parts = math.ceil(max(width, height) * self._nominal / PART_KM)
        rows = max(BATCH // (shape[1] * parts**2), 1)
        batches = [self._by_parts(x_edges, y_edges[row : row + rows + 1], parts) for row in range(0, shape[0], rows)]
        true = np.vstack(batches)
        return np.where(np.isfinite(true), true, width * height * self._nominal**2)

    def _by_parts(self, x_edges: np.ndarray, y_edges: np.ndarray, parts: int) -> np.ndarray:
        x, y = (np.linspace(edges[0], edges[-1], parts * (len(edges) - 1) + 1) for edges in (x_edges, y_edges))
        with np.errstate(invalid="ignore"):
            points = sphere.unit_vectors(*transform(x, y[:, np.newaxis], self.crs))
            areas = sphere.quadrilaterals(points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1])
        return areas.reshape(len(y_edges) - 1, parts, len(x_edges) - 1, parts).sum(axis=(1, 3))

    def lengths(self, lines: np.ndarray) -> np.ndarray:
        import shapely

        if self.scale is not None:
            return shapely.length(lines) * self.scale
        ends, line = sphere.segments(sphere.dense(lines, 2 * PART_KM / self._nominal))
        return np.bincount(line, self.distance(*ends.reshape(-1, 4).T), len(lines))
