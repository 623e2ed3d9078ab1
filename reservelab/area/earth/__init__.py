"""The shape of the Earth: coordinate systems, longitudes, the 180° seam, the poles, and true lengths and areas.

Every reader, measure, map and export goes through here. docs/earth.md has the rules.
"""

from reservelab.area.earth.moving import Bounds, extent, fitting_crs, move, move_and_measure, to_lonlat, window
from reservelab.area.earth.ruler import Ruler
from reservelab.area.earth.seam import around, central_meridian, shifted, side_by_side, together, unbroken, wrapped
from reservelab.area.earth.sphere import dense, segments
from reservelab.area.earth.systems import (
    LONLAT,
    as_crs,
    check_degrees,
    crs_name,
    km_per_unit,
    move_points,
    period,
    same_crs,
    transform,
    wgs84,
)

__all__ = [
    "LONLAT",
    "Bounds",
    "Ruler",
    "around",
    "as_crs",
    "central_meridian",
    "check_degrees",
    "crs_name",
    "dense",
    "extent",
    "fitting_crs",
    "km_per_unit",
    "move",
    "move_and_measure",
    "move_points",
    "period",
    "same_crs",
    "segments",
    "shifted",
    "side_by_side",
    "to_lonlat",
    "together",
    "transform",
    "unbroken",
    "wgs84",
    "window",
    "wrapped",
]
