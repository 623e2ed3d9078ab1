"""Meridians, parallels and a scale bar, for maps that are not in Web Mercator. All in Leaflet's coordinates."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.ticker import MaxNLocator

from reservelab.area import earth
from reservelab.text import number
from reservelab.ui.maps.projection import Projection

STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60)
MAX_MERIDIANS, MAX_PARALLELS = 12, 7
POINTS_ON_A_LINE = 721
# Labels keep this share of the map's width away from its edges.
INSET = 0.03
# The corner that is kept for the scale bar, as shares of the same.
SCALE_BAR_WIDTH, SCALE_BAR_HEIGHT = 0.3, 0.08
# Over more degrees of latitude than this, no one scale holds.
MAX_SCALED_LATITUDES = 90


class Line(NamedTuple):
    shape: Any
    label: str
    label_at: np.ndarray


class Graticule(NamedTuple):
    meridians: list[Line]
    parallels: list[Line]
    scale_bar: Line | None


def longitude_label(lon: float) -> str:
    lon = round(float(earth.around(lon, 0)), 9)
    return f"{abs(lon):g}°" + ("" if abs(lon) == 180 else "W" if lon < 0 else "E")


def latitude_label(lat: float) -> str:
    return f"{abs(lat):g}°{'S' if lat < 0 else 'N'}"


def graticule(projection: Projection, unit: str = "") -> Graticule:
    """`unit` is that of the coordinates of an area that has no place on the Earth."""
    if not projection.flat:
        return Graticule([], [], None)
    if projection.crs is None:
        return Graticule([], [], _scale_bar(projection, projection.bounds[2] - projection.bounds[0] or 1, unit))
    west, south, east, north = earth.window(projection.bounds, projection.crs)
    is_world = south < 0 < north and north - south > MAX_SCALED_LATITUDES
    lons = _round_values(west, min(east, west + 359.99), MAX_MERIDIANS // 2 if is_world else MAX_MERIDIANS)
    lats = _round_values(max(south, -89.9999), min(north, 89.9999), MAX_PARALLELS)
    along_meridian = np.linspace(south, north, POINTS_ON_A_LINE)
    along_parallel = np.linspace(west + 1e-6, east - 1e-6, POINTS_ON_A_LINE)
    # Each kind of label lies between two lines of the other kind, clear of their labels.
    label_lat = lats[:2].mean() if is_world else 0
    label_lon = lons[:2].mean() if len(lons) else west
    meridians = [
        _line(projection, lon, along_meridian, along_meridian - label_lat, longitude_label(lon)) for lon in lons
    ]
    taken = [line.label_at for line in meridians if line]
    parallels = [
        _line(projection, along_parallel, lat, along_parallel - label_lon, latitude_label(lat), taken) for lat in lats
    ]
    bar = None if is_world else _scale_bar(projection, _km_across(projection), "km")
    return Graticule([line for line in meridians if line], [line for line in parallels if line], bar)


def _round_values(low: float, high: float, most: int) -> np.ndarray:
    step = next((step for step in STEPS if (high - low) / step <= most), STEPS[-1])
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


def _line(
    projection: Projection, lon: Any, lat: Any, from_label: np.ndarray, label: str, taken: Any = ()
) -> Line | None:
    """What lies on the map of a line, labelled where `from_label` is nearest to 0 and the label fits."""
    x, y = earth.transform(lon, lat, earth.LONLAT, projection.crs)
    if (turn := earth.period(projection.crs)) is not None:
        x = earth.around(x, projection.middle[0], turn)
    known = np.isfinite(x + y)
    xy = projection.scaled(np.column_stack([x, y])[known])
    low, high = projection.scaled(np.reshape(projection.bounds, (2, 2)))
    is_clear = ((xy > low + INSET) & (xy < high - INSET)).all(axis=1)
    is_clear &= (xy[:, 0] < high[0] - SCALE_BAR_WIDTH) | (xy[:, 1] > low[1] + SCALE_BAR_HEIGHT)
    for other in taken:
        is_clear &= (np.abs(xy - other) > (2 * INSET, INSET)).any(axis=1)
    if is_clear.sum() < 2:
        return None
    best = np.abs(from_label[known][is_clear]).argmin()
    return Line(shapely.clip_by_rect(shapely.linestrings(xy), *low, *high), label, xy[is_clear][best])


def _km_across(projection: Projection) -> float:
    """At the scale half way from the middle of the map to its side."""
    width = projection.bounds[2] - projection.bounds[0]
    x = projection.middle[:1] + width / 4
    y = projection.middle[1:]
    return 1000 * earth.Ruler(projection.crs, x, y).distance(x, y, x + width / 1000, y)[0]


def _scale_bar(projection: Projection, across: float, unit: str) -> Line:
    """In the lower right corner."""
    left, bottom, right, top = projection.bounds
    width = right - left
    length = MaxNLocator(8, steps=[1, 2, 5]).tick_values(0, across)[1]
    end = right - 0.02 * width
    height = bottom + 0.02 * (top - bottom)
    ends = projection.scaled(np.array([[end - width * length / across, height], [end, height]]))
    return Line(shapely.linestrings(ends), number(length, unit), ends.mean(axis=0) + np.array([0, 0.025]))
