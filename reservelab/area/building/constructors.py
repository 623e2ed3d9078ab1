"""Builds a study area from arrays, for each kind of unit: cells, sites and polygons."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.area.building.arrays import as_floats, per_unit
from reservelab.area.building.assemble import Assembler
from reservelab.area.building.missing_costs import no_cost_warning, without_no_data
from reservelab.area.earth import Ruler, as_crs
from reservelab.area.geometry.units import Units
from reservelab.area.geometry.vectors import checked_polygons
from reservelab.area.grids.grid import Grid
from reservelab.area.internals import AreaInternals
from reservelab.area.measures.adjacency import Adjacency, grid_adjacency
from reservelab.area.measures.polygons import polygon_adjacency, warn_of_near_misses, warn_of_overlaps
from reservelab.errors import InputError, check_number, first_few, warn


class UnitValues(NamedTuple):
    """What the units hold, as the user gave it."""

    features: Any
    layers: Any
    locked_in: Any
    locked_out: Any
    regions: Any


def of_grid(cost: Any, contents: UnitValues) -> AreaInternals:
    grid = Grid.of(cost, "cost")
    cost, blank = without_no_data(cost)
    if blank:
        warn(no_cost_warning(blank))
    ids = pd.RangeIndex(grid.size)
    parts = Assembler(ids, lambda values, name: grid.values_of(values, name).ravel(), cost)
    data, amounts = parts.dataset(*contents)
    cells = np.flatnonzero(parts.inside)
    row, column = np.divmod(cells, grid.shape[1])
    data = _placed(data, grid.x[column], grid.y[row], grid.cell_areas()[row, column])
    adjacency = grid_adjacency(grid, parts.inside.reshape(grid.shape))
    return AreaInternals(data, grid.crs, amounts, adjacency, grid, cells, sources=tuple(parts.sources))


def of_points(xy: Any, cost: Any, contents: UnitValues, ids: Any, crs: Any) -> AreaInternals:
    xy, crs = as_floats(xy, "xy"), as_crs(crs)
    if xy.ndim != 2 or xy.shape[1] != 2 or not len(xy):
        raise InputError(f"xy must have one row of x and y for each site, but its shape is {xy.shape}.")
    if (lost := np.flatnonzero(~np.isfinite(xy).all(axis=1))).size:
        raise InputError(f"Row {first_few(lost)} of xy has no position. Give it one, or remove the site.")
    Ruler(crs, *xy.T)  # Refuses coordinates that cannot be in this CRS.
    parts = _irregular(
        pd.RangeIndex(len(xy)) if ids is None else ids, len(xy), cost, np.ones(len(xy)), "1 for each site"
    )
    data, amounts = parts.dataset(*contents)
    x, y = xy[parts.inside].T
    data = _placed(data, x, y, np.ones(len(x)))
    return AreaInternals(data, crs, amounts, Adjacency.none(len(x)), sources=tuple(parts.sources))


def of_polygons(polygons: Any, cost: Any, contents: UnitValues, ids: Any, tolerance: float | None) -> AreaInternals:
    import shapely

    series = checked_polygons(polygons, "polygons")
    crs = as_crs(series.crs)
    shapes = Units.of_shapes(series.to_numpy(), crs).shapes
    x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
    ruler = Ruler(crs, x, y)
    sizes = ruler.areas(shapes)
    by_area = xr.Variable("unit", sizes, {"units": "km²" if crs else ""})
    parts = _irregular(series.index if ids is None else ids, len(sizes), cost, by_area, "each unit's area")
    data, amounts = parts.dataset(*contents)
    keep = parts.inside
    if tolerance is None:
        tolerance = float(np.sqrt(np.median(shapely.area(shapes)))) / 1000
    adjacency = polygon_adjacency(shapes[keep], ruler, check_number("tolerance", tolerance, above=True))
    warn_of_overlaps(shapes[keep], adjacency, ruler, parts.units)
    warn_of_near_misses(shapes[keep], adjacency, parts.units)
    data = _placed(data, x[keep], y[keep], sizes[keep])
    return AreaInternals(data, crs, amounts, adjacency, polygons=shapes[keep], sources=tuple(parts.sources))


def _placed(data: xr.Dataset, x: np.ndarray, y: np.ndarray, sizes: np.ndarray) -> xr.Dataset:
    return data.assign(area=("unit", sizes)).assign_coords(x=("unit", x), y=("unit", y))


def _irregular(ids: Any, n_units: int, cost: Any, default_cost: Any, default_in_words: str) -> Assembler:
    index = pd.Index(ids)
    if len(index) != n_units:
        raise InputError(f"There are {len(index):,} ids for {n_units:,} units. Give one id for each.")
    if cost is None:
        return Assembler(index, per_unit(index), default_cost, f"the default, {default_in_words}")
    parts = Assembler(index, per_unit(index), cost)
    if outside := int((~parts.inside).sum()):
        warn(no_cost_warning(outside))
    return parts
