"""Many solves, one after another or on an executor, under one progress bar."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from reservelab.errors import InfeasibleError, InputError, NoPlanError
from reservelab.models.plan import Plan
from reservelab.models.problem import Problem
from reservelab.solvers import Progress, interruptible, one_licence
from reservelab.solvers.progress import QUIET_SECONDS, progress_bar
from reservelab.text import percent


def attempt(work: Callable[..., Any], *arguments: Any) -> Any:
    """The result, or the reason that there is no plan."""
    try:
        return work(*arguments)
    except (InfeasibleError, NoPlanError) as reason:
        return reason


class Sweep(ExitStack):
    """A context manager. Ctrl-C keeps the results so far."""

    def __init__(self, total: int, executor: Any, progress: Any, unit: str = "plan") -> None:
        super().__init__()
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError("executor must be a concurrent.futures executor or a Dask Client.")
        self._executor, self._progress, self.in_turn = executor, progress, executor is None
        self.stop = self.enter_context(interruptible())
        self.enter_context(one_licence())
        options = {"unit": unit, "delay": QUIET_SECONDS, "miniters": 0, "disable": progress is not True}
        self._bar = self.enter_context(progress_bar(total=total, **options))

    def _watch(self, now: Progress) -> None:
        if callable(self._progress):
            self._progress(now)
        elif self._progress:
            self._bar.set_postfix_str(f"gap {percent(now.gap)}" if now.gap <= 1 else now.note, refresh=False)
            self._bar.update(0)

    def run(self, tasks: Sequence[tuple]) -> list[Any]:
        """Each task is a function and its arguments, to which a `progress` argument is added."""
        results: list[Any] = [NoPlanError("The sweep was interrupted before this solve.")] * len(tasks)
        if self.in_turn:
            for index, task in enumerate(tasks):
                if not self.stop.is_set():
                    results[index] = attempt(*task, self._watch)
                    self._bar.update()
            return results
        # Partial functions keep Dask from looking for keys and nested tasks among the arguments.
        running = {
            i: self._executor.submit(partial(attempt, *task, False))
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


def _solve(problem: Problem, options: dict[str, Any], progress: Any) -> Plan:
    return problem.solve(**options, progress=progress)


def solve_all(problems: Sequence[Problem], executor: Any, options: dict[str, Any]) -> list[Plan | Exception]:
    """A plan for each problem, or the reason that there is none."""
    others = {name: value for name, value in options.items() if name != "progress"}
    with Sweep(len(problems), executor, options.get("progress", True)) as sweep:
        return sweep.run([(_solve, problem, others) for problem in problems])
