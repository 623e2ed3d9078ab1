"""The windows of a raster that planning units reach, and each pixel's share in each unit."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from reservelab.area import earth
from reservelab.area.geometry.overlay import cell_overlaps, overlay
from reservelab.area.geometry.units import Units
from reservelab.area.grids.grid import Grid
from reservelab.errors import InputError
from reservelab.io.bands import Band
from reservelab.io.gather.rim import Rim

# A window has at most this many rows and columns, which holds its weights to about 100 MB.
TILE = 2048
# The weights of so many windows are kept, for the next source on the same grid.
KEPT_WINDOWS = 4
# Coverage comes in single precision. Shares of a pixel that add up to this close to 1 are made to add up exactly.
SHARING_ERROR = 1e-5


@dataclass(frozen=True, eq=False)
class Tile:
    """A window of a raster. Amounts are given for its `pixels`, and may have a column for each class."""

    window: Grid
    rows: slice
    columns: slice
    #: The row-by-row numbers, within the window, of the pixels that lie in the units.
    pixels: np.ndarray
    #: Over (unit, pixel): the share of the pixel that lies in the unit. None if the pixels are the units.
    weights: sparse.csr_array | None
    #: A point has the whole of its pixel, and that counts as 1.
    for_points: bool = False
    #: Gives the weights of what lies beyond the boundary, over the whole window.
    overhang: Callable[[], sparse.csr_array] | None = None

    def per_unit(self, amounts: Any) -> Any:
        return amounts if self.weights is None else self.weights @ amounts

    def outside(self, amounts: Any) -> Any:
        return 0.0 if self.weights is None or self.for_points else self._shares_outside @ amounts

    def beyond(self, amounts: Any) -> Any:
        return 0.0 if self.overhang is None else self._shares_beyond @ amounts

    def areas(self) -> np.ndarray:
        return self._areas

    def window_areas(self) -> np.ndarray:
        return self._window_areas

    def area_with_data(self, values: np.ndarray) -> np.ndarray:
        """By unit."""
        is_blank = np.isnan(values)
        return self.per_unit(np.where(is_blank, 0, self._areas)) if is_blank.any() else self._area_in_units

    @cached_property
    def _window_areas(self) -> np.ndarray:
        return self.window.cell_areas().ravel()

    @cached_property
    def _areas(self) -> np.ndarray:
        return np.ones(len(self.pixels)) if self.for_points else self._window_areas[self.pixels]

    @cached_property
    def _area_in_units(self) -> np.ndarray:
        return self.per_unit(self._areas)

    @cached_property
    def _shares_outside(self) -> np.ndarray:
        assert self.weights is not None
        shares = 1 - self.weights.sum(axis=0)
        return np.where(np.abs(shares) < 1e-9, 0, shares)

    @cached_property
    def _shares_beyond(self) -> np.ndarray:
        assert self.overhang is not None
        return self.overhang().sum(axis=0)[self.pixels]


def has_same_cells(grid: Grid, raster: Grid) -> bool:
    # Bare arrays are matched by their labels too, so that a placed raster cannot pass for an unplaced one.
    return grid.matches(raster) and not (grid.is_bare() and raster.crs is not None)


@dataclass(eq=False)
class RasterWeights:
    """Lays rasters' grids over some units, and remembers the last few windows."""

    units: Units
    own_cells: bool = False
    rim: Rim | None = None
    weights: dict[Any, sparse.csr_array] = field(default_factory=dict)
    keys: dict[Grid, Any] = field(default_factory=dict)

    def only(self, keep: np.ndarray, rim: Rim | None) -> RasterWeights:
        if keep.all():
            return replace(self, rim=rim)
        weights = {window: each[keep] for window, each in self.weights.items()}
        return replace(self, units=self.units.only(keep), rim=rim, weights=weights)

    def key(self, grid: Grid) -> Any:
        """Equal for grids with the very same cells."""
        if grid not in self.keys:
            crs = None if grid.crs is None else grid.crs.to_wkt()
            self.keys[grid] = grid.shape, grid.x[0], grid.y[0], grid.dx, grid.dy, crs
        return self.keys[grid]

    def tiles(self, band: Band) -> Tiles:
        if self.own_cells and self.units.grid is not None and has_same_cells(self.units.grid, band.grid):
            return OwnCells(self, band.grid)
        if (band.grid.crs is None) != (self.units.crs is None):
            lacking = f"{band.name!r}: the raster" if band.grid.crs is None else "The grid or layer of units"
            raise InputError(
                f"{lacking} has no CRS, and one is never guessed. Give it one, as with .rio.write_crs(...)."
            )
        return Tiles(self, band.grid)


class Tiles:
    def __init__(self, raster_weights: RasterWeights, raster: Grid) -> None:
        self.raster_weights = raster_weights
        self.units = raster_weights.units
        self.raster = raster
        self.windows = self._windows()
        self.n_pixels = sum((rows.stop - rows.start) * (cols.stop - cols.start) for rows, cols in self.windows)

    def __iter__(self) -> Iterator[Tile]:
        rim = self.raster_weights.rim
        overhang = None if rim is None else Tiles(RasterWeights(rim.overhang), self.raster)
        for rows, columns in self.windows:
            window = self.raster.window(rows, columns)
            pixels, weights = _without_empty_columns(self._remembered_weights(window))
            beyond = None if overhang is None else partial(overhang._weights, window)
            yield Tile(window, rows, columns, pixels, weights, self.units.are_points, beyond)

    def _remembered_weights(self, window: Grid) -> sparse.csr_array:
        kept, key = self.raster_weights.weights, self.raster_weights.key(window)
        if key not in kept:
            if len(kept) == KEPT_WINDOWS:
                del kept[next(iter(kept))]
            kept[key] = self._weights(window)
        return kept[key]

    def _windows(self) -> list[tuple[slice, slice]]:
        rows, columns = map(_runs, self._reach())
        return list(product(rows, columns))

    def _reach(self) -> tuple[np.ndarray, np.ndarray]:
        """For each row and each column of the raster, whether the units may lie on it."""
        import shapely

        raster = self.raster
        rows, columns = (np.zeros(size, dtype=bool) for size in raster.shape)
        if self.units.are_points:
            pixels = raster.locate(*self._points)
            row, column = np.divmod(pixels[pixels >= 0], raster.shape[1])
            if len(row):
                rows[row.min() : row.max() + 1] = columns[column.min() : column.max() + 1] = True
            return rows, columns
        frame = earth.move(np.array([shapely.box(*self.units.bounds)]), self.units.crs, raster.crs, raster.bounds)
        for west, south, east, north in shapely.bounds(shapely.get_parts(frame)):
            rows |= (raster.y >= south - abs(raster.dy)) & (raster.y <= north + abs(raster.dy))
            columns |= (raster.x >= west - abs(raster.dx)) & (raster.x <= east + abs(raster.dx))
        return rows, columns

    @cached_property
    def _points(self) -> tuple[np.ndarray, np.ndarray]:
        import shapely

        return earth.move_points(shapely.get_coordinates(self.units.shapes), self.units.crs, self.raster.crs)

    @cached_property
    def _moved_units(self) -> np.ndarray:
        return earth.move(self.units.shapes, self.units.crs, self.raster.crs, self.raster.bounds)

    def _weights(self, window: Grid) -> sparse.csr_array:
        units = self.units
        n_pixels = window.size
        if units.are_points:
            pixel = window.locate(*self._points)
            found = np.flatnonzero(pixel >= 0)
            return sparse.csr_array((np.ones(len(found)), (found, pixel[found])), (len(units), n_pixels))
        if units.grid is not None and earth.same_crs(units.crs, window.crs):
            across = _shares_across(window, units.grid)
            return sparse.kron(_shares(window.y_edges, units.grid.y_edges), across, format="csr")[units.members]
        if units.grid is not None and self.n_pixels < len(units) / 4:  # Whichever are fewer are moved.
            return overlay(units, window.boxes(np.arange(n_pixels)), window.crs).shares().inside
        return self._by_coverage(window)

    def _by_coverage(self, window: Grid) -> sparse.csr_array:
        import shapely

        west, south, east, north = shapely.bounds(self._moved_units).T
        left, bottom, right, top = window.bounds
        near = (east > left) & (west < right) & (north > bottom) & (south < top)
        weights = cell_overlaps(window, np.where(near, self._moved_units, shapely.Polygon()))
        shared_out = weights.sum(axis=0)
        weights.data /= np.where(np.abs(shared_out - 1) < SHARING_ERROR, shared_out, 1)[weights.col]
        return weights.tocsr()


class OwnCells(Tiles):
    """For a raster on the units' own grid, perhaps with its rows or columns in the other order."""

    def _windows(self) -> list[tuple[slice, slice]]:
        return [(slice(0, self.raster.shape[0]), slice(0, self.raster.shape[1]))]

    def __iter__(self) -> Iterator[Tile]:
        grid = self.units.grid
        assert grid is not None
        numbers = np.arange(self.n_pixels, dtype=np.int32).reshape(grid.shape)
        pixels = grid.turned_like(self.raster, numbers).ravel()[self.units.members]
        yield Tile(replace(self.raster, crs=grid.crs), *self.windows[0], pixels, None)


def _without_empty_columns(weights: sparse.csr_array) -> tuple[np.ndarray, sparse.csr_array]:
    """The numbers of the other columns, and those columns."""
    weights.eliminate_zeros()
    is_used = np.zeros(weights.shape[1], dtype=bool)
    is_used[weights.indices] = True
    places = (is_used.cumsum() - 1).astype(weights.indices.dtype)
    shape = weights.shape[0], int(is_used.sum())
    return np.flatnonzero(is_used), sparse.csr_array((weights.data, places[weights.indices], weights.indptr), shape)


def _runs(wanted: np.ndarray) -> list[slice]:
    starts, stops = np.flatnonzero(np.diff(wanted, prepend=False, append=False)).reshape(-1, 2).T.tolist()
    return [
        slice(begin, min(begin + TILE, stop))
        for start, stop in zip(starts, stops, strict=True)
        for begin in range(start, stop, TILE)
    ]


def _shares_across(source: Grid, target: Grid) -> sparse.csr_array:
    shares = _shares(source.x_edges, target.x_edges)
    if (turn := earth.period(source.crs)) is not None:
        for turns in (-2, -1, 1, 2):
            shares += _shares(source.x_edges + turns * turn, target.x_edges)
    return shares


def _shares(source: np.ndarray, target: np.ndarray) -> sparse.csr_array:
    """Over (target, source) intervals between edges along one axis: the share of the source that lies in the target."""
    cuts = np.union1d(source, target)
    middles = (cuts[1:] + cuts[:-1]) / 2
    parts = np.diff(cuts) / abs(source[1] - source[0])
    into, out_of = (np.floor((middles - edges[0]) / (edges[1] - edges[0])).astype(int) for edges in (target, source))
    both = (into >= 0) & (into < len(target) - 1) & (out_of >= 0) & (out_of < len(source) - 1) & (parts > 1e-9)
    return sparse.csr_array((parts[both], (into[both], out_of[both])), shape=(len(target) - 1, len(source) - 1))
