"""Checks that a file's parts fit together. The checksum cannot tell: any program can work it out again."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from reservelab.area.building.arrays import RESERVED
from reservelab.area.grids.grid import check_grid_size

Stored = Mapping[str, np.ndarray]


def require(holds: Any, part: str) -> None:
    if not holds:
        raise ValueError(f"{part} is not valid")


def check_texts(values: Any, part: str, *, distinct: bool = False) -> None:
    require(isinstance(values, list) and all(isinstance(value, str) for value in values), part)
    require(not distinct or len(set(values)) == len(values), part)


def check_numbers(arrays: Stored, name: str, *shape: int, low: float | None = -math.inf) -> None:
    """Finite and at least `low`, unless that is None."""
    values = arrays[name]
    require(values.shape == shape and values.dtype.kind in "iuf", name)
    require(low is None or (np.isfinite(values) & (values >= low)).all(), name)


def check_positions(arrays: Stored, name: str, *shape: int, below: int, low: int = 0) -> None:
    values = arrays[name]
    require(values.shape == shape and values.dtype.kind in "iu", name)
    require(((values >= low) & (values < below)).all(), name)


def check_area(record: dict[str, Any], arrays: Stored) -> None:
    n_units = len(arrays["cost"])
    require(n_units > 0, "cost")
    _check_names(record)
    for name in ("cost", "area", "outer_length"):
        check_numbers(arrays, name, n_units, low=0)
    for name in ("x", "y"):
        check_numbers(arrays, name, n_units, low=None)
    for name in ("locked_in", "locked_out", "exterior"):
        check_positions(arrays, name, n_units, below=2)
    require(not (arrays["locked_in"] & arrays["locked_out"]).any(), "locked_out")

    n_amounts = len(arrays["amount"])
    check_numbers(arrays, "amount", n_amounts, low=0)
    check_positions(arrays, "amount_feature", n_amounts, below=len(record["features"]))
    check_positions(arrays, "amount_unit", n_amounts, below=n_units)

    n_edges = len(arrays["edge_length"])
    check_numbers(arrays, "edge_length", n_edges, low=0)
    check_positions(arrays, "edge_first", n_edges, below=n_units)
    check_positions(arrays, "edge_second", n_edges, below=n_units)

    if record["layers"]:
        check_numbers(arrays, "layer_values", len(record["layers"]), n_units)
    if "regions" in record:
        check_texts(record["regions"], "regions", distinct=True)
        check_positions(arrays, "region", n_units, below=len(record["regions"]))
    require(("grid" in record) == ("cell" in arrays), "grid")
    if "grid" in record:
        _check_grid(record["grid"], arrays)


def _check_names(record: dict[str, Any]) -> None:
    check_texts(record["features"], "features", distinct=True)
    check_texts(record["feature_units"], "feature_units")
    require(record["features"], "features")
    require(record["crs"] is None or isinstance(record["crs"], str), "crs")
    require(isinstance(record["layers"], dict), "layers")
    require(record["layers"].keys().isdisjoint([*RESERVED, *record["features"]]), "layers")
    for attrs in (record["attrs"], record["cost_attrs"], *record["layers"].values()):
        require(isinstance(attrs, dict), "attrs")
    check_texts([record["attrs"].get(key, "") for key in ("name", "notes", "perimeter_unit")], "attrs")


def _check_grid(steps: dict[str, float], arrays: Stored) -> None:
    rows, columns = len(arrays["grid_y"]), len(arrays["grid_x"])
    check_grid_size(rows, columns)
    check_numbers(arrays, "grid_y", rows)
    check_numbers(arrays, "grid_x", columns)
    require(all(0 < abs(steps[axis]) < math.inf for axis in ("dx", "dy")), "grid")
    check_positions(arrays, "cell", len(arrays["cost"]), below=rows * columns)
    require(len(np.unique(arrays["cell"])) == len(arrays["cell"]), "cell")


def check_candidates(arrays: Stored, rows: int, columns: int) -> None:
    """Every candidate's boxes lie on the grid, since they are looked up there unchecked."""
    n_candidates, n_forms = len(arrays["candidate_form"]), len(arrays["form_q"])
    check_numbers(arrays, "form_q", n_forms, low=0)
    check_positions(arrays, "form_boxes", n_forms, 8, low=-1, below=max(rows, columns) + 2)
    check_positions(arrays, "candidate_form", n_candidates, below=n_forms)
    boxes = arrays["form_boxes"].reshape(-1, 2, 2, 2)  # Form, box, first or last corner, axis.
    require((boxes[:, 0, 1] > boxes[:, 0, 0]).all() and (boxes[:, 1, 1] >= boxes[:, 1, 0]).all(), "form_boxes")
    for axis, (name, size) in enumerate((("candidate_row", rows), ("candidate_column", columns))):
        check_positions(arrays, name, n_candidates, below=size)
        nearest = boxes[..., axis].min(axis=(1, 2))[arrays["candidate_form"]]
        farthest = boxes[..., axis].max(axis=(1, 2))[arrays["candidate_form"]]
        require(((arrays[name] + nearest >= 0) & (arrays[name] + farthest <= size)).all(), name)
