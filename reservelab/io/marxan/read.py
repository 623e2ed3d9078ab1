"""A Marxan project as a problem."""

from __future__ import annotations

import dataclasses
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from reservelab.area.building.lattice import as_cells, unplaced
from reservelab.area.internals import changed
from reservelab.area.measures.adjacency import Adjacency
from reservelab.area.sources import with_origins
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number, first_few, noted_warnings, warn
from reservelab.hints import (
    CRSLike,
    FilePath,
    ShapeSource,
)
from reservelab.io.files.archives import unpacked
from reservelab.io.files.paths import existing
from reservelab.io.marxan.boundary import read_boundary
from reservelab.io.marxan.connections import read_connections
from reservelab.io.marxan.features import OCCURRENCES, read_amounts, read_species
from reservelab.io.marxan.project import Project, find_project, is_archive, unsupported
from reservelab.io.marxan.zones import ZoneTables
from reservelab.io.shapes.opening import attributes, load_layer
from reservelab.io.tables.cells import Table
from reservelab.io.tables.columns import Columns, no_cost_note, rows_by_name
from reservelab.io.tables.loading import load_table
from reservelab.keywords import checks_keywords
from reservelab.models.covering import Connectivity, MinSet
from reservelab.models.zoning import Zoning
from reservelab.text import counted

UNIT_COLUMNS = {"cost": (), "status": (), "xloc": ("x",), "yloc": ("y",), "prob": ()}


@checks_keywords
def read_marxan(
    path: FilePath,
    planning_units: ShapeSource | None = None,
    *,
    ids: str | None = None,
    crs: CRSLike | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    boundary_penalty: float | None = None,
) -> MinSet | Zoning:
    """Read a Marxan project as a problem that is ready to solve.

    The objective is Marxan's `cost + BLM * boundary`, where BLM is the boundary length modifier. Targets are hard:
    every plan meets them, so there is no penalty factor to tune. In an asymmetric project the boundaries become a
    `Connectivity`, with the BLM as its weight.

    Parameters
    ----------
    path : str or path
        The project's input.dat, its folder, a .zip or .mxw file, or a folder of its tables.
    planning_units : path or GeoDataFrame, optional
        A layer of the units' shapes, for maps. One in the project with a name like `pu.shp` is found without it.
        With no layer, maps use the columns `xloc` and `yloc`.
    ids : str, optional
        The column of that layer that holds the units' ids. By default it is one with a usual name, such as `PUID`.
    crs : str, int or pyproj.CRS, optional
        The coordinate system of `xloc` and `yloc`, or of a layer that does not state one.
    $table_decimal
    $table_encoding
    boundary_penalty : float, optional
        Takes the place of the project's BLM. It is a cost for each unit of length in the project's boundary file.

    Returns
    -------
    MinSet or Zoning
        A `Zoning` for a project of Marxan with Zones, and otherwise a `MinSet`. Its `area.notes` keep any warnings.

    See Also
    --------
    read_solution : Scores one of Marxan's own solutions, to compare with yours.
    write_marxan : Writes a problem as a Marxan project.

    Examples
    --------
    >>> problem = rl.read_marxan(rl.datasets.folder("kadavu_marxan"))
    >>> type(problem).__name__, problem.area.n_units
    ('MinSet', 287)
    """
    path, options = existing(path), {"decimal": decimal, "encoding": encoding}
    with noted_warnings() as warnings, unpacked(path) if is_archive(path) else nullcontext() as folder:
        project = find_project(folder or path, folder, encoding)
        problem = _read(project, planning_units, ids, crs, options, boundary_penalty)
    if not warnings:
        return problem
    return dataclasses.replace(problem, area=problem.area.replace(notes=[*warnings, *problem.area.notes]))


def _read(
    project: Project, layer: Any, id_column: str | None, crs: Any, options: dict[str, Any], own_blm: float | None
) -> MinSet | Zoning:
    has_own_blm = own_blm is not None
    blm = check_number("boundary_penalty", own_blm) if has_own_blm else project.blm
    table = load_table(project.tables["PUNAME"], {"id": ("puid", "pu_id")}, UNIT_COLUMNS, **options)
    units = pd.Index(table.integers("id"))
    table.refuse(units.duplicated(), "id", "occurs twice. Give each unit one row.")
    if "prob" in table and (table.numbers("prob") > 0).any():
        raise unsupported(table.name, "probabilities", "its prob column")
    columns = Columns(table, {"id", "xloc", "yloc", "prob"})
    zones = ZoneTables(project, options) if project.is_zoned else None
    stated = columns.cost(None) if zones is None else zones.read_costs(columns)
    cost = np.ones(len(units)) if stated is None else stated
    arguments = columns.options(None, None, (), None) | {"ids": units, "cost": cost}

    species, notes = read_species(project, options)
    species, amounts = read_amounts(project.tables["PUVSPRNAME"], species, units, table.name, options)
    features = rows_by_name(amounts, species["name"])
    counted_in_units = species[species["targetocc"] > 0].set_index("name")["targetocc"]
    occurring = list(dict.fromkeys([*counted_in_units.index, *([] if zones is None else zones.read_targets(species))]))
    names = pd.Index([*species["name"], *map(OCCURRENCES.format, occurring)])
    if not names.is_unique:
        twice = first_few(names[names.duplicated()])
        raise InputError(f"Two features would be named {twice}. Rename one in {project.tables['SPECNAME'].name}.")
    features |= {OCCURRENCES.format(name): (features[name] > 0) * 1.0 for name in occurring}
    boundary = None if project.is_asymmetric else project.tables.get("BOUNDNAME")
    adjacency = None if boundary is None else read_boundary(boundary, units, table.name, options)

    shapes = _shapes(project, layer, id_column, crs, units)
    inside = ~np.isnan(cost)
    if adjacency is not None:
        adjacency = adjacency.subset(inside)
    area, notes_on_places = _placed_area(table, shapes, crs, adjacency, features, arguments)
    notes += notes_on_places
    numbers = dict(zip(species["name"], species.index, strict=True))
    area = with_origins(area, partial(_origin, project, columns, numbers))
    connectivity = None
    if project.is_asymmetric:
        links, link_notes = read_connections(project, units, inside, options)
        connectivity = Connectivity(links, blm, "outflow")
        notes += link_notes
    elif adjacency is not None:
        area = _with_boundary(area, adjacency)
    elif project.blm and not has_own_blm:
        notes.append("There are no boundaries in the project, so as in Marxan its BLM has no effect.")
    if project.settings is None and not has_own_blm:
        notes.append(f"There is no input.dat, so the boundary penalty (BLM) is {blm:g}.")
    area = area.replace(name=project.name, notes=[*no_cost_note(int((~inside).sum())), *columns.notes(), *notes])

    by_name = species.set_index("name")
    targets = by_name["target"].to_dict() | area.share(by_name["prop"][by_name["prop"] > 0].to_dict())
    targets |= {OCCURRENCES.format(name): count for name, count in counted_in_units.items()}
    if zones is not None:
        return zones.zoning(area, targets, blm if has_own_blm else None)
    has_boundaries = adjacency is not None and area.internal.adjacency.perimeters.any()
    is_a_penalty = connectivity is None and (has_boundaries or has_own_blm)
    return MinSet(area, targets, blm if is_a_penalty else 0, connectivity=connectivity)


def _shapes(project: Project, layer: Any, id_column: str | None, crs: Any, units: pd.Index) -> Any:
    """Of the units, from the layer that was given or else from the project's own. None if there is neither."""
    if layer is not None:
        return _joined(layer, id_column, crs, units)
    if (found := project.layer()) is not None:
        try:
            return _joined(found, id_column, crs, units)
        except InputError as reason:
            warn(f"The maps do without {found.name}. {reason}")
    elif id_column is not None:
        warn("The project has no layer of shapes, so ids has no effect. Give the layer as planning_units=.")
    return None


def _placed_area(
    table: Table, shapes: Any, crs: Any, stated: Adjacency | None, features: dict[str, Any], arguments: dict[str, Any]
) -> tuple[StudyArea, list[str]]:
    """Polygons, grid cells, sites or units with no place, whichever the project allows; and any note on that."""
    if shapes is None:
        xy = _positions(table)
    elif (shapes.geom_type == "Point").all():
        xy, crs = np.column_stack([shapes.x, shapes.y]), shapes.crs
    else:
        return StudyArea.from_polygons(shapes, features, **arguments), []
    if np.isfinite(xy).all() and np.ptp(xy, axis=0).any():
        sites = StudyArea.from_points(xy, features, crs=crs, **arguments)
        cells = as_cells(sites)
        if cells is not None and _agree(cells.internal.adjacency, stated):
            return cells, []
        return sites, []
    area = unplaced(StudyArea.from_points(np.zeros_like(xy), features, **arguments))
    if crs is not None:
        warn("The project has no positions, so crs has no effect. Give the units' shapes as planning_units=.")
    return area, ["Some units have no xloc or yloc, so there is no map."] if np.isnan(xy).any() else []


def _origin(project: Project, columns: Columns, numbers: dict[str, int], role: str, name: str) -> str | None:
    if role == "feature":
        file = project.tables["PUVSPRNAME"].name
        return f"{file}, feature {numbers[name]}" if name in numbers else f"{file}, counted in units"
    if role == "cost" and project.is_zoned:
        return f"{columns.table.name}, each unit's cost in its dearest zone"
    if role == "cost" and columns.origin(role, name) is None:
        return f"{columns.table.name} has no cost, so 1 for each unit"
    return columns.origin(role, name)


def _positions(table: Table) -> np.ndarray:
    """Zeros without either column, and NaN for the one that lacks its partner."""
    absent = np.nan if "xloc" in table or "yloc" in table else 0.0
    blank = np.full(len(table.cells), absent)
    return np.column_stack([table.numbers(axis) if axis in table else blank for axis in ("xloc", "yloc")])


def _joined(layer: Any, id_column: str | None, crs: Any, units: pd.Index) -> Any:
    """The layer's shapes, in the order of the units."""
    frame, name = load_layer(layer, crs=crs)
    columns = Columns(attributes(frame, name))
    column = columns.find(("puid", "pu_id", "id", "unit_id", "unit", "pu"), id_column)
    if column is None:
        raise InputError(f"{name} has no PUID or id column, only {first_few(columns.left_over())}. Name one with ids=.")
    shapes = frame.geometry.set_axis(columns.table.integers(column))
    if len(absent := units.difference(shapes.index)):
        raise InputError(
            f"{name} has no shape for {counted(len(absent), 'unit')} in its column {column!r}: {first_few(absent)}. "
            "Use the project's own layer, or name another column with ids=."
        )
    if len(extra := shapes.index.difference(units)):
        warn(f"{name} has {counted(len(extra), 'shape')} of no unit: {first_few(extra)}.")
    if not shapes.index.is_unique:  # A unit that was split into its parts.
        shapes = shapes.make_valid().to_frame().dissolve(level=0).geometry
    return shapes.loc[units]


def _agree(of_cells: Adjacency, stated: Adjacency | None) -> bool:
    """Whether every stated pair of neighbours lies side by side in the grid."""
    return stated is None or not len(stated.first) or bool(of_cells.matrix[stated.first, stated.second].all())


def _with_boundary(area: StudyArea, stated: Adjacency) -> StudyArea:
    """The file's lengths make the score. Where there are shapes, they tell the coast of an island from the outside."""
    if area.internal.grid is not None or area.internal.polygons is not None:
        stated = dataclasses.replace(stated, exterior=area.internal.adjacency.outlets)
    return changed(area, data=area.data.assign_attrs(perimeter_unit="boundary units"), adjacency=stated)
