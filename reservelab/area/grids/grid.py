"""A regular grid of cells, and its translation to and from xarray.

Every labelled array becomes a grid through `Grid.of_axes`. `Grid.of` takes its labels as they are, as the constructors
promise. The readers first follow the further CF conventions, in `io.bands.axes`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import xarray as xr

from reservelab.area.earth import Bounds, Ruler, around, as_crs, crs_name, period, same_crs
from reservelab.area.grids.packed import unpacked
from reservelab.area.grids.stale_attrs import without_stale_attrs
from reservelab.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS

MAX_CELLS = 25_000_000
X_NAMES, Y_NAMES = ("x", "lon", "longitude"), ("y", "lat", "latitude")
Gridded = TypeVar("Gridded", xr.DataArray, xr.Dataset)


def check_grid_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"A grid of {rows:,} by {columns:,} cells is over the limit of {MAX_CELLS:,}. "
            "Use larger cells or a smaller extent."
        )


def rows_first(array: xr.DataArray) -> xr.DataArray:
    """The array as two dimensions, (y, x)."""
    spare = [dim for dim in array.dims if array.sizes[dim] == 1 and str(dim).lower() not in X_NAMES + Y_NAMES]
    array = array.squeeze(spare[: max(array.ndim - 2, 0)])
    return array.transpose() if array.ndim == 2 and str(array.dims[0]).lower() in X_NAMES else array


def crs_of(array: xr.DataArray) -> CRS | None:
    if set(array.coords) <= set(array.dims) and "crs" not in array.attrs:
        return None  # Spares the slow import below.
    import rioxarray  # noqa: F401

    return as_crs(array.rio.crs)


def mapping_name(array: xr.DataArray) -> str | None:
    """The variable that describes the CRS. CF's long form is "crs: x y"."""
    stated = array.attrs.get("grid_mapping") or array.encoding.get("grid_mapping")
    return str(stated).split(":")[0].strip() if stated else None


def geotransform_of(array: xr.DataArray) -> list[float] | None:
    """The six numbers by which GDAL places a raster, if the array has kept them."""
    try:
        stated = array.coords[mapping_name(array) or "spatial_ref"].attrs["GeoTransform"]
        numbers = [float(word) for word in str(stated).split()]
    except (KeyError, ValueError):
        return None
    return numbers if len(numbers) == 6 else None


@dataclass(frozen=True, eq=False)
class Grid:
    """Cell centres along each axis, and the signed step from one to the next."""

    x: np.ndarray
    y: np.ndarray
    dx: float
    dy: float
    crs: CRS | None = None

    @classmethod
    def bare(cls, rows: int, columns: int) -> Grid:
        """Cells of side 1, with the first row at the top."""
        return cls(np.arange(columns) + 0.5, np.arange(rows)[::-1] + 0.5, 1.0, -1.0)

    @classmethod
    def of(cls, array: Any, name: str) -> Grid:
        """The grid that a 2-D array or DataArray lies on."""
        array = rows_first(array) if isinstance(array, xr.DataArray) else array
        try:
            shape = np.shape(array)
        except ValueError as error:
            raise InputError(f"The rows of {name} differ in length. Give a 2-D array.") from error
        if len(shape) != 2 or 0 in shape:
            raise InputError(f"{name} must be a 2-D array of rows and columns, but its shape is {shape}.")
        check_grid_size(*shape)
        if not isinstance(array, xr.DataArray) or not all(dim in array.coords for dim in array.dims):
            return cls.bare(*shape)
        y, x = (array[dim].to_numpy() for dim in array.dims)
        crs = crs_of(array)
        return cls.of_axes(x, y, crs, None if crs is None else geotransform_of(array), name)

    @classmethod
    def of_axes(cls, x: np.ndarray, y: np.ndarray, crs: CRS | None, stated: list[float] | None, name: str) -> Grid:
        """From the centres of the columns and rows. GDAL's `stated` transform sizes an axis that has only one cell."""
        try:
            x, dx = _regular_axis(x, name)
        except InputError:
            turn = period(crs)
            if turn is None or not np.isfinite(x).all():
                raise
            x, dx = _regular_axis(np.unwrap(x.astype(float), period=turn), name)  # It may jump from 180° to -180°.
        y, dy = _regular_axis(y, name)
        if stated:
            dx, dy = dx or stated[1], dy or stated[5]
        return cls(x, y, dx or abs(dy) or 1.0, dy or -abs(dx) or -1.0, crs)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def size(self) -> int:
        return len(self.y) * len(self.x)

    @property
    def x_edges(self) -> np.ndarray:
        return self.x[0] + self.dx * (np.arange(len(self.x) + 1) - 0.5)

    @property
    def y_edges(self) -> np.ndarray:
        return self.y[0] + self.dy * (np.arange(len(self.y) + 1) - 0.5)

    @property
    def bounds(self) -> Bounds:
        return self.x_edges.min(), self.y_edges.min(), self.x_edges.max(), self.y_edges.max()

    @property
    def goes_round(self) -> bool:
        """Whether it circles the Earth, so that its first and last columns are neighbours."""
        turn = period(self.crs)
        return turn is not None and len(self.x) > 2 and abs(len(self.x) - turn / abs(self.dx)) < 0.01

    @property
    def repeats_meridian(self) -> bool:
        """Whether its last column is its first again, as when it has both -180° and 180°."""
        turn = period(self.crs)
        return turn is not None and len(self.x) > 2 and abs(len(self.x) - 1 - turn / abs(self.dx)) < 0.01

    def window(self, rows: slice, columns: slice) -> Grid:
        return Grid(self.x[columns], self.y[rows], self.dx, self.dy, self.crs)

    def __str__(self) -> str:
        return (
            f"{len(self.y)} rows by {len(self.x)} columns of {abs(self.dx):g} by {abs(self.dy):g}, from "
            f"({self.x_edges[0]:.10g}, {self.y_edges[0]:.10g}), in {crs_name(self.crs)}"
        )

    @cached_property
    def ruler(self) -> Ruler:
        x, y = np.meshgrid(*(np.linspace(axis[0], axis[-1], 5) for axis in (self.x, self.y)))
        return Ruler(self.crs, x, y)

    @property
    def _y_edges_on_earth(self) -> np.ndarray:
        """A row that is centred on a pole ends there."""
        return np.clip(self.y_edges, -90, 90) if self.crs and self.crs.is_geographic else self.y_edges

    def edge_lengths(self) -> tuple[np.ndarray, np.ndarray]:
        """Lengths of the edges between rows (rows + 1, columns) and between columns (rows, columns + 1)."""
        rows, columns = self.shape
        if (scale := self.ruler.scale) is not None:
            return (
                np.broadcast_to(abs(self.dx) * scale, (rows + 1, columns)),
                np.broadcast_to(abs(self.dy) * scale, (rows, columns + 1)),
            )
        x, y = np.meshgrid(self.x_edges, self._y_edges_on_earth)
        return (
            self.ruler.distance(x[:, :-1], y[:, :-1], x[:, 1:], y[:, 1:]),
            self.ruler.distance(x[:-1], y[:-1], x[1:], y[1:]),
        )

    def cell_areas(self) -> np.ndarray:
        return self.ruler.cell_areas(self.x_edges, self.y_edges)

    def locate(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The row-by-row number of the cell under each point, or -1."""
        x, y = (np.where(np.isfinite(x + y), axis, np.nan) for axis in (x, y))
        if (turn := period(self.crs)) is not None:
            west = self.x_edges.min()
            x = (x - west) % turn + west
        column, row = np.floor((x - self.x[0]) / self.dx + 0.5), np.floor((y - self.y[0]) / self.dy + 0.5)
        on_grid = (row >= 0) & (row < len(self.y)) & (column >= 0) & (column < len(self.x))
        return np.where(on_grid, row * len(self.x) + column, -1).astype(np.int64)

    def boxes(self, cells: np.ndarray) -> np.ndarray:
        """The numbered cells as polygons."""
        import shapely

        row, column = np.divmod(cells, len(self.x))
        x, y = self.x_edges, self._y_edges_on_earth
        return shapely.box(x[column], y[row], x[column + 1], y[row + 1])

    def values_of(self, array: Any, name: str) -> np.ndarray:
        """The values of an array that must lie on this grid. A flipped axis is matched by its labels."""
        other = Grid.of(array, name)
        labelled = isinstance(array, xr.DataArray) and all(dim in array.coords for dim in rows_first(array).dims)
        if isinstance(array, xr.DataArray):
            array = rows_first(unpacked(without_stale_attrs(array, name), name=name)).to_numpy()
        values = np.ma.asarray(array)
        if other.repeats_meridian and other.shape[1] == self.shape[1] + 1:
            other, values = other.window(slice(None), slice(-1)), values[:, :-1]
        same = other.shape == self.shape
        if same and labelled and not self.is_bare():
            values = self.turned_like(other, values)
            same = self.matches(other)
        if not same:
            raise InputError(
                f"{name} is on another grid ({other}) than the study area ({self}). "
                "Put it on the same grid first; rl.grid_raster does so and conserves amounts."
            )
        return values

    def matches(self, other: Grid) -> bool:
        """Whether it has the same cells, in either order and in either convention of longitudes."""
        if other.shape != self.shape or not (other.crs is None or self.crs is None or same_crs(self.crs, other.crs)):
            return False
        x = np.sort(other.x)
        if (turn := period(self.crs)) is not None:
            x = around(x, np.sort(self.x), turn)
        same_columns = np.allclose(x, np.sort(self.x), rtol=0, atol=abs(self.dx) / 100)
        return same_columns and np.allclose(np.sort(other.y), np.sort(self.y), rtol=0, atol=abs(self.dy) / 100)

    def turned_like(self, other: Grid, values: Any) -> Any:
        """Values on a matching grid, in this one's order of rows and columns."""
        return values[:: 1 if other.dy * self.dy > 0 else -1, :: 1 if other.dx * self.dx > 0 else -1]

    def north_up(self, values: np.ndarray) -> np.ndarray:
        """Values on this grid with the north-west cell first, as GDAL has them."""
        return values[:: -1 if self.dy > 0 else 1, :: 1 if self.dx > 0 else -1]

    def is_bare(self) -> bool:
        bare = Grid.bare(*self.shape)
        return self.crs is None and np.array_equal(self.x, bare.x) and np.array_equal(self.y, bare.y)

    def label(self, data: Gridded) -> Gridded:
        """Give data over (y, x) this grid's coordinates and CRS."""
        data = data.assign_coords(y=self.y, x=self.x)
        if self.crs is None:
            return data
        import rioxarray  # noqa: F401
        from affine import Affine

        corner = Affine(self.dx, 0, self.x_edges[0], 0, self.dy, self.y_edges[0])
        return data.rio.write_crs(self.crs).rio.write_transform(corner).rio.write_coordinate_system()

    def array(self, values: np.ndarray, name: str, **attrs: Any) -> xr.DataArray:
        return self.label(xr.DataArray(values, dims=("y", "x"), name=name, attrs=attrs))


def _regular_axis(labels: np.ndarray, name: str) -> tuple[np.ndarray, float]:
    """The centres along an axis, and their spacing: 0 where a single cell leaves it open."""
    centres = labels.astype(float)
    if np.isfinite(centres).all():
        if len(centres) == 1:
            return centres, 0.0
        step = float(centres[-1] - centres[0]) / (len(centres) - 1)
        if step and np.allclose(np.diff(centres), step, rtol=0.01, atol=0):
            return centres, step
        # Stored as float32, the labels of small cells are rounded by more than that.
        largest = np.abs(centres).max()
        rounding = largest * float(np.finfo(np.float32).eps)
        if rounding < abs(step) / 2 and largest < 1e30 and (centres.astype(np.float32) == centres).all():
            places = np.arange(len(centres))
            step, first = np.polyfit(places, centres, 1)
            even = first + step * places
            if np.abs(even - centres).max() <= rounding:
                return even, float(step)
    raise InputError(f"The coordinates of {name} are not evenly spaced. Resample it to a regular grid.")
