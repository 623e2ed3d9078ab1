"""Boats that follow the fish.

The total effort stays the same. An open unit's effort is in proportion to its effort before the closure, times its
catch rate now over its catch rate then. Catch rates depend on effort in turn, so the two are settled by damped steps.
"""

from __future__ import annotations

import dataclasses
import difflib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from reservelab.errors import InputError, warn
from reservelab.fishery.cohorts import Life
from reservelab.fishery.equilibrium import landed
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.patterns import Seascape
from reservelab.fishery.stock import Schedule
from reservelab.text import percent

FOLLOW: Literal["follow"] = "follow"
# More effort lowers a catch rate at most about in proportion, so half steps approach the answer without overshooting.
DAMPING = 0.5
# The boats have settled when less than this share of them would still move.
SETTLED, MOST_STEPS = 1e-6, 60
# Catch rates are approximate, so the steps may stall. Under this share that hardly changes a result.
NEARLY_SETTLED = 1e-3
# Where fishing leaves next to nothing, a catch rate is mostly rounding. It counts as this share of the unfished one.
LEAST_RATE = 1e-9


def checked_displaced(displaced: Any) -> bool | Literal["follow"]:
    """True, False or "follow". Any other value counts by its truth, unless it looks like "follow" misspelt."""
    choices = "displaced must be True, False or 'follow'"
    if isinstance(displaced, str) and displaced:
        if displaced == FOLLOW:
            return FOLLOW
        word = displaced.strip().lower()
        if FOLLOW in word or difflib.get_close_matches(word, [FOLLOW]):
            raise InputError(f"{choices}, not {displaced!r}. Did you mean 'follow'?")
        warn(f"{choices}. {displaced!r} is read as True: boats move to open water, in proportion to the effort there.")
    try:
        return bool(displaced)
    except ValueError:
        raise InputError(f"{choices}, for the whole area. To close part of a unit, give its share in closed.") from None


@dataclass(frozen=True, eq=False)
class Fleet:
    """The boats that fish a stock, after a closure has `removed` a share of each unit's effort.

    Their state is a `crowding` for each unit: how many times the effort that the closure left there has grown.
    Catch rates and `recruits` are by home. Recruits are shares of the unfished ones, and None stands for all of them.
    """

    fished: FishedStock
    removed: np.ndarray

    @cached_property
    def _left(self) -> np.ndarray:
        return self.fished.boats * (1 - self.removed)

    @property
    def start(self) -> np.ndarray:
        """The crowding before any boat has followed the fish, which is that of `displaced=True`."""
        return np.full(len(self.removed), self.fished.crowding(self.removed))

    def seascape(self, crowding: np.ndarray) -> Seascape:
        """With the mortality `after` the closure that this crowding gives."""
        fished = self.fished
        mortality = fished.mortality * (crowding * (1 - self.removed))[fished.homes]
        return dataclasses.replace(fished.under(self.removed, 1), after=fished.visits.mean(mortality))

    def step(self, crowding: np.ndarray, rates: np.ndarray, rates_before: np.ndarray) -> tuple[np.ndarray, float]:
        """One damped step: the next crowding, and the share of the boats that is not yet where these rates send it.

        The rates may be in any unit. Boats in units without this stock fish for others, so their rate is unchanged.
        """
        change = np.ones(len(crowding))
        change[self.fished.homes] = np.divide(rates, rates_before, out=np.ones(len(rates)), where=rates_before > 0)
        if not self._left @ change > 0:  # Everything is closed, or nothing is left to follow.
            return crowding, 0.0
        wanted = self._whole_fleet(change.clip(LEAST_RATE * change.max()))
        astray = self._left @ np.abs(wanted - crowding) / (2 * self.fished.boats.sum())
        return self._whole_fleet(crowding ** (1 - DAMPING) * wanted**DAMPING), float(astray)

    def _whole_fleet(self, crowding: np.ndarray) -> np.ndarray:
        """Scaled so that the total effort is what it was before the closure."""
        return crowding * self.fished.boats.sum() / (self._left @ crowding)

    def settle(self, recruits: np.ndarray | None = None) -> np.ndarray:
        """The crowding at which no boat moves, if the closure leads to these recruits. It warns if none is found."""
        crowding = self.start
        if not self.removed.any() and recruits is None:
            return crowding
        sea = self.seascape(crowding)
        rates_before = self.catch_rates(sea, sea.before)
        for _ in range(MOST_STEPS):
            sea = self.seascape(crowding)
            crowding, astray = self.step(crowding, self.catch_rates(sea, sea.after, recruits), rates_before)
            if astray < SETTLED:
                break
        if not astray < NEARLY_SETTLED:
            warn(
                f"The boats that follow {self.fished.stock.name!r} did not settle in {MOST_STEPS} steps: "
                f"{percent(astray)} of them would still move, so the result is rough. Compare it with displaced=True."
            )
        return crowding

    def catch_rates(self, sea: Seascape, mortality: np.ndarray, recruits: np.ndarray | None = None) -> np.ndarray:
        """By home, in the long run: the catchable weight of the fish that are there, as a share of the unfished one.

        `mortality` is the seascape's `before` or `after`.
        """
        shares = np.ones(len(sea.homes)) if recruits is None else recruits
        at_home = np.sum([Life(sea, mortality, each).tally(weights)(shares) for each, weights in self._catchable], 0)
        visits = self.fished.visits
        return (visits.spread(at_home) / visits.spread(self.fished.recruits)).clip(LEAST_RATE)

    @cached_property
    def _catchable(self) -> list[tuple[Schedule, np.ndarray]]:
        """Each growth curve, and by age its share of the unfished catchable weight."""
        stock = self.fished.stock
        schedules = stock._schedules()
        by_day = [landed(schedule, stock.natural_mortality) for schedule in schedules]
        # A day's catch comes half from the fish that start it, and half from those that start the next.
        weights = np.array([grams + np.append(0, grams[:-1]) for grams in by_day])
        return list(zip(schedules, weights / (weights.sum() or 1), strict=True))
