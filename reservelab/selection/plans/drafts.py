"""Where an attempt at a plan with a shape starts: from a relaxation, from the best plan, or from some of each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reservelab.selection.background import Pace
from reservelab.selection.bounds.extents import Origin
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.instance import Relaxed
from reservelab.selection.paths import steps_from
from reservelab.selection.plans.anneal import Annealed

# The odds of the four kinds of draft, in the order below. Patching is by far the quickest.
ODDS = (0.2, 0.15, 0.1, 0.55)
# A relaxation is rounded at a value in this range. Half of the time, the units above the last number have to stay.
THRESHOLD, SURE = (0.1, 0.6), 0.9
# The least and the most spread of the logarithm of a random factor on each price. Flat problems need little.
PRICE_NOISE = (0.003, 0.15)
# The least and the most of a plan's cost that is drawn afresh.
PART_SHARE = (0.02, 0.4)


class Draft(NamedTuple):
    """Units to make pieces of, the prices to judge them at, those that must stay, and those that may be annealed."""

    chosen: np.ndarray
    prices: np.ndarray
    anchors: np.ndarray
    window: np.ndarray | None = None


class Drafter:
    def __init__(
        self, pricing: Pricing, relaxed: Relaxed, origin: Origin, rng: np.random.Generator, pace: Pace
    ) -> None:
        self.pricing = pricing
        self.instance = pricing.instance
        self.relaxed = relaxed
        self.origin = origin
        self.rng = rng
        self.pace = pace

    def any_kind(self, best: Annealed) -> Draft:
        kind = self.rng.choice(len(ODDS), p=ODDS)
        return (self._revised, self._cut_back, self._patched)[kind - 1](best) if kind else self.from_the_lead()

    def from_the_lead(self) -> Draft:
        origin = self.origin
        keeps_whole_units = self.rng.random() < 0.5
        anchors = origin.anchors | ((origin.x > SURE) & keeps_whole_units)
        return Draft(origin.x > self.rng.uniform(*THRESHOLD), origin.prices, anchors)

    def _revised(self, best: Annealed) -> Draft:
        """The best plan, and the pieces that prices near its own favour."""
        noise = np.exp(self.rng.uniform(*np.log(PRICE_NOISE)))
        prices = best.prices * self.rng.lognormal(0, noise, len(best.prices))
        return Draft(best.chosen | self.pricing.cut(prices, self.relaxed, self.pace).x, prices, self.instance.required)

    def _cut_back(self, best: Annealed) -> Draft:
        """The same, less a part."""
        draft = self._revised(best)
        return draft._replace(chosen=draft.chosen & ~self._part_of(best.chosen))

    def _patched(self, best: Annealed) -> Draft:
        """The best plan, with one part drawn afresh and the rest left alone."""
        window = self._part_of(best.chosen)
        fresh = self.from_the_lead() if self.rng.random() < 0.5 else self._revised(best)
        anchors = np.where(window, fresh.anchors, best.chosen)
        return Draft(fresh.chosen & window, fresh.prices, anchors, window)

    def _part_of(self, chosen: np.ndarray) -> np.ndarray:
        """The units around one of a plan's, more likely a dear one, out to where they hold some share of its cost."""
        instance, rng = self.instance, self.rng
        cost = chosen * instance.free * (instance.burden if instance.loss else instance.cost) + 1e-300 * (
            1 + 1e9 * chosen
        )
        steps = steps_from(instance, instance.allowed, rng.choice(len(cost), p=cost / cost.sum()))
        order = np.argsort(steps, kind="stable")
        share = np.exp(rng.uniform(*np.log(PART_SHARE)))
        reach = steps[order[np.searchsorted(cost[order].cumsum(), share * cost.sum())]]
        return (steps <= reach + 1) & ~instance.required
