"""Whether candidates touch each other, or hold points.

Coordinates are doubled, so that the corners of the grid are even and the centres of its cells odd. Each candidate is
then two closed boxes (top, left, bottom, right), and one test serves corners and cells alike.
"""

from __future__ import annotations

import numpy as np

from reservelab.models.goals.forms import RECTANGLE, STRIP, cell_counts


def outlines(boxes: np.ndarray) -> np.ndarray:
    """(8, candidate), from `Candidates._boxes`. The rectangle stands in for a missing strip."""
    strips = np.where(cell_counts(boxes[:, STRIP])[:, np.newaxis] > 0, boxes[:, STRIP], boxes[:, RECTANGLE])
    return 2 * np.hstack([boxes[:, RECTANGLE], strips]).T


def boxes_meet(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a[0] <= b[2]) & (b[0] <= a[2]) & (a[1] <= b[3]) & (b[1] <= a[3])


def touch(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """(these, those): whether the outlines overlap or touch, even at a corner."""
    a, b = these.reshape(2, 4, -1).swapaxes(0, 1), those.reshape(2, 4, -1).swapaxes(0, 1)
    return np.any(boxes_meet(a[:, :, None, :, None], b[:, None, :, None, :]), axis=(0, 1))


def box_holds(boxes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(point, box), for points given as rows."""
    row, column = points[:, :1], points[:, 1:]
    return (boxes[0] <= row) & (row <= boxes[2]) & (boxes[1] <= column) & (column <= boxes[3])


def holds(outline: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(point, candidate)."""
    return box_holds(outline[RECTANGLE], points) | box_holds(outline[STRIP], points)


def meeting_points(outline: np.ndarray) -> np.ndarray:
    """Corners that include, for every set of boxes with a corner in common, one that they all hold."""
    boxes = np.hstack([outline[RECTANGLE], outline[STRIP]])
    tops, lefts = np.unique(boxes[0]), np.unique(boxes[1])
    return np.column_stack([np.repeat(tops, len(lefts)), np.tile(lefts, len(tops))])
