"""The forms a candidate can take: a rectangle, and perhaps a strip along part of one side, starting at a corner."""

from __future__ import annotations

from typing import Any

import numpy as np

# A form is a row of two boxes, each (top, left, bottom, right) from the rectangle's first cell, with exclusive ends.
RECTANGLE, STRIP = slice(0, 4), slice(4, 8)
# Summed-area tables have this margin of cells, so that strips can be looked up beyond the grid.
MARGIN = 1


def _spread(n: Any, centre: Any) -> Any:
    """The summed distance from `centre` to the places 0 to n - 1."""
    before = np.minimum(n, centre)
    return before * centre - before * (before - 1) // 2 + (n - before) * (n - before - 1) // 2


def rectangle_status(height: Any, width: Any) -> Any:
    return width * _spread(height, height // 2) + height * _spread(width, width // 2)


def rectangle_q(height: int, width: int) -> float:
    return float(2 * (height + width) * rectangle_status(height, width) / (height * width) ** 2)


def least_q(height: int, width: np.ndarray) -> np.ndarray:
    """No form on this rectangle has a lower Q: a strip adds to perimeter and status, and at most a side to area."""
    return 2 * (height + width) * rectangle_status(height, width) / (height * width + np.maximum(height, width)) ** 2


def _q_with_strip(depth: int, side: int, length: np.ndarray) -> np.ndarray:
    """Q of a rectangle with a strip of each `length` along its `side`. The centre is the median cell."""
    area = depth * side + length
    half = area / 2
    across = np.ceil(half / side) - 1
    along = np.maximum(np.ceil(half / (depth + 1)), np.ceil((half - length) / depth)) - 1
    status = side * _spread(depth, across) + length * (depth - across) + depth * _spread(side, along)
    # The one outside cell in the inner corner touches two cells of the shape.
    return (2 * (depth + 1 + side) + 1) * (status + _spread(length, along)) / area**2


def forms_on(height: int, width: int, rectangles_only: bool) -> tuple[np.ndarray, np.ndarray]:
    """Every form built on a rectangle, and its Q."""
    strips, qs = [np.zeros((1, 4), dtype=int)], [np.array([rectangle_q(height, width)])]
    if not rectangles_only:
        # A column that lacks one cell makes the same shape as a row that lacks one, so it is left out.
        in_rows, in_columns = np.arange(1, width), np.arange(1, height - 1)
        for row in (-1, height):
            for left in (0 * in_rows, width - in_rows):
                strips.append(np.column_stack(np.broadcast_arrays(row, left, row + 1, left + in_rows)))
        for column in (-1, width):
            for top in (0 * in_columns, height - in_columns):
                strips.append(np.column_stack(np.broadcast_arrays(top, column, top + in_columns, column + 1)))
        qs += [_q_with_strip(height, width, in_rows)] * 4 + [_q_with_strip(width, height, in_columns)] * 4
    strip = np.concatenate(strips)
    return np.column_stack([np.tile([0, 0, height, width], (len(strip), 1)), strip]), np.concatenate(qs)


def cell_counts(boxes: np.ndarray) -> np.ndarray:
    return (boxes[..., 2] - boxes[..., 0]) * (boxes[..., 3] - boxes[..., 1])


def summed_area(values: np.ndarray, margin_value: float = 0) -> np.ndarray:
    """A flat summed-area table of values over (y, x), for `box_sums`."""
    padded = np.pad(np.asarray(values, dtype=np.longdouble), MARGIN, constant_values=margin_value)
    return np.pad(padded.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0))).astype(float).ravel()


def table_stride(columns: int) -> int:
    return columns + 2 * MARGIN + 1


def box_sums(table: np.ndarray, stride: int, origins: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """The sum in each box, placed at its origin: a position in the table. Origins and boxes broadcast."""
    top, left, bottom, right = np.moveaxis(np.asarray(boxes), -1, 0)
    upper = table[origins + (top * stride + right)] - table[origins + (top * stride + left)]
    return table[origins + (bottom * stride + right)] - table[origins + (bottom * stride + left)] - upper
