"""The linear relaxation of a large problem, by minimum cuts.

With the few side rows (targets and caps) priced, what remains is a minimum cut. A small programme sets the prices:
the same problem, with units grouped by how the cuts so far have treated them. This is the decomposition of Bienstock
and Zuckerberg; it reaches the bound of the whole model in a few dozen cuts.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from reservelab.selection.instance import ENOUGH, Instance, Relaxed
from reservelab.selection.kernels.mincut import push_excess, reached_by_excess
from reservelab.selection.plans.greedy import complete
from reservelab.solvers import LinearProgram, Model, Rows, Search
from reservelab.solvers.model import SUMMING_ERROR

# Breaking a side row altogether costs this many times a typical plan, so the small programme always has a solution.
STEEP = 1e3
# In the small programme, no unit or edge costs more than this many times a typical plan.
PRICED_OUT = 1e5
STEPS_BETWEEN_CHECKS, UNITS_PER_TICK = 10_000_000, 2000
# Groups are merged once there are this many more than twice the side rows, apart from the splits of the last few cuts.
SPARE_GROUPS, CUTS_KEPT = 30, 2


class Relaxation:
    """With `maximin`, the objective is the largest shortfall from a target, in place of the instance's own."""

    def __init__(self, instance: Instance, search: Search, lp: LinearProgram, maximin: bool = False) -> None:
        self.instance, self.search, self.lp, self.maximin = instance, search, lp, maximin
        self.first, self.second, self.n = instance.adjacency.first, instance.adjacency.second, len(instance.cost)
        forms = [instance.goal, *(cap.form for cap in instance.caps)]
        self.per_unit, self.per_edge = (np.array(part) for part in zip(*forms, strict=True))
        self.most = np.array([cap.most for cap in instance.caps])
        totals = np.abs(self.per_unit).sum(axis=1) + self.per_edge.sum(axis=1)
        totals[0] = 0 if maximin else _typical_objective(instance, search)
        #: The size of the objective and of each cap.
        self.sizes = np.where(totals > 0, totals, 1)
        #: For each side row, the sum of all its terms and its limit: what rounding errors are relative to.
        self.row_sizes = np.append(totals[1:] + np.abs(self.most), 1 + instance.shares.sum(axis=1))
        self.breaks_a_row = False
        #: Along each edge, as a share of its capacity: the last cut's flow is a good start for the next.
        self.flow = np.zeros(len(self.first))
        self.forward = np.repeat(np.arange(self.n), np.diff(instance.graph.starts)) == self.first[instance.graph.edge]
        self.n_prices = len(self.most) + instance.shares.shape[0]

    def cut(self, prices: np.ndarray) -> tuple[np.ndarray, float]:
        """The best selection at these prices, and a bound on every plan."""
        instance, graph, n_caps, first, second = (
            self.instance,
            self.instance.graph,
            len(self.most),
            self.first,
            self.second,
        )
        weights, lower, free = np.append(1, prices[:n_caps]), instance.required, instance.allowed & ~instance.required
        unit_cost = weights @ self.per_unit - instance.by_unit @ prices[n_caps:]
        edge_cost = weights @ self.per_edge
        # An edge to a decided unit is a cost of the other alone: it acts as a flow that is stuck at its limit.
        loose, pull = free[first] & free[second], np.where(free, 0, np.where(lower, 1.0, -1.0))
        flow = np.where(loose, self.flow, np.sign(pull[first] - pull[second])) * edge_cost
        capacity = edge_cost * loose

        def net_cost() -> np.ndarray:
            return unit_cost + np.bincount(first, flow, self.n) - np.bincount(second, flow, self.n)

        excess = -net_cost() * free
        room = capacity[graph.edge] - np.where(self.forward, 1, -1) * (flow * loose)[graph.edge]
        tiny = 1e-12 * (self.sizes[0] + prices @ self.row_sizes) / self.n
        self.search.work += self.n / UNITS_PER_TICK
        while not push_excess(graph.starts, graph.neighbours, graph.mirror, room, excess, tiny, STEPS_BETWEEN_CHECKS):
            if self.search.should_stop():
                break
        edges = graph.edge[self.forward]
        flow[edges] = np.where(loose[edges], capacity[edges] - room[self.forward], flow[edges])
        flow = flow.clip(-edge_cost, edge_cost)
        self.flow = np.divide(flow, edge_cost, out=np.zeros_like(flow), where=edge_cost > 0)
        # Any flow within the capacities proves a bound, so rounding in the flow cannot make this one invalid.
        net = net_cost()
        bound = (
            net[lower].sum()
            + net[free].clip(None, 0).sum()
            - prices[:n_caps] @ self.most
            + ENOUGH * prices[n_caps:].sum()
        )
        bound -= SUMMING_ERROR * (prices @ self.row_sizes + np.abs(flow).sum())
        return reached_by_excess(graph.starts, graph.neighbours, room, excess, tiny) | lower, float(bound)

    def solve(self, start: Relaxed | None, tolerance: float, on_bound: Callable[[float], None]) -> Relaxed | None:
        """The relaxation, to a relative tolerance. None if the search stops before there is any."""
        fixed = self.instance.required * 1 + self.instance.allowed
        recent = [] if start is None else [self.cut(start.prices)[0]]
        groups = _refined(fixed if start is None else _by_level(start.x, fixed), recent)
        best, relaxed, last_coarsened = -np.inf, None, np.inf
        while not self.search.should_stop() and (grouped := self._solve_grouped(groups)):
            value, x, prices = grouped
            chosen, bound = self.cut(prices)
            best = max(best, bound)
            relaxed, recent = Relaxed(best, x, prices), [*recent, chosen][-CUTS_KEPT:]
            on_bound(best)
            finer = _refined(groups, [chosen])
            if value - best <= tolerance * abs(1 - value if self.maximin else value) or finer.max() == groups.max():
                if not self.breaks_a_row or self.maximin or self.sizes[0] >= self.instance.dearest:
                    break
                # The caps force units far dearer than the typical plan's, or cannot be kept at all.
                self.sizes[0] = min(STEEP * self.sizes[0], self.instance.dearest)
            groups = finer
            # Merging is safe from cycling only after the value has fallen.
            if groups.max() > SPARE_GROUPS + 2 * len(prices) and value < last_coarsened * (1 - 1e-9):
                groups, last_coarsened = _refined(_by_level(x, fixed), recent), value
        return relaxed

    def _solve_grouped(self, groups: np.ndarray) -> tuple[float, np.ndarray, np.ndarray] | None:
        """The value, the solution and the prices when each group moves as one."""
        count, shares, n_caps = groups.max() + 1, self.instance.shares, len(self.most)
        a, b = groups[self.first], groups[self.second]
        between = np.flatnonzero((a != b) & self.per_edge.any(axis=0))
        pairs, pair = np.unique(np.minimum(a, b)[between] * count + np.maximum(a, b)[between], return_inverse=True)
        a, b = np.divmod(pairs, count)
        forms = []
        # Required units are paid for whatever happens, and may be far dearer than all that is left to choose.
        open_costs = [self.per_unit[0] * (self.instance.allowed & ~self.instance.required), *self.per_unit[1:]]
        for per_unit, per_edge, size in zip(open_costs, self.per_edge, self.sizes, strict=True):
            per_unit = np.minimum(per_unit, PRICED_OUT * size)
            per_edge = np.minimum(per_edge, PRICED_OUT * size)
            shared = np.bincount(pair, per_edge[between], len(pairs))
            own = np.bincount(groups, per_unit, count) - np.bincount(a, shared, count) + np.bincount(b, shared, count)
            forms.append(np.concatenate([own, 2 * shared]) / size)
        feature = np.repeat(np.arange(shares.shape[0]), np.diff(shares.indptr))
        held = np.bincount(feature * count + groups[shares.indices], shares.data, shares.shape[0] * count).reshape(
            -1, count
        )
        # Variables: the groups, the pairs of groups, the targets' common shortfall, and each cap's excess.
        side = np.zeros((n_caps + len(held), count + len(pairs) + 1 + n_caps))
        side[:n_caps, : count + len(pairs)], side[n_caps:, :count] = (
            np.reshape(forms[1:], (n_caps, len(forms[0]))),
            -held,
        )
        side[n_caps:, -1 - n_caps], side[np.arange(n_caps), np.arange(n_caps) - n_caps] = -1, -1
        columns = np.column_stack([count + np.arange(len(pairs)), a, b]).ravel()
        edges = sparse.csr_array(
            (np.tile([1.0, -1, 1], len(pairs)), columns, np.arange(len(pairs) + 1) * 3), (len(pairs), side.shape[1])
        )
        limits = [np.bincount(groups, ends, count) > 0 for ends in (self.instance.required, self.instance.allowed)]
        extra = side.shape[1] - count
        model = Model(
            np.concatenate([forms[0], [1 if self.maximin else STEEP], np.full(n_caps, STEEP)]),
            np.concatenate([limits[0], np.zeros(extra)]),
            np.concatenate([limits[1], np.full(extra, np.inf)]),
            np.zeros(side.shape[1], dtype=bool),
            Rows.stack(
                [
                    Rows.of(side, upper=np.append(self.most / self.sizes[1:], np.full(len(held), -ENOUGH))),
                    Rows.of(edges, lower=0),
                ]
            ),
        )
        self.lp.load(model)
        if (solution := self.lp.solve()) is None:
            return None
        prices = (-solution.duals[: len(side)]).clip(0) * self.sizes[0] / np.append(self.sizes[1:], np.ones(len(held)))
        if self.maximin:
            prices /= max(prices[n_caps:].sum(), 1)
        self.breaks_a_row = bool(solution.x[-1 - n_caps :].max() > 1e-9)
        return self.instance.sunk + solution.objective * self.sizes[0], solution.x[groups].clip(0, 1), prices


def _typical_objective(instance: Instance, search: Search) -> float:
    """Beyond the sunk cost. With no plan yet, that of a greedy one which ignores the caps."""
    plan = complete(instance, instance.required) if search.best is None else search.best
    return max(instance.objective(plan) - instance.sunk, 0) or instance.dearest - instance.sunk


def _by_level(x: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    levels = np.unique(x.round(9))
    return 3 * np.searchsorted(levels, x.round(9)) + fixed


def _refined(groups: np.ndarray, cuts: list[np.ndarray]) -> np.ndarray:
    """The groups split by each cut, and numbered from 0."""
    for chosen in cuts:
        groups = 2 * groups + chosen
    return (np.cumsum(np.bincount(groups) > 0) - 1)[groups]
