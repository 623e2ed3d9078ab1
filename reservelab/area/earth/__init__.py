"""The shape of the Earth: coordinate systems, longitudes, the 180° seam, the poles, and true lengths and areas.

Every reader, measure, map and export goes through here. docs/earth.md has the rules.
"""

from reservelab.area.earth.moving import Bounds, extent, fitting_crs, move, to_lonlat, window
from reservelab.area.earth.ruler import Ruler
from reservelab.area.earth.seam import around, central_meridian, shifted, side_by_side, together, unbroken, wrapped
from reservelab.area.earth.systems import LONLAT, as_crs, crs_name, km_per_unit, period, same_crs, transform

__all__ = [
    "LONLAT",
    "Bounds",
    "Ruler",
    "around",
    "as_crs",
    "central_meridian",
    "crs_name",
    "extent",
    "fitting_crs",
    "km_per_unit",
    "move",
    "period",
    "same_crs",
    "shifted",
    "side_by_side",
    "to_lonlat",
    "together",
    "transform",
    "unbroken",
    "window",
    "wrapped",
]
