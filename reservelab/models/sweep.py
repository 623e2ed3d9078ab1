"""Solving many problems, one after another or on an executor."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from reservelab.errors import InfeasibleError, InputError, NoPlanError
from reservelab.models.plan import Plan
from reservelab.models.problem import Problem
from reservelab.solvers import interruptible
from reservelab.solvers.search import QUIET_SECONDS, progress_bar

Result = Plan | InfeasibleError | NoPlanError


def attempt(problem: Problem, options: dict[str, Any]) -> Result:
    """The plan, or the reason that there is none."""
    try:
        return problem.solve(**options)
    except (InfeasibleError, NoPlanError) as reason:
        return reason


def solve_all(problems: Sequence[Problem], executor: Any, options: dict[str, Any]) -> list[Result]:
    """A result for each problem, under one progress bar. Ctrl-C keeps the results so far."""
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError("executor must be a concurrent.futures executor or a Dask Client.")
    results: list[Result] = [NoPlanError("The sweep was interrupted before this solve.")] * len(problems)
    progress = options.get("progress", True)
    with (
        interruptible() as stop,
        progress_bar(total=len(problems), unit="plan", delay=QUIET_SECONDS, disable=progress is not True) as bar,
    ):
        if executor is None:
            watch = progress if callable(progress) else lambda _: bar.update(0)
            for index, problem in enumerate(problems):
                if not stop.is_set():
                    results[index] = attempt(problem, options | {"progress": watch})
                    bar.update()
            return results
        running = {
            i: executor.submit(attempt, problem, options | {"progress": False}) for i, problem in enumerate(problems)
        }
        try:
            while running and not stop.is_set():
                time.sleep(0.02)
                for index in [index for index, future in running.items() if future.done()]:
                    results[index] = running.pop(index).result()
                    bar.update()
        finally:
            for future in running.values():
                future.cancel()
    return results
