"""The relaxation of a zoning, by the engine's gradient method."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reservelab.selection.bounds.descent import Descent, PricedRows
from reservelab.selection.bounds.rounding_cuts import rounding_cuts
from reservelab.selection.kernels.arguments import Box
from reservelab.selection.loss import ENOUGH
from reservelab.selection.zones.formulation import ZoneFormulation
from reservelab.selection.zones.instance import Zones
from reservelab.solvers import Rows, Search, wait_for
from reservelab.solvers.model import SUMMING_ERROR

# Cuts are added after so many laps that together close less than this share of the gap, until they too stop helping.
IDLE_LAPS, IDLE, IDLE_ROUNDS = 3, 0.04, 12
# On Rottnest Island, prices on edges settled soonest with steps sized by this share of what the edges cost.
EDGE_GUESS = 0.25
# Where a budget meets every target, prices fall to 0. Steps stay sized for this share of the worst objective.
LEAST_STAKE = 1e-3


class Guide(NamedTuple):
    #: Over (unit, zone).
    shares: np.ndarray
    #: Of the instance's own rows.
    prices: np.ndarray
    #: What is at stake in one unit.
    typical: float


class ZoneRelaxation:
    """With many zones its matrices take seconds to build. It raises `NoPlanError` if the solve cannot wait for them."""

    def __init__(self, zones: Zones, search: Search) -> None:
        self.zones = zones
        self.search = search
        self.formulation = formulation = wait_for(lambda: ZoneFormulation(zones, search.objective))
        self.model = model = formulation.model
        self.typical = zones.typical
        self.first_edge_row = len(zones.needs) + len(formulation.unit_rows)
        self.cuts = Rows.stack([], formulation.width)
        self.descent = wait_for(lambda: self._descent(model.lower, np.zeros(len(model.rows))))
        self.bounds = [zones.sunk]
        self.laps_since_cuts = 0
        self.idle_rounds = 0
        self.bound_at_cuts = -np.inf

    def _descent(self, variables: np.ndarray, prices: np.ndarray) -> Descent:
        model = self.model
        rows = Rows.stack([model.rows, self.cuts]) if self.cuts else model.rows
        self.row_sizes = np.maximum(abs(rows.matrix).sum(axis=1), 1e-300)
        priced = PricedRows(rows.matrix, rows.lower, self._guess(), prices)
        is_edge_row = (np.arange(len(rows)) >= self.first_edge_row) & (np.arange(len(rows)) < len(model.rows))
        return Descent(Box(model.cost, model.lower, model.upper), priced, variables, is_edge_row & False, is_edge_row)

    def _guess(self) -> np.ndarray:
        """The size of each row's price."""
        zones, together = self.zones, self.formulation.together
        n_own = len(zones.needs)
        # As if the rows shared out among them what all the units have at stake.
        guess = self.typical * np.minimum(zones.free.sum() / self.row_sizes / max(n_own, 10), 1e6)
        if zones.is_soft.any():  # The budgets alone balance all the targets.
            hard = np.flatnonzero(~zones.is_soft)
            guess[hard] *= max(n_own, 10) / max(len(hard), 1)
            guess[:n_own] = np.minimum(guess[:n_own], zones.row_weights)
        guess[n_own : self.first_edge_row] = self.typical / 2
        # Two zones that may not touch are kept apart by a price far below the one for touching.
        attraction = (-together).max(axis=(1, 2), initial=0)
        by_edge = np.minimum(np.abs(together).max(axis=(1, 2), initial=0), np.maximum(attraction, self.typical))
        edge_rows = slice(self.first_edge_row, len(self.model.rows))
        guess[edge_rows] = np.resize(EDGE_GUESS * by_edge + 1e-6 * self.typical, len(guess[edge_rows]))
        return guess

    @property
    def _own_prices(self) -> np.ndarray:
        return np.minimum(self.descent.prices[: len(self.zones.needs)], self.zones.row_weights)

    @property
    def guide(self) -> Guide:
        shares = self.formulation.shares(self.descent.variables)
        return Guide(shares, self._own_prices, self.typical)

    def advance(self) -> bool:
        """One lap. Returns whether there may be more to gain."""
        zones, search = self.zones, self.search
        offset = self.model.offset * (1 - SUMMING_ERROR)
        bound = max(offset + self.descent.run(1, 1e-3 * self.typical, search), self.bounds[-1])
        self.bounds.append(bound)
        has_no_plan = bound > zones.dearest + 1e-6 * abs(zones.dearest)
        search.prove(min(np.inf if has_no_plan else bound, search.objective))
        if search.cut_short:
            return True
        self._take_the_measure()
        self.laps_since_cuts += 1
        gap = min(search.objective - bound, bound - zones.sunk)
        if self.laps_since_cuts >= IDLE_LAPS and bound - self.bounds[-IDLE_LAPS - 1] <= IDLE * gap:
            self.idle_rounds = 0 if bound - self.bound_at_cuts > IDLE / 4 * gap else self.idle_rounds + 1
            self.bound_at_cuts = bound
            self._add_cuts()
        return self.idle_rounds < IDLE_ROUNDS

    def _take_the_measure(self) -> None:
        """Plans take the cheap units, so what they pay for one can be far below the usual cost."""
        zones, variables = self.zones, self.descent.variables
        own = slice(self.formulation.first_slack)
        paid = self.model.offset + self.model.cost[own] @ variables[own] - zones.sunk
        if zones.is_soft.any():  # What a budget buys is worth the prices of the targets that it serves.
            held = np.minimum(zones.rows @ self.guide.shares.ravel(), zones.needs)
            paid = max(paid, (self._own_prices * held)[zones.is_soft].sum(), LEAST_STAKE * zones.dearest)
        moved = variables[: self.formulation.n_binary].sum()
        if paid > 0 and moved >= 1:
            # Targets' prices start from 0, so their first measures are too low.
            least = self.typical / (1.3 if zones.is_soft.any() else 10)
            self.typical = float(np.clip(paid / moved, least, self.typical * 2))
            self.descent.resize(self._guess())

    def _add_cuts(self) -> None:
        """Against fractions of a few large amounts. Cuts that have lost their price make way."""
        zones = self.zones
        self.laps_since_cuts = 0
        is_target = ~zones.is_soft & (zones.needs > 0) & (zones.rows.min(axis=1).toarray() >= 0)
        found = rounding_cuts(zones.rows[is_target], self.guide.shares.ravel(), self.search)
        if found.shape[0]:
            own, for_cuts = np.split(self.descent.prices, [len(self.model.rows)])
            added = self.formulation.on_variables(found, np.full(found.shape[0], ENOUGH))
            self.cuts = Rows.stack([self.cuts[for_cuts > 0], added], self.formulation.width)
            prices = np.concatenate([own, for_cuts[for_cuts > 0], np.zeros(len(added))])
            self.descent = wait_for(lambda: self._descent(self.descent.variables, prices))
            self.search.spend(self.model.rows.matrix.nnz / 10_000)
