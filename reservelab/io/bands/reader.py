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
import pandas as pd
import xarray as xr

from reservelab.errors import InputError, first_few, unknown_name, warn
from reservelab.io.bands import drivers, folders, netcdf
from reservelab.io.bands.arrays import NO_NAME, array_bands
from reservelab.io.bands.ascii_grid import ascii_band
from reservelab.io.bands.band import Band
from reservelab.io.bands.gdal_files import gdal_listing
from reservelab.io.bands.options import RasterOptions
from reservelab.io.bands.variables import Listing, dataset_bands
from reservelab.io.files.paths import existing

if TYPE_CHECKING:
    from pyproj import CRS


def is_raster(source: Any) -> bool:
    """Whether it is a raster, or a folder or a zip that holds rasters and no shapes. No file is decoded."""
    source = source[0] if isinstance(source, tuple) and source else source
    if isinstance(source, str | PathLike):
        return has_raster_suffix(source) or folders.holds_rasters(source)
    return isinstance(source, xr.DataArray | xr.Dataset)


def has_raster_suffix(text: str | PathLike) -> bool:
    """For text that may be the name of a band or a column instead, which a folder might happen to share."""
    return Path(text).suffix.lower() in (*folders.RASTER_SUFFIXES, ".adf")


def named_bands(sources: Any, what: str, crs: CRS | None = None, nodata: float | None = None) -> dict[str, Band]:
    """From a raster, a list of them, or a mapping of names to single bands."""
    reader = RasterReader(crs, nodata)
    if isinstance(sources, Mapping) and not isinstance(sources, xr.Dataset):
        bands = [replace(reader.one(source, repr(name)), name=str(name)) for name, source in sources.items()]
    else:
        several = isinstance(sources, list | Iterator) or (isinstance(sources, tuple) and not _is_pick(sources))
        bands = [band for source in (sources if several else [sources]) for band in reader.bands(source, what)]
    named = {band.name: band for band in bands}
    if len(named) < len(bands):
        raise InputError(f"Two of the {what} have the same name. Name them yourself, as in {{'reef': (path, 1)}}.")
    return named


def _is_pick(items: tuple[Any, ...]) -> bool:
    """Whether it is (raster, band), and not several rasters."""
    if len(items) != 2:
        return False
    if isinstance(items[1], str):
        return not (has_raster_suffix(items[1]) or (Path(items[1]).suffix == ".zip" and is_raster(items[1])))
    return not is_raster(items[1])


class RasterReader:
    """Reads the rasters of one call. Each is listed once, so that its bands share a grid and are decoded together.

    `crs` stands in where a raster states none, or with `overrule_crs` replaces what it states. `nodata` is a raw value,
    from before any scale and offset. Bands are decoded quickest if all are picked first, and then read in that order.
    """

    def __init__(self, crs: CRS | None = None, nodata: float | None = None, overrule_crs: bool = False) -> None:
        if overrule_crs and crs is None:
            raise InputError("overrule_crs=True needs the CRS that the rasters are really in. Give crs= too.")
        self._options = RasterOptions(crs, nodata, overrule_crs)
        self._files: dict[Path, Listing] = {}
        # By id. The data is kept so that nothing else can take its id, with what it was first called.
        self._in_memory: dict[int, tuple[Any, str, Listing]] = {}

    def one(self, source: Any, what: str) -> Band:
        bands = self.bands(source, what)
        if len(bands) != 1:
            raise InputError(
                f"{what} must be one band, but it has {len(bands)}: {first_few([band.name for band in bands])}. "
                "Choose one with (path, name) or (path, number)."
            )
        return bands[0]

    def bands(self, source: Any, what: str) -> list[Band]:
        is_pair = isinstance(source, tuple) and len(source) == 2
        raster = source[0] if is_pair else source
        listing, listed_as = self._listing(raster, what)
        if is_pair:
            which = source[1]
            if isinstance(which, str) and which not in listing.by_key:
                which = _renamed(which, what, listed_as)
            bands = [_picked(listing, which)]
        elif listing.refused:
            raise next(iter(listing.refused.values()))
        else:
            bands = listing.bands
        for band in bands:
            band.expect()
        return [replace(band, name=_renamed(band.name, listed_as, what)) for band in bands]

    def _listing(self, source: Any, what: str) -> tuple[Listing, str]:
        """With it comes the name that it was listed under, which an array with no name of its own gives its bands."""
        if isinstance(source, np.ndarray | list | pd.DataFrame | xr.DataArray | xr.Dataset):
            if id(source) not in self._in_memory:
                self._in_memory[id(source)] = source, what, _without_repeated_meridian(self._data(source, what))
            _, listed_as, listing = self._in_memory[id(source)]
            has_names = isinstance(source, xr.Dataset) or (isinstance(source, xr.DataArray) and source.name)
            # Layers that are labelled with text are named by their labels alone.
            ends = listing.bands[:1] + listing.bands[-1:]
            has_names = has_names or not all(band.name.startswith(listed_as) for band in ends)
            return listing, what if has_names else listed_as
        path = existing(source).absolute()
        if path.suffix.lower() == ".adf":
            path = path.parent
        if path not in self._files:
            self._files[path] = _without_repeated_meridian(self._file(path))
        return self._files[path], what

    def _data(self, source: Any, what: str) -> Listing:
        if not isinstance(source, xr.DataArray | xr.Dataset):
            source = xr.DataArray(_plain_array(source, what), dims=("y", "x"))
        if isinstance(source, xr.Dataset) and list(source.data_vars) == [NO_NAME]:
            source = source[NO_NAME]
        if isinstance(source, xr.DataArray):
            return array_bands(source, what, self._options)
        return dataset_bands(source, lambda: nullcontext(source), what, self._options)

    def _file(self, path: Path) -> Listing:
        suffix = path.suffix.lower()
        if path.is_dir() and suffix == ".gdb":
            raise InputError(f"The rasters in a geodatabase cannot be read. Export those of {path.name} as GeoTIFFs.")
        if drivers.is_binary_grid(path):
            return gdal_listing(path, self._options)
        if path.is_dir() or suffix == ".zip":
            return folders.folder_listing(path, self._file, self._options)
        if suffix == ".asc":
            return Listing([ascii_band(path, self._options)])
        # GMT's grids are NetCDF files under the suffix of R's and Surfer's.
        if suffix in netcdf.SUFFIXES or (suffix == ".grd" and netcdf.is_netcdf(path)):
            opener = partial(netcdf.open_netcdf, path, mask_and_scale=False, cache=False)
            with opener() as data:
                return dataset_bands(data, opener, path.name, self._options, is_file=True)
        if suffix in drivers.FORMATS:
            return gdal_listing(path, self._options)
        raise InputError(
            f"{path.name} is not a GeoTIFF (.tif), NetCDF (.nc), ASCII grid (.asc) or other raster that can be read. "
            "Convert it to one."
        )


def _without_repeated_meridian(listing: Listing) -> Listing:
    """A world grid that has both -180° and 180° would count that meridian twice."""
    grids = {band.grid for band in listing.bands}
    narrower = {grid: grid.window(slice(None), slice(-1)) for grid in grids if grid.repeats_meridian}
    if not narrower:
        return listing
    name = next(band.name for band in listing.bands if band.grid in narrower)
    warn(f"The last column of {name!r} lies on the same meridian as the first, so it is left out.")

    def narrowed(bands: list[Band]) -> list[Band]:
        return [replace(band, grid=narrower.get(band.grid, band.grid)) for band in bands]

    return replace(listing, bands=narrowed(listing.bands), spare=narrowed(listing.spare))


def _plain_array(source: Any, what: str) -> np.ndarray:
    try:
        values = np.asanyarray(source)
        if values.dtype.kind == "O":
            values = np.where(pd.isna(values), np.nan, values).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a 2-D array of numbers, with rows of one length.") from error
    if values.ndim != 2 or values.dtype.kind not in "biuf":
        raise InputError(f"{what} must be a 2-D array of numbers, not {values.dtype} of shape {values.shape}.")
    return values


def _renamed(name: str, old: str, new: str) -> str:
    return new + name.removeprefix(old) if name == old or name.startswith(f"{old}_") else name


def _picked(listing: Listing, which: Any) -> Band:
    by_key = listing.by_key
    if isinstance(which, Hashable) and which in by_key:
        return by_key[which]
    if str(which) in listing.refused:
        raise listing.refused[str(which)]
    if not by_key:
        raise next(iter(listing.refused.values()))
    raise unknown_name("band", which, [*(band.name for band in listing.bands), *range(1, len(listing.bands) + 1)])
