"""The geometry of a KML placemark."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from reservelab.errors import InputError, warn

SPACED_COMMA = re.compile(r"\s+,\s*|,\s+")


def shape_of(placemark: Element, name: str) -> Any:
    """None if it has none. Of mixed parts, polygons go before lines, and lines before points."""
    import shapely

    try:
        parts = np.array(list(_parts(placemark)), dtype=object)
    except (ValueError, shapely.errors.ShapelyError) as error:
        raise InputError(
            f"{name} has bad coordinates ({str(error).strip():.100}). "
            "Each must be longitude,latitude in degrees, and a polygon needs three. Correct or remove it."
        ) from error
    if len(parts) < 2:
        return parts[0] if len(parts) else None
    dimensions = shapely.get_dimensions(parts)
    is_kept = dimensions == dimensions.max()
    # A single point beside a shape only carries its label.
    if dimensions[~is_kept].tolist() not in ([], [0]):
        warn(f"{name} mixes kinds of shape. Only its {('lines', 'polygons')[dimensions.max() - 1]} are read.")
    if is_kept.sum() == 1:
        return parts[is_kept][0]
    join = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[dimensions.max()]
    return join(parts[is_kept])


def _parts(parent: Element) -> Iterator[Any]:
    import shapely

    for element in parent:
        if element.tag in ("MultiGeometry", "MultiTrack"):
            yield from _parts(element)
        elif element.tag == "Point":
            yield from shapely.points(_path(element))
        elif element.tag in ("LineString", "LinearRing", "Track"):
            yield shapely.linestrings(_path(element))
        elif element.tag == "Polygon":
            shell = _path(element.find("outerBoundaryIs/LinearRing"))
            holes = [_path(ring) for ring in element.iterfind("innerBoundaryIs/LinearRing")]
            yield shapely.Polygon(shell, holes)


def _path(element: Element | None) -> np.ndarray:
    """Rows of longitude and latitude. Heights are dropped."""
    if element is None:
        positions = []
    elif element.tag == "Track":
        positions = [(coord.text or "").split() for coord in element.iterfind("coord")]
    else:
        text = SPACED_COMMA.sub(",", element.findtext("coordinates", ""))
        positions = [position.split(",") for position in text.split()]
    if not positions:
        raise ValueError("there are none")
    for position in positions:
        if len(position) not in (2, 3):
            raise ValueError(repr(",".join(position)))
    path = np.array([position[:2] for position in positions], dtype=float)
    on_earth = (np.abs(path) <= (360, 90)).all(axis=1)
    if not on_earth.all():
        raise ValueError(repr(",".join(positions[on_earth.argmin()])))
    return path
