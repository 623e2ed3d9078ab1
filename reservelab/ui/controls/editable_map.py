"""A map that reports the units that are clicked or drawn around."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import ipyleaflet as leaflet
import numpy as np
import panel as pn
import shapely

from reservelab.area.study_area import StudyArea
from reservelab.io.saved.meeting import Overlay
from reservelab.models.zoning import ZonePlan
from reservelab.text import counted, round_number
from reservelab.ui import style
from reservelab.ui.controls.keyboard import STEPS, Cursor
from reservelab.ui.interactive import look
from reservelab.ui.interactive.decorations import as_geojson
from reservelab.ui.interactive.map import Map
from reservelab.ui.maps.canvas import Canvas, flatten
from reservelab.ui.maps.labels import named_points
from reservelab.ui.maps.layers import LOCKS, PLAN

# Locks over a layer are striped, so many pixels apart.
STRIPE = 6
OVERLAY_COLOURS = (style.BLACK, style.PURPLE, style.GREEN)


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

    def __init__(
        self, canvas: Canvas, layer: str | None, on_units: Callable[[np.ndarray], bool], height: str | None = None
    ) -> None:
        self._ready_canvas, self._on_units = canvas, on_units
        self._cursor: Cursor | None = None
        self._cursor_box: leaflet.Rectangle | None = None
        self._overlays: list[leaflet.Layer] = []
        #: The layer that the user last took from the menu.
        self._choice: str | None = None
        self._corners = np.zeros((0, 2))
        super().__init__(canvas.area, layer=layer)
        pen = {"shapeOptions": {"color": style.BLACK, "weight": 2}, "showArea": False}
        self._draw_control = leaflet.DrawControl(
            polygon=pen, rectangle=pen, polyline={}, circlemarker={}, edit=False, remove=False
        )
        self._draw_control.on_draw(self._on_shape)
        self.leaflet.add(self._draw_control)
        self._menu.observe(self._note_choice, "value")
        if height is not None:
            self.leaflet.layout.height = height
            self._controls.children = (self._title, *self._controls.children)
            self.children = tuple(child for child in self.children if child is not self._title)
            self.add_class(look.FIXED)
            self._prompt = self._readout.value = ""

    def _heading(self) -> str:
        """The verdict has the gap, and knows when that is out of date."""
        if self._plan is None:
            return super()._heading()
        return f"{self._area.name}: a plan of {round_number(self._plan.size, self._area.area_unit)}"

    def _note_choice(self, change: Any) -> None:
        if not self._is_drawing:
            self._choice = change.new

    @property
    def shows_a_choice(self) -> bool:
        """Whether the user has chosen the layer of data that is showing."""
        area = self._area
        return self._choice == self._menu.value and self._choice in (*area.features, *area.layers, "cost", "region")

    def _hatch(self, pixels: np.ndarray, first_code: int) -> dict[str, str]:
        if self._menu.value == LOCKS or (self._menu.value == PLAN and not isinstance(self._plan, ZonePlan)):
            return {}
        colours: dict[str, str] = {}
        for name, colour, lean in (("locked_in", style.LOCKED_IN, 1), ("locked_out", style.LOCKED_OUT, -1)):
            if (locked := self._area.internal.values(name)).any():
                rows, columns = np.nonzero(np.append(locked, False)[self._canvas.units])
                stripes = (rows + lean * columns) % STRIPE < 2 * STRIPE // 3
                pixels[rows[stripes], columns[stripes]] = first_code + len(colours)
                colours[name.replace("_", " ")] = colour
        return colours

    def overlay(self, overlays: Sequence[Overlay]) -> None:
        """Draw these, in the place of any earlier ones."""
        for layer in self._overlays:
            self.leaflet.remove(layer)
        self._overlays, named = [], dict[str, tuple[float, float]]()
        for overlay, colour in zip(overlays, itertools.cycle(OVERLAY_COLOURS)):
            shapes = shapely.simplify(self._canvas.projection.shapes(overlay.shapes), self._canvas.pixel / 3)
            dashes = {"color": colour, "weight": 2, "dashArray": "5 4", "fill": False}
            data = as_geojson(shapely.geometrycollections(shapes))
            self._overlays.append(leaflet.GeoJSON(data=data, style=dashes, point_style={"radius": 4}))
            named |= named_points(overlay.shapes, overlay.labels)
        if named != self._named:
            self._name_places(named)
            self._place_names()
        for layer in self._overlays:
            self.leaflet.add(layer)

    def press(self, key: str, stretches: bool, strides: bool) -> None:
        """The first key shows the cursor. Then arrows move it, and Enter is a click on all that it holds."""
        if self._cursor is None or self._cursor_box is None:
            self._cursor = Cursor(self._canvas, *self.leaflet.center)
            self._cursor_box = leaflet.Rectangle(bounds=self._cursor.bounds, color=style.BLACK, weight=3, fill=False)
            self.leaflet.add(self._cursor_box)
        elif key in STEPS:
            self._cursor.move(key, stretches, strides)
            self._cursor_box.bounds = self._cursor.bounds
        elif len(self._cursor.units):
            self._on_units(self._cursor.units)
        if self.leaflet.bounds and not _is_within(self._cursor.tip, self.leaflet.bounds):
            self.leaflet.center = self._cursor.tip
        if len(units := self._cursor.units) == 1:
            super()._on_click(int(units[0]))
        else:
            self._readout.value = f"The cursor holds {counted(len(units), 'unit')}."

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
        self._draw_control.clear()
        drawn = shapely.geometry.shape(geo_json["geometry"])
        shape, self._corners = shapely.make_valid(flatten(drawn)), shapely.get_coordinates(drawn)
        shapely.prepare(shape)
        units = np.flatnonzero(shapely.contains_xy(shape, *self._canvas.centres))
        if not len(units):
            self._readout.value = "That shape holds no unit's centre."
        elif not self._on_units(units):
            self._readout.value = f"That shape holds {len(units):,} units. Choose a tool above to change them."


def _is_within(place: tuple[float, float], bounds: Any) -> bool:
    return bool(((np.array(place) >= bounds[0]) & (np.array(place) <= bounds[1])).all())
