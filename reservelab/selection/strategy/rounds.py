"""How the work is shared between plans and bounds, once there is a relaxation."""

from __future__ import annotations

from reservelab.selection.background import SideJob
from reservelab.selection.direct import offer, solve_directly, undecided
from reservelab.selection.instance import Relaxed
from reservelab.selection.plans.attempts import Attempt, Attempts
from reservelab.selection.plans.core import Cores
from reservelab.selection.strategy.bounding import Bounding
from reservelab.selection.strategy.effort import PATIENCE, Headway, Method, keep_busy, solver_ticks

# The solver is started again from the best plan after each of these numbers of nodes.
NODES = (100, 3000, None)
# The share of the work of its root that the solver waits for its first turn. Set on 300 generated ranges.
FIRST_PATIENCE = 0.15


class Rounds:
    """In each round one annealing run goes on at the side, while this thread does whatever has paid best of late."""

    def __init__(self, bounding: Bounding) -> None:
        self.bounding = bounding
        self.instance = bounding.instance
        self.search = bounding.search
        self.attempts = Attempts(self.instance, self.search, bounding.typical)
        self.cores = Cores(bounding.pricing, self.search)
        self.progress = Headway(self.search)
        self.first_work = self.search.work
        self.solver_turns = 0
        self.methods = [Method(self._anneal), Method(self._solve_a_core), Method(bounding.tighten)]

    @property
    def relaxed(self) -> Relaxed:
        assert self.bounding.relaxed is not None
        return self.bounding.relaxed

    def run(self) -> None:
        search = self.search
        side_ticks = 0.0
        # Under caps on edges every run but the first needs a relaxation of its own, and the first often suffices.
        if self.instance.has_edge_caps and not search.should_stop():
            self._anneal()
        while not search.should_stop():
            with SideJob(search, self.attempts.next(self.relaxed)) as side:
                if self._solver_is_due():
                    nodes = NODES[min(self.solver_turns, len(NODES) - 1)]
                    self.solver_turns += 1
                    if solve_directly(self.instance, search, self.bounding.proof, nodes):
                        return
                    self.progress.start_afresh()
                else:
                    keep_busy(self.methods, search, side_ticks)
                self._take(side.result())
            side_ticks = side.ticks
            self.progress.review()

    def _take(self, attempt: Attempt | None) -> None:
        if attempt is not None:
            earlier = self.search.best
            improved = offer(self.instance, self.search, attempt.chosen)
            self.attempts.note(attempt, improved)
            self.cores.add_rival(earlier if improved and earlier is not None else attempt.chosen)

    def _anneal(self) -> bool:
        self._take(self.attempts.next(self.relaxed)(self.search))
        return True

    def _solve_a_core(self) -> bool:
        if self.search.best is None:
            return self._anneal()
        self.cores.solve_one(self.relaxed)
        return True

    def _solver_is_due(self) -> bool:
        ticks = solver_ticks(self.instance, undecided(self.instance, self.search, self.bounding.proof))
        if not self.solver_turns and not self.instance.has_edges:
            # Without edges its own cuts and heuristics are strong, so small gains must not keep it waiting.
            return self.search.work - self.first_work >= FIRST_PATIENCE * ticks
        return self.progress.has_stalled(PATIENCE * ticks)
