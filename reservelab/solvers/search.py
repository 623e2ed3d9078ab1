"""The state of one solve: its clock, its counted work, the best solution and the proved bound."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

from reservelab.errors import NoPlanError, SolverError, check_count, check_number
from reservelab.solvers.choice import Choice
from reservelab.solvers.interrupts import interruptible
from reservelab.solvers.licence import one_licence
from reservelab.solvers.model import SUMMING_ERROR
from reservelab.solvers.overdue import Grace
from reservelab.solvers.patience import Patience, advice
from reservelab.solvers.progress import Progress, Reporter, Snapshot, Watch
from reservelab.text import closeness

# The smallest gap that a search tries for.
ACCURACY = 1e-6
# A smaller gap is the allowance that bounds make for a solver's rounding, and is reported as 0.
NO_GAP = 1e-8
# Work is scaled anew once the best solution is this many times smaller than its scale.
RESCALE = 30


class SolverFailed(SolverError, NoPlanError):
    """The solver broke down before there was any plan. A study goes on with its other solves."""


def relative_gap(objective: float, bound: float) -> float:
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if 0 < abs(objective) < math.inf else math.inf


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _checked_seconds(name: str, seconds: float | None) -> float:
    return math.inf if seconds is None or seconds == math.inf else check_number(name, seconds, above=True)


class Search:
    """Minimises an objective, which is never negative unless `start_from` says so.

    Use it as a context manager, which catches Ctrl-C.
    """

    def __init__(
        self,
        solver: str,
        gap: float,
        time_limit: float | None,
        progress: Watch = False,
        threads: int | None = None,
        patience: float | None = None,
    ) -> None:
        self.threads = _usable_cores() if threads is None else check_count("threads", threads)
        self.choice = Choice(solver)
        self.gap = check_number("gap", gap, high=1)
        self.time_limit = _checked_seconds("time_limit", time_limit)
        self.patience = Patience(_checked_seconds("patience", patience))
        #: Makes the plan that a function given as `progress` may ask for.
        self.make_plan: Callable[[Snapshot], Any] | None = None
        self.best: Any = None
        self.objective = math.inf
        self.bound = 0.0
        #: The part of the objective that every solution has. Accuracy is relative to the rest.
        self.sunk = 0.0
        #: A solution this low is not worth improving, though little may be proved about it.
        self.good_enough = -math.inf
        #: If every objective is a multiple of some number, that number: bounds then round up.
        self.step = 0.0
        #: For a maximum: the objective counts down from this number, and users are shown what is left.
        self.counts_down_from: float | None = None
        #: Solutions above this are of no use, so a bound past it ends the search.
        self.ceiling = math.inf
        #: Work is counted in ticks, each about a millisecond's worth, and the same on every machine.
        self.work = 0.0
        self.work_limit = math.inf
        self.history: list[Progress] = []
        self.note = ""
        #: Whether work that follows the proof, such as settling ties, was given up.
        self.is_unfinished = False
        #: The search whose patience this one's work uses up.
        self._serves: Search | None = None
        self._floor = 0.0
        self._scale = 0.0
        self._bounds_hold = True
        self._started = time.monotonic()
        self._grace = Grace(self)
        self._reporter = Reporter(progress, self.time_limit)

    def __enter__(self) -> Search:
        with ExitStack() as resources:
            resources.enter_context(self._reporter)
            self.interrupt = resources.enter_context(interruptible())
            resources.enter_context(self._grace.in_force())
            self.choice.connect(resources.enter_context(one_licence()), self.remaining, self.interrupt.is_set)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def nested(self, gap: float, work_limit: float = math.inf) -> Search:
        """A search for another problem on the way, on the same solver and clock, which keeps progress showing.

        While this search is improving a plan, the two stall together. Before it has one and after it has ended, as in
        a tie-break, the inner search has as much patience of its own.
        """
        inner = Search(self.solver, gap, max(self.remaining, 1e-9), lambda _: self._report(), self.threads)
        inner.choice = self.choice
        inner._grace = self._grace
        inner.work_limit = work_limit
        if self._judge.best is None or self._judge._has_ended:
            inner.patience = Patience(self._judge.patience.seconds)
        else:
            inner._serves = self._judge
        return inner

    @property
    def solver(self) -> str:
        return self.choice.name

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return max(self.time_limit - self.seconds, 0.0)

    @property
    def cutoff(self) -> float:
        """A bound that reaches this value proves the best solution within the gap asked for."""
        if self.best is None:
            return math.inf
        size = abs(self.as_shown(self.objective))
        enough = self.objective - max(size * self.gap, self._allowance(ACCURACY))
        if not self.step:
            return enough
        return min(enough, (math.ceil(enough / self.step) - 1) * self.step + 2 * self._rounding_margin(enough))

    def as_shown(self, value: float) -> float:
        return value if self.counts_down_from is None else self.counts_down_from - value

    def size_of(self, value: float, sunk: float) -> float:
        """What an error in this value of the objective is relative to."""
        return min(abs(value - sunk), abs(self.as_shown(value)))

    def start_from(self, floor: float) -> None:
        """Before any other bound, record one that needs no solver. It may be negative."""
        if floor < self._floor:
            self._floor = self.bound = floor
        self.prove(floor)

    def _allowance(self, share: float) -> float:
        return max(share * (self.objective - self.sunk), SUMMING_ERROR * abs(self.objective))

    def _rounding_margin(self, bound: float) -> float:
        return 10 * ACCURACY * max(abs(bound), self.step)

    @property
    def closed(self) -> bool:
        """Whether the best solution is proved within the gap, or it is proved that there is none."""
        return self.bound >= self.cutoff

    @property
    def cut_short(self) -> bool:
        """Whether time, the user or a broken solver has ended all work, that of nested searches too."""
        return self.interrupt.is_set() or self.remaining == 0 or bool(self.choice.failure)

    @property
    def _judge(self) -> Search:
        return self._serves or self

    @property
    def stalled(self) -> bool:
        """Whether patience has run out. It then stays so, whatever the work under way still finds."""
        return self._judge.patience.has_run_out

    @property
    def _has_ended(self) -> bool:
        settled = self.closed or self.bound > self.ceiling or self.objective <= self.good_enough
        return settled or self.stalled or self.work >= self.work_limit

    def spend(self, ticks: float) -> None:
        self.work += ticks
        self.use_patience(ticks)

    def use_patience(self, ticks: float) -> None:
        """Count work towards a stall, but not towards `work`, by which the methods take their turns."""
        if not self.stalled:
            judge = self._judge
            judge.patience.count(ticks, judge.now)
            if self.stalled:
                judge._reporter.make_due()

    def should_stop(self) -> bool:
        """Whether to stop work. Call it often: it also shows progress."""
        self._report()
        return self._has_ended or self.cut_short or self._scale_is_stale

    def scales(self, dearest: float) -> Iterator[float]:
        """Loop over this around work whose tolerances depend on the size of the answer.

        Each value is no lower than the optimum: the best objective so far, or else `dearest`. Once a solution turns out
        far smaller, `should_stop` ends that round and the next begins.
        """
        while not self.should_stop():
            ceiling = min(self.objective, dearest)
            self._scale = ceiling - self.sunk
            try:
                yield ceiling
                stale = self._scale_is_stale
            finally:
                self._scale = 0.0
            if not stale:
                return

    @property
    def _scale_is_stale(self) -> bool:
        return self._scale > 0 and RESCALE * (self.objective - self.sunk) < self._scale

    def offer(self, solution: Any, objective: float) -> bool:
        """Keep a solution, already known to be feasible, if it is the best so far."""
        if objective >= self.objective:
            return False
        self.best = solution
        self.objective = float(objective)
        self.prove(self.bound)
        return True

    def restate(self, solution: Any, objective: float) -> None:
        """Take another solution that is as good as the best, apart from rounding, or better."""
        was_exact = self.bound == self.objective
        self.best = solution
        self.objective = objective
        self.bound = objective if was_exact else min(self.bound, objective)

    def prove(self, bound: float) -> None:
        """Record that no solution of the whole problem is below `bound`, which already allows for rounding."""
        # `sunk` is a sum of our own, so a solution can lie below it only by rounding.
        tolerance = 10 * ACCURACY * max(self.objective - self._floor, abs(self.objective))
        if bound > max(self.objective + tolerance, self.sunk):
            self._withdraw_bounds(bound)
        if not self._bounds_hold:
            bound = self._floor
        if self.step and math.isfinite(bound):
            bound = max(bound, math.ceil((bound - self._rounding_margin(bound)) / self.step) * self.step)
        self.bound = min(max(self.bound, float(bound)), self.objective)
        if self.objective - self.bound <= self._allowance(NO_GAP) < math.inf:
            self.bound = self.objective
        self.patience.review(self.objective, self.bound, abs(self.as_shown(self.objective)))
        self._record()

    def _withdraw_bounds(self, false_bound: float) -> None:
        self.choice.failure = (
            f"{self.solver} claimed a bound of {false_bound:g} where a plan of {self.objective:g} exists, so none of "
            "its bounds is trusted"
        )
        self._bounds_hold = False
        self.bound = self._floor
        self.history.clear()

    def _record(self) -> None:
        now = self.now()
        last = self.history[-1] if self.history else None
        if last is None or now.objective != last.objective or abs(now.bound - last.bound) > 0.001 * abs(last.bound):
            self.history.append(now)

    def status(self) -> str:
        """How the search ended. Raises if it ended with nothing to show."""
        if self.best is None:
            raise self.nothing_found()
        if self.closed and not self.is_unfinished:
            return "optimal"
        if self.interrupt.is_set():
            return "interrupted"
        if self.choice.failure:
            return "stopped"
        if self.remaining == 0:  # Even after a stall, since the clock may have cut a tie-break short.
            return "time_limit"
        return "stalled" if self.stalled else "stopped"

    def nothing_found(self) -> NoPlanError:
        if self.choice.failure:
            return SolverFailed(
                f"The solve stopped before finding any plan, because {self.choice.failure}. "
                "Try the other solver, or a smaller problem."
            )
        if self.work >= self.work_limit:
            return NoPlanError("A long search found no plan, though one may still exist.")
        cause = "was interrupted" if self.interrupt.is_set() else f"reached its limit of {self.time_limit:g} s"
        return NoPlanError(
            f"The solve {cause} before finding any plan; one may still exist. Raise time_limit, or loosen the request."
        )

    def notes(self) -> list[str]:
        """What the user should know of how the search went."""
        notes = [self.choice.note] if self.choice.note else []
        if self.choice.failure:
            notes.append(f"The solve stopped early, because {self.choice.failure}. The plan and its bound hold.")
        elif self.status() == "stopped" and self.work < self.work_limit:
            notes.append("The gap that is left is too fine for floating-point arithmetic to close. The bound holds.")
        return notes

    def advice(self) -> list[str]:
        """After a time limit, the setting that would have given much the same plan sooner."""
        return [advice(self.patience, self.history, self.now())] if self.status() == "time_limit" else []

    def snapshot(self, status: str) -> Snapshot:
        return Snapshot(self.best, status, self.solver, (*self.history, self.now()))

    def now(self) -> Progress:
        objective = self.as_shown(self.objective)
        bound = self.as_shown(self.bound)
        return Progress(self.seconds, objective, bound, relative_gap(objective, bound), self.note)

    def _report(self) -> None:
        if not self._reporter.is_due(self.seconds):
            return
        now = self.now()
        if self.patience.is_worth_telling and not self.closed and not now.note:
            now = now._replace(note=f"stalled: the plan is {closeness(now.gap)}, and stopping now keeps it")
        if self.best is not None and self.make_plan is not None:
            now._make_plan = partial(self.make_plan, self.snapshot("optimal" if self.closed else "interrupted"))
        self._reporter.report(now)
