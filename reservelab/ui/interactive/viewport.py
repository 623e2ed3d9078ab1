"""What part of a canvas Leaflet shows, and at what scale."""

from __future__ import annotations

import math
from typing import Any

import ipyleaflet as leaflet

from reservelab.ui.maps.canvas import Canvas, latitude_of, mercator
from reservelab.ui.maps.labels import Box

HEIGHT, USUAL_WIDTH = 440, 780
# At zoom 0, Leaflet draws the Earth this many pixels wide.
WORLD = 256


class Viewport:
    """Only the browser knows the map's size. The map is kept fitted to that until the user zooms."""

    def __init__(self, canvas: Canvas, view: leaflet.Map) -> None:
        self._canvas, self._view = canvas, view
        #: In pixels of the screen.
        self.size: tuple[float, float] = USUAL_WIDTH, HEIGHT
        view.center = float(latitude_of((canvas.top + canvas.bottom) / 2)), float(canvas.east + canvas.west) / 2
        view.zoom = self._fitted_zoom = self._zoom_to_fit()
        view.observe(self._fit, "pixel_bounds")

    def _zoom_to_fit(self) -> float:
        canvas, (width, height) = self._canvas, self.size
        pixels_per_degree = 0.95 * min(width / (canvas.east - canvas.west), height / (canvas.top - canvas.bottom))
        return math.floor(4 * math.log2(pixels_per_degree * 360 / WORLD)) / 4

    def _fit(self, change: Any) -> None:
        (left, top), (right, bottom) = change.new
        size = right - left, bottom - top
        if min(size) <= 100 or math.dist(size, self.size) < 5:
            return
        self.size = size
        if self._view.zoom == self._fitted_zoom:
            self._view.zoom = self._fitted_zoom = self._zoom_to_fit()

    @property
    def scale(self) -> float:
        """The canvas's pixels to one of the screen's."""
        return 360 / (WORLD * 2**self._view.zoom) / self._canvas.pixel

    @property
    def frame(self) -> Box:
        """In the canvas's pixels."""
        canvas, (lat, lon) = self._canvas, self._view.center
        x, y = (lon - canvas.west) / canvas.pixel, float(canvas.top - mercator(lat)) / canvas.pixel
        across, down = (side * self.scale / 2 for side in self.size)
        return x - across, y - down, x + across, y + down
