"""Measures in longitude and latitude. Areas are taken on the sphere where all are those of the WGS 84 ellipsoid."""

from __future__ import annotations

import numpy as np

ECCENTRICITY, AUTHALIC_KM = 0.0818191908426215, 6371.007180918475
# An edge that is straight in degrees is measured in steps of this many.
STEP_DEGREES = 0.1


def authalic_sine(latitude: np.ndarray) -> np.ndarray:
    """The sine of the latitude on that sphere."""

    def zone(sine: np.ndarray | float) -> np.ndarray:
        return sine / (1 - (ECCENTRICITY * sine) ** 2) + np.arctanh(ECCENTRICITY * sine) / ECCENTRICITY

    return zone(np.sin(np.radians(latitude))) / zone(1.0)


def unit_vectors(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Along a last axis. They know of no seam and no pole."""
    z = authalic_sine(lat)
    reach = np.sqrt((1 - z**2).clip(0))
    return np.stack([reach * np.cos(np.radians(lon)), reach * np.sin(np.radians(lon)), z], axis=-1)


def quadrilaterals(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    """The areas of small ones, from their corners' unit vectors in order: half the cross product of the diagonals."""
    return np.linalg.norm(np.cross(c - a, d - b), axis=-1) / 2 * AUTHALIC_KM**2


def geodesics(lon0: np.ndarray, lat0: np.ndarray, lon1: np.ndarray, lat1: np.ndarray) -> np.ndarray:
    """In km."""
    import pyproj

    return np.asarray(pyproj.Geod(ellps="WGS84").inv(lon0, lat0, lon1, lat1)[2]) / 1000


def equidistant(lon: np.ndarray, lat: np.ndarray, centre_lon: float, centre_lat: float) -> np.ndarray:
    """As rows of east and north in km, on the map that keeps distances and bearings from a centre."""
    import pyproj

    centre = np.full(len(lon), centre_lon), np.full(len(lon), centre_lat)
    bearing, _, metres = pyproj.Geod(ellps="WGS84").inv(*centre, lon, lat)
    return np.column_stack([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]) * metres[:, np.newaxis] / 1000


def areas(polygons: np.ndarray) -> np.ndarray:
    """In km², of unbroken polygons."""
    import shapely

    def onto_a_cylinder(xy: np.ndarray) -> np.ndarray:
        return np.column_stack([np.radians(xy[:, 0]), authalic_sine(xy[:, 1].clip(-90, 90))]) * AUTHALIC_KM

    return shapely.area(shapely.transform(dense(polygons, STEP_DEGREES), onto_a_cylinder))


def areas_by_edges(polygons: np.ndarray) -> np.ndarray:
    """As `areas`, but several times quicker for large, detailed ones: each edge adds the strip down to the equator."""
    import shapely

    parts, owner = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    starts = np.flatnonzero(ring[:-1] == ring[1:])
    lat, (run, rise) = xy[starts, 1], (xy[starts + 1] - xy[starts]).T
    heights = authalic_sine((lat + rise / 2).clip(-90, 90))
    # The middle of a long edge is not its mean height, so that is found by Gauss's rule.
    long = np.abs(rise) > STEP_DEGREES
    nodes, weights = np.polynomial.legendre.leggauss(6)
    heights[long] = weights @ authalic_sine((lat[long] + np.outer(nodes + 1, rise[long]) / 2).clip(-90, 90)) / 2
    enclosed = np.abs(np.bincount(ring[starts], np.radians(run) * heights, len(rings))) * AUTHALIC_KM**2
    is_shell = np.diff(part, prepend=-1) > 0
    return np.bincount(owner[part], np.where(is_shell, enclosed, -enclosed), len(polygons))


def lengths(lines: np.ndarray) -> np.ndarray:
    """In km."""
    steps, line = segments(dense(lines, STEP_DEGREES))
    return np.bincount(line, geodesics(*steps.reshape(-1, 4).T), len(lines))


def dense(shapes: np.ndarray, step: float) -> np.ndarray:
    """With no edge longer than the step."""
    import shapely

    west, south, east, north = shapely.bounds(shapes).T
    long = np.hypot(east - west, north - south) > step
    shapes = shapes.copy()
    shapes[long] = shapely.segmentize(shapes[long], step)
    return shapes


def segments(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two ends of each straight piece of some lines, and the position of its line."""
    import shapely

    parts, line = shapely.get_parts(lines, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    starts = np.flatnonzero(part[:-1] == part[1:])
    return np.stack([xy[starts], xy[starts + 1]], axis=1), line[part[starts]]
