"""A study area from rasters."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from reservelab.area.building.missing_costs import without_no_data
from reservelab.area.earth import as_crs, crs_name
from reservelab.area.geometry.overlay import COVERAGE_ERROR
from reservelab.area.geometry.units import Units
from reservelab.area.grids.grid import Grid
from reservelab.area.sources import with_origins
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_choice, first_few, noted_warnings
from reservelab.hints import (
    CRSLike,
    LayersAs,
    MapSources,
    RasterSource,
    UnitSelection,
)
from reservelab.io.bands import Band, RasterReader, check_total_size, is_raster
from reservelab.io.files.paths import area_name
from reservelab.io.gather import own_files
from reservelab.io.gather.account import accounted, notes_on
from reservelab.io.gather.gathered import Gathered
from reservelab.io.gather.gatherer import Gatherer
from reservelab.io.gather.inputs import Classes, checked_nodata, file_of, is_shapes, listed_sources, warn_if_unused
from reservelab.io.gather.parts import as_features, as_layers
from reservelab.io.gather.tiles import has_same_cells
from reservelab.io.gather.unit_sets import LOCK_COVER, with_locks
from reservelab.keywords import checks_keywords
from reservelab.text import counted

ALIGN = "align=True does so"


@checks_keywords
def read_rasters(
    cost: RasterSource | np.ndarray,
    features: MapSources | np.ndarray,
    *,
    locked_in: UnitSelection | None = None,
    locked_out: UnitSelection | None = None,
    layers: MapSources | np.ndarray | None = None,
    crs: CRSLike | None = None,
    nodata: float | None = None,
    align: bool = False,
    overrule_crs: bool = False,
    layers_as: LayersAs | None = None,
) -> StudyArea:
    """A study area whose units are the cells of a cost raster, from GeoTIFF, NetCDF or ASCII grid files.

    A raster is a path, a DataArray, or a `(path, band)` pair with a band's name or its number from 1.

    Parameters
    ----------
    cost : raster
        The cost of protecting each cell, in any unit. It sets the grid, and cells with no data are outside the area.
    features : raster, or a list or mapping of them
        The amount in each cell of what targets can protect. Each band is a feature, and the keys of a mapping name
        them. `Classes` and layers of shapes may be given too, as in `read_layers`.
    locked_in, locked_out : raster, polygons or an exported plan, optional
        The cells that every plan must include, and those that no plan may include. A raster marks them with 1.
    layers : raster, or a list or mapping of them, optional
        Other maps, such as depth, given as `features` are. A raster among them must be on the grid of the cost.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of rasters that do not state their own.
    $raster_nodata
    align : bool, default False
        Whether to accept features and locks on other grids than the cost's. Such features are shared out by overlap,
        which conserves their totals, and a cell is locked if locks cover over half of it.
    overrule_crs : bool, default False
        Whether `crs` also replaces what the rasters state.
    layers_as : "mean", "sum" or mapping, optional
        Whether layers of shapes are averaged over each cell or added up, as in `read_layers`.

    Returns
    -------
    StudyArea
        A unit's id is the number of its cell, row by row from 0. The area's `sources` and `notes` say what was read.

    See Also
    --------
    read_layers : Makes units of a size that you choose.
    StudyArea.from_grid : The same from arrays.

    Examples
    --------
    >>> folder = rl.datasets.folder("kadavu_rasters")
    >>> area = rl.read_rasters(folder / "cost.tif", folder / "habitats.tif", locked_in=folder / "existing_reserve.tif")
    >>> area.features
    ['coral_reef', 'seagrass', 'mangrove', 'deep_slope']
    """
    check_choice("align", align, (True, False))
    rasters = RasterReader(as_crs(crs), checked_nodata(nodata), overrule_crs)
    with noted_warnings() as warnings:
        cost_band = rasters.one(without_no_data(cost)[0], "cost")
        costs = cost_band()
        costs = costs.copy(data=cost_band.without_markers(costs.to_numpy(), is_cost=True))
        grid = Grid.of(costs, "cost")
        inside = ~np.isnan(costs.to_numpy())
        if not inside.any():
            raise InputError("Every cost is missing, so the area has no units. Give a cost to each unit inside it.")
        gatherer = Gatherer.of(Units.of_grid(grid, np.flatnonzero(inside)), rasters, own_cells=True)

        amounts, on_the_grid = _features(gatherer, grid, features, align)
        maps, others, layer_bands = _layers(gatherer, grid, inside, layers, layers_as)
        locks = {"locked_in": locked_in, "locked_out": locked_out}
        flags, lock_bands = _locks_on_the_grid(rasters, grid, inside, locks, align)

        area = StudyArea.from_grid(costs, as_features(amounts, gatherer.units, keep_blanks=True), layers=maps, **flags)
        origins = {("cost", "cost"): cost_band.origin}
        origins |= {("layer", band.name): band.origin for band in layer_bands}
        origins |= {(role, role): band.origin for role, band in lock_bands.items()}
        area = with_origins(area, lambda role, name: origins.get((role, name)))
        spilling = [each.name for each in amounts if each.name in on_the_grid and each.lost]
        cause = f"Some of {first_few(spilling)} lies in cells with no cost. " if spilling else ""
        area = accounted(area, [*amounts, *others], cause=cause)

        locks = {role: source for role, source in locks.items() if role not in flags}
        # A raster that is aligned locks the cells that it covers by over half, and polygons by at least half.
        covers = {role: LOCK_COVER + 2 * COVERAGE_ERROR if is_raster(locks[role]) else LOCK_COVER for role in locks}
        area = with_locks(area, locks, covers, gatherer)

    notes = [*warnings, *notes_on(amounts)]
    if not inside.all():
        notes.insert(0, f"Left outside the area for lack of a cost: {counted(int((~inside).sum()), 'cell')}.")
    if grid.crs is None:
        notes.append("The cost raster has no CRS, so lengths are in its own units. If you know it, give crs=.")
    path = file_of(cost)
    return area.replace(name=area_name(path.resolve().parent) if path else None, notes=notes)


def _features(gatherer: Gatherer, grid: Grid, features: Any, align: bool) -> tuple[list[Gathered], set[str]]:
    """With the names of those that are rasters on the cost's own grid."""
    sources = _band_by_band(gatherer, features, "features")
    if not sources:
        raise InputError("features is empty. Give at least one, as in {'seagrass': path}.")
    bands = [band for _, band in sources if isinstance(band, Band) and _fits(grid, band, ALIGN, align)]
    check_total_size(bands, "features")
    amounts = gatherer.gather("feature", sources)
    # A raster from another grid may well stop short of this one.
    names = {band.name for band in bands}
    return [each if each.name in names else replace(each, known=None) for each in amounts], names


def _layers(
    gatherer: Gatherer, grid: Grid, inside: np.ndarray, layers: Any, layers_as: LayersAs | None
) -> tuple[dict[str, xr.DataArray], list[Gathered], list[Band]]:
    """All of them by name; the records of those that are shapes or classes; and the bands, which are copied."""
    sources = _band_by_band(gatherer, {} if layers is None else layers, "layers")
    bands = [band for _, band in sources if isinstance(band, Band)]
    check_total_size(bands, "layers")
    shapes = [(name, each) for name, each in sources if not isinstance(each, Band)]
    warn_if_unused("layers_as", layers_as is not None, "layers of shapes", bool(shapes))
    others = gatherer.gather("layer", shapes, layers_as)
    maps = as_layers(others, gatherer.units)
    for band in bands:
        _fits(grid, band, "rl.grid_raster does so for a layer of amounts", may_differ=False)
        if band.name in maps:
            raise InputError("Two of the layers have the same name. Name them yourself, as in {'depth': path}.")
        maps[band.name] = _on_the_grid(band, grid, inside)
    return maps, others, bands


def _locks_on_the_grid(
    rasters: RasterReader, grid: Grid, inside: np.ndarray, locks: dict[str, Any], align: bool
) -> tuple[dict[str, xr.DataArray], dict[str, Band]]:
    """By role, the flags and the band of each lock that is a plain raster on the cost's own grid."""
    flags, bands = {}, {}
    for role, source in locks.items():
        band = _band_of_flags(rasters, source, role)
        if band is not None and _fits(grid, band, ALIGN, align):
            flags[role], bands[role] = _on_the_grid(band, grid, inside), band
    return flags, bands


def _band_by_band(gatherer: Gatherer, sources: Any, what: str) -> list[tuple[str | None, Any]]:
    """The sources, with each raster as its bands. A bare array is a raster here."""
    listed: list[tuple[str | None, Any]] = []
    for name, source in [(None, sources)] if isinstance(sources, np.ndarray) else listed_sources(sources, what):
        if isinstance(source, Classes) or is_shapes(source):
            listed.append((name, source))
        else:
            listed += [(band.name, band) for band in gatherer.bands(source, name, what)]
    return listed


def _band_of_flags(rasters: RasterReader, source: Any, role: str) -> Band | None:
    """None unless it is a plain raster. The study area checks that one holds only 0 and 1."""
    if not (is_raster(source) or isinstance(source, np.ndarray)) or getattr(source, "ndim", 2) < 2:
        return None
    is_own = own_files.zones_of_raster(source)[0] or own_files.is_saved(source)
    return None if is_own else rasters.one(source, role)


def _on_the_grid(band: Band, grid: Grid, inside: np.ndarray) -> xr.DataArray:
    values = grid.turned_like(band.grid, band.read())
    values[inside] = band.without_markers(values[inside])
    return xr.DataArray(values, attrs=band.attrs)


def _fits(grid: Grid, band: Band, fix: str, may_differ: bool) -> bool:
    if (fits := has_same_cells(grid, band.grid)) or may_differ:
        return fits
    if grid.crs is not None and has_same_cells(grid, replace(band.grid, crs=grid.crs)):
        raise InputError(
            f"{band.name!r} has the same cells as the cost, but states another CRS: {crs_name(band.grid.crs)}, and not "
            f"{crs_name(grid.crs)}. If one of the two is wrong, give the right one as crs=, with overrule_crs=True. "
            f"If both are right, it is on another grid, and must be moved onto the cost's: {fix}."
        )
    raise InputError(
        f"{band.name!r} is on another grid ({band.grid}) than the cost ({grid}). "
        f"Put it on the same grid: {fix}, and conserves totals."
    )
