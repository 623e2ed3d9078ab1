"""One annealing run after another from the relaxation, each set up by how the earlier ones did."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reservelab.selection.background import Pace
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.bounds.relaxation import by_cuts
from reservelab.selection.instance import Cap, Instance, Relaxed
from reservelab.selection.plans.anneal import Run, anneal
from reservelab.selection.plans.blocks import anneal_in_blocks
from reservelab.selection.plans.greedy import complete, trim
from reservelab.selection.plans.rounding import round_patches
from reservelab.selection.plans.spending import retrench, spend
from reservelab.solvers import Search

# The first run's sweeps, and how they grow. A small area starts with more, as they cost next to nothing there.
FIRST_SWEEPS, GROWTH, MOST_SWEEPS = 60, 1.2, 20_000
CHEAP_VISITS = 500_000
# On Hawaii, shorter runs often failed to land within a cap on edges.
EDGE_CAP_SWEEPS = 120
# Each run's heat is that of the best run so far, times a factor of up to this either way.
HEAT_SPREAD, LEAST_HEAT, MOST_HEAT = 2.5, 0.3, 12
# The room left in the caps on edges, in turn, for the edge that cutting a patch adds.
MARGINS = (0, 0.002, 0.005, 0.01, 0.02, 0.04)
MOST_INFLATION = 10
# Blocks have from this many units, up to as many as leave so many blocks.
SMALLEST_BLOCK, FEWEST_BLOCKS = 4, 150


class Attempt(NamedTuple):
    run: Run
    chosen: np.ndarray


class Attempts:
    """With `typical` None, for the largest share of every target that a plan can hold."""

    def __init__(self, instance: Instance, search: Search, typical: float | None) -> None:
        self.instance = instance
        self.search = search
        self.typical = typical
        self.rng = np.random.default_rng(0)
        self.count = 0
        self.best_heat = 1.0
        #: Set once the outline proves to be much of the problem. Half of the runs then start on blocks of units.
        self.is_compact = False

    def next(self, relaxed: Relaxed) -> Callable[[Pace], Attempt]:
        """The next run, as a job that touches nothing but its own arguments."""
        instance, number = self.instance, self.count
        self.count += 1
        first = np.clip(CHEAP_VISITS / (instance.shares.nnz + len(instance.cost)), FIRST_SWEEPS, 10 * FIRST_SWEEPS)
        if instance.has_edge_caps:
            first = max(first, EDGE_CAP_SWEEPS)
        sweeps = int(min(first * GROWTH ** min(number, 50), MOST_SWEEPS))
        factor = HEAT_SPREAD ** self.rng.uniform(-1, 1) if number > 1 else HEAT_SPREAD**number
        heat = float(np.clip(self.best_heat * factor, LEAST_HEAT, MOST_HEAT))
        from_the_best = number % 2 == 1 and number > 1 and self.search.best is not None
        guide = relaxed if from_the_best else self._with_room(relaxed, number)
        start = self.search.best if from_the_best else round_patches(instance, guide.x, self.rng)
        run = Run(sweeps, number, heat, guide=guide, maximin=self.typical is None)
        block_size = self._block_size() if self.is_compact and number % 4 >= 2 else 1
        if self.is_compact and not from_the_best:
            start = _fullest(instance, guide.x)

        def job(pace: Pace) -> Attempt:
            if block_size > 1:
                chosen = anneal_in_blocks(instance, start, block_size, run, pace)
            else:
                chosen = anneal(instance, start, pace, run).chosen
            return Attempt(run, chosen if run.maximin else finished(instance, chosen, guide))

        return job

    def _block_size(self) -> float:
        largest = max(self.instance.free.sum() / FEWEST_BLOCKS, SMALLEST_BLOCK)
        return float(SMALLEST_BLOCK * (largest / SMALLEST_BLOCK) ** self.rng.random())

    def note(self, attempt: Attempt, improved: bool) -> None:
        if improved:
            self.best_heat = attempt.run.heat

    def _with_room(self, relaxed: Relaxed, number: int) -> Relaxed:
        """The relaxation under slightly harder rows."""
        instance = self.instance
        margin = MARGINS[(number if self.search.best is None else number // 2) % len(MARGINS)]
        if not margin or not instance.has_edge_caps or instance.loss is not None:
            return relaxed
        caps = tuple(Cap(form, most - margin * abs(most) * form.per_edge.any()) for form, most in instance.caps)
        shares = instance.shares if self.typical is None else instance.shares / (1 + margin / 4)
        harder = Pricing(dataclasses.replace(instance, caps=caps, shares=shares))
        found = by_cuts(harder, self.search, relaxed, 1e-3, lambda _: None, self.typical) or relaxed
        # Past what is feasible the prices are those of breaking a row, and would make annealing far too hot.
        inflation = found.prices.sum() / (MOST_INFLATION * relaxed.prices.sum() or math.inf)
        return found._replace(prices=found.prices / max(inflation, 1))


def _fullest(instance: Instance, x: np.ndarray) -> np.ndarray:
    """As many units as the values add up to."""
    chosen = np.zeros(len(x), dtype=bool)
    chosen[np.argsort(-x, kind="stable")[: round(x.sum())]] = True
    return chosen & instance.allowed | instance.required


def finished(instance: Instance, chosen: np.ndarray, relaxed: Relaxed) -> np.ndarray:
    """With what the targets still lack, and without what nothing needs."""
    prices = relaxed.prices[len(instance.caps) :]
    chosen = complete(instance, chosen, prices)
    if instance.loss is not None:
        chosen = spend(instance, trim(instance, retrench(instance, chosen, prices)))
    return trim(instance, chosen) if instance.within_caps(chosen) else chosen
