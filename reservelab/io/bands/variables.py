"""The bands of an xarray Dataset, be it in memory, lazy, or a NetCDF file."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.area.grids.grid import Grid, mapping_name
from reservelab.area.grids.packed import Packing, band_attrs
from reservelab.area.grids.stale_attrs import without_stale_attrs
from reservelab.area.sources import AN_ARRAY
from reservelab.errors import InputError
from reservelab.io.bands.axes import Plane, grid_and_plane, is_lonlat, plane_of, shift_to_centres, with_shifted_axes
from reservelab.io.bands.band import Band
from reservelab.io.bands.batches import Batches, Store
from reservelab.io.bands.categories import flag_classes
from reservelab.io.bands.options import RasterOptions

Opener = Callable[[], AbstractContextManager[xr.Dataset]]
MAX_LAYERS = 100_000


@dataclass(frozen=True)
class Listing:
    """A source's bands, and why each of its other rasters cannot be used. Those matter only if they are asked for."""

    bands: list[Band]
    refused: dict[str, InputError] = field(default_factory=dict)
    #: Bands that are read only if they are picked, such as a GeoTIFF's alpha band.
    spare: list[Band] = field(default_factory=list)
    #: The number of each of the bands and then of the spare ones, if they are not simply counted from 1.
    numbers: list[int] | None = None

    @cached_property
    def by_key(self) -> dict[Hashable, Band]:
        """The bands by name, and by number from 1."""
        every = self.bands + self.spare
        by_key: dict[Hashable, Band] = {band.name: band for band in every}
        for band in every:
            for alias in band.aliases:
                by_key.setdefault(alias, band)
        by_key.update(zip(self.numbers or range(1, len(every) + 1), every, strict=True))
        return by_key


@dataclass(frozen=True)
class StoredBand:
    """A variable's plane, at a position along its `stacked` dimension if it has one."""

    name: str
    aliases: tuple[str, ...]
    variable: Hashable
    stacked: Hashable | None
    position: int
    attrs: dict[Any, Any]
    packing: Packing
    cell_bytes: int


def dataset_bands(
    data: xr.Dataset, opener: Opener, source: str, options: RasterOptions, is_file: bool = False
) -> Listing:
    """A band for each variable over two dimensions, and for each layer of one over three.

    `opener` gives the data again when values are wanted, so that no file need stay open.
    """
    lonlat = _lonlat_variables(data)
    data = _with_coordinates(data, lonlat)
    # xarray takes time for every variable of a Dataset to give any one of them.
    coordinates = data.coords.to_dataset()
    places: dict[Any, tuple[Grid, Plane]] = {}
    found: list[tuple[Any, StoredBand]] = []
    refused = {}
    for name in [*data.data_vars, *lonlat]:
        array = coordinates[name] if name in lonlat else coordinates.assign({name: data.variables[name]})[name]
        if array.ndim < 2 or array.dtype.kind not in "biuf" or str(name).endswith(("_bnds", "_bounds")):
            continue
        title = f"{name!r} in {source}"
        try:
            plane = plane_of(array)
            key = plane, mapping_name(array), str(array.attrs.get("crs"))
            if key not in places:
                centred = with_shifted_axes(array, {dim: shift_to_centres(data, dim) for dim in plane})
                places[key] = _shared(grid_and_plane(centred, plane, options, title), places)
            found += [(places[key], layer) for layer in _layers(array, plane, title, options.nodata)]
        except InputError as error:
            if name not in lonlat:
                refused[str(name)] = error
    if not refused and all(layer.variable in lonlat for _, layer in found):
        raise InputError(f"{source} has no variable over rows and columns. Is it a raster?")
    bands: dict[int, Band] = {}
    for place in set(places.values()):
        layers = [layer for its_place, layer in found if its_place == place]
        made = _bands(layers, *place, opener, options.store, source if is_file else None)
        bands |= dict(zip(map(id, layers), made, strict=True))
    rasters = [bands[id(layer)] for _, layer in found if layer.variable not in lonlat]
    return Listing(rasters, refused, spare=[bands[id(layer)] for _, layer in found if layer.variable in lonlat])


def _shared(place: tuple[Grid, Plane], known: dict[Any, tuple[Grid, Plane]]) -> tuple[Grid, Plane]:
    """Variables over the same axes and in the same CRS get the same Grid."""
    grid, plane = place
    return next((other for other in known.values() if other[1] == plane and other[0].crs == grid.crs), place)


def _lonlat_variables(data: xr.Dataset) -> list[Hashable]:
    """The longitudes and latitudes that are stored as data beside other variables."""
    arrays = [xr.DataArray(name=name, attrs=data.variables[name].attrs) for name in data.data_vars]
    lon, lat = ([array.name for array in arrays if is_lonlat(array, axis)] for axis in "XY")
    return lon + lat if lon and lat and len(lon + lat) < len(arrays) else []


def _with_coordinates(data: xr.Dataset, lonlat: list[Hashable]) -> xr.Dataset:
    """Variables that only place the others become coordinates, however the file was opened."""
    names: set[Hashable] = set()
    for variable in data.variables.values():
        for key in ("coordinates", "bounds", "climatology", "grid_mapping"):
            stated = variable.attrs.get(key) or variable.encoding.get(key) or ""
            names.update(str(stated).replace(":", " ").split())
    names.update(["spatial_ref", *lonlat])
    return data.set_coords([name for name in data.data_vars if name in names])


def _layers(array: xr.DataArray, plane: Plane, title: str, nodata: float | None) -> list[StoredBand]:
    deep = [dim for dim in array.dims if dim not in plane and array.sizes[dim] != 1]
    if len(deep) > 1 or (deep and not 0 < array.sizes[deep[0]] <= MAX_LAYERS):
        raise InputError(
            f"{title} is over {dict(array.sizes)}. Select or average the layers first, "
            "or choose another variable with (path, name)."
        )
    stacked = deep[0] if deep else None
    names = _layer_names(array, stacked) if deep else [str(array.name)]
    aliases = _aliases(array, stacked) if deep else [()]
    array = without_stale_attrs(array, title)
    layers = []
    for position, (name, number) in enumerate(zip(names, band_numbers(array, len(names)), strict=True)):
        attrs = band_attrs(array.attrs, number)
        packing = Packing.of(attrs, array.dtype, nodata, array.encoding, title)
        if "_Unsigned" in array.encoding:
            attrs["_Unsigned"] = array.encoding["_Unsigned"]  # Class codes need it, decoded or not.
        cell_bytes = array.dtype.itemsize
        layers.append(StoredBand(name, aliases[position], array.name, stacked, position, attrs, packing, cell_bytes))
    return layers


def band_numbers(array: xr.DataArray, count: int) -> list[Any]:
    """The number that each layer had in its file, where rioxarray has kept it, and otherwise None."""
    band = array.coords.get("band")
    if band is None or band.dtype.kind not in "iu" or band.size != count:
        return [None] * count
    return np.ravel(band).tolist()


def _layer_names(array: xr.DataArray, stacked: Hashable) -> list[str]:
    labels = _dated(array[stacked])
    if labels.dtype.kind == "M":
        times = pd.DatetimeIndex(labels)
        pattern = "%Y-%m-%d" if times.normalize().is_unique else "%Y-%m-%dT%H:%M:%S"
        return [f"{array.name}_{time}" for time in times.strftime(pattern)]
    texts = [label.decode(errors="replace") if isinstance(label, bytes) else label for label in labels]
    return [str(text) if isinstance(text, str) else f"{array.name}_{text}" for text in texts]


def _aliases(array: xr.DataArray, stacked: Hashable) -> list[tuple[str, ...]]:
    """A layer is also known by its label as it is stored, such as the number of days for a date."""
    labels = array[stacked].to_numpy()
    # xarray gives whole numbers as floats if their axis has a fill value.
    forms = [labels, labels.astype(float)] if labels.dtype.kind in "iu" else [labels]
    return [tuple(f"{array.name}_{label}" for label in same) for same in zip(*forms, strict=True)]


def _dated(axis: xr.DataArray) -> np.ndarray:
    """The labels of an axis, as dates if they count from one in the usual calendar."""
    if axis.dtype.kind in "iuf" and " since " in str(axis.attrs.get("units")):
        try:
            return xr.coders.CFDatetimeCoder(use_cftime=False).decode(axis.variable.to_base_variable()).to_numpy()
        except (ValueError, OverflowError):
            pass
    return axis.to_numpy()


def _bands(
    layers: list[StoredBand], grid: Grid, plane: Plane, opener: Opener, store: Store, file: str | None
) -> list[Band]:
    cell_bytes = max((layer.cell_bytes for layer in layers), default=1)
    batches = Batches(partial(_decode, opener, layers, plane), len(layers), cell_bytes, store)
    bands = []
    for index, layer in enumerate(layers):
        classes = flag_classes(layer.attrs)
        decode = partial(_values, batches, index, layer.packing)
        attrs = {"units": str(layer.attrs.get("units") or "")}
        origin = f"{file}, {layer.name}" if file else AN_ARRAY
        expect = partial(batches.expect, index)
        band = Band(layer.name, grid, decode, attrs, origin=origin, aliases=layer.aliases, expect=expect)
        bands.append(band if classes is None else replace(band, is_categorical=True, class_names=classes))
    return bands


def _decode(
    opener: Opener, layers: list[StoredBand], plane: Plane, wanted: list[int], rows: slice, columns: slice
) -> list[np.ndarray]:
    windows: list[np.ndarray] = []
    with opener() as data:
        # The layers of one variable are read together, since they may share its compressed chunks.
        for name, group in groupby((layers[index] for index in wanted), lambda layer: layer.variable):
            run = list(group)
            variable = data.variables[name]
            at: dict[Any, Any] = dict.fromkeys(variable.dims, 0) | {plane[0]: rows, plane[1]: columns}
            if run[0].stacked is not None:
                positions = [layer.position for layer in run]
                is_unbroken = positions[-1] - positions[0] < len(positions)
                at[run[0].stacked] = slice(positions[0], positions[-1] + 1) if is_unbroken else positions
            window = variable.isel(at).compute().transpose(..., *plane).to_numpy()
            windows.extend(window if window.ndim == 3 else [window])
    return windows


def _values(batches: Batches, index: int, packing: Packing, rows: slice, columns: slice) -> np.ndarray:
    return packing.apply(batches.take(index, rows, columns))
