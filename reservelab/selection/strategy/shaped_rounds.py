"""Under rules of shape: how the work is shared between plans and bounds, until branch-and-cut is worth its turn."""

from __future__ import annotations

from collections.abc import Callable

from reservelab.selection import kernels
from reservelab.selection.background import Pace
from reservelab.selection.bounds.extents import Extents
from reservelab.selection.bounds.spreading import TRIAL_ROUNDS, Spreading, may_pay
from reservelab.selection.direct import offer
from reservelab.selection.instance import Relaxed
from reservelab.selection.plans.shaped_attempts import ShapedAttempt, ShapedAttempts
from reservelab.selection.strategy.bounding import Bounding
from reservelab.selection.strategy.effort import Method, solver_ticks
from reservelab.selection.strategy.rounds import Rounds

# Branch-and-cut closes areas of about this many units. For so many times more, it waits for a stall that many times as
# long as its root would take, or for the square of that in all.
EXACT_UNITS = 500
# Up to so many times more, the first stall is enough: on Noronha's 738 cells, waiting made solves 5 times as long.
NO_WAIT = 2
# A round takes this share of the work so far on each core. Longer rounds leave less waiting for the other core.
ROUND_SHARE = 0.07
# Plans have the second core, so on this one the bound is favoured by this factor.
BOUND_FAVOUR = 10


class ShapedRounds(Rounds[ShapedAttempt | None]):
    def __init__(self, bounding: Bounding, relaxed: Relaxed) -> None:
        self.instance = bounding.instance
        self.pricing = bounding.pricing
        self.relaxed = relaxed
        self.spreading: Spreading | None = None
        self.attempts = ShapedAttempts(bounding.pricing, bounding.search, relaxed)
        self.extents = Extents(bounding.pricing, bounding.search, relaxed)
        super().__init__(bounding.search)
        self.methods = [Method(self.run_a_job)]
        if self.instance.max_pieces or self.instance.min_patch:
            self.methods.insert(0, Method(self.extents.advance, BOUND_FAVOUR))
        excess = self.instance.free.sum() / EXACT_UNITS
        root = solver_ticks(self.instance, self.instance.free)
        self.longest_stall = (excess - NO_WAIT) * root if excess > NO_WAIT else 0
        self.last_work = self.first_work + excess**2 * root

    def start(self) -> None:
        self.run_a_job()

    def review(self) -> None:
        """Spreading rows ignore the shape, but under a strong penalty they may prove more than the moats do."""
        is_due = self.spreading is None and self.stall.has_stalled(0) and not self.is_over()
        if is_due and may_pay(self.pricing, self.search, self.relaxed) and kernels.ready(self.search, "trees"):
            self.spreading = Spreading(self.pricing, self.search, self.relaxed)
            self.methods.insert(0, Method(self._spread, BOUND_FAVOUR))

    def _spread(self) -> bool:
        """Their first rounds only catch up, so those are one step. If they are then still far behind, they end."""
        spreading, search = self.spreading, self.search
        assert spreading is not None
        has_more = spreading.advance()
        while has_more and len(spreading.bounds) <= TRIAL_ROUNDS:
            has_more = spreading.advance()
        first = spreading.bounds[0]
        return has_more and spreading.bounds[-1] - first > (search.bound - first) / 2

    def is_over(self) -> bool:
        """It is then the turn of branch-and-cut."""
        return self.stall.has_stalled(self.longest_stall) or self.search.work >= self.last_work

    def round_ticks(self) -> float:
        return ROUND_SHARE * (self.search.work - self.first_work)

    def next_job(self) -> Callable[[Pace], ShapedAttempt | None]:
        return self.attempts.next(self.extents.origins, self.round_ticks())

    def run_a_job(self) -> bool:
        """One attempt, where a job on the second core makes as many as fit in a round."""
        self.take(self.attempts.next(self.extents.origins, 0)(self.search))
        return True

    def take(self, attempt: ShapedAttempt | None) -> None:
        if attempt is not None and offer(self.instance, self.search, attempt.chosen):
            self.attempts.note_success(attempt)
