"""A study area from a layer of polygons or points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from reservelab.area.geometry.units import Units
from reservelab.area.geometry.vectors import as_geometry, checked_polygons
from reservelab.area.measures.polygons import warn_of_islands
from reservelab.area.sources import AN_ARRAY, is_plan, with_origins
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, noted_warnings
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
from reservelab.io.gather.gatherer import Gatherer
from reservelab.io.gather.inputs import (
    Classes,
    checked_nodata,
    file_of,
    is_shapes,
    is_source,
    listed_sources,
    warn_if_unused,
)
from reservelab.io.gather.parts import as_costs, as_features, as_layers
from reservelab.io.gather.unit_sets import LOCK_COVER, with_locks
from reservelab.io.shapes.opening import attributes, load_layer
from reservelab.io.tables.columns import Columns, listed, no_cost_note
from reservelab.keywords import checks_keywords


@checks_keywords
def read_vector(
    path: ShapeSource,
    features: MapSources | None = None,
    cost: MapSource | None = None,
    *,
    ids: str | None = None,
    locked_in: UnitSelection | None = None,
    locked_out: UnitSelection | None = None,
    layers: MapSources = (),
    regions: MapSource | Classes | None = None,
    layer: str | None = None,
    crs: CRSLike | None = None,
    tolerance: float | None = None,
    nodata: float | None = None,
    overrule_crs: bool = False,
    layers_as: LayersAs | None = None,
) -> StudyArea:
    """A study area from a layer of planning units, which may be polygons or points.

    Features, costs, locks, layers and regions may be columns of that layer, and the usual names of columns are found
    as in `read_table`. They may also be other sources, as in `read_layers`. From a raster of amounts, a polygon gets
    the sum of the pixels by the share of each that it covers, and a point gets the pixel under it.

    Parameters
    ----------
    path : path or GeoDataFrame
        The units, in a GeoPackage, a shapefile (zipped or not), GeoJSON, KML or a GeoDataFrame.
    features : str, source, Classes, or a list or mapping of them, optional
        What targets can protect. The keys of a mapping name the features. By default they are the columns of numbers
        that have no other use.
    cost : str or source, optional
        By default the column `cost`. Without one, a polygon costs its area and a point costs 1.
    ids : str, optional
        The column of the units' ids. By default it is one with a usual name, such as `id` or `puid`.
    locked_in, locked_out : str or source, optional
        The units that every plan must include, and those that no plan may include. A column marks them with 1, and
        other polygons lock the units that they cover by at least half.
    layers : str, source, or a list or mapping of them, optional
        Other numbers for each unit, such as depth.
    regions : str or source, optional
        A column of names (by default `region`), other polygons with a column of names, or a raster of classes.
    layer : str, optional
        Which of the layers in a GeoPackage holds the units.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of the units, if their layer does not state one.
    $edge_tolerance
    $raster_nodata
    overrule_crs : bool, default False
        Whether `crs` also replaces what the layer of units states.
    $layers_as

    Returns
    -------
    StudyArea
        With a unit for each row that has a cost. Its `sources` and `notes` say what was read and what was not used.

    See Also
    --------
    read_layers : Makes the units for you.
    StudyArea.from_polygons : The same from shapes and arrays.

    Examples
    --------
    >>> import geopandas, shapely
    >>> squares = [shapely.box(0, 0, 1000, 1000), shapely.box(1000, 0, 2000, 1000)]
    >>> units = geopandas.GeoDataFrame({"cost": [3, 5], "reef": [0.2, 0.6]}, geometry=squares, crs="EPSG:3857")
    >>> units.to_file("units.gpkg")
    >>> area = rl.read_vector("units.gpkg")
    >>> area.n_units, area.features
    (2, ['reef'])
    """
    with noted_warnings() as warnings:
        frame, name = load_layer(path, layer, crs, overrule_crs)
        shapes, columns = as_geometry(frame, name), Columns(attributes(frame, name))
        shapes, are_points = _points_or_polygons(shapes, name)
        warn_if_unused("tolerance", tolerance is not None, "polygons", not are_points)
        units = Units.of_shapes(shapes.to_numpy(), shapes.crs)
        gatherer = Gatherer.of(units, RasterReader(nodata=checked_nodata(nodata)))
        labels = columns.ids(ids, may_guess=features is None)

        gathered = [gatherer.cost(cost)] if _is_layer(cost, columns) else []
        costs = as_costs(gathered[0]) if gathered else columns.cost(cost)
        roles = {"locked_in": locked_in, "locked_out": locked_out, "regions": regions}
        options, others, of_regions = _layers_and_roles(gatherer, columns, layers, layers_as, roles)
        options["ids"] = pd.RangeIndex(len(shapes)) if labels is None else labels
        amounts = gatherer.gather("feature", _features(features, columns))
        named = as_features(amounts, units, keep_blanks=True)
        area = _study_area(shapes, are_points, named, costs, tolerance, options)

        priced = np.ones(len(shapes), dtype=bool) if costs is None else ~np.isnan(costs)
        area = with_origins(area, columns.origin)
        from_layers = [
            each.only(priced) for each in (*gathered, *of_regions, *amounts, *others) if each.origin != AN_ARRAY
        ]
        locks = {role: roles[role] for role in ("locked_in", "locked_out") if _is_layer(roles[role], columns)}
        area = with_locks(accounted(area, from_layers, "the units"), locks, LOCK_COVER, gatherer.only(priced))
        warn_if_unused("nodata", nodata is not None, "rasters", gatherer.has_read_rasters)

    notes = [*no_cost_note(len(shapes) - area.n_units), *warnings, *notes_on(amounts), *columns.notes()]
    if not shapes.crs:
        notes.insert(0, "The layer has no CRS, so lengths are in its own units. If you know it, give crs=.")
    if costs is None:
        notes.insert(0, f"There is no cost column, so every unit costs {'1' if are_points else 'its area'}.")
    file = file_of(path)
    return area.replace(name=area_name(file) if file else None, notes=notes)


def _points_or_polygons(shapes: Any, name: str) -> tuple[Any, bool]:
    """The units' shapes, and whether they are points."""
    are_points = shapes.geom_type.isin(["Point", "MultiPoint"]).all() and (shapes.count_geometries() == 1).all()
    return (shapes.representative_point(), True) if are_points else (checked_polygons(shapes, name), False)


def _layers_and_roles(
    gatherer: Gatherer, columns: Columns, layers: Any, layers_as: LayersAs | None, roles: dict[str, Any]
) -> tuple[dict[str, Any], list[Gathered], list[Gathered]]:
    """Arguments for the constructor, and the records of the layers and the regions that are not columns."""
    own = {role: source for role, source in roles.items() if not _is_layer(source, columns)}
    sources = _listed(layers, columns, "layers")
    own_layers = [source for _, source in sources if not _is_layer(source, columns)]
    options = columns.options(own.get("locked_in"), own.get("locked_out"), own_layers, own.get("regions"))
    maps = [(key, source) for key, source in sources if _is_layer(source, columns)]
    warn_if_unused("layers_as", layers_as is not None, "layers that are not columns", bool(maps))
    others = gatherer.gather("layer", maps, layers_as)
    options["layers"] |= as_layers(others, gatherer.units)
    if "regions" in own:
        return options, others, []
    options["regions"], record = gatherer.regions(roles["regions"])
    return options, others, [record]


def _study_area(
    shapes: Any, are_points: bool, features: dict[str, Any], cost: Any, tolerance: float | None, options: dict[str, Any]
) -> StudyArea:
    if are_points:
        return StudyArea.from_points(np.column_stack([shapes.x, shapes.y]), features, cost, crs=shapes.crs, **options)
    area = StudyArea.from_polygons(shapes, features, cost, tolerance=tolerance, **options)
    warn_of_islands(area.internal.units.shapes, area.internal.adjacency, area.data.indexes["unit"])
    return area


def _is_layer(source: Any, columns: Columns) -> bool:
    """Whether it is a layer of its own, or a list of them, and not the name of a column."""
    if isinstance(source, list):
        return bool(source) and all(_is_layer(each, columns) for each in source)
    if isinstance(source, tuple):
        return is_source(source) and _is_layer(source[0], columns)
    if isinstance(source, str):
        return source not in columns.table.cells and (is_raster(source) or is_shapes(source))
    return is_source(source) or is_plan(source) or isinstance(source, np.ndarray)


def _listed(sources: Any, columns: Columns, what: str) -> list[tuple[str | None, Any]]:
    if is_source(sources) and _is_layer(sources, columns):
        return [(None, sources)]
    return listed_sources(sources if isinstance(sources, Mapping) else listed(sources), what)


def _is_raster_and_column(pair: Any, columns: Columns) -> bool:
    """As in ("kelp.tif", "reef"), where "reef" is a column of the units and no band of the file."""
    if not (isinstance(pair, tuple) and len(pair) == 2 and is_raster(pair) and isinstance(pair[1], str)):
        return False
    if pair[1] not in columns.table.cells:
        return False
    try:
        RasterReader().one(pair, "features")
    except InputError:
        return True
    return False


def _features(features: Any, columns: Columns) -> list[tuple[str | None, Any]]:
    """The units' own columns are ready, and the study area accounts for them."""

    def own(wanted: Any) -> list[tuple[str | None, Any]]:
        found = columns.features(wanted)
        return [(None, Gathered(name, "feature", AN_ARRAY, as_row(values), "")) for name, values in found.items()]

    if features is None:
        return own(None)
    sources = []
    if _is_raster_and_column(features, columns):
        features = list(features)
    for name, source in _listed(features, columns, "features"):
        sources += [(name, source)] if _is_layer(source, columns) else own({name or source: source})
    if not sources:
        raise InputError("features is empty. Give at least one column or layer, or leave it out.")
    return sources
