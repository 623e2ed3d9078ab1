"""From whatever a user gives as a raster to its bands."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from reservelab.errors import InputError, first_few, unknown_name
from reservelab.io import netcdf
from reservelab.io.bands import geotiff
from reservelab.io.bands.arrays import NO_NAME, array_bands
from reservelab.io.bands.ascii_grid import ascii_band
from reservelab.io.bands.band import Band
from reservelab.io.bands.variables import Listing, dataset_bands
from reservelab.io.files import existing

if TYPE_CHECKING:
    from pyproj import CRS

RASTER_SUFFIXES = (*geotiff.SUFFIXES, ".asc", *netcdf.SUFFIXES)


def is_raster(source: Any) -> bool:
    source = source[0] if isinstance(source, tuple) and source else source
    is_file = isinstance(source, str | PathLike) and Path(source).suffix.lower() in RASTER_SUFFIXES
    return is_file or isinstance(source, xr.DataArray | xr.Dataset)


def bands_of(source: Any, what: str, crs: CRS | None = None, nodata: float | None = None) -> list[Band]:
    """`crs` stands in where the raster has none. `nodata` is a raw value, from before any scale and offset."""
    return _Reader(crs, nodata).bands(source, what)


def one_band(source: Any, what: str, crs: CRS | None = None, nodata: float | None = None) -> Band:
    return _Reader(crs, nodata).one(source, what)


def named_bands(sources: Any, what: str, crs: CRS | None = None, nodata: float | None = None) -> dict[str, Band]:
    """From a raster, a list of them, or a mapping of names to single bands."""
    reader = _Reader(crs, nodata)
    if isinstance(sources, Mapping) and not isinstance(sources, xr.Dataset):
        bands = [replace(reader.one(source, repr(name)), name=str(name)) for name, source in sources.items()]
    else:
        several = isinstance(sources, list | Iterator) or (isinstance(sources, tuple) and all(map(is_raster, sources)))
        bands = [band for source in (sources if several else [sources]) for band in reader.bands(source, what)]
    named = {band.name: band for band in bands}
    if len(named) < len(bands):
        raise InputError(f"Two of the {what} have the same name. Name them yourself, as in {{'reef': (path, 1)}}.")
    return named


class _Reader:
    """Lists each file once, so that bands picked from it one by one share a grid and are decoded together."""

    def __init__(self, crs: CRS | None, nodata: float | None) -> None:
        self.crs = crs
        self.nodata = nodata
        self.files: dict[Path, Listing] = {}

    def one(self, source: Any, what: str) -> Band:
        bands = self.bands(source, what)
        if len(bands) != 1:
            raise InputError(
                f"{what} must be one band, but it has {len(bands)}: {first_few([band.name for band in bands])}. "
                "Choose one with (path, name) or (path, number)."
            )
        return bands[0]

    def bands(self, source: Any, what: str) -> list[Band]:
        if isinstance(source, tuple) and len(source) == 2:
            return [_picked(self._listing(source[0], what), source[1])]
        listing = self._listing(source, what)
        for error in listing.refused.values():
            raise error
        return list(listing.bands)

    def _listing(self, source: Any, what: str) -> Listing:
        if isinstance(source, np.ndarray):
            if source.ndim != 2 or source.dtype.kind not in "biuf":
                raise InputError(f"{what} must be a 2-D array of numbers, not {source.dtype} of shape {source.shape}.")
            source = xr.DataArray(source, dims=("y", "x"))
        if isinstance(source, xr.Dataset) and list(source.data_vars) == [NO_NAME]:
            source = source[NO_NAME]
        if isinstance(source, xr.DataArray):
            return array_bands(source, what, self.crs, self.nodata)
        if isinstance(source, xr.Dataset):
            return dataset_bands(source, lambda: nullcontext(source), what, self.crs, self.nodata)
        path = existing(source)
        if path not in self.files:
            self.files[path] = self._file(path)
        return self.files[path]

    def _file(self, path: Path) -> Listing:
        suffix = path.suffix.lower()
        if suffix == ".asc":
            return Listing([ascii_band(path, self.crs, self.nodata)])
        if suffix in geotiff.SUFFIXES:
            return Listing(geotiff.geotiff_bands(path, self.crs, self.nodata))
        if suffix in netcdf.SUFFIXES:
            opener = partial(netcdf.open_netcdf, path.absolute(), mask_and_scale=False, cache=False)
            with opener() as data:
                return dataset_bands(data, opener, path.name, self.crs, self.nodata)
        raise InputError(f"{path.name} is not a GeoTIFF (.tif), NetCDF (.nc) or ASCII grid (.asc). Convert it to one.")


def _picked(listing: Listing, which: Any) -> Band:
    by_key: dict[Any, Band] = {band.name: band for band in listing.bands} | dict(enumerate(listing.bands, 1))
    if isinstance(which, Hashable) and which in by_key:
        return by_key[which]
    if str(which) in listing.refused:
        raise listing.refused[str(which)]
    if not by_key:
        raise next(iter(listing.refused.values()))
    raise unknown_name("band", which, by_key)
