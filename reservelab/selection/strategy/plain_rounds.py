"""The rounds of a solve with no rule of shape: annealing, cores, a tighter bound, and turns for the solver."""

from __future__ import annotations

from collections.abc import Callable

from reservelab.selection import kernels
from reservelab.selection.background import Pace
from reservelab.selection.bounds.spreading import TRIAL_ROUNDS, Spreading, may_pay
from reservelab.selection.direct import offer, solve_directly, undecided
from reservelab.selection.instance import Relaxed
from reservelab.selection.plans.attempts import Attempt, Attempts
from reservelab.selection.plans.core import Cores
from reservelab.selection.strategy.bounding import Bounding
from reservelab.selection.strategy.effort import PATIENCE, Method, solver_ticks
from reservelab.selection.strategy.rounds import Rounds

# The share of the work of its root that the solver waits for its first turn. Set on 300 generated ranges.
FIRST_PATIENCE = 0.15
# Plans have the second core, so on this one spreading rows are favoured by this factor.
SPREADING_FAVOUR = 10
# They pay if they close this share of the gap.
LEAST_LIFT = 0.02
# The solver then waits longer, by the square of how many times this number of units there are.
UNITS_FOR_THE_SOLVER = 150
# On up to so many units, its own cuts beat rows that close less than this share, and it does not wait.
FEW_UNITS, STRONG_LIFT = 2000, 0.5


class PlainRounds(Rounds[Attempt]):
    def __init__(self, bounding: Bounding) -> None:
        self.bounding = bounding
        self.instance = bounding.instance
        self.attempts = Attempts(self.instance, bounding.search, bounding.typical)
        self.cores = Cores(bounding.pricing, bounding.search)
        super().__init__(bounding.search)
        self.for_plans = [Method(self.run_a_job), Method(self._solve_a_core)]
        self.tighten = Method(bounding.tighten)
        self.spread = Method(self._spread, SPREADING_FAVOUR)
        self.spreading: Spreading | None = None
        self.methods = [*self.for_plans, self.tighten]

    @property
    def relaxed(self) -> Relaxed:
        """The best guide for plans."""
        if self.spreading is not None and self._spreading_pays:
            return self.spreading.guide
        assert self.bounding.relaxed is not None
        return self.bounding.relaxed

    @property
    def _spreading_pays(self) -> bool:
        return self.spreading is not None and self.spreading.lift > LEAST_LIFT

    @property
    def _spreading_beats_the_solver(self) -> bool:
        least_lift = STRONG_LIFT if self.instance.free.sum() <= FEW_UNITS else LEAST_LIFT
        return self.spreading is not None and self.spreading.lift > least_lift

    def start(self) -> None:
        # Under caps on edges every run but the first needs a relaxation of its own, and the first often suffices.
        if self.instance.has_edge_caps and not self.search.should_stop():
            self.run_a_job()

    def next_job(self) -> Callable[[Pace], Attempt]:
        return self.attempts.next(self.relaxed)

    def review(self) -> None:
        """Spreading rows take the place of tightening, for as long as they pay."""
        if self.spreading is None:
            if may_pay(self.bounding.pricing, self.search, self.relaxed):
                self.attempts.is_compact = True
                self.methods = [self.spread, *self.for_plans]
        elif not self.spread.has_more or (len(self.spreading.bounds) > TRIAL_ROUNDS and not self._spreading_pays):
            self.spread.favour = 1
            self.methods = [self.spread, *self.for_plans, self.tighten]

    def _spread(self) -> bool:
        if not kernels.ready(self.search, "gradient", "trees"):
            return False
        if self.spreading is None:
            self.spreading = Spreading(self.bounding.pricing, self.search, self.relaxed)
        return self.spreading.advance()

    def take(self, attempt: Attempt | None) -> None:
        if attempt is not None:
            earlier = self.search.best
            improved = offer(self.instance, self.search, attempt.chosen)
            self.attempts.note(attempt, improved)
            self.cores.add_rival(earlier if improved and earlier is not None else attempt.chosen)

    def _solve_a_core(self) -> bool:
        if self.search.best is None:
            return self.run_a_job()
        self.cores.solve_one(self.relaxed)
        return True

    def solver_is_due(self) -> bool:
        ticks = solver_ticks(self.instance, undecided(self.instance, self.search, self.bounding.proof))
        if not self.solver_turns and not self.instance.has_edges:
            # Without edges its own cuts and heuristics are strong, so small gains must not keep it waiting.
            return self.search.work - self.first_work >= FIRST_PATIENCE * ticks
        if self._spreading_beats_the_solver:  # The solver starts from the plain relaxation, so it has far to go.
            ticks *= max(self.instance.free.sum() / UNITS_FOR_THE_SOLVER, 1) ** 2
        return self.stall.has_stalled(PATIENCE * ticks)

    def solve(self, nodes: int | None) -> bool:
        return solve_directly(self.instance, self.search, self.bounding.proof, nodes)
