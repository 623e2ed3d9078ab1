"""From raw layers to values per cell: a boundary, survey points, polygons and rasters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from reservelab.area.assemble import as_floats
from reservelab.area.earth import Ruler, as_crs, transform
from reservelab.area.grid import Grid, check_grid_size
from reservelab.area.vectors import as_geometry, checked_polygons, geometry_in, in_crs
from reservelab.errors import InputError, check_choice, check_number, first_few, unknown_name, warn
from reservelab.text import number, percent

MAX_SURVEY_PAIRS = 50_000_000
RASTER_CHUNK = 100_000


def make_grid(boundary: Any, cell_km: float, crs: Any = None) -> xr.DataArray:
    """Square cells over a boundary: 1 where the cell's centre is inside it, NaN elsewhere.

    The grid is in `crs`; by default the boundary's own if that is projected, otherwise the local UTM zone.
    Cell edges fall on whole multiples of the cell size.
    """
    import shapely

    shapes = checked_polygons(boundary, "boundary")
    if shapes.crs is None:
        raise InputError("boundary has no CRS. Say which it is in, for example with .set_crs('EPSG:4326').")
    if crs is None:
        centres = shapes.representative_point()
        true_to_scale = Ruler(shapes.crs, centres.x.to_numpy(), centres.y.to_numpy()).scale is not None
        crs = shapes.crs if true_to_scale else shapes.estimate_utm_crs()
    crs = as_crs(crs)
    if crs.is_geographic:
        raise InputError(f"Square cells need a projected CRS, and {crs.name} is in degrees. Leave crs out to use UTM.")
    outline = geometry_in(shapes, crs, "boundary").union_all()
    side = check_number("cell_km", cell_km, above=True) * 1000 / crs.axis_info[0].unit_conversion_factor
    west, south = (math.floor(edge / side) for edge in outline.bounds[:2])
    east, north = (math.ceil(edge / side) for edge in outline.bounds[2:])
    check_grid_size(north - south, east - west)
    grid = Grid((np.arange(west, east) + 0.5) * side, (np.arange(north, south, -1) - 0.5) * side, side, -side, crs)
    shapely.prepare(outline)
    inside = shapely.contains_xy(outline, grid.x[np.newaxis], grid.y[:, np.newaxis])
    if not inside.any():
        raise InputError(f"No cell of {cell_km:g} km has its centre inside the boundary. Lower cell_km.")
    return grid.array(np.where(inside, 1.0, np.nan), "inside")


def overlaps(grid: Grid, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each overlap of a polygon with a cell: the polygon, the cell, and the share of the cell covered."""
    import geopandas
    from exactextract import exact_extract
    from exactextract.raster import NumPyRasterSource

    x, y = grid.x_edges, grid.y_edges
    numbers = np.arange(grid.shape[0] * grid.shape[1], dtype=np.int32).reshape(grid.shape)
    north_up = np.ascontiguousarray(numbers[:: -1 if grid.dy > 0 else 1, :: 1 if grid.dx > 0 else -1])
    source = NumPyRasterSource(north_up, x.min(), y.min(), x.max(), y.max())
    # exactextract insists on a CRS, but has no use for it when the raster has none.
    layer = geopandas.GeoDataFrame(geometry=shapes, crs="EPSG:3857")
    found = exact_extract(source, layer, ["values", "coverage"], output="pandas")
    polygon = np.repeat(np.arange(len(shapes)), found["values"].map(len))
    cells, covered = (np.concatenate(found[column].tolist()) for column in ("values", "coverage"))
    return polygon, cells.astype(np.int64), covered.astype(float)


class _Target:
    """The grid that values are put on, and the account of what misses it."""

    def __init__(self, grid: Any, outside: str) -> None:
        check_choice("outside", outside, ("warn", "note"))
        self.grid, self.warn = Grid.of(grid, "grid"), outside == "warn"
        self.inside = ~np.isnan(as_floats(self.grid.values_of(grid, "grid"), "grid")).ravel()

    def amounts(self, cells: np.ndarray, amounts: np.ndarray, total: float, name: str, **attrs: Any) -> xr.DataArray:
        """Sum amounts by cell. What is kept plus `attrs["outside"]` equals the total."""
        on_grid = cells >= 0
        sums = np.bincount(cells[on_grid], amounts[on_grid], len(self.inside))
        lost = total - sums[self.inside].sum()
        lost = 0.0 if abs(lost) <= 1e-6 * abs(total) else float(lost)
        if lost and self.warn:
            warn(f"{number(lost)} of {name} ({percent(lost / total)}) lies outside the grid's area and is left out.")
        return self.array(sums, name, outside=lost, **attrs)

    def array(self, values: np.ndarray, name: str, **attrs: Any) -> xr.DataArray:
        return self.grid.array(np.where(self.inside, values, np.nan).reshape(self.grid.shape), name, **attrs)

    def share_out(self, shapes: np.ndarray, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Cells, and what each gets when every polygon's amount is spread evenly over it."""
        import shapely

        polygon, cells, covered = overlaps(self.grid, shapes)
        shares = covered * abs(self.grid.dx * self.grid.dy) / shapely.area(shapes)[polygon]
        # Coverage comes in single precision; rescaling makes the shares of a polygon on the grid add up exactly.
        sums = np.bincount(polygon, shares, len(shapes))
        shares /= np.where(np.abs(sums - 1) < 1e-5, sums, 1)[polygon]
        return cells, amounts[polygon] * shares

    def points(self, layer: Any) -> tuple[np.ndarray, np.ndarray]:
        series = in_crs(as_geometry(layer, "points"), self.grid.crs, "points")
        if (other := series.geom_type != "Point").any():
            raise InputError(f"Row {first_few(series.index[other])} is not a point. For polygons use rl.grid_polygons.")
        x, y = series.x.to_numpy(), series.y.to_numpy()
        if (lost := ~np.isfinite(x + y)).any():
            raise InputError(
                f"Row {first_few(series.index[lost])} has no position on this grid. Check its coordinates."
            )
        return x, y


def _column(layer: Any, column: str) -> np.ndarray:
    """A column of amounts, which must all be there and none negative."""
    if column not in getattr(layer, "columns", ()):
        raise unknown_name("column", column, getattr(layer, "columns", ()))
    values = as_floats(layer[column].to_numpy(), f"Column {column!r}")
    if (bad := ~np.isfinite(values) | (values < 0)).any():
        raise InputError(
            f"Column {column!r} is missing or negative in row {first_few(layer.index[bad])}. "
            "Write 0 for none, or remove those rows."
        )
    return values


def grid_points(points: Any, grid: Any, column: str | None = None, *, outside: str = "warn") -> xr.DataArray:
    """The sum of `column` over the points in each cell, or their number.

    What falls outside the grid's area is in `attrs["outside"]`, and is warned about unless `outside="note"`.
    """
    target = _Target(grid, outside)
    cells = target.grid.locate(*target.points(points))
    amounts = np.ones(len(cells)) if column is None else _column(points, column)
    return target.amounts(cells, amounts, amounts.sum(), column or "points")


def grid_polygons(polygons: Any, grid: Any, column: str | None = None, *, outside: str = "warn") -> xr.DataArray:
    """Each polygon's `column` shared among cells by overlap; without a column, the polygons' area in each cell.

    Totals are conserved, and overlapping polygons add up. `outside` is as in `grid_points`.
    """
    target = _Target(grid, outside)
    shapes = geometry_in(polygons, target.grid.crs, "polygons").to_numpy()
    if column is not None:
        amounts = _column(polygons, column)
        return target.amounts(*target.share_out(shapes, amounts), amounts.sum(), column)
    sizes = target.grid.ruler.areas(shapes)
    cells, parts = target.share_out(shapes, sizes)
    if target.grid.ruler.scale is None:  # Cells differ in size, so equal parts on the map are not equal on the ground.
        _, cells, covered = overlaps(target.grid, shapes)
        parts = covered * target.grid.cell_areas().ravel()[cells]
        whole = np.abs(parts.sum() / sizes.sum() - 1) < 1e-3
        sizes = parts if whole else sizes
    return target.amounts(cells, parts, sizes.sum(), "area covered", units="km²" if target.grid.crs else "")


def grid_raster(raster: Any, grid: Any, *, per_km2: bool = False, outside: str = "warn") -> xr.DataArray:
    """A raster's amounts shared among the cells of another grid by overlap, so that totals are conserved.

    Values are amounts per pixel, or densities with `per_km2=True`. No-data pixels hold nothing.
    `outside` is as in `grid_points`.
    """
    import shapely

    target, source = _Target(grid, outside), Grid.of(raster, "raster")
    if (source.crs is None) != (target.grid.crs is None):
        lacking = "raster" if source.crs is None else "grid"
        raise InputError(f"The {lacking} has no CRS. Say which it is in with .rio.write_crs(...).")
    values = as_floats(source.values_of(raster, "raster"), "raster")
    if (nodata := getattr(raster, "attrs", {}).get("_FillValue")) is not None:
        values = np.where(values == nodata, np.nan, values)
    if np.isinf(values).any() or (values < 0).any():
        raise InputError("The raster has negative or infinite amounts. If they mean no data, open it with masked=True.")
    amounts = np.nan_to_num(values * source.cell_areas() if per_km2 else values).ravel()
    pixels, sums = np.flatnonzero(amounts), np.zeros(len(target.inside))
    if source.crs == target.grid.crs:  # Rows and columns can then be shared out apart, which is far quicker.
        across, down = _shares(source.x_edges, target.grid.x_edges), _shares(source.y_edges, target.grid.y_edges)
        pixels, sums = pixels[:0], (down @ amounts.reshape(source.shape) @ across.T).ravel()
    for start in range(0, len(pixels), RASTER_CHUNK):
        chunk = pixels[start : start + RASTER_CHUNK]
        shapes = source.boxes(chunk)
        if source.crs != target.grid.crs:
            shapes = shapely.transform(
                shapes, lambda xy: np.column_stack(transform(xy[:, 0], xy[:, 1], source.crs, target.grid.crs))
            )
        mapped = np.isfinite(shapely.bounds(shapes)).all(axis=1)
        if mapped.any():
            sums += np.bincount(*target.share_out(shapes[mapped], amounts[chunk[mapped]]), minlength=len(sums))
    return target.amounts(np.arange(len(sums)), sums, amounts.sum(), str(getattr(raster, "name", None) or "the raster"))


def _shares(source: np.ndarray, target: np.ndarray) -> sparse.csr_array:
    """Over (target, source) intervals between edges along one axis: the share of the source that lies in the target."""
    cuts = np.union1d(source, target)
    middles, parts = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts) / abs(source[1] - source[0])
    into, out_of = (np.floor((middles - edges[0]) / (edges[1] - edges[0])).astype(int) for edges in (target, source))
    both = (into >= 0) & (into < len(target) - 1) & (out_of >= 0) & (out_of < len(source) - 1) & (parts > 1e-9)
    return sparse.csr_array((parts[both], (into[both], out_of[both])), shape=(len(target) - 1, len(source) - 1))


def grid_survey(
    points: Any,
    grid: Any,
    columns: Sequence[str],
    sample_m2: float,
    *,
    habitat_km2: Any = None,
    radius_km: float = 0,
    group_by: Sequence[str] = (),
    outside: str = "warn",
) -> xr.Dataset:
    """Densities and abundance in each cell, from counts at survey stations that each cover `sample_m2`.

    Stations that agree in the `group_by` columns are averaged first, so that each such group counts once. A cell's
    density is the mean of its own samples (weight 1) and of others within `radius_km` of its centre (weight
    `(1 - (distance / radius)²)²`). Abundance is density times `habitat_km2`, by default the whole cell. Both are
    NaN where no sample is in reach: unsurveyed is not empty.

    Returns `density` and `abundance` over (feature, y, x), and `samples` over (y, x). The number of samples that
    inform no cell is in `attrs["outside"]`, and is warned about unless `outside="note"`.
    """
    target = _Target(grid, outside)
    columns, group_by = ([names] if isinstance(names, str) else list(names) for names in (columns, group_by))
    if not columns:
        raise InputError("columns is empty. Name the columns that hold the counts.")
    table = pd.DataFrame(np.column_stack([*target.points(points), *(_column(points, name) for name in columns)]))
    for name in group_by:
        if name not in points.columns:
            raise unknown_name("column", name, points.columns)
        if (blank := points[name].isna()).any():
            raise InputError(f"Column {name!r} is blank in row {first_few(points.index[blank])}. Fill it in.")
    samples = (table.groupby([points[name].to_numpy() for name in group_by]).mean() if group_by else table).to_numpy()
    cells = target.grid.locate(samples[:, 0], samples[:, 1])
    weights = _survey_weights(target, samples[:, :2], cells, check_number("radius_km", radius_km))

    unused = int((weights.sum(axis=0) == 0).sum())
    if unused and target.warn:
        warn(f"{unused:,} of {len(samples):,} samples lie outside the grid's area and are left out.")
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


def _survey_weights(target: _Target, xy: np.ndarray, cells: np.ndarray, radius_km: float) -> sparse.csr_array:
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
