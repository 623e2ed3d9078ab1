"""The problem with its side rows priced: the caps first, and then the targets.

What remains costs something for each unit and for each edge that leaves the plan. Any flow along the edges, within
those costs, turns it into a net cost for each unit alone, and so proves a bound. The best flow is a maximum flow.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from reservelab.selection.background import Pace
from reservelab.selection.instance import Instance, Relaxed
from reservelab.selection.loss import ENOUGH
from reservelab.solvers.model import SUMMING_ERROR

STEPS_BETWEEN_CHECKS = 5_000_000
# Measured on grids of 10,000 to 500,000 cells.
UNITS_PER_TICK, ENTRIES_PER_TICK = 3000, 500_000


class Pricing:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.first = instance.edges.first
        self.second = instance.edges.second
        self.n_units = len(instance.cost)
        self.n_caps = len(instance.caps)
        self.rewards = instance.fixed_cost - instance.sunk
        self.most = np.array([cap.most for cap in instance.caps])
        self.cap_sizes = np.array([np.abs(form.per_unit).sum() + form.per_edge.sum() for form, _ in instance.caps])
        #: For each side row, the sum of all its terms and its limit: what rounding errors are relative to.
        self.row_sizes = np.append(self.cap_sizes + np.abs(self.most), 1 + instance.shares.sum(axis=1))

    def costs(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each unit, and of each edge."""
        instance = self.instance
        unit_cost = instance.goal.per_unit - instance.by_unit @ prices[self.n_caps :]
        edge_cost = instance.goal.per_edge
        for price, (form, _) in zip(prices, instance.caps, strict=False):
            unit_cost = unit_cost + price * form.per_unit
            edge_cost = edge_cost + price * form.per_edge
        return unit_cost, edge_cost

    def _net(self, unit_cost: np.ndarray, flow: np.ndarray) -> np.ndarray:
        if not flow.any():
            return unit_cost
        return unit_cost + np.bincount(self.first, flow, self.n_units) - np.bincount(self.second, flow, self.n_units)

    def proof(self, x: np.ndarray, prices: np.ndarray, flow: np.ndarray) -> Relaxed:
        """The bound that these prices and this flow give. It holds however inexact they are."""
        unit_cost, edge_cost = self.costs(prices)
        flow = flow.clip(-edge_cost, edge_cost)
        net = self._net(unit_cost, flow)
        units = net[self.instance.required].sum() + net[self.instance.free].clip(None, 0).sum()
        rows = ENOUGH * prices[self.n_caps :].sum() - (prices[: self.n_caps] * self.most).sum()
        slack_cost, slack_shares = self.instance.slack
        rows += (slack_cost - prices[self.n_caps :] @ slack_shares).clip(None, 0).sum()
        rounding = SUMMING_ERROR * ((prices * self.row_sizes).sum() + np.abs(flow).sum() + self.rewards)
        return Relaxed(float(units + rows - rounding), x, prices, flow, net)

    @cached_property
    def _is_forward(self) -> np.ndarray:
        """By arc, whether it runs from its edge's first unit to the second."""
        graph = self.instance.edge_graph
        return np.repeat(np.arange(self.n_units), np.diff(graph.starts)) == self.first[graph.edge]

    def cut(self, prices: np.ndarray, start: Relaxed | None, pace: Pace) -> Relaxed:
        """The best selection at these prices, with its proof. An earlier flow is a good start for this one."""
        instance = self.instance
        unit_cost, edge_cost = self.costs(prices)
        pace.spend(instance.shares.nnz / ENTRIES_PER_TICK + self.n_units / UNITS_PER_TICK / 10)
        if not edge_cost.any():
            return self.proof((unit_cost < 0) & instance.free | instance.required, prices, 0 * edge_cost)
        flow = np.zeros_like(edge_cost) if start is None else start.flow
        if start is not None and instance.has_edge_caps:
            earlier_cost = self.costs(start.prices)[1]
            flow = np.divide(flow * edge_cost, earlier_cost, out=np.zeros_like(flow), where=earlier_cost > 0)
        # An edge to a decided unit is a cost of the other alone: it acts as a flow that is stuck at its limit.
        loose = instance.free[self.first] & instance.free[self.second]
        pull = instance.required * 1.0 - ~instance.allowed
        stuck = np.sign(pull[self.first] - pull[self.second]) * edge_cost
        flow = np.where(loose, flow.clip(-edge_cost, edge_cost), stuck)
        excess = -self._net(unit_cost, flow) * instance.free
        tiny = 1e-12 * (np.median(edge_cost) + (prices * self.row_sizes).sum() / self.n_units)
        loose_flow, chosen = self._maximum_flow(edge_cost * loose, flow * loose, excess, tiny, pace)
        return self.proof(chosen | instance.required, prices, np.where(loose, loose_flow, flow))

    def _maximum_flow(
        self, capacity: np.ndarray, flow: np.ndarray, excess: np.ndarray, tiny: float, pace: Pace
    ) -> tuple[np.ndarray, np.ndarray]:
        """The flow, and the units on the side of the cut that has excess left."""
        from reservelab.selection.kernels.mincut import push_excess, spread_excess

        graph = self.instance.edge_graph
        forward = self._is_forward
        room = capacity[graph.edge] - np.where(forward, 1, -1) * flow[graph.edge]
        spare = tuple(np.empty((3, self.n_units + 1), np.int32))
        pace.spend(self.n_units / UNITS_PER_TICK)
        while not push_excess(graph, room, excess, tiny, STEPS_BETWEEN_CHECKS, spare):
            pace.spend(STEPS_BETWEEN_CHECKS / UNITS_PER_TICK / 10)
            if pace.should_stop():
                break
        flow[graph.edge[forward]] = capacity[graph.edge[forward]] - room[forward]
        chosen = excess > tiny
        spread_excess(graph, room, tiny, chosen, spare[0])
        return flow, chosen
