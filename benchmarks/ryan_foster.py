"""The paper's branching rule, kept as a baseline: two cells lie in the same reserve, or they do not."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np

from reservelab.models.goals.engine.branching import split_a_group
from reservelab.models.goals.engine.index import Index
from reservelab.models.goals.engine.instance import Instance
from reservelab.models.goals.engine.master import Node, Relaxed
from reservelab.models.goals.engine.pricing import Group
from reservelab.models.goals.geometry import holds


@dataclass(frozen=True, eq=False)
class PairedGroup(Group):
    #: Two cells, and how many of them a member may not hold: 1 keeps them together, 2 keeps them apart.
    pairs: tuple[tuple[np.ndarray, int], ...] = ()

    def admits(self, index: Index, positions: np.ndarray) -> np.ndarray:
        inside, outline = super().admits(index, positions), index.outline.take(positions, axis=1)
        for cells, forbidden in self.pairs:
            inside &= holds(outline, cells).sum(axis=0) != forbidden
        return inside


def ryan_foster(instance: Instance, relaxed: Relaxed) -> list[Node]:
    """Branch on the pair of cells that both children would disturb the most."""
    outline = instance.index.outline[:, relaxed.positions]
    rows, columns = (np.unique([outline[axis] + 1, outline[axis + 2] - 1]) for axis in (0, 1))
    cells = np.column_stack([np.repeat(rows, len(columns)), np.tile(columns, len(rows))])
    held, first = np.unique(holds(outline, cells), axis=0, return_index=True)
    both = (held * relaxed.weights) @ held.T
    only_one = both.diagonal() + both.diagonal()[:, np.newaxis] - 2 * both
    score = np.minimum(both, only_one)
    if score.max() < 1e-6:  # Reserves need not cover every cell, so a fractional plan may have no such pair.
        return split_a_group(instance, relaxed)
    pair = cells[first[list(np.unravel_index(score.argmax(), score.shape))]]
    return [
        dataclasses.replace(
            relaxed.node,
            groups=tuple(
                PairedGroup(group.count, group.blocks, group.limits, (*getattr(group, "pairs", ()), (pair, forbidden)))
                for group in relaxed.node.groups
            ),
        )
        for forbidden in (1, 2)
    ]
