"""Where the fish live, and the fishing mortality that they meet before any closure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.fishery.movement import Movement, Visits
from reservelab.fishery.patterns import Patterns, Seascape, basis_for
from reservelab.fishery.stock import Stock
from reservelab.models.targets import check_area

# A unit with less than this share of the richest unit's fish counts as having none.
TRACE = 1e-12
# The recruits behind a survey are found to this share, in at most so many rounds.
SETTLED, MOST_ROUNDS = 1e-4, 40
# Fishing that leaves less than this share of a unit's fish would make its recruits outweigh all others.
LEAST_SURVIVAL = 1e-6


@dataclass(frozen=True, eq=False)
class FishedStock:
    """A stock on an area, before any closure. `homes` are the units that have fish."""

    stock: Stock
    #: By unit: the effort, flattened by the stock's `effort_power`.
    boats: np.ndarray
    homes: np.ndarray
    #: By home: the share of the recruits, and the fishing mortality there.
    recruits: np.ndarray
    mortality: np.ndarray
    visits: Visits
    mixing: sparse.csr_array

    @classmethod
    def of(cls, area: StudyArea, stock: Stock, abundance: str, effort: str, movement: Movement) -> FishedStock:
        check_area(area)
        check_stock(stock, movement)
        fish, boats = _amounts(area, abundance, "abundance"), _amounts(area, effort, "effort")
        if not fish.any():
            raise InputError(f"abundance {abundance!r} is zero everywhere, so recruits have nowhere to settle.")
        sizes = area.internal.values("area")
        boats = _flattened(boats, sizes, stock.effort_power)
        homes = np.flatnonzero(fish > TRACE * fish.max())
        shares, pressure = fish[homes] / fish[homes].sum(), (boats / sizes)[homes]
        if stock.fishing_mortality and not pressure.any():
            raise InputError(
                f"effort {effort!r} is zero wherever there are fish, so it cannot cause a fishing_mortality of "
                f"{stock.fishing_mortality:g}. Use another layer, or effort='area' for even effort."
            )
        mortality = stock.fishing_mortality * pressure / (shares @ pressure or 1)
        visits = movement._visits(area, homes, shares)
        exchange = movement._exchange(area, homes)

        def settled(recruits: np.ndarray) -> FishedStock:
            traffic, shrink = exchange(recruits), sparse.diags_array(recruits**-0.5)
            mixing = shrink @ (sparse.diags_array(traffic.sum(axis=1), dtype=float) - traffic) @ shrink
            return cls(stock, boats, homes, recruits, mortality, visits, mixing.tocsr())

        fished = settled(shares)
        for _ in range(0 if stock.surveyed_from is None else MOST_ROUNDS):
            survival = fished.survival(stock._alive_from(stock.surveyed_from or 0))
            recruits = shares / np.maximum(survival, LEAST_SURVIVAL)
            recruits /= recruits.sum()
            if np.abs(recruits - fished.recruits).sum() < SETTLED:
                break
            fished = settled(recruits)
            if not fished.mixing.count_nonzero():  # Survival then does not depend on the recruits.
                break
        return fished

    def crowding(self, removed: np.ndarray) -> float:
        """How many times the effort in open water grows, if the boats that lose their grounds go there."""
        left = self.boats @ (1 - removed)
        return float(self.boats.sum() / left) if left > 0 else 1.0

    def under(self, removed: np.ndarray, crowding: float) -> Seascape:
        """With a share of each unit's effort removed, and the rest multiplied."""
        after = self.mortality * crowding * (1 - removed[self.homes])
        before, after = self.visits.mean(self.mortality), self.visits.mean(after)
        return Seascape(removed, self.homes, np.sqrt(self.recruits), before, after, self.mixing)

    def survival(self, by_age: np.ndarray) -> np.ndarray:
        """By home, with no closure: its fish over those that it would have unfished, with ages weighted."""
        return self.survivals([by_age])[0]

    def survivals(self, weightings: list[np.ndarray], male: bool = False) -> list[np.ndarray]:
        """The same for several weightings of the ages, on one growth curve."""
        sea = self.under(np.zeros(len(self.boats)), 1)
        if not self.mixing.count_nonzero():
            return [self.stock._survival(by_age, male)(sea.before) for by_age in weightings]
        patterns = Patterns.on(sea, sea.before, basis_for(sea, sea.before, self.stock.capture_width > 0))
        life = patterns.life(self.stock._selectivity(male))[:-1]
        return [patterns.basis @ (by_age @ life) / sea.root / by_age.sum() for by_age in weightings]


def _flattened(boats: np.ndarray, sizes: np.ndarray, power: float) -> np.ndarray:
    """The same effort in all, with its amount per area raised to a power. Water that nobody fishes stays unfished."""
    if power == 1 or not boats.any():
        return boats
    flat = np.where(boats > 0, sizes * (boats / sizes) ** power, 0)
    return flat * boats.sum() / flat.sum()


def check_stock(stock: Any, movement: Any) -> None:
    if not isinstance(stock, Stock):
        raise InputError("stock must be an rl.Stock, such as rl.datasets.florida_keys_stocks()['red_grouper'].")
    if not isinstance(movement, Movement):
        raise InputError("movement must be rl.Sedentary(), rl.HomeRange(radius) or rl.RandomWalk(step).")


def _amounts(area: StudyArea, name: Any, role: str) -> np.ndarray:
    if not isinstance(name, str):
        raise InputError(
            f"{role} must be the name of a feature or a layer. Add an array with layers= when building the area."
        )
    if (values := area.internal.values(name).astype(float)).min() < 0:
        raise InputError(f"{role} {name!r} is negative in places. It must be 0 or more.")
    return values
