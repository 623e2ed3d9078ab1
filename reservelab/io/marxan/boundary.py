"""The boundary table."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from reservelab.area.measures.adjacency import Adjacency
from reservelab.errors import first_few, warn
from reservelab.io.marxan.layout import three_columns
from reservelab.io.tables.columns import positions_of
from reservelab.io.tables.loading import load_by_position

COLUMNS = {"id1": (), "id2": (), "boundary": ("bound", "length")}
# Units count as regular if this share of them has the same, largest total of shared edges, to within `ALIKE`.
REGULAR_SHARE, ALIKE = 0.3, 0.02


def read_boundary(path: Path, units: pd.Index, units_file: str, options: dict[str, Any]) -> Adjacency | None:
    """None for a table with no rows."""
    table = load_by_position(path, COLUMNS, **options)
    if table.cells.empty:
        warn(f"{table.name} has no rows, so there are no boundaries.")
        return None
    columns = three_columns(table, COLUMNS, units)
    ends = [positions_of(table.integers(column), units, table, units_file) for column in columns[:2]]
    first, second = np.minimum(*ends), np.maximum(*ends)
    length = table.complete(columns[2:]).to_numpy()[:, 0]
    table.refuse(length < 0, columns[2], "is negative. A boundary is a length of 0 or more.")
    own = first == second
    _, earliest, pair = np.unique(first * len(units) + second, return_index=True, return_inverse=True)
    if (differs := ~own & ~np.isclose(length, length[earliest][pair], rtol=1e-9, atol=0)).any():
        warn(
            f"{table.name}, line {first_few(table.cells.index[differs])} repeats a pair with another length. "
            "As in Marxan, the first counts."
        )
    edges = earliest[~own[earliest] & (length[earliest] > 0)]
    outer = np.bincount(first[own], length[own], len(units))
    stated = Adjacency(first[edges].astype(np.int32), second[edges].astype(np.int32), length[edges], outer, outer > 0)
    return dataclasses.replace(stated, exterior=_exterior(stated))


def _exterior(stated: Adjacency) -> np.ndarray:
    """The units at the edge of the area: those with an outer row, or among regular units those short of neighbours."""
    exterior = stated.exterior
    if not exterior.any():
        exterior = stated.perimeters < (1 - ALIKE) * stated.perimeters.max()
        if (~exterior).mean() < REGULAR_SHARE or not exterior.any():
            return np.zeros_like(exterior)
    _, part = connected_components(stated.matrix, directed=False)
    return exterior | ~np.isin(part, part[exterior])
