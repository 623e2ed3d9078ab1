"""What a planner might bring for the waters around Kadavu, Fiji: a stack of rasters, and a Marxan project."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine
from scipy import ndimage

import reservelab as rl
from simulate.common import COAST_CREDIT, coastline, project, random_field, write_label, write_shapes

LONLAT, UTM = "EPSG:4326", "EPSG:32760"
WEST, NORTH, CELL, SHAPE = 590_000, 7_928_000, 1000, (60, 82)
REACH_KM, HEXAGON_SIDE = 9, 1700
NO_DATA = -9999
TEXT = "Every habitat, cost and lock is invented. "


def write(rasters: Path, marxan: Path) -> None:
    rng, land = np.random.default_rng(9), coastline(177.85, -19.3, 178.65, -18.72)
    x, y = np.meshgrid(WEST + CELL * (np.arange(SHAPE[1]) + 0.5), NORTH - CELL * (np.arange(SHAPE[0]) + 0.5))
    offshore = shapely.distance(project(land, LONLAT, UTM), shapely.points(x, y)) / 1000
    sea = (offshore > 0) & (offshore < REACH_KM)

    def patches(cells: float, above: float) -> np.ndarray:
        return (random_field(rng, SHAPE, cells) - above).clip(0, 1)

    habitats = {
        "coral_reef": 0.7 * np.exp(-(((offshore - 3.5) / 1.8) ** 2)) * patches(4, -0.4),
        "seagrass": 0.5 * np.exp(-offshore / 1.5) * patches(4, 0),
        "mangrove": 0.4 * (offshore < 1) * patches(3, 0.2),
        "deep_slope": 0.8 * (offshore > 5.5) * patches(5, -0.2),
    }
    fishing = 0.5 + 4 * np.exp(-offshore / 5 + 0.6 * random_field(rng, SHAPE, 5))
    reef = ndimage.gaussian_filter(habitats["coral_reef"], 1.5) * sea
    existing = np.hypot(x - x.flat[reef.argmax()], y - y.flat[reef.argmax()]) < 2500

    write_label(rasters, TEXT + COAST_CREDIT)
    corner = Affine(CELL, 0, WEST, 0, -CELL, NORTH)
    for name, bands, unit in (
        ("cost", {"cost": fishing}, "t of catch a year"),
        ("habitats", habitats, "km²"),
        ("existing_reserve", {"existing_reserve": existing}, ""),
    ):
        _write_raster(rasters / f"{name}.tif", {k: np.where(sea, v, NO_DATA) for k, v in bands.items()}, corner, unit)
    # From another source, so on a finer grid.
    fine = np.kron(ndimage.binary_erosion(sea) * patches(3, 0.8), np.ones((2, 2))) * rng.uniform(
        0, 2, np.multiply(SHAPE, 2)
    )
    halved = Affine(corner.a / 2, 0, corner.c, 0, corner.e / 2, corner.f)
    _write_raster(rasters / "turtles.tif", {"turtles": fine}, halved, "sightings")
    write_shapes(rasters / "land.geojson", [({}, land)])
    _write_project(
        marxan,
        rasters,
        shapely.multipoints(np.column_stack([x[sea], y[sea]])),
        shapely.multipoints(np.column_stack([x[existing], y[existing]])),
    )


def _write_raster(path: Path, bands: dict[str, np.ndarray], corner: Affine, unit: str) -> None:
    values = np.array(list(bands.values())).round(3)
    count, rows, columns = values.shape
    with rasterio.open(
        path, "w", "GTiff", columns, rows, count, UTM, corner, "float32", NO_DATA, compress="deflate"
    ) as file:
        file.write(values)
        file.descriptions, file.units = list(bands), [unit] * count


def _hexagons() -> np.ndarray:
    side, height = HEXAGON_SIDE, round(HEXAGON_SIDE * 3**0.5 / 2)
    corners = np.array([(side, 0), (side / 2, height), (-side / 2, height)])
    centres = [
        (WEST + 1.5 * side * column, NORTH - height * (2 * row + column % 2))
        for row in range(21)
        for column in range(33)
    ]
    return shapely.polygons(np.array(centres)[:, np.newaxis] + np.vstack([corners, -corners]))


def _write_project(folder: Path, rasters: Path, sea: shapely.Geometry, existing: shapely.Geometry) -> None:
    shapes = _hexagons()
    shapes = shapes[shapely.get_num_geometries(shapely.intersection(shapes, sea)) >= 3]
    columns = {
        "PUID": np.arange(len(shapes)) + 101,
        "locked_in": shapely.contains(existing.convex_hull, shapely.centroid(shapes)),
    }
    units = geopandas.GeoDataFrame(columns, geometry=shapes, crs=UTM)
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as scratch:
        warnings.filterwarnings("ignore", ".*outside the units")
        area = rl.read_vector(units, rasters / "habitats.tif", rasters / "cost.tif")
        rl.write_marxan(rl.MinSet(area, area.share(0.3), boundary_penalty=1), scratch)
        write_label(folder, TEXT + "`rule_of_thumb.txt` is in the format of Marxan's solutions, but not from Marxan.")
        (folder / "input").mkdir(exist_ok=True)
        for name in ("pu", "puvspr", "bound"):
            pd.read_csv(Path(scratch, "input", f"{name}.dat")).round(3).to_csv(
                folder / "input" / f"{name}.dat", index=False
            )
    species = {"id": range(1, len(area.features) + 1), "prop": 0.3, "spf": 10, "name": area.features}
    pd.DataFrame(species).to_csv(folder / "input" / "spec.dat", index=False)
    names = "PUNAME pu.dat\nSPECNAME spec.dat\nPUVSPRNAME puvspr.dat\nBOUNDNAME bound.dat\n"
    (folder / "input.dat").write_text(f"Study area: Kadavu (simulated)\n\nBLM 1\nINPUTDIR input\n{names}")
    (folder / "pu.geojson").write_text(units[["PUID", "geometry"]].to_json(drop_id=True, separators=(",", ":")) + "\n")

    # The richest units for their cost, feature by feature, with no thought for the boundary.
    chosen, cost = area.data["locked_in"].to_numpy().copy(), area.data["cost"].to_numpy()
    for amounts in area.data["amount"].to_numpy():
        for unit in np.argsort(-amounts / cost, kind="stable"):
            chosen[unit] |= amounts[chosen].sum() < 0.301 * amounts.sum()
    rl.evaluate(area, chosen).export(folder / "rule_of_thumb.txt")
