"""Every guess about uploaded files. Each is shown in the table, where the user can change it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import PurePosixPath

from reservelab.io.shapes import kml
from reservelab.ui.dashboard.uploads import names
from reservelab.ui.dashboard.uploads.rows import WHOLE_KINDS, Kind, Reading, Role, Row
from reservelab.ui.dashboard.uploads.storing import Contents, stored
from reservelab.ui.dashboard.uploads.survey import survey

#: The first that fits is taken.
BY_NAME = (
    (names.LOCKED_OUT, Role.LOCKED_OUT),
    (names.LOCKED_IN, Role.LOCKED_IN),
    (names.PROPOSAL, Role.PROPOSAL),
    (names.RESERVES, Role.LOCKED_IN),
    (names.LAND, Role.LAND),
    (names.REGIONS, Role.REGIONS),
)


def proposed_rows(contents: Contents, reading: Reading) -> list[Row]:
    """The row that makes the area comes first, and those that are not used come last."""
    with stored(contents) as upload:
        rows = survey(upload, reading)
    candidates = [row for row in rows if not _is_kml_copy(row, rows)]
    if whole := _first(candidates, lambda row: row.kind in WHOLE_KINDS):
        _propose_whole(whole, candidates)
    else:
        _propose_parts(candidates, reading)
    return sorted(rows, key=lambda row: list(Role).index(row.role))


def give_role(row: Row, role: Role) -> None:
    """With the column that is likeliest for it."""
    row.role = role
    options = list(row.columns().values())
    columns = [column for column in options if column is not None]
    likely: list[str] = []
    if role in (Role.UNITS, Role.COST):
        likely += [column for column in columns if column.strip().lower() in ("cost", "costs")]
        likely += filter(names.COST.search, columns)
    if role in (Role.COST, Role.LAYER):
        likely += filter(names.USE.search, columns)
        likely += columns if len(columns) == 1 else []
    if role == Role.AMOUNTS:
        likely += filter(names.AMOUNTS.search, columns)
    if role == Role.REGIONS:
        likely += [*filter(names.REGIONS.search, columns), *(name for name in columns if name.lower() == "name")]
    if role in (Role.CLASSES, Role.REGIONS) and row.class_column:
        likely.append(row.class_column)
    row.column = next(iter(likely or options), None)


def needs_aligning(rows: list[Row]) -> bool:
    return len({row.grid_shape for row in rows if row.is_raster and row.role != Role.UNUSED}) > 1


def _first(rows: Iterable[Row], *tests: Callable[[Row], object]) -> Row | None:
    """The first row to pass the first test that any passes."""
    rows = list(rows)
    return next((row for test in tests for row in rows if test(row)), None)


def _is_kml(row: Row) -> bool:
    return PurePosixPath(row.file).suffix.lower() in kml.SUFFIXES


def _is_kml_copy(row: Row, rows: list[Row]) -> bool:
    """A copy for Google Earth is often packed beside a layer."""
    return _is_kml(row) and any(other.name == row.name and not _is_kml(other) for other in rows)


def _has_cost_column(row: Row) -> bool:
    return any("cost" in column.lower() for column in row.numbers)


def _propose_whole(whole: Row, rows: list[Row]) -> None:
    # With several, opening asks the user to choose.
    for row in rows:
        if row.kind == whole.kind:
            give_role(row, Role.WHOLE)
    layers = [row for row in rows if row.kind == Kind.SHAPES and whole.kind == Kind.MARXAN]
    units = _first(layers, lambda row: names.UNITS.search(row.name), lambda row: not _is_kml(row), lambda row: True)
    if units is not None:
        units.role, units.numbers = Role.UNITS, ()  # The project has its own costs.


def _propose_parts(rows: list[Row], reading: Reading) -> None:
    base, role = _base_of(rows, reading)
    if base is not None:
        give_role(base, role)
    others = [row for row in rows if row is not base]
    for row in others:
        give_role(row, _role_beside(row, base))
    if base is None or role == Role.COST or base.column is not None or base.kind != Kind.SHAPES:
        return
    maps = [row for row in others if Role.COST in row.roles]
    if cost := _first(maps, lambda row: names.COST.search(row.name), lambda row: row.role == Role.LAYER):
        give_role(cost, Role.COST)


def _base_of(rows: list[Row], reading: Reading) -> tuple[Row | None, Role]:
    """The row that gives a new area its units, if any does."""
    shapes = sorted((row for row in rows if row.kind == Kind.SHAPES), key=_is_kml)
    bands = [row for row in rows if row.kind == Kind.BAND]
    tables = [row for row in rows if row.kind in (Kind.TABLE, Kind.POINTS)]
    boundary = _first(shapes, lambda row: names.BOUNDARY.search(row.name) and not _has_cost_column(row))
    maps = [row for row in rows if row.is_raster or row.kind in (Kind.SHAPES, Kind.POINTS)]
    if boundary is not None and len(maps) > 1:
        return boundary, Role.BOUNDARY
    if cost := _first(bands, lambda row: names.COST.search(row.name), lambda row: names.CELLS.search(row.name)):
        return cost, Role.COST
    if units := _first(shapes, _has_cost_column, lambda row: names.UNITS.search(row.name) and not _named_role(row)):
        return units, Role.UNITS
    if cost := _first(bands, lambda row: names.USE.search(row.name), lambda row: "cost" in row.title.lower()):
        return cost, Role.COST
    if any(row.is_raster for row in rows):
        return None, Role.UNUSED
    if shapes and reading.area is None:
        return shapes[0], Role.UNITS
    units = _first(
        tables,
        lambda row: row.table_role == Role.UNITS,
        lambda row: row.table_role is None and row.numbers and not shapes,
        lambda row: row.table_role is None and len(rows) == 1,
    )
    return units, Role.UNITS


def _named_role(row: Row) -> Role | None:
    # A band of a stack is most often a species, whose name may hold any word.
    patterns = BY_NAME[:2] if row.is_raster and row.layer else BY_NAME
    return next((role for words, role in patterns if words.search(row.name) and role in row.roles), None)


def _role_beside(row: Row, base: Row | None) -> Role:
    """With no base, shapes are for the area that is open."""
    if row.kind == Kind.BROKEN:
        return Role.UNREADABLE
    if row.table_role in (Role.TARGETS, Role.STOCKS):
        return row.table_role
    has_boundary = base is not None and base.role == Role.BOUNDARY
    if row.kind in (Kind.OTHER, Kind.TABLE) or (row.kind == Kind.POINTS and not has_boundary):
        return Role.UNUSED
    named = _named_role(row)
    takes_maps = base is not None and base.kind not in (Kind.TABLE, Kind.POINTS)
    if row.kind == Kind.SHAPES and not takes_maps:
        return named if named in (Role.LOCKED_IN, Role.LOCKED_OUT, Role.PROPOSAL) else Role.OVERLAY
    if named == Role.REGIONS and (base is None or base.is_raster):
        return Role.UNUSED if row.is_raster else Role.OVERLAY
    if named is not None:
        return named
    if row.kind == Kind.SHAPES and not has_boundary and (_has_cost_column(row) or _is_kml(row)):
        return Role.UNUSED
    is_use = names.COST.search(row.name) or names.USE.search(row.name) or _has_cost_column(row)
    if is_use and row.kind != Kind.STACK:
        return Role.LAYER if Role.LAYER in row.roles else Role.UNUSED
    return Role.CLASSES if row.class_column or (row.has_codes and row.kind == Kind.BAND) else Role.AMOUNTS
