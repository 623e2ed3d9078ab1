"""Checks on vector layers before they are used."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from reservelab.errors import InputError, first_few, warn

if TYPE_CHECKING:
    from geopandas import GeoSeries
    from pyproj import CRS


def as_geometry(layer: Any, name: str) -> GeoSeries:
    """The geometry of a GeoDataFrame, a GeoSeries, a shapely shape or a list of shapes."""
    import geopandas

    try:
        series = layer.geometry if hasattr(layer, "geometry") else geopandas.GeoSeries(layer)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be a GeoDataFrame or GeoSeries. Read a file with geopandas.read_file."
        ) from error
    if not len(series):
        raise InputError(f"{name} has no shapes. Check the file or the filter that made it.")
    if (blank := series.isna() | series.is_empty).any():
        raise InputError(f"Row {first_few(series.index[blank])} of {name} has no shape. Give it one, or remove it.")
    return series


def checked_polygons(layer: Any, name: str) -> GeoSeries:
    """Valid polygons. Invalid ones are repaired, with a warning."""
    series = as_geometry(layer, name)
    if (invalid := ~series.is_valid).any():
        warn(f"Row {first_few(series.index[invalid])} of {name} was invalid and is repaired.")
        series = series.make_valid(method="structure", keep_collapsed=False)
    if (other := ~series.geom_type.isin(["Polygon", "MultiPolygon"]) | series.is_empty).any():
        raise InputError(f"Row {first_few(series.index[other])} of {name} is not a polygon. Remove or buffer it.")
    return series


def in_crs(series: GeoSeries, crs: CRS | None, name: str) -> GeoSeries:
    """The shapes in another coordinate system. A missing one is never guessed."""
    if series.crs is None and crs is None:
        return series
    if series.crs is None:
        raise InputError(f"{name} has no CRS. Say which it is in, for example with .set_crs('EPSG:4326').")
    if crs is None:
        raise InputError(f"{name} has a CRS but the grid has none. Give the grid one with .rio.write_crs(...).")
    return series.to_crs(crs)


def geometry_in(layer: Any, crs: CRS | None, name: str) -> GeoSeries:
    """Valid polygons in the given coordinate system."""
    return in_crs(checked_polygons(layer, name), crs, name).make_valid(method="structure")
