"""A study area from a planner's raw GIS layers."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from reservelab.area import earth
from reservelab.area.building.missing_costs import no_cost_warning
from reservelab.area.geometry.overlay import covered_shares
from reservelab.area.geometry.tiling import Outline
from reservelab.area.geometry.units import Units
from reservelab.area.geometry.vectors import placed_polygons
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_choice, check_number, noted_warnings, warn
from reservelab.hints import (
    CRSLike,
    LayersAs,
    MapSource,
    MapSources,
    ShapeSource,
    UnitSelection,
)
from reservelab.io.bands import RasterReader, is_raster
from reservelab.io.files.paths import area_name
from reservelab.io.gather.account import accounted, notes_on
from reservelab.io.gather.gathered import Gathered, as_row
from reservelab.io.gather.gatherer import Gatherer, Named
from reservelab.io.gather.inputs import Classes, checked_nodata, file_of, listed_sources, name_of, warn_if_unused
from reservelab.io.gather.parts import as_costs, as_features, as_layers, with_unit
from reservelab.io.gather.rim import rim_of
from reservelab.io.gather.unit_sets import LOCK_COVER, with_locks
from reservelab.io.shapes.vector_layer import VectorLayer
from reservelab.io.tables.columns import no_cost_note
from reservelab.keywords import checks_keywords
from reservelab.solvers.progress import QUIET_SECONDS, progress_bar

BAR = "Reading layers {bar} {elapsed}"


@checks_keywords
def read_layers(
    boundary: ShapeSource | tuple[float, float, float, float],
    features: MapSources,
    cell_km: float = 1,
    shape: Literal["square", "hexagon"] = "square",
    cost: MapSource | None = None,
    locked_in: UnitSelection | None = None,
    locked_out: UnitSelection | None = None,
    lock_cover: float = 0.5,
    layers: MapSources | None = None,
    regions: MapSource | Classes | None = None,
    land: ShapeSource | None = None,
    crs: CRSLike | None = None,
    *,
    progress: bool = True,
    layers_as: LayersAs | None = None,
    nodata: float | None = None,
) -> StudyArea:
    """Cut a boundary into planning units, and fill them from raw GIS layers in any coordinate system (CRS).

    Start here if you have no planning units yet. A cell becomes a unit if its centre is inside the boundary, or if it
    lies on the rim and holds some of a feature.

    $what_a_source_is

    Parameters
    ----------
    $boundary_source
    features : source, Classes, or a list or mapping of them
        What targets can protect. The keys of a mapping name the features. Polygons give km², lines give km and points
        give a count. Columns and pixels are shared out by overlap, which conserves their totals. `Classes` gives a
        feature for each class.
    cell_km : float, default 1
        The side of a square unit, in km. A hexagon has the same area as that square.
    shape : "square" or "hexagon", default "square"
        The shape of the units.
    cost : source, optional
        It is added up in each unit as a feature is. By default a unit costs its area in km². A unit for which a cost
        raster has no data is left outside the area, with a warning.
    locked_in, locked_out : source or list of sources, optional
        Places that every plan must include, such as existing reserves, and places that no plan may include. A source
        may also be a layer with a column of 1 and 0, as `(layer, column)`, or an exported plan.
    lock_cover : float, default 0.5
        The share of a unit, from 0 to 1, that polygons or pixels must cover to lock it.
    layers : source, or a list or mapping of them, optional
        Other maps, such as depth or fishing effort. See `layers_as`.
    regions : source, optional
        Polygons with a column of names, or a raster of classes. A unit goes to the region that covers most of it.
    land : path or GeoDataFrame, optional
        Polygons to draw on maps. They remove no units.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of the units. By default it is an equal-area one that fits the boundary.
    progress : bool, default True
        Whether to show a progress bar when reading takes a while.
    $layers_as
    $raster_nodata

    Returns
    -------
    StudyArea
        Its `sources` show what each source was taken for and how much of it was kept, and its `notes` keep any
        warnings. Read both before you trust a plan.

    See Also
    --------
    Classes : A feature for each class of a habitat map.
    read_rasters : When the cells of a raster are the units.
    read_vector : When you have a layer of planning units already.

    Examples
    --------
    >>> folder = rl.datasets.folder("kadavu_layers")
    >>> area = rl.read_layers(
    ...     folder / "boundary.geojson",
    ...     rl.Classes(folder / "habitats.geojson", "habitat"),
    ...     cell_km=2,
    ...     cost=folder / "fishing.tif",
    ...     locked_in=folder / "reserves.geojson",
    ...     progress=False,
    ... )
    >>> area.features
    ['coral reef', 'deep slope', 'mangrove', 'seagrass']
    """
    check_choice("shape", shape, ("square", "hexagon"))
    cover = check_number("lock_cover", lock_cover, high=1)
    sources = listed_sources(features, "features")
    if not sources:
        raise InputError("features is empty. Give at least one layer, as in {'reef': path}.")
    rasters = RasterReader(nodata=checked_nodata(nodata))
    showing = progress_bar(total=len(sources) + 3, delay=QUIET_SECONDS, bar_format=BAR, disable=not progress)
    with noted_warnings() as warnings, showing as bar:
        warn_if_unused("lock_cover", cover != LOCK_COVER, "locks", locked_in is not None or locked_out is not None)
        warn_if_unused("layers_as", layers_as is not None, "layers", layers is not None)
        outline = _outline(boundary, crs, cell_km)
        units, centred = _units(outline, shape)
        bounded = _boundary(units, outline, name_of(boundary))
        bar.update()
        gatherer = replace(Gatherer.of(units, rasters), advance=bar.update)
        filled = _filled(gatherer, outline, bounded, centred, cost, sources)
        gatherer = filled.gatherer
        area = _study_area(filled, layers, layers_as, regions)
        area = with_locks(area, {"locked_in": locked_in, "locked_out": locked_out}, cover, gatherer)
        area = area.replace(land=land)
        warn_if_unused("nodata", nodata is not None, "rasters", gatherer.has_read_rasters)

    notes = ["No cost was given, so every unit costs its area."] if cost is None else []
    notes += [*no_cost_note(filled.n_without_cost), *warnings, *notes_on(filled.amounts)]
    path = file_of(boundary)
    return area.replace(name=area_name(path) if path else None, notes=notes)


def _outline(boundary: Any, crs: Any, cell_km: float) -> Outline:
    if is_raster(boundary):
        raise InputError("boundary must be polygons. For a raster whose cells are the units, use rl.read_rasters.")
    layer = VectorLayer.of(boundary, "boundary")
    polygons = placed_polygons(layer.frame, layer.title)
    if crs is None and polygons.crs.geodetic_crs is None:
        crs = polygons.crs
    return Outline(polygons, earth.as_crs(crs) or earth.fitting_crs(polygons.to_numpy(), polygons.crs), cell_km)


def _units(outline: Outline, shape: str) -> tuple[Units, np.ndarray]:
    units, centred = outline.squares() if shape == "square" else outline.hexagons()
    if not len(units):
        raise InputError(f"The boundary is a speck beside a cell of {outline.cell_km:g} km. Lower cell_km.")
    return units, centred


def _boundary(units: Units, outline: Outline, file: str) -> Gathered:
    """Its values are the share of each unit that lies inside."""
    shape = np.array([outline.shape])
    shares = covered_shares(units, shape, units.crs)
    inside = shares * units.sizes
    origin = f"{file or 'a layer'}: polygons, cut into units of {outline.cell_km**2:g} km²"
    return Gathered("boundary", "boundary", origin, as_row(inside), "km²", derived=shares, file=file)


class _FilledUnits(NamedTuple):
    """The units that are kept, which are the gatherer's, and what they hold."""

    gatherer: Gatherer
    boundary: Gathered
    cost: Gathered
    amounts: list[Gathered]
    n_without_cost: int


def _filled(
    gatherer: Gatherer, outline: Outline, boundary: Gathered, centred: np.ndarray, cost: Any, features: Named
) -> _FilledUnits:
    """A unit is kept if it has a cost, and either is centred inside the boundary or holds some of a feature."""
    costs = _cost(gatherer, cost)
    priced = np.ones(len(centred), dtype=bool) if costs is None else ~np.isnan(as_costs(costs))
    if n_without_cost := int((centred & ~priced).sum()):
        warn(no_cost_warning(n_without_cost))
    gatherer = gatherer.only(priced, rim_of(gatherer.units.only(priced), outline.shape, boundary.values[priced]))
    amounts = gatherer.gather("feature", features)

    kept = centred[priced] | _holds_any(amounts)
    gatherer = gatherer.only(kept)
    costs = _cost_by_area(gatherer.units) if costs is None else costs.only(priced).only(kept)
    amounts = [each.only(kept) for each in amounts]
    return _FilledUnits(gatherer, boundary.only(priced).only(kept), costs, amounts, n_without_cost)


def _study_area(filled: _FilledUnits, layers: Any, layers_as: Any, regions: Any) -> StudyArea:
    """With its layers and regions, and the account of all its sources so far."""
    gatherer, units = filled.gatherer, filled.gatherer.units
    others = gatherer.gather("layer", listed_sources({} if layers is None else layers, "layers"), layers_as)
    gathered = [filled.boundary, filled.cost, *filled.amounts, *others]
    parts: dict[str, Any] = {"layers": as_layers(others, units)}
    if regions is not None:
        names, record = gatherer.regions(regions)
        parts["regions"] = units.laid_out(names, None)
        gathered.append(record)
    return accounted(_assembled(units, filled.amounts, filled.cost, parts), gathered)


def _cost(gatherer: Gatherer, cost: Any) -> Gathered | None:
    if cost is None or (isinstance(cost, str) and cost == "area"):
        return None
    gathered = gatherer.cost(cost)
    if np.isnan(as_costs(gathered)).all():
        raise InputError(f"{name_of(cost) or 'cost'} has no data in the area. Check its CRS, and the boundary.")
    return gathered


def _cost_by_area(units: Units) -> Gathered:
    return Gathered("cost", "cost", "the default, each unit's area", as_row(units.sizes), "km²")


def _holds_any(amounts: list[Gathered]) -> np.ndarray:
    if not amounts:
        raise InputError("None of the features lies in the area. Check each layer's CRS, and the boundary.")
    holds = np.zeros(amounts[0].amounts.shape[1], dtype=bool)
    for feature in amounts:
        holds[feature.amounts.indices[feature.amounts.data > 0]] = True
    return holds


def _assembled(units: Units, amounts: list[Gathered], cost: Gathered, parts: dict[str, Any]) -> StudyArea:
    import geopandas

    features = as_features(amounts, units, keep_blanks=False)
    if units.grid is not None:
        costs = units.grid.array(units.laid_out(cost.values), "cost", units=cost.unit)
        return StudyArea.from_grid(costs, features, **parts)
    hexagons = geopandas.GeoSeries(units.shapes, crs=units.crs)
    return StudyArea.from_polygons(hexagons, features, with_unit(cost.values, cost.unit), **parts)
