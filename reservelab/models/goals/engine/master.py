"""The linear relaxation of one node of the search, by column generation."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from reservelab.models.goals.engine.instance import STEEP, Instance
from reservelab.models.goals.engine.pricing import Cheapest, Group, GroupPricer, Prices
from reservelab.models.goals.geometry import holds, meeting_points
from reservelab.solvers import LinearProgram, Search
from reservelab.solvers.model import SUMMING_ERROR

USED = 1e-7
KEPT_COLUMNS = 40
NEW_POINTS = 4
# Generation stops when it could close no more than this share of the node's gap; branching then gains more.
TAIL = 0.05
# The programme only sets prices, so its costs and coefficients may be cut down to a range that a solver can take.
LARGEST = 1e6
# Measured on the Florida Keys' pool.
PRICED_PER_TICK = 8000


@dataclass(frozen=True, eq=False)
class Node:
    """All plans that take each group's count from it. The rest is where its relaxation starts."""

    bound: float
    groups: tuple[Group, ...]
    prices: Prices
    columns: np.ndarray
    points: np.ndarray


@dataclass(frozen=True, eq=False)
class Relaxed:
    """A node with its improved bound, and the fractional plan that its relaxation chose."""

    node: Node
    positions: np.ndarray
    group_of: np.ndarray
    weights: np.ndarray


class Master:
    """Rows: one for each goal, region and group, then one for each point found crowded or uncovered.

    Every row but a group's can be broken at a steep price, so there is always a solution to take prices from.
    """

    def __init__(self, instance: Instance, node: Node, lp: LinearProgram) -> None:
        self.instance, self.index, self.node, self.lp = instance, instance.index, node, lp
        self.pricers = [GroupPricer(self.index, group) for group in node.groups]
        self.counts = np.array([group.count for group in node.groups])
        self.n_goals, self.n_regions = len(instance.over), instance.n_regions
        self.first_point = self.n_goals + self.n_regions + len(node.groups)
        self.points = node.points[:0]
        #: For each candidate in the programme: its position, its group, and its column.
        self.positions, self.group_of, self.slots = (np.zeros(0, dtype=int) for _ in range(3))
        self.width = 0
        #: The programme's costs are multiples of this.
        self.unit = instance.steep / STEEP

    def _cost(self, penalty: Any) -> np.ndarray:
        return np.minimum(penalty / self.unit, LARGEST)

    def relax(self, search: Search) -> Relaxed:
        node = self.node
        self.unit = min(self.unit, search.objective)
        offers = [pricer.cheapest(node.prices) for pricer in self.pricers]
        search.use_patience(sum(offer.priced for offer in offers) / PRICED_PER_TICK)
        best = (self._lagrangian(node.prices, offers), node.prices, offers)
        x = np.zeros(0)
        if best[0] < (cutoff := min(search.cutoff, self.instance.worst)):
            self._start(offers)
        while best[0] < cutoff and not search.should_stop():
            if (solution := self.lp.solve()) is None:
                if not search.should_stop():
                    search.choice.failure = f"{search.solver} failed on a relaxation that has a solution"
                break
            x = solution.x[self.slots]
            if self._add_points(self._broken_points(x)):
                continue
            prices, group_prices = self._prices(solution.duals * self.unit)
            worth_adding = group_prices - 1e-8 * self.unit
            offers = [pricer.cheapest(prices, under) for pricer, under in zip(self.pricers, worth_adding, strict=True)]
            search.use_patience(sum(offer.priced for offer in offers) / PRICED_PER_TICK)
            if (bound := self._lagrangian(prices, offers)) >= best[0]:
                best = (bound, prices, offers)
            value = solution.objective * self.unit
            left = min(cutoff, 2 * value) - value
            tailed_off = value - max(best[0], node.bound) < TAIL * left
            if tailed_off or not self._add_columns([offer.positions for offer in offers]):
                break
        used = np.flatnonzero(x > USED)
        return Relaxed(self._handed_on(*best, x, search.objective), self.positions[used], self.group_of[used], x[used])

    def _lagrangian(self, prices: Prices, offers: list[Cheapest]) -> float:
        """A bound on every plan of the node. It holds for any prices, however inexact the solver that set them."""
        instance, goals = self.instance, prices.goals
        bound = (
            self.counts @ [offer.floor for offer in offers]
            - goals.sum()
            + prices.regions.sum()
            - prices.at_points.sum()
        )
        for surplus, most in (
            (goals - instance.over, instance.most_over),
            (-goals - instance.under, instance.most_under),
        ):
            bound -= surplus[surplus > 0] @ most[surplus > 0]
        rule_prices = prices.regions.sum() + np.abs(prices.at_points).sum()
        return float(bound - np.abs(goals) @ instance.rounding - SUMMING_ERROR * instance.n * rule_prices)

    def _prices(self, duals: np.ndarray) -> tuple[Prices, np.ndarray]:
        instance, regions = self.instance, np.zeros(len(self.index.regions))
        goals = np.clip(
            -duals[: self.n_goals],
            np.where(instance.most_under < np.inf, -np.inf, -instance.under),
            np.where(instance.most_over < np.inf, np.inf, instance.over),
        )
        regions[: self.n_regions] = duals[self.n_goals : self.n_goals + self.n_regions].clip(0)
        at_points = -duals[self.first_point :]
        paid = np.where(_is_cell(self.points), at_points < 0, at_points > 0)
        group_prices = duals[self.n_goals + self.n_regions : self.first_point]
        return Prices(goals, regions, self.points[paid], at_points[paid]), group_prices

    def _start(self, offers: list[Cheapest]) -> None:
        instance, lp = self.instance, self.lp
        lp.clear()
        ones = np.ones(self.n_goals + self.n_regions)
        upper = np.concatenate([ones[: self.n_goals], np.full(self.n_regions, np.inf), self.counts])
        lp.add_rows(np.zeros((self.first_point, 0)), np.concatenate([ones, self.counts]), upper)
        unit = np.eye(len(ones), self.first_point)
        goals = unit[: self.n_goals]
        lp.add_columns(-goals, self._cost(instance.over), upper=instance.most_over)
        lp.add_columns(goals, self._cost(instance.under), upper=instance.most_under)
        breaches = np.vstack(
            [-goals[instance.most_over < np.inf], goals[instance.most_under < np.inf], unit[self.n_goals :]]
        )
        lp.add_columns(breaches, self._cost(instance.steep))
        self.width = 2 * self.n_goals + len(breaches)
        self._add_points(self.node.points)
        inherited = self.node.columns
        self._add_columns(
            [
                np.union1d(inherited[g.admits(self.index, inherited)], o.positions)
                for g, o in zip(self.node.groups, offers, strict=True)
            ]
        )

    def _add_columns(self, by_group: list[np.ndarray]) -> bool:
        group_of = np.repeat(np.arange(len(by_group)), [len(part) for part in by_group])
        positions = np.concatenate(by_group)
        new = (positions[:, np.newaxis] != self.positions).all(axis=1)
        positions, group_of, index = positions[new], group_of[new], self.index
        entries = [
            index.values[:, positions].clip(-LARGEST, LARGEST),
            index.region[positions] == np.arange(self.n_regions)[:, np.newaxis],
            group_of == np.arange(len(by_group))[:, np.newaxis],
            holds(index.outline[:, positions], self.points),
        ]
        self.lp.add_columns(np.vstack(entries).T)
        self.positions, self.group_of = np.append(self.positions, positions), np.append(self.group_of, group_of)
        self.slots = np.append(self.slots, self.width + np.arange(len(positions)))
        self.width += len(positions)
        return len(positions) > 0

    def _add_points(self, points: np.ndarray) -> bool:
        if not len(points):
            return False
        rows, cell = np.zeros((len(points), self.width)), _is_cell(points)
        rows[:, self.slots] = holds(self.index.outline[:, self.positions], points)
        self.lp.add_rows(rows, np.where(cell, 1, -np.inf), np.where(cell, np.inf, 1))
        first = self.first_point + len(self.points)
        breaches = np.eye(len(points), first + len(points), first) * np.where(cell, 1, -1)[:, np.newaxis]
        self.lp.add_columns(breaches, self._cost(self.instance.steep))
        self.points, self.width = np.vstack([self.points, points]), self.width + len(points)
        return True

    def _broken_points(self, x: np.ndarray) -> np.ndarray:
        """The worst of the corners held more than once and the locked-in cells held less than once."""
        outline = self.index.outline[:, self.positions[x > USED]]
        points = np.vstack([meeting_points(outline), self.instance.locked])
        held = holds(outline, points)
        excess = np.where(_is_cell(points), -1, 1) * (held @ x[x > USED] - 1)
        broken = np.flatnonzero(excess > 1e-6)
        # Points in the same candidates make the same row, and a row that is there already is being paid for.
        known = {row.tobytes() for row in holds(outline, self.points)} if len(broken) else set()
        distinct = {held[point].tobytes(): point for point in broken[np.argsort(-excess[broken], kind="stable")]}
        return points[[point for row, point in distinct.items() if row not in known][:NEW_POINTS]]

    def _handed_on(self, bound: float, prices: Prices, offers: list[Cheapest], x: np.ndarray, incumbent: float) -> Node:
        """The node without the blocks that cannot beat the incumbent, and with a start for its children."""
        if not len(x):
            return dataclasses.replace(self.node, bound=max(bound, self.node.bound))
        groups = tuple(
            dataclasses.replace(group, blocks=group.blocks[offer.block_floors - offer.floor < incumbent - bound])
            for group, offer in zip(self.node.groups, offers, strict=True)
        )
        used = self.positions[: len(x)][x > USED]
        load = holds(self.index.outline[:, used], self.points) @ x[x > USED]
        columns = np.union1d(used, self.positions[-KEPT_COLUMNS:])
        return Node(max(bound, self.node.bound), groups, prices, columns, self.points[np.abs(load - 1) < 0.2])


def _is_cell(points: np.ndarray) -> np.ndarray:
    return points[:, 0] % 2 == 1
