"""How one stock's SPR answers to closing units: its value, and linear rows above and below it.

With the crowding held fixed, SPR is a mean of terms `exp(-fishing met)`. So closing one unit never makes closing
another worth less, and SPR is convex in the shares closed and in the crowding. docs/recovery.md draws on that.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import linalg

from reservelab.fishery.equilibrium import Equilibrium
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.patterns import TOLERANCE, Patterns, Seascape, estimate_for
from reservelab.fishery.stock import DAYS
from reservelab.selection.background import Pace
from reservelab.solvers import wait_for

Result = TypeVar("Result")
# A random walk's slopes come from a few dozen patterns, and are raised by this factor.
WALK_SAFETY = 1.01
# At each station of a path the ceiling on fishing falls by this factor, until it is this faint, a year.
LEVEL_STEP, FAINT = 0.7, 0.03
# Homes are put off or brought forward by up to this factor, over so many paths: for a home range, and for a walk.
MOST_DELAY, PATHS = 100, {False: 4, True: 1}
# Evened gains tie, so plans favour the homes that paths close early, by this power.
EARLINESS = 0.1
# Rows for moving fish are worked out at crowdings this factor apart, and those between are interpolated.
CROWDING_STEP = 1.25
HOMES_PER_TICK = {False: 3000, True: 120}


class Row(NamedTuple):
    """`base + gains @ x`, over all units."""

    base: float
    gains: np.ndarray


class Response:
    def __init__(self, fished: FishedStock, cost: np.ndarray, at_least: float, pace: Pace) -> None:
        self.at_least = at_least
        self.fished = fished
        self.pace = pace
        self.cost = cost[fished.homes] + 1e-6 * (np.median(cost) or 1)
        self.per_recruit = fished.stock._survival(fished.stock._schedules()[0].eggs)
        self.walks = bool(fished.mixing.count_nonzero())
        self.moves = self.walks or fished.visits.near is not None
        self._by_step: dict[int, Row] = {}
        self._last: tuple[np.ndarray, float, float] | None = None
        #: The largest estimated error of the patterns behind any row.
        self._error = TOLERANCE
        #: By home, how late paths close it, and what the last path credited it with.
        self._delay = np.ones(len(self.cost))
        self._last_path = self._by_time_spent(1)

    @property
    def margin(self) -> float:
        """A row above the SPR is raised by this much, since both it and `spr` may differ from the plain daily model."""
        return 2 * self._error

    def _patterns(self, sea: Seascape) -> Patterns:
        basis, error = estimate_for(sea, sea.after, False)
        self._error = max(self._error, error)
        return Patterns.on(sea, sea.after, basis)

    def _spend(self) -> None:
        near = self.fished.visits.near
        self.pace.spend(len(self.cost) / HOMES_PER_TICK[self.walks] + (0 if near is None else near.nnz / 200_000))

    def _in_time(self, job: Callable[[], Result]) -> Result:
        """A walk's patterns take seconds on a large area. Raises `NoPlanError` if the solve cannot wait for them."""
        return wait_for(job, must_end=True) if self.walks else job()

    def value(self, chosen: np.ndarray, crowding: float) -> float:
        """As `spr` has it."""
        if self._last is None or self._last[0] is not chosen or self._last[1] != crowding:
            self.pace.spend(5 + 25 * self.walks)
            self._spend()
            sea = self.fished.under(chosen, crowding)
            self._last = chosen, crowding, self._in_time(lambda: Equilibrium(self.fished.stock, sea).spr)
        return self._last[2]

    def _on_units(self, by_home: np.ndarray) -> np.ndarray:
        gains = np.zeros(len(self.fished.boats))
        gains[self.fished.homes] = by_home
        return gains

    def _by_time_spent(self, crowding: float) -> Row:
        """Exact for fish that stay put. By Jensen's inequality it is above the SPR of those that move."""
        fished = self.fished
        time_spent = fished.visits.spread(fished.recruits)
        left = self.per_recruit(crowding * fished.mortality)
        return Row(float(time_spent @ left), self._on_units(time_spent * (1 - left)))

    def _slopes(self, closed: np.ndarray, crowding: float) -> tuple[float, np.ndarray]:
        """With a share of each home closed: the SPR, and how fast closing each raises it."""
        self._spend()
        fished = self.fished
        sea = fished.under(self._on_units(closed), crowding)
        fishing = crowding * fished.mortality
        if not self.walks:
            harm = fished.recruits * self.per_recruit.harm(sea.after)
            return float(fished.recruits @ self.per_recruit(sea.after)), fishing * fished.visits.spread(harm)
        # Once fish can be caught each day is the same symmetric step, so its eigenvectors decay one by one.
        patterns = self._in_time(lambda: self._patterns(sea))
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

    def _stations(self, fishing: np.ndarray, first: np.ndarray) -> Iterator[np.ndarray]:
        """The shares closed along a path that lowers a ceiling on each home's fishing, times its `_delay`, to 0."""
        closed = np.zeros(len(fishing))
        for group in (first & (fishing > 0), ~first & (fishing > 0)):
            height = fishing[group] / self._delay[group]
            level = height.max(initial=0)
            while level and np.minimum(level * self._delay[group], fishing[group]).max() > FAINT:
                level *= LEVEL_STEP
                closed[group] = (1 - level / height).clip(0)
                yield closed.copy()
            if level:
                closed[group] = 1
                yield closed.copy()

    def _along(self, crowding: float, first: np.ndarray) -> Row:
        """Close the `first` homes and then the rest, and credit each with its slope on the way. No plan gains more.

        Slopes are convex along each stretch of the path, so the mean of its two ends overstates them.
        """
        closed = np.zeros(len(first))
        gains = np.zeros(len(first))
        base, before = self._slopes(closed, crowding)
        for station in self._stations(crowding * self.fished.mortality, first):
            if self.pace.should_stop():  # Slopes are highest with everything closed.
                gains += (1 - closed) * self._slopes(np.ones(len(first)), crowding)[1]
                break
            after = self._slopes(station, crowding)[1]
            gains += (station - closed) * (before + after) / 2
            closed = station
            before = after
        return Row(base, self._on_units(gains * (WALK_SAFETY if self.walks else 1)))

    @property
    def has_paths(self) -> bool:
        """Under gradual capture a walk's days differ, and its slopes are only a guide."""
        return self.moves and not (self.walks and self.fished.stock.capture_width)

    def _even_out(self) -> None:
        """Close earlier, and so credit less, the homes that the last path made better value than the margin."""
        gains = self._last_path.gains[self.fished.homes]
        worth = gains / self.cost
        order = np.argsort(-worth, kind="stable")
        last = int(np.searchsorted(gains[order].cumsum(), self.at_least - self._last_path.base))
        if margin := worth[order[min(last, len(order) - 1)]]:
            self._delay = (self._delay * margin / (worth + 1e-9 * margin)).clip(1 / MOST_DELAY, MOST_DELAY)

    def _evened(self, step: int) -> Row:
        if step not in self._by_step:
            for _ in range(PATHS[self.walks] * (1 if self._by_step else 2)):
                self._even_out()
                self._last_path = self._along(CROWDING_STEP**step, np.zeros(len(self.cost), dtype=bool))
            self._by_step[step] = self._last_path
        return self._by_step[step]

    def above(self, crowding: float, by_paths: bool = False) -> list[Row]:
        """Rows that no plan's SPR passes, at this crowding or more. Those by paths are dear, and far tighter."""
        rows = [self._by_time_spent(crowding)]
        if by_paths:
            step = math.floor(math.log(crowding, CROWDING_STEP) + 1e-9)
            part = max(crowding / CROWDING_STEP**step - 1, 0) / (CROWDING_STEP - 1)
            low, high = self._evened(step), self._evened(step + (part > 0))
            rows.append(Row(low.base + part * (high.base - low.base), low.gains + part * (high.gains - low.gains)))
        return [row._replace(base=row.base + self.margin) for row in rows]

    def above_and_close_to(self, chosen: np.ndarray, crowding: float) -> Row:
        """One more, from a path through this plan."""
        row = self._along(crowding, chosen[self.fished.homes])
        return row._replace(base=row.base + self.margin)

    def towards_all(self, chosen: np.ndarray, displaced: bool) -> Row:
        """A row that equals the SPR at this plan, and 1 with everything closed.

        Slopes see nothing in a lone unit that fish soon leave, so a first plan is found by these rows.
        """
        value = self.value(chosen, self.fished.crowding(chosen) if displaced else 1)
        gains = self._on_units(self._last_path.gains[self.fished.homes] / self._delay**EARLINESS)
        gains *= (1 - value) / (gains @ ~chosen or 1)
        return Row(value - gains @ chosen, gains)

    def near(self, chosen: np.ndarray, displaced: bool) -> Row:
        """A row that equals the SPR at this plan, and estimates it for plans like it, crowding included."""
        fished = self.fished
        crowding = fished.crowding(chosen) if displaced else 1.0
        slopes = self._slopes(chosen[fished.homes] * 1.0, crowding)[1]
        gains = self._on_units(slopes) if self.moves else self._by_time_spent(crowding).gains
        if displaced and (left := fished.boats @ ~chosen) > 0:
            gains = (gains - fished.boats / left * (slopes @ ~chosen[fished.homes])).clip(0)
        return Row(self.value(chosen, crowding) - gains @ chosen, gains)
