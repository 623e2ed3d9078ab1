"""Distances between units, from centre to centre or from edge to edge."""

from __future__ import annotations

import numpy as np

from reservelab.area.earth import Ruler
from reservelab.area.study_area import StudyArea


def distances_between(area: StudyArea, these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """(these, those), for positions: in `area.length_unit`, and geodesic from longitude and latitude."""
    x, y = area.internal.positions("A distance")
    return Ruler(area.crs, x, y).distance(x[these, np.newaxis], y[these, np.newaxis], x[those], y[those])


def gaps_between(area: StudyArea, units: np.ndarray) -> np.ndarray:
    """(units, units), for positions: the distance between their nearest edges, which is 0 where they touch."""
    geometry = area.internal.units
    gaps = geometry.ruler.gaps(geometry.only(units).shapes)
    # Neighbours may be drawn a hair apart, and a projection can part them too.
    gaps[area.internal.adjacency.matrix[units][:, units].nonzero()] = 0
    return gaps
