"""Decides about whole pieces, which annealing cannot: at given prices, each is kept, joined, grown or dropped."""

from __future__ import annotations

import heapq

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import dijkstra

from reservelab.area.measures.shape import components, members_of_pieces
from reservelab.selection.instance import Form, Instance
from reservelab.selection.paths import arcs_into
from reservelab.selection.plans.corridors import Corridors
from reservelab.selection.plans.forest import Forest

# The spread of the logarithm of a random factor on each piece's gain, and on each unit's cost to reach.
GAIN_NOISE, REACH_NOISE = 0.4, 0.2


class Reshaper:
    """`priced` is the objective less the worth of what each unit holds."""

    def __init__(self, instance: Instance, priced: Form, rng: np.random.Generator) -> None:
        self.instance = instance
        self.priced = priced
        self.rng = rng
        self.appetite = 1.0
        self.own_edges = instance.edges.around_pieces(np.arange(len(instance.cost)), priced.per_edge)
        # A unit in a corridor has about half of its edges exposed.
        self.toll = (priced.per_unit + self.own_edges / 2).clip(0)
        self.least_toll = 1e-3 * (np.median(self.toll) or self.toll.mean() or 1)

    def reshape(self, chosen: np.ndarray, appetite: float = 1) -> np.ndarray:
        """Pieces that are large enough and few enough. It may have holes, and miss targets.

        Each piece's gain counts `appetite` times.
        """
        self.appetite = appetite
        chosen = (chosen | self.instance.required) & self.instance.allowed
        if self.instance.min_patch and chosen.any():
            chosen = self._grow_or_drop(self._join_small_pieces(chosen))
        if self.instance.max_pieces and chosen.any():
            chosen = self._best_forest(chosen)
        return chosen

    def cost_to_reach(self, chosen: np.ndarray) -> np.ndarray:
        """By unit, about what it would cost to add: by a corridor, or where pieces are not counted as a new patch."""
        instance = self.instance
        toll = self.toll + self.least_toll
        cost = toll
        if (instance.max_pieces or instance.min_patch) and chosen.any():
            arcs = arcs_into(instance, instance.allowed, toll)
            cost = dijkstra(arcs, indices=np.flatnonzero(chosen), min_only=True)
        if instance.min_patch and not instance.max_pieces:
            cost = np.minimum(cost, toll + instance.min_patch * self._toll_per_size())
        return np.minimum(cost, 1e6 * toll.sum()) * self.rng.lognormal(0, REACH_NOISE, len(cost))

    def _toll_per_size(self) -> np.ndarray:
        """By unit, what it costs to grow there: the mean toll of its neighbours, halved as growth picks the best."""
        matrix = self.instance.adjacency.matrix
        return matrix @ self.toll / np.maximum(matrix @ self.instance.size, 1e-300) / 2

    def _corridors(self, chosen: np.ndarray) -> Corridors:
        return Corridors(self.instance, chosen, self.toll * ~chosen + self.least_toll)

    def _gains(self, count: int, piece: np.ndarray) -> np.ndarray:
        """By piece, how much lower the priced objective is with it. Infinite if it has a required unit."""
        edges = self.instance.edges.around_pieces(piece, self.priced.per_edge)
        gains = -np.bincount(piece, self.priced.per_unit, count + 1) - edges
        gains *= np.where(gains > 0, self.appetite * self.rng.lognormal(0, GAIN_NOISE, count + 1), 1)
        gains[piece[self.instance.required]] = np.inf
        gains[0] = 0
        return gains

    def _join_small_pieces(self, chosen: np.ndarray) -> np.ndarray:
        """Wherever a corridor costs less than a small piece gains, and less than growing it would."""
        instance = self.instance
        corridors = self._corridors(chosen)
        gains = self._gains(corridors.count, corridors.piece)
        sizes = np.bincount(corridors.piece, instance.size)
        toll_per_size = np.bincount(corridors.piece, self._toll_per_size()) / np.bincount(corridors.piece).clip(1)
        groups = DisjointSet(range(corridors.count + 1))
        taken = np.zeros(len(corridors.cost), dtype=bool)
        for place, (pair, cost) in enumerate(zip(corridors.pairs.tolist(), corridors.cost, strict=True)):
            ends = [groups[end] for end in pair]
            lacking = instance.min_patch - sizes[ends]
            at_stake = np.minimum(gains[ends], lacking * toll_per_size[ends])[lacking > 0]
            if len(at_stake) and cost <= at_stake.sum():
                taken[place] = True
                groups.merge(*ends)
                sizes[groups[ends[0]]] = sizes[ends].sum()
                gains[groups[ends[0]]] = gains[ends].sum() - cost
        return chosen | corridors.units(taken)

    def _grow_or_drop(self, chosen: np.ndarray) -> np.ndarray:
        instance = self.instance
        count, piece = components(instance.adjacency, chosen)
        gains = self._gains(count, piece)
        is_small = np.bincount(piece, instance.size) < instance.min_patch
        kept = chosen & (~is_small & (gains > 0))[piece]
        by_piece = members_of_pieces(piece)
        for label in np.argsort(-gains, kind="stable"):
            if label and is_small[label] and gains[label] > 0 and not kept[by_piece[label]].any():
                kept[self._grown(by_piece[label], kept, gains[label])] = True
        return kept

    def _grown(self, members: np.ndarray, kept: np.ndarray, budget: float) -> list[int]:
        """The piece, once its cheapest neighbours make it large enough or join it to a kept one. Empty if too dear."""
        instance = self.instance
        starts, neighbours, edge, _ = instance.graph
        patch = set(members.tolist())
        size = instance.size[members].sum()
        newest = members.tolist()
        cost_of: dict[int, float] = {}
        cheapest: list[tuple[float, int]] = []
        while size < instance.min_patch:
            for unit in newest:
                for arc in range(starts[unit], starts[unit + 1]):
                    other = int(neighbours[arc])
                    if kept[other]:
                        return list(patch) if budget >= 0 else []
                    if instance.allowed[other] and other not in patch:
                        alone = self.priced.per_unit[other] + self.own_edges[other]
                        cost_of[other] = cost_of.get(other, alone) - 2 * self.priced.per_edge[edge[arc]]
                        heapq.heappush(cheapest, (cost_of[other], other))
            while cheapest and cheapest[0][1] in patch:
                heapq.heappop(cheapest)
            if not cheapest or budget < 0:
                return []
            cost, added = heapq.heappop(cheapest)
            budget -= cost
            patch.add(added)
            size += instance.size[added]
            newest = [added]
        return list(patch) if budget >= 0 else []

    def _best_forest(self, chosen: np.ndarray) -> np.ndarray:
        """Of the pieces and the corridors between them, the few subtrees that gain most."""
        corridors = self._corridors(chosen)
        forest = Forest(corridors, self._gains(corridors.count, corridors.piece))
        kept, taken = forest.best(self.instance.max_pieces or 0)
        return kept[corridors.piece] | corridors.units(taken)
