"""Good plans quickly: replace one reserve at a time by the best in the most promising blocks of the whole pool."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from reservelab.models.goals.engine.index import N_SIDES
from reservelab.models.goals.engine.instance import Instance
from reservelab.models.goals.geometry import box_holds, boxes_meet, holds, touch

BATCHES = (4, 16, 64)


def best_addition(instance: Instance, others: np.ndarray, under: float, ahead: float = 0) -> tuple[int, float]:
    """The candidate that best completes the others, and the strain of the result; -1 if none gets under the value.

    `ahead` is the share of each target that reserves still to be placed are expected to hold.
    """
    index = instance.index
    base = index.values[:, others].sum(axis=1, keepdims=True) + ahead - 1
    around = index.outline[:, others]
    open_cells = instance.locked[~np.any(holds(around, instance.locked), axis=1)]
    bare = np.setdiff1d(np.arange(instance.n_regions), index.region[others])

    # The deviation nearest to none that each block could give bounds all its members.
    floors = instance.strain(np.clip(0, base + index.low, base + index.high))
    if len(bare):
        floors += instance.steep * (len(bare) - np.any(index.regions[bare], axis=0))
    if len(open_cells):
        floors += instance.steep * (len(open_cells) - box_holds(index.hull, open_cells).sum(axis=0))
    waiting = np.flatnonzero(floors < under)
    core = index.core[:, waiting]
    blocked = np.any(boxes_meet(core[:, np.newaxis], around[:N_SIDES, :, np.newaxis]), axis=0)
    waiting = waiting[~(blocked & (core[0] <= core[2]) & (core[1] <= core[3]))]
    waiting, best = waiting[np.argsort(floors[waiting], kind="stable")], -1
    for batch in BATCHES:
        blocks, waiting = waiting[:batch], waiting[batch:]
        if not len(blocks := blocks[floors[blocks] < under]):
            break
        positions, strain = index.positions(blocks), instance.strain(base + index.values_in(blocks))
        if len(bare):
            strain += instance.steep * (len(bare) - np.isin(index.region[positions], bare))
        positions, strain = positions[strain < under], strain[strain < under]
        outline = index.outline.take(positions, axis=1)
        strain += instance.steep * (len(open_cells) - holds(outline, open_cells).sum(axis=0))
        strain[np.any(touch(around, outline), axis=0)] = np.inf
        if strain.min(initial=np.inf) < under:
            best, under = int(positions[strain.argmin()]), float(strain.min())
    return best, under


def complete(instance: Instance, wished: np.ndarray) -> np.ndarray | None:
    """Take the wished-for candidates in order where they fit, and fill up greedily. None if there is no room."""
    clash, kept = touch(*[instance.index.outline[:, wished]] * 2), list[int]()
    for each in range(len(wished)):
        if len(kept) < instance.n and not clash[each, kept].any():
            kept.append(each)
    picks = wished[kept]
    while len(picks) < instance.n:
        added, _ = best_addition(instance, picks, np.inf, ahead=1 - (len(picks) + 1) / instance.n)
        if added < 0:
            return None
        picks = np.append(picks, added)
    return picks


def improve(instance: Instance, picks: np.ndarray, stop: Callable[[], bool]) -> np.ndarray:
    """Exchange until no single exchange helps."""
    picks, strain, slot, unchanged = picks.copy(), np.inf, 0, 0
    while unchanged < instance.n and not stop():
        better, lower = best_addition(instance, np.delete(picks, slot), strain * (1 - 1e-9))
        if better >= 0:
            picks[slot], strain, unchanged = better, lower, 0
        slot, unchanged = (slot + 1) % instance.n, unchanged + 1
    return picks
