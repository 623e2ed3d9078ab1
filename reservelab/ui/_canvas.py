"""A study area laid out in Web Mercator: which unit each pixel shows, and outlines in longitude and latitude."""

from __future__ import annotations

import json
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from affine import Affine
from rasterio import features

from reservelab.area.earth import transform
from reservelab.area.study_area import StudyArea

MAX_PIXELS = 2000
PIXELS_PER_CELL = 6
POINT_CANVAS, POINT_RADIUS = 1100, 3.5
MAX_LATITUDE = 85


def mercator(latitude: Any) -> Any:
    """Web Mercator's y, in degrees like its x."""
    return np.degrees(np.arcsinh(np.tan(np.radians(np.clip(latitude, -MAX_LATITUDE, MAX_LATITUDE)))))


def latitude_of(y: Any) -> Any:
    return np.degrees(np.arctan(np.sinh(np.radians(y))))


class Canvas:
    """An area with no CRS is drawn one degree wide on the equator, where the projection does not distort."""

    def __init__(self, area: StudyArea) -> None:
        self.area = area
        x, y = area._positions("A map")
        self._middle = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
        self._span = max(np.ptp(x), np.ptp(y), abs(area._grid.dx) if area._grid else 0) or 1.0
        self._meridian = 0.0
        if area._on_earth:
            longitudes = np.radians(transform(x[:: len(x) // 1000 + 1], y[:: len(x) // 1000 + 1], area.crs)[0])
            self._meridian = float(np.degrees(np.angle(np.exp(1j * longitudes).sum())))

        self.has_extent = area._grid is not None or area._polygons is not None
        everything = np.ones(area.n_units, dtype=bool)
        self.limit = self.outline(everything) if self.has_extent else shapely.multipoints(self._sites)
        west, south, east, north = self.limit.bounds
        bottom, top = mercator(south), mercator(north)
        longest = max(east - west, top - bottom) or 0.01
        pixels = MAX_PIXELS if self.has_extent else POINT_CANVAS
        if area._grid is not None:
            pixels = int(np.clip(PIXELS_PER_CELL * max(area._grid.shape), 600, MAX_PIXELS))
        self.pixel = longest / pixels
        margin = 0 if self.has_extent else 10 * self.pixel
        self.west, self.top = west - margin, top + margin
        self.shape = tuple(max(round((side + 2 * margin) / self.pixel), 1) for side in (top - bottom, east - west))
        self.east, self.bottom = self.west + self.shape[1] * self.pixel, self.top - self.shape[0] * self.pixel

    @property
    def bounds(self) -> list[list[float]]:
        """South-west and north-east corners, as Leaflet takes them."""
        return [[float(latitude_of(self.bottom)), float(self.west)], [float(latitude_of(self.top)), float(self.east)]]

    def to_lonlat(self, xy: np.ndarray) -> np.ndarray:
        if not self.area._on_earth:
            return (xy - self._middle) / self._span
        lon, lat = transform(xy[:, 0], xy[:, 1], self.area.crs)
        # Keeps an area that crosses the antimeridian in one piece.
        return np.column_stack(
            [np.where(abs(lon - self._meridian) > 180, lon + 360 * np.sign(self._meridian), lon), lat]
        )

    def from_lonlat(self, lon: Any, lat: Any) -> tuple[np.ndarray, np.ndarray]:
        if not self.area._on_earth:
            return np.asarray(lon) * self._span + self._middle[0], np.asarray(lat) * self._span + self._middle[1]
        return transform(lon, lat, "EPSG:4326", self.area.crs)

    @cached_property
    def _sites(self) -> np.ndarray:
        return self.to_lonlat(np.column_stack([self.area.data["x"], self.area.data["y"]]))

    @cached_property
    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the units, projected."""
        return self._sites[:, 0], mercator(self._sites[:, 1])

    @cached_property
    def _unit_by_cell(self) -> np.ndarray:
        """Ends with -1, which is where a point off the grid looks."""
        return np.append(self.area._spread(np.arange(self.area.n_units, dtype=np.int32), -1).ravel(), -1)

    @cached_property
    def units(self) -> np.ndarray:
        """The position of the unit under each pixel, or -1."""
        area = self.area
        if area._grid is not None:
            row, column = np.indices(self.shape) + 0.5
            x, y = self.from_lonlat(self.west + column * self.pixel, latitude_of(self.top - row * self.pixel))
            return self._unit_by_cell[area._grid.locate(x, y)]
        if area._polygons is not None:
            shapes = flatten(shapely.transform(area._polygons, self.to_lonlat))
        else:
            radius = POINT_RADIUS * np.clip(np.sqrt(1000 / area.n_units), 1, 2.5) * self.pixel
            shapes = shapely.buffer(flatten(shapely.points(self._sites)), radius, quad_segs=4)
        corner = Affine(self.pixel, 0, self.west, 0, -self.pixel, self.top)
        numbered = zip(shapes, range(area.n_units), strict=True)
        return features.rasterize(numbered, self.shape, fill=-1, transform=corner, dtype="int32")

    def unit_at(self, lat: float, lon: float) -> int:
        """The position of the unit at a place, or -1."""
        if self.area._grid is not None:
            return int(self._unit_by_cell[self.area._grid.locate(*self.from_lonlat(lon, lat))])
        row, column = (self.top - mercator(lat)) // self.pixel, (lon - self.west) // self.pixel
        return (
            int(self.units[int(row), int(column)]) if 0 <= row < self.shape[0] and 0 <= column < self.shape[1] else -1
        )

    def outline(self, chosen: np.ndarray) -> Any:
        """The chosen units as one shape, in longitude and latitude."""
        area = self.area
        if (grid := area._grid) is not None:
            cells = area._spread(chosen, False)
            corner = Affine(grid.dx, 0, grid.x_edges[0], 0, grid.dy, grid.y_edges[0])
            traced = features.shapes(cells.astype(np.uint8), cells, transform=corner)
            parts = [shape["coordinates"] for shape, _ in traced]
            merged = shapely.from_geojson(json.dumps({"type": "MultiPolygon", "coordinates": parts}))
            merged = merged.segmentize(10 * abs(grid.dx))  # Straight lines bend when projected.
        elif area._polygons is not None:
            merged = shapely.union_all(area._polygons[chosen])
        else:
            return shapely.union_all(shapely.buffer(shapely.points(self._sites[chosen]), 12 * self.pixel, quad_segs=4))
        return shapely.transform(merged, self.to_lonlat)

    @cached_property
    def land(self) -> Any:
        if self.area._land is None:
            return shapely.MultiPolygon()
        return shapely.transform(self.area._land, self.to_lonlat).simplify(self.pixel / 3)


def flatten(shapes: Any) -> Any:
    """Shapes in longitude and latitude, projected."""
    return shapely.transform(shapes, lambda xy: np.column_stack([xy[:, 0], mercator(xy[:, 1])]))
