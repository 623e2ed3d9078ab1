"""Recognises sites that are the centres of a grid's cells."""

from __future__ import annotations

import numpy as np

from reservelab.area import earth
from reservelab.area.grids.grid import MAX_CELLS, Grid
from reservelab.area.internals import changed
from reservelab.area.measures.adjacency import Adjacency, grid_adjacency
from reservelab.area.study_area import StudyArea

# Coordinates are often rounded when saved; they may miss a centre by this share of a cell.
SLACK = 0.02


def _axis(values: np.ndarray) -> tuple[np.ndarray, float, np.ndarray] | None:
    """Evenly spaced centres, their step, and each value's place among them."""
    gaps = np.diff(distinct := np.unique(values))
    gaps = gaps[gaps > 1e-6 * np.ptp(distinct)]
    if not len(gaps):
        return None
    rough = np.median(gaps[gaps < 1.5 * gaps.min()])
    count = int(np.round(gaps / rough).sum())
    step = float(np.ptp(distinct) / count)
    places = (values - distinct[0]) / step
    if count > MAX_CELLS or np.abs(places - places.round()).max() > SLACK:
        return None
    return distinct[0] + step * np.arange(count + 1), step, places.round().astype(np.int64)


def as_cells(sites: StudyArea) -> StudyArea | None:
    """The sites as grid cells, with the same ids and order; None unless they fill a good part of a regular grid."""
    x = sites.data["x"].to_numpy()
    if (turn := earth.period(sites.crs)) is not None:
        x = earth.side_by_side(x, turn)
    columns, rows = _axis(x), _axis(-sites.data["y"].to_numpy())
    if columns is None or rows is None or len(columns[0]) * len(rows[0]) > MAX_CELLS:
        return None
    grid = Grid(columns[0], -rows[0], columns[1], -rows[1], sites.crs)
    inside = np.zeros(grid.shape, dtype=bool)
    inside[rows[2], columns[2]] = True
    # Hexagons and scattered sites with rounded positions lie on a lattice too, but seldom side by side in it.
    side_by_side = min((inside[1:] & inside[:-1]).sum(), (inside[:, 1:] & inside[:, :-1]).sum())
    if inside.sum() < sites.n_units or side_by_side < sites.n_units / 3:
        return None
    cells = rows[2] * grid.shape[1] + columns[2]
    by_row, unit = grid_adjacency(grid, inside), np.argsort(cells).astype(np.int32)
    rank = np.argsort(unit)
    adjacency = Adjacency(
        unit[by_row.first], unit[by_row.second], by_row.length, by_row.outer[rank], by_row.exterior[rank]
    )
    data = sites.data.assign(area=("unit", grid.cell_areas()[rows[2], columns[2]])).assign_coords(x=("unit", x))
    return changed(sites, data=data, adjacency=adjacency, grid=grid, cells=cells)


def unplaced(sites: StudyArea) -> StudyArea:
    """The sites without their positions, for data that has none."""
    nowhere = ("unit", np.full(sites.n_units, np.nan))
    return changed(sites, data=sites.data.assign_coords(x=nowhere, y=nowhere))
