"""The linear relaxation by a first-order method, whose steps each take one pass over the data.

It moves the units, the flows and the prices together, so it hardly cares how many targets there are. It slows down
under a strong penalty, where a change has to spread unit by unit, and it leaves caps on edges unpriced. The
decomposition takes over from it there.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.instance import Relaxed
from reservelab.selection.kernels.arguments import Box, ByUnit, Edges, Iterate
from reservelab.selection.loss import ENOUGH
from reservelab.solvers import Search

STEPS_PER_ROUND = 25
# The units' steps against the prices' steps. Of 0.4 to 10, this was the quickest on Washington, Europe's trees and
# generated ranges.
BALANCE = 0.5
# A row's step is sized by its price, plus this share of its first guess so that a price of 0 can rise again.
LEAST_SCALE = 0.1
# A row with no price, and more than this share to spare, rests until it has less.
SLACK = 0.05
TERMS_PER_TICK = 600_000


class Gradient:
    def __init__(self, pricing: Pricing, start: Relaxed | None, guess: np.ndarray | None = None) -> None:
        """`guess` is at the size of each price."""
        instance = pricing.instance
        self.pricing = pricing
        self.box = Box(instance.goal.per_unit, instance.required * 1.0, instance.allowed * 1.0)
        self.counted = np.flatnonzero(instance.goal.per_edge > 0)
        first, second = (each[self.counted].astype(np.int32) for each in (pricing.first, pricing.second))
        self.edges = Edges(first, second, instance.goal.per_edge[self.counted])
        self.edge_weight = sum(np.bincount(end, self.edges.cost, pricing.n_units) for end in self.edges[:2])
        # A cap becomes a row of the same kind as a target, with its signs turned.
        on_units_alone = np.array([not form.per_edge.any() for form, _ in instance.caps], dtype=bool)
        self.is_priced = np.append(on_units_alone, np.ones(instance.n_targets, dtype=bool))
        caps = [
            sparse.csr_array(-cap.form.per_unit[np.newaxis] if is_priced else (1, pricing.n_units), dtype=float)
            for cap, is_priced in zip(instance.caps, on_units_alone, strict=True)
        ]
        self.rows = sparse.vstack([*caps, instance.shares], format="csr") if caps else instance.shares
        self.needs = np.append(-pricing.most, np.full(instance.n_targets, ENOUGH))
        totals = np.abs(self.rows @ instance.free.astype(float))
        self.totals = np.where(totals > 0, totals, 1.0)
        self.guess = self._first_guess() if guess is None else guess
        self.x = self.box.lower.copy() if start is None else start.x.clip(self.box.lower, self.box.upper)
        self.flow = np.zeros(len(pricing.first)) if start is None else start.flow.copy()
        starts_priced = (self.needs > 0) | (guess is not None)
        self.prices = self.is_priced * (self.guess * starts_priced / 2 if start is None else start.prices)
        self._wake(self.is_priced)

    def _first_guess(self) -> np.ndarray:
        """What each row would cost at the usual price of its units, each unit's cost being split among its rows."""
        instance = self.pricing.instance
        worth = (np.abs(instance.goal.per_unit) + self.edge_weight / 10) * instance.free
        usual = np.median(worth[worth > 0]) if worth.any() else 1.0
        # Logarithms keep a few units that are priced out from setting the scale.
        held = np.maximum(instance.by_unit.sum(axis=1), 1e-300)
        logarithms = (np.log(np.maximum(worth, usual / 1000)) - np.log(held)) * instance.free
        totals = self.totals[self.pricing.n_caps :]
        for_targets = np.exp(instance.shares @ logarithms / totals)
        return np.append(usual * instance.free.sum() / self.totals[: self.pricing.n_caps] / 10, for_targets)

    def _wake(self, awake: np.ndarray) -> None:
        self.awake = awake
        is_the_instance = awake.all() and not self.pricing.n_caps
        self.matrix = self.pricing.instance.by_unit if is_the_instance else self.rows[awake].T.tocsr()
        self.magnitudes = abs(self.matrix) if self.pricing.n_caps else self.matrix

    def advance(self, search: Search) -> tuple[Relaxed, float]:
        """One round of steps. Returns the point with its proof, and an estimate of the relaxation's value."""
        from reservelab.selection.kernels.gradient import descend

        awake = self.awake
        scale = (self.prices + LEAST_SCALE * self.guess)[awake]
        # The diagonal steps of Pock and Chambolle 2011, for rows scaled by their prices.
        by_unit = BALANCE / np.maximum(self.edge_weight + self.magnitudes @ scale, 1e-300)
        step = Iterate(by_unit, self.edges.cost / 2 / BALANCE, scale / self.totals[awake] / BALANCE)
        now = Iterate(self.x, self.flow[self.counted], self.prices[awake])
        spare = Iterate(np.empty(len(self.x)), np.empty(len(self.x)), np.empty(awake.sum()))
        descend(self.box, self.edges, ByUnit.of(self.matrix), self.needs[awake], now, step, spare, STEPS_PER_ROUND)
        self.flow[self.counted] = now.flow
        self.prices[awake] = now.prices
        search.spend(1 + STEPS_PER_ROUND * (self.matrix.nnz + len(self.counted) + len(self.x)) / TERMS_PER_TICK)

        shortfall = (self.needs - self.rows @ self.x) * self.is_priced
        wanted = self.is_priced & ((self.prices > 0) | (shortfall > -SLACK * np.abs(self.needs)))
        entries = np.diff(self.rows.indptr)
        if (~awake & (shortfall > 0)).any() or entries[wanted].sum() < 0.7 * entries[awake].sum():
            self._wake(wanted)
        perimeter = (self.edges.cost * np.abs(self.x[self.edges.first] - self.x[self.edges.second])).sum()
        to_make_up = (shortfall.clip(0) * (self.prices + LEAST_SCALE * self.guess)).sum()
        estimate = (self.box.cost * self.x).sum() + perimeter + to_make_up
        return self.pricing.proof(self.x.copy(), self.prices.copy(), self.flow), float(estimate)
