"""Tells when points stand for the cells of a grid that is coarser than the planning units."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from reservelab.area import earth
from reservelab.area.geometry.units import Units
from reservelab.errors import warn

if TYPE_CHECKING:
    from pyproj import CRS

FEWEST_POINTS = 4
# Coordinates are rounded in a file, so steps agree only to this share of one.
ROUNDING = 0.02
# A cell of the grid must be this many times a unit's area to leave most units empty.
LARGER = 2


def grid_step(xy: np.ndarray) -> float | None:
    """The spacing of the square grid that the points lie on, if many of them are next to one another on it."""
    xy = np.unique(xy[np.isfinite(xy).all(axis=1)], axis=0)
    gaps = np.concatenate([np.diff(np.unique(axis)) for axis in xy.T])
    gaps = gaps[gaps > 1e-9]
    if len(xy) < FEWEST_POINTS or not len(gaps):
        return None
    step = float(gaps[gaps < (1 + ROUNDING) * gaps.min()].mean())
    if np.abs(gaps / step - np.round(gaps / step)).max() > ROUNDING:
        return None
    places = np.round((xy - xy.min(axis=0)) / step) @ (1, 1j)
    has_neighbour = np.any([np.isin(places + side, places) for side in (1, -1, 1j, -1j)], axis=0)
    is_a_line = min(len(np.unique(axis)) for axis in xy.T) == 1
    return step if has_neighbour.mean() > 0.5 and not is_a_line else None


def warn_of_large_cells(xy: np.ndarray, crs: CRS | None, units: Units) -> None:
    if (step := grid_step(xy)) is None:
        return
    area = (step if crs is None else step * earth.km_per_unit(crs)) ** 2
    if crs is not None and crs.is_geographic:
        area *= np.cos(np.radians(np.median(xy[:, 1])))
    if area > LARGER * np.median(units.sizes):
        warn(
            f"The points lie on a grid with steps of {step:.4g} in their coordinates, which is coarser than the units, "
            "so most units get none. If each stands for a cell, give the cells as polygons: for their centres, "
            f"points.set_geometry(shapely.buffer(points.geometry.values, {step / 2:.4g}, cap_style='square'))."
        )
