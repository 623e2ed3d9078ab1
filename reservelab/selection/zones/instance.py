"""A zoning as plain arrays. A plan is the number of a zone for each unit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from reservelab.area.measures.adjacency import Adjacency
from reservelab.selection.kernels.arguments import Graph
from reservelab.selection.loss import ROUNDING


@dataclass(frozen=True, eq=False)
class Zones:
    #: Over (unit, zone).
    cost: np.ndarray
    allowed: np.ndarray
    #: A plan needs `rows @ x >= needs`, where column `unit * n_zones + zone` of `x` is 1 for each unit's zone.
    rows: sparse.csr_array
    needs: np.ndarray
    adjacency: Adjacency
    #: Over (zone, zone), for each unit of shared length. It is symmetric, and need not be a metric.
    price: np.ndarray
    offset: float = 0.0
    #: By row, what the objective gains for each 1 that it lacks. Infinite for a row that has to be met, as all do if
    #: this is None. A row that may be missed is soft, and has no negative entry.
    weights: np.ndarray | None = None
    #: Over (unit, zone), what is paid where that is no part of the objective. It decides between equal plans.
    outlay: np.ndarray | None = None
    #: Plans whose edges cost more are not accepted. Bounds take no account of it.
    most_on_edges: float = np.inf

    @property
    def n_units(self) -> int:
        return self.cost.shape[0]

    @property
    def n_zones(self) -> int:
        return self.cost.shape[1]

    @cached_property
    def free(self) -> np.ndarray:
        return self.allowed.sum(axis=1) > 1

    @cached_property
    def has_edges(self) -> bool:
        return bool(np.ptp(self.price) and len(self.adjacency.first))

    @cached_property
    def row_weights(self) -> np.ndarray:
        return np.full(len(self.needs), np.inf) if self.weights is None else self.weights

    @cached_property
    def is_soft(self) -> np.ndarray:
        return self.row_weights < np.inf

    @cached_property
    def cheapest(self) -> np.ndarray:
        """The plan that pays least, whatever it breaks."""
        return np.where(self.allowed, self.cost if self.outlay is None else self.outlay, np.inf).argmin(axis=1)

    @cached_property
    def least_cost(self) -> np.ndarray:
        return np.where(self.allowed, self.cost, np.inf).min(axis=1)

    @cached_property
    def extra_cost(self) -> np.ndarray:
        """Over the unit's cheapest zone; 0 for a zone that it may not have."""
        return (self.cost - self.least_cost[:, np.newaxis]) * self.allowed

    @cached_property
    def sunk(self) -> float:
        """No plan's objective is below this."""
        return self.offset + float(self.least_cost.sum() + self.price.min() * self.adjacency.length.sum())

    @cached_property
    def dearest(self) -> float:
        """No plan's objective is above this."""
        extra = self.extra_cost.max(axis=1).sum() + np.ptp(self.price) * self.adjacency.length.sum()
        return self.sunk + float(extra) + self.loss(self.needs)

    @cached_property
    def typical(self) -> float:
        """What is at stake in one unit: its usual extra cost or help to the soft rows, or else the cost of an edge."""
        stakes = self.extra_cost.ravel()
        if self.is_soft.any():
            stakes = stakes + np.where(self.is_soft, self.row_weights, 0) @ self.rows
        stakes = stakes[stakes > 0]
        return float(np.median(stakes)) if len(stakes) else self.mildest_edge or 1.0

    @cached_property
    def mildest_edge(self) -> float:
        """The cost of a usual edge, at the lowest price that makes a difference."""
        extra = self.price - self.price.min()
        return float(extra[extra > 0].min() * np.median(self.adjacency.length)) if self.has_edges else 0.0

    @cached_property
    def by_choice(self) -> sparse.csr_array:
        return self.rows.T.tocsr()

    @cached_property
    def graph(self) -> Graph:
        return Graph.of(self.adjacency.first, self.adjacency.second, self.n_units)

    def choices(self, plan: np.ndarray) -> np.ndarray:
        return (plan[:, np.newaxis] == np.arange(self.n_zones)).ravel()

    def lacking(self, plan: np.ndarray) -> np.ndarray:
        return self.needs - self.rows @ self.choices(plan).astype(float)

    def accepts(self, plan: np.ndarray) -> bool:
        is_allowed = self.allowed.ravel()[self.choices(plan)].all()
        keeps_rows = (self.lacking(plan)[~self.is_soft] <= 0).all()
        return bool(is_allowed and keeps_rows and self.on_edges(plan) <= self.most_on_edges)

    def loss(self, lacking: np.ndarray) -> float:
        """Of the soft rows. Their needs allow for rounding, and a row that is missed gets no such allowance."""
        is_missed = self.is_soft & (lacking > 0)
        return float(self.row_weights[is_missed] @ (lacking[is_missed] + ROUNDING / 2))

    def on_edges(self, plan: np.ndarray) -> float:
        prices = self.price[plan[self.adjacency.first], plan[self.adjacency.second]]
        return float((self.adjacency.length * prices).sum())  # A dot product would wait for BLAS's threads.

    def objective(self, plan: np.ndarray) -> float:
        loss = self.loss(self.lacking(plan)) if self.is_soft.any() else 0.0
        return self.offset + float(self.cost.ravel()[self.choices(plan)].sum() + self.on_edges(plan)) + loss

    def only(self, units: np.ndarray, plan: np.ndarray) -> Zones:
        """The problem for some units, with the others kept as in the plan."""
        kept = self.choices(plan) & ~units.repeat(self.n_zones)
        beside_kept = self.adjacency.matrix[units] @ kept.reshape(self.cost.shape)
        part = Zones(
            cost=self.cost[units] + beside_kept @ self.price,
            allowed=self.allowed[units],
            rows=self.by_choice[units.repeat(self.n_zones)].T.tocsr(),
            needs=self.needs - self.rows @ kept.astype(float),
            adjacency=self.adjacency.subset(units),
            price=self.price,
            weights=self.weights,
            outlay=None if self.outlay is None else self.outlay[units],
        )
        return replace(part, offset=self.objective(plan) - part.objective(plan[units]))
