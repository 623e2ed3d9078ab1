"""The raw GIS layers that a planner for Kadavu, Fiji, might start from: no planning units, and no common grid."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from affine import Affine

from simulate.common import COAST_CREDIT, coastline, project, random_field, write_label, write_shapes

LONLAT, UTM = "EPSG:4326", "EPSG:32760"
WEST, SOUTH, EAST, NORTH = 177.8, -19.35, 178.7, -18.65
REACH_KM, STEP, FISHING_STEP = 9, 0.004, 0.02


def write(folder: Path) -> None:
    rng = np.random.default_rng(14)
    land = coastline(177.85, -19.3, 178.65, -18.72)
    shore = project(land, LONLAT, UTM)
    sea = project(shore.buffer(1000 * REACH_KM).difference(shore).simplify(50), UTM, LONLAT)
    write_label(folder, f"Every habitat, reserve and catch is invented. {COAST_CREDIT}")
    write_shapes(folder / "land.geojson", [({}, land)])
    write_shapes(folder / "boundary.geojson", [({}, sea)])

    habitats = _habitats(rng, shore, sea)
    write_shapes(folder / "habitats.geojson", [({"habitat": name}, shape) for name, shape in habitats.items()])
    reefs = sorted(shapely.get_parts(habitats["coral reef"]), key=lambda reef: -reef.area)
    sites = {name: reef.representative_point() for name, reef in zip(("Reserve A", "Reserve B"), reefs, strict=False)}
    write_shapes(folder / "reserves.geojson", [({"name": n}, at.buffer(0.025, quad_segs=3)) for n, at in sites.items()])
    _write_fishing(folder / "fishing.tif", rng, shore)


def _lattice(step: float, shore: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Longitudes, latitudes from the north, and over both the km from the shore."""
    lon = WEST + step * (np.arange(round((EAST - WEST) / step)) + 0.5)
    lat = NORTH - step * (np.arange(round((NORTH - SOUTH) / step)) + 0.5)
    return lon, lat, shapely.distance(shore, project(shapely.points(*np.meshgrid(lon, lat)), LONLAT, UTM)) / 1000


def _habitats(rng: np.random.Generator, shore: Any, sea: Any) -> dict[str, Any]:
    import contourpy

    lon, lat, offshore = _lattice(STEP, shore)
    # Each habitat's distance from the shore and its reach, in km. Where two meet, the first has the ground.
    belts = {"mangrove": (0, 0.9), "seagrass": (1, 1.4), "coral reef": (3.5, 1.8), "deep slope": (7, 1.5)}
    habitats, free = {}, sea.buffer(-0.0005)
    for name, (middle, reach) in belts.items():
        fitness = 0.7 * random_field(rng, offshore.shape, 7) + 0.2 - ((offshore - middle) / reach) ** 2
        outlines = contourpy.contour_generator(lon, lat, fitness, fill_type="OuterOffset").filled(0, np.inf)
        rings = [np.split(points, offsets[1:-1]) for points, offsets in zip(*outlines, strict=True)]
        patches = shapely.union_all([shapely.Polygon(outer, holes).buffer(0) for outer, *holes in rings])
        habitats[name] = patches.simplify(STEP / 8).intersection(free)
        free = free.difference(habitats[name])
    return habitats


def _write_fishing(path: Path, rng: np.random.Generator, shore: Any) -> None:
    """Coarser than the units will be, and in degrees, as such data usually is."""
    _, _, offshore = _lattice(FISHING_STEP, shore)
    catch = 2 + 16 * np.exp(-offshore / 5 + 0.6 * random_field(rng, offshore.shape, 2.5))
    corner = Affine(FISHING_STEP, 0, WEST, 0, -FISHING_STEP, NORTH)
    with rasterio.open(path, "w", "GTiff", *catch.shape[::-1], 1, LONLAT, corner, "float32") as file:
        file.write(catch.round(2), 1)
        file.units = ["t of catch a year"]
