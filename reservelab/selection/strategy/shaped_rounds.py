"""Under rules of shape: how the work is shared between plans and bounds, until branch-and-cut is worth its turn."""

from __future__ import annotations

from reservelab.selection.background import SideJob
from reservelab.selection.bounds.extents import Extents
from reservelab.selection.direct import offer
from reservelab.selection.instance import Relaxed
from reservelab.selection.plans.shaped_attempts import ShapedAttempt, ShapedAttempts
from reservelab.selection.strategy.bounding import Bounding
from reservelab.selection.strategy.effort import Headway, Method, keep_busy, solver_ticks

# Branch-and-cut closes areas of about this many units. For so many times more, it waits for a stall that many times as
# long as its root would take, or for the square of that in all.
EXACT_UNITS = 500
# Up to so many times more, the first stall is enough: on Noronha's 738 cells, waiting made solves 5 times as long.
NO_WAIT = 2
# A round takes this share of the work so far on each core. Longer rounds leave less waiting for the other core.
ROUND_SHARE = 0.07
# Plans have the second core, so on this one the bound is favoured by this factor.
BOUND_FAVOUR = 10


class ShapedRounds:
    """In each round attempts at a plan go on at the side, while this thread does whatever has paid best of late."""

    def __init__(self, bounding: Bounding, relaxed: Relaxed) -> None:
        self.instance = bounding.instance
        self.search = bounding.search
        self.attempts = ShapedAttempts(bounding.pricing, self.search, relaxed)
        self.extents = Extents(bounding.pricing, self.search, relaxed)
        self.methods = [Method(self._attempt)]
        if self.instance.max_pieces or self.instance.min_patch:
            self.methods.insert(0, Method(self.extents.advance, BOUND_FAVOUR))

    def run(self) -> None:
        """Until the search stops, or it is the turn of branch-and-cut."""
        search = self.search
        progress = Headway(search)
        excess = self.instance.free.sum() / EXACT_UNITS
        root = solver_ticks(self.instance, self.instance.free)
        patience = (excess - NO_WAIT) * root if excess > NO_WAIT else 0
        first_work = search.work
        self._attempt()
        last_work = first_work + excess**2 * root
        while not search.should_stop() and not progress.has_stalled(patience) and search.work < last_work:
            ticks = ROUND_SHARE * (search.work - first_work)
            with SideJob(search, self.attempts.next(self.extents.leads, ticks)) as side:
                keep_busy(self.methods, search, ticks)
                self._take(side.result())
            progress.review()

    def _attempt(self) -> bool:
        self._take(self.attempts.next(self.extents.leads, 0)(self.search))
        return True

    def _take(self, attempt: ShapedAttempt | None) -> None:
        if attempt is not None and offer(self.instance, self.search, attempt.chosen):
            self.attempts.note_success(attempt)
