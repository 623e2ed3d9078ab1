"""A proximity problem reduced to the sites and targets that are still open."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from reservelab.selection.loss import ENOUGH
from reservelab.solvers import Model, Rows, Search, anything_but, parts_of_the_rest, solve_mip

# Up to this many pairs that are too far apart get a row each; past it, each site gets one weaker row.
MAX_CONFLICT_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Sites:
    """The required sites are taken as given, and selections are over the others."""

    #: Positions in the study area.
    units: np.ndarray
    #: (target, site): the part of what is still missing that the site holds.
    cover: np.ndarray
    apart: np.ndarray
    #: Per site, the sum and the largest of its distances to the required sites; and the same among those themselves.
    pull: np.ndarray
    reach: np.ndarray
    base_sum: float
    base_max: float
    price: np.ndarray
    #: What is left to spend, once the required sites are bought.
    budget: float
    fewest: int
    most: int
    #: No two chosen sites may be farther apart.
    cap: float = np.inf

    def only(self, keep: np.ndarray) -> Sites:
        parts = {name: getattr(self, name)[keep] for name in ("units", "pull", "reach", "price")}
        return dataclasses.replace(self, cover=self.cover[:, keep], apart=self.apart[np.ix_(keep, keep)], **parts)

    def within(self, cap: float) -> Sites:
        """Without the sites that cost too much, or have some target or a required site out of reach."""
        sites = dataclasses.replace(self.only((self.reach <= cap) & (self.price <= self.budget)), cap=cap)
        while not (keep := np.all(sites.cover @ (sites.apart <= cap) >= ENOUGH, axis=0)).all():
            sites = sites.only(keep)
        return sites

    def accepts(self, chosen: np.ndarray) -> bool:
        is_affordable = chosen.sum() <= self.most and self.price @ chosen <= self.budget
        return bool(is_affordable and (self.cover @ chosen >= ENOUGH).all() and self.largest(chosen) <= self.cap)

    def total(self, chosen: np.ndarray) -> float:
        return float(self.base_sum + self.pull @ chosen + chosen @ self.apart @ chosen / 2)

    def largest(self, chosen: np.ndarray) -> float:
        return float(
            max(self.reach[chosen].max(initial=self.base_max), self.apart[np.ix_(chosen, chosen)].max(initial=0))
        )

    def linear(self, cost: np.ndarray, conflicts: bool = True) -> Model:
        """The covering problem with a cost for each site."""
        n, ones = len(self.units), np.ones((1, len(self.units)))
        rows = [Rows.of(self.cover, lower=ENOUGH), Rows.of(ones, lower=self.fewest), Rows.of(ones, upper=self.most)]
        if self.price.sum() > self.budget > 0:
            rows.append(Rows.of([self.price / self.budget], upper=1))
        far = (self.apart > self.cap) & conflicts
        if far.sum() > 2 * MAX_CONFLICT_ROWS:
            weight = np.minimum(far.sum(axis=1), self.most)
            rows.append(Rows.of(far + np.diag(weight), upper=weight))
        else:
            pairs = np.argwhere(np.triu(far))
            rows.append(
                Rows.of(
                    sparse.csr_array(
                        (np.ones(pairs.size), pairs.ravel(), 2 * np.arange(len(pairs) + 1)), (len(pairs), n)
                    ),
                    upper=1,
                )
            )
        return Model(cost, np.zeros(n), np.ones(n), np.ones(n, dtype=bool), Rows.stack(rows))

    def cut_off(self, chosen: np.ndarray) -> Rows | None:
        """A row against a selection that only a solver's tolerance let through."""
        missing = ENOUGH - self.cover @ chosen
        if (short := missing > 0).any():
            return Rows.of(parts_of_the_rest(self.cover[short], chosen, missing[short]), lower=1)
        return None if self.accepts(chosen) else anything_but(chosen, among=chosen)

    def cheapest(self, cost: np.ndarray, search: Search, gap: float, found: Callable[[np.ndarray], object]) -> Search:
        """Solve the covering problem in a search of its own. `found` gets each selection, as positions in the area."""
        with search.nested(gap) as trial:

            def inspect(x: np.ndarray) -> Rows | None:
                if self.accepts(chosen := x > 0.5):
                    trial.offer(chosen, float(cost @ chosen))
                    found(self.units[chosen])
                return self.cut_off(chosen)

            if self.base_max > self.cap or (self.cover.sum(axis=1) < ENOUGH).any() or min(self.most, self.budget) < 0:
                trial.prove(np.inf)
            elif not len(self.cover):
                inspect(np.zeros(len(self.units)))
            else:
                for ceiling in trial.scales(cost.sum()):
                    model = dataclasses.replace(self.linear(np.minimum(cost, 2 * ceiling)), magnitude=ceiling)
                    solve_mip(model, trial, inspect, start=lambda: None if trial.best is None else trial.best * 1.0)
        return trial


def undominated(cover: np.ndarray) -> np.ndarray:
    """The rows that no other row implies."""
    cover = np.unique(cover, axis=0)
    return cover[[(cover <= row).all(axis=1).sum() == 1 for row in cover]] if 0 < len(cover) <= 2000 else cover
