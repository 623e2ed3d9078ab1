"""Branching on how many reserves lie on each side of a line across the map."""

from __future__ import annotations

import dataclasses

import numpy as np

from reservelab.models.goals.engine.index import N_SIDES, NUMBER
from reservelab.models.goals.engine.instance import Instance
from reservelab.models.goals.engine.master import Node, Relaxed


def split_a_group(instance: Instance, relaxed: Relaxed) -> list[Node]:
    """Children that between them hold every plan of the node, apart from a whole plan that its relaxation chose."""
    cuts = [_best_cut(instance, relaxed, group) for group in range(len(relaxed.node.groups))]
    group = max(range(len(cuts)), key=lambda each: cuts[each][0])
    score, which, threshold = cuts[group]
    if score > 0:
        return divide(instance, relaxed.node, group, which, threshold)
    return _set_apart(instance, relaxed)


def _best_cut(instance: Instance, relaxed: Relaxed, group: int) -> tuple[float, int, float]:
    """The score, attribute and threshold of the best cut: far from a whole count, with unlike values on its sides."""
    index, mine = instance.index, relaxed.group_of == group
    positions, weights = relaxed.positions[mine], relaxed.weights[mine]
    if len(positions) < 2:
        return 0, 0, 0
    attributes = np.vstack([index.outline[:N_SIDES, positions], index.ids[positions]])
    order = np.argsort(attributes, axis=1, kind="stable")
    ordered = np.take_along_axis(attributes, order, axis=1)
    below = weights[order].cumsum(axis=1)[:, :-1]
    fraction = np.abs(below - below.round())
    worth = index.values[:, positions].T * np.maximum(instance.over, instance.under)
    held_below = (worth * weights[:, np.newaxis])[order].cumsum(axis=1)[:, :-1]
    above = np.maximum(weights.sum() - below, 1e-9)
    apart = held_below / below[..., np.newaxis] - (weights @ worth - held_below) / above[..., np.newaxis]
    score = np.sqrt(fraction) * (np.abs(apart).sum(axis=2) + 1e-6) * (np.diff(ordered, axis=1) > 0) * (fraction > 1e-6)
    score[NUMBER] *= 1e-6  # The last resort, for candidates that differ only in their strips.
    which, place = np.unravel_index(score.argmax(), score.shape)
    return float(score[which, place]), int(which), float(ordered[which, place : place + 2].mean())


def divide(instance: Instance, node: Node, group: int, which: int, threshold: float) -> list[Node]:
    """A child for each way to share a group's count across a threshold."""
    whole, children = node.groups[group], []
    halves = [whole.narrowed(instance.index, which, *ends) for ends in ((-np.inf, threshold), (threshold, np.inf))]
    for below in range(whole.count + 1):
        parts = [
            dataclasses.replace(half, count=n)
            for half, n in zip(halves, (below, whole.count - below), strict=True)
            if n
        ]
        if all(len(part.blocks) for part in parts):
            children.append(dataclasses.replace(node, groups=(*node.groups[:group], *parts, *node.groups[group + 1 :])))
    return children


def _set_apart(instance: Instance, relaxed: Relaxed) -> list[Node]:
    """For a relaxation that is whole yet proves too little: give one of its candidates a group of its own."""
    index, node = instance.index, relaxed.node
    for group, position in zip(relaxed.group_of, relaxed.positions, strict=True):
        above, up_to = next((ends for which, *ends in node.groups[group].limits if which == NUMBER), (-np.inf, np.inf))
        for threshold in (index.ids[position] - 1, index.ids[position]):
            if np.floor(above) < threshold < np.floor(up_to):
                return divide(instance, node, group, NUMBER, float(threshold))
    return []
