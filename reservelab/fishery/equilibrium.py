"""One cohort followed through its life, which under constant recruitment is the stock at equilibrium."""

from __future__ import annotations

import numpy as np

from reservelab.fishery.patterns import Patterns, Seascape, basis_for
from reservelab.fishery.stock import DAYS, Schedule, Stock


def landed(schedule: Schedule, natural_mortality: float) -> np.ndarray:
    """By age: the grams caught in a day from the fish alive at midday, at a fishing rate of 1."""
    return schedule.grams * schedule.selectivity * np.exp(-natural_mortality / (2 * DAYS)) / DAYS


class Equilibrium:
    """After the seascape's closure."""

    def __init__(self, stock: Stock, sea: Seascape) -> None:
        self.stock = stock
        self.patterns = Patterns.on(sea, sea.after, basis_for(sea, sea.after, stock.capture_width > 0))

    def _surviving(self, schedule: Schedule) -> np.ndarray:
        """By age, the share that fishing has left."""
        return self.patterns.life(schedule.selectivity)[:-1] @ self.patterns.fresh

    @property
    def spr(self) -> float:
        female = self.stock._schedules()[0]
        return float(np.clip(female.eggs @ self._surviving(female) / female.eggs.sum(), 0, 1))

    @property
    def catch(self) -> float:
        """In grams for each recruit."""
        patterns, total = self.patterns, 0.0
        for schedule in self.stock._schedules():
            at_midday = patterns.life(schedule.selectivity)[:-1] * patterns.half_day(schedule.selectivity)
            total += landed(schedule, self.stock.natural_mortality) @ at_midday @ patterns.exposure
        return max(float(total), 0.0)

    @property
    def mean_length(self) -> float:
        """Of the fish that have reached the length at capture."""
        stock = self.stock
        numbers = total = 0.0
        for male, schedule in enumerate(stock._schedules()):
            alive = stock._alive_from(stock.length_at_capture, bool(male)) * self._surviving(schedule)
            numbers += alive.sum()
            total += alive @ stock._length(stock._ages, bool(male))
        return total / numbers if numbers > 0 else stock.length_at_capture
