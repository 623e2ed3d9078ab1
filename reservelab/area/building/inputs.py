"""A cost or a set of units for an area that is already there. Files and layers are passed up to `io.gather`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from reservelab.area.building.arrays import as_floats
from reservelab.area.building.missing_costs import without_no_data
from reservelab.area.grids.grid import Grid
from reservelab.area.sources import (
    AN_ARRAY,
    PLANNING_UNITS,
    SourceRow,
    holds_zone_codes,
    is_file_or_layer,
    is_plan,
)
from reservelab.errors import InputError, warn

if TYPE_CHECKING:
    from reservelab.area.study_area import StudyArea


def needs_gathering(area: StudyArea, value: Any) -> bool:
    """Whether it is a file, a layer, a zoning, or a raster that is not on the area's own grid."""
    first = value[0] if isinstance(value, list | tuple) and value else value
    if not isinstance(first, xr.DataArray) or first.ndim < 2:
        return is_file_or_layer(value)
    if area.internal.grid is None or first is not value or holds_zone_codes(first):
        return True
    grid = Grid.of(value, "The raster")
    return grid.crs is not None and area.crs is not None and not area.internal.grid.matches(grid)


def cost_from(area: StudyArea, cost: Any) -> tuple[xr.DataArray, SourceRow]:
    """Over `unit`, with NaN for no data, and its row for `sources`."""
    origin = AN_ARRAY
    if isinstance(cost, str) and (cost in (*area.features, *area.data) or not _is_path(cost)):
        cost, origin = area.internal.variable(cost), f"the area's own {cost!r}"
    elif needs_gathering(area, cost):
        from reservelab.io.gather.costs import cost_of

        return cost_of(area, cost)
    values = area.internal.over_units(without_no_data(cost)[0], "cost")
    costs = xr.DataArray(values, attrs=getattr(cost, "attrs", {}))
    total = float(np.nansum(values))
    return costs, SourceRow("cost", "cost", origin, total, total, str(costs.attrs.get("units", "")))


def locks_from(area: StudyArea, given: Mapping[str, Any]) -> tuple[dict[str, np.ndarray], list[SourceRow]]:
    """Flags by role, and the rows for `sources` of those that are new."""
    locks, sources = {}, []
    if maps := {role: source for role, source in given.items() if needs_gathering(area, source)}:
        from reservelab.io.gather.unit_sets import locks_of

        for role, lock in locks_of(area, maps).items():
            locks[role] = lock.chosen
            sources += lock.sources
    for role in [role for role in given if role not in maps]:
        locks[role] = mask_of(area, given[role], role)
        if not np.array_equal(locks[role], area.internal.values(role)):
            count = float(locks[role].sum())
            sources.append(SourceRow(role, role, AN_ARRAY, count, count, PLANNING_UNITS))
    return locks, sources


def mask_of(area: StudyArea, flags: Any, name: str) -> np.ndarray:
    """The units of a reserve, a lock or a closure, however it is given."""
    if needs_gathering(area, flags):
        from reservelab.io.gather.unit_sets import unit_set

        return unit_set(area, flags, name).chosen
    flags = flags.selected if is_plan(flags) else flags
    values = area.internal.over_units(flags, name)
    if not np.isin(values, (0, 1)).all():
        raise InputError(
            f"{name} must be True or False for every unit, or polygons. "
            "From a list of ids, use area.data.unit.isin(ids)."
        )
    if np.ndim(flags) >= 2 and (outside := int(np.nansum(as_floats(flags, name)) - values.sum())):
        warn(f"{name} marks {outside:,} cells outside the study area, which do not count.")
    return values == 1


def _is_path(text: str) -> bool:
    """Whether this names a file, and is not the misspelt name of a layer."""
    path = Path(text)
    return path.suffix[1:].isalpha() or len(path.parts) > 1 or os.path.exists(text)


def loaded_layer(layer: Any) -> Any:
    """The layer in a file, if that is what was given."""
    if not isinstance(layer, str | os.PathLike | tuple):
        return layer
    from reservelab.io.shapes.vector_layer import VectorLayer

    return VectorLayer.of(layer, "land").frame
