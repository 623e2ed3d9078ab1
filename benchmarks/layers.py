"""Reading rasters of many bands against rasterio, and how `read_layers` grows with size."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import rasterio
import shapely

import reservelab as rl
from benchmarks.common import REFERENCE, header, isolated, row, timed
from benchmarks.reading import best_of

CLASSES, UNITS_PER_PATCH, VERTICES_PER_KM = 50, 10, 5
CRS = "+proj=laea +lon_0=180 +lat_0=-17 +datum=WGS84"


def plain_read(path: Path) -> np.ndarray:
    with rasterio.open(path) as file:
        return file.read(masked=True)


def first_bands(path: Path, count: int, folder: Path) -> Path:
    with (
        rasterio.open(path) as file,
        rasterio.open(folder / "part.tif", "w", **file.profile | {"count": count}) as part,
    ):
        part.write(file.read(range(1, count + 1)))
    return folder / "part.tif"


def as_given(path: Path, folder: Path) -> dict[str, Any]:
    """The same features as one file, band by band, and as a file for each."""
    with rasterio.open(path) as file:
        for number, values in enumerate(file.read(), 1):
            with rasterio.open(folder / f"{number}.tif", "w", **file.profile | {"count": 1}) as part:
                part.write(values, 1)
        numbers = file.indexes
    return {
        "One file": path,
        "Band by band": {f"bird {number}": (path, number) for number in numbers},
        "A file for each": [folder / f"{number}.tif" for number in numbers],
    }


def read_as_given(cost: Path, features: Any, on_hexagons: bool) -> float:
    warnings.simplefilter("ignore")
    if not on_hexagons:
        return best_of(lambda: rl.read_rasters(cost, features))
    with rasterio.open(cost) as file:
        boundary = geopandas.GeoSeries([shapely.box(*file.bounds)], crs=file.crs)
    return best_of(lambda: rl.read_layers(boundary, features, 5, "hexagon", progress=False))


def compare_ways_of_giving(washington: Path) -> None:
    header("Washington's 396 birds", "Given as", "Seconds", "Peak GB", "Against one file")
    with tempfile.TemporaryDirectory() as scratch:
        ways = as_given(washington / "wa_features.tif", Path(scratch))
        for reader, on_hexagons in (("read_rasters", False), ("read_layers, hexagons of 25 km²", True)):
            runs = {way: isolated(read_as_given, washington / "wa_pu.tif", ways[way], on_hexagons) for way in ways}
            for way, (seconds, peak) in runs.items():
                row(reader, way, f"{seconds:.2f}", f"{peak:.2f}", f"{seconds / runs['One file'][0]:.1f}×")


def write_layers(folder: Path, n_units: int) -> None:
    """Astride 180°, in degrees: a boundary, a wall-to-wall habitat map with wavy edges, and a raster of 500 m."""
    rng = np.random.default_rng(0)
    half = 500 * n_units**0.5
    box = shapely.box(-half, -half, half, half)
    seeds = shapely.multipoints(rng.uniform(-half, half, (n_units // UNITS_PER_PATCH, 2)))
    patches = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds)), box)
    patches = shapely.segmentize(patches, 1000 / VERTICES_PER_KM)
    patches = shapely.make_valid(shapely.transform(patches, lambda xy: xy + 100 * np.sin(xy[:, ::-1] / 300)))
    patches = shapely.buffer(patches, 0)
    classes = {"habitat": rng.integers(CLASSES, size=len(patches)).astype(str)}
    geopandas.GeoDataFrame(classes, geometry=patches, crs=CRS).to_crs(4326).to_file(folder / "habitats.gpkg")
    geopandas.GeoSeries([box.segmentize(5000)], crs=CRS).to_crs(4326).to_file(folder / "boundary.gpkg")
    side, step = int(2.4 * half / 500), 500 / 111_000
    corner = rasterio.Affine(step, 0, 180 - side * step / 2, 0, -step, -17 + side * step / 2)
    with rasterio.open(folder / "fishing.tif", "w", "GTiff", side, side, 1, "EPSG:4326", corner, "float32") as file:
        file.write(rng.random((side, side)), 1)


def read_layers(folder: Path, shape: str) -> tuple[int, float]:
    warnings.simplefilter("ignore")
    habitats = rl.Classes(folder / "habitats.gpkg", "habitat")
    options = {"shape": shape, "cost": folder / "fishing.tif", "progress": False}
    area, seconds = timed(rl.read_layers, folder / "boundary.gpkg", habitats, **options)
    return area.n_units, seconds


def plain_overlay(folder: Path) -> float:
    """The habitats alone, by GeoPandas, on hexagons that are already made and in their CRS."""
    area = rl.read_layers(folder / "boundary.gpkg", folder / "boundary.gpkg", shape="hexagon", progress=False)
    units = geopandas.GeoDataFrame(geometry=area.internal.units.shapes, crs=area.crs).reset_index()
    habitats = geopandas.read_file(folder / "habitats.gpkg").to_crs(area.crs)
    return timed(geopandas.overlay, units, habitats)[1]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if (washington := REFERENCE / "washington").is_dir():
        header("Washington, bands", "Seconds", "rasterio, s", "Ratio")
        for count in (99, 198, 396):
            with tempfile.TemporaryDirectory() as scratch:
                path = first_bands(washington / "wa_features.tif", count, Path(scratch))
                ours = best_of(lambda path=path: rl.read_rasters(washington / "wa_pu.tif", path))
                plain = best_of(lambda path=path: plain_read(path))
            row(count, f"{ours:.2f}", f"{plain:.2f}", f"{ours / plain:.1f}×")
        compare_ways_of_giving(washington)
    header("Shape", "Units", "Seconds", "Peak GB", "Seconds for each 10,000 units", "Against geopandas.overlay alone")
    for n_units in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as scratch:
            write_layers(Path(scratch), n_units)
            plain = plain_overlay(Path(scratch))
            for shape in ("hexagon", "square"):
                (count, seconds), peak = isolated(read_layers, Path(scratch), shape)
                each = f"{1e4 * seconds / count:.2f}"
                row(shape, f"{count:,}", f"{seconds:.1f}", f"{peak:.2f}", each, f"{seconds / plain:.1f}×")
