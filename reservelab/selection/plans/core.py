"""Improves the best plan by keeping most of it, and giving a core of its choices to the solver."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from reservelab.area.measures.shape import components
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.direct import offer
from reservelab.selection.formulation import Formulation
from reservelab.selection.instance import Relaxed
from reservelab.selection.presolve import condensed
from reservelab.solvers import Outcome, Search, solve_mip

# The first core has this many units, and so many more for each priced row.
CORE_UNITS, UNITS_PER_ROW = 120, 1
# The next is larger by this factor if the solver finished within its nodes and found nothing; if it did not, smaller.
CORE_NODES, RESIZE, MOST_GROWTH = 1, 1.15, 5
# The solver is asked for the core's best plan to within this share of the gap that is left.
PRECISION = 0.05
# Stretches in which so many of the latest other plans differ from the best join the core, each as one choice.
RIVALS, MOST_STRETCHES = 3, 600


class Cores:
    def __init__(self, pricing: Pricing, search: Search) -> None:
        self.pricing = pricing
        self.instance = pricing.instance
        self.search = search
        self.rng = np.random.default_rng(0)
        self.growth = 1.0
        self.rivals: list[np.ndarray] = []
        self.has_new_rival = False

    def add_rival(self, chosen: np.ndarray) -> None:
        """Another plan, which may be better than the best in places."""
        self.rivals = [*self.rivals, chosen][-RIVALS:]
        self.has_new_rival = True

    def solve_one(self, relaxed: Relaxed) -> None:
        search, best = self.search, self.search.best
        size = int(self.growth * (CORE_UNITS + UNITS_PER_ROW * np.count_nonzero(relaxed.prices)))
        choices = np.full(len(best), -1)
        core = self._closest_calls(relaxed, size // 2 if self.instance.has_edges else size)
        if self.instance.has_edges and self.has_new_rival:
            choices = self._stretches()
        elif self.instance.has_edges:
            core = np.union1d(core, self._neighbourhood(relaxed, size // 2))
        self.has_new_rival = False
        choices[core] = choices.max() + 1 + np.arange(len(core))
        smaller, place = condensed(self.instance, choices, best)
        formulation = Formulation(smaller, search.objective)
        start = formulation.encode(np.bincount(place, best, len(smaller.cost)) + smaller.required > 0)

        def inspect(x: np.ndarray) -> None:
            offer(self.instance, search, formulation.decode(x)[place])

        left = search.objective - search.bound
        outcome = solve_mip(
            formulation.model,
            search,
            inspect,
            start=lambda: start,
            on_bound=lambda _: None,
            decisive=False,
            gap=PRECISION * left / max(abs(search.objective), left),
            nodes=CORE_NODES,
        )
        if outcome is Outcome.STOPPED:
            self.growth = max(self.growth / RESIZE, 1 / MOST_GROWTH)
        elif search.best is best:
            self.growth = min(self.growth * RESIZE, MOST_GROWTH)

    def _closest_calls(self, relaxed: Relaxed, size: int) -> np.ndarray:
        """The units whose flip matters least at the relaxation's prices."""
        pricing, best = self.pricing, self.search.best
        unit_cost, edge_cost = pricing.costs(relaxed.prices)
        edge_change = np.where(best[pricing.first] == best[pricing.second], edge_cost, -edge_cost)
        at_ends = [np.bincount(ends, edge_change, len(best)) for ends in (pricing.first, pricing.second)]
        regret = np.where(best, -unit_cost, unit_cost) + at_ends[0] + at_ends[1]
        free = np.flatnonzero(self.instance.free)
        return free[np.argsort(regret[free] * self.rng.uniform(0.5, 1.5, len(free)), kind="stable")[:size]]

    def _neighbourhood(self, relaxed: Relaxed, size: int) -> np.ndarray:
        """The units in doubt around one where the best plan and the relaxation disagree."""
        instance, best = self.instance, self.search.best
        matrix = instance.edges.matrix
        disagreement = np.abs(best - relaxed.x) * instance.free + 1e-12
        seed = self.rng.choice(len(best), p=disagreement / disagreement.sum())
        nearest = breadth_first_order(matrix, seed, return_predecessors=False)
        on_the_rim = (matrix @ best > 0) & (matrix @ ~best > 0)
        in_doubt = instance.free & (on_the_rim | (disagreement > 0.01))
        return nearest[in_doubt[nearest]][:size]

    def _stretches(self) -> np.ndarray:
        """A number for each connected stretch in which the same rivals differ from the best plan in the same way."""
        best = self.search.best
        pattern = sum(2**number * (rival != best) for number, rival in enumerate(self.rivals))
        choices = np.full(len(best), -1)
        for kind in np.unique((2 * pattern + best)[pattern > 0]):
            _, piece = components(self.instance.edges, 2 * pattern + best == kind)
            choices[piece > 0] = choices.max() + piece[piece > 0]
        sizes = np.bincount(choices[choices >= 0], minlength=1)
        largest = np.argsort(-sizes, kind="stable")[:MOST_STRETCHES]
        return np.where(np.isin(choices, largest), choices, -1)
