"""The loop that every kind of solve shares, once it has a relaxation."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

from reservelab.selection.background import BackgroundJob, Pace
from reservelab.selection.strategy.effort import Method, StallDetector, keep_busy
from reservelab.solvers import Search

Result = TypeVar("Result")
# The solver is started again from the best plan after each of these numbers of nodes.
NODES = (100, 3000, None)


class Rounds(ABC, Generic[Result]):
    """In each round the second core tries for a plan, while this thread runs the `methods` that have paid best of late.

    A subclass says what those are, and when the solver gets a turn in their place.
    """

    methods: list[Method]

    def __init__(self, search: Search) -> None:
        self.search = search
        self.stall = StallDetector(search)
        self.first_work = search.work
        self.solver_turns = 0
        self.last_job_ticks = 0.0

    def run(self) -> None:
        search = self.search
        self.start()
        while not search.should_stop() and not self.is_over():
            with BackgroundJob(search, self.next_job()) as job:
                if not self.solver_is_due():
                    keep_busy(self.methods, search, self.round_ticks())
                elif self._give_the_solver_a_turn():
                    return
                self.take(job.result())
            self.last_job_ticks = job.ticks
            self.stall.review()
            self.review()

    def _give_the_solver_a_turn(self) -> bool:
        nodes = NODES[min(self.solver_turns, len(NODES) - 1)]
        self.solver_turns += 1
        self.stall.start_afresh()
        return self.solve(nodes)

    @abstractmethod
    def next_job(self) -> Callable[[Pace], Result]:
        """A try for a plan. It must depend only on what it is given here."""

    @abstractmethod
    def take(self, result: Result | None) -> None:
        """Offer the search what a job found."""

    def run_a_job(self) -> bool:
        """A job on this thread, as one of the `methods`."""
        self.take(self.next_job()(self.search))
        return True

    def start(self) -> None:
        """Whatever comes before the first round."""

    def review(self) -> None:
        """After each round. It may change the `methods`."""

    def round_ticks(self) -> float:
        """How long this thread works in a round. By default as long as the last job did, so that neither waits."""
        return self.last_job_ticks

    def is_over(self) -> bool:
        """Whether to end the rounds, although the search would go on."""
        return False

    def solver_is_due(self) -> bool:
        return False

    def solve(self, nodes: int | None) -> bool:
        """Give the problem to the solver for so many nodes. Returns whether it got to the end."""
        return False
