"""The minimum-set problem as an integer programme, apart from the rows that enforce shape."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.area.measures.shape import centres_of_pieces
from reservelab.selection.instance import NO_CENTRES, Form, Instance
from reservelab.selection.loss import ENOUGH, ROUNDING, Measure
from reservelab.solvers import Model, Rows, anything_but, parts_of_the_rest


class Formulation:
    """A binary variable for each unit and for each possible centre, the loss's slack, and one for each undecided edge.

    An edge's share of the perimeter is `|a - b| = 2 * max(a - b, 0) - a + b`, and its variable is that maximum. One
    variable and one row for each edge keep 500 cells inside Gurobi's free licence.
    """

    def __init__(self, instance: Instance, ceiling: float, centres: np.ndarray = NO_CENTRES) -> None:
        """No plan above `ceiling` matters, so a price beyond it need only be known to be too high."""
        self.instance = instance
        self.centres = centres
        self.n_units = len(instance.cost)
        self.fixed = instance.required
        ceiling = min(ceiling, instance.dearest)
        room = ceiling - instance.sunk + ROUNDING * (abs(ceiling) - min(instance.sunk, 0))
        self.free = instance.allowed & ~self.fixed & (instance.goal.per_unit <= room)
        goal = Form(instance.goal.per_unit * self.free, np.minimum(instance.goal.per_edge, 2 * room))
        first, second = instance.edges.first, instance.edges.second
        forms = [instance.goal, *(cap.form for cap in filter(None, [*instance.caps, instance.loss_cap]))]
        counted = np.any([form.per_edge > 0 for form in forms], axis=0)
        self.linked = self.free[first] & self.free[second] & counted
        self.first, self.second = first[self.linked], second[self.linked]
        slack_cost, self.slack_shares = instance.slack
        self.slack = slice(self.n_units + len(centres), self.n_units + len(centres) + len(slack_cost))
        self.is_count = instance.loss is not None and instance.loss.measure is Measure.COUNT
        self.n_binary = self.slack.stop if self.is_count else self.slack.start
        n_edges = len(self.first)
        width = self.slack.stop + n_edges

        columns = np.column_stack([self.slack.stop + np.arange(n_edges), self.first, self.second]).ravel()
        edges = sparse.csr_array(
            (np.tile([1.0, -1, 1], n_edges), columns, np.arange(n_edges + 1) * 3), (n_edges, width)
        )
        rows = [self._target_rows()]
        rows += [Rows.of([self._linear(cap.form)], upper=cap.most) for cap in instance.caps]
        if instance.loss_cap is not None:
            rows.append(Rows.of([self._linear(instance.loss_cap.form, slack_cost)], upper=instance.loss_cap.most))
        if len(centres):
            is_centre = np.arange(self.slack.start) >= self.n_units
            rows.append(Rows.of([is_centre], 1 if instance.connected else -np.inf, instance.max_pieces))
        self.model = Model(
            cost=self._linear(goal, slack_cost * (instance.loss_cap is None)),
            lower=np.concatenate([self.fixed, np.zeros(width - self.n_units)]),
            upper=np.concatenate(
                [self.fixed | self.free, (self.fixed | self.free)[centres], np.ones(width - self.slack.start)]
            ),
            integer=np.arange(width) < self.n_binary,
            rows=Rows.stack([*rows, Rows.of(edges, lower=0)], width),
            offset=instance.fixed_cost,
            magnitude=room,
        )

    def _linear(self, form: Form, slack_cost: np.ndarray | float = 0) -> np.ndarray:
        first, second, fixed = self.instance.edges.first, self.instance.edges.second, self.fixed
        # Where one end is decided, |a - b| = a + b - 2ab is linear in the other.
        to_first = np.where(self.linked, -1, 1 - 2.0 * fixed[second]) * form.per_edge
        to_second = np.where(self.linked, 1, 1 - 2.0 * (fixed[first] & ~fixed[second])) * form.per_edge
        per_unit = form.per_unit + np.bincount(first, to_first, len(fixed)) + np.bincount(second, to_second, len(fixed))
        on_slack = np.zeros(self.slack_shares.shape[1]) + slack_cost
        return np.concatenate([per_unit, np.zeros(len(self.centres)), on_slack, 2 * form.per_edge[self.linked]])

    def _target_rows(self) -> Rows:
        missing = ENOUGH - self.instance.held(self.fixed)
        shares = sparse.csr_array(self.instance.shares[missing > 0].multiply(self.free))
        slack = self.slack_shares[missing > 0]
        missing = missing[missing > 0]
        shares.data = np.minimum(shares.data, np.repeat(missing, np.diff(shares.indptr)))
        return Rows.of(self._with_slack(shares, slack), lower=missing)

    def _with_slack(self, on_units: sparse.csr_array, on_slack: sparse.csr_array) -> sparse.csr_array:
        on_centres = sparse.csr_array((on_units.shape[0], len(self.centres)))
        return sparse.hstack([on_units, on_centres, on_slack], format="csr")

    def encode(self, chosen: np.ndarray | None) -> np.ndarray | None:
        """The variables for a plan, if this model allows it."""
        if chosen is None or (chosen[~self.free] != self.fixed[~self.free]).any():
            return None
        centres = list(centres_of_pieces(self.instance.adjacency, chosen)) if len(self.centres) else []
        leaves_the_plan = chosen[self.first] & ~chosen[self.second]
        missing = sparse.diags_array((ENOUGH - self.instance.held(chosen)).clip(0))
        needs = missing @ self.slack_shares.power(-1) if self.slack_shares.nnz else self.slack_shares
        slack = np.minimum(needs.max(axis=0).toarray(), 1) if needs.nnz else np.zeros(needs.shape[1])
        slack = np.ceil(slack) if self.is_count else slack
        return np.concatenate([chosen, np.isin(self.centres, centres), slack, leaves_the_plan]).astype(float)

    def decode(self, x: np.ndarray) -> np.ndarray:
        return x[: self.n_units] > 0.5

    def leaks(self, x: np.ndarray) -> Rows:
        """Rows against a solution that only a solver's tolerance lets past a target or a cap."""
        chosen = self.decode(x)
        missing = ENOUGH - self.instance.held(chosen)
        given_up = self.slack_shares.sign() * self.is_count
        is_claimed = (self.instance.least > 0) | (self.is_count & (given_up @ x[self.slack] < 0.5))
        short = is_claimed & (missing > 0)
        rest = parts_of_the_rest(self.instance.shares[short], chosen, missing[short])
        rows = [Rows.of(self._with_slack(rest, given_up[short]), lower=1)]
        return Rows.stack(rows if self.instance.within_caps(chosen) else [*rows, anything_but(chosen)])
