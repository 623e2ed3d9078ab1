"""Coordinate systems: naming them, comparing them, and taking points from one to another."""

from __future__ import annotations

import math
import threading
import warnings
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from reservelab.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

LONLAT = "EPSG:4326"
KM_PER_DEGREE = 111.2
# An unbroken ring round a pole, written in 0 to 360, can run this far.
FARTHEST_LONGITUDE = 1080


def as_crs(crs: Any) -> CRS | None:
    if crs is None:
        return None
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise InputError(f"{crs!r:.80} is not a coordinate system. Give a code such as 'EPSG:4326'.") from error


@lru_cache(maxsize=1)
def wgs84() -> CRS:
    import pyproj

    return pyproj.CRS(LONLAT)


def crs_name(crs: CRS | None) -> str:
    """For messages. A system that has no name is spelt out, so that two of them can be told apart."""
    if crs is None:
        return "no CRS"
    if crs.name.lower() not in ("unknown", "unnamed", "undefined", ""):
        return crs.name
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # That the short form loses detail.
        return crs.to_proj4().removesuffix(" +no_defs +type=crs")


def same_crs(one: CRS | None, other: CRS | None) -> bool:
    if one is None or other is None:
        return one is other
    return one is other or one.equals(other, ignore_axis_order=True)


def check_degrees(crs: CRS, x: np.ndarray, y: np.ndarray, name: str = "the data") -> None:
    """Refuses coordinates that cannot be the longitudes and latitudes that the CRS says they are."""
    pole = math.pi / 2 / crs.axis_info[0].unit_conversion_factor if crs.is_geographic else math.inf
    if crs.is_geographic and (np.abs(y).max() > pole + 1e-6 or np.abs(x).max() > FARTHEST_LONGITUDE):
        raise InputError(
            f"The coordinates of {name} reach ({np.abs(x).max():g}, {np.abs(y).max():g}), which cannot be longitude "
            f"and latitude in {crs.name}. Check the CRS, and that x is longitude."
        )


def km_per_unit(crs: CRS) -> float:
    """The nominal length of one unit of the coordinates."""
    factor = crs.axis_info[0].unit_conversion_factor
    return math.degrees(factor) * KM_PER_DEGREE if crs.is_geographic else factor / 1000


@lru_cache(maxsize=64)
def _transformer(source: Any, target: Any, thread: int) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        names = " and ".join(crs_name(as_crs(crs)) for crs in (source, target))
        raise InputError(f"There is no way between {names}. Give both layers a CRS on the Earth.") from error


def transform(x: Any, y: Any, source: Any, target: Any = LONLAT) -> tuple[np.ndarray, np.ndarray]:
    """Points in another system, by default as longitude and latitude. A point that has no place there is infinite."""
    transformer = _transformer(source, target, threading.get_ident())
    x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
    new_x, new_y = transformer.transform(*((x.item(), y.item()) if x.size == 1 else (x, y)))
    return np.reshape(new_x, x.shape), np.reshape(new_y, y.shape)


def move_points(xy: np.ndarray, source: CRS | None, target: CRS | None) -> tuple[np.ndarray, np.ndarray]:
    """The x and the y of rows of coordinates, in a system that may be their own."""
    x, y = xy.T
    return (x, y) if same_crs(source, target) else transform(x, y, source, target)


@lru_cache(maxsize=64)
def period(crs: CRS | None) -> float | None:
    """The step in x that goes once round the Earth: for degrees, and for cylindrical maps such as Mercator's."""
    if crs is None or crs.geodetic_crs is None:
        return None
    if crs.is_geographic:
        return round(2 * math.pi / crs.axis_info[0].unit_conversion_factor, 6)
    lon, lat = np.meshgrid(np.arange(-175.0, 180, 10), [-50.0, 10, 60])
    x, y = transform(lon, lat, crs.geodetic_crs, crs)
    if not np.isfinite(x + y).all():
        return None
    whole_turn = 36 * float(np.median(np.diff(x[0])))
    is_cylindrical = max(np.ptp(x, axis=0).max(), np.ptp(y, axis=1).max()) < 1e-9 * whole_turn
    return whole_turn if is_cylindrical else None
