"""A map that reports the units that are clicked or drawn around."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import ipyleaflet as leaflet
import numpy as np
import panel as pn
import shapely

from reservelab.area.study_area import StudyArea
from reservelab.ui import _style as style
from reservelab.ui._canvas import Canvas, flatten
from reservelab.ui._map import Map


class CornerGuard(pn.reactive.ReactiveHTML):
    """Keeps the clicks that place a polygon's corners from reaching the map. Only the browser knows which they are."""

    _template = "<span hidden></span>"
    _scripts: ClassVar[dict[str, str]] = {
        "render": """
            window.reservelabCornerGuard ??= (event) => {
                const target = event.composedPath()[0]
                const drawing = target.closest?.(".reservelab-map .leaflet-container:has(.leaflet-mouse-marker)")
                if (drawing && !target.closest(".leaflet-control, .leaflet-editing-icon")) event.stopPropagation()
            }
            document.addEventListener("click", window.reservelabCornerGuard, true)
        """
    }


class EditableMap(Map):
    """`on_units` returns whether it used them; if not, a click shows the unit's values."""

    def __init__(self, canvas: Canvas, layer: str | None, on_units: Callable[[np.ndarray], bool]) -> None:
        self._ready_canvas, self._on_units = canvas, on_units
        self._corners = np.zeros((0, 2))
        super().__init__(canvas.area, layer=layer)
        look = {"shapeOptions": {"color": style.BLACK, "weight": 2}, "showArea": False}
        self._pen = leaflet.DrawControl(
            polygon=look, rectangle=look, polyline={}, circlemarker={}, edit=False, remove=False
        )
        self._pen.on_draw(self._on_shape)
        self.leaflet.add(self._pen)

    def _canvas_of(self, area: StudyArea) -> Canvas:
        return self._ready_canvas

    def _on_interaction(self, **event: Any) -> None:
        if event.get("type") == "click":
            # Letting go of a rectangle's corner counts as a click there, too.
            corners, self._corners = self._corners, self._corners[:0]
            if not (np.abs(corners - event["coordinates"][::-1]).max(axis=1) < 1e-5).any():
                super()._on_interaction(**event)

    def _on_click(self, unit: int) -> None:
        if unit < 0 or not self._on_units(np.array([unit])):
            super()._on_click(unit)

    def _on_shape(self, _: Any, action: str, geo_json: dict[str, Any]) -> None:
        if action != "created":
            return
        self._pen.clear()
        drawn = shapely.geometry.shape(geo_json["geometry"])
        shape, self._corners = shapely.make_valid(flatten(drawn)), shapely.get_coordinates(drawn)
        shapely.prepare(shape)
        units = np.flatnonzero(shapely.contains_xy(shape, *self._canvas.centres))
        if not len(units):
            self._readout.value = "That shape holds no unit's centre."
        elif not self._on_units(units):
            self._readout.value = f"That shape holds {len(units):,} units. Choose a tool above to change them."
