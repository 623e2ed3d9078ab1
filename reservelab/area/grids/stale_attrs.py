"""Attributes that no longer describe an array's values, because xarray keeps them through arithmetic."""

from __future__ import annotations

import numpy as np
import xarray as xr

from reservelab.area.grids.packed import RANGE, SCALING, numbers_in, valid_limits
from reservelab.errors import warn

# A larger array may be lazy, and is not computed just to check its attributes.
MOST_CHECKED = 25_000_000
# Values beyond a valid range are codes, such as for cloud and water, of which a product has only a few.
MOST_CODES = 8
# Packed numbers are stored in 16 bits or fewer.
LARGEST_PACKED = 65535


def without_stale_attrs(array: xr.DataArray, name: str) -> xr.DataArray:
    """The array without a scale or a valid range that its values have plainly outgrown. Doubt gets a warning."""
    scales = numbers_in(array.attrs, "scales") or numbers_in(array.attrs, "scale_factor") or [1]
    offsets = numbers_in(array.attrs, "offsets") or numbers_in(array.attrs, "add_offset") or [0]
    is_scaled = set(scales) != {1} or set(offsets) != {0}
    # Arithmetic drops the encoding, unless it is done in place.
    stored = array.encoding.get("dtype", array.encoding.get("rasterio_dtype"))
    can_check = array.size <= MOST_CHECKED and array.dtype.kind in "iuf"
    if is_scaled and array.dtype.kind == "f" and (stored is None or np.dtype(stored).kind in "iu"):
        if can_check and _is_scaled_already(array.to_numpy(), scales[0], offsets[0]):
            warn(
                f"{name} has a scale_factor or add_offset, but its values look scaled already, so they are used as "
                "they are. If they are not, scale them yourself and remove those attributes."
            )
            return _without(array, SCALING + RANGE)
        if stored is None:
            warn(
                f"{name} is scaled by its scale_factor and add_offset. If you have scaled it yourself, remove those "
                "attributes, as with .drop_attrs(deep=False)."
            )
    elif not is_scaled and stored is None and can_check and _has_outgrown_range(array):
        warn(
            f"The valid range of {name} does not fit its values, so it is not applied. "
            "If it should be, hide the cells beyond it with .where()."
        )
        return _without(array, RANGE)
    return array


def _without(array: xr.DataArray, keys: tuple[str, ...]) -> xr.DataArray:
    array = array.copy(deep=False)
    array.attrs = {key: value for key, value in array.attrs.items() if key not in keys}
    return array


def _is_scaled_already(values: np.ndarray, scale: float, offset: float) -> bool:
    """Whether they cannot be packed numbers, but would be with the scale undone."""
    values = values[np.isfinite(values)].astype(float)
    if not scale or (values == np.rint(values)).all():
        return False
    raw = (values - offset) / scale
    return bool(np.abs(raw).max() < LARGEST_PACKED + 1 and np.abs(raw - np.rint(raw)).max() < 0.02)


def _has_outgrown_range(array: xr.DataArray) -> bool:
    limits = valid_limits(array.attrs)
    if limits is None or "_Unsigned" in array.attrs:
        return False
    values = array.to_numpy()
    values = values[~np.isnan(values) & ~np.isin(values, numbers_in(array.attrs, "_FillValue"))]
    beyond = (values < limits[0]) | (values > limits[1])
    distinct = len(np.unique(values[beyond]))
    return distinct > MOST_CODES or (distinct > 1 and not values[~beyond].any())
