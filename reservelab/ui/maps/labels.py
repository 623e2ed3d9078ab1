"""The names on a map, and where each goes so that it covers neither the plan nor another name."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from reservelab.text import plain_name
from reservelab.ui.maps.canvas import Canvas, latitude_of, mercator

MOST_NAMES, LONGEST_NAME = 30, 40
# Lengths are in sizes of the type. A name is tried at each gap from its place, on each side.
POINT_GAPS, REGION_GAPS = (0.3, 1.2, 2.2, 3.4, 5, 7, 10), (0, 0.8, 1.6, 2.6, 3.8, 5)
SIDES = ((0, -1), (-1, 0), (1, 0), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1))
LINE_HEIGHT, DOT, BADGE = 1.25, 0.25, 1.6

#: Left, top, right and bottom.
Box = tuple[float, float, float, float]
#: Names, with x and y in the area's own coordinates.
NamedPoints = Mapping[str, tuple[float, float]]


class Label(NamedTuple):
    """At Leaflet's longitude and latitude."""

    text: str
    lon: float
    lat: float
    #: The code of the region that it names. Any other label names a point, which gets a dot.
    region: int | None = None


class Placement(NamedTuple):
    """From a label's place, rightwards and downwards, in sizes of the type."""

    middle: tuple[float, float]
    #: Where a line from the place meets the name, if they are too far apart to go without one.
    leader: tuple[float, float] | None


def shortened(text: str) -> str:
    return text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 1] + "…"


def named_points(shapes: np.ndarray, names: Sequence[str]) -> NamedPoints:
    """A point on each shape that has a name. Of many, the largest are taken, or else the first."""
    largest = np.argsort(-shapely.area(shapes), kind="stable")
    named = [each for each in largest if names[each] and not shapes[each].is_empty][:MOST_NAMES]
    return {names[each]: shapes[each].representative_point().coords[0][:2] for each in named}


def place_labels(canvas: Canvas, named: NamedPoints) -> list[Label]:
    """The user's own points, then the towns, then the regions."""
    own = canvas.projection.points(np.reshape(list(named.values()), (-1, 2))).tolist() if named else []
    towns = [Label(shortened(name), *place) for name, place in zip(named, own, strict=True)]
    towns += [Label(name, *canvas.from_lonlat(*place)) for name, place in canvas.towns.items() if name not in named]
    if not 1 < len(canvas.area.regions) <= MOST_NAMES:
        return towns
    codes, names = canvas.area.internal.region_codes
    regions = []
    for code, name in enumerate(names):
        x, y = (along[codes == code] for along in canvas.centres)
        middle = np.hypot(x - np.median(x), y - np.median(y)).argmin()
        regions.append(Label(shortened(plain_name(name)), float(x[middle]), float(latitude_of(y[middle])), code))
    return towns + regions


def width_of_text(text: str) -> float:
    """A little more than most typefaces need."""
    return 0.4 + sum(
        1 if ord(letter) > 0x2E7F or letter in "MWmw" else 0.72 if letter.isupper() else 0.56 for letter in text
    )


def arrange(
    canvas: Canvas,
    labels: Sequence[Label],
    chosen: np.ndarray | None,
    type_size: tuple[float, float],
    frame: Box,
    badges: Iterable[tuple[float, float]] = (),
) -> dict[Label, Placement]:
    """Earlier labels choose first, and one that finds no room is left out.

    `type_size`, across and down, and `frame` are in the canvas's pixels. `badges` are where reserves are numbered.
    """
    across, down = type_size

    def in_type(lon: float, lat: float) -> tuple[float, float]:
        return (lon - canvas.west) / canvas.pixel / across, float(canvas.top - mercator(lat)) / canvas.pixel / down

    def covers(box: Box, is_kept_clear: np.ndarray) -> bool:
        left, top, right, bottom = (max(int(side), 0) for side in np.multiply(box, type_size * 2))
        return bool(is_kept_clear[canvas.units[top : bottom + 1, left : right + 1]].any())

    limits = tuple(np.divide(frame, type_size * 2))
    places = {label: in_type(label.lon, label.lat) for label in labels}
    places = {label: place for label, place in places.items() if _holds(limits, place * 2)}
    taken = [(x - DOT, y - DOT, x + DOT, y + DOT) for label, (x, y) in places.items() if label.region is None]
    taken += [(x - BADGE / 2, y - BADGE, x + BADGE / 2, y) for x, y in itertools.starmap(in_type, badges)]
    # The last entry is for pixels outside the area.
    in_plan = np.append(np.zeros(canvas.area.n_units, dtype=bool) if chosen is None else chosen, False)
    codes = canvas.area.internal.region_codes[0] if any(label.region is not None for label in places) else None
    placements = {}
    for label, (x, y) in places.items():
        is_kept_clear = in_plan if label.region is None else in_plan | np.append(codes != label.region, False)
        for (left, top, right, bottom), placement in _candidates(label):
            box = x + left, y + top, x + right, y + bottom
            if _holds(limits, box) and not any(_meet(box, other) for other in taken) and not covers(box, is_kept_clear):
                taken.append(box)
                placements[label] = placement
                break
    return placements


def _candidates(label: Label) -> Iterable[tuple[Box, Placement]]:
    """Nearest first."""
    half_width, half_height = width_of_text(label.text) / 2, LINE_HEIGHT / 2
    gaps = POINT_GAPS if label.region is None else REGION_GAPS
    for gap, (right, down) in itertools.product(gaps, SIDES):
        x, y = right * (gap + half_width), down * (gap + half_height)
        leader = (right * gap, down * gap) if label.region is None and gap > gaps[0] else None
        yield (x - half_width, y - half_height, x + half_width, y + half_height), Placement((x, y), leader)


def _holds(outer: Sequence[float], inner: Sequence[float]) -> bool:
    return outer[0] <= inner[0] and outer[1] <= inner[1] and inner[2] <= outer[2] and inner[3] <= outer[3]


def _meet(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]
