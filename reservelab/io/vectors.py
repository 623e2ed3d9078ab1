"""A study area from a layer of polygons or points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from reservelab.area.polygons import warn_of_islands
from reservelab.area.study_area import StudyArea
from reservelab.area.units import Units
from reservelab.area.vectors import as_geometry, checked_polygons
from reservelab.errors import check_number
from reservelab.io.bands import is_raster
from reservelab.io.columns import Columns, no_cost_note
from reservelab.io.files import area_name, existing
from reservelab.io.gathered import Gathered, warn_of_losses
from reservelab.io.layer_files import VECTOR_SUFFIXES, attributes, is_layer_file, load_layer  # noqa: F401
from reservelab.io.overlaying import Overlaying, by_name
from reservelab.io.sources import is_source, listed_sources, name_of


def read_vector(
    path: Any,
    features: Any = None,
    cost: Any = None,
    *,
    ids: str | None = None,
    locked_in: str | None = None,
    locked_out: str | None = None,
    layers: Sequence[str] = (),
    regions: str | None = None,
    layer: str | None = None,
    crs: Any = None,
    tolerance: float | None = None,
    nodata: float | None = None,
) -> StudyArea:
    """A study area from a GeoPackage, a shapefile (zipped or not), GeoJSON, KML or a GeoDataFrame.

    Arguments name columns as in `read_table`. `features` and `cost` may also be other layers, as in `read_layers`: a
    polygon gets the sum of the pixels by the share of each that it covers, and a point the pixel under it. `layer`
    chooses among those of a GeoPackage, `crs` stands in for a missing one, and `tolerance` is as in `from_polygons`.
    `nodata` stands in where a raster does not state its own.
    """
    frame, name = load_layer(path, layer, crs)
    shapes, columns = as_geometry(frame, name), Columns(attributes(frame, name))
    if shapes.geom_type.isin(["Point", "MultiPoint"]).all() and (shapes.count_geometries() == 1).all():
        shapes, are_points = shapes.representative_point(), True
    else:
        shapes, are_points = checked_polygons(shapes, name), False
    labels = columns.ids(ids)
    nodata = None if nodata is None else check_number("nodata", nodata, low=-np.inf)
    overlaying = Overlaying(Units.of_shapes(shapes.to_numpy(), shapes.crs), nodata=nodata)
    costs = overlaying.cost(cost)[0] if _is_layer(cost) else columns.cost(cost)
    options = columns.options(locked_in, locked_out, layers, regions)
    options["ids"] = pd.RangeIndex(len(shapes)) if labels is None else labels
    amounts = _amounts(features, columns, overlaying)
    if are_points:
        xy = np.column_stack([shapes.x, shapes.y])
        area = StudyArea.from_points(xy, amounts, costs, crs=shapes.crs, **options)
    else:
        area = StudyArea.from_polygons(shapes, amounts, costs, tolerance=tolerance, **options)
        warn_of_islands(area._units.shapes, area._adjacency, area.data.indexes["unit"])
    notes = [f"There is no cost column, so every unit costs {'1' if are_points else 'its area'}."] * (costs is None)
    notes += ["The layer has no CRS, so lengths are in its own units. If you know it, give crs=."] * (not shapes.crs)
    notes += [*no_cost_note(len(shapes) - area.n_units), *columns.notes()]
    return area.replace(name=None if hasattr(path, "geometry") else area_name(existing(path)), notes=notes)


def _is_layer(source: Any) -> bool:
    """Whether it is a layer of its own, and not the name of a column."""
    if isinstance(source, tuple):
        return is_source(source) and _is_layer(source[0])
    return is_raster(source) or is_layer_file(source) if isinstance(source, str) else is_source(source)


def _amounts(features: Any, columns: Columns, overlaying: Overlaying) -> dict[str, Any]:
    if features is None:
        return columns.features(None)
    if _is_layer(features) or isinstance(features, str):
        sources: list[tuple[str | None, Any]] = [(None, features)]
    else:
        sources = listed_sources(features if isinstance(features, Mapping) else list(features), "features")
    groups = []
    for name, source in sources:
        if _is_layer(source):
            found = overlaying.features(source, name)
            warn_of_losses(found, name_of(source), "the units")
        else:
            ((label, values),) = columns.features({name or source: source}).items()
            found = [Gathered.of(label, values, "", 0)]
        groups.append((name, source, found))
    return {name: each.as_feature(overlaying.units, blank=True) for name, each in by_name(groups).items()}
