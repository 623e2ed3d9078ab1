"""Solving an integer programme on whichever solver the search is using."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from reservelab.errors import SolverError
from reservelab.solvers import gurobi, highs
from reservelab.solvers.model import Job, Model, Outcome, Rows
from reservelab.solvers.search import Search


def solve_mip(
    model: Model,
    search: Search,
    inspect: Callable[[np.ndarray], Rows | None],
    *,
    start: Callable[[], np.ndarray | None] = lambda: None,
    on_bound: Callable[[float], None] | None = None,
    lazy: bool = False,
    gap: float | None = None,
    seconds: float = math.inf,
) -> Outcome:
    """Solve until the gap closes, `seconds` pass or the search stops.

    `inspect` sees every solution. It offers the acceptable ones to the search; for the others it returns rows that
    cut them off and that every acceptable solution obeys. Those join the model, which is solved again, or with
    `lazy` they go to Gurobi as it runs. Bounds go to `on_bound`, by default as bounds on the whole problem; an
    infeasible model has an infinite bound.
    """
    deadline, scale = min(search.seconds + seconds, search.time_limit), model.objective_scale
    report = on_bound or search.prove
    scaled = model.scaled()
    found: list[Rows] = []
    accepted = False

    def on_solution(x: np.ndarray) -> Rows | None:
        nonlocal accepted
        violated = inspect(np.where(model.integer, np.round(x), x))
        accepted = not violated
        if violated:
            found.append(violated.scaled(model.lower, model.upper))
        return found[-1] if violated else None

    def should_stop() -> bool:
        return search.should_stop() or search.seconds >= deadline

    while not should_stop():
        job = Job(
            scaled,
            start(),
            # A little under, so that rounding cannot leave the true gap just over what was asked.
            0.999 * (search.gap if gap is None else gap),
            max(deadline - search.seconds, 0),
            on_solution,
            lambda bound: report(bound / scale),
            should_stop,
            search.interrupt.set,
            lazy,
        )
        outcome = _run(job, search)
        if outcome is Outcome.INFEASIBLE:
            report(math.inf)
        if outcome is not Outcome.SOLVED or accepted:
            return outcome
        if not found:
            raise SolverError(f"{search.solver} reported success but gave no solution. Try the other solver.")
        scaled = scaled.with_rows(*found)
        found.clear()
    return Outcome.STOPPED


def _run(job: Job, search: Search) -> Outcome:
    if search.solver == "gurobi":
        try:
            return gurobi.run(job)
        except gurobi.Unavailable as reason:
            search.fall_back(str(reason))
    return highs.run(job)
