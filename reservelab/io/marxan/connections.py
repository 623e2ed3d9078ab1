"""The directed links of an asymmetric project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area.links import LinkList
from reservelab.io.marxan.boundary import COLUMNS
from reservelab.io.marxan.layout import three_columns
from reservelab.io.marxan.project import POOL, Project
from reservelab.io.tables.columns import positions_of
from reservelab.io.tables.loading import load_by_position, load_table
from reservelab.text import counted


def read_connections(
    project: Project, units: pd.Index, inside: np.ndarray, options: dict[str, Any]
) -> tuple[LinkList, list[str]]:
    """Repeated rows add up. Returns notes too, on the links that do not count."""
    flows = sparse.csr_array((len(units), len(units)))
    for path, weight, both_ways in _files(project, options):
        matrix = weight * _matrix(path, units, project.tables["PUNAME"].name, options)
        flows = flows + matrix + both_ways * matrix.T
    notes = []
    if own := int(np.count_nonzero(flows.diagonal())):
        notes.append(f"Left out, as in Marxan: {counted(own, 'link')} from a unit to itself.")
    between = sparse.csr_array(sparse.triu(flows, 1) + sparse.tril(flows, -1))
    between.eliminate_zeros()
    kept = between[inside][:, inside]
    if lost := between.nnz - kept.nnz:
        notes.append(f"Left out with the units that have no cost: {counted(lost, 'link')}.")
    return LinkList(kept, units[inside]), notes


def _files(project: Project, options: dict[str, Any]) -> list[tuple[Path, float, bool]]:
    """Each with its weight, and whether its links run both ways."""
    if POOL not in project.tables or project.locate is None:
        return [(project.tables["BOUNDNAME"], 1, False)] if "BOUNDNAME" in project.tables else []
    table = load_table(project.tables[POOL], {}, **options)
    names, weights, flags = three_columns(table, ("file", "weight", "flag"))
    table.complete([weights])
    rows = zip(table.text(names), table.amounts(weights), table.text(flags), strict=True)
    return [(project.locate(POOL, name), weight, flag.lower() == "yes") for name, weight, flag in rows]


def _matrix(path: Path, units: pd.Index, units_file: str, options: dict[str, Any]) -> sparse.csr_array:
    table = load_by_position(path, COLUMNS, **options)
    if table.cells.empty:
        return sparse.csr_array((len(units), len(units)))
    columns = three_columns(table, COLUMNS, units)
    ends = [positions_of(table.integers(column), units, table, units_file) for column in columns[:2]]
    values = table.complete(columns[2:]).to_numpy()[:, 0]
    table.refuse(values < 0, columns[2], "is negative. A link is 0 or more.")
    return sparse.csr_array((values, ends), (len(units), len(units)))
