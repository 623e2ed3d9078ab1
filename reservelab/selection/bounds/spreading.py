"""Raises the bound by round after round of spreading rows."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.selection.bounds.descent import PricedRows
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.bounds.row_model import RowModel
from reservelab.selection.bounds.spreading_rows import SpreadingRows
from reservelab.selection.instance import Relaxed
from reservelab.solvers import Search

# A round adds up to this many entries for each variable, and then takes so many laps of the gradient method.
ENTRIES_PER_VARIABLE, LAPS = 14, 1
# The variables' steps against the prices' steps.
BALANCE = 0.5
LEAST_ENTRIES, MOST_ENTRIES = 30_000, 2_000_000
ENTRIES_PER_TICK = 20_000
# Past this many rounds' worth of entries, the rows with the lowest prices are merged.
ROUNDS_KEPT = 2.5
# A row goes once its price is under this share of its guess.
LEAST_PRICE = 0.01
# The rows are given up if the first few rounds find none.
FIRST_ROUNDS = 3
# So many rounds show whether they pay.
TRIAL_ROUNDS = 10
# They are given up too once so many rounds together have closed less than this share of the gap.
IDLE_ROUNDS, IDLE = 25, 0.005
# They are tried if the outline that the relaxation leaves unpaid is this share of the gap.
UNPAID = 0.25


def may_pay(pricing: Pricing, search: Search, relaxed: Relaxed) -> bool:
    """Whether the best plan has much more outline than the relaxation, and the gap is over twice what is asked for."""
    if search.best is None or not pricing.instance.has_edges or not pricing.instance.n_targets:
        return False
    edge_costs = pricing.costs(relaxed.prices)[1]
    in_plan = edge_costs @ (search.best[pricing.first] != search.best[pricing.second])
    in_relaxation = edge_costs @ np.abs(relaxed.x[pricing.first] - relaxed.x[pricing.second])
    is_far = search.cutoff - search.bound > search.objective - search.cutoff
    return bool(is_far and in_plan - in_relaxation > UNPAID * (search.objective - search.bound))


class Spreading:
    def __init__(self, pricing: Pricing, search: Search, relaxed: Relaxed) -> None:
        self.instance = pricing.instance
        self.search = search
        self.n_caps = pricing.n_caps
        self.model = RowModel(pricing, relaxed)
        self.rows = SpreadingRows(self.model)
        self.first = relaxed
        self.point = self.model.start
        #: The target of each of the point's rows.
        self.targets = np.zeros(0, dtype=int)
        self.entries = float(np.clip(ENTRIES_PER_VARIABLE * self.model.width, LEAST_ENTRIES, MOST_ENTRIES))
        #: The best so far, at the start and after each round.
        self.bounds = [relaxed.bound]

    def advance(self) -> bool:
        """One round. Returns whether there may be more to gain."""
        search = self.search
        self._thin_out()
        found, targets = self.rows.find(self.point, self.target_prices, self.entries, search)
        if search.should_stop():
            return False
        self.targets = np.append(self.targets, targets)
        point = self.point._replace(cuts=PricedRows.stack([self.point.cuts, found]))
        self.point = self.model.improve(point, self.instance.allowed, LAPS, search, BALANCE)
        search.spend(point.cuts.matrix.nnz / ENTRIES_PER_TICK)
        self.bounds.append(max(self.bounds[-1], self.point.bound))
        search.prove(np.inf if self.instance.is_beyond_any_plan(self.point.bound) else self.point.bound)
        if len(self.bounds) <= IDLE_ROUNDS:
            return len(self.targets) > 0 or len(self.bounds) <= FIRST_ROUNDS
        earlier = self.bounds[-IDLE_ROUNDS - 1]
        return self.bounds[-1] - earlier > IDLE * (search.objective - earlier)

    @property
    def lift(self) -> float:
        """The share of the gap above the plain relaxation that the rows have closed."""
        return (self.bounds[-1] - self.bounds[0]) / max(self.search.objective - self.bounds[0], 1e-300)

    @property
    def guide(self) -> Relaxed:
        """For plans, not for proofs: the point, with prices for the instance's own rows."""
        n_units = self.model.n_units
        prices = np.append(self.point.prices[: self.n_caps], self.target_prices)
        x, net = self.point.variables[:n_units], self.point.reduced[:n_units]
        return self.first._replace(bound=-np.inf, x=x, prices=prices, net=net)

    @property
    def target_prices(self) -> np.ndarray:
        """What each target costs, with its spreading rows."""
        own = self.point.prices[self.n_caps : self.model.n_side]
        through_rows = self.point.cuts.prices / self.rows.needs[self.targets]
        return own + np.bincount(self.targets, through_rows, len(own))

    def _thin_out(self) -> None:
        """A target's cheaper rows become their mean by price, which proves as much as they did."""
        cuts = self.point.cuts
        priced = cuts.prices > LEAST_PRICE * cuts.guess
        cuts, targets = cuts.where(priced), self.targets[priced]
        order = np.argsort(-cuts.prices / cuts.guess, kind="stable")
        is_merged = np.zeros(len(order), dtype=bool)
        is_merged[order] = np.diff(cuts.matrix.indptr)[order].cumsum() > ROUNDS_KEPT * self.entries
        if is_merged.any():
            group = np.where(is_merged, targets, len(self.rows.needs) + np.arange(len(targets)))
            _, firsts, place = np.unique(group, return_index=True, return_inverse=True)
            prices = np.bincount(place, cuts.prices)
            means = sparse.csr_array((cuts.prices / prices[place], (place, np.arange(len(place)))))
            cuts = PricedRows(means @ cuts.matrix, means @ cuts.needs, cuts.guess[firsts], prices)
            targets = targets[firsts]
        self.point, self.targets = self.point._replace(cuts=cuts), targets
