"""Small pictures of rasters and shapes, for the table of files."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
import pandas as pd
import shapely
from affine import Affine

from reservelab.ui import style

#: In pixels, which is twice the size at which they are shown.
WIDTH, HEIGHT = 144, 96
MOST_SHAPES = 20_000


def raster_picture(values: np.ndarray, has_codes: bool) -> bytes:
    """`values` has north at the top, and NaN for no data."""
    scale = min(HEIGHT / values.shape[0], WIDTH / values.shape[1])
    rows, columns = ((np.arange(max(int(side * scale), 1)) / scale).astype(int) for side in values.shape)
    return _png(values[np.ix_(rows, columns)], has_codes)


def shapes_picture(frame: Any, class_column: str | None) -> bytes:
    from rasterio.features import rasterize

    frame = frame.iloc[:: len(frame) // MOST_SHAPES + 1]
    frame = frame[np.isfinite(shapely.bounds(frame.geometry.to_numpy())).all(axis=1)]
    if not len(frame):
        return b""
    west, south, east, north = frame.total_bounds
    pixel = 1.05 * max((east - west) / WIDTH, (north - south) / HEIGHT) or 1
    corner = Affine(pixel, 0, (west + east - pixel * WIDTH) / 2, 0, -pixel, (south + north + pixel * HEIGHT) / 2)
    shapes = shapely.simplify(frame.geometry.to_numpy(), pixel / 2)
    is_point = shapely.get_dimensions(shapes) == 0
    shapes[is_point] = shapely.buffer(shapes[is_point], 2 * pixel, quad_segs=2)
    codes = pd.factorize(frame[class_column].astype(str))[0] if class_column else np.zeros(len(frame))
    drawn = zip(shapes, codes.tolist(), strict=True)
    return _png(rasterize(drawn, (HEIGHT, WIDTH), np.nan, transform=corner, all_touched=True, dtype="float32"), True)


def _png(values: np.ndarray, has_codes: bool) -> bytes:
    from matplotlib import colormaps, colors, image

    is_known = np.isfinite(values)
    pixels = np.zeros((*values.shape, 4))
    if is_known.any():
        distinct, ranks = np.unique(values[is_known], return_inverse=True)
        if has_codes:
            pixels[is_known] = colors.to_rgba_array(list(style.CATEGORIES))[ranks % len(style.CATEGORIES)]
        else:
            # By rank, so that a few large values do not hide the rest.
            pixels[is_known] = colormaps[style.SCALE](0.1 + 0.8 * ranks / max(len(distinct) - 1, 1))
    image.imsave(file := io.BytesIO(), pixels, format="png")
    return file.getvalue()
