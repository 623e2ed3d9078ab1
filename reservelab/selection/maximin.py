"""The largest share of every target that one plan can hold. The search minimises the share's reciprocal."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from reservelab.selection.formulation import Formulation
from reservelab.selection.instance import Instance
from reservelab.solvers import Rows, Search, anything_but, solve_mip
from reservelab.solvers.search import RESCALE

# The work for one step of a bisection, at first. It doubles whenever the bisection has to start again.
FIRST_TICKS = 2000


class Maximin:
    """The instance has no costs and targets of 100 %, so that the share is 1 less the largest shortfall."""

    def __init__(self, instance: Instance, search: Search) -> None:
        self.instance = instance
        self.search = search
        #: A plan that holds anything of every target holds at least this share.
        self.tiniest = float(instance.shares.data[instance.shares.data > 0].min())

    def prove(self, share: float) -> None:
        self.search.prove(min(1 / share if share > self.tiniest / 2 else np.inf, self.search.objective))

    def offer(self, chosen: np.ndarray | None) -> bool:
        if chosen is None or not self.instance.within_caps(chosen):
            return False
        share = self.instance.held(chosen).min()
        return share > 0 and self.search.offer(chosen.copy(), 1 / share)

    def solve_directly(self) -> None:
        while not self.search.should_stop():
            top = 1 / self.search.bound
            self._solve_under(top)
            if RESCALE / self.search.bound > 1.01 * top:  # The scale was right, so solving again would add nothing.
                break

    def _solve_under(self, top: float) -> None:
        """One more variable, the share as a part of `top`, which every target's row must reach."""
        instance = self.instance
        formulation = Formulation(dataclasses.replace(instance, shares=instance.shares[:0]), np.inf)
        base = formulation.model
        blank = sparse.csr_array((instance.n_targets, len(base.cost) - len(instance.cost)))
        reach = sparse.hstack([(instance.shares / top).minimum(1), blank, -np.ones((instance.n_targets, 1))])
        model = dataclasses.replace(
            base,
            cost=np.append(0 * base.cost, -1),
            lower=np.append(base.lower, 0),
            upper=np.append(base.upper, 1),
            integer=np.append(base.integer, False),
            magnitude=1,
        ).with_rows(Rows.of(reach, lower=0))

        def inspect(x: np.ndarray) -> Rows | None:
            chosen = formulation.decode(x)
            self.offer(chosen)
            return None if instance.within_caps(chosen) else anything_but(chosen)

        def start() -> np.ndarray | None:
            x = formulation.encode(self.search.best)
            return None if x is None else np.append(x, min(1 / self.search.objective / top, 1))

        solve_mip(model, self.search, inspect, start=start, on_bound=lambda bound: self.prove(-bound * top))

    def bisect(self, find_any_plan: Callable[[float, Search], None]) -> None:
        """Ask for any plan at one share after another."""
        search = self.search
        ticks = FIRST_TICKS
        share = hope = 1 / search.bound
        while not search.should_stop():
            with search.nested(1, ticks) as trial:
                find_any_plan(share, trial)
            if trial.best is not None:
                self.offer(trial.best)
            elif trial.closed:
                hope = share
                self.prove(share if share > self.tiniest else 0)
            elif trial.work >= ticks:
                hope = share
            else:
                break
            reached = 1 / search.objective
            if max(reached, self.tiniest) >= hope * (1 - max(search.gap / 2, 1e-7)):
                hope = 1 / search.bound
                ticks *= 2
            share = self._between(reached, hope)

    def _between(self, reached: float, hope: float) -> float:
        if not reached:
            return self.tiniest
        return (reached + hope) / 2 if hope < RESCALE * reached else math.sqrt(reached * hope)
