"""Decoding many bands of a file at once, for a caller who takes them one by one."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence

import numpy as np

BATCH_BYTES = 256_000_000
# So little is decoded on the chance that the other bands will be wanted.
GUESS_BYTES = 32_000_000


class Batches:
    """Holds at most one batch of raw layers, for one window, and lets go of each layer as it is taken.

    Opening a file costs time for each of its bands, and a pixel-interleaved file is decoded whole to give any one of
    them. Going back to the file for each band would so take time in the square of their number.
    """

    def __init__(self, decode: Callable[[range, slice, slice], Sequence[np.ndarray]], count: int, size: int) -> None:
        """`decode` gives the raw windows of a run of the `count` layers. `size` is the bytes in a cell."""
        self._decode = decode
        self._count = count
        self._size = size
        self._window: tuple[slice, slice] | None = None
        self._held: dict[int, np.ndarray] = {}
        self._last = -1
        self._lock = threading.Lock()

    def take(self, layer: int, rows: slice, columns: slice) -> np.ndarray:
        with self._lock:
            if (rows, columns) != self._window or layer not in self._held:
                layers = self._batch(layer, rows, columns)
                self._held = {}  # Freed before the next is decoded.
                self._held = dict(zip(layers, self._decode(layers, rows, columns), strict=True))
                if (rows, columns) == self._window and layer != self._last:
                    self._held.pop(self._last, None)  # Left here, it would keep its whole batch in memory.
                self._window = rows, columns
            self._last = layer
            return self._held.pop(layer)

    def _batch(self, layer: int, rows: slice, columns: slice) -> range:
        layer_bytes = (rows.stop - rows.start) * (columns.stop - columns.start) * self._size
        going_through_bands = (rows, columns) == self._window and layer != self._last
        worth_a_guess = self._window is None and layer_bytes * self._count <= GUESS_BYTES
        if not (going_through_bands or worth_a_guess):
            return range(layer, layer + 1)
        length = max(BATCH_BYTES // layer_bytes, 1)
        first = layer - layer % length
        return range(first, min(first + length, self._count))
