"""A study area from rasters."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from reservelab.area.earth import as_crs
from reservelab.area.grid import Grid
from reservelab.area.locks import LOCK_COVER
from reservelab.area.overlay import COVERAGE_ERROR
from reservelab.area.study_area import StudyArea
from reservelab.area.units import Units
from reservelab.errors import InputError, check_choice, check_number, first_few, warn
from reservelab.io import sampling
from reservelab.io.bands import Band, check_total_size, is_raster, named_bands, one_band
from reservelab.io.files import area_name
from reservelab.io.gathered import Gathered, loss_note
from reservelab.io.overlaying import Overlaying, by_name
from reservelab.io.sources import Classes, file_of, listed_sources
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
    `layers` take one raster (all its bands), a list, or a mapping from names. Features may also be `Classes`, and
    locks may be polygons. `crs` and `nodata` stand in where a file does not state its own. With `align`, features on
    other grids are shared out by overlap, which conserves their totals, and a cell is locked if locks cover over half
    of it.
    """
    check_choice("align", align, (True, False))
    stated = as_crs(crs), None if nodata is None else check_number("nodata", nodata, low=-np.inf)
    costs = one_band(cost, "cost", *stated)()
    grid = Grid.of(costs, "cost")
    inside = ~np.isnan(costs.to_numpy())
    if not inside.any():
        raise InputError("Every cost is missing, so the area has no units. Give a cost to each unit inside it.")
    stack = _Stack(grid, Overlaying(Units.of_grid(grid, np.flatnonzero(inside)), *stated), align)
    groups = [(name, source, stack.features(source, name)) for name, source in listed_sources(features, "features")]
    if not groups:
        raise InputError("features is empty. Give at least one, as in {'seagrass': path}.")
    others = named_bands({} if layers is None else layers, "layers", *stated)
    check_total_size(others.values(), "layers")
    area = StudyArea.from_grid(
        costs,
        {name: each.as_feature(stack.units, blank=True) for name, each in by_name(groups).items()},
        stack.lock(locked_in, "locked_in"),
        stack.lock(locked_out, "locked_out"),
        {name: stack.layer(band) for name, band in others.items()},
    )
    notes = [f"Left outside the area for lack of a cost: {counted(int((~inside).sum()), 'cell')}."] * (not inside.all())
    if losses := loss_note([each for _, _, found in groups for each in found], "", "the area"):
        cause = f"Some of {first_few(stack.spilling)} lies in cells with no cost. " * bool(stack.spilling)
        notes.append(cause + losses)
        warn(notes[-1])
    if grid.crs is None:
        notes.append("The cost raster has no CRS, so lengths are in its own units. If you know it, give crs=.")
    path = file_of(cost)
    return area.replace(name=area_name(path.resolve().parent) if path else None, notes=notes)


@dataclass
class _Stack:
    """Fits rasters to the cost's grid."""

    grid: Grid
    overlaying: Overlaying
    align: bool
    #: The features that have amounts in cells with no cost.
    spilling: list[str] = field(default_factory=list)
    _read_whole: list[Band] = field(default_factory=list)

    @property
    def units(self) -> Units:
        return self.overlaying.units

    def features(self, source: Any, name: str | None) -> list[Gathered]:
        if isinstance(source, Classes):
            return self.overlaying.features(source, name)
        bands = self.overlaying.bands(source, name)
        if not all(self._fits(band, "align=True does so", self.align) for band in bands):
            return [replace(each, known=None) for each in sampling.sums(self.units, bands)]
        self._read_whole += bands
        check_total_size(self._read_whole, "features")
        return [self._as_it_is(band) for band in bands]

    def _as_it_is(self, band: Band) -> Gathered:
        values = self._values(band).ravel()
        if sampling.sums_codes(band, values):
            sampling.warn_of_codes(band)
        inside = values[self.units.members]
        outside = np.nansum(np.delete(values, self.units.members).clip(0))
        self.spilling += [band.name] * bool(outside)
        amounts = sparse.csr_array(np.where(np.isnan(inside), 0, inside)[np.newaxis])
        known = ~np.isnan(inside)
        return Gathered(band.name, amounts, band.attrs.get("units", ""), outside, known=None if known.all() else known)

    def lock(self, source: Any, what: str) -> np.ndarray | None:
        if source is None:
            return None
        if not is_raster(source):
            return self.units.laid_out(self.overlaying.lock(source, what, LOCK_COVER))
        band = self.overlaying.band(source, what)
        if self._fits(band, "align=True does so", self.align):
            return self._values(band)
        return self.units.laid_out(self.overlaying.lock(source, what, LOCK_COVER + 2 * COVERAGE_ERROR))

    def layer(self, band: Band) -> xr.DataArray:
        self._fits(band, "rl.grid_raster does so for a layer of amounts", may_differ=False)
        return xr.DataArray(self._values(band), attrs=band.attrs)

    def _values(self, band: Band) -> np.ndarray:
        return self.grid.turned_like(band.grid, band.read())

    def _fits(self, band: Band, fix: str, may_differ: bool) -> bool:
        # Bare arrays are matched by their labels too, so that a placed raster cannot pass for an unplaced one.
        fits = self.grid.matches(band.grid) and not (self.grid._is_bare() and band.grid.crs is not None)
        if not fits and not may_differ:
            raise InputError(
                f"{band.name!r} is on another grid ({band.grid}) than the cost ({self.grid}). "
                f"Put it on the same grid: {fix}, and conserves totals."
            )
        return fits
