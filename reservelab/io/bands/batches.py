"""Decoding many bands of a file at once, for a caller who takes them one by one."""

from __future__ import annotations

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

HELD_BYTES = 256_000_000
BATCH_BYTES = 128_000_000
# Bands that nobody has asked for are decoded on the chance: so many bytes, or so many for each band already taken.
GUESS_BYTES, GUESSES_PER_BAND = 32_000_000, 8


class Store:
    """The decoded pixels that all the files of one reader hold. Past HELD_BYTES, the oldest are dropped."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._held: OrderedDict[Hashable, np.ndarray] = OrderedDict()
        self._bytes = 0

    def put(self, key: Hashable, values: np.ndarray) -> None:
        self.pop(key)
        while self._held and self._bytes + values.nbytes > HELD_BYTES:
            self.pop(next(iter(self._held)))
        self._held[key] = values
        self._bytes += values.nbytes

    def pop(self, key: Hashable) -> np.ndarray | None:
        values = self._held.pop(key, None)
        if values is not None:
            self._bytes -= values.nbytes
        return values


@dataclass
class _Progress:
    """How far the caller has come through the layers of one window."""

    taken: set[int] = field(default_factory=set)
    stored: set[int] = field(default_factory=set)
    #: The layer of the last request, if it had been taken before.
    repeated: int | None = None


class Batches:
    """Decodes, with each layer of a file, those that are likely to be taken next.

    Opening a file costs time for each of its bands, and a pixel-interleaved file is decoded whole to give any one of
    them. Going back to the file for each band would so take time in the square of their number.
    """

    def __init__(
        self, decode: Callable[[list[int], slice, slice], Sequence[np.ndarray]], count: int, size: int, store: Store
    ) -> None:
        """`decode` gives the raw windows of some of the `count` layers, in rising order. `size` is a cell's bytes."""
        self._decode = decode
        self._count = count
        self._size = size
        self._store = store
        self._key = object()
        self._batch_bytes = BATCH_BYTES
        self._expected: dict[int, None] = {}
        self._windows: dict[Hashable, _Progress] = defaultdict(_Progress)

    def expect(self, layer: int) -> None:
        """Notes that a layer will be taken, after those that were noted before."""
        self._expected[layer] = None

    def take(self, layer: int, rows: slice, columns: slice) -> np.ndarray:
        window = self._key, rows.start, rows.stop, columns.start, columns.stop
        with self._store.lock:
            progress = self._windows[window]
            if layer in progress.taken and progress.repeated not in (None, layer):
                progress.taken.clear()  # The caller is going through the layers again.
            progress.repeated = layer if layer in progress.taken else None
            values = self._store.pop((window, layer))
            if values is None:
                if layer in progress.stored:
                    # It was dropped to make room, so the batches are too large for the order in which they are taken.
                    self._batch_bytes //= 2
                    progress.stored.clear()
                layer_bytes = (rows.stop - rows.start) * (columns.stop - columns.start) * self._size
                others = self._likely_next(layer, progress, layer_bytes)
                layers = sorted([layer, *others])
                decoded = dict(zip(layers, self._decode(layers, rows, columns), strict=True))
                for other in others:
                    # A copy, since a view would keep its whole batch in memory.
                    self._store.put((window, other), decoded[other].copy())
                progress.stored.update(others)
                values = decoded[layer]
            progress.stored.discard(layer)
            progress.taken.add(layer)
            return values

    def _likely_next(self, layer: int, progress: _Progress, layer_bytes: int) -> list[int]:
        room = self._batch_bytes // layer_bytes - 1
        if room < 1 or layer in progress.taken:
            return []
        done = progress.taken | progress.stored | {layer}
        expected = list(islice((other for other in self._expected if other not in done), room))
        if expected or not progress.taken:
            return expected
        guesses = max(GUESS_BYTES // layer_bytes, GUESSES_PER_BAND * len(progress.taken))
        nearest = sorted(set(range(self._count)) - done, key=lambda other: abs(other - layer))
        return nearest[: min(room, guesses)]
