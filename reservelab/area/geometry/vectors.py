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
# Ten degrees, as a share of a whole turn.
LARGE = 10 / 360


def as_series(layer: Any, name: str) -> GeoSeries:
    """The geometry of a GeoDataFrame, a GeoSeries, a shapely shape or a list of shapes, as it is."""
    import geopandas
    from shapely.errors import ShapelyError

    try:
        if hasattr(layer, "geometry"):
            return geopandas.GeoSeries(layer.geometry)
        return geopandas.GeoSeries(list(layer) if isinstance(layer, tuple) else layer)
    except (TypeError, ValueError, ShapelyError) as error:
        raise InputError(f"{name} must be a GeoDataFrame, a GeoSeries or the path of a layer.") from error


def as_geometry(layer: Any, name: str) -> GeoSeries:
    """As `as_series`, with a shape in every row, unbroken at the 180° seam."""
    import geopandas

    series = as_series(layer, name)
    if not len(series):
        raise InputError(f"{name} has no shapes. Check the file or the filter that made it.")
    if (blank := series.isna() | series.is_empty).any():
        raise InputError(f"Row {first_few(series.index[blank])} of {name} has no shape. Give it one, or remove it.")
    if (turn := earth.period(series.crs)) is None or (series.geom_type == "Point").all():
        return series
    pole = turn / 4 if series.crs.is_geographic else None
    shapes = series.to_numpy() if pole is None else _short_of_the_poles(series, pole, name)
    unbroken = earth.unbroken(shapes, turn, pole)
    _warn_of_wide_shapes(shapes, unbroken, series.index, turn, name)
    return geopandas.GeoSeries(unbroken, series.index, series.crs)


def _short_of_the_poles(series: GeoSeries, pole: float, name: str) -> np.ndarray:
    """Cells that are centred on a pole reach past it, and so does a world that was buffered or rounded."""
    import shapely

    shapes = series.to_numpy()
    west, south, east, north = shapely.bounds(shapes).T
    # Latitude and longitude in each other's places give whole shapes beyond a pole.
    earth.check_degrees(series.crs, np.append(west, east), (south + north) / 2, name)
    if (beyond := np.maximum(north, -south) > pole * (1 + 1e-8)).any():
        warn(f"Row {first_few(series.index[beyond])} of {name} reaches past a pole, and is cut there.")
        shapes = shapes.copy()
        earth_box = shapely.box(west.min() - 1, -pole, east.max() + 1, pole)
        shapes[beyond] = shapely.intersection(shapely.make_valid(shapes[beyond], method="structure"), earth_box)
    return shapes


def _warn_of_wide_shapes(drawn: np.ndarray, unbroken: np.ndarray, rows: Any, turn: float, name: str) -> None:
    """A box from 170° W to 170° E may be meant as most of the world, or as a strip across the seam."""
    import shapely

    changed = np.flatnonzero([old is not new for old, new in zip(drawn, unbroken, strict=True)])
    west, south, east, north = shapely.bounds(unbroken[changed]).T
    # A small shape at the seam is not meant to span the world, and a ring round a pole has no other reading.
    is_large = (np.maximum(east - west, north - south) >= LARGE * turn) & (east - west < turn / 2)
    is_polygon = shapely.get_dimensions(drawn[changed]) == 2
    if len(doubtful := changed[is_large & is_polygon & shapely.is_valid(drawn[changed])]):
        warn(
            f"Row {first_few(rows[doubtful])} of {name} is taken to cross the 180° meridian. If it is meant to go the "
            "long way round the Earth, give its long edges more vertices, as with .segmentize(90)."
        )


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
        advice = "Give each kind as a layer of its own."
        if len(layers := getattr(layer, "attrs", {}).get("layers", ())) > 1:
            advice = f"Choose one of its layers, as in {' or '.join(f'(path, {each!r})' for each in layers)}."
        rows = first_few(series.index[other])
        raise InputError(f"{name} holds {KINDS[usual]}, but row {rows} is of another kind. {advice}")
    if series.crs is not None:
        earth.check_degrees(series.crs, series.total_bounds[::2], series.total_bounds[1::2], name)
    return checked_polygons(series, name) if usual == 2 else series


def _no_crs(name: str) -> InputError:
    return InputError(f"{name} has no CRS. Say which it is in: give it as a GeoDataFrame, with .set_crs('EPSG:4326').")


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
