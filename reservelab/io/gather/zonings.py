"""Each unit's zone, from polygons with a column of names, a raster, a table or one of our own files."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reservelab.errors import InputError, first_few, unknown_name, warn
from reservelab.io.bands import is_raster
from reservelab.io.gather import own_files
from reservelab.io.gather.gatherer import Gatherer, is_present
from reservelab.io.gather.inputs import Classes, name_of
from reservelab.io.gather.marks import Shapes, marks_of_shapes
from reservelab.io.gather.unit_sets import is_table, layer_of
from reservelab.io.marxan.solutions import zones_in
from reservelab.text import counted

if TYPE_CHECKING:
    from reservelab.models.zoning import Zoning

# Shares of a unit that differ by less than this are alike.
ALIKE = 1e-3


def zones_of(problem: Zoning, source: Any) -> Any:
    """By unit, the name of its zone. `source` may also be an array over the grid."""
    area = problem.area
    if isinstance(source, Classes):
        source = source.source if source.column is None else (source.source, source.column)
    if (plan := own_files.plan_in(source, area)) is not None:
        if not hasattr(plan, "zone"):
            raise InputError(f"{name_of(source)} holds a plan with no zones. Give a zoning's.")
        return plan.zone.to_numpy()
    if is_table(source):
        return zones_in(source, problem)
    if area.internal.grid is not None and not hasattr(source, "geometry") and hasattr(source, "ndim"):
        return _of_array(problem, source)
    if is_raster(source):
        return _by_cover(problem, _cover_of_raster(problem, source), name_of(source) or "The raster")
    layer = layer_of(area, source, "the zoning")
    labels = layer.labels(layer.column or next((c for c in layer.frame if str(c).lower() == "zone"), None)).to_numpy()
    if (rows := own_files.rows_of_units(layer.frame, area)) is not None:
        return labels[rows]
    if (blank := labels == "").any():
        raise InputError(f"Row {first_few(layer.frame.index[blank])} of {layer.title} has no zone. Give it one.")
    units, cover = area.internal.units, {}
    for name in map(str, pd.unique(labels)):
        if name not in problem.internal.names:
            raise unknown_name("zone", name, problem.internal.names)
        cover[name], _ = marks_of_shapes(units, [Shapes(layer.frame[labels == name], "zone", layer.title)])
    return _by_cover(problem, cover, layer.title)


def _of_array(problem: Zoning, array: Any) -> Any:
    """Names, or each zone's place in the list as `plan.to_grid` gives it."""
    area = problem.area
    values = area.internal.require_grid("A zoning").values_of(array, "zone").ravel()[area.internal.cells]
    if values.dtype.kind not in "biuf":
        return np.asarray(values)
    codes = np.ma.filled(values.astype(float), np.nan)
    zones = own_files.zones_of_raster(array)[0] or dict(enumerate(problem.internal.names))
    cover = {_zone_of_code(zones, code): (codes == code) * 1.0 for code in np.unique(codes[~np.isnan(codes)])}
    return _by_cover(problem, cover, "The grid")


def _cover_of_raster(problem: Zoning, source: Any) -> dict[str, np.ndarray]:
    units = problem.area.internal.units
    classes = list(filter(is_present, Gatherer.of(units, own_cells=True).gather("zone", [(None, Classes(source))])))
    names = [each.name for each in classes]
    zones = own_files.zones_of_raster(source)[0]
    if zones or (not set(names) <= set(problem.internal.names) and all(map(str.isdigit, names))):
        stated, zones = bool(zones), zones or dict(enumerate(problem.internal.names))
        codes, names = names, [_zone_of_code(zones, float(name)) for name in names]
        if not stated:
            taken = first_few([f"{code} for {name}" for code, name in zip(codes, names, strict=True)], 30)
            warn(f"The raster does not name its zones, so its codes are counted from 0: {taken}.")
    sizes = 1 if units.are_points else units.sizes
    return {name: each.values / sizes for name, each in zip(names, classes, strict=True)}


def _zone_of_code(zones: Mapping[int, str], code: float) -> str:
    if code not in zones:
        raise InputError(
            f"No zone has the code {code:g}. Number them from 0, in the order {first_few(list(zones.values()), 30)}."
        )
    return zones[int(code)]


def _by_cover(problem: Zoning, cover: Mapping[str, np.ndarray], title: str) -> np.ndarray:
    """The zone that covers most of each unit. What no zone covers counts for the one that protects least."""
    names = problem.internal.names
    for name in cover.keys() - set(names):
        raise unknown_name("zone", name, names)
    shares = np.column_stack([cover.get(name, np.zeros(problem.area.n_units)) for name in names])
    covered = shares.sum(axis=1)
    if not covered.any():
        raise InputError(f"{title} lies wholly outside the area. Check its CRS.")
    if overlapping := int((covered > 1 + ALIKE).sum()):
        warn(
            f"Zones of {title} overlap in {counted(overlapping, 'unit')}. Each goes to the zone that covers most of "
            "it, and among equals to the one that protects most."
        )
    protection = np.array([zone.protection for zone in problem.internal.placed])
    if (bare := 1 - covered > shares.max(axis=1) + ALIKE).any():
        least = np.flatnonzero(protection == protection.min())
        if len(least) > 1:
            raise InputError(f"{title} gives no zone to {counted(int(bare.sum()), 'unit')}. Cover the whole area.")
        warn(f"{title} gives no zone to {counted(int(bare.sum()), 'unit')}, so those are in {names[least[0]]!r}.")
        shares[bare, least[0]] = 1
    is_best = shares >= shares.max(axis=1, keepdims=True) - ALIKE
    return np.array(names, dtype=object)[np.where(is_best, protection, -np.inf).argmax(axis=1)]
