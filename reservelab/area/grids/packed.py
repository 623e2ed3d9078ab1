"""From the numbers that a raster stores to the values that they stand for, by the CF conventions.

xarray's `decode_cf` is not used: it ignores valid ranges and netCDF's default fills, and misses a rounded fill value.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from reservelab.errors import warn

RANGE = ("valid_range", "valid_min", "valid_max")
MASKING = ("_FillValue", "missing_value", *RANGE)
SCALING = ("scale_factor", "add_offset", "scales", "offsets", "_Unsigned")
# What the netCDF library leaves in cells that were never written. Bytes have no such value.
FLOAT_FILL = 9.969209968386869e36
INTEGER_FILLS = {"i2": -32767, "u2": 65535, "i4": -(2**31) + 1, "u4": 2**32 - 1, "i8": -(2**63) + 2, "u8": 2**64 - 2}
# A marker beyond this is usually written rounded, as 3.4e38 is.
HUGE = 1e30
# As in GDAL, a marker that has been through float32 still matches.
FLOAT32_ROUNDING = 2e-7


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
    default_fill: float | None = None  # netCDF's for this type of integer, if the file declares no other.
    scaled_nodata: float | None = None  # A `nodata` that can only be meant as a value after scaling.
    range_hides: bool = True  # If not, values beyond the valid range are only warned about.
    name: str = "A raster"

    @classmethod
    def of(
        cls,
        attrs: Mapping[Any, Any],
        dtype: Any,
        nodata: float | None = None,
        encoding: Mapping[Any, Any] | None = None,
        name: str = "A raster",
    ) -> Packing:
        """xarray moves what it has applied from `attrs` to `encoding`."""
        attrs = _readable(attrs, name)
        encoding = encoding or {}
        stored = np.dtype(encoding.get("dtype", dtype))
        unsigned = str(attrs.get("_Unsigned", encoding.get("_Unsigned"))).lower()
        cast = {("i", "true"): "u", ("u", "false"): "i"}.get((stored.kind, unsigned))

        def raw(numbers: list[float]) -> list[float]:
            return [_recast(number, cast, stored.itemsize) for number in numbers]

        missing = numbers_in(attrs, "_FillValue") + numbers_in(attrs, "missing_value")
        declares_fill = "_FillValue" in attrs or encoding.get("_FillValue") is not None
        has_default_fill = _is_from_netcdf(encoding) and not declares_fill and not cast
        packing = cls(
            missing=tuple(number for number in raw(missing) if not np.isnan(number)),
            nodata=None if nodata is None else raw([nodata])[0],
            scale=_factor(attrs, "scale_factor", 1.0),
            offset=_factor(attrs, "add_offset", 0.0),
            cast=cast,
            applied=(_factor(encoding, "scale_factor", 1.0), _factor(encoding, "add_offset", 0.0)),
            stored_whole=stored.kind in "iu",
            default_fill=INTEGER_FILLS.get(stored.str[1:]) if has_default_fill else None,
            range_hides=not _is_range_from_gdal(attrs.get("valid_range"), encoding),
            name=name,
        )
        if packing.is_scaled and nodata is not None and not _could_be_raw(nodata, stored):
            packing = replace(packing, scaled_nodata=nodata)
        if (limits := valid_limits(attrs)) is None:
            return packing
        # Limits that are not of the stored type are those of the scaled values.
        stated_in_floats = any(np.asarray(attrs[key]).dtype.kind == "f" for key in RANGE if key in attrs)
        if packing.stored_whole and stated_in_floats:
            return replace(packing, valid_when_scaled=limits)
        low, high = raw(list(limits))
        if low > high:
            warn(f"The valid range of {name} runs from {low:g} down to {high:g}, so it is not applied.")
            return packing
        return replace(packing, valid=(low, high))

    @property
    def is_scaled(self) -> bool:
        return (self.scale, self.offset) != (1, 0) or self.applied != (1, 0)

    @property
    def is_idle(self) -> bool:
        masks = self.missing or self.nodata is not None or self.valid or self.valid_when_scaled or self.default_fill
        return not (masks or self.cast or self.scale != 1 or self.offset != 0)

    def apply(self, stored: np.ndarray) -> np.ndarray:
        """A new array of float64, with NaN for no data."""
        if self.cast and stored.dtype.kind in "iu":
            stored = stored.astype(f"{self.cast}{stored.itemsize}")
        with np.errstate(over="ignore", invalid="ignore"):
            raw = self._raw(stored)
            values = np.array(stored, dtype=float, order="C")
            values[self._absent(raw)] = np.nan
            if self.scale != 1:
                values *= self.scale
            if self.offset != 0:  # Adding 0 would turn -0.0 into 0.0.
                values += self.offset
            if self.scaled_nodata is not None:
                values[_near(values, self.scaled_nodata, 1e-6)] = np.nan
            self._hide_default_fill(raw, values)
            self._hide_beyond_range(raw, values)
        if self.is_scaled and self.nodata is not None and _near(values, self.nodata, 1e-6).any():
            warn(
                f"{self.name} still holds {self.nodata:g} once it is scaled, since nodata= is compared with the "
                "numbers that are stored. If those cells have no data, give the stored number."
            )
        return values

    def _hide_default_fill(self, raw: np.ndarray, values: np.ndarray) -> None:
        if self.default_fill is None:
            return
        unwritten = (raw == self.default_fill) & ~np.isnan(values)
        if unwritten.any():
            values[unwritten] = np.nan
            warn(
                f"{self.name} stores {self.default_fill}, netCDF's mark for cells that were never written, so those "
                "have no data. If it is a true value, give the variable another _FillValue."
            )

    def _hide_beyond_range(self, raw: np.ndarray, values: np.ndarray) -> None:
        if self.valid:
            low, high = self.valid
            beyond = ((raw < low) | (raw > high)) & ~np.isnan(values)
        elif self.valid_when_scaled:
            low, high = self.valid_when_scaled
            slack = abs(self.scale * self.applied[0]) / 100  # For the rounding of the scale.
            beyond = (values < low - slack) | (values > high + slack)
        else:
            return
        if not beyond.any():
            return
        found = f"{self.name} has values beyond its valid range of {low:g} to {high:g}."
        if self.range_hides:
            values[beyond] = np.nan
            warn(f"{found} They are taken as no data. If they are true, remove its {', '.join(RANGE)} attributes.")
        else:
            warn(f"{found} They are kept, as GDAL keeps them. If they mean no data, set the raster's nodata value.")

    def _raw(self, stored: np.ndarray) -> np.ndarray:
        if self.applied == (1, 0):
            return stored
        scale, offset = self.applied
        raw = (stored.astype(float) - offset) / scale
        return np.rint(raw) if self.stored_whole else raw

    def _absent(self, raw: np.ndarray) -> np.ndarray:
        absent = _is_float_fill(raw)
        for marker in self.missing:
            if HUGE < abs(marker) < np.inf:
                absent |= _near(raw, marker, 0.01)
            elif raw.dtype.kind == "f" and not self.stored_whole:
                absent |= _near(raw, marker, FLOAT32_ROUNDING)
            else:
                absent |= raw == marker
        if self.nodata is not None:
            rounding = 0 if self.stored_whole else 1e-6
            tolerance = 0.01 if abs(self.nodata) > HUGE else rounding
            absent |= _near(raw, self.nodata, tolerance)
        return absent


def unpacked(array: xr.DataArray, nodata: float | None = None, name: str = "An array") -> xr.DataArray:
    """The array with its fill values, valid range, scale and offset applied; itself, if none is pending.

    `nodata` is a raw value, from before the scale and the offset.
    """
    if array.dtype.kind not in "iuf" and not (array.dtype.kind == "b" and nodata is not None):
        return array
    band = array.coords.get("band") if "scales" in array.attrs else None
    number = int(band.item()) if band is not None and band.size == 1 else None
    packing = Packing.of(band_attrs(array.attrs, number), array.dtype, nodata, array.encoding, name)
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


def _is_range_from_gdal(stated: Any, encoding: Mapping[Any, Any]) -> bool:
    """GDAL applies a NetCDF's range as it reads, and copies it in braces. Values beyond it came later, as sums do."""
    if isinstance(stated, str):
        return stated.startswith("{")
    # rioxarray turns a tag in braces, and no other, into an array.
    return isinstance(stated, np.ndarray) and str(encoding.get("source")).lower().endswith((".tif", ".tiff"))


def _could_be_raw(number: float, stored: np.dtype) -> bool:
    if stored.kind not in "iu":
        return abs(number) < 1e20  # A huge marker is as huge after scaling.
    span = 256**stored.itemsize
    return number % 1 == 0 and -span / 2 <= number < span


def _readable(attrs: Mapping[Any, Any], name: str) -> dict[Any, Any]:
    """The attributes, but for those that do not hold what the conventions ask."""
    readable = dict(attrs)
    for key in (*MASKING, "scale_factor", "add_offset"):
        if attrs.get(key) is None or not np.size(attrs[key]):
            continue
        numbers = numbers_in(attrs, key)
        if key == "valid_range":
            wanted, fits = "a least and a greatest value", len(numbers) == 2
        elif key in MASKING:
            wanted, fits = "a number", bool(numbers)
        else:
            wanted, fits = "one finite number", len(numbers) == 1 and bool(np.isfinite(numbers[0]))
        if not fits:
            warn(f"{name} has {attrs[key]!r:.60} as its {key}, which is not {wanted}, so it is not applied.")
            del readable[key]
    return readable


def numbers_in(attrs: Mapping[Any, Any], key: str) -> list[float]:
    """Empty if the attribute is missing, or holds anything but numbers."""
    value = attrs.get(key)
    if value is None:
        return []
    try:
        # A GeoTIFF's tags are text, such as "{0,100}".
        items = re.findall(r"[^\s,{}\[\]()]+", value) if isinstance(value, str) else np.ravel(value)
        return [float(item) for item in items]
    except (TypeError, ValueError):
        return []


def _factor(attrs: Mapping[Any, Any], key: str, default: float) -> float:
    return next(iter(numbers_in(attrs, key)), default)


def valid_limits(attrs: Mapping[Any, Any]) -> tuple[float, float] | None:
    if len(both := numbers_in(attrs, "valid_range")) == 2:
        return both[0], both[1]
    low, high = numbers_in(attrs, "valid_min"), numbers_in(attrs, "valid_max")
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
