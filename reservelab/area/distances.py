"""Distances between the centres of units."""

from __future__ import annotations

import numpy as np

from reservelab.area.earth import Ruler
from reservelab.area.study_area import StudyArea


def distances_between(area: StudyArea, these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """(these, those), for positions: in `area.length_unit`, and geodesic from longitude and latitude."""
    x, y = area._positions("A distance")
    return Ruler(area.crs, x, y).distance(x[these, np.newaxis], y[these, np.newaxis], x[those], y[those])
