"""The bands of a DataArray, with what was left behind in the file that it was opened from."""

from __future__ import annotations

from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from reservelab.area.packed import band_attrs
from reservelab.errors import InputError
from reservelab.io.bands import geotiff
from reservelab.io.bands.axes import mapping_name
from reservelab.io.bands.band import Band
from reservelab.io.bands.reading import Reading
from reservelab.io.bands.variables import Listing, band_numbers, dataset_bands
from reservelab.io.netcdf import SUFFIXES as NETCDF_SUFFIXES
from reservelab.io.netcdf import open_netcdf

# What xarray calls the variable of any GeoTIFF.
NO_NAME = "band_data"


def array_bands(array: xr.DataArray, what: str, reading: Reading) -> Listing:
    name = array.name or what
    if name in array.coords or name in array.dims:
        array = array.rename({name: f"{name}_"})
    data = _with_mapping(array).to_dataset(name=name)
    listing = dataset_bands(data, lambda: nullcontext(data), what, reading)
    numbers = band_numbers(array, len(listing.bands))
    if not numbers or None in numbers:
        return listing
    bands = dict(zip(numbers, listing.bands, strict=True))
    if len(bands) < len(numbers):
        return listing
    unnamed = array.name in (None, NO_NAME)
    if (contents := _geotiff_contents(array, numbers)) is not None:
        return Listing(_as_in_file(bands, contents, rename=unnamed))
    titles = [band_attrs(array.attrs, number).get("long_name") for number in numbers]
    if unnamed and all(isinstance(title, str) and title for title in titles) and len(set(titles)) == len(titles) > 1:
        return Listing([replace(band, name=str(title)) for band, title in zip(listing.bands, titles, strict=True)])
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


def _geotiff_contents(array: xr.DataArray, numbers: list[int]) -> geotiff.Contents | None:
    """rioxarray passes on neither colour tables nor which band is alpha."""
    if path := _source(array, geotiff.SUFFIXES):
        with suppress(InputError):
            contents = geotiff.geotiff_contents(path)
            if all(1 <= number <= contents.count for number in numbers) and numbers != [contents.alpha]:
                return contents
    return None


def _as_in_file(bands: dict[int, Band], contents: geotiff.Contents, rename: bool) -> list[Band]:
    alpha = bands.get(contents.alpha or 0)
    described = []
    for number, band in bands.items():
        if band is alpha:
            continue
        if rename:
            band = replace(band, name=contents.names[number])
        if number in contents.classes:
            band = replace(band, is_categorical=True, class_names=contents.classes[number])
        if alpha is not None:
            band = replace(band, decode=partial(_masked, band, alpha))
        described.append(band)
    return described


def _masked(band: Band, alpha: Band, rows: slice, columns: slice) -> np.ndarray:
    values = band.decode(rows, columns)
    values[alpha.decode(rows, columns) == 0] = np.nan
    return values
