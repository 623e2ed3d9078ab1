"""Under rules of shape, one attempt after another: choose the pieces at some prices, and then anneal their outlines."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reservelab.selection.background import Pace, WorkCounter
from reservelab.selection.bounds.extents import Origin
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.instance import NO_CENTRES, Form, Instance, Relaxed
from reservelab.selection.plans.anneal import Annealed, Run, anneal
from reservelab.selection.plans.drafts import Draft, Drafter
from reservelab.selection.plans.greedy import complete
from reservelab.selection.plans.pieces import Reshaper
from reservelab.selection.plans.repair import mend_holes, repair
from reservelab.selection.plans.territories import place_centres
from reservelab.solvers import Search, is_overdue

# These were set on the Florida Keys, Salt Spring and Washington.
# The first job's sweeps, and how they grow.
FIRST_SWEEPS, GROWTH, MOST_SWEEPS = 60, 1.03, 600
# Each run's heat is that of the best run so far, times a factor of up to this either way.
FIRST_HEAT, HEAT_SPREAD, LEAST_HEAT, MOST_HEAT = 3.0, 2.0, 1.0, 10
# A new plan that comes within this share of the gap of the best is annealed again, for so many times as long.
PROMISING, SECOND_RUN = 0.3, 4
# Each piece's gain is multiplied by up to this, since prices from elsewhere may be too low for this shape.
MOST_APPETITE = 8
# Prices are raised up to so many times, while a draft lacks this share of some target.
PRICE_RISES, WELL_SHORT = 5, 0.15
UNITS_PER_TICK = 1000


class ShapedAttempt(NamedTuple):
    chosen: np.ndarray
    prices: np.ndarray
    heat: float


class ShapedAttempts:
    def __init__(self, pricing: Pricing, search: Search, relaxed: Relaxed) -> None:
        self.pricing = pricing
        self.search = search
        self.relaxed = relaxed
        self.count = 0
        self.best: ShapedAttempt | None = None

    def next(self, origins: Sequence[Origin], ticks: float) -> Callable[[Pace], ShapedAttempt | None]:
        """A job that makes attempts for so much work, and gives the best. `origins` are points of relaxations."""
        number = self.count
        self.count += 1
        instance = self.pricing.instance
        best = self.best
        bound = self.search.bound
        origins = list(origins)

        def job(pace: Pace) -> ShapedAttempt | None:
            meter = WorkCounter(pace)
            maker = _Maker(self.pricing, self.relaxed, number, meter)
            found = best
            while True:
                attempt = maker.attempt(origins, found, bound)
                if attempt is not None and _rank(instance, attempt) < _rank(instance, found):
                    found = attempt
                if meter.ticks >= ticks or pace.should_stop():
                    return None if found is best else found

        return job

    def note_success(self, attempt: ShapedAttempt) -> None:
        self.best = attempt


def _rank(instance: Instance, attempt: ShapedAttempt | None) -> float:
    return np.inf if attempt is None or not instance.accepts(attempt.chosen) else instance.objective(attempt.chosen)


class _Maker:
    def __init__(self, pricing: Pricing, relaxed: Relaxed, number: int, pace: Pace) -> None:
        self.pricing = pricing
        self.instance = pricing.instance
        self.relaxed = relaxed
        self.pace = pace
        self.rng = np.random.default_rng(number)
        self.sweeps = int(min(FIRST_SWEEPS * GROWTH ** min(number, 200), MOST_SWEEPS))

    def attempt(self, origins: list[Origin], best: ShapedAttempt | None, bound: float) -> ShapedAttempt | None:
        instance, rng = self.instance, self.rng
        heat = (FIRST_HEAT if best is None else best.heat) * HEAT_SPREAD ** rng.uniform(-1, 1)
        heat = float(np.clip(heat, LEAST_HEAT, MOST_HEAT))
        origin = origins[rng.integers(len(origins))]
        drafter = Drafter(self.pricing, self.relaxed, origin, rng, self.pace)
        draft = drafter.from_the_lead() if best is None else drafter.any_kind(Annealed(best.chosen, best.prices))
        annealed = self._anneal(self._with_enough_pieces(draft, origin), draft.prices, heat, self.sweeps, draft.window)
        if annealed is None:
            return None
        if best is not None and draft.window is None:
            record = instance.objective(best.chosen)
            if instance.objective(annealed.chosen) < record + PROMISING * (record - bound):
                annealed = self._anneal(annealed.chosen, annealed.prices, heat, SECOND_RUN * self.sweeps) or annealed
        return ShapedAttempt(annealed.chosen, annealed.prices, heat)

    def _anneal(
        self, start: np.ndarray | None, prices: np.ndarray, heat: float, sweeps: int, window: np.ndarray | None = None
    ) -> Annealed | None:
        """Where a run leaves a target short, that is made up, and a brief cool run tidies the result."""
        if start is None:
            return None
        instance = self.instance
        seed = int(self.rng.integers(2**31))
        run = Run(sweeps, seed, heat, guide=self.relaxed._replace(prices=prices), window=window)
        annealed = anneal(instance, start, self.pace, run)
        if instance.meets_targets(annealed.chosen):
            return annealed
        if is_overdue() or (whole := self._made_up(annealed.chosen, prices)) is None:
            return None
        tidy = anneal(instance, whole, self.pace, dataclasses.replace(run, sweeps=sweeps // 5, heat=heat / 3)).chosen
        if not instance.meets_targets(tidy):
            again = self._made_up(tidy, prices)
            tidy = whole if again is None else min(whole, again, key=instance.objective)
        return annealed._replace(chosen=tidy)

    def _with_enough_pieces(self, draft: Draft, origin: Origin) -> np.ndarray | None:
        """Prices from annealing are those of an outline, and can be far too low to pay for a whole patch.

        So where patches may be many, the prices of the targets that fall well short are raised, and it is tried again.
        """
        instance = self.instance
        chosen = self._reshaped(draft)
        if instance.max_pieces or not instance.min_patch:
            return chosen
        for _ in range(PRICE_RISES):
            if chosen is None or self.pace.should_stop():
                break
            lacking = np.append(np.zeros(len(instance.caps)), (instance.least - instance.held(chosen)).clip(0))
            if lacking.max(initial=0) < WELL_SHORT:
                break
            floor = np.maximum(origin.prices, origin.prices.mean() * lacking)
            prices = np.where(lacking > 0, np.maximum(draft.prices, floor) * (1 + lacking), draft.prices)
            draft = draft._replace(prices=prices)
            chosen = self._reshaped(draft)
        return chosen

    def _reshaped(self, draft: Draft) -> np.ndarray | None:
        """A selection of the right shape, which may miss targets."""
        chosen = draft.chosen | draft.anchors
        if self.instance.radius is None:
            priced = Form(*self.pricing.costs(draft.prices))
            anchors = draft.anchors.copy()
            if chosen.any() and not anchors.any() and self.rng.random() < 0.5:
                # At the margin no piece may gain anything, and annealing cannot start one.
                anchors[np.where(chosen, priced.per_unit, np.inf).argmin()] = True
            reshaper = Reshaper(dataclasses.replace(self.instance, required=anchors), priced, self.rng)
            chosen = reshaper.reshape(chosen, appetite=MOST_APPETITE ** (self.rng.random() ** 2))
        return self._mended(chosen)

    def _made_up(self, chosen: np.ndarray, prices: np.ndarray) -> np.ndarray | None:
        """With what the targets still lack, where annealing could not reach it."""
        instance = self.instance
        if instance.radius is None:
            priced = Form(*self.pricing.costs(prices))
            access = Reshaper(instance, priced, self.rng).cost_to_reach(chosen)
            chosen = complete(
                dataclasses.replace(instance.for_targets(instance.least > 0).priced_by(access), loss=None), chosen
            )
            chosen = Reshaper(dataclasses.replace(instance, required=chosen), priced, self.rng).reshape(chosen)
        return self._mended(chosen, for_targets=True)

    def _mended(self, chosen: np.ndarray, for_targets: bool = False) -> np.ndarray | None:
        instance = self.instance
        self.pace.spend(2 + len(chosen) / UNITS_PER_TICK)
        open_holes = self.rng.random() < 0.5
        if instance.gap_free:
            chosen = mend_holes(instance, chosen, open_holes)[0]
        has_enough = instance.meets_targets(chosen) if for_targets else chosen.any()
        if has_enough and (chosen >= instance.required).all() and instance.well_shaped(chosen):
            return chosen
        self.pace.spend(5 + 3 * len(chosen) / UNITS_PER_TICK)
        centres = NO_CENTRES if instance.radius is None else place_centres(instance, chosen, self.rng)
        return repair(instance, chosen, centres, open_holes)
