"""Which planning units some shapes lock, close or reserve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from reservelab.area import earth
from reservelab.area.overlay import COVERAGE_ERROR, covered_shares, overlay
from reservelab.area.units import Units
from reservelab.area.vectors import check_placed_alike, checked_shapes
from reservelab.errors import InputError, warn
from reservelab.text import percent

LOCK_COVER = 0.5


def holds_shapes(value: Any) -> bool:
    """Whether it is a layer, a shapely shape or a list of them, and not an array of flags."""
    first = value[0] if isinstance(value, list | tuple | np.ndarray) and np.ndim(value) == 1 and len(value) else value
    return hasattr(type(first), "geom_type")


def locked_by(units: Units, layers: Sequence[Any], name: str, cover: float = LOCK_COVER) -> np.ndarray:
    """The units that polygons cover by at least the share `cover`, and those that hold a point or a line.

    Bare shapely shapes are taken to be in the units' own CRS.
    """
    import shapely

    locked = np.zeros(len(units), dtype=bool)
    polygons = []
    for layer in layers:
        if hasattr(layer, "crs") and not len(layer):
            continue
        series = checked_shapes(layer, name)
        crs = series.crs if hasattr(layer, "crs") else units.crs
        check_placed_alike(crs, units.crs, name)
        shapes = series.to_numpy()
        if shapely.get_dimensions(shapes[0]) == 2:
            polygons.append(earth.move(shapes, crs, units.crs, units.bounds))
        elif units.are_points:
            raise InputError(f"The units are points, so {name} must be polygons around them.")
        else:
            locked |= overlay(units, shapes, crs).inside.sum(axis=1) > 0
    if polygons:
        shares = covered_shares(units, np.concatenate(polygons), units.crs)
        locked |= shares > max(cover - COVERAGE_ERROR, COVERAGE_ERROR)
        if not shares.any():
            warn(f"{name} lies wholly outside the area, so it marks no unit. Check its CRS.")
        elif not locked.any():
            warn(
                f"{name} covers at most {percent(shares.max())} of any unit, and {percent(cover)} is needed, so it "
                "marks none. Use smaller units, or a lower lock_cover in rl.read_layers."
            )
    return locked
