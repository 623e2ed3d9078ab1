"""Solving an integer programme on whichever solver the search is using."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from reservelab.solvers import gurobi, highs
from reservelab.solvers.licence import Unavailable
from reservelab.solvers.model import SCALED_OBJECTIVE, Breakdown, Job, Model, Outcome, Rows, anything_but
from reservelab.solvers.search import ACCURACY, RESCALE, Search

# A larger constant in the scaled objective would swamp the solver's tolerances, so it is added afterwards.
LARGEST_OFFSET = 1e7
# A bound far under the model's magnitude is trusted only to this share of it. Gurobi's has been out by 3e-7.
OUT_OF_SCALE_ERROR = 1e-5
# After so many flattered solutions, the search is left with the bound that it has.
MOST_FLATTERED = 30
# The rough worth of a solver's root, and of each later node, for each coefficient of the model.
ROOT_TICKS_PER_ENTRY, NODE_TICKS_PER_ENTRY = 0.1, 0.001


def solve_mip(
    model: Model,
    search: Search,
    inspect: Callable[[np.ndarray], Rows | None],
    *,
    start: Callable[[], np.ndarray | None] = lambda: None,
    on_bound: Callable[[float], None] | None = None,
    decisive: bool = True,
    lazy: bool = False,
    gap: float | None = None,
    nodes: int | None = None,
) -> Outcome:
    """Solve until the gap closes, the search stops or the solver has been through so many `nodes`.

    `inspect` sees every solution. It offers the acceptable ones to the search; for the others it returns rows that
    cut them off and that every acceptable solution obeys. Those join the model, which is solved again, or with
    `lazy` they go to Gurobi as it runs. Bounds go to `on_bound`, by default as bounds on the whole problem; an
    infeasible model has an infinite bound.

    Solving a `decisive` model should close the search. If it does not, the solver's tolerances flattered its solution.
    That one has been scored exactly by then, so it is cut off and the model is solved again.
    """
    report = on_bound or search.prove
    scaled = model.scaled()
    held_back = scaled.offset if abs(scaled.offset) > LARGEST_OFFSET else 0.0
    scaled = dataclasses.replace(scaled, offset=scaled.offset - held_back)
    noise = model.noise
    # A little under, so that rounding cannot leave the true gap just over what was asked.
    solver_gap = max(0.999 * (search.gap if gap is None else gap) - ACCURACY, 0)
    found: list[Rows] = []
    accepted: np.ndarray | None = None
    flattered = 0

    def on_solution(x: np.ndarray) -> Rows | None:
        nonlocal accepted
        x = np.where(model.integer, np.round(x), x)
        violated = inspect(x)
        accepted = None if violated else x
        if violated:
            found.append(violated.scaled(model.lower, model.upper))
        return found[-1] if violated else None

    def prove(scaled_bound: float) -> None:
        bound = (scaled_bound + held_back) / model.objective_scale - noise
        if RESCALE * abs(scaled_bound - scaled.offset) < SCALED_OBJECTIVE:
            bound -= OUT_OF_SCALE_ERROR * model.magnitude
        report(min(bound, search.objective) if flattered and on_bound is None else bound)

    while not search.should_stop():
        affordable = _charge(search, scaled)
        if affordable == 0:
            break
        job = Job(
            scaled,
            start(),
            solver_gap,
            search.remaining,
            on_solution,
            prove,
            search.should_stop,
            search.interrupt.set,
            lazy,
            min((limit for limit in (nodes, affordable) if limit is not None), default=None),
        )
        accepted = None
        try:
            outcome = _run(job, search)
        except Breakdown as reason:
            search.choice.broke_down(str(reason))
            continue
        if outcome is Outcome.INFEASIBLE:
            prove(math.inf)
        if outcome is Outcome.STOPPED and affordable is not None and job.nodes == affordable:
            search.work = search.work_limit
        if outcome is not Outcome.SOLVED:
            return outcome
        if accepted is not None:
            if not decisive or search.closed or flattered == MOST_FLATTERED:
                return outcome
            flattered += 1
            found.append(anything_but(accepted > 0.5, among=model.integer))
        if not found:
            search.choice.broke_down(f"{search.solver} reported success but gave no solution")
        scaled = scaled.with_rows(*found)
        found.clear()
    return Outcome.STOPPED


def _charge(search: Search, model: Model) -> int | None:
    """Count the work of a solver's root. Returns how many nodes the search can then afford, if it has a limit."""
    entries = model.rows.matrix.nnz + len(model.cost)
    search.work += 10 + ROOT_TICKS_PER_ENTRY * entries
    if search.work_limit == math.inf:
        return None
    left = search.work_limit - search.work
    return max(math.ceil(left / (0.1 + NODE_TICKS_PER_ENTRY * entries)), 0)


def _run(job: Job, search: Search) -> Outcome:
    if search.solver == "gurobi":
        try:
            return gurobi.run(job, search.choice.environment)
        except Unavailable as reason:
            search.choice.fall_back(str(reason))
    return highs.run(job)
