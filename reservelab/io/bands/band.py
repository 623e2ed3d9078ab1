"""One band of a raster, whatever its format."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from reservelab.area.grid import MAX_CELLS, Grid, check_grid_size
from reservelab.errors import InputError, warn

MAX_VALUES = 500_000_000
# The smallest of the huge markers in common use, that of climate models.
NO_AMOUNT = 1e20
INTEGER_ENDS = (-(2**31), -(2**31) + 1, -32768, 32767, 65535, 2**31 - 1, 2**32 - 1)


@dataclass(frozen=True, eq=False)
class Band:
    """Calling it gives a DataArray over (y, x), with NaN for no data. `read` gives a window of it."""

    name: str
    grid: Grid
    decode: Callable[[slice, slice], np.ndarray] = field(repr=False)
    attrs: dict[str, Any] = field(default_factory=lambda: {"units": ""})
    is_categorical: bool = False
    class_names: Mapping[int, str] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return math.prod(self.grid.shape)

    def read(self, rows: slice = slice(None), columns: slice = slice(None)) -> np.ndarray:
        """A new float64 array of the window, in the grid's order, scaled, and with NaN for no data."""
        down, across = range(self.grid.shape[0])[rows], range(self.grid.shape[1])[columns]
        if down.step != 1 or across.step != 1:
            raise InputError("A window of a raster cannot skip or reverse cells. Give slices with no step.")
        check_grid_size(len(down), len(across))
        if not down or not across:
            return np.empty((len(down), len(across)))
        values = self.decode(slice(down.start, down.stop), slice(across.start, across.stop))
        self._check_for_markers(values)
        return values

    def __call__(self) -> xr.DataArray:
        return self.grid.array(self.read(), self.name).assign_attrs(self.attrs)

    def _check_for_markers(self, values: np.ndarray) -> None:
        for extreme in {float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))}:
            if NO_AMOUNT <= abs(extreme) < math.inf:
                raise InputError(
                    f"{self.name!r} holds {extreme:.8g}, which looks like a mark for no data that the raster does not "
                    f"declare. Give nodata={extreme:.8g}, or if it is a true value, use larger units."
                )
            if extreme in INTEGER_ENDS:
                warn(f"{self.name!r} holds {extreme:.0f}. If that marks cells with no data, give nodata={extreme:.0f}.")


def check_total_size(bands: Iterable[Band], what: str) -> None:
    if sum(band.size for band in bands) > MAX_VALUES:
        raise InputError(f"The {what} are over the limit of {MAX_VALUES:,} pixels in all. Use larger cells or fewer.")


def check_axes(rows: int, columns: int, name: str) -> None:
    """A grid may be of any size, but the coordinates of its axes are held in memory."""
    if min(rows, columns) < 1:
        raise InputError(f"{name} has {rows:,} rows and {columns:,} columns, so it holds nothing. Export it again.")
    if max(rows, columns) > MAX_CELLS:
        raise InputError(f"A side of {name} is over the limit of {MAX_CELLS:,} cells. Use larger cells, or crop it.")
