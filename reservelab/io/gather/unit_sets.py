"""The one way in for a set of units: a reserve, a lock or a closure, from shapes, rasters, tables or our own files."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.area.building.inputs import mask_of
from reservelab.area.geometry.overlay import COVERAGE_ERROR
from reservelab.area.sources import PLANNING_UNITS, SourceRow, holds_shapes, with_sources
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, first_few, warn
from reservelab.io.bands import is_raster
from reservelab.io.gather import own_files
from reservelab.io.gather.gathered import Gathered, as_row
from reservelab.io.gather.gatherer import Gatherer
from reservelab.io.gather.inputs import Classes, file_of, is_source, name_of
from reservelab.io.gather.marks import Shapes, marks_of_shapes
from reservelab.io.gather.pixels import Marks
from reservelab.io.marxan.solutions import selection_in
from reservelab.io.shapes.limits import NoShapesError
from reservelab.io.shapes.vector_layer import VectorLayer
from reservelab.text import counted, percent

LOCK_COVER = 0.5
#: The share of a unit that a lock must cover: one for both locks, or one for each.
Cover = float | Mapping[str, float]
TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx")
FLAGS = {"1": 1, "1.0": 1, "true": 1, "yes": 1, "y": 1, "0": 0, "0.0": 0, "false": 0, "no": 0, "n": 0, "": 0}
#: Columns that other programs use to say which of a layer's rows are in a plan.
SELECTING = re.compile(r"selected|solution(_\d+)?|best|locked_?(in|out)")


@dataclass(frozen=True, eq=False)
class UnitSet:
    chosen: np.ndarray
    #: By unit, the share of it that is covered.
    shares: np.ndarray
    records: list[Gathered]

    @property
    def sources(self) -> list[SourceRow]:
        """What is kept of a lock is the part that lies in the units that it locks."""
        return [each.only(self.chosen).as_source() for each in self.records]


def unit_set(
    area: StudyArea, source: Any, role: str, cover: float = LOCK_COVER, gatherer: Gatherer | None = None
) -> UnitSet:
    """The units that polygons or pixels cover by at least the share `cover`, and those that hold a point or a line.

    `source` may be a list. Bare shapely shapes are taken to be in the area's own CRS.
    """
    is_one = not isinstance(source, list | tuple) or holds_shapes(source) or _is_array(source)
    sources = [source] if is_one or is_source(source) else source
    parts = [_read(area, each, role, gatherer) for each in sources]
    records = [part for part in parts if isinstance(part, Gathered)]
    shares = np.max([np.zeros(area.n_units), *(each.values for each in records)], axis=0)
    if layers := [part for part in parts if isinstance(part, Shapes)]:
        covered, of_shapes = marks_of_shapes(area.internal.units, layers)
        shares, records = np.maximum(shares, covered), records + of_shapes
    chosen = shares > max(cover - COVERAGE_ERROR, COVERAGE_ERROR)
    for each in records:
        if not each.kept and (each.lost or (each.unit == PLANNING_UNITS and "polygons" in each.origin)):
            warn(f"{each.file or role} lies wholly outside the area, so it marks no unit. Check its CRS.")
    if shares.any() and not chosen.any():
        warn(
            f"{role} covers at most {percent(shares.max())} of any unit, and {percent(cover)} is needed, so it "
            "marks none. Use smaller units, or a lower lock_cover in rl.read_layers."
        )
    return UnitSet(chosen, shares, records)


def locks_of(
    area: StudyArea, sources: Mapping[str, Any], cover: Cover = LOCK_COVER, gatherer: Gatherer | None = None
) -> dict[str, UnitSet]:
    """By role. Where the two locks share a unit but need not overlap in it, the one that covers more has it."""
    covers = cover if isinstance(cover, Mapping) else dict.fromkeys(sources, cover)
    locks = {role: unit_set(area, source, role, covers[role], gatherer) for role, source in sources.items()}
    if len(locks) < 2:
        return locks
    inside, outside = locks["locked_in"], locks["locked_out"]
    both = inside.chosen & outside.chosen
    if (overlapping := both & (inside.shares + outside.shares > 1 + 1e-3)).any():
        x, y = (float(area.data[axis][overlapping.argmax()]) for axis in "xy")
        raise InputError(
            f"locked_in and locked_out overlap, so {counted(int(overlapping.sum()), 'unit')} would be locked both in "
            f"and out, the first at x = {x:.8g}, y = {y:.8g}. Take the overlap out of one of the two."
        )
    if both.any():
        warn(
            f"locked_in and locked_out share {counted(int(both.sum()), 'unit')}. Each goes to the one that covers more "
            "of it, and is locked in if they cover it alike."
        )
    goes_out = both & (outside.shares > inside.shares + COVERAGE_ERROR)
    return {
        "locked_in": replace(inside, chosen=inside.chosen & ~goes_out),
        "locked_out": replace(outside, chosen=outside.chosen & (goes_out | ~both)),
    }


def with_locks(area: StudyArea, sources: Mapping[str, Any], cover: Cover, gatherer: Gatherer) -> StudyArea:
    given = {role: source for role, source in sources.items() if source is not None and not _is_empty_list(source)}
    locks = locks_of(area, given, cover, gatherer)
    flags: dict[str, Any] = {role: lock.chosen for role, lock in locks.items()}
    return with_sources(area.replace(**flags), [row for lock in locks.values() for row in lock.sources])


def _is_empty_list(source: Any) -> bool:
    return isinstance(source, list) and not source


def _is_array(source: Any) -> bool:
    """Whether it holds a value for each unit or cell, and is not a map that has a place of its own."""
    if isinstance(source, xr.DataArray):
        return source.ndim == 1
    if isinstance(source, list | tuple):
        return len(source) > 0 and isinstance(source[0], Number | np.bool_) and not _are_bounds(source)
    return isinstance(source, np.ndarray | pd.Series) and not holds_shapes(source)


def _are_bounds(numbers: Any) -> bool:
    return len(numbers) == 4 and not np.isin(numbers, (0, 1)).all()


def is_table(source: Any) -> bool:
    path = None if isinstance(source, tuple | Classes) else file_of(source)
    return path is not None and path.suffix.lower() in TABLES


def _read(area: StudyArea, source: Any, role: str, gatherer: Gatherer | None) -> Gathered | Shapes:
    if isinstance(source, Classes):
        raise InputError(f"{role} cannot be a map of classes. Give only the shapes or pixels that belong to it.")
    if (plan := own_files.plan_in(source, area)) is not None:
        return _by_unit(plan.selected.to_numpy(), role, source, "a plan")
    if _is_array(source):
        return _by_unit(mask_of(area, source, role), role, source, "a flag for each unit")
    if is_raster(source):
        return _of_raster(gatherer or Gatherer.of(area.internal.units, own_cells=True), source, role)
    if not is_table(source):
        try:
            return _of_layer(area, layer_of(area, source, role), source, role)
        except NoShapesError:
            return _nothing(area, role, source)
    try:
        return _by_unit(selection_in(source, area), role, source, "a table of selected units")
    except InputError as as_selection:
        try:
            layer = VectorLayer.of(source, role)
        except InputError as as_points:
            raise InputError(f"{as_selection} As a table of points it fails too: {as_points}") from None
    return _of_layer(area, layer, source, role)


def layer_of(area: StudyArea, source: Any, title: str) -> VectorLayer:
    import geopandas

    if holds_shapes(source) and not hasattr(source, "crs"):
        shapes = list(source) if isinstance(source, list | tuple | np.ndarray) else [source]
        source = geopandas.GeoSeries(shapes, crs=area.crs)
    if isinstance(source, geopandas.GeoSeries):
        source = source.to_frame("geometry")
    return VectorLayer.of(source, title)


def _by_unit(flags: np.ndarray, role: str, source: Any, taken_as: str) -> Gathered:
    origin = f"{name_of(source) or 'data in memory'}: {taken_as}"
    return Gathered(role, role, origin, as_row(flags * 1.0), PLANNING_UNITS, file=name_of(source))


def _nothing(area: StudyArea, role: str, source: Any) -> Gathered:
    warn(f"{name_of(source) or role} has no shapes, so it marks no unit.")
    return _by_unit(np.zeros(area.n_units), role, source, "no shapes")


def _of_raster(gatherer: Gatherer, source: Any, role: str) -> Gathered:
    zones, protecting = own_files.zones_of_raster(source)
    if zones and protecting is None:
        warn(
            f"{name_of(source) or role} is a zoning, and every zone but the first, {zones.get(0)!r}, counts as {role}."
        )
    tally = Marks(gatherer.rasters.one(source, role), role, gatherer.units, file=name_of(source), codes=protecting)
    return gatherer.finish([tally])[tally][0]


def _of_layer(area: StudyArea, layer: VectorLayer, source: Any, role: str) -> Gathered | Shapes:
    frame, column = layer.frame, layer.column
    if frame.empty:
        return _nothing(area, role, source)
    if column is None and own_files.is_own_layer(frame) and _flags(frame["selected"]).notna().all():
        column = "selected"
    if column is None:
        _warn_of_flags(layer, role)
        return Shapes(frame, role, layer.title, name_of(source))
    flags = _flags(layer.values(column))
    if flags.isna().any():
        raise InputError(
            f"Column {column!r} of {layer.title} holds {first_few(frame[column][flags.isna()].unique())}, so it does "
            f"not say which rows are {role}. Give a column of 1 and 0, or only the rows that count."
        )
    is_marked = flags.to_numpy() == 1
    if (rows := own_files.rows_of_units(frame, area)) is not None:
        return _by_unit(is_marked[rows], role, source, f"an exported plan, by its column {column!r}")
    return Shapes(frame[is_marked], role, layer.title, name_of(source), f" where column {column!r} is 1")


def _flags(values: pd.Series) -> pd.Series:
    """1 or 0 for each value that is a flag, and otherwise NaN."""
    return values.astype(str).str.strip().str.lower().mask(values.isna(), "").map(FLAGS)


def _warn_of_flags(layer: VectorLayer, role: str) -> None:
    for column in layer.frame:
        if SELECTING.fullmatch(str(column).lower()):
            flags = _flags(layer.frame[column])
            if flags.notna().all() and not flags.all():
                warn(
                    f"Every row of {layer.title} counts as {role}, even where its column {column!r} is 0. "
                    f"To go by that column, give (layer, {column!r})."
                )
