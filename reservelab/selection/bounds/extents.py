"""Branching on how far a connected plan extends, with moats at each node.

The relaxation mixes plans from places far apart, and pays for no corridor between them. Once a plan is known to reach
two places, every moat between them has to be crossed in full.
"""

from __future__ import annotations

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from reservelab.area.measures.shape import components
from reservelab.selection.bounds.descent import PricedRows
from reservelab.selection.bounds.moat_cuts import MoatCuts
from reservelab.selection.bounds.moat_rows import Region
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.bounds.row_model import RowModel, RowSolution
from reservelab.selection.instance import Instance, Relaxed
from reservelab.selection.paths import steps_from
from reservelab.solvers import Search

# Extents are measured in steps to and from so many corners of the area.
CORNERS = 4
# The laps of the gradient method after each round of cuts. A cut goes once its price is under this share of its guess.
LAPS, LEAST_PRICE = 2, 0.002
# A node is split once a round closes less than this share of its gap. On the Florida Keys, 0.15 was much too soon.
SLOW = 0.05
# One that cannot be split is given up after so many rounds that close less than this share.
IDLE_ROUNDS, IDLE = 12, 0.003
# A split needs this much doubt, summed over the steps along an axis.
LEAST_DOUBT = 0.3
ORIGINS = 3


class Origin(NamedTuple):
    """Where to look for a plan: a point of a relaxation, its prices, and units that the plan should reach."""

    x: np.ndarray
    prices: np.ndarray
    anchors: np.ndarray


class ExtentNode(NamedTuple):
    bound: float
    order: int
    region: Region
    point: RowSolution
    slow_rounds: int = 0
    idle_rounds: int = 0


class Extents:
    def __init__(self, pricing: Pricing, search: Search, relaxed: Relaxed) -> None:
        self.instance = instance = pricing.instance
        self.search = search
        self.model = RowModel(pricing, relaxed)
        self.rounds = 0
        self.axes = _axes(instance) if instance.connected else []
        self.order = itertools.count()
        self.nodes = [ExtentNode(relaxed.bound, next(self.order), Region(instance.allowed), self.model.start)]

    @property
    def origins(self) -> list[Origin]:
        """From the weakest nodes, which is where better plans may lie."""
        return [self._origin(node) for node in heapq.nsmallest(ORIGINS, self.nodes)]

    def _origin(self, node: ExtentNode) -> Origin:
        x = node.point.variables[: self.model.n_units] * node.region.allowed
        anchors = self.instance.required.copy()
        for units in node.region.touched:
            anchors[np.where(units & node.region.allowed, x, -1).argmax()] = True
        return Origin(x, node.point.prices[: self.model.n_side], anchors)

    def advance(self) -> bool:
        """A round of cuts at the weakest node, which may then be split. Returns whether there may be more to gain."""
        search = self.search
        node = self._cut(heapq.heappop(self.nodes))
        regions = self._split(node) if node.slow_rounds and node.bound < search.cutoff else None
        is_empty = self.instance.is_beyond_any_plan(node.bound)
        if is_empty:
            regions = None
        elif regions is None:
            heapq.heappush(self.nodes, node)
        for region in filter(self._has_room, regions or ()):
            heapq.heappush(self.nodes, ExtentNode(node.bound, next(self.order), region, node.point))
        search.prove(min(self.nodes[0].bound if self.nodes else np.inf, search.objective))
        return bool(self.nodes) and self.nodes[0].idle_rounds < IDLE_ROUNDS

    def _cut(self, node: ExtentNode) -> ExtentNode:
        model, search = self.model, self.search
        point = node.point
        if point.variables[: model.n_units][~node.region.allowed].any():
            point = model.improve(point, node.region.allowed, LAPS, search)
        if point.bound < search.cutoff:
            self.rounds += 1
            found = MoatCuts(model, point, node.region, self.rounds).find(model.ticks(point, LAPS) / 2, search)
            cuts = PricedRows.stack([point.cuts.where(point.cuts.prices > LEAST_PRICE * point.cuts.guess), *found])
            point = model.improve(point._replace(cuts=cuts), node.region.allowed, LAPS, search)
        gain = (point.bound - node.bound) / max(
            min(search.objective - node.bound, point.bound - self.instance.sunk), 1e-300
        )
        slow_rounds = node.slow_rounds + (gain < SLOW)
        idle_rounds = node.idle_rounds + 1 if gain < IDLE else 0
        return ExtentNode(max(node.bound, point.bound), node.order, node.region, point, slow_rounds, idle_rounds)

    def _has_room(self, region: Region) -> bool:
        instance, allowed = self.instance, region.allowed
        keeps_locks = not (instance.required & ~allowed).any()
        return (
            keeps_locks and instance.meets_targets(allowed) and all((each & allowed).any() for each in region.touched)
        )

    def _split(self, node: ExtentNode) -> tuple[Region, Region] | None:
        """At the middle of the longest stretch that the plan may or may not reach."""
        region = node.region
        x = node.point.variables[: self.model.n_units]
        most_doubt = LEAST_DOUBT
        beyond = None
        for along in self.axes:
            fullest = np.zeros(along.max() + 1)
            np.maximum.at(fullest, along, x * region.allowed)
            reached = np.maximum.accumulate(fullest[::-1])[::-1]
            doubt = np.minimum(reached, 1 - reached).clip(0)
            surely = max((along[units & region.allowed].min() for units in region.touched), default=0)
            doubt[: surely + 1] = 0
            if doubt.sum() > most_doubt:
                most_doubt = doubt.sum()
                beyond = along >= np.searchsorted(doubt.cumsum(), most_doubt / 2)
        if beyond is None:
            return None
        others = [units for units in region.touched if (beyond & region.allowed & ~units).any()]
        return Region(region.allowed & ~beyond, region.touched), Region(region.allowed, (*others, beyond))


def _axes(instance: Instance) -> list[np.ndarray]:
    """By unit, whole numbers that rise across the area: from each of its corners, and towards it."""
    _, stretch = components(instance.adjacency, instance.allowed)
    largest = stretch == 1 + np.bincount(stretch)[1:].argmax()
    to_corners = steps_from(instance, largest, int(largest.argmax()))
    axes = []
    for number in range(CORNERS):
        steps = steps_from(instance, largest, int(np.where(largest, to_corners, -1).argmax()))
        to_corners = np.minimum(to_corners, steps) if number else steps
        along = np.where(largest, steps, -1).astype(int) + 1
        axes += [along, (along.max() + 1 - along) * largest]
    return axes
