"""One band of a raster, whatever its format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from reservelab.area.grids.grid import MAX_CELLS, Grid, check_grid_size
from reservelab.area.sources import AN_ARRAY
from reservelab.errors import InputError
from reservelab.io.bands import markers
from reservelab.io.files.stopping import check_not_stopped

MAX_VALUES = 500_000_000


@dataclass(frozen=True, eq=False)
class Band:
    """Calling it gives a DataArray over (y, x), with NaN for no data. `read` gives a window of it."""

    name: str
    grid: Grid
    decode: Callable[[slice, slice], np.ndarray] = field(repr=False)
    attrs: dict[str, Any] = field(default_factory=lambda: {"units": ""})
    is_categorical: bool = False
    class_names: Mapping[int, str] = field(default_factory=dict)
    #: Where it is from, in words such as "birds.tif, band 3".
    origin: str = AN_ARRAY
    #: Other names that pick it from its file, such as those that earlier releases gave it.
    aliases: tuple[str, ...] = ()
    #: Called when the band is handed out, so that its file decodes it together with the others that are wanted.
    expect: Callable[[], None] = field(default=lambda: None, repr=False)

    @property
    def size(self) -> int:
        return self.grid.size

    def read(self, rows: slice = slice(None), columns: slice = slice(None)) -> np.ndarray:
        """A new float64 array of the window, in the grid's order, scaled, and with NaN for no data."""
        check_not_stopped()
        down, across = range(self.grid.shape[0])[rows], range(self.grid.shape[1])[columns]
        if down.step != 1 or across.step != 1:
            raise InputError("A window of a raster cannot skip or reverse cells. Give slices with no step.")
        check_grid_size(len(down), len(across))
        if not down or not across:
            return np.empty((len(down), len(across)))
        return self.decode(slice(down.start, down.stop), slice(across.start, across.stop))

    def __call__(self) -> xr.DataArray:
        return self.grid.array(self.read(), self.name).assign_attrs(self.attrs)

    def without_markers(self, values: np.ndarray, is_cost: bool = False) -> np.ndarray:
        """Those of its values that lie in the area, checked for marks of no data that the raster does not declare."""
        return markers.without_markers(values, repr(self.name), is_cost)


def check_total_size(bands: Iterable[Band], what: str) -> None:
    if sum(band.size for band in bands) > MAX_VALUES:
        raise InputError(f"The {what} are over the limit of {MAX_VALUES:,} pixels in all. Use larger cells or fewer.")


def check_axes(rows: int, columns: int, name: str) -> None:
    """A grid may be of any size, but the coordinates of its axes are held in memory."""
    if min(rows, columns) < 1:
        raise InputError(f"{name} has {rows:,} rows and {columns:,} columns, so it holds nothing. Export it again.")
    if max(rows, columns) > MAX_CELLS:
        raise InputError(f"A side of {name} is over the limit of {MAX_CELLS:,} cells. Use larger cells, or crop it.")
