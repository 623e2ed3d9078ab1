"""Values that mark cells with no data, in a raster that does not declare them."""

from __future__ import annotations

import math

import numpy as np

from reservelab.area.building.arrays import NO_AMOUNT
from reservelab.area.grids.packed import HUGE
from reservelab.errors import InputError, warn

# A true value has others within this factor of it.
GAP = 1e6
INTEGER_ENDS = (-(2**31), -(2**31) + 1, -32768, 32767, 65535, 2**31 - 1, 2**32 - 1)
# The greatest float32 and float64, as they are rounded: from 3.4e38, and from 1.7e308.
FLOAT_ENDS = ((3.39e38, 3.41e38), (1.69e308, float(np.finfo(float).max)))


def without_markers(values: np.ndarray, name: str, is_cost: bool) -> np.ndarray:
    """The ends of the float types become NaN, in a copy. Other likely markers are warned about, or refused."""
    values = np.asarray(values, dtype=float)
    extremes = _extremes(values)
    if any(abs(extreme) >= FLOAT_ENDS[0][0] for extreme in extremes):
        values = _without_float_ends(values, name)
        extremes = _extremes(values)
    for extreme in extremes:
        if extreme in INTEGER_ENDS:
            warn(f"{name} holds {extreme:.0f}. If that marks cells with no data, {_declare(f'{extreme:.0f}')}.")
        if not NO_AMOUNT <= abs(extreme) < math.inf:
            continue
        fix = _declare(f"{extreme:.8g}")
        if is_cost and extreme > 0:
            warn(f"{name} holds {extreme:.8g}, which is taken as a price. If it marks cells with no data, {fix}.")
        elif _stands_alone(abs(extreme), values):
            if _is_usual_marker(abs(extreme)):
                raise InputError(
                    f"{name} holds {extreme:.8g}, which looks like a mark for no data that the raster does not "
                    f"declare. If it is one, {fix}. If it is a true value, use larger units."
                )
            warn(f"{name} holds {extreme:.8g}, far beyond its other values. If that marks cells with no data, {fix}.")
    return values


def _declare(marker: str) -> str:
    # Not every call that takes a raster has nodata=.
    return f"make it the raster's nodata value, or give nodata={marker} to read_rasters, read_layers or grid_raster"


def _extremes(values: np.ndarray) -> list[float]:
    ends = (float(extreme.reduce(values, axis=None, initial=np.nan)) for extreme in (np.fmin, np.fmax))
    return sorted({end for end in ends if not math.isnan(end)})


def _without_float_ends(values: np.ndarray, name: str) -> np.ndarray:
    sizes = np.abs(values)
    for low, high in FLOAT_ENDS:
        marked = (sizes >= low) & (sizes <= high)
        for marker in _extremes(values[marked]):
            warn(f"{name} holds {marker:.8g}, the end of its type of number. Those cells are taken to have no data.")
        values = np.where(marked, np.nan, values)
    return values


def _stands_alone(size: float, values: np.ndarray) -> bool:
    sizes = np.abs(values)
    return not ((sizes > size / GAP) & (sizes < size * 0.99)).any()


def _is_usual_marker(size: float) -> bool:
    """Such as 1e20, 9.999e20 and 1.70141e38."""
    exponent = math.log10(size)
    return size > HUGE or abs(exponent - round(exponent)) < 0.001
