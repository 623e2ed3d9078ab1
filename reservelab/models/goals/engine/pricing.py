"""Parts of the pool, and the search for the cheapest candidates in one."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from reservelab.models.goals.engine.index import Index
from reservelab.models.goals.geometry import box_holds, holds

FIRST_BLOCKS = 8
MOST_BLOCKS = 1024
# Once this many blocks are open, any improving candidate will do.
ENOUGH_BLOCKS = 32
NEW_COLUMNS = 12


@dataclass(frozen=True, eq=False)
class Group:
    """Exactly `count` reserves come from the candidates whose attributes lie within the limits."""

    count: int
    #: The blocks that may still hold a useful member.
    blocks: np.ndarray
    #: (attribute, above, up to).
    limits: tuple[tuple[int, float, float], ...] = ()

    def admits(self, index: Index, positions: np.ndarray) -> np.ndarray:
        inside = np.ones(len(positions), dtype=bool)
        for which, above, up_to in self.limits:
            attribute = index.attribute(which, positions)
            inside &= (attribute > above) & (attribute <= up_to)
        return inside

    def narrowed(self, index: Index, which: int, above: float, up_to: float) -> Self:
        limits = {attribute: ends for attribute, *ends in self.limits}
        old = limits.get(which, (above, up_to))
        limits[which] = [max(above, old[0]), min(up_to, old[1])]
        reach = (index.last[which, self.blocks] > above) & (index.first[which, self.blocks] <= up_to)
        merged = tuple((attribute, low, high) for attribute, (low, high) in limits.items())
        return dataclasses.replace(self, blocks=self.blocks[reach], limits=merged)


class Prices(NamedTuple):
    """A candidate pays for each goal's value, and for each point that it holds. It is paid for its region."""

    goals: np.ndarray
    regions: np.ndarray
    points: np.ndarray
    #: Positive for corners, which candidates compete for; negative for locked-in cells.
    at_points: np.ndarray


class Cheapest(NamedTuple):
    #: No member of the group costs less.
    floor: float
    #: Cheap members, cheapest first.
    positions: np.ndarray
    #: For each of the group's blocks, a price that none of its members is under.
    block_floors: np.ndarray
    #: How many blocks and candidates were priced.
    priced: int


class GroupPricer:
    """Prices one group again and again."""

    def __init__(self, index: Index, group: Group) -> None:
        self.index, self.group = index, group
        self.low, self.high = (ends.take(group.blocks, axis=1) for ends in (index.low, index.high))
        self.middle = index.middle.take(group.blocks, axis=0)
        self.half_edges = index.half_edges.take(group.blocks, axis=0).reshape(-1, len(self.low))
        self.core, self.hull, self.regions = (
            part.take(group.blocks, axis=1) for part in (index.core, index.hull, index.regions)
        )

    def _block_floors(self, prices: Prices) -> np.ndarray:
        floors = np.maximum(prices.goals, 0) @ self.low + np.minimum(prices.goals, 0) @ self.high
        sway = np.abs(self.half_edges @ prices.goals).reshape(self.middle.shape) @ np.ones(len(prices.goals))
        floors = np.maximum(floors, self.middle @ prices.goals - sway)
        if prices.regions.any():
            floors -= (prices.regions[:, np.newaxis] * self.regions).max(axis=0)
        for boxes, paid in ((self.core, prices.at_points > 0), (self.hull, prices.at_points < 0)):
            if paid.any():
                floors += prices.at_points[paid] @ box_holds(boxes, prices.points[paid])
        return floors

    def cheapest(self, prices: Prices, under: float = np.inf) -> Cheapest:
        """Cheap members that cost less than `under`, if any do. Blocks are opened in order of their floors."""
        index, size = self.index, self.index.block_size
        floors = self._block_floors(prices)
        waiting, best, batch = np.flatnonzero(floors < under), under, FIRST_BLOCKS
        rebate = prices.at_points[prices.at_points < 0].sum()
        found, costs = [np.zeros(0, dtype=int)], [np.zeros(0)]
        priced = len(floors)
        while len(waiting):
            if len(waiting) > batch:
                waiting = waiting[np.argpartition(floors[waiting], batch)]
            opened, waiting, batch = waiting[:batch], waiting[batch:], min(4 * batch, MOST_BLOCKS)
            blocks = self.group.blocks[opened]
            priced += len(blocks) * size
            cost = prices.goals @ index.values_in(blocks)
            if prices.regions.any():
                cost -= prices.regions[index.region.reshape(-1, size)[blocks].ravel()]
            # The costlier tests are made only on the candidates that could still win.
            cheap = np.flatnonzero(cost + rebate < best)
            positions = blocks[cheap // size] * size + cheap % size
            exact = np.where(self.group.admits(index, positions), cost[cheap], np.inf)
            if len(prices.points):
                exact += prices.at_points @ holds(index.outline.take(positions, axis=1), prices.points)
            cost += rebate
            cost[cheap] = exact
            by_block = cost.reshape(-1, size)
            member = by_block.argmin(axis=1)
            least = by_block[np.arange(len(blocks)), member]
            floors[opened] = np.maximum(floors[opened], least)
            found.append((blocks * size + member)[least < best])
            costs.append(least[least < best])
            best = min(best, least.min())
            waiting = waiting[floors[waiting] < best]
            if best < under and batch > ENOUGH_BLOCKS:
                break
        order = np.argsort(np.concatenate(costs), kind="stable")[:NEW_COLUMNS]
        return Cheapest(float(floors.min(initial=np.inf)), np.concatenate(found)[order], floors, priced)
