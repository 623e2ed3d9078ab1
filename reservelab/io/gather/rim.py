"""The parts of the planning units that lie beyond the boundary that they were made for."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from reservelab.area.geometry.overlay import COVERAGE_ERROR, subdivided
from reservelab.area.geometry.units import Units


class Rim(NamedTuple):
    #: By unit, whether the boundary cuts it.
    is_cut: np.ndarray
    #: Polygons that make up what lies beyond the boundary.
    overhang: Units


def rim_of(units: Units, boundary: Any, shares: np.ndarray) -> Rim | None:
    """None if the units fit the boundary, which is one shape in their CRS and covers these shares of them."""
    import shapely

    is_cut = shares < 1 - COVERAGE_ERROR
    if not is_cut.any():
        return None
    overhang = shapely.difference(shapely.coverage_union_all(units.only(is_cut).shapes), boundary)
    pieces, _ = subdivided(np.array([overhang]))
    return Rim(is_cut, Units.of_shapes(pieces, units.crs)) if len(pieces) else None
