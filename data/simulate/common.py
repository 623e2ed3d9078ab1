"""Coastlines, random fields and files, for every generator."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from reservelab.area.earth import transform

MASK_STEP = 1 / 120
COAST_CREDIT = (
    "The coastline is real: it is traced from the 1 km GLOBE elevation mask of NOAA, as packaged in "
    "`global-land-mask` (MIT licence)."
)


def project(shape: Any, source: str, target: str) -> Any:
    return shapely.transform(shape, lambda xy: np.column_stack(transform(xy[:, 0], xy[:, 1], source, target)))


def coastline(west: float, south: float, east: float, north: float) -> Any:
    """The land in a box of longitude and latitude, with the steps of the mask smoothed away."""
    import contourpy
    from global_land_mask import globe

    lon, lat = (np.arange(low, high, MASK_STEP) + MASK_STEP / 2 for low, high in ((west, east), (south, north)))
    land = globe.is_land(*np.meshgrid(lat, lon, indexing="ij")).astype(float)
    outlines = contourpy.contour_generator(lon, lat, land, fill_type="OuterOffset").filled(0.55, 2)
    rings = [np.split(points, offsets[1:-1]) for points, offsets in zip(*outlines, strict=True)]
    return shapely.MultiPolygon([shapely.Polygon(outer, holes) for outer, *holes in rings]).simplify(MASK_STEP / 5)


def random_field(rng: np.random.Generator, shape: tuple[int, ...], cells: float) -> np.ndarray:
    """Standard normal noise that varies over about this many cells."""
    field = ndimage.gaussian_filter(rng.standard_normal(shape), cells, mode="wrap")
    return (field - field.mean()) / field.std()


def write_shapes(path: Path, shapes: list[tuple[dict[str, str], Any]]) -> None:
    features = [
        {"type": "Feature", "properties": properties, "geometry": rounded.__geo_interface__}
        for properties, shape in shapes
        for rounded in [shapely.set_precision(shapely.make_valid(shape, method="structure"), 1e-4)]
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":")) + "\n")


def write_label(folder: Path, text: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    heading = (
        "# Simulated data\n\nThese files are written by `data/generate.py`. They are for learning, not for decisions."
    )
    (folder / "SIMULATED.md").write_text(f"{heading}\n\n{text}\n", encoding="utf-8")
