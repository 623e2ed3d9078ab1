"""The pool arranged in blocks of similar candidates, so that a search can pass over most of it unseen."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reservelab.models.goals.candidates import CHUNK, Candidates
from reservelab.models.goals.forms import RECTANGLE, STRIP
from reservelab.models.goals.geometry import outlines

BLOCK_SIZE = 256
SAMPLE = 64
N_SIDES = NUMBER = 4
# Bounds count a candidate as holding at most this many times a target, which can only lower them.
MOST_HELD = 1e5


@dataclass(frozen=True, eq=False)
class Index:
    """Arrays over positions, which run block by block. A few candidates fill two positions, to even out the blocks.

    A candidate's *attributes* are the four sides of its rectangle, then its number. Branching divides by them.
    """

    #: The candidate's number in the pool.
    ids: np.ndarray
    #: (goal, position): what it holds, as a share of the goal's target; and the same up to `MOST_HELD`.
    exact: np.ndarray
    values: np.ndarray
    outline: np.ndarray
    region: np.ndarray
    block_size: int
    #: (goal, block): the least and the greatest value in the block.
    low: np.ndarray
    high: np.ndarray
    #: (attribute, block): the same for the attributes.
    first: np.ndarray
    last: np.ndarray
    #: (4, block): a box inside every candidate of the block, perhaps empty, and one around them all.
    core: np.ndarray
    hull: np.ndarray
    #: (region, block): whether the block has a candidate of the region.
    regions: np.ndarray
    #: A tilted box around each block's values: its middle (block, goal) and half its edges (block, edge, goal).
    #: Goals rise and fall together, so this fits far closer than `low` and `high` do.
    middle: np.ndarray
    half_edges: np.ndarray

    @classmethod
    def of(
        cls, pool: Candidates, values: np.ndarray, region: np.ndarray, n_regions: int, stop: Callable[[], bool]
    ) -> Index | None:
        """None if `stop` came first."""
        outline = np.empty((8, len(pool)), dtype=np.int16 if 2 * max(pool._shape) < 2**15 else np.int32)
        for start in range(0, len(pool), CHUNK):
            outline[:, start : start + CHUNK] = outlines(pool._boxes(slice(start, start + CHUNK)))
        blocks = _similar_blocks(_capped(values), outline, stop)
        if blocks is None:
            return None
        ids, size = blocks.ravel(), blocks.shape[1]
        exact = values.take(ids, axis=1)
        values = _capped(exact)
        outline = outline.take(ids, axis=1)
        region = region[ids]
        parts = [part.reshape(-1, len(blocks), size) for part in (outline, values, ids)]
        least, most = [part.min(axis=2) for part in parts], [part.max(axis=2) for part in parts]
        core = np.vstack([most[0][:2], least[0][2:4]])
        hull = np.vstack(
            [np.minimum(least[0][RECTANGLE], least[0][STRIP])[:2], np.maximum(most[0][RECTANGLE], most[0][STRIP])[2:]]
        )
        first, last = (np.vstack([ends[0][RECTANGLE], ends[2]]) for ends in (least, most))
        regions = np.zeros((n_regions, len(blocks)), dtype=bool)
        regions[region.reshape(blocks.shape), np.arange(len(blocks))[:, np.newaxis]] = True
        return cls(
            ids,
            exact,
            values,
            outline,
            region,
            size,
            least[1],
            most[1],
            first,
            last,
            core,
            hull,
            regions,
            *_tilted_boxes(parts[1]),
        )

    @property
    def n_blocks(self) -> int:
        return self.low.shape[1]

    def positions(self, blocks: np.ndarray) -> np.ndarray:
        return (blocks[:, np.newaxis] * self.block_size + np.arange(self.block_size)).ravel()

    def values_in(self, blocks: np.ndarray) -> np.ndarray:
        """`values[:, positions(blocks)]`, copied a block at a time."""
        by_block = self.values.reshape(len(self.values), -1, self.block_size)
        return by_block.take(blocks, axis=1).reshape(len(self.values), -1)

    def attribute(self, which: int, positions: np.ndarray) -> np.ndarray:
        return (self.ids if which == NUMBER else self.outline[which]).take(positions)


def _capped(values: np.ndarray) -> np.ndarray:
    """The same array, unless a cap bites. A goal has none if negative values could cancel its large ones."""
    if values.max() <= MOST_HELD:
        return values
    caps = np.where(values.min(axis=1) < -1, np.inf, MOST_HELD)
    return np.minimum(values, caps[:, np.newaxis])


def _tilted_boxes(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For (goal, block, member) values, a box along each block's principal axes."""
    middles, edges = [], []
    for start in range(0, values.shape[1], BLOCK_SIZE):
        points = values[:, start : start + BLOCK_SIZE].swapaxes(0, 1)
        mean = points.mean(axis=2)
        centred = points - mean[..., np.newaxis]
        axes = np.linalg.eigh(centred @ centred.swapaxes(1, 2))[1].swapaxes(1, 2)
        along = axes @ centred
        least, most = along.min(axis=2, keepdims=True), along.max(axis=2, keepdims=True)
        middles.append(mean + (axes * (least + most) / 2).sum(axis=1))
        edges.append(axes * (most - least) / 2)
    return np.concatenate(middles), np.concatenate(edges)


def _similar_blocks(values: np.ndarray, outline: np.ndarray, stop: Callable[[], bool]) -> np.ndarray | None:
    """(block, member): the leaves of a k-d tree, split at the median of whatever varies most."""
    count = values.shape[1]
    levels = max(math.ceil(math.log2(count / BLOCK_SIZE)), 0)
    size = math.ceil(count / 2**levels)
    blocks = (np.arange(size << levels) * count // (size << levels)).astype(np.int32)[np.newaxis]
    sides = outline[RECTANGLE]
    typical_side = np.median((sides[2] - sides[0])[:: count // 1000 + 1])
    keys = [*values, *sides]
    # Moving a side by the width of a reserve counts about as much as holding a reserve's worth more of a goal.
    weights = np.array([1.0] * len(values) + [np.abs(values[:, :: count // 1000 + 1]).mean() / typical_side] * N_SIDES)
    for _ in range(levels):
        if stop():
            return None
        sample = blocks[:, :: blocks.shape[1] // SAMPLE + 1]
        widest = np.argmax(
            [weight * key[sample].std(axis=1) for key, weight in zip(keys, weights, strict=True)], axis=0
        )
        for which in np.unique(widest):
            members = blocks[widest == which]
            order = np.argpartition(keys[which].take(members).astype(np.float32), members.shape[1] // 2, axis=1)
            blocks[widest == which] = np.take_along_axis(members, order, axis=1)
        blocks = blocks.reshape(2 * len(blocks), -1)
    return blocks
