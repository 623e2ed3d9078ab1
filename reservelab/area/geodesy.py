"""True lengths (km) and areas (km²) in any coordinate system."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from reservelab.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

# A projection that distorts less than this is taken at its word, so that a 1 km UTM cell measures exactly 1 km².
MAX_DISTORTION = 0.005


def as_crs(crs: Any) -> CRS | None:
    if crs is None:
        return None
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise InputError(f"{crs!r} is not a coordinate system. Give a code such as 'EPSG:4326'.") from error


def transform(x: Any, y: Any, source: Any, target: Any = "EPSG:4326") -> tuple[np.ndarray, np.ndarray]:
    """Coordinates in another system, by default as longitude and latitude."""
    import pyproj

    new_x, new_y = pyproj.Transformer.from_crs(source, target, always_xy=True).transform(np.array(x), np.array(y))
    return np.asarray(new_x), np.asarray(new_y)


class Ruler:
    """Measures in one coordinate system, around the given points. Without a CRS it measures in map units."""

    def __init__(self, crs: CRS | None, x: np.ndarray, y: np.ndarray) -> None:
        self.crs = crs
        #: Kilometres per coordinate unit, or None where lengths must be taken on the ellipsoid.
        self.scale = 1.0 if crs is None else self._uniform_scale(crs, np.ravel(x), np.ravel(y))

    def _uniform_scale(self, crs: CRS, x: np.ndarray, y: np.ndarray) -> float | None:
        if crs.is_geographic:
            if np.abs(y).max() > 90 + 1e-6 or np.abs(x).max() > 361:
                raise InputError(
                    f"The coordinates reach ({np.abs(x).max():g}, {np.abs(y).max():g}), which cannot be longitude and "
                    f"latitude in {crs.name}. Check the CRS, and that x is longitude."
                )
            return None
        scale = crs.axis_info[0].unit_conversion_factor / 1000
        if crs.geodetic_crs is None:
            return scale
        probes = [x.argmin(), x.argmax(), y.argmin(), y.argmax(), *np.linspace(0, len(x) - 1, 20, dtype=int)]
        x, y, step = x[probes], y[probes], 0.1 / scale
        for dx, dy in ((1, 0), (0, 1), (0.6, 0.8)):
            true = self._geodesic(x, y, x + dx * step, y + dy * step)
            if not np.all(np.abs(true / 0.1 - 1) <= MAX_DISTORTION):
                return None
        return scale

    def _geodesic(self, x0: np.ndarray, y0: np.ndarray, x1: np.ndarray, y1: np.ndarray) -> np.ndarray:
        import pyproj

        start, end = transform(x0, y0, self.crs), transform(x1, y1, self.crs)
        return np.asarray(pyproj.Geod(ellps="WGS84").inv(*start, *end)[2]) / 1000

    def distance(self, x0: np.ndarray, y0: np.ndarray, x1: np.ndarray, y1: np.ndarray) -> np.ndarray:
        """The distance between each pair of points."""
        if self.scale is not None:
            return np.hypot(x1 - x0, y1 - y0) * self.scale
        return self._geodesic(*np.broadcast_arrays(x0, y0, x1, y1))

    def in_space(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The points as rows, in a space where short straight lines have their true length."""
        if self.scale is not None:
            return np.column_stack([x, y]) * self.scale
        import pyproj

        to_geocentric = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
        return np.column_stack(to_geocentric.transform(*transform(x, y, self.crs), np.zeros(len(x)))) / 1000

    def equal_area(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points on a plane where areas are true."""
        if self.scale is not None:
            return x * self.scale, y * self.scale
        lon, lat = transform(x, y, self.crs)
        # Centring on the data keeps an area that crosses the antimeridian in one piece.
        turns = np.exp(1j * np.radians(lon[np.isfinite(lon)]))
        centre = np.degrees(np.angle(turns.sum())) if np.ptp(lon[np.isfinite(lon)]) < 360 else lon.mean()
        return transform(lon, lat, "EPSG:4326", f"+proj=cea +lon_0={centre} +datum=WGS84 +units=km")

    def areas(self, polygons: np.ndarray) -> np.ndarray:
        import shapely

        return shapely.area(shapely.transform(polygons, lambda xy: np.column_stack(self.equal_area(*xy.T))))

    def lengths(self, lines: np.ndarray) -> np.ndarray:
        import shapely

        if self.scale is not None:
            return shapely.length(lines) * self.scale
        parts, owner = shapely.get_parts(lines, return_index=True)
        xy, part = shapely.get_coordinates(parts, return_index=True)
        start = np.flatnonzero(part[:-1] == part[1:])
        steps = self.distance(xy[start, 0], xy[start, 1], xy[start + 1, 0], xy[start + 1, 1])
        return np.bincount(owner[part[start]], steps, minlength=len(lines))
