"""Moves shapes between coordinate systems. An edge is straight in the system that it was drawn in."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from reservelab.area.earth import sphere
from reservelab.area.earth.seam import around, central_meridian, side_by_side, unbroken, wrapped
from reservelab.area.earth.systems import LONLAT, km_per_unit, period, same_crs, transform, wgs84

if TYPE_CHECKING:
    from pyproj import CRS

#: West, south, east and north, in some system's coordinates.
Bounds = tuple[float, float, float, float]
# Edges are cut into steps of this length before they are moved. In mid-latitudes such a step bends by half a metre.
STEP_KM = 5
# Near a pole, steps are halved this many times, or until they span less than a degree of longitude.
HALVINGS = 10
RIM_DEGREES = 1e-5
# Beyond this distance from the middle of an area, a map centred on it tears shapes badly.
FARTHEST_KM = 9000


def _pointwise(shapes: Any, source: Any, target: Any) -> Any:
    import shapely

    return shapely.transform(shapes, lambda xy: np.column_stack(transform(xy[:, 0], xy[:, 1], source, target)))


def _valid(shapes: np.ndarray) -> np.ndarray:
    import shapely

    broken = ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes


def _dense(shapes: np.ndarray, crs: CRS) -> np.ndarray:
    return sphere.dense(shapes, STEP_KM / km_per_unit(crs))


def to_lonlat(shapes: np.ndarray, crs: CRS) -> np.ndarray:
    """Valid, unbroken shapes in longitude and latitude. They may run past 180; `wrapped` cuts them there."""
    import shapely

    if same_crs(crs, wgs84()):
        return shapes
    dense = _dense(shapes, crs)
    xy, owner = shapely.get_coordinates(dense, return_index=True)
    lon, lat = transform(*_onto_the_earth(xy[:, 0], xy[:, 1], crs), crs)
    if (turn := period(crs)) is not None and len(lon):  # Longitude follows x, past the seam too.
        lon = around(lon, lon[0] + (xy[:, 0] - xy[0, 0]) * 360 / turn)
    else:  # Points on the rim of a world map jitter about one meridian, and would be cut into slivers there.
        beyond = around(lon - _own_meridian(crs) - 180, 0)
        lon = np.where(np.abs(beyond) < RIM_DEGREES, lon - beyond, lon)
    moved = shapely.set_coordinates(dense.copy(), np.column_stack([lon, lat]))
    if turn is None:
        for place in np.unique(owner[np.abs(lat) > 90 - 60 * STEP_KM / 111]):
            moved[place] = _near_a_pole(dense[place], crs)
        moved = unbroken(moved, projected=True)
    return _valid(moved)


def _onto_the_earth(x: np.ndarray, y: np.ndarray, crs: CRS) -> tuple[np.ndarray, np.ndarray]:
    """Points beyond the rim of a world map, drawn in to that rim."""
    if crs.is_geographic:
        pole = (period(crs) or 360) / 4
        return x, y.clip(-pole, pole)
    lost = ~np.isfinite(transform(x, y, crs)).all(axis=0)
    if not lost.any():
        return x, y
    origin = np.ravel(transform(_own_meridian(crs), 0, LONLAT, crs))
    inside, outside = np.repeat(origin[:, np.newaxis], lost.sum(), axis=1), np.array([x[lost], y[lost]])
    for _ in range(30):
        middle = (inside + outside) / 2
        on_earth = np.isfinite(transform(middle[0], middle[1], crs)).all(axis=0)
        inside, outside = np.where(on_earth, middle, inside), np.where(on_earth, outside, middle)
    x, y = x.copy(), y.copy()
    x[lost], y[lost] = inside
    return x, y


def _near_a_pole(shape: Any, crs: CRS) -> Any:
    """In longitude and latitude, with steps short enough to follow the meridians as they close in."""
    import shapely

    def path(line: Any) -> np.ndarray:
        xy = shapely.get_coordinates(line)
        for _ in range(HALVINGS + 1):
            lon, lat = transform(*_onto_the_earth(xy[:, 0], xy[:, 1], crs), crs)
            wide = np.flatnonzero(np.abs(around(np.diff(lon), 0)) > 1)
            if not len(wide):
                break
            xy = np.insert(xy, wide + 1, (xy[wide] + xy[wide + 1]) / 2, axis=0)
        return np.column_stack([lon, lat])

    parts = shapely.get_parts(shape)
    if shapely.get_dimensions(shape) == 1:
        return shapely.MultiLineString([path(part) for part in parts])
    if shapely.get_dimensions(shape) == 2:
        return shapely.MultiPolygon([(path(part.exterior), [*map(path, part.interiors)]) for part in parts])
    return _pointwise(shape, crs, LONLAT)


def _own_meridian(crs: CRS) -> float:
    """The longitude that a projection is centred on."""
    plain: Any = crs.source_crs if crs.is_bound else crs.to_2d()
    operation = plain.coordinate_operation
    centres = [each for each in (operation.params if operation else ()) if each.name.lower().startswith("longitude")]
    return float(np.degrees(centres[0].value * centres[0].unit_conversion_factor)) if centres else 0.0


def window(bounds: Bounds, crs: CRS) -> Bounds:
    """Longitudes and latitudes that hold a box, and a little more. West may be under -180, or east over 180."""
    west, south, east, north = bounds
    x, y = np.meshgrid(np.linspace(west, east, 41), np.linspace(south, north, 41))
    lon, lat = transform(*_onto_the_earth(x.ravel(), y.ravel(), crs), crs)
    rise = max(np.abs(np.diff(lat.reshape(x.shape), axis=axis)).max() for axis in (0, 1)) + 1e-6
    run = max(np.abs(around(np.diff(lon.reshape(x.shape), axis=axis), 0)).max() for axis in (0, 1)) + 1e-6
    middle = central_meridian(lon)
    half = np.abs(around(lon - middle, 0)).max() + run
    if half >= 180:
        middle = _own_meridian(crs) if period(crs) is None else float(transform((west + east) / 2, y[20, 0], crs)[0])
        half = 180
    return middle - half, max(lat.min() - rise, -90), middle + half, min(lat.max() + rise, 90)


def move(shapes: np.ndarray, source: CRS | None, target: CRS | None, near: Bounds) -> np.ndarray:
    """Valid, unbroken shapes in the target system, as far as they lie near a box there. The rest is cut away.

    A projection cannot be trusted far from its middle, where it may put the other side of the Earth on the same spot.
    """
    return move_and_measure(shapes, source, target, near)[0]


def move_and_measure(
    shapes: np.ndarray, source: CRS | None, target: CRS | None, near: Bounds
) -> tuple[np.ndarray, np.ndarray]:
    """As `move`, and how much of each shape was cut away: km² of a polygon, or km of a line."""
    import shapely

    turn = period(target)
    middle = (near[0] + near[2]) / 2
    if source is None or target is None or same_crs(source, target):
        return shapes if turn is None else wrapped(shapes, middle - turn / 2, turn), np.zeros(len(shapes))
    west, south, east, north = window(near, target)
    meridian = (west + east) / 2
    whole = to_lonlat(shapes, source).copy()
    # Most of a file of the whole world lies far away, and is only measured.
    is_near = _reaches(whole, (west, south, east, north))
    whole[is_near] = wrapped(whole[is_near], meridian - 180)
    lonlat, is_cut = np.full(len(shapes), shapely.Polygon()), ~is_near
    lonlat[is_near], is_cut[is_near] = _within(whole[is_near], (west, south, east, north))
    measure = sphere.areas_by_edges if shapely.get_dimensions(shapes).max(initial=0) == 2 else sphere.lengths
    cut_away = np.zeros(len(shapes))
    cut_away[is_cut] = (measure(whole[is_cut]) - measure(lonlat[is_cut])).clip(0)
    if turn is None:  # At its very edge a world map cannot tell its left side from its right.
        limits = [meridian - 180 + 1e-9, -90], [meridian + 180 - 1e-9, 90]
        lonlat = shapely.transform(lonlat, lambda xy: xy.clip(*limits))

    def into_target(xy: np.ndarray) -> np.ndarray:
        x, y = transform(xy[:, 0], xy[:, 1], LONLAT, target)
        if turn is None:
            return np.column_stack([x, y])
        start = around(transform(meridian, 0, LONLAT, target)[0], middle, turn)
        return np.column_stack([around(x, start + (xy[:, 0] - meridian) * turn / 360, turn), y.clip(-turn, turn)])

    return _valid(shapely.transform(_dense(lonlat, wgs84()), into_target)), cut_away


def _reaches(shapes: np.ndarray, bounds: Bounds) -> np.ndarray:
    """Whether the box round each shape meets this one, on any turn round the Earth."""
    import shapely

    west, south, east, north = shapely.bounds(shapes).T
    apart = np.abs(around((west + east - bounds[0] - bounds[2]) / 2, 0))
    is_beside = apart > (east - west + bounds[2] - bounds[0]) / 2
    return ~(is_beside | (north < bounds[1]) | (south > bounds[3]))


def _within(shapes: np.ndarray, bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
    """What lies in a box, and which shapes that leaves less of. A shape that lies outside it is empty."""
    import shapely

    west, south, east, north = shapely.bounds(shapes).T
    inside = (west >= bounds[0]) & (south >= bounds[1]) & (east <= bounds[2]) & (north <= bounds[3])
    apart = (east < bounds[0]) | (north < bounds[1]) | (west > bounds[2]) | (south > bounds[3])
    result = np.where(apart, shapely.Polygon(), shapes)
    for place in np.flatnonzero(~inside & ~apart & np.isfinite(west)):
        parts = shapely.get_parts(shapely.get_parts(shapes[place].intersection(shapely.box(*bounds))))
        kept = parts[shapely.get_dimensions(parts) == shapely.get_dimensions(shapes[place])]
        join = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)
        result[place] = join[shapely.get_dimensions(shapes[place])](kept) if len(kept) else shapely.Polygon()
    return result, ~inside


def extent(shapes: np.ndarray, source: CRS, target: CRS) -> Bounds:
    """The box that whole shapes take up in the target system."""
    import shapely

    lon, lat = shapely.get_coordinates(_dense(to_lonlat(shapes, source), wgs84())).T
    x, y = transform(lon, lat, LONLAT, target)
    x, y = x[np.isfinite(x + y)], y[np.isfinite(x + y)]
    if not len(x):
        return (np.nan,) * 4
    if (turn := period(target)) is not None:
        x = side_by_side(x, turn)
    return x.min(), y.min(), x.max(), y.max()


def fitting_crs(polygons: np.ndarray, crs: CRS) -> CRS:
    """An equal-area system centred on some polygons: Lambert's azimuthal one, or for much of the Earth a cylinder."""
    import pyproj
    import shapely

    lonlat = _dense(to_lonlat(polygons, crs), wgs84())
    lon, lat = shapely.get_coordinates(lonlat).T
    centre = _centre_of_area(lonlat)
    farthest = sphere.geodesics(np.full(len(lon), centre[0]), np.full(len(lon), centre[1]), lon, lat).max()
    if farthest <= FARTHEST_KM:
        place = f"{abs(centre[1]):.1f}° {'NS'[centre[1] < 0]}, {abs(centre[0]):.1f}° {'EW'[centre[0] < 0]}"
        name, terms = f"Equal-area around {place}", f"+proj=laea +lon_0={centre[0]:.7f} +lat_0={centre[1]:.7f}"
    else:
        meridian = central_meridian(lon) if np.ptp(lon) < 359 else (lon.min() + lon.max()) / 2
        name, terms = "Equal-area cylinder", f"+proj=cea +lat_ts=30 +lon_0={meridian:.7f}"
    return pyproj.CRS.from_json_dict(pyproj.CRS(f"{terms} +datum=WGS84 +units=m").to_json_dict() | {"name": name})


def _centre_of_area(lonlat: np.ndarray) -> tuple[float, float]:
    """On a sphere. It does not depend on how many vertices the polygons have, nor on where they were cut."""
    import shapely

    rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(lonlat)))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    lon, lat = np.radians(xy).T
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    starts = np.flatnonzero(ring[:-1] == ring[1:])
    offsets = points - points[0]
    x, y, z = np.cross(offsets[starts], offsets[starts + 1]).sum(axis=0)
    at_a_pole = np.hypot(x, y) < 1e-6 * abs(z)
    return 0.0 if at_a_pole else float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))
