"""From the numbers that a raster stores to the values that they stand for, by the CF conventions."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from reservelab.errors import InputError

MASKING = ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max")
SCALING = ("scale_factor", "add_offset", "scales", "offsets", "_Unsigned")
# What the netCDF library leaves in cells that were never written. Bytes have no such value.
FLOAT_FILL = 9.969209968386869e36
INTEGER_FILLS = {"i2": -32767, "u2": 65535, "i4": -(2**31) + 1, "u4": 2**32 - 1, "i8": -(2**63) + 2, "u8": 2**64 - 2}
# A marker beyond this is usually written rounded, as 3.4e38 is.
HUGE = 1e30


@dataclass(frozen=True)
class Packing:
    """What is still to be done to an array. `missing`, `nodata` and `valid` are in the file's raw numbers."""

    missing: tuple[float, ...] = ()
    nodata: float | None = None
    valid: tuple[float, float] | None = None
    valid_when_scaled: tuple[float, float] | None = None
    scale: float = 1.0
    offset: float = 0.0
    cast: str | None = None  # The kind of integer that the bits really are: "u" or "i".
    applied: tuple[float, float] = (1.0, 0.0)  # The scale and offset that xarray has used already.
    stored_whole: bool = False

    @classmethod
    def of(
        cls,
        attrs: Mapping[Any, Any],
        dtype: Any,
        nodata: float | None = None,
        encoding: Mapping[Any, Any] | None = None,
    ) -> Packing:
        """xarray moves what it has applied from `attrs` to `encoding`."""
        encoding = encoding or {}
        stored = np.dtype(encoding.get("dtype", dtype))
        unsigned = str(attrs.get("_Unsigned", encoding.get("_Unsigned"))).lower()
        cast = {("i", "true"): "u", ("u", "false"): "i"}.get((stored.kind, unsigned))

        def raw(numbers: list[float]) -> list[float]:
            return [_recast(number, cast, stored.itemsize) for number in numbers]

        missing = _numbers(attrs, "_FillValue") + _numbers(attrs, "missing_value")
        declares_fill = "_FillValue" in attrs or encoding.get("_FillValue") is not None
        if _is_from_netcdf(encoding) and not declares_fill and not cast and stored.str[1:] in INTEGER_FILLS:
            missing.append(INTEGER_FILLS[stored.str[1:]])
        packing = cls(
            missing=tuple(number for number in raw(missing) if not np.isnan(number)),
            nodata=None if nodata is None else raw([nodata])[0],
            scale=_factor(attrs, "scale_factor", 1.0),
            offset=_factor(attrs, "add_offset", 0.0),
            cast=cast,
            applied=(_factor(encoding, "scale_factor", 1.0), _factor(encoding, "add_offset", 0.0)),
            stored_whole=stored.kind in "iu",
        )
        if (limits := _limits(attrs)) is None:
            return packing
        # Limits that are not of the stored type are those of the scaled values.
        stated_in_floats = any(np.asarray(attrs[key]).dtype.kind == "f" for key in MASKING[2:] if key in attrs)
        if packing.stored_whole and stated_in_floats:
            return replace(packing, valid_when_scaled=limits)
        low, high = raw(list(limits))
        return replace(packing, valid=(low, high))

    @property
    def is_idle(self) -> bool:
        masks = self.missing or self.nodata is not None or self.valid or self.valid_when_scaled
        return not (masks or self.cast or self.scale != 1 or self.offset != 0)

    def apply(self, stored: np.ndarray) -> np.ndarray:
        """A new array of float64, with NaN for no data."""
        if self.cast and stored.dtype.kind in "iu":
            stored = stored.astype(f"{self.cast}{stored.itemsize}")
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.array(stored, dtype=float, order="C")
            values[self._absent(self._raw(stored))] = np.nan
            if self.scale != 1:
                values *= self.scale
            if self.offset != 0:  # Adding 0 would turn -0.0 into 0.0.
                values += self.offset
            if self.valid_when_scaled:
                low, high = self.valid_when_scaled
                slack = abs(self.scale * self.applied[0]) / 100  # For the rounding of the scale.
                values[(values < low - slack) | (values > high + slack)] = np.nan
        return values

    def _raw(self, stored: np.ndarray) -> np.ndarray:
        if self.applied == (1, 0):
            return stored
        scale, offset = self.applied
        raw = (stored.astype(float) - offset) / scale
        return np.rint(raw) if self.stored_whole else raw

    def _absent(self, raw: np.ndarray) -> np.ndarray:
        absent = _is_float_fill(raw)
        for marker in self.missing:
            absent |= _near(raw, marker, 0.01) if HUGE < abs(marker) < np.inf else raw == marker
        if self.nodata is not None:
            tolerance = 0.01 if abs(self.nodata) > HUGE else 0 if self.stored_whole else 1e-6
            absent |= _near(raw, self.nodata, tolerance)
        if self.valid:
            absent |= (raw < self.valid[0]) | (raw > self.valid[1])
        return absent


def unpacked(array: xr.DataArray, nodata: float | None = None) -> xr.DataArray:
    """The array with its fill values, valid range, scale and offset applied; itself, if none is pending.

    `nodata` is a raw value, from before the scale and the offset.
    """
    if array.dtype.kind not in "iuf" and not (array.dtype.kind == "b" and nodata is not None):
        return array
    band = array.coords.get("band") if "scales" in array.attrs else None
    number = int(band.item()) if band is not None and band.size == 1 else None
    packing = Packing.of(band_attrs(array.attrs, number), array.dtype, nodata, array.encoding)
    if packing.is_idle and not _is_float_fill(array.to_numpy()).any():
        return array
    result = array.copy(deep=False, data=packing.apply(array.to_numpy()))
    result.attrs = {key: value for key, value in array.attrs.items() if key not in MASKING + SCALING}
    result.encoding = {key: value for key, value in array.encoding.items() if key == "grid_mapping"}
    # Kept as xarray keeps them, so that a later `nodata` is still compared with raw values.
    scale = packing.applied[0] * packing.scale
    offset = packing.applied[1] * packing.scale + packing.offset
    if (scale, offset) != (1, 0):
        result.encoding |= {"scale_factor": scale, "add_offset": offset}
    return result


def band_attrs(attrs: Mapping[Any, Any], number: int | None) -> dict[Any, Any]:
    """The attributes of one band, counted from 1. Where bands differ, rioxarray lists a value for each."""
    own = dict(attrs)
    lists = {"scales": "scale_factor", "offsets": "add_offset", "units": "units", "long_name": "long_name"}
    for listed, key in lists.items():
        values = attrs.get(listed)
        if isinstance(values, tuple | list | np.ndarray) and number is not None and 1 <= number <= len(values):
            own[key] = values[number - 1]
    return own


def _is_from_netcdf(encoding: Mapping[Any, Any]) -> bool:
    if source := encoding.get("source"):
        return str(source).lower().endswith((".nc", ".nc4"))
    # Of a classic file, xarray records only the stored type.
    return "dtype" in encoding and "rasterio_dtype" not in encoding


def _numbers(attrs: Mapping[Any, Any], key: str) -> list[float]:
    value = attrs.get(key)
    if value is None:
        return []
    # A GeoTIFF's tags are text, such as "{0,100}".
    items = re.findall(r"[^\s,{}\[\]()]+", value) if isinstance(value, str) else np.ravel(value)
    try:
        return [float(item) for item in items]
    except (TypeError, ValueError) as error:
        raise InputError(f"A raster's {key} is {value!r:.60}, not a number. Mend or remove that attribute.") from error


def _factor(attrs: Mapping[Any, Any], key: str, default: float) -> float:
    numbers = _numbers(attrs, key) or [default]
    if len(numbers) > 1 or not np.isfinite(numbers[0]):
        raise InputError(f"A raster's {key} is {attrs[key]!r:.60}, not one finite number. Mend that attribute.")
    return numbers[0]


def _limits(attrs: Mapping[Any, Any]) -> tuple[float, float] | None:
    if both := _numbers(attrs, "valid_range"):
        if len(both) != 2:
            raise InputError(f"A raster's valid_range is {both}, not a least and a greatest value. Mend or remove it.")
        return both[0], both[1]
    low, high = _numbers(attrs, "valid_min"), _numbers(attrs, "valid_max")
    return (min(low, default=-np.inf), max(high, default=np.inf)) if low or high else None


def _recast(number: float, cast: str | None, size: int) -> float:
    """An attribute is stored in the same type as the data, and so has the same wrong sign."""
    span = 256**size
    if cast == "u" and number < 0:
        return number + span
    return number - span if cast == "i" and number >= span / 2 else number


def _near(raw: np.ndarray, marker: float, tolerance: float) -> np.ndarray:
    low, high = sorted([marker * (1 - tolerance), marker * (1 + tolerance)])
    return (raw >= np.float64(low)) & (raw <= np.float64(high))


def _is_float_fill(raw: np.ndarray) -> np.ndarray:
    # One pass settles the usual case, in which nothing is nearly so large.
    if raw.dtype.kind != "f" or not np.fmax.reduce(raw, axis=None, initial=0) > np.float64(HUGE):
        return np.zeros(raw.shape, dtype=bool)
    return _near(raw, FLOAT_FILL, 1e-6)
