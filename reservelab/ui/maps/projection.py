"""The projection that an area is drawn in, and the way between it and the coordinates that Leaflet is given."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from reservelab.area import earth

# Web Mercator ends here.
MAX_LATITUDE = 85
# An area that goes over half way round the Earth is drawn in Web Mercator only up to this latitude.
MAX_WIDE_LATITUDE = 72
# An area that lies wholly beyond this latitude can be seen from above its pole.
MIN_POLAR_LATITUDE = 30
STEPS_ALONG_A_SIDE = 200


@dataclass(frozen=True)
class Projection:
    """Web Mercator where it serves, so that a street map fits.

    Any other projection, and an area with no CRS, is `flat`. It is handed to Leaflet as if it were one degree wide on
    the equator, where Web Mercator does not distort.
    """

    #: The area's system, and the one to draw in. Both are None for an area that has no place on the Earth.
    source: CRS | None
    crs: CRS | None
    #: Of the area, in `crs`.
    bounds: earth.Bounds
    flat: bool = True

    @property
    def middle(self) -> np.ndarray:
        return np.reshape(self.bounds, (2, 2)).mean(axis=0)

    @property
    def span(self) -> float:
        return float(np.ptp(np.reshape(self.bounds, (2, 2)), axis=0).max()) or 1.0

    def scaled(self, xy: np.ndarray) -> np.ndarray:
        """From `crs` to Leaflet."""
        return (xy - self.middle) / self.span if self.flat else xy

    def unscaled(self, lon: Any, lat: Any) -> tuple[np.ndarray, np.ndarray]:
        """From Leaflet to `crs`."""
        if not self.flat:
            return np.asarray(lon), np.asarray(lat)
        return np.asarray(lon) * self.span + self.middle[0], np.asarray(lat) * self.span + self.middle[1]

    def points(self, xy: np.ndarray) -> np.ndarray:
        """From the area's coordinates to Leaflet."""
        x, y = xy.T
        if not earth.same_crs(self.source, self.crs):
            x, y = earth.transform(x, y, self.source, self.crs)
        if (turn := earth.period(self.crs)) is not None:
            x = earth.around(x, self.middle[0], turn)
        return self.scaled(np.column_stack([x, y]))

    def places(self, lon: Any, lat: Any) -> tuple[np.ndarray, np.ndarray]:
        """From Leaflet to the area's coordinates."""
        x, y = self.unscaled(lon, lat)
        return (x, y) if earth.same_crs(self.source, self.crs) else earth.transform(x, y, self.crs, self.source)

    def shapes(self, shapes: np.ndarray) -> np.ndarray:
        """From the area's coordinates to Leaflet."""
        if self.source is not None and not self.flat:
            return earth.wrapped(earth.to_lonlat(shapes, self.source), self.middle[0] - 180)
        corners = np.concatenate([self.middle - self.span, self.middle + self.span])
        return shapely.transform(earth.move(shapes, self.source, self.crs, tuple(corners)), self.scaled)


def _parts_of(ground: Any, crs: CRS | None) -> np.ndarray:
    parts = shapely.get_parts(ground)
    return parts if (turn := earth.period(crs)) is None else earth.together(parts, turn)


def own_projection(ground: Any, crs: CRS | None) -> Projection:
    """In the area's own coordinates."""
    return Projection(crs, crs, tuple(shapely.total_bounds(_parts_of(ground, crs))))


def projection_for(ground: Any, crs: CRS | None) -> Projection:
    """The projection that suits the ground that an area covers, given as one shape."""
    own = own_projection(ground, crs)
    if crs is None:
        return own
    parts, turn = _parts_of(ground, crs), earth.period(crs)
    left, bottom, right, top = own.bounds
    step = max(right - left, top - bottom) / STEPS_ALONG_A_SIDE or 1
    x, y = shapely.get_coordinates(shapely.segmentize(parts, step)).T
    lon, lat = earth.transform(x, y, crs)
    if not np.isfinite(lon + lat).all():  # It reaches the rim of a world map.
        return own

    if turn is None:
        meridian = earth.central_meridian(lon)
        width = np.ptp(earth.around(lon, meridian))
    else:
        meridian = float(earth.around(earth.transform((left + right) / 2, y[0], crs)[0], 0))
        width = (right - left) / turn * 360
    highest = np.abs(lat).max()
    mercator = Projection(
        crs, CRS(earth.LONLAT), (meridian - width / 2, lat.min(), meridian + width / 2, lat.max()), False
    )
    if width <= 180 and highest <= MAX_LATITUDE:
        return mercator
    if turn is None:
        return own
    if lat.min() >= MIN_POLAR_LATITUDE or lat.max() <= -MIN_POLAR_LATITUDE:
        upright = meridian if width < 300 else 0
        polar = CRS(f"+proj=laea +lat_0={np.copysign(90, lat[0])} +lon_0={upright} +datum=WGS84")
        return Projection(crs, polar, earth.extent(parts, crs, polar))
    return mercator if highest <= MAX_WIDE_LATITUDE else own
