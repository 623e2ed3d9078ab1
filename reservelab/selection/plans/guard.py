"""What annealing needs to know in order to keep a plan's shape."""

from __future__ import annotations

import numpy as np

from reservelab.area.measures.shape import centres_of_pieces, components
from reservelab.selection.instance import Instance
from reservelab.selection.kernels.arguments import Shape
from reservelab.selection.paths import steps_from

# The dearest units are annealed at up to this many times the temperature.
MOST_WARMTH = 300
# Checking a split means counting a whole patch, so patches of more units than this are never split.
LARGE_PATCH = 150


def guard_for(instance: Instance, start: np.ndarray, centres: np.ndarray) -> Shape:
    """Without `centres`, a radius is measured from the most central unit of each piece."""
    from reservelab.selection.kernels.moves import FAR

    n = len(start)
    steps = np.full(n, FAR, np.int32)
    if instance.radius is not None:
        if not len(centres):
            centres = np.array(list(centres_of_pieces(instance.adjacency, start)), dtype=int)
        away = steps_from(instance, start, centres)
        steps = np.where(away <= instance.radius, away, FAR).astype(np.int32)
    count, piece = components(instance.adjacency, start)
    return Shape(
        graph=instance.graph,
        connected=instance.connected,
        no_splits=bool(instance.max_pieces or instance.min_patch > LARGE_PATCH * instance.size.mean()),
        gap_free=bool(instance.gap_free),
        min_patch=float(instance.min_patch),
        radius=-1 if instance.radius is None else instance.radius,
        warmth=_warmth(instance, start),
        no_worth=np.zeros(n),
        patch_worth=instance.size.astype(float),
        outlet_worth=instance.adjacency.outlets * 1.0 if instance.gap_free else np.zeros(n),
        seen=np.zeros(n + 1, np.int64),
        queue=np.empty(n, np.int32),
        looks=np.zeros(1, np.int64),
        piece=piece,
        merged=np.arange(count + 1, dtype=np.int32),
        piece_size=np.bincount(piece, instance.size),
        steps=steps,
        fresh_steps=np.empty(n, np.int32),
    )


def _warmth(instance: Instance, start: np.ndarray) -> np.ndarray:
    """A piece moves by taking a unit before it gives one up, so where units are dear it needs more heat."""
    cost = instance.burden if instance.loss else instance.cost + instance.penalty * instance.adjacency.perimeters / 2
    usual = np.median(cost[start]) if start.any() else 0.0
    return (cost / usual).clip(1, MOST_WARMTH) if usual else np.ones(len(cost))
