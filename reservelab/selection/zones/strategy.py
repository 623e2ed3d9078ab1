"""What runs for a zoning, and for how long. As for one zone, it goes by counted work and by progress."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from reservelab.errors import NoPlanError
from reservelab.selection import kernels
from reservelab.selection.background import Pace
from reservelab.selection.plans.anneal import Run
from reservelab.selection.strategy import effort
from reservelab.selection.strategy.effort import Method, StallDetector
from reservelab.selection.strategy.rounds import Rounds
from reservelab.selection.zones.anneal import anneal, rounded
from reservelab.selection.zones.core import Chooser, closest_calls, neighbourhood
from reservelab.selection.zones.formulation import ZoneFormulation
from reservelab.selection.zones.instance import Zones
from reservelab.selection.zones.relaxation import ZoneRelaxation
from reservelab.solvers import Outcome, Rows, Search, solve_mip
from reservelab.solvers.mip import root_ticks

# These were set on Rottnest Island and on generated ranges.
FIRST_SWEEPS, GROWTH, MOST_SWEEPS = 100, 1.15, 5000
HEAT_SPREAD, LEAST_HEAT, MOST_HEAT = 2.5, 0.3, 20
CORE_UNITS, CORE_NODES, CORE_PRECISION = 100, 20, 0.05
FIRST_LAPS, BOUND_FAVOUR = 2, 5


def explore_zones(zones: Zones, search: Search, start: np.ndarray | None = None) -> None:
    """Offer the search plans and prove it bounds, until it stops."""
    search.sunk = zones.sunk
    search.prove(zones.sunk)
    _offer(zones, search, zones.cheapest)
    _offer(zones, search, start)
    if not zones.free.any():
        search.prove(search.objective)
    if search.should_stop():
        return
    if solver_ticks(zones) <= effort.QUICK_TICKS and _solve_whole(zones, search, effort.QUICK_NODES):
        return
    if kernels.ready(search, "gradient", "zone_annealing"):
        with suppress(NoPlanError):  # The search says for itself whether it has a plan.
            ZoneRounds(zones, search).run()


def _offer(zones: Zones, search: Search, plan: np.ndarray | None) -> bool:
    return plan is not None and zones.accepts(plan) and search.offer(plan, zones.objective(plan))


def solver_ticks(zones: Zones) -> float:
    others = zones.n_zones - 1
    edges = int((zones.free[zones.adjacency.first] & zones.free[zones.adjacency.second]).sum()) * zones.has_edges
    entries = zones.rows.nnz + zones.cost.size + edges * others * (3 * others + 4)
    return root_ticks(len(zones.needs) + edges * others, entries) if entries <= effort.MOST_ENTRIES else np.inf


def _solve_whole(zones: Zones, search: Search, nodes: int | None) -> bool:
    """Returns whether the solver got to the end."""
    outcome = Outcome.STOPPED
    for ceiling in search.scales(zones.dearest):
        formulation = ZoneFormulation(zones, ceiling)

        def inspect(x: np.ndarray, formulation: ZoneFormulation = formulation) -> Rows | None:
            _offer(zones, search, formulation.decode(x))
            return formulation.leaks(x)

        def start(formulation: ZoneFormulation = formulation) -> np.ndarray | None:
            return formulation.encode(search.best)

        outcome = solve_mip(formulation.model, search, inspect, start=start, nodes=nodes)
    return outcome is not Outcome.STOPPED


class ZoneRounds(Rounds[tuple[float, np.ndarray | None]]):
    """A job is one annealing run, and gives the heat that it ran at with its plan."""

    def __init__(self, zones: Zones, search: Search) -> None:
        self.zones = zones
        self.relaxation = ZoneRelaxation(zones, search)
        super().__init__(search)
        self.rng = np.random.default_rng(0)
        self.runs = 0
        self.best_heat = 1.0
        self.bound = Method(self.relaxation.advance, BOUND_FAVOUR)
        cores = [Method(partial(self._solve_a_core, choose)) for choose in (neighbourhood, closest_calls)]
        self.methods = [self.bound, *cores]

    def start(self) -> None:
        for _ in range(FIRST_LAPS):
            if not self.search.should_stop():
                self.bound.run(self.search)
        self.stall = StallDetector(self.search)

    def solver_is_due(self) -> bool:
        return self.stall.has_stalled(effort.PATIENCE * solver_ticks(self.zones))

    def solve(self, nodes: int | None) -> bool:
        return _solve_whole(self.zones, self.search, nodes)

    def take(self, result: tuple[float, np.ndarray | None] | None) -> None:
        if result is not None:
            heat, plan = result
            if _offer(self.zones, self.search, plan):
                self.best_heat = heat

    def next_job(self) -> Callable[[Pace], tuple[float, np.ndarray | None]]:
        self.runs += 1
        guide = self.relaxation.guide
        best = self.search.best
        start = best if best is not None and self.runs % 3 == 0 else rounded(guide, self.rng)
        heat = float(np.clip(self.best_heat * HEAT_SPREAD ** self.rng.uniform(-1, 1), LEAST_HEAT, MOST_HEAT))
        run = Run(int(min(FIRST_SWEEPS * GROWTH ** min(self.runs, 50), MOST_SWEEPS)), self.runs, heat)
        return lambda pace: (heat, anneal(self.zones, start, guide, pace, run))

    def _solve_a_core(self, choose: Chooser) -> bool:
        zones, search, best = self.zones, self.search, self.search.best
        if best is None:
            _, plan = self.next_job()(search)
            _offer(zones, search, plan)
            return True
        core = choose(zones, best, self.relaxation.guide, CORE_UNITS, self.rng)
        formulation = ZoneFormulation(zones.only(core, best), search.objective)
        search.spend(zones.rows.nnz / 100_000)

        def inspect(x: np.ndarray) -> None:
            plan = best.copy()
            plan[core] = formulation.decode(x)
            _offer(zones, search, plan)

        solve_mip(
            formulation.model,
            search,
            inspect,
            start=lambda: formulation.encode(best[core]),
            on_bound=lambda _: None,
            decisive=False,
            gap=CORE_PRECISION * (search.objective - search.bound) / search.objective,
            nodes=CORE_NODES,
        )
        return True
