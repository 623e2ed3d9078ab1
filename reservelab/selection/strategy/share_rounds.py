"""The rounds of a search for the largest share: annealing on both cores, until it stalls."""

from __future__ import annotations

from collections.abc import Callable

from reservelab.selection.background import Pace
from reservelab.selection.instance import Relaxed
from reservelab.selection.maximin import Maximin
from reservelab.selection.plans.attempts import Attempt, Attempts
from reservelab.selection.strategy.effort import PATIENCE, Method, solver_ticks
from reservelab.selection.strategy.rounds import Rounds


class ShareRounds(Rounds[Attempt]):
    def __init__(self, maximin: Maximin, relaxed: Relaxed) -> None:
        self.maximin = maximin
        self.relaxed = relaxed
        self.attempts = Attempts(maximin.instance, maximin.search, None)
        super().__init__(maximin.search)
        self.methods = [Method(self.run_a_job)]
        self.longest_stall = PATIENCE * solver_ticks(maximin.instance, maximin.instance.free)

    def is_over(self) -> bool:
        return self.stall.has_stalled(self.longest_stall)

    def round_ticks(self) -> float:
        """One run on each core."""
        return 0

    def next_job(self) -> Callable[[Pace], Attempt]:
        return self.attempts.next(self.relaxed)

    def take(self, attempt: Attempt | None) -> None:
        if attempt is not None:
            self.attempts.note(attempt, self.maximin.offer(attempt.chosen))
