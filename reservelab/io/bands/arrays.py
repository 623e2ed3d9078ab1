"""The bands of a DataArray, with what was left behind in the file that it was opened from."""

from __future__ import annotations

from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from reservelab.area.grids.grid import mapping_name
from reservelab.area.grids.packed import band_attrs
from reservelab.errors import InputError
from reservelab.io.bands import drivers, gdal_files
from reservelab.io.bands.axes import plane_of, shift_to_centres, with_shifted_axes
from reservelab.io.bands.band import Band
from reservelab.io.bands.netcdf import SUFFIXES as NETCDF_SUFFIXES
from reservelab.io.bands.netcdf import open_netcdf
from reservelab.io.bands.options import RasterOptions
from reservelab.io.bands.variables import Listing, band_numbers, dataset_bands

# What xarray calls the variable of any GeoTIFF.
NO_NAME = "band_data"


def array_bands(array: xr.DataArray, what: str, options: RasterOptions) -> Listing:
    name = array.name or what
    if name in array.coords or name in array.dims:
        array = array.rename({name: f"{name}_"})
    data = _centred(_with_mapping(array)).to_dataset(name=name)
    listing = dataset_bands(data, lambda: nullcontext(data), what, options)
    numbers = band_numbers(array, len(listing.bands))
    if not numbers or None in numbers:
        return listing
    bands = dict(zip(numbers, listing.bands, strict=True))
    if len(bands) < len(numbers):
        return listing
    unnamed = array.name in (None, NO_NAME)
    if (contents := _geotiff_contents(array, numbers)) is not None:
        return _as_in_file(bands, contents, rename=unnamed)
    titles = [band_attrs(array.attrs, number).get("long_name") for number in numbers]
    if unnamed and all(isinstance(title, str) and title for title in titles) and len(set(titles)) == len(titles) > 1:
        return Listing([_named(band, str(title)) for band, title in zip(listing.bands, titles, strict=True)])
    return listing


def _source(array: xr.DataArray, suffixes: tuple[str, ...]) -> Path | None:
    path = Path(str(array.encoding.get("source", "")))
    return path if path.suffix.lower() in suffixes and path.is_file() else None


def _with_mapping(array: xr.DataArray) -> xr.DataArray:
    """Taking a variable out of a Dataset leaves its CRS behind, unless it was opened with decode_coords="all"."""
    mapping = mapping_name(array)
    if mapping and mapping not in array.coords and (path := _source(array, NETCDF_SUFFIXES)):
        with suppress(InputError), open_netcdf(path, decode_cf=False) as data:
            if mapping in data.variables:
                return array.assign_coords({mapping: ((), 0, data[mapping].attrs)})
    return array


def _centred(array: xr.DataArray) -> xr.DataArray:
    """The bounds of its cells are left behind too."""
    axes = [array[dim] for dim in array.dims if dim in array.coords and array[dim].dtype.kind in "iuf"]
    bounded = [axis for axis in axes if "bounds" in axis.attrs or "bounds" in axis.encoding]
    if bounded and array.ndim >= 2 and (path := _source(array, NETCDF_SUFFIXES)):
        plane = plane_of(array)
        with suppress(InputError), open_netcdf(path) as data:
            # An axis that the user has moved has labels that the file lacks.
            unmoved = [axis.name for axis in bounded if axis.name in data.coords and axis.isin(data[axis.name]).all()]
            return with_shifted_axes(array, {dim: shift_to_centres(data, dim) for dim in unmoved if dim in plane})
    return array


def _geotiff_contents(array: xr.DataArray, numbers: list[int]) -> gdal_files.FileBands | None:
    """rioxarray passes on neither colour tables nor which band is alpha."""
    if path := _source(array, drivers.GEOTIFF_SUFFIXES):
        with suppress(InputError):
            contents = gdal_files.file_bands(path)
            if all(1 <= number <= contents.count for number in numbers) and numbers != [contents.alpha]:
                return contents
    return None


def _as_in_file(bands: dict[int, Band], contents: gdal_files.FileBands, rename: bool) -> Listing:
    alpha = bands.get(contents.alpha or 0)
    described = []
    for number, band in bands.items():
        if band is alpha:
            continue
        if rename:
            band = _named(band, contents.names[number])
        if number in contents.classes:
            band = replace(band, is_categorical=True, class_names=contents.classes[number])
        if alpha is not None:
            band = replace(band, decode=partial(_masked, band, alpha))
        described.append(band)
    if alpha is None:
        return Listing(described)
    places = {number: place for place, number in enumerate(bands, 1)}
    last = places.pop(contents.alpha or 0)
    return Listing(described, spare=[alpha], numbers=[*places.values(), last])


def _named(band: Band, name: str) -> Band:
    return replace(band, name=name, aliases=(band.name, *band.aliases))


def _masked(band: Band, alpha: Band, rows: slice, columns: slice) -> np.ndarray:
    values = band.decode(rows, columns)
    values[alpha.decode(rows, columns) == 0] = np.nan
    return values
