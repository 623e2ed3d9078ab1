"""Reading files: a real Marxan project against plain pandas, and how time grows with size."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import rioxarray  # noqa: F401
import shapely
import xarray as xr

import reservelab as rl
from benchmarks.common import REFERENCE, header, row, timed

FEATURES = 5


def best_of(work: Callable[[], Any], runs: int = 3) -> float:
    return min(timed(work)[1] for _ in range(runs))


def values(count: int) -> dict[str, np.ndarray]:
    names = ["cost", *(f"feature_{number}" for number in range(FEATURES))]
    return dict(zip(names, np.random.default_rng(0).uniform(1, 2, (len(names), count)).round(4), strict=True))


def rasters(folder: Path, side: int) -> Callable[[], Any]:
    coords = {"y": 3e6 - 100 * np.arange(side), "x": 5e5 + 100 * np.arange(side)}
    for name, band in values(side * side).items():
        xr.DataArray(band.reshape(side, side), coords).rio.write_crs(32617).rio.to_raster(folder / f"{name}.tif")
    return partial(rl.read_rasters, folder / "cost.tif", sorted(folder.glob("feature_*.tif")))


def table(folder: Path, side: int) -> Callable[[], Any]:
    y, x = np.divmod(np.arange(side * side), side)
    pd.DataFrame({"x": x, "y": y, **values(side * side)}).to_csv(folder / "units.csv", index=False)
    return partial(rl.read_table, folder / "units.csv")


def hexagons(folder: Path, side: int) -> Callable[[], Any]:
    line, column = np.divmod(np.arange(side * side), side)
    centres = 5e5 + 3e6j + 100 * (1.5 * column + 3**0.5 * 1j * (line + column % 2 / 2))
    corners = centres[:, np.newaxis] + 100 * np.exp(1j * np.pi / 3 * np.arange(6))
    shapes = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    geopandas.GeoDataFrame(values(side * side), geometry=shapes, crs=32617).to_file(folder / "units.gpkg")
    return partial(rl.read_vector, folder / "units.gpkg")


if __name__ == "__main__":
    if (project := REFERENCE / "marxan" / "coral_triangle").is_dir():
        header("Project", "First read (s)", "Best of 3 (s)", "Against pandas.read_csv alone")
        first, ours = timed(rl.read_marxan, project)[1], best_of(partial(rl.read_marxan, project))
        plain = best_of(lambda: [pd.read_csv(path) for path in project.glob("input/*.dat")])
        row(project.name, f"{first:.2f}", f"{ours:.2f}", f"{ours / plain:.1f}×")
    header("Input", "Units", "Seconds", "Time per unit against the smallest")
    for make, sides in ((rasters, (250, 500, 1000)), (table, (250, 500, 1000)), (hexagons, (80, 160, 317))):
        each = []
        for side in sides:
            with tempfile.TemporaryDirectory() as folder:
                each.append((seconds := best_of(make(Path(folder), side), 2)) / side**2)
            row(make.__name__, f"{side**2:,}", f"{seconds:.2f}", f"{each[-1] / each[0]:.2f}×")
