"""How much of each planning unit some shapes cover, for locks, reserves, closures and zones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from reservelab.area import earth
from reservelab.area.geometry.overlay import covered_shares, dissolved, overlay
from reservelab.area.geometry.units import Units
from reservelab.area.geometry.vectors import KINDS, as_geometry, check_placed_alike, checked_shapes
from reservelab.area.sources import PLANNING_UNITS
from reservelab.errors import InputError
from reservelab.io.gather.gathered import Gathered, as_row
from reservelab.io.gather.shapes import measure_of

# A site and a point are the same place within this share of the area's extent. KML rounds to a tenth of a millimetre.
SAME_PLACE = 1e-6


class Shapes(NamedTuple):
    """The rows of a layer that mark units."""

    frame: Any
    role: str
    #: For messages.
    title: str
    file: str = ""
    #: Which rows they are, if they are not all.
    rows: str = ""


def marks_of_shapes(units: Units, layers: Sequence[Shapes]) -> tuple[np.ndarray, list[Gathered]]:
    """The share of each unit that polygons cover, or 1 if it holds a point or a line; and a record of each kind."""
    shares = np.zeros(len(units))
    records, polygons = [], []
    for layer in layers:
        for dimension, shapes, crs in _by_kind(layer, units):
            origin = f"{layer.file or 'a layer'}: {KINDS[dimension]}{layer.rows}"
            record = Gathered(
                layer.role, layer.role, origin, as_row(shares), measure_of(dimension, crs), file=layer.file
            )
            if dimension == 2:
                moved, cut_away = earth.move_and_measure(shapes, crs, units.crs, units.bounds)
                polygons.append(moved)
                records.append(_of_polygons(record, units, moved, cut_away.sum()))
            elif units.are_points:
                records.append(_at_sites(record, units, shapes, crs, layer.title))
            else:
                inside, outside = overlay(units, shapes, crs)
                amounts = inside.sum(axis=1)
                records.append(replace(record, amounts=as_row(amounts), outside=outside.sum(), derived=amounts > 0))
            shares = np.maximum(shares, records[-1].values)
    if len(polygons) > 1:  # Together they may cover enough of a unit, though none does alone.
        shares = np.maximum(shares, covered_shares(units, np.concatenate(polygons), units.crs))
    return shares, records


def _by_kind(layer: Shapes, units: Units) -> Iterator[tuple[int, np.ndarray, Any]]:
    import shapely

    if not len(layer.frame):
        return
    series = as_geometry(layer.frame, layer.title)
    check_placed_alike(series.crs, units.crs, layer.title)
    if (series.geom_type == "GeometryCollection").any():
        series = series.explode()
    dimensions = shapely.get_dimensions(series.to_numpy())
    for dimension in np.unique(dimensions)[::-1]:
        yield int(dimension), checked_shapes(series[dimensions == dimension], layer.title).to_numpy(), series.crs


def _of_polygons(record: Gathered, units: Units, polygons: np.ndarray, cut_away: float) -> Gathered:
    """The polygons are in the units' CRS."""
    import shapely

    if units.are_points:
        shares = covered_shares(units, polygons, units.crs)
        return replace(record, amounts=as_row(shares), unit=PLANNING_UNITS, derived=shares)
    amounts, outside = np.zeros(len(units)), cut_away
    if len(parts := dissolved(polygons[~shapely.is_empty(polygons)])):
        found = overlay(units, parts, units.crs)
        amounts, outside = found.inside.sum(axis=1), cut_away + found.outside.sum()
    return replace(record, amounts=as_row(amounts), outside=outside, derived=amounts / units.sizes)


def _at_sites(record: Gathered, units: Units, shapes: np.ndarray, crs: Any, title: str) -> Gathered:
    """Points mark the sites that they stand on."""
    import shapely

    points = units.as_own_points(shapely.get_coordinates(shapes), crs)
    point, site = units.tree.query(points, predicate="dwithin", distance=same_place(units))
    if shapely.get_dimensions(shapes[0]) > 0 or not len(site):
        raise InputError(f"The units are points, so {title} must be polygons around them, or the same points.")
    marked = np.isin(np.arange(len(units)), site) * 1.0
    return replace(record, amounts=as_row(marked), outside=len(points) - len(np.unique(point)), derived=marked)


def same_place(units: Units) -> float:
    west, south, east, north = units.bounds
    return SAME_PLACE * (max(east - west, north - south) or 1)
