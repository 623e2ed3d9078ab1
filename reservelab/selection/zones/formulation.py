"""A zoning as an integer programme, whose relaxation is exact for each edge under any prices."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.selection.loss import ROUNDING
from reservelab.selection.zones.instance import Zones
from reservelab.solvers import Model, Rows


class ZoneFormulation:
    """One zone is the base, and has no variables. `x[i, u]` is 1 if unit `i` is in another zone `u`.

    For each edge `(i, j)`, `y[u, v]` stands for `x[i, u] * x[j, v]`:

        sum over v of y[u, v] <= x[i, u]      sum over u of y[u, v] <= x[j, v]      sum of y >= sum of x[i] + x[j] - 1

    Last comes a variable from 0 to 1 for each soft row, which makes up what that row lacks.

    Every row has the form `>=`. They come in the order: the instance's own, the units', the edges'.
    """

    def __init__(self, zones: Zones, ceiling: float) -> None:
        """No plan above `ceiling` matters, so a price beyond it need only be known to be too high."""
        self.zones = zones
        room = min(ceiling, zones.dearest) * (1 + ROUNDING) - zones.sunk
        self.allowed = zones.allowed & (zones.extra_cost <= room)
        self.base = int((self.allowed & (zones.extra_cost == 0)).sum(axis=0).argmax())
        if zones.outlay is not None:
            self.base = int(np.bincount(zones.cheapest).argmax())
        self.others = np.delete(np.arange(zones.n_zones), self.base)
        self.n_binary = zones.n_units * len(self.others)
        adjacency = zones.adjacency
        n_edges = len(adjacency.first) * zones.has_edges
        self.ends = adjacency.first[:n_edges], adjacency.second[:n_edges]
        self.first_slack = self.n_binary + n_edges * len(self.others) ** 2
        self.soft = np.flatnonzero(zones.is_soft & (zones.needs > 0))
        weights = zones.row_weights[self.soft]
        #: The most that each soft row can lack in a plan that matters.
        self.spans = np.minimum(zones.needs[self.soft], 2 * room / weights)
        self.width = self.first_slack + len(self.soft)

        extra = zones.extra_cost * self.allowed
        on_edges = np.minimum(
            adjacency.length[:n_edges, np.newaxis, np.newaxis] * (zones.price - zones.price.min()), 2 * room
        )
        in_base = on_edges[:, self.base, self.base]
        alone = on_edges[:, self.others, self.base] - in_base[:, np.newaxis]
        #: Over (edge, zone, zone): what two zones cost together, beyond what each costs beside the base.
        self.together = on_edges[:, self.others][:, :, self.others] - alone[:, :, np.newaxis] - alone[:, np.newaxis]
        self.together -= in_base[:, np.newaxis, np.newaxis]
        per_unit = extra[:, self.others] - extra[:, [self.base]]
        for end in self.ends:
            np.add.at(per_unit, end, alone)
        is_only_choice = self.allowed & (self.allowed.sum(axis=1, keepdims=True) == 1)
        self.unit_rows = self._unit_rows()
        self.model = Model(
            cost=np.concatenate([per_unit, self.together, weights * self.spans], axis=None),
            lower=np.append(is_only_choice[:, self.others], np.zeros(self.width - self.n_binary)),
            upper=self._variables(self.allowed, np.ones(len(self.soft))),
            integer=np.arange(self.width) < self.n_binary,
            rows=Rows.stack([self._own_rows(), self.unit_rows, *self._edge_rows()], self.width),
            offset=zones.sunk + float(extra[:, self.base].sum() + in_base.sum()),
            magnitude=room,
        )

    def _variables(self, flags: np.ndarray, slack: np.ndarray) -> np.ndarray:
        first, second = (flags[end][:, self.others] for end in self.ends)
        products = first[:, :, np.newaxis] & second[:, np.newaxis]
        return np.concatenate([flags[:, self.others], products, slack], axis=None, dtype=float)

    def _own_rows(self) -> Rows:
        rows = self.on_variables(self.zones.rows, self.zones.needs)
        if not len(self.soft):
            return rows
        places = self.soft, np.arange(self.first_slack, self.width) - self.n_binary
        slack = sparse.csr_array((self.spans, places), (len(rows), self.width - self.n_binary))
        return Rows.of(sparse.hstack([rows.matrix, slack], format="csr"), lower=rows.lower)

    def on_variables(self, rows: sparse.csr_array, needs: np.ndarray) -> Rows:
        """Rows over the choices, without those of the base."""
        zones = self.zones
        choices = np.arange(zones.cost.size).reshape(zones.cost.shape)
        by_choice = sparse.diags_array(self.allowed.ravel() * 1.0) @ rows.T.tocsr()
        in_base = by_choice[choices[:, self.base]]
        change = by_choice[choices[:, self.others].ravel()] - in_base[np.arange(zones.n_units).repeat(len(self.others))]
        return Rows.of(change.T, lower=needs - in_base.sum(axis=0))

    def _summing(self, columns: np.ndarray, signs: np.ndarray | float) -> sparse.csr_array:
        """A row for each line of `columns`."""
        values = np.broadcast_to(signs, columns.shape).astype(float).ravel()
        starts = np.arange(len(columns) + 1, dtype=np.int32) * columns.shape[1]
        return sparse.csr_array((values, columns.ravel().astype(np.int32), starts), (len(columns), self.width))

    def _unit_rows(self) -> Rows:
        x = np.arange(self.n_binary).reshape(self.zones.n_units, -1)
        has_several = self.allowed[:, self.others].sum(axis=1) > 1
        at_most_one = Rows.of(self._summing(x[has_several], -1), lower=-1)
        return Rows.stack([at_most_one, Rows.of(self._summing(x[~self.allowed[:, self.base]], 1), lower=1)])

    def _edge_rows(self) -> list[Rows]:
        """Blocks that each have a row for every edge."""
        count = len(self.others)
        x = np.arange(self.n_binary).reshape(self.zones.n_units, count)
        y = np.arange(self.n_binary, self.first_slack).reshape(self.together.shape)
        signs = np.append(1, -np.ones(count))
        blocks = [
            Rows.of(self._summing(np.column_stack([x[end, zone], y.take(zone, axis)]), signs), lower=0)
            for axis, end in enumerate(self.ends, 1)
            for zone in range(count)
        ]
        if (self.together > 0).any():  # Otherwise nothing pushes a product down.
            columns = np.column_stack([x[self.ends[0]], x[self.ends[1]], y.reshape(len(y), -1)])
            blocks.append(Rows.of(self._summing(columns, np.append(-np.ones(2 * count), np.ones(count**2))), lower=-1))
        return blocks

    def shares(self, variables: np.ndarray) -> np.ndarray:
        """Over (unit, zone)."""
        x = variables[: self.n_binary].reshape(self.zones.n_units, -1)
        return np.insert(x, self.base, 1 - x.sum(axis=1), axis=1).clip(0) * self.allowed

    def decode(self, variables: np.ndarray) -> np.ndarray:
        return self.shares(variables).argmax(axis=1)

    def encode(self, plan: np.ndarray | None) -> np.ndarray | None:
        """The variables for a plan, if this model allows it."""
        if plan is None:
            return None
        flags = self.zones.choices(plan).reshape(self.allowed.shape)
        lacking = self.zones.lacking(plan)[self.soft].clip(0)
        if (flags > self.allowed).any() or (lacking > self.spans).any():
            return None
        return self._variables(flags, lacking / np.maximum(self.spans, 1e-300))

    def leaks(self, variables: np.ndarray) -> Rows | None:
        """Rows against a plan that only a solver's tolerance lets past a row: some unit has to do better for it."""
        zones = self.zones
        plan = self.decode(variables)
        found = []
        for row in np.flatnonzero((zones.lacking(plan) > 0) & ~zones.is_soft):
            values = zones.rows[[row]].toarray().reshape(zones.cost.shape)
            is_better = (values > values[np.arange(len(plan)), plan, np.newaxis]) * 1.0
            on_others = is_better[:, self.others] - is_better[:, [self.base]]
            found.append(Rows.of([on_others.ravel()], lower=1 - is_better[:, self.base].sum()))
        return Rows.stack(found) if found else None
