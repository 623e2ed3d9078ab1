"""A second layer as dots over the first. Their size shows the value, so that no colour needs telling from another."""

from __future__ import annotations

import numpy as np

from reservelab.ui import style
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.maps.layers import MapLayer

# As shares of the distance between dots. The largest leave most of the colour beneath them showing.
LARGEST_RADIUS, SMALLEST_RADIUS = 0.33, 0.07
MOST_ACROSS = 160
# Neither the colour of a town's mark nor any on the scale beneath.
DOT_COLOUR = style.VERMILION


def value_at(layer: MapLayer, share: float) -> float:
    """The value of a dot that has this share of the largest one's area."""
    base = min(layer.limits[0], 0)
    return base + share * (layer.limits[1] - base)


def dots_of(canvas: Canvas, layer: MapLayer, spacing: float) -> np.ndarray:
    """A row of x, y and radius, in the canvas's pixels, for the mean value in each square of about that side."""
    side = max(round(spacing), -(-max(canvas.shape) // MOST_ACROSS))
    values = np.append(layer.values.astype(float), np.nan)[canvas.units]
    rows, columns = np.nonzero(np.isfinite(values))
    squares = rows // side * canvas.shape[1] + columns // side
    counts = np.bincount(squares)
    # A square that the area barely enters would give a dot that crowds its neighbour.
    used = np.flatnonzero(counts > (side**2 / 4 if canvas.has_extent else 0))
    x, y, mean = (np.bincount(squares, each)[used] / counts[used] for each in (columns, rows, values[rows, columns]))
    base, top = value_at(layer, 0), value_at(layer, 1)
    radius = LARGEST_RADIUS * np.sqrt(np.clip((mean - base) / (top - base), 0, 1))
    return np.column_stack([x + 0.5, y + 0.5, side * radius])[radius >= SMALLEST_RADIUS]
