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
# The rough worth of HiGHS's root for each row and each coefficient, and of a later node as a share of the root.
# Fitted to cores and whole models of Washington, the Coral Triangle and generated ranges.
TICKS_PER_ROW, TICKS_PER_ENTRY, NODE_SHARE = 1, 0.02, 0.005
# The work of starting a solver on any model.
START_TICKS = 20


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
    if gap is None:  # The solver's gap is relative to what it minimises, so for a maximum the search stops it instead.
        gap = search.gap if search.counts_down_from is None else 0
    solver_gap = max(0.999 * gap - ACCURACY, 0)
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
        affordable, node_ticks = _charge(search, scaled)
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
            search.threads,
            light=not decisive and nodes is not None,
            on_work=search.use_patience,
            root_ticks=node_ticks / NODE_SHARE,
        )
        accepted = None
        try:
            outcome = _run(job, search)
        except Breakdown as reason:
            search.choice.broke_down(str(reason))
            continue
        if outcome is Outcome.INFEASIBLE:
            prove(math.inf)
        if outcome is Outcome.STOPPED and job.nodes is not None:
            search.work += job.nodes * node_ticks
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


def root_ticks(rows: int, entries: int) -> float:
    """The work of a solver's root, for a model with so many rows and coefficients."""
    return START_TICKS + TICKS_PER_ROW * rows + TICKS_PER_ENTRY * entries


def _charge(search: Search, model: Model) -> tuple[int | None, float]:
    """Count the work of a solver's root. Returns the nodes that the search can then afford, and the work of each."""
    root = root_ticks(len(model.rows), model.rows.matrix.nnz)
    # Patience goes by the work that the solver reports as it runs, and not by this estimate.
    search.work += root
    search.use_patience(START_TICKS)
    if search.work_limit == math.inf:
        return None, NODE_SHARE * root
    return max(math.ceil((search.work_limit - search.work) / (NODE_SHARE * root)), 0), NODE_SHARE * root


def _run(job: Job, search: Search) -> Outcome:
    if search.solver == "gurobi":
        try:
            return gurobi.run(job, search.choice.environment)
        except Unavailable as reason:
            search.choice.fall_back(str(reason))
    return highs.run(job)
