"""The minimum-set problem as an integer programme, apart from the rows that enforce shape."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.area.shape import centres_of_pieces
from reservelab.selection.instance import ENOUGH, NO_CENTRES, ROUNDING, Form, Instance
from reservelab.solvers import Model, Rows, anything_but, parts_of_the_rest


class Formulation:
    """A binary variable for each unit and for each possible centre, then one for each edge between undecided units.

    An edge's share of the perimeter is `|a - b| = 2 * max(a - b, 0) - a + b`, and its variable is that maximum. One
    variable and one row for each edge keep 500 cells inside Gurobi's free licence.
    """

    def __init__(self, instance: Instance, ceiling: float, centres: np.ndarray = NO_CENTRES) -> None:
        """No plan above `ceiling` matters, so a price beyond it need only be known to be too high."""
        self.instance = instance
        self.centres = centres
        self.n_units = len(instance.cost)
        self.fixed = instance.required
        room = min(ceiling, instance.dearest) * (1 + ROUNDING) - instance.sunk
        self.free = instance.allowed & ~self.fixed & (instance.goal.per_unit <= room)
        goal = Form(instance.goal.per_unit * self.free, np.minimum(instance.goal.per_edge, 2 * room))
        first, second = instance.adjacency.first, instance.adjacency.second
        forms = [instance.goal, *(cap.form for cap in instance.caps)]
        counted = np.any([form.per_edge > 0 for form in forms], axis=0)
        self.linked = self.free[first] & self.free[second] & counted
        self.first, self.second = first[self.linked], second[self.linked]
        self.n_binary = self.n_units + len(centres)
        n_edges = len(self.first)
        width = self.n_binary + n_edges

        columns = np.column_stack([self.n_binary + np.arange(n_edges), self.first, self.second]).ravel()
        edges = sparse.csr_array(
            (np.tile([1.0, -1, 1], n_edges), columns, np.arange(n_edges + 1) * 3), (n_edges, width)
        )
        rows = [self._target_rows()]
        rows += [Rows.of([self._linear(cap.form)], upper=cap.most) for cap in instance.caps]
        if len(centres):
            is_centre = np.arange(self.n_binary) >= self.n_units
            rows.append(Rows.of([is_centre], 1 if instance.connected else -np.inf, instance.max_pieces))
        self.model = Model(
            cost=self._linear(goal),
            lower=np.concatenate([self.fixed, np.zeros(width - self.n_units)]),
            upper=np.concatenate([self.fixed | self.free, (self.fixed | self.free)[centres], np.ones(n_edges)]),
            integer=np.arange(width) < self.n_binary,
            rows=Rows.stack([*rows, Rows.of(edges, lower=0)], width),
            offset=instance.sunk,
            magnitude=room,
        )

    def _linear(self, form: Form) -> np.ndarray:
        first, second, fixed = self.instance.adjacency.first, self.instance.adjacency.second, self.fixed
        # Where one end is decided, |a - b| = a + b - 2ab is linear in the other.
        to_first = np.where(self.linked, -1, 1 - 2.0 * fixed[second]) * form.per_edge
        to_second = np.where(self.linked, 1, 1 - 2.0 * (fixed[first] & ~fixed[second])) * form.per_edge
        per_unit = form.per_unit + np.bincount(first, to_first, len(fixed)) + np.bincount(second, to_second, len(fixed))
        return np.concatenate([per_unit, np.zeros(len(self.centres)), 2 * form.per_edge[self.linked]])

    def _target_rows(self) -> Rows:
        missing = ENOUGH - self.instance.held(self.fixed)
        shares = sparse.csr_array(self.instance.shares[missing > 0].multiply(self.free))
        missing = missing[missing > 0]
        shares.data = np.minimum(shares.data, np.repeat(missing, np.diff(shares.indptr)))
        return Rows.of(shares, lower=missing)

    def encode(self, chosen: np.ndarray | None) -> np.ndarray | None:
        """The variables for a plan, if this model allows it."""
        if chosen is None or (chosen[~self.free] != self.fixed[~self.free]).any():
            return None
        centres = list(centres_of_pieces(self.instance.adjacency, chosen)) if len(self.centres) else []
        leaves_the_plan = chosen[self.first] & ~chosen[self.second]
        return np.concatenate([chosen, np.isin(self.centres, centres), leaves_the_plan]).astype(float)

    def decode(self, x: np.ndarray) -> np.ndarray:
        return x[: self.n_units] > 0.5

    def leaks(self, chosen: np.ndarray) -> Rows:
        """Rows against a selection that only a solver's tolerance lets past a target or a cap."""
        missing = ENOUGH - self.instance.held(chosen)
        short = missing > 0
        rows = [Rows.of(parts_of_the_rest(self.instance.shares[short], chosen, missing[short]), lower=1)]
        return Rows.stack(rows if self.instance.within_caps(chosen) else [*rows, anything_but(chosen)])
