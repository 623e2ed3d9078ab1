"""A reserve seen from close by, with its corners numbered.

It is written as SVG and not drawn by Matplotlib, which would make a report with dozens of them slow and large.
"""

from __future__ import annotations

from html import escape
from typing import Any

import numpy as np
import shapely
from matplotlib.ticker import MaxNLocator

from reservelab.area import earth
from reservelab.area.earth import sphere
from reservelab.models.zoning import ZonePlan
from reservelab.text import round_number
from reservelab.ui import style
from reservelab.ui.report.corners import Ring
from reservelab.ui.report.reserves import KM_IN_A_NAUTICAL_MILE, Reserves

# In the picture's own units, which are about a pixel of the printed page.
WIDTH, HEIGHT, TYPE, LETTER = 680, 420, 11, 6.4
# The reserve fills this share of the picture at most, and the picture is at least so many units tall.
FILLED, FEWEST_UNITS = 0.8, 8
# A flat map of anything wider than this is too bent to read.
WIDEST_KM = 8000
FRAME = shapely.box(0, 0, WIDTH, HEIGHT)
CSS = f"""
.close-up {{display: block; width: 100%; border: 1px solid {style.LIMIT}; background: {style.SEA}; font-size: {TYPE}px}}
.close-up path {{fill-rule: evenodd; stroke-linejoin: round}}
.close-up text {{text-anchor: middle; paint-order: stroke; stroke: #fff; stroke-width: 2.5px; stroke-linejoin: round}}
.close-up .corner {{font-weight: bold}}
.close-up .place {{font-style: italic}}
"""


class View:
    """Takes the area's coordinates to the picture's. On the Earth, north is up and distances are in km."""

    def __init__(self, reserves: Reserves, number: int) -> None:
        self.area, outline = reserves.area, reserves.outlines[number]
        self.inside = shapely.get_coordinates(outline.representative_point())[0]
        x, y = self.inside
        self.centre = earth.transform(x, y, self.area.crs) if self.area.internal.is_on_earth else None
        units = self.area.internal.units
        west, south, east, north = units.bounds
        if units.are_points:
            reach = max(east - west, north - south) / 8 or 1.0
        else:
            reach = FEWEST_UNITS / 2 * float(np.sqrt(np.median(units.map_sizes)))
        around = self.inside + reach * np.array([[0, 1], [0, -1]])
        own = self._flat(shapely.get_coordinates(outline))
        low, high = np.nanmin(own, axis=0), np.nanmax(own, axis=0)
        least = 2 * np.nan_to_num(np.hypot(*(self._flat(around) - self._flat(self.inside[np.newaxis])).T)).max()
        self.middle = (low + high) / 2
        #: The length on the ground of one of the picture's units.
        self.step = max(((high - low) / (WIDTH, HEIGHT)).max() / FILLED, least / HEIGHT)
        self.window = self._window(outline, reach)

    def _window(self, outline: Any, reach: float) -> Any:
        """A box in the area's coordinates that holds all of the picture, with room to spare."""
        west, south, east, north = outline.bounds
        margin = 2 * max(east - west, north - south, 2 * reach)
        # Toward the poles, a degree of longitude is short.
        is_in_degrees = self.centre is not None and earth.period(self.area.crs) is not None
        across = margin / max(np.cos(np.radians(self.centre[1])), 0.05) if self.centre and is_in_degrees else margin
        return shapely.box(west - across, south - margin, east + across, north + margin)

    def _flat(self, points: np.ndarray, crs: Any = None) -> np.ndarray:
        if self.centre is None:
            return points
        lon, lat = earth.transform(points[:, 0], points[:, 1], crs or self.area.crs)
        return sphere.equidistant(lon, lat, float(self.centre[0]), float(self.centre[1]))

    def points(self, points: np.ndarray, crs: Any = None) -> np.ndarray:
        return (self._flat(points, crs) - self.middle) / self.step * (1, -1) + (WIDTH / 2, HEIGHT / 2)

    def near(self, shapes: Any) -> np.ndarray:
        """Each shape cut to the window, from whichever side of the 180° seam it is given on."""
        shapes, turn = np.atleast_1d(np.array(shapes, dtype=object)), earth.period(self.area.crs)
        if turn is not None:
            west, _, east, _ = np.nan_to_num(shapely.bounds(shapes)).T
            middles = (west + east) / 2
            shapes = earth.shifted(shapes, earth.around(middles, self.inside[0], turn) - middles)
        return shapely.intersection(shapes, self.window)

    def path(self, shapes: Any, look: str) -> str:
        """Polygons, or a dot for each point."""
        west, _, east, _ = self.window.bounds
        # Straight lines bend when projected.
        parts = shapely.get_parts(shapely.segmentize(shapes, (east - west) / 100))
        parts = shapely.transform(parts[~shapely.is_empty(parts)], lambda xy: np.nan_to_num(self.points(xy)))
        parts = np.where(shapely.get_dimensions(parts) == 0, shapely.buffer(parts, 5, quad_segs=3), parts)
        parts = shapely.simplify(parts[shapely.intersects(shapely.envelope(parts), FRAME)], 0.3)
        lines = (" ".join(f"{x:.1f},{y:.1f}" for x, y in ring.coords[:-1]) for ring in shapely.get_rings(parts))
        steps = "".join(f"M{line}Z" for line in lines)
        return f"<path d='{steps}' {look}/>" if steps else ""


class Labels:
    """Writes text only where it is in the picture and covers no other text."""

    def __init__(self) -> None:
        self.taken = np.empty((0, 4))
        self.written: list[str] = []

    def write(self, text: str, look: str, places: Any) -> bool:
        """At the first of the places that is free. Returns whether there was one."""
        half = np.array([LETTER * len(text) + 2, TYPE]) / 2
        for place in np.atleast_2d(places):
            low, high = place - half, place + half
            is_covering = ((low < self.taken[:, 2:]) & (high > self.taken[:, :2])).all(axis=1).any()
            if (low >= 0).all() and (high <= (WIDTH, HEIGHT)).all() and not is_covering:
                self.taken = np.vstack([self.taken, [*low, *high]])
                x, y = place[0], place[1] + 0.35 * TYPE
                self.written.append(f"<text class='{look}' x='{x:.0f}' y='{y:.0f}'>{escape(text)}</text>")
                return True
        return False


def close_up(reserves: Reserves, number: int, rings: list[Ring]) -> tuple[str, int]:
    """The picture, and how many of the corners had no room for their numbers."""
    area, (west, south, east, north) = reserves.area, reserves.outlines[number].bounds
    if area.crs is not None and max(east - west, north - south) * earth.km_per_unit(area.crs) > WIDEST_KM:
        return "<p class='note'>It is too large for a close-up.</p>", 0
    view, labels = View(reserves, number), Labels()
    parts = _ground(view, reserves, number) + _scale_bar(view, labels)
    parts += _towns(view, reserves, labels)
    unnumbered = 0
    for ring in rings:
        points = np.nan_to_num(view.points(ring.corners))
        dots = "".join(f"M{x:.1f},{y:.1f}h0" for x, y in points)
        parts.append(f"<path d='{dots}' stroke='#000' stroke-width='3.5' stroke-linecap='round'/>")
        unnumbered += _number_corners(points, ring.first, labels)
    _name_neighbours(view, reserves, number, labels)
    start = f"<svg class='close-up' viewBox='0 0 {WIDTH} {HEIGHT}' role='img' aria-label='Map of reserve {number}'>"
    return f"{start}{''.join(parts + labels.written)}</svg>", unnumbered


def _ground(view: View, reserves: Reserves, number: int) -> list[str]:
    """The other reserves, the land, and the reserve itself."""
    plan, land = reserves.plan, reserves.area.internal.land
    by_colour: dict[str, list[Any]] = {}
    colours = {}
    for other, outline in reserves.outlines.items():
        zone = reserves.zone(other)
        colours[other] = plan.internal.colours[zone.name] if zone and isinstance(plan, ZonePlan) else style.RESERVE
        if other != number:
            by_colour.setdefault(colours[other], []).append(outline)
    # Without the dashes, a pale reserve would look like land.
    dashed = f"fill-opacity='0.35' stroke='{style.RESERVE_EDGE}' stroke-dasharray='3 2'"
    parts = [view.path(view.near(own), f"fill='{colour}' {dashed}") for colour, own in by_colour.items()]
    own = [reserves.outlines[number]]
    parts.append(view.path(own, f"fill='{colours[number]}' opacity='0.7'"))
    if land is not None:
        coast = view.near(shapely.make_valid(shapely.get_parts(land)))
        parts.append(view.path(coast, f"fill='{style.LAND}' stroke='{style.COAST}' stroke-width='0.6'"))
    return [*parts, view.path(own, f"fill='none' stroke='{style.RESERVE_EDGE}' stroke-width='1.6'")]


def _number_corners(points: np.ndarray, first: int, labels: Labels) -> int:
    """Each number stands off its corner, where the two edges leave most room. Returns how many are left out."""
    edges = [np.roll(points, shift, axis=0) - points for shift in (1, -1)]
    away = -sum(edge / np.hypot(*edge.T).clip(1e-9)[:, np.newaxis] for edge in edges)
    away /= np.hypot(*away.T).clip(1e-9)[:, np.newaxis]
    # Where there is no room for all, the first and then the round numbers are the ones to count from.
    order = sorted(range(len(points)), key=lambda place: (place > 0, (first + place) % 10 > 0, (first + place) % 5 > 0))
    left_out = 0
    for place in order:
        text = str(first + place)
        offset = away[place] * (LETTER * len(text) / 2 + 4, TYPE / 2 + 3)
        left_out += not labels.write(text, "corner", [points[place] + offset, points[place] - offset])
    return left_out


def _towns(view: View, reserves: Reserves, labels: Labels) -> list[str]:
    if not reserves.towns:
        return []
    places = view.points(np.array(list(reserves.towns.values()), dtype=float), earth.LONLAT)
    marks = []
    for name, (x, y) in zip(reserves.towns, places, strict=True):
        beside = LETTER * len(name) / 2 + 6
        choices = [(x, y - TYPE), (x, y + TYPE), (x + beside, y), (x - beside, y)]
        if 0 < x < WIDTH and 0 < y < HEIGHT and labels.write(name, "place", choices):
            marks.append(f"<circle cx='{x:.1f}' cy='{y:.1f}' r='3' fill='#fff' stroke='#000'/>")
    return marks


def _name_neighbours(view: View, reserves: Reserves, number: int, labels: Labels) -> None:
    middles = shapely.get_coordinates(shapely.point_on_surface(list(reserves.outlines.values())))
    places = view.points(middles)
    is_seen = ((places > 0) & (places < (WIDTH, HEIGHT))).all(axis=1)
    # Among many, names would hide the corners. The first reserves are the ones that have pages.
    for place in np.flatnonzero(is_seen)[:10]:
        if place + 1 != number:
            labels.write(f"Reserve {place + 1}", "place", places[place])


def _scale_bar(view: View, labels: Labels) -> list[str]:
    length = MaxNLocator(5, steps=[1, 2, 5]).tick_values(0, 0.7 * WIDTH * view.step)[1]
    if view.centre is None:
        text = round_number(length, view.area.length_unit if view.area.crs is None else "map units")
    else:
        text = f"{round_number(length, 'km')} ({round_number(length / KM_IN_A_NAUTICAL_MILE)} nmi)"
        labels.write("↑ North", "", (WIDTH - 32, 14))
    across = length / view.step
    labels.write(text, "", (12 + max(across, LETTER * len(text)) / 2, HEIGHT - 21))
    return [f"<path d='M12,{HEIGHT - 11}h{across:.1f}' stroke='#000' stroke-width='2.5'/>"]
