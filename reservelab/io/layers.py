"""A study area from a planner's raw GIS layers."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import xarray as xr

from reservelab.area import earth
from reservelab.area.assemble import no_cost_warning
from reservelab.area.study_area import StudyArea
from reservelab.area.tiling import Outline
from reservelab.area.units import Units
from reservelab.area.vectors import placed_polygons
from reservelab.errors import InputError, check_choice, check_number, warn
from reservelab.io import sampling
from reservelab.io.bands import is_raster
from reservelab.io.columns import no_cost_note
from reservelab.io.files import area_name
from reservelab.io.gathered import Gathered, warn_of_losses
from reservelab.io.overlaying import Overlaying, by_name
from reservelab.io.sources import file_of, listed_sources, name_of
from reservelab.io.vector_layer import Layer
from reservelab.solvers.progress import QUIET_SECONDS, progress_bar

BAR = "Reading layers {bar} {elapsed}"


def read_layers(
    boundary: Any,
    features: Any,
    cell_km: float = 1,
    shape: str = "square",
    cost: Any = None,
    locked_in: Any = None,
    locked_out: Any = None,
    lock_cover: float = 0.5,
    layers: Any = None,
    regions: Any = None,
    land: Any = None,
    crs: Any = None,
    *,
    progress: bool = True,
) -> StudyArea:
    """Planning units over a boundary, filled from raw layers in any CRS.

    A source is a path, a GeoDataFrame or a DataArray. `(source, name)` chooses a column of amounts, a band, or one of
    a GeoPackage's layers.

    - `shape` is "square" or "hexagon", each of `cell_km` squared in area, in `crs` or an equal-area one that fits.
      A cell is a unit if its centre is inside the boundary, or if it lies on the rim and holds some of a feature.
    - `features` is a source, a list or a mapping from names. Polygons give km², lines km and points a count. Columns
      and pixels are shared out by overlap, which conserves totals. `Classes` gives a feature for each class.
    - `cost` is gathered in the same way, and is a unit's area by default. A unit for which a cost raster has no data
      is left outside the area, with a warning.
    - `locked_in` and `locked_out` lock the units that they cover by at least `lock_cover`. Each may be a list.
    - `layers` are gathered as features are, except that a raster gives its mean over the unit.
    - `regions` are polygons with a column of names, and `land` is drawn on maps.
    """
    check_choice("shape", shape, ("square", "hexagon"))
    cover = check_number("lock_cover", lock_cover, high=1)
    sources = listed_sources(features, "features")
    if not sources:
        raise InputError("features is empty. Give at least one layer, as in {'reef': path}.")
    outline = _outline(boundary, crs, cell_km)
    steps = len(sources) + 3
    with progress_bar(total=steps, delay=QUIET_SECONDS, bar_format=BAR, disable=not progress) as bar:
        units, centred = outline.squares() if shape == "square" else outline.hexagons()
        if not len(units):
            raise InputError(f"The boundary is a speck beside a cell of {outline.cell_km:g} km. Lower cell_km.")
        bar.update()
        by_area = cost is None or (isinstance(cost, str) and cost == "area")
        costs, cost_unit = (units.sizes, "km²") if by_area else Overlaying(units).cost(cost)
        priced = ~np.isnan(costs)
        if not priced.any():
            raise InputError(f"{name_of(cost) or 'cost'} has no data in the area. Check its CRS, and the boundary.")
        bar.update()
        overlaying = Overlaying(units.only(priced))
        groups = [(name, source, overlaying.features(source, name, bar.update)) for name, source in sources]
        amounts = by_name(groups)
        kept = centred[priced] | _holds_any(amounts)
        final = overlaying.units.only(kept)
        parts = _further_parts(Overlaying(final), locked_in, locked_out, cover, layers, regions)
        area = _assembled(final, _only(amounts, kept), costs[priced][kept], cost_unit, parts)

    notes = ["No cost was given, so every unit costs its area."] * (cost is None)
    if unpriced := int((centred & ~priced).sum()):
        warn(no_cost_warning(unpriced))
        notes += no_cost_note(unpriced)
    for _, source, found in groups:
        notes += warn_of_losses(found, name_of(source), "the area")
    path = file_of(boundary)
    shore = None if land is None else Layer.of(land, "land").frame
    return area.replace(name=area_name(path) if path else None, notes=notes, land=shore)


def _outline(boundary: Any, crs: Any, cell_km: float) -> Outline:
    if is_raster(boundary):
        raise InputError("boundary must be polygons. For a raster whose cells are the units, use rl.read_rasters.")
    layer = Layer.of(boundary, "boundary")
    polygons = placed_polygons(layer.frame, layer.title)
    if crs is None and polygons.crs.geodetic_crs is None:
        crs = polygons.crs
    return Outline(polygons, earth.as_crs(crs) or earth.fitting_crs(polygons.to_numpy(), polygons.crs), cell_km)


def _holds_any(amounts: dict[str, Gathered]) -> np.ndarray:
    holds = np.zeros(next(iter(amounts.values())).amounts.shape[1], dtype=bool)
    for feature in amounts.values():
        holds[feature.amounts.indices[feature.amounts.data > 0]] = True
    return holds


def _only(amounts: dict[str, Gathered], kept: np.ndarray) -> dict[str, Gathered]:
    return {name: dataclasses.replace(each, amounts=each.amounts[:, kept]) for name, each in amounts.items()}


def _further_parts(
    overlaying: Overlaying, locked_in: Any, locked_out: Any, cover: float, layers: Any, regions: Any
) -> dict[str, Any]:
    """The constructor's other arguments."""
    units = overlaying.units
    parts: dict[str, Any] = {"layers": _layers(overlaying, {} if layers is None else layers)}
    for name, source in (("locked_in", locked_in), ("locked_out", locked_out)):
        if source is not None:
            parts[name] = units.laid_out(overlaying.lock(source, name, cover))
    if regions is not None:
        parts["regions"] = units.laid_out(overlaying.regions(regions), None)
    return parts


def _layers(overlaying: Overlaying, layers: Any) -> dict[str, Any]:
    units = overlaying.units
    found: list[tuple[str, np.ndarray, str]] = []
    for name, source in listed_sources(layers, "layers"):
        if is_raster(source):
            bands = overlaying.bands(source, name)
            found += [(b.name, sampling.means(units, b), b.attrs.get("units", "")) for b in bands]
        else:
            gathered = overlaying.features(source, name)
            warn_of_losses(gathered, name_of(source), "the area")
            found += [(each.name, each.values, each.unit) for each in gathered]
    if len({name for name, _, _ in found}) < len(found):
        raise InputError("Two of the layers have the same name. Name them yourself, as in {'depth': path}.")
    return {name: _with_unit(units.laid_out(values), unit) for name, values, unit in found}


def _with_unit(values: np.ndarray, unit: str) -> xr.DataArray:
    return xr.DataArray(values, attrs={"units": unit})


def _assembled(
    units: Units, amounts: dict[str, Gathered], costs: Any, cost_unit: str, parts: dict[str, Any]
) -> StudyArea:
    import geopandas

    features = {name: each.as_feature(units) for name, each in amounts.items()}
    if units.grid is not None:
        return StudyArea.from_grid(units.grid.array(units.laid_out(costs), "cost", units=cost_unit), features, **parts)
    hexagons = geopandas.GeoSeries(units.shapes, crs=units.crs)
    return StudyArea.from_polygons(hexagons, features, _with_unit(costs, cost_unit), **parts)
