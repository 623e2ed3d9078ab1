"""The names of towns and regions on a picture of a map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patheffects import withStroke

from reservelab.ui import style
from reservelab.ui.figures.paper import plain
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.maps.labels import Label, arrange


class Names(Artist):
    """Arranges the names each time that the figure is drawn, since only then is the size of the axes known."""

    zorder = 0

    def __init__(
        self,
        axes: Any,
        canvas: Canvas,
        labels: Sequence[Label],
        chosen: np.ndarray | None,
        badges: Sequence[tuple[float, float]],
        points: float,
    ) -> None:
        super().__init__()
        self._canvas, self._chosen, self._badges, self._points = canvas, chosen, badges, points
        self._marks = {label: self._add(axes, label) for label in labels}
        self.set_in_layout(False)

    def _add(self, axes: Any, label: Label) -> tuple[Any, Any]:
        """The name, and its dot with the line that leads to it."""
        place = tuple(map(float, self._canvas.projection.unscaled(label.lon, label.lat)))
        halo = [withStroke(linewidth=2, foreground="white")]
        look = {"textcoords": "offset points", "ha": "center", "va": "center", "in_layout": False, "zorder": 4}
        slant = "normal" if label.region is None else "italic"
        name = axes.annotate(
            plain(label.text), place, (0, 0), size=self._points, style=slant, path_effects=halo, **look
        )
        dot = {"marker": "o", "markersize": 4, "markeredgecolor": "white", "markevery": [0], "in_layout": False}
        (pointer,) = axes.plot(*place, color=style.BLACK, linewidth=0.5, scalex=False, scaley=False, zorder=4, **dot)
        return name, pointer

    def draw(self, renderer: Any) -> None:
        canvas, axes = self._canvas, self.axes
        assert axes is not None
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        corners = canvas.projection.scaled(np.array([[left, top], [right, bottom]]))
        frame = (corners - (canvas.west, canvas.top)) * (1, -1) / canvas.pixel
        share_of_axes = renderer.points_to_pixels(self._points) / axes.bbox.size
        across, down = share_of_axes * (frame[1] - frame[0])
        placements = arrange(canvas, list(self._marks), self._chosen, (across, down), tuple(frame.flat), self._badges)
        for label, (name, pointer) in self._marks.items():
            name.set_visible(label in placements)
            pointer.set_visible(label in placements and label.region is None)
            if label in placements:
                (x, y), leader = placements[label]
                name.set_position((x * self._points, -y * self._points))
                end = name.xy + share_of_axes * (right - left, bottom - top) * (leader or (0, 0))
                pointer.set_data(*np.transpose([name.xy, end]))
