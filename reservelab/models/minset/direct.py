"""The minimum-set problem as one integer programme."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.models.minset.greedy import complete, trim
from reservelab.models.minset.instance import ENOUGH, Instance
from reservelab.solvers import Model, Rows, Search, solve_mip


class Formulation:
    """A binary variable for each unit, then one variable and one row for each edge between two undecided units.

    An edge's share of the perimeter is `|a - b| = 2 * max(a - b, 0) - a + b`, and its variable is that maximum.
    """

    def __init__(self, instance: Instance, ceiling: float) -> None:
        """`ceiling` is the objective of some valid plan."""
        self.instance = instance
        adjacency, n_units = instance.adjacency, len(instance.cost)
        lower, upper = instance.required, instance.required | (instance.allowed & (instance.cost <= ceiling))
        first, second, length = adjacency.first, adjacency.second, adjacency.length
        free = upper & ~lower
        linked = free[first] & free[second] & bool(instance.penalty)
        self.first, self.second = first[linked], second[linked]
        n_edges = len(self.first)

        # Where one end is decided, |a - b| = a + b - 2ab is linear in the other.
        to_first = np.where(linked, -1, 1 - 2.0 * lower[second]) * length
        to_second = np.where(linked, 1, 1 - 2.0 * (lower[first] & ~lower[second])) * length
        per_unit = adjacency.outer + np.bincount(first, to_first, n_units) + np.bincount(second, to_second, n_units)
        perimeter = np.concatenate([per_unit, 2 * length[linked]])

        columns = np.column_stack([n_units + np.arange(n_edges), self.first, self.second]).ravel()
        edges = sparse.csr_array(
            (np.tile([1.0, -1, 1], n_edges), columns, np.arange(n_edges + 1) * 3), shape=(n_edges, n_units + n_edges)
        )
        self.model = Model(
            cost=np.concatenate([instance.cost, np.zeros(n_edges)]) + instance.penalty * perimeter,
            lower=np.concatenate([lower, np.zeros(n_edges)]),
            upper=np.concatenate([upper, np.ones(n_edges)]),
            integer=np.arange(n_units + n_edges) < n_units,
            rows=Rows.stack([self._target_rows(lower, free), Rows.of(edges, lower=0)]),
            magnitude=ceiling,
        )

    def _target_rows(self, fixed: np.ndarray, free: np.ndarray) -> Rows:
        missing = ENOUGH - self.instance.held(fixed)
        shares = sparse.csr_array(self.instance.shares[missing > 0].multiply(free))
        missing = missing[missing > 0]
        shares.data = np.minimum(shares.data, np.repeat(missing, np.diff(shares.indptr)))
        return Rows.of(shares, lower=missing)

    def encode(self, chosen: np.ndarray) -> np.ndarray:
        return np.concatenate([chosen, chosen[self.first] & ~chosen[self.second]]).astype(float)

    def decode(self, x: np.ndarray) -> np.ndarray:
        return x[: len(self.instance.cost)] > 0.5


def missed_target_rows(instance: Instance, chosen: np.ndarray) -> Rows:
    """For each target missed within a solver's tolerance: the other units must make up the rest, exactly."""
    missing = ENOUGH - instance.held(chosen)
    others = sparse.csr_array(instance.shares[missing > 0].multiply(~chosen))
    others.data = np.minimum(others.data / np.repeat(missing[missing > 0], np.diff(others.indptr)), 1)
    return Rows.of(others, lower=1)


def solve_directly(instance: Instance, search: Search) -> None:
    def offer(chosen: np.ndarray) -> None:
        valid = trim(instance, complete(instance, chosen))
        search.offer(valid, instance.objective(valid))

    def inspect(x: np.ndarray) -> Rows:
        offer(chosen := formulation.decode(x))
        return missed_target_rows(instance, chosen)

    offer(instance.required)
    if not search.should_stop():
        formulation = Formulation(instance, search.objective)
        solve_mip(formulation.model, search, inspect, start=lambda: formulation.encode(search.best))
