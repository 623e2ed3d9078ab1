"""The outlines of reserves, and their corners as a chart plotter takes them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import shapely
from affine import Affine
from rasterio import features

from reservelab.area import earth
from reservelab.area.measures.shape import members_of_pieces
from reservelab.area.study_area import StudyArea

# Positions are given to a thousandth of a minute, which is at most this far.
STEPS_IN_A_MINUTE, PRECISION_KM = 1000, 0.002
# As shares of a unit's width: a gap or a bend that is only rounding, and the most that is ever taken for rounding.
HAIRLINE, WIDEST_HAIRLINE = 0.001, 0.01


class Ring(NamedTuple):
    """A closed line. Its last corner joins its first, which is not repeated."""

    #: Rows of x and y in the area's coordinates, clockwise from the northernmost.
    corners: np.ndarray
    is_hole: bool
    #: The number of its first corner. The numbers run on through all the rings of a reserve.
    first: int


def outlines(area: StudyArea, numbers: np.ndarray) -> list[Any]:
    """The shape of each reserve from number 1 on, in the area's coordinates and whole across the 180° seam."""
    parts = _polygons_of(area, numbers) if area.internal.grid is None else _cells_of(area, numbers)
    turn, gap = earth.period(area.crs), hairline(area) / 2
    shapes = []
    for own in parts:
        if len(own) == 1 and area.internal.grid is not None:
            shapes.append(own[0])
            continue
        merged = shapely.union_all(own if turn is None else earth.together(np.array(own), turn))
        # Neighbours' edges seldom agree to the last digit, and the slits between them would count as corners.
        shapes.append(merged.buffer(gap, join_style="mitre").buffer(-gap, join_style="mitre"))
    return shapes


def _polygons_of(area: StudyArea, numbers: np.ndarray) -> list[Any]:
    shapes = area.internal.units.shapes
    return [shapes[members] for members in members_of_pieces(numbers)[1:]]


def _cells_of(area: StudyArea, numbers: np.ndarray) -> list[Any]:
    """Tracing the raster is far quicker than merging a square for each cell."""
    grid = area.internal.require_grid("An outline")
    cells = area.internal.spread(numbers, 0).astype(np.int32)
    corner = Affine(grid.dx, 0, grid.x_edges[0], 0, grid.dy, grid.y_edges[0])
    parts: list[list[Any]] = [[] for _ in range(numbers.max())]
    for shape, number in features.shapes(cells, cells > 0, transform=corner):
        parts[int(number) - 1].append(shapely.geometry.shape(shape))
    return parts


def hairline(area: StudyArea) -> float:
    """In the area's coordinates: a bend smaller than this makes no corner."""
    width = float(np.sqrt(np.median(area.internal.units.map_sizes)))
    unseen = PRECISION_KM / earth.km_per_unit(area.crs) if area.crs is not None else 0
    return float(np.clip(unseen, HAIRLINE * width, WIDEST_HAIRLINE * width))


def rings(area: StudyArea, outline: Any) -> list[Ring]:
    """Each part's outer edge, followed by its holes."""
    tolerance, turn = hairline(area), earth.period(area.crs)
    found, first = [], 1
    for part in shapely.get_parts(outline):
        for place, line in enumerate(shapely.get_rings(part)):
            corners = _without_straight_runs(line if line.is_ccw else line.reverse(), tolerance)[::-1]
            if len(corners) < 3:
                continue
            if turn is not None:  # A plotter takes the short way between two points, so no edge may be very long.
                corners = shapely.get_coordinates(shapely.LinearRing(corners).segmentize(turn / 4))[:-1]
            is_northmost = corners[:, 1] >= corners[:, 1].max() - tolerance
            start = int(np.where(is_northmost, corners[:, 0], np.inf).argmin())
            found.append(Ring(np.roll(corners, -start, axis=0), place > 0, first))
            first += len(corners)
    return found


def _without_straight_runs(ring: Any, tolerance: float) -> np.ndarray:
    line = shapely.LineString(ring.coords).simplify(tolerance, preserve_topology=False)
    points = shapely.get_coordinates(line)[:-1]
    points = points[np.hypot(*(points - np.roll(points, 1, axis=0)).T) > tolerance]
    # Simplifying keeps the point where the line starts, and at times one in the middle of an edge.
    chords = np.stack([np.roll(points, 1, axis=0), np.roll(points, -1, axis=0)], axis=1)
    return points[shapely.distance(shapely.points(points), shapely.linestrings(chords)) > tolerance / 2]


def latitude(degrees: float) -> str:
    """As in 24° 33.250′ N."""
    return _in_minutes(degrees, 2, "N", "S")


def longitude(degrees: float) -> str:
    """As in 081° 48.000′ W, whichever turn of the Earth it is given in."""
    return _in_minutes(float(earth.around(degrees, 0)), 3, "E", "W")


def _in_minutes(degrees: float, digits: int, positive: str, negative: str) -> str:
    # Rounding comes first, so that 59.9996′ carries into the degrees.
    steps = round(abs(degrees) * 60 * STEPS_IN_A_MINUTE)
    whole, rest = divmod(steps, 60 * STEPS_IN_A_MINUTE)
    side = negative if degrees < 0 and steps > 0 and whole < 180 else positive
    return f"{whole:0{digits}d}° {rest / STEPS_IN_A_MINUTE:06.3f}′ {side}"


def positions(area: StudyArea, points: np.ndarray) -> list[tuple[str, str]]:
    """Rows of the area's coordinates as latitude and longitude on WGS 84, or as x and y if it has no place on Earth."""
    if not area.internal.is_on_earth:
        return [(f"{x + 0.0:,.10g}", f"{y + 0.0:,.10g}") for x, y in points.round(6)]
    lons, lats = earth.transform(points[:, 0], points[:, 1], area.crs)
    if area.crs is not None and area.crs.is_geographic:  # A row of cells that is centred on a pole ends there.
        lats = lats.clip(-90, 90)
    return [
        (latitude(lat), longitude(lon)) if np.isfinite(lon + lat) else ("off the Earth", "")
        for lon, lat in zip(lons, lats, strict=True)
    ]
