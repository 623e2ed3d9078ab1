"""A study area from rasters."""

from __future__ import annotations

import dataclasses
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from reservelab.area.earth import as_crs
from reservelab.area.grid import Grid
from reservelab.area.gridding import grid_raster
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_choice, check_number, first_few, warn
from reservelab.io.bands import Band, named_bands, one_band
from reservelab.io.files import area_name, existing
from reservelab.text import counted


def read_rasters(
    cost: Any,
    features: Any,
    *,
    locked_in: Any = None,
    locked_out: Any = None,
    layers: Any = None,
    crs: Any = None,
    nodata: float | None = None,
    align: bool = False,
) -> StudyArea:
    """A study area of the cells that have a cost, from GeoTIFF, NetCDF or ASCII grid files.

    A raster is a path, a `(path, band)` pair with a band's name or its number from 1, or a DataArray. `features` and
    `layers` take one raster (all its bands), a list, or a mapping from names. `crs` and `nodata` stand in where a file
    does not state its own. With `align`, features on other grids are shared out by overlap, which conserves their
    totals, and a cell is locked if locks cover over half of it.
    """
    check_choice("align", align, (True, False))
    stated = as_crs(crs), None if nodata is None else check_number("nodata", nodata, low=-np.inf)
    amounts, others = named_bands(features, "features"), named_bands({} if layers is None else layers, "layers")
    costs = completed(one_band(cost, "cost"), *stated)
    grid, outside, spilling = Grid.of(costs, "cost"), np.isnan(costs.to_numpy()), list[str]()

    def fitted(band: Band, role: str) -> xr.DataArray:
        array = completed(band, *stated)
        if not _lies_on(grid, array):
            if not align or role == "layer":
                fix = "align=True does so" if role != "layer" else "rl.grid_raster does so for a layer of amounts"
                raise InputError(
                    f"{band.name!r} is on another grid ({Grid.of(array, band.name)}) than the cost ({grid}). "
                    f"Put it on the same grid: {fix}, and conserves totals."
                )
            if role == "feature":
                return grid_raster(array, costs)
            return grid_raster(array, costs, per_km2=True, outside="note") > grid.cell_areas() / 2
        if role == "feature" and (grid.values_of(array, band.name)[outside] > 0).any():
            spilling.append(band.name)
        return array

    area = StudyArea.from_grid(
        costs,
        {name: dataclasses.replace(band, read=partial(fitted, band, "feature")) for name, band in amounts.items()},
        None if locked_in is None else fitted(one_band(locked_in, "locked_in"), "lock"),
        None if locked_out is None else fitted(one_band(locked_out, "locked_out"), "lock"),
        {name: fitted(band, "layer") for name, band in others.items()},
    )
    notes = [f"Left outside the area for lack of a cost: {counted(int(outside.sum()), 'cell')}."] * bool(outside.any())
    if spilling:
        notes.append(f"Some of {first_few(spilling)} lies in cells with no cost, and does not count towards totals.")
        warn(notes[-1])
    if grid.crs is None:
        notes.append("The cost raster has no CRS, so lengths are in its own units. If you know it, give crs=.")
    source = cost[0] if isinstance(cost, tuple) else cost
    name = area_name(existing(source).resolve().parent) if isinstance(source, str | PathLike) else None
    return area.replace(name=name, notes=notes)


def completed(band: Band, crs: Any = None, nodata: float | None = None) -> xr.DataArray:
    """The band, with what its file leaves unsaid."""
    array = band()
    if nodata is not None:
        array = array.where(~np.isclose(array, nodata, rtol=1e-6, atol=0))
    if crs is not None and (grid := Grid.of(array, band.name)).crs is None:
        return dataclasses.replace(grid, crs=crs).array(array.to_numpy(), band.name, **array.attrs)
    return array


def _lies_on(grid: Grid, array: xr.DataArray) -> bool:
    try:
        grid.values_of(array, "")
    except InputError:
        return False
    other = Grid.of(array, "")
    # Bare arrays are matched by shape alone, which would let a placed raster pass for an unplaced one.
    return not grid._is_bare() or (
        other.crs is None and np.allclose(np.sort(other.x), grid.x) and np.allclose(np.sort(other.y), np.sort(grid.y))
    )
