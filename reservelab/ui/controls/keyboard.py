"""Pointing at units, and outlining them, with keys."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
import panel as pn
import param

from reservelab.ui.maps.canvas import Canvas, latitude_of, mercator

STEPS = {"ArrowLeft": (-1, 0), "ArrowRight": (1, 0), "ArrowUp": (0, 1), "ArrowDown": (0, -1)}
STRIDE = 10


class Keys(pn.reactive.ReactiveHTML):
    """Reports the keys pressed on the map that has the class `target`, in place of Leaflet's panning."""

    target = param.String()
    #: The latest keys, each with its number, since quick ones arrive together.
    pressed = param.List()
    _template = "<span hidden></span>"
    _scripts: ClassVar[dict[str, str]] = {
        "render": """
            state.count = data.pressed.at(-1)?.[0] ?? 0
            state.listen = (event) => {
                const map = event.composedPath()[0]
                if (!map.matches?.(`.${data.target} .leaflet-container`) || !/^(Arrow|Enter)/.test(event.key)) return
                event.preventDefault()
                event.stopPropagation()
                const key = [++state.count, event.key, event.shiftKey, event.altKey || event.ctrlKey]
                data.pressed = [...data.pressed.slice(-30), key]
            }
            document.addEventListener("keydown", state.listen, true)
        """,
        "remove": "document.removeEventListener('keydown', state.listen, true)",
    }


class Cursor:
    """A box on the projected map, which moves by about one unit a step."""

    def __init__(self, canvas: Canvas, lat: float, lon: float) -> None:
        """It starts on the unit nearest to that place."""
        self._centres = np.column_stack(canvas.centres)
        covered = (canvas.units >= 0).sum() if canvas.has_extent else canvas.units.size / 4
        self._step = canvas.pixel * math.sqrt(covered / len(self._centres))
        self._tip = self._anchor = self._centres[self._nearest(np.array([lon, mercator(lat)]))]

    def _nearest(self, place: np.ndarray) -> int:
        return int(((self._centres - place) ** 2).sum(axis=1).argmin())

    def move(self, key: str, stretches: bool, strides: bool) -> None:
        self._tip = self._tip + self._step * (STRIDE if strides else 1) * np.array(STEPS[key])
        if not stretches:
            self._anchor = self._tip

    @property
    def _box(self) -> np.ndarray:
        return np.sort([self._tip, self._anchor], axis=0) + self._step / 2 * np.array([[-1], [1]])

    @property
    def bounds(self) -> list[list[float]]:
        """As Leaflet takes them."""
        return [[float(latitude_of(y)), float(x)] for x, y in self._box]

    @property
    def tip(self) -> tuple[float, float]:
        return float(latitude_of(self._tip[1])), float(self._tip[0])

    @property
    def units(self) -> np.ndarray:
        low, high = self._box
        return np.flatnonzero(((self._centres >= low) & (self._centres < high)).all(axis=1))
