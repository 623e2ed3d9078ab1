"""Recognises the files that reservelab writes, so that each is read back as the plan that it holds."""

from __future__ import annotations

import re
import warnings
from contextlib import suppress
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.area.sources import holds_zone_codes, is_plan
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.io.bands.netcdf import open_netcdf
from reservelab.io.gather.inputs import file_of, name_of
from reservelab.io.gather.marks import same_place


def is_own_layer(frame: pd.DataFrame) -> bool:
    columns = set(frame)
    return {"selected", "study_area"} <= columns or {"selected", "unit", "reserve"} <= columns


def rows_of_units(frame: Any, area: StudyArea) -> np.ndarray | None:
    """Each unit's row in a layer that was exported from this very area. None for any other layer.

    Ids tell apart what shapes cannot: sites at one place, and units that overlap.
    """
    import shapely

    if not is_own_layer(frame) or "unit" not in frame or len(frame) != area.n_units or frame["unit"].duplicated().any():
        return None
    rows = pd.Index(frame["unit"].astype(str)).get_indexer(area.data.indexes["unit"].astype(str))
    if (rows < 0).any() or (frame.crs is None) != (area.crs is None):
        return None
    inner_points = shapely.get_coordinates(shapely.point_on_surface(frame.geometry.to_numpy()[rows]))
    if len(inner_points) != area.n_units:
        return None
    units = area.internal.units
    points = units.as_own_points(inner_points, frame.crs)
    return rows if shapely.dwithin(units.shapes, points, same_place(units)).all() else None


def zones_of_raster(source: Any) -> tuple[dict[int, str], list[int] | None]:
    """For a zoning's GeoTIFF, each code's zone, and the codes of those that protect if it says. Empty for others."""
    tags = _tags(source[0] if isinstance(source, tuple) else source)
    zones = {int(found[1]): str(name) for key, name in tags.items() if (found := re.fullmatch(r"zone_(\d+)", str(key)))}
    if not zones or "selected_codes" not in tags:
        return zones, None
    return zones, [int(code) for code in re.findall(r"\d+", str(tags["selected_codes"]))]


def _tags(source: Any) -> dict[Any, Any]:
    if isinstance(source, xr.DataArray):
        return source.attrs if holds_zone_codes(source) else {}
    path = file_of(source)
    if path is None or path.suffix.lower() not in (".tif", ".tiff"):
        return {}
    import rasterio

    # The reader of rasters says what is wrong with a file that does not open.
    with suppress(rasterio.errors.RasterioError, UnicodeDecodeError), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path.resolve(), driver="GTiff") as file:
            return file.tags(1)
    return {}


def is_saved(source: Any) -> bool:
    path = file_of(source) if isinstance(source, str | PathLike) else None
    if path is None or path.suffix.lower() != ".nc" or not path.is_file():
        return False
    with open_netcdf(path, decode_cf=False) as data:
        return "reservelab_format" in data.attrs


def plan_in(source: Any, area: StudyArea) -> Any:
    """The plan itself, or the one in a file from `plan.save`. None for any other source."""
    from reservelab.io.saved import load_plan

    if not is_plan(source) and not is_saved(source):
        return None
    plan = source if is_plan(source) else load_plan(source)
    theirs, ours = plan.area.data, area.data
    same_ids = theirs.indexes["unit"].equals(ours.indexes["unit"])
    if not same_ids or not all(np.allclose(theirs[axis], ours[axis], 1e-9, equal_nan=True) for axis in "xy"):
        raise InputError(
            f"{name_of(source) or 'That'} is a plan for other units. Export the plan as .gpkg, and give that file."
        )
    return plan
