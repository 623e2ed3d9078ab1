"""A study area as arrays and a record."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from reservelab.area.amounts import amount_variable
from reservelab.area.earth import as_crs
from reservelab.area.grids.grid import Grid
from reservelab.area.internals import AreaInternals
from reservelab.area.measures.adjacency import Adjacency
from reservelab.area.sources import ROLES, SourceRow
from reservelab.area.study_area import StudyArea
from reservelab.io.saved.checks import check_area, check_texts, require

#: Arrays by name, each with the names of its dimensions.
Arrays = dict[str, tuple[Any, np.ndarray]]
PER_UNIT = ("cost", "area", "locked_in", "locked_out")


def pack_area(area: StudyArea) -> tuple[dict[str, Any], Arrays]:
    """Names go in the record, since NetCDF restricts the characters in its own."""
    data, amounts, edges = area.data, area.internal.amounts.tocoo(), area.internal.adjacency
    record = {
        "attrs": data.attrs,
        "crs": area.crs and area.crs.to_wkt(),
        "features": area.features,
        "feature_units": data["feature_units"].to_numpy().tolist(),
        "cost_attrs": data["cost"].attrs,
        "layers": {name: data[name].attrs for name in area.layers},
        "sources": [_pack_source(source) for source in area.internal.sources],
    }
    arrays: Arrays = {name: ("unit", data[name].to_numpy()) for name in (*PER_UNIT, "x", "y")}
    arrays |= {
        "amount": ("occurrence", amounts.data),
        "amount_feature": ("occurrence", amounts.row),
        "amount_unit": ("occurrence", amounts.col),
        "edge_first": ("edge", edges.first),
        "edge_second": ("edge", edges.second),
        "edge_length": ("edge", edges.length),
        "outer_length": ("unit", edges.outer),
        "exterior": ("unit", edges.exterior),
    }
    if (ids := data["unit"].to_numpy()).dtype.kind in "iuf":
        arrays["unit_id"] = ("unit", ids)
    else:
        record["ids"] = ids.tolist()
    if area.layers:
        arrays["layer_values"] = (("layer", "unit"), np.array([area.internal.values(name) for name in area.layers]))
    if area.regions:
        arrays["region"], record["regions"] = ("unit", area.internal.region_codes[0]), area.regions
    if area.internal.grid is not None and area.internal.cells is not None:
        record["grid"] = {"dx": area.internal.grid.dx, "dy": area.internal.grid.dy}
        arrays |= {
            "grid_x": ("column", area.internal.grid.x),
            "grid_y": ("row", area.internal.grid.y),
            "cell": ("unit", area.internal.cells),
        }
    for name, shapes in (("polygons", area.internal.polygons), ("land", area.internal.land)):
        if shapes is not None:
            import shapely

            parts = shapely.to_wkb(np.atleast_1d(shapes))
            arrays[f"{name}_wkb"] = (f"{name}_byte", np.frombuffer(b"".join(parts), dtype=np.uint8))
            arrays[f"{name}_end"] = (f"{name}_shape", np.cumsum([len(part) for part in parts]))
    return record, arrays


def unpack_area(record: dict[str, Any], arrays: dict[str, np.ndarray]) -> StudyArea:
    check_area(record, arrays)
    crs = as_crs(record["crs"])
    shape = (len(record["features"]), len(arrays["cost"]))
    amounts = sparse.csr_array((arrays["amount"], (arrays["amount_feature"], arrays["amount_unit"])), shape=shape)
    variables: dict[str, Any] = {
        "cost": ("unit", arrays["cost"], record["cost_attrs"]),
        "amount": amount_variable(amounts),
        **{name: ("unit", arrays[name].astype(bool)) for name in ("locked_in", "locked_out")},
    }
    for row, (name, attrs) in enumerate(record["layers"].items()):
        variables[name] = ("unit", arrays["layer_values"][row], attrs)
    if "regions" in record:
        variables["region"] = ("unit", np.array(record["regions"])[arrays["region"]])
    ids = arrays.get("unit_id")
    if ids is None:
        ids = np.fromiter((tuple(i) if isinstance(i, list) else i for i in record["ids"]), dtype=object)
    coords = {"unit": ids, "feature": record["features"], "feature_units": ("feature", record["feature_units"])}
    coords |= {axis: ("unit", arrays[axis]) for axis in "xy"}
    data = xr.Dataset(variables | {"area": ("unit", arrays["area"])}, coords, record["attrs"])
    require(data.indexes["unit"].is_unique, "unit_id")
    edges = arrays["edge_first"], arrays["edge_second"], arrays["edge_length"]
    adjacency = Adjacency(*edges, arrays["outer_length"], arrays["exterior"].astype(bool))
    grid = Grid(arrays["grid_x"], arrays["grid_y"], **record["grid"], crs=crs) if "grid" in record else None
    polygons = _shapes(arrays, "polygons")
    require(polygons is None or len(polygons) == len(ids), "polygons_end")
    land = _shapes(arrays, "land")
    internals = AreaInternals(
        data,
        crs,
        amounts,
        adjacency,
        grid,
        arrays.get("cell"),
        polygons,
        None if land is None else land[0],
        tuple(map(_unpack_source, record.get("sources", ()))),
    )
    return StudyArea(internals)


def _pack_source(source: SourceRow) -> list[Any]:
    """JSON has no NaN."""
    name, role, origin, *amounts, units = source
    return [name, role, origin, *(float(amount) if np.isfinite(amount) else None for amount in amounts), units]


def _unpack_source(row: list[Any]) -> SourceRow:
    name, role, origin, read, kept, units = row
    check_texts([name, role, origin, units], "sources")
    require(role in ROLES, "sources")
    read, kept = (np.nan if amount is None else float(amount) for amount in (read, kept))
    return SourceRow(name, role, origin, read, kept, units)


def _shapes(arrays: dict[str, np.ndarray], name: str) -> np.ndarray | None:
    if f"{name}_wkb" not in arrays:
        return None
    import shapely

    parts = np.split(arrays[f"{name}_wkb"], arrays[f"{name}_end"][:-1])
    shapes = shapely.from_wkb([part.tobytes() for part in parts], on_invalid="ignore")
    require(shapely.is_geometry(shapes).all(), f"{name}_wkb")
    require(np.isfinite(shapely.get_coordinates(shapes)).all(), f"{name}_wkb")
    return shapes
