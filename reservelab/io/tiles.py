"""The windows of a raster that planning units reach, and each pixel's share in each unit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse

from reservelab.area import earth
from reservelab.area.grid import Grid
from reservelab.area.overlay import cell_overlaps, overlay
from reservelab.area.units import Units

# A window has at most this many rows and columns, which holds its weights to about 100 MB.
TILE = 2048
# Coverage comes in single precision. Shares of a pixel that add up to this close to 1 are made to add up exactly.
SHARING_ERROR = 1e-5


@dataclass(frozen=True, eq=False)
class Tile:
    raster: Grid
    rows: slice
    columns: slice
    #: Over (unit, pixel): the share of the pixel that lies in the unit. A point has the whole of its pixel.
    weights: sparse.csr_array

    @cached_property
    def pixel_areas(self) -> np.ndarray:
        return self.raster.window(self.rows, self.columns).cell_areas().ravel()


class Tiles:
    def __init__(self, units: Units, raster: Grid) -> None:
        self.units = units
        self.raster = raster
        self.windows = list(product(*map(_runs, self._reach())))
        self.n_pixels = sum((rows.stop - rows.start) * (cols.stop - cols.start) for rows, cols in self.windows)

    def __iter__(self) -> Iterator[Tile]:
        for rows, columns in self.windows:
            yield Tile(self.raster, rows, columns, self._weights(self.raster.window(rows, columns)))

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

        x, y = shapely.get_coordinates(self.units.shapes).T
        same = earth.same_crs(self.units.crs, self.raster.crs)
        return (x, y) if same else earth.transform(x, y, self.units.crs, self.raster.crs)

    @cached_property
    def _moved_units(self) -> np.ndarray:
        return earth.move(self.units.shapes, self.units.crs, self.raster.crs, self.raster.bounds)

    def _weights(self, window: Grid) -> sparse.csr_array:
        units = self.units
        n_pixels = window.shape[0] * window.shape[1]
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
