"""Makes good plans of the right shape from whatever the search has at hand."""

from __future__ import annotations

import dataclasses

import numpy as np

from reservelab.selection.direct import offer
from reservelab.selection.instance import NO_CENTRES, Instance, Relaxed
from reservelab.selection.paths import steps_from
from reservelab.selection.plans.anneal import Run, anneal
from reservelab.selection.plans.repair import repair
from reservelab.selection.plans.territories import place_centres
from reservelab.solvers import Search

SWEEPS, QUICK_SWEEPS = 3000, 200
# On Brunel's instances, runs this many times shorter, at heats in these ranges, found better plans than full ones.
BRIEF, UNGUIDED_HEAT, GUIDED_HEAT = 10, (0.25, 0.7), (0.7, 2)
# An area outside these sizes gets fewer sweeps: a small one needs fewer, and a large one cannot afford them.
FEWEST_UNITS, MOST_UNITS = 300, 20_000
# The relaxation of a large area is slow and scattered, so it gets a start in one place for each so many units.
UNITS_PER_START, MOST_STARTS = 400, 30


class Polisher:
    def __init__(self, instance: Instance, search: Search, centres: np.ndarray) -> None:
        self.instance = instance
        self.search = search
        self.centres = centres
        self.n = len(instance.cost)
        self.rng = np.random.default_rng(0)
        self.runs = 0
        self.guide: Relaxed | None = None
        most_sweeps = SWEEPS * np.clip(MOST_UNITS / self.n, 0.05, 1)
        self.sweeps = int(np.clip(SWEEPS * self.n / FEWEST_UNITS, 100, most_sweeps))

    def warm_up(self) -> None:
        """Before any relaxation: start in one rich place after another, then work on the best."""
        if self.instance.connected:
            wealth = self.instance.by_unit.sum(axis=1) + self.instance.required
            for _ in range(min(self.n // UNITS_PER_START, MOST_STARTS)):
                if len(self.centres):
                    self._around(self._draw(wealth[self.centres], self.centres))
                else:
                    self._around(self._draw(wealth))
        self._reheat()

    def polish(self, solution: np.ndarray | None) -> None:
        """From a fractional solution; and now and then from the best plan, hotter."""
        if solution is not None:
            self._anneal(*self._rounded(solution), self.sweeps)
        if self.rng.random() < 0.3:
            self._reheat()

    def touch_up(self, solution: np.ndarray | None) -> None:
        """From a node's solution, briefly and coolly, so that the plan keeps the node's corridors."""
        if solution is not None:
            self._anneal_briefly(*self._rounded(solution))
        if self.rng.random() < 0.3:
            self._anneal_briefly(self.search.best, NO_CENTRES)

    def mend(self, solution: np.ndarray) -> None:
        """From a whole solution of the wrong shape, staying close to it."""
        self._anneal(*self._rounded(solution), min(QUICK_SWEEPS, self.sweeps), heat=0.5)

    def _draw(self, weights: np.ndarray, among: np.ndarray | None = None) -> int:
        weights = weights.clip(0) + 1e-12
        return int(self.rng.choice(len(weights) if among is None else among, p=weights / weights.sum()))

    def _rounded(self, solution: np.ndarray) -> tuple[np.ndarray | None, np.ndarray]:
        if self.search.should_stop():
            return None, NO_CENTRES
        centres = NO_CENTRES
        if len(self.centres) and self.instance.connected:
            centres = np.array([self._draw(solution[self.n : self.n + len(self.centres)], self.centres)])
        chosen = solution[: self.n] > self.rng.uniform(0.2, 0.8)
        if len(self.centres) and not self.instance.connected:
            centres = place_centres(self.instance, chosen, self.rng)
        return repair(self.instance, chosen, centres, open_holes=self.rng.random() < 0.5), centres

    def _around(self, unit: int) -> None:
        """Build a plan not much farther from the unit than the targets demand."""
        instance = self.instance
        if self.search.should_stop():
            return
        if len(self.centres):
            centres = np.array([unit])
            self._anneal(repair(instance, instance.required, centres), centres, self.sweeps // 5)
            return
        steps = steps_from(instance, instance.allowed, unit)
        reach = max(steps[instance.required].max(initial=1), 1)
        while not instance.meets_targets(steps <= reach) and reach < self.n:
            reach = 1.1 * reach + 1
        reach *= self.rng.uniform(1, 1.6)
        nearby = dataclasses.replace(instance, allowed=instance.allowed & (steps <= reach))
        self._anneal(repair(nearby, instance.required), NO_CENTRES, self.sweeps // 5)

    def _reheat(self) -> None:
        self._anneal(self.search.best, NO_CENTRES, self.sweeps, heat=self.rng.uniform(1, 2.5))

    def _anneal_briefly(self, start: np.ndarray | None, centres: np.ndarray) -> None:
        """Every other run is guided by the last prices, which makes it far cooler."""
        if self.runs % 2 and self.guide is not None:
            self._anneal(start, centres, self.sweeps // BRIEF, self.rng.uniform(*GUIDED_HEAT), self.guide)
        else:
            self._anneal(start, centres, self.sweeps // BRIEF, self.rng.uniform(*UNGUIDED_HEAT))

    def _anneal(
        self, start: np.ndarray | None, centres: np.ndarray, sweeps: int, heat: float = 1, guide: Relaxed | None = None
    ) -> None:
        if start is None or self.instance.loss_cap is not None:
            return
        self.runs += 1
        annealed = anneal(self.instance, start, self.search, Run(sweeps, self.runs, heat, centres, guide))
        offer(self.instance, self.search, annealed.chosen)
        if guide is None:
            nothing = np.zeros(0)  # Under rules of shape, a run takes only its prices from a guide.
            self.guide = Relaxed(bound=-np.inf, x=nothing, prices=annealed.prices, flow=nothing, net=nothing)
