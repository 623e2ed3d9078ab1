"""Plans as files for GIS, spreadsheets and Marxan."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reservelab.area import earth
from reservelab.area.measures.shape import components
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, warn
from reservelab.io.exports.layers import LAYERS, LONLAT_LAYERS, unit_shapes, write_layer
from reservelab.io.exports.limits import check_text
from reservelab.io.exports.workbooks import write_workbook
from reservelab.io.files.paths import as_path, replacing, write_csv
from reservelab.io.marxan.write import marxan_ids
from reservelab.io.marxan.write_zones import zone_ids
from reservelab.models.plan import Plan
from reservelab.models.plan_parts import outline
from reservelab.models.zoning import ZonePlan

NO_DATA = 255
COLOURS = {0: (198, 223, 238), 1: (230, 159, 0)}


def export(plan: Plan, path: Any, dissolve: bool = False) -> None:
    suffix = check_format(plan.area, path)
    if dissolve and suffix not in LAYERS:
        raise InputError(f"dissolve applies to {', '.join(LAYERS)} files. Leave it out.")
    with replacing(path) as scratch:
        (_outlines if dissolve else WRITERS[suffix])(plan, scratch)


def check_format(area: StudyArea, path: Any) -> str:
    """The suffix, if plans for this area can be written in that format."""
    if (suffix := as_path(path).suffix.lower()) not in WRITERS:
        raise InputError(f"{path} must end in one of {', '.join(WRITERS)}. For a file to reopen here, use save().")
    if suffix in (".tif", ".tiff") and area.internal.grid is None:
        raise InputError("A GeoTIFF needs a study area on a grid. Export these units as .gpkg or .csv.")
    if suffix in LAYERS:
        area.internal.positions(f"A {suffix} file")
    if suffix in LONLAT_LAYERS and not area.internal.is_on_earth:
        kind = "GeoJSON" if suffix == ".geojson" else "KML"
        raise InputError(f"{kind} is in longitude and latitude, and this area has no CRS. Export it as .gpkg.")
    return suffix


def possible_formats(area: StudyArea) -> list[str]:
    layers = [suffix for suffix in LAYERS if area.internal.is_on_earth or suffix not in LONLAT_LAYERS]
    mapped = layers if area.internal.is_placed else []
    rasters = [] if area.internal.grid is None else [".tif"]
    return [*mapped, *rasters, ".csv", ".xlsx", ".dat"]


def unit_table(plan: Plan) -> pd.DataFrame:
    """`reserve` is the method's own number, or else that of the connected piece."""
    area, labels = plan.area, plan.internal.labels()
    columns = {
        "unit": area.data["unit"].to_numpy(),
        "selected": plan.internal.chosen.astype(np.int16),
        "reserve": components(area.internal.adjacency, plan.internal.chosen)[1] if labels is None else labels,
        **({"zone": plan.zone.to_numpy()} if isinstance(plan, ZonePlan) else {}),
        "cost": plan.internal.unit_costs,
        "area": area.internal.values("area"),
        **{name: area.internal.values(name).astype(np.int16) for name in ("locked_in", "locked_out")},
    }
    if area.regions:
        columns["region"] = area.data["region"].to_numpy()
    if area.internal.is_placed:
        columns["x"], columns["y"] = area.internal.positions("")
        if area.internal.is_on_earth:
            columns["lon"], columns["lat"] = _lonlat(area)
    return pd.DataFrame(columns | {"study_area": area.name})


def _lonlat(area: StudyArea) -> tuple[np.ndarray, np.ndarray]:
    """Of each unit's centre. Where that lies beyond the rim of a world map, of a point in the rest of the unit."""
    import shapely

    lon, lat = earth.transform(*area.internal.positions(""), area.crs)
    if area.crs is not None and (lost := ~np.isfinite(lon + lat)).any():
        inside = shapely.point_on_surface(earth.to_lonlat(unit_shapes(area)[lost], area.crs))
        lon[lost], lat[lost] = shapely.bounds(inside)[:, :2].T
    return earth.around(lon, 0), lat


def _zone_colours(plan: Plan) -> dict[str, str]:
    return plan.internal.colours if isinstance(plan, ZonePlan) else {}


def _units(plan: Plan, path: Path) -> None:
    table = unit_table(plan).drop(columns=["x", "y", "lon", "lat"], errors="ignore")
    write_layer(table, unit_shapes(plan.area), plan.area, path, _zone_colours(plan))


def _outlines(plan: Plan, path: Path) -> None:
    import shapely

    shapes, units = unit_shapes(plan.area), unit_table(plan)
    reserves = (
        units.groupby("zone", sort=False)
        if isinstance(plan, ZonePlan)
        else units[plan.internal.chosen].groupby("reserve")
    )
    table = reserves.agg(units=("unit", "size"), cost=("cost", "sum"), area=("area", "sum")).reset_index()
    if isinstance(plan, ZonePlan):
        table["selected"] = reserves["selected"].first().to_numpy()
    outlines = [shapely.union_all(shapes[members.index]) for _, members in reserves]
    write_layer(table.assign(study_area=plan.area.name), outlines, plan.area, path, _zone_colours(plan))


def _geotiff(plan: Plan, path: Path) -> None:
    import rasterio
    from affine import Affine

    grid = plan.area.internal.require_grid("A GeoTIFF")
    is_zoned = isinstance(plan, ZonePlan)
    codes = plan.internal.zone if isinstance(plan, ZonePlan) else plan.internal.chosen
    north_up = grid.north_up(plan.area.internal.spread(codes.astype(np.uint8), NO_DATA))
    corner = Affine(abs(grid.dx), 0, grid.x_edges.min(), 0, -abs(grid.dy), grid.y_edges.max())
    crs = None if grid.crs is None else grid.crs.to_wkt()
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", *grid.shape[::-1], 1, crs, corner, "uint8", NO_DATA, compress="deflate") as file:
            file.write_colormap(1, _palette(plan))
            file.write(north_up, 1)
            file.set_band_description(1, "zone" if is_zoned else "selected")
            if isinstance(plan, ZonePlan):
                file.update_tags(1, **plan.internal.legend)
            file.update_tags(
                study_area=plan.area.name, **{key.lower(): text for key, text in plan.internal.facts().items()}
            )
        content = memory.read()
    path.write_bytes(content)
    check_text(list(_zone_colours(plan)), ".tif")
    with rasterio.MemoryFile(content) as memory, memory.open() as file:
        if crs and file.crs is None:
            warn("A GeoTIFF cannot state the area's CRS, so it has none. Export the plan as .gpkg to keep it.")


def _palette(plan: Plan) -> dict[int, tuple[int, ...]]:
    if not isinstance(plan, ZonePlan):
        return dict(COLOURS)
    return {code: tuple(bytes.fromhex(colour[1:])) for code, colour in enumerate(plan.internal.colours.values())}


def _grouped(plan: Plan, coverage: pd.DataFrame) -> pd.DataFrame:
    """With any parts after their feature, which a last column names."""
    rows = outline(plan.area.features)
    if not rows["depth"].any():
        return coverage.reset_index()
    level = "feature" if coverage.index.nlevels > 1 else None
    table = coverage.reindex(rows.index, level=level).reset_index()
    table["part of"] = table["feature"].map(rows["whole"].where(rows["depth"] > 0))
    return table


def _workbook(plan: Plan, path: Path) -> None:
    area = plan.area
    facts = [("Study area", area.name), *plan.internal.facts().items(), ("Unit of area", area.area_unit)]
    if plan.problem is not None:
        facts.append(("Problem", repr(plan.problem)))
    facts += [("Note", note) for note in (*plan.notes, *area.notes)]
    facts += [(name, value) for name in ("objective", "bound", "gap") if math.isfinite(value := getattr(plan, name))]
    sheets = {
        "Summary": pd.DataFrame(facts, columns=["item", "value"]),
        "Coverage": _grouped(plan, plan.coverage.assign(units=area.data["feature_units"].to_numpy())),
        "Units": unit_table(plan).drop(columns="study_area"),
    }
    if hasattr(plan, "goals"):
        sheets["Goals"] = plan.goals.reset_index()
    if isinstance(plan, ZonePlan):
        sheets |= {"Zones": plan.by_zone.reset_index(), "Coverage by zone": _grouped(plan, plan.zone_coverage)}
    if hasattr(plan, "recovery"):
        sheets["Recovery"] = plan.recovery.reset_index()
    if type(plan) is Plan and plan.internal.labels() is not None:
        sheets["Pieces"] = plan.pieces.reset_index(allow_duplicates=True)
    write_workbook(path, sheets)


def _csv(plan: Plan, path: Path) -> None:
    write_csv(unit_table(plan), path)


def _marxan_solution(plan: Plan, path: Path) -> None:
    columns = {"PUID": marxan_ids(plan.area), "SOLUTION": plan.internal.chosen.astype(int)}
    if isinstance(plan, ZonePlan):
        columns = {"planning_unit": marxan_ids(plan.area), "zone": zone_ids(plan.problem)[plan.internal.zone]}
    write_csv(pd.DataFrame(columns), path)


WRITERS = {
    ".tif": _geotiff,
    ".tiff": _geotiff,
    **dict.fromkeys(LAYERS, _units),
    ".csv": _csv,
    ".xlsx": _workbook,
    ".dat": _marxan_solution,
    ".txt": _marxan_solution,
}
