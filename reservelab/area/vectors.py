"""Checks on vector layers before they are used."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from reservelab.area import earth
from reservelab.errors import InputError, first_few, warn

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from pyproj import CRS

KINDS = ("points", "lines", "polygons")


def as_geometry(layer: Any, name: str) -> GeoSeries:
    """The geometry of a GeoDataFrame, a GeoSeries, a shapely shape or a list of shapes, unbroken at the 180° seam."""
    import geopandas

    try:
        series = layer.geometry if hasattr(layer, "geometry") else geopandas.GeoSeries(layer)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a GeoDataFrame, a GeoSeries or the path of a layer.") from error
    if not len(series):
        raise InputError(f"{name} has no shapes. Check the file or the filter that made it.")
    if (blank := series.isna() | series.is_empty).any():
        raise InputError(f"Row {first_few(series.index[blank])} of {name} has no shape. Give it one, or remove it.")
    if (turn := earth.period(series.crs)) is None or (series.geom_type == "Point").all():
        return series
    earth.check_degrees(series.crs, series.total_bounds[::2], series.total_bounds[1::2], name)
    unbroken = earth.unbroken(series.to_numpy(), turn, turn / 4 if series.crs.is_geographic else None)
    return geopandas.GeoSeries(unbroken, series.index, series.crs)


def checked_polygons(layer: Any, name: str) -> GeoSeries:
    """Valid polygons. Invalid ones are repaired, with a warning."""
    series = as_geometry(layer, name)
    if (invalid := ~series.is_valid).any():
        warn(f"Row {first_few(series.index[invalid])} of {name} was invalid and is repaired.")
        series = series.make_valid(method="structure", keep_collapsed=False)
    if (other := ~series.geom_type.isin(["Polygon", "MultiPolygon"]) | series.is_empty).any():
        raise InputError(f"Row {first_few(series.index[other])} of {name} is not a polygon. Remove or buffer it.")
    return series


def placed_polygons(layer: Any, name: str) -> GeoSeries:
    """Valid polygons that have a CRS."""
    series = checked_polygons(layer, name)
    if series.crs is None:
        raise _no_crs(name)
    return series


def checked_shapes(layer: Any, name: str) -> GeoSeries:
    """Points, lines or valid polygons, but no mixture."""
    import shapely

    series = as_geometry(layer, name)
    dimensions = shapely.get_dimensions(series.to_numpy())
    usual = np.bincount(dimensions).argmax()
    if (other := (dimensions != usual) | (series.geom_type == "GeometryCollection")).any():
        raise InputError(
            f"{name} holds {KINDS[usual]}, but row {first_few(series.index[other])} is of another kind. "
            "Give each kind as a layer of its own."
        )
    if series.crs is not None:
        earth.check_degrees(series.crs, series.total_bounds[::2], series.total_bounds[1::2], name)
    return checked_polygons(series, name) if usual == 2 else series


def _no_crs(name: str) -> InputError:
    return InputError(f"{name} has no CRS. Say which it is in, for example with .set_crs('EPSG:4326').")


def check_placed_alike(crs: CRS | None, area_crs: CRS | None, name: str) -> None:
    """A layer and the units both have a CRS, or neither has. A missing one is never guessed."""
    if crs is None and area_crs is not None:
        raise _no_crs(name)
    if crs is not None and area_crs is None:
        raise InputError(f"{name} has a CRS but the grid or area has none. Give that one, as with .rio.write_crs(...).")


def land_around(layer: Any, crs: CRS | None, bounds: earth.Bounds) -> Any:
    """The polygons as one shape in an area's CRS, as far as a map of the area may show. None if that is nothing."""
    import shapely

    series = checked_polygons(layer, "land")
    check_placed_alike(series.crs, crs, "land")
    west, south, east, north = bounds
    reach = max(east - west, north - south, 0 if crs is None else 50 / earth.km_per_unit(crs))
    wider = west - reach, south - reach, east + reach, north + reach
    land = shapely.union_all(earth.move(series.to_numpy(), series.crs, crs, wider))
    return None if land.is_empty else land
