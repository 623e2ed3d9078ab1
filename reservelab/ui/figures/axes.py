"""Degrees and a scale bar for a picture whose axes are in the area's own coordinates."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from shapely.plotting import plot_line

from reservelab.area import earth
from reservelab.text import number
from reservelab.ui import style
from reservelab.ui.figures.paper import plain, width_of
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.maps.graticule import graticule, latitude_label, longitude_label

# The strip under the map that holds the scale bar, in lines of type.
STRIP = 2.2
POINTS_ON_AN_EDGE = 200
# Past this many degrees of longitude, meridians curve too much for ticks alone.
MOST_TICKED = 60


def on_paper(canvas: Canvas, shape: Any) -> Any:
    """From Leaflet's coordinates to the axes'."""
    return shapely.transform(shape, lambda lonlat: np.column_stack(canvas.projection.unscaled(*lonlat.T)))


def label_axes(axes: Any, canvas: Canvas, points: float, extent: earth.Bounds | None = None) -> None:
    axes.tick_params(labelsize=points)
    _draw_scale_bar(axes, canvas, points, extent)
    if not canvas.area.internal.is_on_earth:
        for axis, name in ((axes.xaxis, "x"), (axes.yaxis, "y")):
            axis.set_major_locator(MaxNLocator(6, integer=True))
            axis.set_major_formatter(lambda value, _: number(value))
            axis.set_label_text(plain(f"{name} [{canvas.plain_unit}]"), size=points)
    elif not _tick_degrees(axes, canvas):
        _draw_graticule(axes, canvas, points)


def _draw_scale_bar(axes: Any, canvas: Canvas, points: float, extent: earth.Bounds | None) -> None:
    """In a strip of its own, so that it covers nothing."""
    projection = canvas.projection if extent is None else replace(canvas.projection, bounds=extent)
    if (bar := (canvas.graticule if extent is None else graticule(projection, canvas.plain_unit)).scale_bar) is None:
        return
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    longest = max((right - left) / axes.get_aspect(), 1.4 * (top - bottom))
    strip = STRIP * points / 72 * longest / (0.8 * width_of(axes))
    start, end = projection.unscaled(*np.reshape(bar.shape.bounds, (2, 2)).T)[0]
    if extent is not None:  # The map goes on beyond a close-up.
        axes.axhspan(bottom - strip, bottom, color="white", linewidth=0, zorder=1.9)
    axes.plot([start, end], [bottom - 0.75 * strip] * 2, color="black", linewidth=2, solid_capstyle="butt")
    middle = (start + end) / 2, bottom - 0.75 * strip
    axes.annotate(plain(bar.label), middle, (0, 3), textcoords="offset points", ha="center", fontsize=points)
    axes.set(xlim=(left, right), ylim=(bottom - strip, top))


def _tick_degrees(axes: Any, canvas: Canvas) -> bool:
    """Where meridians cross the lower edge, and parallels the left one. Returns False if they do not run that way."""
    crs = canvas.projection.crs
    x, y = (np.linspace(low, high, POINTS_ON_AN_EDGE) for low, high in (axes.get_xlim(), axes.get_ylim()))
    is_cylinder = earth.period(crs) is not None
    lons = earth.transform(x, np.full_like(x, y.mean() if is_cylinder else y[0]), crs)[0]
    lats = earth.transform(np.full_like(y, x.mean() if is_cylinder else x[0]), y, crs)[1]
    if not np.isfinite(lons + lats).all():
        return False
    lons = np.unwrap(lons, period=360)
    if np.ptp(lons) > MOST_TICKED or min(np.diff(lons).min(), np.diff(lats).min()) <= 0:
        return False
    locator = MaxNLocator(int(np.clip(width_of(axes), 3, 6)), steps=[1, 2, 5])
    for axis, along, degrees, label in ((axes.xaxis, x, lons, longitude_label), (axes.yaxis, y, lats, latitude_label)):
        ticks = [tick for tick in locator.tick_values(degrees[0], degrees[-1]) if degrees[0] <= tick <= degrees[-1]]
        axis.set_ticks(np.interp(ticks, degrees, along), map(label, ticks))
    return True


def _draw_graticule(axes: Any, canvas: Canvas, points: float) -> None:
    meridians, parallels, _ = canvas.graticule
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}

    def place_of(line: Any) -> tuple[float, float]:
        return on_paper(canvas, shapely.Point(line.label_at)).coords[0]

    for line in meridians + parallels:
        plot_line(on_paper(canvas, line.shape), axes, add_points=False, color=style.LIMIT, linewidth=0.4)
    if earth.period(canvas.projection.crs) is not None:  # The lines run straight to the axes.
        axes.set_xticks([place_of(line)[0] for line in meridians], [line.label for line in meridians])
        axes.set_yticks([place_of(line)[1] for line in parallels], [line.label for line in parallels])
    else:
        axes.set(xticks=[], yticks=[])
        halo = [withStroke(linewidth=2, foreground="white")]
        for line in meridians + parallels:
            axes.text(*place_of(line), line.label, ha="center", va="center", fontsize=points - 1, path_effects=halo)
    axes.set(**limits)
