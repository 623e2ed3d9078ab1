"""A study area laid out for Leaflet: which unit each pixel shows, and outlines in Leaflet's longitude and latitude."""

from __future__ import annotations

import json
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from affine import Affine
from rasterio import features

from reservelab.area import earth
from reservelab.area.study_area import StudyArea
from reservelab.ui.maps.graticule import Graticule, graticule
from reservelab.ui.maps.projection import MAX_LATITUDE, own_projection, projection_for
from reservelab.ui.maps.towns import TOWNS

MAX_PIXELS = 2000
PIXELS_PER_CELL = 6
POINT_CANVAS, POINT_RADIUS, RIM = 1100, 3.5, 2.3
LONGEST_EDGE_KM = 100
# As a share of a map's width: far under a pixel.
HAIRLINE = 1e-6
# Towns this share of the map's width beyond the area are shown too. A map wider than so many km shows none.
TOWN_MARGIN, WIDEST_WITH_TOWNS_KM = 0.1, 2500


def mercator(latitude: Any) -> Any:
    """Web Mercator's y, in degrees like its x."""
    return np.degrees(np.arcsinh(np.tan(np.radians(np.clip(latitude, -MAX_LATITUDE, MAX_LATITUDE)))))


def latitude_of(y: Any) -> Any:
    return np.degrees(np.arctan(np.sinh(np.radians(y))))


class Canvas:
    """Longitudes and latitudes here are Leaflet's, which on a flat `projection` are not the Earth's."""

    def __init__(self, area: StudyArea, in_own_crs: bool = False) -> None:
        self.area = area
        sites = np.column_stack(area.internal.positions("A map"))
        self.has_extent = area.internal.grid is not None or area.internal.polygons is not None
        ground = self._merged(np.ones(area.n_units, dtype=bool)) if self.has_extent else shapely.multipoints(sites)
        self.projection = (own_projection if in_own_crs else projection_for)(
            ground, area.crs if area.internal.is_on_earth else None
        )
        self.limit = self._drawn(ground) if self.has_extent else shapely.multipoints(self._sites)
        west, south, east, north = self.limit.bounds
        bottom, top = mercator(south), mercator(north)
        longest = max(east - west, top - bottom) or 0.01
        pixels = MAX_PIXELS if self.has_extent else POINT_CANVAS
        if area.internal.grid is not None:
            pixels = int(np.clip(PIXELS_PER_CELL * max(area.internal.grid.shape), 600, MAX_PIXELS))
        self.pixel = longest / pixels
        margin = 0 if self.has_extent else 10 * self.pixel
        self.west, self.top = west - margin, top + margin
        self.shape = tuple(max(round((side + 2 * margin) / self.pixel), 1) for side in (top - bottom, east - west))
        self.east, self.bottom = self.west + self.shape[1] * self.pixel, self.top - self.shape[0] * self.pixel

    @cached_property
    def in_own_crs(self) -> Canvas:
        is_so = self.projection.flat and earth.same_crs(self.projection.source, self.projection.crs)
        return self if is_so else Canvas(self.area, in_own_crs=True)

    @property
    def bounds(self) -> list[list[float]]:
        """South-west and north-east corners, as Leaflet takes them."""
        return [[float(latitude_of(self.bottom)), float(self.west)], [float(latitude_of(self.top)), float(self.east)]]

    @cached_property
    def graticule(self) -> Graticule:
        return graticule(self.projection, self.plain_unit)

    def from_lonlat(self, lon: float, lat: float) -> tuple[float, float]:
        """Leaflet's longitude and latitude for the Earth's."""
        own = earth.transform(np.array([lon]), np.array([lat]), earth.LONLAT, self.area.crs)
        across, up = self.projection.points(np.column_stack(own))[0]
        return float(across), float(up)

    @cached_property
    def towns(self) -> dict[str, tuple[float, float]]:
        """The well-known towns on the map, with their longitude and latitude on the Earth."""
        crs = self.projection.crs
        if crs is None or self.projection.span * earth.km_per_unit(crs) > WIDEST_WITH_TOWNS_KM:
            return {}
        lon, lat = np.transpose(list(TOWNS.values()))
        own = earth.transform(lon, lat, earth.LONLAT, self.area.crs)
        (south, west), (north, east) = self.bounds
        margin = TOWN_MARGIN * self.pixel * max(self.shape)
        with np.errstate(invalid="ignore"):  # A projection may not reach the far side of the Earth.
            x, y = self.projection.points(np.column_stack(own)).T
            is_near = (west - margin < x) & (x < east + margin) & (south - margin < y) & (y < north + margin)
            # Or it may fold the far side onto the map.
            is_near &= np.abs(earth.around(earth.transform(*own, self.area.crs)[0] - lon, 0)) < 0.01
        return {name: place for (name, place), near in zip(TOWNS.items(), is_near, strict=True) if near}

    @property
    def plain_unit(self) -> str:
        """Of the area's own coordinates."""
        name = self.area.length_unit if self.area.crs is None else self.area.crs.axis_info[0].unit_name
        return "m" if name == "metre" else name

    @cached_property
    def _sites(self) -> np.ndarray:
        sites = np.column_stack(self.area.internal.positions("A map"))
        polygons, turn = self.area.internal.polygons, earth.period(self.projection.source)
        if polygons is not None and turn is not None:
            # The centroid of a unit that is split at the seam lies between its halves, far from both.
            west, _, east, _ = shapely.bounds(polygons).T
            is_split = east - west > turn / 2
            sites[is_split] = shapely.get_coordinates(shapely.point_on_surface(polygons[is_split]))
        return self.projection.points(sites)

    @cached_property
    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the units, projected."""
        return self._sites[:, 0], mercator(self._sites[:, 1])

    @cached_property
    def _unit_by_cell(self) -> np.ndarray:
        """Ends with -1, which is where a point off the grid looks."""
        return np.append(self.area.internal.spread(np.arange(self.area.n_units, dtype=np.int32), -1).ravel(), -1)

    @cached_property
    def units(self) -> np.ndarray:
        """The position of the unit under each pixel, or -1."""
        area = self.area
        if area.internal.grid is not None:
            row, column = np.indices(self.shape) + 0.5
            return self._on_the_grid(self.west + column * self.pixel, latitude_of(self.top - row * self.pixel))
        if area.internal.polygons is not None:
            shapes = flatten(self.projection.shapes(area.internal.polygons))
        else:
            radius = POINT_RADIUS * np.clip(np.sqrt(1000 / area.n_units), 1, 2.5) * self.pixel
            shapes = shapely.buffer(flatten(shapely.points(self._sites)), radius, quad_segs=4)
        corner = Affine(self.pixel, 0, self.west, 0, -self.pixel, self.top)
        numbered = zip(shapes, range(area.n_units), strict=True)
        return features.rasterize(numbered, self.shape, fill=-1, transform=corner, dtype="int32")

    @cached_property
    def rims(self) -> np.ndarray:
        """The pixels round each site, without which a pale one is lost in the sea. Cells and polygons have none."""
        from scipy import ndimage

        if self.has_extent:
            return np.zeros(self.shape, dtype=bool)
        return (self.units < 0) & (ndimage.distance_transform_edt(self.units < 0) <= RIM)

    def _on_the_grid(self, lon: Any, lat: Any) -> np.ndarray:
        grid = self.area.internal.require_grid("A map")
        x, y = self.projection.places(lon, lat)
        if (turn := earth.period(self.projection.source)) is not None:
            x = earth.around(x, grid.x.mean(), turn)
        with np.errstate(invalid="ignore"):  # The corner of a map may be off the Earth.
            return self._unit_by_cell[grid.locate(x, y)]

    def unit_at(self, lat: float, lon: float) -> int:
        """The position of the unit at a place, or -1."""
        row = (self.top - mercator(lat)) // self.pixel
        column = (lon - self.west) // self.pixel
        if not (0 <= row < self.shape[0] and 0 <= column < self.shape[1]):
            return -1
        return int(
            self.units[int(row), int(column)] if self.area.internal.grid is None else self._on_the_grid(lon, lat)
        )

    def outline(self, chosen: np.ndarray) -> Any:
        """The chosen units as one shape."""
        if self.has_extent:
            return self._drawn(self._merged(chosen))
        return shapely.union_all(shapely.buffer(shapely.points(self._sites[chosen]), 12 * self.pixel, quad_segs=4))

    def _merged(self, chosen: np.ndarray) -> Any:
        """The chosen cells or polygons as one shape, in the area's coordinates."""
        area = self.area
        if area.internal.polygons is not None:
            return shapely.union_all(area.internal.polygons[chosen])
        grid = area.internal.require_grid("A map")
        cells = area.internal.spread(chosen, False)
        corner = Affine(grid.dx, 0, grid.x_edges[0], 0, grid.dy, grid.y_edges[0])
        traced = features.shapes(cells.astype(np.uint8), cells, transform=corner)
        parts = [shape["coordinates"] for shape, _ in traced]
        merged = shapely.from_geojson(json.dumps({"type": "MultiPolygon", "coordinates": parts}))
        step = 10 * abs(grid.dx)
        if area.crs is not None and area.internal.is_on_earth:
            step = min(step, LONGEST_EDGE_KM / earth.km_per_unit(area.crs))
        return merged.segmentize(step)  # Straight lines bend when projected.

    def _drawn(self, merged: Any) -> Any:
        projection = self.projection
        if merged.is_empty:
            return merged
        grid = self.area.internal.grid
        half_a_turn = (earth.period(projection.source) or np.inf) / 2
        if grid is not None and not projection.flat and np.ptp(grid.x_edges) <= half_a_turn:
            # Nothing is cut here, and the edges are short already. This is most maps, so it keeps repainting quick.
            return shapely.transform(merged, projection.points)
        return self._whole(merged)

    def _whole(self, shape: Any) -> Any:
        drawn = self.projection.shapes(np.array([shape]))[0]
        if self.projection.flat and not earth.same_crs(self.projection.source, self.projection.crs):
            return drawn.buffer(HAIRLINE, join_style="mitre")  # A ring round a pole meets itself along a meridian.
        return drawn

    @cached_property
    def land(self) -> Any:
        if self.area.internal.land is None or self.area.internal.land.is_empty:
            return shapely.MultiPolygon()
        return self._whole(self.area.internal.land).simplify(self.pixel / 3)


def flatten(shapes: Any) -> Any:
    """Shapes in longitude and latitude, projected."""
    return shapely.transform(shapes, lambda xy: np.column_stack([xy[:, 0], mercator(xy[:, 1])]))
