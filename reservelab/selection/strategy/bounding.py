"""Which method works on the relaxation, and how far it goes."""

from __future__ import annotations

import dataclasses

import numpy as np
from scipy import sparse

from reservelab.selection import kernels
from reservelab.selection.bounds.gradient import Gradient
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.bounds.relaxation import by_cuts
from reservelab.selection.bounds.rounding_cuts import rounding_cuts
from reservelab.selection.bounds.slack import guess_for_loss, with_slack
from reservelab.selection.instance import Instance, Relaxed
from reservelab.selection.loss import Measure
from reservelab.solvers import Search

# The relaxation is solved to these shares of the gap asked for: before the first plan, and if that plan falls short.
ROUGH, FINE = 1 / 5, 1 / 30
LEAST_TOLERANCE = 1e-7
# The gradient method's error has fallen about as fast as 1 / rounds on every problem tried, after its first few.
FIRST_ROUNDS = 3
# The decomposition takes about this many cuts from the gradient method's prices.
CUTS = 15


class Bounding:
    """Solves the relaxation: by the gradient method for as long as that promises to be the quicker, then by cuts."""

    def __init__(self, instance: Instance, search: Search, some_plan: np.ndarray) -> None:
        self.instance = instance
        self.search = search
        self.pricing = Pricing(instance)
        #: The methods work on this, in which units at the end stand in for what is missed.
        self._whole = self.pricing if instance.loss is None else Pricing(with_slack(instance))
        #: The size of what is left to choose. The plan need not keep the caps.
        self.typical = max(instance.objective(some_plan) - instance.sunk, 0) or instance.dearest - instance.sunk or 1.0
        self._relaxed: Relaxed | None = None
        self.gradient: Gradient | None = None
        self.rounds = 0
        self.tolerance = np.inf
        self._cuts = sparse.csr_array((0, self._whole.n_units))
        self._with_cuts: Relaxed | None = None

    def roughly(self, start: Relaxed | None, by_gradient: bool = True) -> bool:
        """Returns whether the search goes on."""
        self._relaxed = start
        has_prices_for_edges = start is not None and self.instance.has_edge_caps
        if by_gradient and not has_prices_for_edges and kernels.ready(self.search, "gradient"):
            self.gradient = Gradient(self._whole, start, guess_for_loss(self.instance))
        self.solve_to(ROUGH * self.search.gap)
        return not self.search.should_stop()

    def solve_to(self, tolerance: float) -> None:
        self.tolerance = max(tolerance, LEAST_TOLERANCE)
        if self.gradient is not None and self._descend(self.gradient):
            return
        self.gradient = None
        if kernels.ready(self.search, *kernels.for_cuts(self.instance.has_edges)):
            self._relaxed = by_cuts(self._whole, self.search, self._relaxed, self.tolerance, self._prove, self.typical)

    @property
    def proof(self) -> Relaxed | None:
        """The strongest. Its prices may be for more rows than the instance has."""
        return self._for_units(self._with_cuts or self._relaxed)

    @property
    def relaxed(self) -> Relaxed | None:
        return self._for_units(self._relaxed)

    def _for_units(self, relaxed: Relaxed | None) -> Relaxed | None:
        n_units = self.pricing.n_units
        return relaxed and relaxed._replace(x=relaxed.x[:n_units], net=relaxed.net[:n_units])

    def tighten(self) -> bool:
        """Solve the relaxation finely; after that, add a round of cuts. Returns whether there may be more to gain."""
        search = self.search
        tolerance = max(FINE * self.search.gap, LEAST_TOLERANCE)
        if self.tolerance > tolerance:
            self.solve_to(tolerance)
            return True
        whole = self._whole.instance
        proof = self._with_cuts or self._relaxed
        assert proof is not None
        is_count = self.instance.loss is not None and self.instance.loss.measure is Measure.COUNT
        cuts = rounding_cuts(whole.shares, proof.x, search, None if is_count else self.pricing.n_units)
        if not cuts.shape[0] or not kernels.ready(search, *kernels.for_cuts(self.instance.has_edges)):
            return False
        # Cuts that have lost their price make way for the new ones.
        n_rows = len(self.instance.caps) + self.instance.n_targets
        priced = proof.prices[n_rows:] > 0
        self._cuts = sparse.vstack([self._cuts[priced], cuts], format="csr")
        prices = np.concatenate([proof.prices[:n_rows], proof.prices[n_rows:][priced], np.zeros(cuts.shape[0])])
        shares = sparse.vstack([whole.shares, self._cuts], format="csr")
        pricing = Pricing(dataclasses.replace(whole, shares=shares))
        self._with_cuts = by_cuts(
            pricing, search, proof._replace(prices=prices), tolerance / 3, self._prove, self.typical
        )
        return self._with_cuts is not None and self._with_cuts.bound > proof.bound + tolerance / 30 * self.typical

    def _descend(self, gradient: Gradient) -> bool:
        """Returns whether it reached the tolerance, or the search stopped."""
        while not self.search.should_stop():
            before = self.search.work
            self._relaxed, estimate = gradient.advance(self.search)
            self._prove(self._relaxed.bound)
            self.rounds += 1
            error = abs(estimate - self._relaxed.bound) / max(self.search.size_of(estimate, self.instance.sunk), 1e-300)
            if self.rounds < FIRST_ROUNDS:
                continue
            if self.instance.has_edge_caps:
                return False
            if error <= self.tolerance:
                return True
            ticks_left = self.rounds * (error / self.tolerance - 1) * (self.search.work - before)
            if not ticks_left <= self._ticks_by_cuts(self._relaxed):
                return False
        return True

    def _ticks_by_cuts(self, relaxed: Relaxed) -> float:
        """Fitted to Washington and to generated ranges, on 10,000 to 500,000 cells."""
        a_cut = len(relaxed.x) / (1500 if self.instance.has_edges else 10_000) + self.instance.shares.nnz / 100_000
        a_cut += 0 if self.instance.links is None else len(self.instance.links.first) / 3000
        a_programme = 1 + np.count_nonzero(relaxed.prices) ** 2 / 200
        return CUTS * (a_cut + a_programme)

    def _prove(self, bound: float) -> None:
        self.search.prove(np.inf if self.instance.is_beyond_any_plan(bound) else bound)
