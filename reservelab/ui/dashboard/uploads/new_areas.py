"""A new study area from rows: cut from a boundary, on a layer or a table of units, or on the cells of a cost."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, collected_warnings
from reservelab.io.files.paths import area_name
from reservelab.io.readers.layers import read_layers
from reservelab.io.readers.rasters import read_rasters
from reservelab.io.readers.tables import read_table
from reservelab.io.readers.vectors import read_vector
from reservelab.io.shapes.opening import load_layer
from reservelab.io.tables.columns import NoFeaturesError
from reservelab.io.tables.workbooks import is_workbook
from reservelab.ui.dashboard.uploads.rows import Kind, Role, Row
from reservelab.ui.dashboard.uploads.sources import Sources

SIMULATED = " (simulated)"


def new_area(sources: Sources) -> StudyArea | None:
    """None if no row gives units."""
    base = next(iter(sources.take(Role.BOUNDARY, Role.UNITS, only_one=True)), None)
    if base is None and not any(row.role == Role.COST and row.is_raster for row in sources.rows):
        return None
    if base is None or base.is_raster:
        area = _on_cells(sources, base)
    elif base.role == Role.BOUNDARY:
        area = _within_boundary(sources, base)
    elif base.kind == Kind.SHAPES:
        area = _on_shapes(sources, base)
    else:
        path, reading = sources.path(base), sources.reading
        options: dict[str, Any] = reading.for_table(is_workbook(path))
        area = read_table(path, cost=base.column, crs=reading.crs, **options)
    if (land := sources.one(Role.LAND)) is not None:
        area = area.replace(land=load_layer(land)[0])
    if name := sources.reading.name:
        is_simulated = area.name.endswith(SIMULATED)
        area = area.replace(name=name.removesuffix(SIMULATED) + SIMULATED if is_simulated else name)
    return area


def _features(sources: Sources, more: list[Row]) -> dict[str, Any]:
    if not (rows := more + sources.take(Role.AMOUNTS, Role.CLASSES)):
        raise InputError(
            f"There is nothing to protect. Upload a map of features too, or set one to “{Role.AMOUNTS}” or "
            f"“{Role.CLASSES}”."
        )
    return sources.named(rows)


def _locks_and_layers(sources: Sources) -> dict[str, Any]:
    found = {"locked_in": sources.listed(Role.LOCKED_IN), "locked_out": sources.listed(Role.LOCKED_OUT)}
    return found | {"layers": layers} if (layers := sources.named(sources.take(Role.LAYER))) else found


def _within_boundary(sources: Sources, boundary: Row) -> StudyArea:
    area = read_layers(
        sources.whole(boundary),
        _features(sources, []),
        sources.reading.cell_km,
        sources.reading.shape,
        cost=sources.one(Role.COST),
        regions=sources.one(Role.REGIONS),
        progress=False,
        **_locks_and_layers(sources),
    )
    return area.replace(name=area_name(sources.path(boundary).parent))


def _check_one_cost(sources: Sources, units: Row) -> None:
    if units.column is not None and sources.has(Role.COST):
        other = sources.take(Role.COST)[0].title
        raise InputError(f"{units.title} has the cost {units.column!r}, and {other} is a cost too. Change {other}.")


def _on_cells(sources: Sources, stack: Row | None) -> StudyArea:
    """A stack that holds the units has the cost in one band, and features in the rest."""
    if regions := sources.take(Role.REGIONS):
        raise InputError(
            f"An area on the cells of a raster cannot have regions. Upload its boundary too, or use {regions[0].title} "
            "as something else."
        )
    sources.reader_takes_crs = True
    if stack is None:
        cost, more = sources.one(Role.COST), []
    else:
        _check_one_cost(sources, stack)
        cost = sources.path(stack), stack.column
        more = [replace(stack, bands=tuple(band for band in stack.bands if band != stack.column))]
    reading = sources.reading
    features = _features(sources, more)
    return read_rasters(cost, features, crs=reading.crs, align=reading.align, **_locks_and_layers(sources))


def _on_shapes(sources: Sources, units: Row) -> StudyArea:
    """The features are the units' own columns of amounts, and any maps of features."""
    _check_one_cost(sources, units)
    path = sources.path(units)
    options: dict[str, Any] = {"layer": units.layer, "crs": sources.reading.crs}
    features = None
    if maps := sources.named(sources.take(Role.AMOUNTS, Role.CLASSES)):
        try:
            with collected_warnings():
                own = read_vector(path, cost=units.column, **options).features
        except NoFeaturesError:
            own = []
        features = {name: name for name in own}
        features |= {f"{name} (map)" if name in own else name: source for name, source in maps.items()}
    cost = units.column or sources.one(Role.COST)
    return read_vector(path, features, cost, regions=sources.one(Role.REGIONS), **_locks_and_layers(sources), **options)
