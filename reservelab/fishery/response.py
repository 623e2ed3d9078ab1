"""How one stock's SPR answers to closing units: its value, and linear rows above and below it.

With the crowding held fixed, SPR is a mean of terms `exp(-fishing met)`. So closing one unit never makes closing
another worth less, and SPR is convex in the shares closed and in the crowding. docs/recovery.md draws on that.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from reservelab.fishery.equilibrium import Equilibrium
from reservelab.fishery.patterns import Patterns, basis_for
from reservelab.fishery.seascape import Grounds
from reservelab.fishery.stock import DAYS
from reservelab.selection.lanes import Pace

# `spr` is within about 1e-5 of the plain daily model, so a row above it is raised by this much.
MARGIN = 2e-5
# A random walk's slopes come from a few dozen patterns, and are raised by this factor.
WALK_SAFETY = 1.01
# A path closes units in blocks that grow by this factor, and so many paths are averaged: for a home range, and a walk.
BLOCK_GROWTH, PATHS = {False: 1.25, True: 1.45}, {False: 12, True: 2}
# Rows for moving fish are worked out at crowdings this factor apart, and those between are interpolated.
CROWDING_STEP = 1.12
HOMES_PER_TICK = {False: 3000, True: 120}


class Row(NamedTuple):
    """`base + gains @ x`, over all units."""

    base: float
    gains: np.ndarray


class Response:
    def __init__(self, grounds: Grounds, cost: np.ndarray, pace: Pace) -> None:
        self.grounds = grounds
        self.pace = pace
        self.cost = cost[grounds.homes] + 1e-6 * (np.median(cost) or 1)
        self.per_recruit = grounds.stock._survival(grounds.stock._schedules()[0].eggs)
        self.walks = bool(grounds.mixing.count_nonzero())
        self.moves = self.walks or grounds.visits.near is not None
        self._by_step: dict[int, Row] = {}
        #: By home, what closing it was last thought to gain. Paths close the best value for money first.
        self._gains = self._staying_put(1).gains[grounds.homes]

    def _spend(self) -> None:
        near = self.grounds.visits.near
        self.pace.spend(len(self.cost) / HOMES_PER_TICK[self.walks] + (0 if near is None else near.nnz / 200_000))

    def value(self, chosen: np.ndarray, crowding: float) -> float:
        """As `spr` has it."""
        self.pace.spend(5 + 25 * self.walks)
        self._spend()
        return Equilibrium(self.grounds.stock, self.grounds.under(chosen, crowding)).spr

    def _on_units(self, by_home: np.ndarray) -> np.ndarray:
        gains = np.zeros(len(self.grounds.boats))
        gains[self.grounds.homes] = by_home
        return gains

    def _staying_put(self, crowding: float) -> Row:
        """Exact for fish that stay put. By Jensen's inequality it is above the SPR of those that walk."""
        grounds = self.grounds
        left = self.per_recruit(crowding * grounds.mortality)
        return Row(float(grounds.recruits @ left), self._on_units(grounds.recruits * (1 - left)))

    def _slopes(self, closed: np.ndarray, crowding: float) -> tuple[float, np.ndarray]:
        """With a share of each home closed: the SPR, and how fast closing each raises it."""
        self._spend()
        grounds = self.grounds
        sea = grounds.under(self._on_units(closed), crowding)
        fishing = crowding * grounds.mortality
        if not self.walks:
            harm = grounds.recruits * self.per_recruit.harm(sea.after)
            return float(grounds.recruits @ self.per_recruit(sea.after)), fishing * grounds.visits.spread(harm)
        # Once fish can be caught each day is the same symmetric step, so its eigenvectors decay one by one.
        patterns = Patterns.on(sea, sea.after, basis_for(sea, sea.after, False))
        half = np.exp(-patterns.rates / (2 * DAYS))
        daily, modes = linalg.eigh(half[:, np.newaxis] * patterns.mix * half)
        daily = daily.clip(1e-12, 1)
        rates = -DAYS * np.log(daily)
        left = self.per_recruit.exactly(rates)
        apart = np.subtract.outer(daily, daily)
        is_alike = np.abs(apart) < 1e-9
        harm = np.subtract.outer(left, left) / np.where(is_alike, 1, apart) * np.add.outer(daily, daily) / (2 * DAYS)
        harm = np.where(is_alike, self.per_recruit.harm(rates), harm)
        weights = modes.T @ patterns.fresh
        parts = patterns.basis @ (modes * weights)
        return float(weights**2 @ left), fishing * ((parts @ harm) * parts).sum(axis=1).clip(0)

    def _along(self, order: np.ndarray, crowding: float, stop_at: int = 0) -> Row:
        """Close the homes in this order, and credit each with its slope as it closes. No plan gains more than that.

        Slopes are convex along each stretch of the path, so the mean of its two ends overstates them.
        """
        count = len(order)
        growth = BLOCK_GROWTH[self.walks]
        ends = np.ceil(4 * growth ** np.arange(math.log(max(count / 4, 1), growth))).astype(int)
        ends = np.unique([*range(1, 4), *ends, stop_at or count, count]).clip(None, count)
        closed = np.zeros(count)
        gains = np.zeros(count)
        base, before = self._slopes(closed, crowding)
        for block in filter(len, np.split(order, ends)):
            closed[block] = 1
            after = self._slopes(closed, crowding)[1]
            gains[block] = (before[block] + after[block]) / 2
            before = after
            if self.pace.should_stop():  # Slopes are highest with everything closed.
                rest = closed == 0
                gains[rest] = self._slopes(np.ones(count), crowding)[1][rest]
                break
        return Row(base, self._on_units(gains * (WALK_SAFETY if self.walks else 1)))

    @property
    def has_paths(self) -> bool:
        """Under gradual capture a walk's days differ, and its slopes are only a guide."""
        return self.moves and not (self.walks and self.grounds.stock.capture_width)

    def _flattened(self, step: int) -> Row:
        """A mean of paths, each of which closes first what the mean so far overrates (Frank and Wolfe's method)."""
        if step not in self._by_step:
            rows = []
            for number in range(PATHS[self.walks]):
                rows.append(self._along(np.argsort(-self._gains / self.cost, kind="stable"), CROWDING_STEP**step))
                self._gains += 2 / (number + 3) * (rows[-1].gains[self.grounds.homes] - self._gains)
                if self.pace.should_stop():
                    break
            gains = np.average([row.gains for row in rows], axis=0, weights=1 + np.arange(len(rows)))
            self._by_step[step] = Row(rows[0].base, gains)
        return self._by_step[step]

    def above(self, crowding: float) -> list[Row]:
        """Rows that no plan's SPR passes, at this crowding or more."""
        rows = [] if self.grounds.visits.near is not None else [self._staying_put(crowding)]
        if self.grounds.visits.near is not None:
            grounds = self.grounds
            time_spent = grounds.visits.spread(grounds.recruits)
            left = self.per_recruit(crowding * grounds.mortality)
            rows.append(Row(float(time_spent @ left), self._on_units(time_spent * (1 - left))))
        if self.has_paths:
            step = math.floor(math.log(crowding, CROWDING_STEP) + 1e-9)
            part = max(crowding / CROWDING_STEP**step - 1, 0) / (CROWDING_STEP - 1)
            low, high = self._flattened(step), self._flattened(step + (part > 0))
            rows.append(Row(low.base + part * (high.base - low.base), low.gains + part * (high.gains - low.gains)))
        return [row._replace(base=row.base + MARGIN) for row in rows]

    def above_and_close_to(self, chosen: np.ndarray, crowding: float) -> Row:
        """One more, from a path through this plan."""
        is_in = chosen[self.grounds.homes]
        row = self._along(np.lexsort((-self._gains / self.cost, ~is_in)), crowding, int(is_in.sum()))
        return row._replace(base=row.base + MARGIN)

    def near(self, chosen: np.ndarray, displaced: bool) -> Row:
        """A row that equals the SPR at this plan, and estimates it for plans like it, crowding included."""
        grounds = self.grounds
        crowding = grounds.crowding(chosen) if displaced else 1.0
        slopes = self._slopes(chosen[grounds.homes] * 1.0, crowding)[1]
        gains = self._on_units(slopes) if self.moves else self._staying_put(crowding).gains
        if displaced and (left := grounds.boats @ ~chosen) > 0:
            gains = (gains - grounds.boats / left * (slopes @ ~chosen[grounds.homes])).clip(0)
        return Row(self.value(chosen, crowding) - gains @ chosen, gains)
