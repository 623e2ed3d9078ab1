"""Where a labelled array lies: its two axes on the map, and their CRS, by the CF conventions."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from reservelab.area.earth import LONLAT, as_crs, km_per_unit
from reservelab.area.grids.grid import X_NAMES, Y_NAMES, Grid, crs_of, geotransform_of, mapping_name
from reservelab.area.grids.packed import Packing, unpacked
from reservelab.errors import InputError, warn
from reservelab.io.bands.band import check_axes
from reservelab.io.bands.options import RasterOptions

if TYPE_CHECKING:
    from pyproj import CRS

Plane = tuple[Hashable, Hashable]  # The dimensions of the rows and of the columns.
NAMES = {"X": (*X_NAMES, "easting"), "Y": (*Y_NAMES, "northing")}
STANDARD_NAMES = {
    "X": ("longitude", "grid_longitude", "projection_x_coordinate"),
    "Y": ("latitude", "grid_latitude", "projection_y_coordinate"),
}
DEGREES = {"X": "degrees?_?(east|e)", "Y": "degrees?_?(north|n)"}
# Longitudes and latitudes given for every cell are checked along so many lines each way, and not read whole.
LINES_CHECKED = 9


def plane_of(array: xr.DataArray) -> Plane:
    """The dimensions that are marked as y and x, and failing that the last two."""
    marked = {axis: [dim for dim in array.dims if _runs_along(array, dim, axis)] for axis in "YX"}
    for place in _lonlat(array) or ():
        if place.ndim == 2 and not (marked["X"] and marked["Y"]):
            return place.dims[0], place.dims[1]
    rest = [dim for dim in array.dims if dim not in marked["X"][-1:] + marked["Y"][-1:]]
    spare = [dim for dim in rest if array.sizes[dim] == 1][: array.ndim - 2]
    rest = [dim for dim in rest if dim not in spare]
    columns = marked["X"][-1] if marked["X"] else rest.pop()
    rows = marked["Y"][-1] if marked["Y"] and marked["Y"][-1] != columns else rest.pop()
    return rows, columns


def grid_and_plane(array: xr.DataArray, plane: Plane, options: RasterOptions, name: str) -> tuple[Grid, Plane]:
    """The array's grid, and its plane again, turned if longitude proves to run down the rows."""
    shape = array.sizes[plane[0]], array.sizes[plane[1]]
    check_axes(*shape, name)
    corner = geotransform_of(array)
    crs = options.crs if options.overrule_crs else _stated_crs(array, name)
    labelled = all(dim in array.coords and array[dim].dtype.kind in "iuf" for dim in plane)
    if corner and (corner[2] or corner[4]):
        if not labelled:
            _unplaced(f"{name} is rotated", "Warp it so that north is up, for example with gdalwarp.", options)
            return Grid.bare(*shape), plane
        corner = None
    if labelled and crs is None and _in_degrees(array[plane[1]], "X"):
        crs = as_crs(LONLAT)
    if not (labelled and crs) and (lonlat := _lonlat(array)) and not {place.name for place in lonlat} & set(plane):
        geographic = crs if crs and crs.is_geographic else as_crs(LONLAT)
        for turned in (plane, (plane[1], plane[0])):
            if lines := _straight(*lonlat, turned):
                return Grid.of_axes(*lines, options.crs_for(geographic, name), None, name), turned
        if not labelled or _are_indices(array, plane):
            problem = f"The longitudes and latitudes of {name} do not form a regular grid"
            _unplaced(problem, "Resample it to one, for example with gdalwarp -geoloc.", options)
            crs = None
    # rioxarray numbers the pixels of a file that has no place.
    unplaced = corner == [0, 1, 0, 0, 0, 1] and crs is None and all(array[dim][0] == 0.5 for dim in plane)
    if not labelled or unplaced:
        return replace(Grid.bare(*shape), crs=options.crs), plane
    crs = options.crs_for(crs, name)
    if crs is None and (mapping := mapping_name(array)) and mapping not in array.coords:
        warn(f"The CRS of {name} is in {mapping!r}, which is missing. Open it with decode_coords='all'.")
    y, x = (_centres(array[dim], crs) for dim in plane)
    return Grid.of_axes(x, y, crs, corner, name), plane


def _unplaced(problem: str, fix: str, options: RasterOptions) -> None:
    """Such cells can still be planned on, with others of the same shape. But no CRS can put them on the map."""
    if options.crs is not None:
        raise InputError(f"{problem}. {fix}")
    warn(f"{problem}, so its cells are taken as equal squares with no place on the map. {fix}")


def shift_to_centres(data: xr.Dataset, dim: Hashable) -> float:
    """How far the middles of an axis's cells lie from their labels, by CF's bounds. Some files label a corner."""
    axis = data[dim]
    bounds = data.variables.get(axis.attrs.get("bounds") or axis.encoding.get("bounds"))
    if bounds is None or bounds.dims[:1] != (dim,) or bounds.shape[1:] != (2,) or not axis.size:
        return 0.0
    if not {axis.dtype.kind, bounds.dtype.kind} <= set("iuf") or "scale_factor" in axis.attrs:
        return 0.0
    edges = bounds.to_numpy().astype(float)
    shifts = edges.mean(axis=1) - axis.to_numpy()
    shift, width = float(np.median(shifts)), float(np.median(np.abs(np.diff(edges))))
    # Less is rounding, and more would put a label outside its own cell.
    return shift if width / 20 < abs(shift) < width * 0.55 else 0.0


def with_shifted_axes(array: xr.DataArray, shifts: dict[Hashable, float]) -> xr.DataArray:
    for dim, shift in shifts.items():
        if shift:
            array = array.assign_coords({dim: (dim, array[dim].to_numpy() + shift, array[dim].attrs)})
    return array


def is_lonlat(variable: xr.DataArray, axis: str) -> bool:
    named = str(variable.name).lower() in {"X": ("lon", "longitude"), "Y": ("lat", "latitude")}[axis]
    return named or _in_degrees(variable, axis) or variable.attrs.get("standard_name") == STANDARD_NAMES[axis][0]


def _in_degrees(variable: xr.DataArray, axis: str) -> bool:
    return bool(re.fullmatch(DEGREES[axis], str(variable.attrs.get("units")).lower()))


def _runs_along(array: xr.DataArray, dim: Hashable, axis: str) -> bool:
    if dim not in array.coords:
        return str(dim).lower() in NAMES[axis]
    attrs = array[dim].attrs
    if (stated := str(attrs.get("axis")).upper()) in ("X", "Y"):
        return stated == axis
    named = str(dim).lower() in NAMES[axis] or attrs.get("standard_name") in STANDARD_NAMES[axis]
    return named or _in_degrees(array[dim], axis)


def _lonlat(array: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray] | None:
    places = [place for place in array.coords.values() if place.ndim in (1, 2) and place.dtype.kind in "iuf"]
    lon, lat = (next((place for place in places if is_lonlat(place, axis)), None) for axis in "XY")
    return None if lon is None or lat is None else (lon, lat)


def _are_indices(array: xr.DataArray, plane: Plane) -> bool:
    return all((np.diff(array[dim]) == 1).all() for dim in plane)


def _straight(lon: xr.DataArray, lat: xr.DataArray, plane: Plane) -> tuple[np.ndarray, np.ndarray] | None:
    """The longitude of each column and the latitude of each row, if each has only one."""
    rows, columns = plane
    lines = []
    for place, along, across in ((lon, columns, rows), (lat, rows, columns)):
        if along not in place.dims or not set(place.dims) <= set(plane):
            return None
        if across in place.dims:
            stride = max(place.sizes[across] // LINES_CHECKED, 1)
            place = place.isel({across: slice(None, None, stride)}).transpose(across, along)
        values = np.atleast_2d(unpacked(place).to_numpy())
        step = np.abs(np.diff(values[0])).min() if values.shape[1] > 1 else 0
        if not (np.abs(values - values[0]) <= step / 100).all():
            return None
        lines.append(values[0])
    return lines[0], lines[1]


def _stated_crs(array: xr.DataArray, name: str) -> CRS | None:
    if (mapping := mapping_name(array)) in array.coords:
        array = array.copy(deep=False)
        array.attrs["grid_mapping"] = array.encoding["grid_mapping"] = mapping
    try:
        return crs_of(array)
    except (ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"The CRS of {name} cannot be read ({error!s:.80}). Write it again, or remove it.") from error


def _centres(axis: xr.DataArray, crs: CRS | None) -> np.ndarray:
    """In the units of the CRS."""
    # A valid range on an axis is often that of another longitude convention, and no cell of an axis is missing.
    scaling = {key: value for key, value in axis.attrs.items() if key in ("scale_factor", "add_offset")}
    centres = Packing.of(scaling, axis.dtype).apply(axis.to_numpy())
    in_km = re.fullmatch("km|kilomet(er|re)s?", str(axis.attrs.get("units")).strip().lower())
    return centres / km_per_unit(crs) if in_km and crs and crs.is_projected else centres
