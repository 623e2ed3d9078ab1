"""The relaxation with further rows on units and edges."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from reservelab.selection.background import Pace
from reservelab.selection.bounds.descent import BALANCE, Descent, PricedRows, lap_ticks
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.instance import Instance, Relaxed
from reservelab.selection.kernels.arguments import Box
from reservelab.selection.loss import ENOUGH
from reservelab.selection.paths import arcs_into

# About how many blocks the units are grouped in.
BLOCKS = 1000
# A cap or a target with no price and this share to spare is left out until it has less.
SLACK = 0.05


class RowSolution(NamedTuple):
    bound: float
    variables: np.ndarray
    #: Of the model's own rows.
    prices: np.ndarray
    cuts: PricedRows
    #: By variable, what is left of its cost at these prices.
    reduced: np.ndarray


class RowModel:
    """Variables: the units; `max(first - second, 0)` for each edge that counts; the loss's slack; and with several
    pieces, a root for each block of units, which is 1 if a piece starts there.

    Its rows are the caps, the targets, those that define the edges, and one for the sum of the roots.
    """

    def __init__(self, pricing: Pricing, relaxed: Relaxed) -> None:
        self.pricing = pricing
        self.instance = instance = pricing.instance
        self.block = _blocks(instance) if (instance.max_pieces or 0) > 1 else np.zeros(0, dtype=int)
        self.n_units = len(instance.cost)
        adjacency = instance.edges
        forms = [instance.goal, *(cap.form for cap in instance.caps)]
        counted = np.flatnonzero(np.any([form.per_edge > 0 for form in forms], axis=0))
        self.first = adjacency.first[counted]
        #: By edge, its variable, or -1.
        self.edge_columns = np.full(len(adjacency.first), -1)
        self.edge_columns[counted] = self.n_units + np.arange(len(counted))
        slack_cost, slack_shares = instance.slack
        self.first_slack = self.n_units + len(counted)
        self.first_root = self.first_slack + len(slack_cost)
        self.width = self.first_root + self.block.max(initial=-1) + 1
        columns = np.column_stack([self.n_units + np.arange(len(counted)), self.first, adjacency.second[counted]])

        def on_edges(weights: list[int], rows: np.ndarray, n_rows: int) -> sparse.csr_array:
            entries = np.tile(np.array(weights, dtype=float), len(rows)), (rows.repeat(3), columns.ravel())
            return sparse.csr_array(entries, (n_rows, self.width))

        #: For each edge, whether it leaves the plan, in terms of the variables.
        self.leaving = on_edges([2, -1, 1], counted, len(adjacency.first))
        linear = np.array([self.widened(form.per_unit) + form.per_edge @ self.leaving for form in forms])
        self.cost = linear[0]
        self.cost[self.first_slack : self.first_root] = slack_cost
        before_slack = sparse.csr_array((instance.n_targets, len(counted)))
        shares = self.on_all(sparse.hstack([instance.shares, before_slack, slack_shares], format="csr"))
        #: By edge, with what the caps add at their prices.
        self.edge_costs = pricing.costs(relaxed.prices)[1]
        edge_cost = self.edge_costs[counted]
        paid = max(
            relaxed.bound - instance.fixed_cost,
            relaxed.prices[pricing.n_caps :].sum() * bool(instance.loss or instance.links),
        )
        #: What a plan pays for a typical unit.
        self.typical = paid / max(relaxed.x[instance.free].sum(), 1)
        self.typical = self.typical or float(np.abs(instance.goal.per_unit).mean()) or 1.0
        side = sparse.vstack([sparse.csr_array(-linear[1:]), shares], format="csr")
        needs = np.append([-cap.most for cap in instance.caps], np.full(instance.n_targets, ENOUGH))
        guess = self.typical * instance.free.sum() / np.maximum(abs(side) @ self.widened(instance.free), 1e-300) / 100
        edges = on_edges([1, -1, 1], np.arange(len(counted)), len(counted))
        edge_guess = np.maximum(edge_cost, 1e-3 * self.typical)
        edge_prices = edge_cost + relaxed.flow[counted].clip(-edge_cost, edge_cost)
        roots = sparse.csr_array([-1.0 * (np.arange(self.width) >= self.first_root)])
        self.rows = PricedRows.stack(
            [
                PricedRows(side, needs, guess, relaxed.prices),
                PricedRows(edges, np.zeros(len(counted)), edge_guess, edge_prices),
                PricedRows(roots, np.array([-(instance.max_pieces or 0)]), np.array([self.typical]), np.zeros(1)),
            ]
        )
        self.n_side = len(needs)
        variables = self.widened(relaxed.x)
        variables[self.n_units : self.first_slack] = (-edges @ variables).clip(0)
        self.start = RowSolution(relaxed.bound, variables, self.rows.prices, self.rows.where(np.arange(0)), self.cost)

    def widened(self, by_unit: np.ndarray) -> np.ndarray:
        return np.append(by_unit, np.zeros(self.width - self.n_units))

    def on_all(self, on_units: sparse.csr_array) -> sparse.csr_array:
        return sparse.csr_array((on_units.data, on_units.indices, on_units.indptr), (on_units.shape[0], self.width))

    def ticks(self, point: RowSolution, laps: int) -> float:
        """About what `improve` will take."""
        priced = np.diff(self.rows.matrix.indptr) @ (point.prices > 0)
        return laps * lap_ticks(priced + point.cuts.matrix.nnz + self.width)

    def improve(
        self, point: RowSolution, allowed: np.ndarray, laps: int, pace: Pace, balance: float = BALANCE
    ) -> RowSolution:
        """Go on from the point, with its cuts. The bound holds for the plans within `allowed` that keep the cuts."""
        lower = self.widened(self.instance.required)
        upper = np.concatenate([allowed, allowed[self.first], np.ones(self.width - self.first_slack)])
        rows = PricedRows.stack([self.rows._replace(prices=point.prices), point.cuts])
        side = np.arange(len(rows.needs)) < self.n_side
        has_plenty = rows.matrix @ point.variables > rows.needs + SLACK * abs(rows.needs)
        is_idle = side & has_plenty & (rows.prices <= 0.01 * rows.guess)
        is_edge_row = ~side & (np.arange(len(side)) < len(point.prices) - 1)
        descent = Descent(Box(self.cost, lower, upper), rows, point.variables, is_idle, is_edge_row)
        bound = descent.run(laps, 1e-3 * self.typical, pace, balance)
        own, for_cuts = np.split(descent.prices, [len(point.prices)])
        reduced = self.cost - descent.prices @ rows.matrix
        return RowSolution(bound, descent.variables, own, point.cuts._replace(prices=for_cuts), reduced)


def _blocks(instance: Instance) -> np.ndarray:
    """By unit, a number that it shares with some near it."""
    n = len(instance.cost)
    seeds = np.random.default_rng(0).choice(n, min(BLOCKS, n), replace=False)
    arcs = arcs_into(instance, np.ones(n, dtype=bool), np.ones(n))
    nearest = dijkstra(arcs, indices=seeds, min_only=True, return_predecessors=True)[2]
    return np.unique(nearest, return_inverse=True)[1]
