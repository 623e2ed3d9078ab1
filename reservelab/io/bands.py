"""The bands of raster files, each read only when it is wanted."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from reservelab.area.earth import as_crs
from reservelab.area.grid import X_NAMES, Y_NAMES, Grid, check_grid_size, rows_first
from reservelab.errors import InputError, first_few, unknown_name
from reservelab.io.decoding import read_text
from reservelab.io.files import existing
from reservelab.io.netcdf import open_netcdf

MAX_VALUES = 500_000_000
RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".nc", ".nc4")


@dataclass(frozen=True)
class Band:
    """Calling it gives a DataArray over (y, x), with NaN for no data."""

    name: str
    size: int
    read: Callable[[], xr.DataArray]
    attrs: dict[str, Any] = field(default_factory=dict)

    def __call__(self) -> xr.DataArray:
        return self.read().rename(self.name).assign_attrs(self.attrs)


def is_raster(source: Any) -> bool:
    source = source[0] if isinstance(source, tuple) else source
    is_file = isinstance(source, str | PathLike) and Path(source).suffix.lower() in RASTER_SUFFIXES
    return is_file or isinstance(source, xr.DataArray | xr.Dataset)


def one_band(source: Any, what: str) -> Band:
    bands = _bands(source, what)
    if len(bands) != 1:
        raise InputError(
            f"{what} must be one band, but it has {len(bands)}: {first_few([band.name for band in bands])}. "
            "Choose one with (path, name) or (path, number)."
        )
    return bands[0]


def named_bands(sources: Any, what: str) -> dict[str, Band]:
    """From a raster, a list of them, or a mapping of names to single bands."""
    if isinstance(sources, Mapping) and not isinstance(sources, xr.Dataset):
        pairs = [(str(name), replace(one_band(source, repr(name)), name=str(name))) for name, source in sources.items()]
    else:
        several = isinstance(sources, list | Iterator) or (isinstance(sources, tuple) and all(map(is_raster, sources)))
        pairs = [(b.name, b) for source in (sources if several else [sources]) for b in _bands(source, what)]
    if len(named := dict(pairs)) < len(pairs):
        raise InputError(f"Two of the {what} have the same name. Name them yourself, as in {{'reef': (path, 1)}}.")
    if sum(band.size for band in named.values()) > MAX_VALUES:
        raise InputError(f"The {what} are over the limit of {MAX_VALUES:,} pixels in all. Use larger cells or fewer.")
    return named


def _bands(source: Any, what: str) -> list[Band]:
    if isinstance(source, tuple) and len(source) == 2:
        bands, which = _bands(source[0], what), source[1]
        by_key: dict[Any, Band] = {band.name: band for band in bands} | dict(enumerate(bands, 1))
        if which not in by_key:
            raise unknown_name("band", which, by_key)
        return [by_key[which]]
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name=source.name or what)
    if isinstance(source, xr.Dataset):
        return _slices(source, what, lambda name, at: source[name].isel(at))
    path = existing(source)
    suffix = path.suffix.lower()
    if suffix not in RASTER_SUFFIXES:
        raise InputError(f"{path.name} is not a GeoTIFF (.tif), NetCDF (.nc) or ASCII grid (.asc). Convert it to one.")
    if suffix == ".asc":
        return [_ascii_band(path)]
    if suffix in (".tif", ".tiff"):
        return _geotiff_bands(path)

    def read(name: Any, at: dict[Any, int]) -> xr.DataArray:
        with open_netcdf(path, decode_coords="all") as data:
            return data[name].isel(at).load()

    with open_netcdf(path, decode_coords="all") as data:
        return _slices(data, path.name, read)


def _slices(data: xr.Dataset, source: str, read: Callable[..., xr.DataArray]) -> list[Band]:
    """A band for each variable over two dimensions, and for each layer of one over three."""
    bands = []
    for name, variable in data.data_vars.items():
        if variable.ndim < 2 or variable.dtype.kind not in "biuf" or str(name).endswith(("_bnds", "_bounds")):
            continue
        plane = [dim for dim in variable.dims if str(dim).lower() in X_NAMES + Y_NAMES]
        plane = plane if len(plane) == 2 else list(variable.dims[-2:])
        check_grid_size(*(sizes := [variable.sizes[dim] for dim in plane]))
        others = [dim for dim in variable.dims if dim not in plane]
        stacked = [dim for dim in others if variable.sizes[dim] > 1]
        if len(stacked) > 1 or variable.size > MAX_VALUES:
            raise InputError(
                f"{name!r} in {source} is over {dict(variable.sizes)}. Select or average the layers first."
            )
        attrs = {"units": str(variable.attrs.get("units", ""))}
        for index, label in enumerate(variable[stacked[0]].to_numpy() if stacked else [None]):
            title = str(name) if label is None else str(label) if isinstance(label, str) else f"{name}_{label}"
            at = dict.fromkeys(others, 0) | dict.fromkeys(stacked, index)
            bands.append(Band(title, sizes[0] * sizes[1], partial(_placed, read, name, at), attrs))
    if not bands:
        raise InputError(f"{source} has no variable over rows and columns. Is it a raster?")
    return bands


def _placed(read: Callable[..., xr.DataArray], name: Any, at: dict[Any, int]) -> xr.DataArray:
    array = rows_first(read(name, at))
    grid, values = Grid.of(array, str(name)), array.to_numpy().astype(float)
    values[values == array.attrs.get("_FillValue", np.nan)] = np.nan
    # The CF conventions mark longitude and latitude by their units.
    if grid.crs is None and re.fullmatch("degrees?_?(east|e)", str(array[array.dims[1]].attrs.get("units")).lower()):
        grid = Grid(grid.x, grid.y, grid.dx, grid.dy, as_crs("EPSG:4326"))
    return grid.array(values, str(name))


@contextmanager
def _geotiff(path: Path) -> Iterator[Any]:
    import rasterio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # Naming the driver keeps another format, which could point at other files, from passing as a GeoTIFF.
            with rasterio.open(path.resolve(), driver="GTiff") as file:
                yield file
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path.name} is not a whole, readable GeoTIFF. Export or copy it again.") from error


def _geotiff_bands(path: Path) -> list[Band]:
    with _geotiff(path) as file:
        check_grid_size(file.height, file.width)
        corner, (rows, columns) = file.transform, file.shape
        if corner.b or corner.d:
            raise InputError(f"{path.name} is rotated. Warp it so that north is up, for example with gdalwarp.")
        x, y = corner.c + corner.a * (np.arange(columns) + 0.5), corner.f + corner.e * (np.arange(rows) + 0.5)
        grid = Grid(x, y, corner.a, corner.e, as_crs(file.crs or None))
        grid = Grid.bare(rows, columns) if corner.is_identity else grid
        names, units = file.descriptions, file.units

    def read(number: int) -> xr.DataArray:
        with _geotiff(path) as file:
            values = file.read(number, masked=True).astype(float).filled(np.nan)
            return grid.array(values * file.scales[number - 1] + file.offsets[number - 1], path.stem)

    if len(names) == 1:
        names = [path.stem]
    elif not all(names) or len(set(names)) < len(names):
        names = [f"{path.stem}_{number}" for number in range(1, len(names) + 1)]
    return [
        Band(name, rows * columns, partial(read, number), {"units": unit or ""})
        for number, (name, unit) in enumerate(zip(names, units, strict=True), 1)
    ]


def _ascii_band(path: Path) -> Band:
    """Parsed here because GDAL reads a mistyped value as 0, without a word."""
    fix = "An ASCII grid starts with ncols, nrows, xllcorner, yllcorner and cellsize. Export it again."

    def parts() -> tuple[dict[str, str], str]:
        text = read_text(path).replace(",", ".")
        end = re.match(r"(?:\s*[A-Za-z_]{2,}[ \t]+\S+[ \t]*\n)*", text).end()  # type: ignore[union-attr]
        return {key.lower(): value for key, value in map(str.split, filter(str.strip, text[:end].split("\n")))}, text[
            end:
        ]

    try:
        header = {key: float(value) for key, value in parts()[0].items()}
        rows, columns = int(header["nrows"]), int(header["ncols"])
        check_grid_size(rows, columns)
        dx, dy = (header.get(f"d{axis}") or header["cellsize"] for axis in "xy")
        x, y = (
            header[f"{axis}llcenter"] if f"{axis}llcenter" in header else header[f"{axis}llcorner"] + step / 2
            for axis, step in (("x", dx), ("y", dy))
        )
    except InputError:
        raise
    except (KeyError, ValueError, OverflowError) as error:
        raise InputError(f"The header of {path.name} is incomplete or wrong ({error}). {fix}") from error
    sidecar = next((file for suffix in (".prj", ".PRJ") if (file := path.with_suffix(suffix)).is_file()), None)
    crs = as_crs(sidecar and read_text(sidecar))
    grid = Grid(x + dx * np.arange(columns), y + dy * np.arange(rows)[::-1], dx, -dy, crs)

    def read() -> xr.DataArray:
        try:
            values = np.array(parts()[1].split(), dtype=float).reshape(rows, columns)
        except ValueError as error:
            raise InputError(
                f"{path.name} does not hold {rows} rows of {columns} numbers ({error}). Mend it."
            ) from error
        return grid.array(np.where(values == header.get("nodata_value", np.nan), np.nan, values), path.stem)

    return Band(path.stem, rows * columns, read)
