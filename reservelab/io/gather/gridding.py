"""From raw layers to values per cell: a boundary, survey points, polygons and rasters."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from reservelab.area import earth
from reservelab.area.building.arrays import as_floats
from reservelab.area.building.missing_costs import remembering_no_data
from reservelab.area.geometry.tiling import Outline, utm_or_own
from reservelab.area.geometry.units import Units
from reservelab.area.geometry.vectors import check_placed_alike, checked_polygons, placed_polygons
from reservelab.area.grids.grid import Grid
from reservelab.errors import InputError, check_choice, check_number, first_few, warn
from reservelab.hints import (
    CRSLike,
    RasterSource,
    ShapeSource,
    UnitNumbers,
)
from reservelab.io.bands import RasterReader, is_raster
from reservelab.io.gather.account import describe_loss
from reservelab.io.gather.gathered import Gathered
from reservelab.io.gather.gatherer import Gatherer
from reservelab.io.gather.inputs import checked_nodata, file_of, name_of
from reservelab.io.gather.pixels import Sum
from reservelab.io.gather.shapes import LayerOnUnits
from reservelab.io.shapes.vector_layer import VectorLayer
from reservelab.io.tables.columns import listed
from reservelab.keywords import checks_keywords

MAX_SURVEY_PAIRS = 50_000_000


@checks_keywords
def make_grid(
    boundary: ShapeSource | tuple[float, float, float, float], cell_km: float, crs: CRSLike | None = None
) -> xr.DataArray:
    """A grid of square cells over a boundary, to fill one layer at a time and give to `StudyArea.from_grid`.

    Parameters
    ----------
    $boundary_source
    cell_km : float
        The side of a cell, in km. Cell edges fall on whole multiples of it.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of the grid. By default it is the boundary's own if that is projected, and otherwise the
        local UTM zone, or an equal-area system where no zone serves.

    Returns
    -------
    xarray.DataArray
        Over (y, x): 1 where the cell's centre is inside the boundary, and NaN elsewhere.

    See Also
    --------
    grid_points, grid_polygons, grid_raster, grid_survey : Put values on the grid.
    read_layers : Makes the units and fills them in one call.

    Examples
    --------
    >>> grid = rl.make_grid((178.0, -19.1, 178.1, -19.0), cell_km=2)
    >>> int(grid.sum())
    25
    """
    layer = VectorLayer.of(boundary, "boundary")
    shapes = placed_polygons(layer.frame, layer.title)
    outline = Outline(shapes, earth.as_crs(crs) or utm_or_own(shapes), cell_km)
    grid = outline.grid()
    inside = outline.holds(grid.x[np.newaxis], grid.y[:, np.newaxis])
    if not inside.any():
        raise InputError(f"No cell of {cell_km:g} km has its centre inside the boundary. Lower cell_km.")
    return grid.array(np.where(inside, 1.0, np.nan), "inside")


class _TargetGrid:
    """The grid that values are put on, and the account of what misses it."""

    def __init__(self, grid: Any, outside: str) -> None:
        check_choice("outside", outside, ("warn", "note"))
        if file_of(grid) is not None and is_raster(grid):
            grid = RasterReader().one(grid, "grid")()
        self.grid = Grid.of(grid, "grid")
        self.warn = outside == "warn"
        self.inside = ~np.isnan(as_floats(self.grid.values_of(grid, "grid"), "grid")).ravel()
        if not self.inside.any():
            raise InputError("Every cell of the grid is NaN, so it has no area. Use rl.make_grid.")
        self.units = Units.of_grid(self.grid, np.flatnonzero(self.inside))

    def array(self, gathered: Gathered, label: str, **attrs: Any) -> xr.DataArray:
        """What is kept plus `attrs["outside"]` equals the total. That is NaN if a large raster was not read whole."""
        if gathered.lost and self.warn:
            loss = describe_loss(gathered, label)
            warn(f"{loss[0].upper()}{loss[1:]} lies outside the grid's area and is left out.")
        outside = gathered.lost if gathered.read_whole else np.nan
        return self.grid.array(self.units.laid_out(gathered.values), gathered.name, outside=outside, **attrs)

    def points(self, layer: VectorLayer) -> tuple[np.ndarray, np.ndarray]:
        series = layer.shapes
        check_placed_alike(series.crs, self.grid.crs, layer.title)
        if (other := series.geom_type != "Point").any():
            raise InputError(f"Row {first_few(series.index[other])} is not a point. For polygons use rl.grid_polygons.")
        x, y = earth.move_points(np.column_stack([series.x, series.y]), series.crs, self.grid.crs)
        if (lost := ~np.isfinite(x + y)).any():
            raise InputError(
                f"Row {first_few(series.index[lost])} has no position on this grid. Check its coordinates."
            )
        return x, y


def _layer(source: Any, column: str | None, title: str) -> VectorLayer:
    return VectorLayer.of(source if column is None else (source, column), title)


def _label(layer: VectorLayer, source: Any) -> str:
    if layer.column is None:
        return layer.title
    return f"{layer.column} in {layer.title}" if name_of(source) else layer.column


@checks_keywords
def grid_points(
    points: ShapeSource,
    grid: RasterSource | np.ndarray,
    column: str | None = None,
    *,
    outside: Literal["warn", "note"] = "warn",
) -> xr.DataArray:
    """Count the points in each cell of a grid, or add up one of their columns.

    Parameters
    ----------
    points : path or GeoDataFrame
        A layer of points in any CRS, or a table with their positions.
    $target_grid
    column : str, optional
        The column of amounts to add up. By default each point counts as 1.
    $outside_the_grid

    Returns
    -------
    xarray.DataArray
        The sum in each cell, over (y, x). Its total plus `attrs["outside"]` equals the total of the points.

    See Also
    --------
    grid_survey : For counts that are samples, and so should be averaged.
    """
    target = _TargetGrid(grid, outside)
    layer = _layer(points, column, "the points")
    target.points(layer)  # Refuses whatever is not a point with a place on the grid.
    gathered = LayerOnUnits(layer, "feature", target.units).total(layer.column or "points", dissolve=False)
    return target.array(gathered, _label(layer, points))


@checks_keywords
def grid_polygons(
    polygons: ShapeSource,
    grid: RasterSource | np.ndarray,
    column: str | None = None,
    *,
    outside: Literal["warn", "note"] = "warn",
) -> xr.DataArray:
    """Share the area of polygons, or one of their columns, among the cells of a grid by overlap.

    Parameters
    ----------
    polygons : path or GeoDataFrame
        A layer of polygons in any CRS. Those that overlap each other add up.
    $target_grid
    column : str, optional
        The column of amounts, each of which is spread evenly over its polygon. By default the amount is the polygon's
        area, in km² if there is a CRS.
    $outside_the_grid

    Returns
    -------
    xarray.DataArray
        The amount in each cell, over (y, x). Its total plus `attrs["outside"]` equals the total of the polygons.

    See Also
    --------
    make_grid : Makes the grid.
    """
    target = _TargetGrid(grid, outside)
    layer = _layer(polygons, column, "the polygons")
    layer = dataclasses.replace(layer, frame=layer.frame.set_geometry(checked_polygons(layer.frame, layer.title)))
    gathered = LayerOnUnits(layer, "feature", target.units).total(layer.column or "area covered", dissolve=False)
    units = {"units": gathered.unit} if layer.column is None else {}
    return target.array(gathered, _label(layer, polygons), **units)


@checks_keywords
def grid_raster(
    raster: RasterSource,
    grid: RasterSource | np.ndarray,
    *,
    per_km2: bool = False,
    outside: Literal["warn", "note"] = "warn",
    nodata: float | None = None,
) -> xr.DataArray:
    """Share a raster's amounts among the cells of another grid by overlap, so that their total is conserved.

    A cell with no data holds 0, and `attrs["no_data"]` counts those cells. Given as a cost just as it is, the result
    leaves them outside the area, with a warning. After `.fillna(0)`, or any arithmetic, they stay in it.

    Parameters
    ----------
    raster : path, DataArray or (path, band)
        A raster in any CRS. A band is given by its name, or by its number from 1.
    $target_grid
    per_km2 : bool, default False
        Whether the values are densities per km². By default they are amounts per pixel.
    $outside_the_grid
    $raster_nodata

    Returns
    -------
    xarray.DataArray
        The amount in each cell, over (y, x). `attrs["outside"]` is NaN if the raster was too large to read whole.

    See Also
    --------
    read_layers : Also takes the mean of a raster over each unit, as suits depth.
    """
    target = _TargetGrid(grid, outside)
    band = RasterReader(nodata=checked_nodata(nodata)).one(raster, "the raster")
    tally = Sum(band, "feature", target.units, per_km2=per_km2)
    (gathered,) = Gatherer.of(target.units).finish([tally])[tally]
    is_blank = target.units.laid_out(np.isnan(gathered.values_or_nan)) == 1
    units = {"units": gathered.unit} if gathered.unit else {}
    return remembering_no_data(target.array(gathered, gathered.name, **units), is_blank)


@checks_keywords
def grid_survey(
    points: ShapeSource,
    grid: RasterSource | np.ndarray,
    columns: Sequence[str],
    sample_m2: float,
    *,
    habitat_km2: UnitNumbers | None = None,
    radius_km: float = 0,
    group_by: Sequence[str] = (),
    outside: Literal["warn", "note"] = "warn",
) -> xr.Dataset:
    """Estimate density and abundance in each cell of a grid, from counts at survey stations.

    A cell's density is a weighted mean of samples. Its own have a weight of 1, and others within `radius_km` of its
    centre have `(1 - (distance / radius)²)²`. Abundance is density times the area of habitat. Both are NaN where no
    sample is in reach, since an unsurveyed cell is not known to be empty.

    Parameters
    ----------
    points : path or GeoDataFrame
        The stations, as a layer of points or a table with their positions.
    $target_grid
    columns : list of str
        The columns of counts, one for each feature.
    sample_m2 : float
        The area that each station covers, in m².
    habitat_km2 : 2-D array or DataArray, optional
        The area of habitat in each cell, in km². By default it is the whole cell.
    radius_km : float, default 0
        How far a sample informs other cells, in km. At 0 it informs only the cell that it lies in.
    group_by : list of str, optional
        Stations that agree in these columns are averaged first, so that each such group counts as one sample.
    $outside_the_grid

    Returns
    -------
    xarray.Dataset
        `density` (per km²) and `abundance` (individuals) over (feature, y, x), and the number of `samples` over
        (y, x). `attrs["outside"]` is the number of samples that inform no cell.

    See Also
    --------
    read_points : Reads the stations from a table.
    """
    target = _TargetGrid(grid, outside)
    columns, group_by = listed(columns), listed(group_by)
    if not columns:
        raise InputError("columns is empty. Name the columns that hold the counts.")
    layer = VectorLayer.of(points, "the stations", numbers=columns, labels=group_by)
    stations = layer.frame
    table = pd.DataFrame(np.column_stack([*target.points(layer), *map(layer.amounts, columns)]))
    for name in group_by:
        if (blank := layer.values(name).isna()).any():
            raise InputError(f"Column {name!r} is blank in row {first_few(stations.index[blank])}. Fill it in.")
    if group_by:
        table = table.groupby([stations[name].to_numpy() for name in group_by]).mean()
    samples = table.to_numpy()
    cells = target.grid.locate(samples[:, 0], samples[:, 1])
    weights = _survey_weights(target, samples[:, :2], cells, check_number("radius_km", radius_km))

    unused = int((weights.sum(axis=0) == 0).sum())
    if unused and target.warn:
        warn(f"{unused:,} of {len(samples):,} samples of {layer.title} lie outside the grid's area and are left out.")
    with np.errstate(invalid="ignore"):
        mean_count = (weights @ samples[:, 2:]).T / weights.sum(axis=1)
    density = (mean_count * 1e6 / check_number("sample_m2", sample_m2, above=True)).reshape(-1, *target.grid.shape)
    habitat = target.grid.cell_areas()
    if habitat_km2 is not None:
        habitat = as_floats(target.grid.values_of(habitat_km2, "habitat_km2"), "habitat_km2")
    over = ("feature", "y", "x")
    counts = np.where(target.inside, np.bincount(cells[cells >= 0], minlength=len(target.inside)), np.nan)
    variables = {
        "density": (over, density, {"units": "per km²"}),
        "abundance": (over, density * habitat, {"units": "individuals"}),
        "samples": (over[1:], counts.reshape(target.grid.shape)),
    }
    return target.grid.label(xr.Dataset(variables, {"feature": columns}, {"outside": unused}))


def _survey_weights(target: _TargetGrid, xy: np.ndarray, cells: np.ndarray, radius_km: float) -> sparse.csr_array:
    """How much each sample (column) counts in each cell (row)."""
    from scipy.spatial import KDTree

    shape, grid = (len(target.inside), len(xy)), target.grid
    own = np.flatnonzero((cells >= 0) & target.inside[cells])
    weights = sparse.csr_array((np.ones(len(own)), (cells[own], own)), shape=shape)
    if radius_km == 0:
        return weights
    inside = np.flatnonzero(target.inside)
    row, column = np.divmod(inside, grid.shape[1])
    centres, stations = KDTree(grid.ruler.in_space(grid.x[column], grid.y[row])), KDTree(grid.ruler.in_space(*xy.T))
    if centres.count_neighbors(stations, radius_km) > MAX_SURVEY_PAIRS:
        raise InputError(
            f"radius_km={radius_km:g} links more than {MAX_SURVEY_PAIRS:,} pairs of cells and samples. Lower it."
        )
    near = centres.sparse_distance_matrix(stations, radius_km, output_type="ndarray")
    kernel = (1 - (near["v"] / radius_km) ** 2) ** 2
    return weights.maximum(sparse.csr_array((kernel, (inside[near["i"]], near["j"])), shape=shape))
