"""The account that a study area keeps of where its data came from, and how much of it was kept."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from numbers import Number
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.area.internals import changed

if TYPE_CHECKING:
    from reservelab.area.study_area import StudyArea

#: In the order in which they are listed.
ROLES = ("boundary", "cost", "locked_in", "locked_out", "region", "layer", "feature")
AN_ARRAY = "an array"
#: What locks and regions are counted in, when they are given unit by unit.
PLANNING_UNITS = "planning units"


class SourceRow(NamedTuple):
    """A row of `area.sources`. Whatever is not a feature or a layer is named after its role."""

    name: str
    role: str
    #: The file, and what it was taken to be.
    origin: str
    #: NaN where that is not known, as for a raster too large to read whole.
    read: float
    kept: float
    #: Of `read` and `kept`.
    units: str


def holds_shapes(value: Any) -> bool:
    """Whether it is a layer, a shapely shape or a list of shapes."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        is_bare_shape = (hasattr(type(each), "geom_type") and not hasattr(each, "crs") for each in value)
        return len(value) > 0 and all(is_bare_shape)
    return hasattr(type(value), "geom_type")


def is_plan(value: Any) -> bool:
    return hasattr(type(value), "internal") and hasattr(type(value), "selected")


def is_file_or_layer(value: Any) -> bool:
    """Whether it must be laid on the units, unlike an array that has a value for each. It may be a pair, or a list."""
    if isinstance(value, list | tuple):
        if not value or _is_a_number(value[0]):
            return False
        return any(is_plan(each) or is_file_or_layer(each) for each in value)
    is_classes = hasattr(type(value), "column") and hasattr(value, "source")
    return isinstance(value, str | PathLike) or holds_shapes(value) or is_classes


def _is_a_number(value: Any) -> bool:
    if isinstance(value, str):
        return not math.isnan(pd.to_numeric(value, errors="coerce"))
    return isinstance(value, Number | np.bool_)


def holds_zone_codes(array: xr.DataArray) -> bool:
    """Whether it is a zoning just as it was exported, or as `to_grid` gave it. Any arithmetic clears `encoding`."""
    return "zone_0" in array.attrs and bool(array.encoding)


def as_table(sources: Iterable[SourceRow]) -> pd.DataFrame:
    in_order = sorted(sources, key=lambda source: ROLES.index(source.role))
    return pd.DataFrame(in_order, columns=list(SourceRow._fields))


def with_sources(area: StudyArea, sources: Iterable[SourceRow]) -> StudyArea:
    """The area with these rows, in place of any that have the same role and name."""
    new: dict[tuple[str, str], list[SourceRow]] = {}
    for source in sources:
        new.setdefault((source.role, source.name), []).append(source)
    replaced = set(new)
    if not new:
        return area
    rows = []
    for old in area.internal.sources or counted_again(area, ()):
        rows += new.pop((old.role, old.name), []) if (old.role, old.name) in replaced else [old]
    further = [source for group in new.values() for source in group]
    return changed(area, sources=(*rows, *further))


def with_origins(area: StudyArea, origin_of: Callable[[str, str], str | None]) -> StudyArea:
    """For a reader that gave arrays to a constructor, to say which file and column each one came from.

    `origin_of(role, name)` gives words such as "units.csv, column 'reef'", or None to leave a row as it is. It is
    asked only about what the constructor was given, so not about a default cost.
    """
    sources = [
        source._replace(origin=origin_of(source.role, source.name) or AN_ARRAY) if source.origin == AN_ARRAY else source
        for source in area.internal.sources
    ]
    return changed(area, sources=tuple(sources))


def counted_again(area: StudyArea, before: Iterable[SourceRow]) -> tuple[SourceRow, ...]:
    """Rows for what an area holds now, when the rows from `before` are of a larger area, or missing.

    An amount keeps the total that was read. A lock or a mean cannot be measured again in its source's own terms.
    """
    earlier: dict[tuple[str, str], list[SourceRow]] = {}
    for source in before:
        earlier.setdefault((source.role, source.name), []).append(source)
    rows = []
    for role, name, kept, units in _totals(area):
        sources = earlier.get((role, name), [])
        origin = "; ".join(source.origin for source in sources) or "a source that was not recorded"
        is_comparable = len(sources) == 1 and sources[0].units == units
        if sources or kept or role not in ("locked_in", "locked_out"):
            rows.append(
                SourceRow(name, role, origin, sources[0].read if is_comparable else math.nan, float(kept), units)
            )
    return tuple(rows)


def _totals(area: StudyArea) -> Iterator[tuple[str, str, float, str]]:
    yield "cost", "cost", area.internal.values("cost").sum(), area.internal.unit_of("cost")
    for lock in ("locked_in", "locked_out"):
        yield lock, lock, area.internal.values(lock).sum(), PLANNING_UNITS
    if area.regions:
        yield "region", "region", area.n_units, PLANNING_UNITS
    for name in area.layers:
        yield "layer", name, area.internal.values(name).sum(), area.internal.unit_of(name)
    totals = np.ravel(area.internal.amounts.sum(axis=1))
    for name, total, units in zip(area.features, totals, area.data["feature_units"].to_numpy(), strict=True):
        yield "feature", name, total, str(units)
