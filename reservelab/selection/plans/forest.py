"""Which pieces are worth their corridors, when only a few groups of them may remain."""

from __future__ import annotations

import numpy as np

from reservelab.selection.plans.corridors import Corridors

# How many times the range of a subtree's price is halved, in the search for the right number of them.
HALVINGS = 24


class Forest:
    """`gains` is by piece, and infinite for one that must be kept."""

    def __init__(self, corridors: Corridors, gains: np.ndarray) -> None:
        self.everything = (np.abs(gains[np.isfinite(gains)]).sum() + corridors.cost.sum()) or 1.0
        self.gains = np.minimum(gains, 4 * self.everything).tolist()
        self.costs = corridors.cost.tolist()
        links: list[list[tuple[int, int]]] = [[] for _ in gains]
        for corridor, (one, other) in enumerate(corridors.pairs.tolist()):
            links[one].append((other, corridor))
            links[other].append((one, corridor))
        #: Each piece, its parent and the corridor to it, parents first. A root has the parent 0.
        self.order: list[tuple[int, int, int]] = []
        seen = {0}
        for root in range(len(gains)):
            waiting = [] if root in seen else [(root, 0, -1)]
            while waiting:
                self.order.append(waiting.pop())
                piece = self.order[-1][0]
                seen.add(piece)
                waiting += [(other, piece, corridor) for other, corridor in links[piece] if other not in seen]

    def best(self, most: int) -> tuple[np.ndarray, np.ndarray]:
        """The pieces to keep and the corridors to take, for so many subtrees at most."""
        too_low = 1e-9 * self.everything
        enough = 2 * self.everything
        for _ in range(HALVINGS):
            price = (too_low * enough) ** 0.5
            kept, taken = self._subtrees(price)
            if kept.sum() - taken.sum() > most:
                too_low = price
            else:
                enough = price
        return self._subtrees(enough)

    def _subtrees(self, price: float) -> tuple[np.ndarray, np.ndarray]:
        """The pieces and the corridors that gain most, if each subtree costs the price."""
        # The most that a piece and those below it can gain, with it and without it.
        with_it = list(self.gains)
        without = [0.0] * len(with_it)
        for piece, parent, corridor in reversed(self.order):
            apart = max(with_it[piece] - price, without[piece])
            without[parent] += apart
            with_it[parent] += max(with_it[piece] - self.costs[corridor], apart) if parent else 0
        kept = np.zeros(len(with_it), dtype=bool)
        taken = np.zeros(len(self.costs), dtype=bool)
        for piece, parent, corridor in self.order:
            joining = self.costs[corridor] if kept[parent] else np.inf
            kept[piece] = with_it[piece] - min(joining, price) > without[piece]
            if kept[piece] and joining <= price:
                taken[corridor] = True
        return kept, taken
