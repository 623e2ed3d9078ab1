"""The largest share of every feature that one plan can hold within a problem's caps, shape rules and locks."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from reservelab.errors import InfeasibleError
from reservelab.models.minset.conflicts import proved_conflict
from reservelab.models.minset.prepare import caps_of, prepare
from reservelab.models.minset.problem import MinSet
from reservelab.selection import kernels
from reservelab.selection.formulation import Formulation
from reservelab.selection.instance import Instance
from reservelab.selection.strategy import DIRECT_LIMIT, SMALL, explore
from reservelab.solvers import LinearProgram, Rows, Search, anything_but, solve_mip
from reservelab.solvers.search import RESCALE

ATTEMPTS, FIRST_SWEEPS = 15, 500
# The work for one step of a bisection, at first. It doubles whenever the bisection has to start again.
FIRST_TICKS = 2000


@dataclass
class Maximin:
    """The search minimises the share's reciprocal, which has the same relative gap as the share."""

    problem: MinSet
    search: Search

    def __post_init__(self) -> None:
        area = self.problem.area
        shares = area._amounts[area.data.indexes["feature"].get_indexer(list(self.problem.targets))]
        shares.data /= np.repeat(shares.sum(axis=1), np.diff(shares.indptr))
        locks = area._values("locked_in").copy(), ~area._values("locked_out")
        #: With targets of 100 %, so that the share is 1 less the largest shortfall.
        self.instance = Instance(
            np.zeros(area.n_units),
            shares,
            *locks,
            area._adjacency,
            area._values("area").copy(),
            caps=caps_of(self.problem),
        )
        #: A plan that holds anything of every feature holds at least this share.
        self.tiniest = float(shares.data[shares.data > 0].min())

    def run(self) -> None:
        instance, search = self.instance, self.search
        self._prove(instance.held(instance.allowed).min())
        if self.problem._has_shape:
            self._bisect()
            return
        self._offer(instance.allowed)
        if instance.n_free > SMALL and kernels.ready(search):
            self._by_cuts()
        while not search.should_stop() and instance.n_free <= DIRECT_LIMIT:
            top = 1 / search.bound
            self._directly(top)
            if RESCALE / search.bound > 1.01 * top:  # The scale was right, so solving again would add nothing.
                break
        if search.bound == np.inf:
            raise self._nothing()

    def _nothing(self) -> InfeasibleError:
        return proved_conflict(self.problem._at_share(self.tiniest), self.search)

    def _prove(self, share: float) -> None:
        self.search.prove(min(1 / share if share > self.tiniest / 2 else np.inf, self.search.objective))

    def _offer(self, chosen: np.ndarray | None) -> None:
        if chosen is not None and self.instance.within_caps(chosen) and (share := self.instance.held(chosen).min()) > 0:
            self.search.offer(chosen.copy(), 1 / share)

    def _by_cuts(self) -> None:
        from reservelab.selection.bounds.relaxation import Relaxation
        from reservelab.selection.decomposition import MARGINS, with_margin
        from reservelab.selection.plans.anneal import anneal
        from reservelab.selection.plans.rounding import round_patches

        instance, search, rng = self.instance, self.search, np.random.default_rng(0)
        with LinearProgram(search, rough=True) as lp:
            relaxed = Relaxation(instance, search, lp, maximin=True).solve(
                None, search.gap / 30 + 1e-7, lambda short: self._prove(1 - short)
            )
        for attempt in range(ATTEMPTS):
            if relaxed is None or search.should_stop():
                return
            guide = (
                with_margin(instance, search, relaxed, MARGINS[attempt % len(MARGINS)], maximin=True)
                if attempt
                else relaxed
            )
            start, sweeps = round_patches(instance, guide.x, rng), int(FIRST_SWEEPS * 1.3**attempt)
            self._offer(anneal(instance, start, search, sweeps, attempt, prices=guide.prices, maximin=True))

    def _directly(self, top: float) -> None:
        """One more variable, the share as a part of `top`, which every target's row must reach."""
        instance = self.instance
        formulation = Formulation(dataclasses.replace(instance, shares=instance.shares[:0]), np.inf)
        base = formulation.model
        blank = sparse.csr_array((instance.shares.shape[0], len(base.cost) - len(instance.cost)))
        reach = sparse.hstack([(instance.shares / top).minimum(1), blank, -np.ones((blank.shape[0], 1))])
        model = dataclasses.replace(
            base,
            cost=np.append(0 * base.cost, -1),
            lower=np.append(base.lower, 0),
            upper=np.append(base.upper, 1),
            integer=np.append(base.integer, False),
            magnitude=1,
        ).with_rows(Rows.of(reach, lower=0))

        def inspect(x: np.ndarray) -> Rows | None:
            self._offer(chosen := formulation.decode(x))
            return None if instance.within_caps(chosen) else anything_but(chosen)

        def start() -> np.ndarray | None:
            x = formulation.encode(self.search.best)
            return None if x is None else np.append(x, min(1 / self.search.objective / top, 1))

        solve_mip(model, self.search, inspect, start=start, on_bound=lambda bound: self._prove(-bound * top))

    def _bisect(self) -> None:
        """Rules of shape need their own search, so ask it for any plan at one share after another."""
        search = self.search
        ticks = FIRST_TICKS
        hope = 1 / search.bound
        share = hope
        while not search.should_stop():
            trial = self._any_plan_at(share, ticks)
            if trial.best is not None:
                self._offer(trial.best)
            elif trial.closed:
                hope = share
                self._prove(share if share > self.tiniest else 0)
            elif trial.work >= ticks:
                hope = share
            else:
                break
            reached = 1 / search.objective
            if max(reached, self.tiniest) >= hope * (1 - max(search.gap / 2, 1e-7)):
                hope = 1 / search.bound
                ticks *= 2
            share = self._between(reached, hope)
        if search.bound == np.inf:
            raise self._nothing()

    def _between(self, reached: float, hope: float) -> float:
        if not reached:
            return self.tiniest
        return (reached + hope) / 2 if hope < RESCALE * reached else math.sqrt(reached * hope)

    def _any_plan_at(self, share: float, ticks: float) -> Search:
        asked = self.problem._at_share(share)
        with self.search.nested(1, ticks) as trial:
            try:
                explore(prepare(asked), trial)
            except InfeasibleError:
                trial.prove(np.inf)
        return trial
