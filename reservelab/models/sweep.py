"""Many solves, one after another or on an executor, under one progress bar."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, Protocol

from reservelab.errors import InfeasibleError, InputError, NoPlanError
from reservelab.models.options import SolveOptions
from reservelab.models.plan import Plan
from reservelab.models.problem import Problem
from reservelab.solvers import Progress, interruptible, one_licence
from reservelab.solvers.progress import QUIET_SECONDS, progress_bar
from reservelab.text import gap_percent


class Executor(Protocol):
    """A `concurrent.futures` executor, or a Dask `Client`."""

    def submit(self, work: Callable[[], Any], /) -> Any: ...


def attempt(work: Callable[..., Any], *arguments: Any) -> Any:
    """The result, or the reason that there is no plan."""
    try:
        return work(*arguments)
    except (InfeasibleError, NoPlanError) as reason:
        return reason


class Sweep(ExitStack):
    """A context manager. Ctrl-C keeps the results so far."""

    def __init__(self, total: int, executor: Executor | None, options: SolveOptions, unit: str = "plan") -> None:
        super().__init__()
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError("executor must be a concurrent.futures executor or a Dask Client.")
        self._executor = executor
        self.options = options
        self.in_turn = executor is None
        self.stop = self.enter_context(interruptible())
        self.enter_context(one_licence())
        layout = {"unit": unit, "delay": QUIET_SECONDS, "miniters": 0, "disable": options.progress is not True}
        self._bar = self.enter_context(progress_bar(total=total, **layout))

    def _watch(self, now: Progress) -> None:
        if callable(self.options.progress):
            self.options.progress(now)
        elif self.options.progress:
            gap = f"gap {gap_percent(now.gap)}" if now.gap <= 1 else ""
            self._bar.set_postfix_str(now.note or gap, refresh=False)
            self._bar.update(0)

    def run(self, tasks: Sequence[tuple]) -> list[Any]:
        """Each task is a function and its arguments, to which the options are added as the last."""
        results: list[Any] = [NoPlanError("The sweep was interrupted before this solve.")] * len(tasks)
        if self._executor is None:
            for index, task in enumerate(tasks):
                if not self.stop.is_set():
                    results[index] = attempt(*task, self.options.reporting_to(self._watch))
                    self._bar.update()
            return results
        # Partial functions keep Dask from looking for keys and nested tasks among the arguments.
        running = {
            i: self._executor.submit(partial(attempt, *task, self.options.reporting_to(False)))
            for i, task in enumerate(tasks)
            if not self.stop.is_set()
        }
        try:
            while running and not self.stop.is_set():
                time.sleep(0.02)
                finished = [index for index, future in running.items() if future.done()]
                for index in finished:
                    results[index] = running.pop(index).result()
                self._bar.update(len(finished))
        finally:
            for future in running.values():
                future.cancel()
        return results


def solve_one(problem: Problem, options: SolveOptions) -> Plan:
    return problem.solve(**vars(options))


def solve_all(problems: Sequence[Problem], executor: Executor | None, options: SolveOptions) -> list[Plan | Exception]:
    """A plan for each problem, or the reason that there is none."""
    with Sweep(len(problems), executor, options) as sweep:
        return sweep.run([(solve_one, problem) for problem in problems])
