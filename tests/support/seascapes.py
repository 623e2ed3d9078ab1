"""Small study areas in the places where maps and exports go wrong."""

import geopandas as gpd
import numpy as np
import shapely

import reservelab as rl
from tests.support.oracles import raster


def grid(shape, west, north, side, crs, keep=lambda x, y: x == x):
    """Each cell costs its own number."""
    cost = raster(np.arange(np.prod(shape), dtype=float).reshape(shape), west, north, side, crs)
    cost = cost.where(keep(*np.meshgrid(cost.x, cost.y)))
    return rl.StudyArea.from_grid(cost, {"reef": cost * 0 + 1})


def polygons(shapes, crs):
    ones = np.ones(len(shapes))
    return rl.StudyArea.from_polygons(gpd.GeoSeries(shapes, crs=crs), {"reef": ones}, np.arange(len(shapes)))


def squares(xs, ys, side):
    x, y = (axis.ravel() for axis in np.meshgrid(xs, ys))
    return shapely.box(x, y, x + side, y + side)


def split_at_the_seam():
    halves = shapely.MultiPolygon([shapely.box(179.5, -17, 180, -16), shapely.box(-180, -17, -179.5, -16)])
    return polygons([shapely.box(178.5, -17, 179.5, -16), halves, shapely.box(-179.5, -17, -178.5, -16)], 4326)


EASE_CELL = 2 * 17367530.445161 / 24
PLACES = {
    "Fiji, past 180": lambda: grid((5, 7), 176.5, -15, 1, "EPSG:4326"),
    "Fiji, projected": lambda: grid((5, 7), 6e5, 83e5, 1e5, "EPSG:32760"),
    "Fiji, past Mercator's edge": lambda: grid((5, 7), 197e5, -17e5, 1e5, "EPSG:3857"),
    "Fiji, on a world grid": lambda: grid((3, 180), -180, -14, 2, "EPSG:4326", lambda x, y: abs(x) > 174),
    "Fiji, split": split_at_the_seam,
    "Hawaii, 0 to 360": lambda: grid((5, 7), 199, 23, 1, "EPSG:4326"),
    "Southern Ocean": lambda: grid(
        (12, 12), -33e5, 33e5, 55e4, "EPSG:3031", lambda x, y: abs(np.hypot(x, y) - 27e5) < 6e5
    ),
    "Southern Ocean, in degrees": lambda: grid((2, 36), -180, -50, 10, "EPSG:4326"),
    "North Pole": lambda: grid((5, 5), -5e5, 5e5, 2e5, "EPSG:3413"),
    "North Pole, in degrees": lambda: grid((3, 36), 0, 90, 10, "EPSG:4326"),
    "South Pole, polygons": lambda: polygons(squares(*[np.arange(-4e5, 4e5, 2e5)] * 2, 2e5), 3031),
    "world": lambda: grid((12, 24), -180, 90, 15, "EPSG:4326"),
    "world, 0 to 360": lambda: grid((12, 24), -7.5, 90, 15, "EPSG:4326"),
    "world, EASE-Grid": lambda: grid((10, 24), -12 * EASE_CELL, 5 * EASE_CELL, EASE_CELL, "EPSG:6933"),
    "world, Mollweide": lambda: grid((4, 8), -18e6, 9e6, 45e5, "ESRI:54009", lambda x, y: np.hypot(x / 2, y) < 9e6),
}
