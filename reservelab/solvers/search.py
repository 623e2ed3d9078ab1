"""The state of one solve: its clock, its solver, the best solution and the proved bound."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from reservelab.errors import NoPlanError, SolverError, check_choice, check_number
from reservelab.solvers import gurobi
from reservelab.solvers.interrupts import interruptible
from reservelab.text import number, percent

# Solvers prove bounds to about this relative accuracy; a smaller gap is no gap.
ACCURACY = 1e-6
QUIET_SECONDS = 1.5
REFRESH_SECONDS = 0.25


class Progress(NamedTuple):
    """A moment in a solve. `objective` and `gap` are infinite until there is a plan."""

    seconds: float
    objective: float
    bound: float
    gap: float
    #: What takes the time, while it is not solving.
    note: str = ""

    def __str__(self) -> str:
        words = f"best plan {number(self.objective)}" if math.isfinite(self.objective) else "no plan yet"
        words += f", bound {number(self.bound)}" + (f", gap {percent(self.gap)}" if math.isfinite(self.gap) else "")
        return f"{words} ({self.note})" if self.note else words


def relative_gap(objective: float, bound: float) -> float:
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if 0 < abs(objective) < math.inf else math.inf


@contextmanager
def progress_bar(**options: Any) -> Iterator[Any]:
    """A tqdm bar that goes away when the work ends: a widget in a notebook, text elsewhere."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm
    with tqdm(leave=False, **options) as bar:
        try:
            yield bar
        finally:
            bar.n = bar.total or bar.n  # A widget closed short of its total would stay, in red.


class Search:
    """Minimises an objective that is never negative. Use it as a context manager, which catches Ctrl-C."""

    def __init__(
        self, solver: str, gap: float, time_limit: float | None, progress: bool | Callable[[Progress], None] = False
    ) -> None:
        check_choice("solver", solver, ("auto", "gurobi", "highs"))
        self.gap = check_number("gap", gap, high=1)
        unlimited = time_limit is None or time_limit == math.inf
        self.time_limit = math.inf if unlimited else check_number("time_limit", time_limit, above=True)
        self.best: Any = None
        self.objective, self.bound = math.inf, 0.0
        #: Differences in the objective below this are rounding noise.
        self.resolution = 0.0
        #: If every objective is a multiple of some number, that number: bounds then round up.
        self.step = 0.0
        #: For a maximum: the objective counts down from this number, and users are shown what is left.
        self.counts_down_from: float | None = None
        #: Solutions above this are of no use, so a bound past it ends the search.
        self.ceiling = math.inf
        self.history: list[Progress] = []
        self.note = ""
        self._started, self._reported = time.monotonic(), -math.inf
        self._progress, self._bar = progress, None
        self._asked = solver
        self.solver, self.solver_note = ("highs", "") if solver == "highs" else ("gurobi", "")
        if self.solver == "gurobi" and (reason := gurobi.why_unavailable()):
            self.fall_back(reason)

    def __enter__(self) -> Search:
        self._exit = ExitStack()
        self.interrupt = self._exit.enter_context(interruptible())
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def nested(self, gap: float, time_limit: float) -> Search:
        """A search for another problem on the way, on the same solver, which keeps this one's progress showing."""
        solver = self._asked if self.solver == "gurobi" else "highs"
        return Search(solver, gap, max(time_limit, 1e-3), lambda _: self._report())

    def fall_back(self, reason: str) -> None:
        """Go on with HiGHS, unless Gurobi was asked for by name."""
        if self._asked == "gurobi":
            raise SolverError(f"Gurobi cannot run: {reason}. Use solver='auto' or solver='highs'.")
        self.solver, self.solver_note = "highs", f"HiGHS ran because {reason}."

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
        size = self.objective if self.counts_down_from is None else self.counts_down_from - self.objective
        enough = self.objective - max(size * max(self.gap, ACCURACY), self.resolution)
        if not self.step:
            return enough
        return min(enough, (math.ceil(enough / self.step) - 1) * self.step + 2 * self._rounding_margin(enough))

    def _rounding_margin(self, bound: float) -> float:
        return 10 * ACCURACY * max(bound, self.step)

    @property
    def closed(self) -> bool:
        """Whether the best solution is proved within the gap, or it is proved that there is none."""
        return self.bound >= self.cutoff

    def should_stop(self) -> bool:
        """Whether to stop work. Call it often: it also shows progress."""
        self._report()
        return self.closed or self.bound > self.ceiling or self.interrupt.is_set() or self.remaining == 0

    def offer(self, solution: Any, objective: float) -> bool:
        """Keep a solution, already known to be feasible, if it is the best so far."""
        if objective >= self.objective:
            return False
        self.best, self.objective = solution, float(objective)
        self.prove(self.bound)
        return True

    def prove(self, bound: float) -> None:
        """Record that no solution of the whole problem is below `bound`."""
        if bound > self.objective * (1 + 100 * ACCURACY) + 100 * self.resolution:
            raise SolverError(
                f"{self.solver} proved a bound of {bound:g}, yet a plan of {self.objective:g} exists, so its "
                "arithmetic cannot be trusted here. Try the other solver, or round extreme costs and amounts."
            )
        if self.step and math.isfinite(bound):
            bound = max(bound, math.ceil((bound - self._rounding_margin(bound)) / self.step) * self.step)
        self.bound = min(max(self.bound, float(bound)), self.objective)
        if self.objective - self.bound <= max(ACCURACY * self.objective, self.resolution) < math.inf:
            self.bound = self.objective
        now, last = self.now(), self.history[-1] if self.history else None
        if last is None or now.objective != last.objective or abs(now.bound - last.bound) > 0.001 * last.bound:
            self.history.append(now)

    def status(self) -> str:
        """How the search ended. Raises if it ended with nothing to show."""
        if self.best is None:
            cause = "was interrupted" if self.interrupt.is_set() else f"reached its limit of {self.time_limit:g} s"
            raise NoPlanError(
                f"The solve {cause} before finding any plan; one may still exist. "
                "Raise time_limit, or loosen the request."
            )
        return "optimal" if self.closed else "interrupted" if self.interrupt.is_set() else "time_limit"

    def now(self) -> Progress:
        values, top = (self.objective, self.bound), self.counts_down_from
        objective, bound = values if top is None else (top - value for value in values)
        return Progress(self.seconds, objective, bound, relative_gap(objective, bound), self.note)

    def _report(self) -> None:
        if not self._progress or self.seconds < self._reported + REFRESH_SECONDS:
            return
        now = self.now()
        self._reported = now.seconds
        if callable(self._progress):
            self._progress(now)
        elif now.seconds > QUIET_SECONDS:
            self._draw(now)

    def _draw(self, now: Progress) -> None:
        total = None if self.time_limit == math.inf else self.time_limit
        bar = self._bar
        if bar is None:
            layout = "{desc} {bar} {n:.0f} s" + (" of {total:.0f}" if total else "")
            bar = self._bar = self._exit.enter_context(progress_bar(total=total, desc=str(now), bar_format=layout))
        bar.n = min(now.seconds, self.time_limit)
        bar.set_description_str(str(now))
