"""Gurobi, in this process: it keeps its time limit and answers to being stopped."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from reservelab.errors import SolverError
from reservelab.solvers.model import Job, Outcome, Rows

SIZE_LIMIT_ERROR = 10010
FREE_LICENCE_SIZE = 2000


class Unavailable(Exception):
    """Gurobi cannot take this model. The text completes "because ..."."""


def failure(error: Any) -> Unavailable:
    if error.errno == SIZE_LIMIT_ERROR:
        return Unavailable("the model grew too large for Gurobi's size-limited licence")
    return Unavailable(f"Gurobi failed with error {error.errno} ({error})")


@contextmanager
def environment() -> Iterator[Any]:
    """A silent environment of its own: they cannot be shared between threads, and an open one holds a licence."""
    try:
        import gurobipy
    except ImportError as error:
        raise Unavailable("gurobipy is not installed") from error
    try:
        env = gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        raise Unavailable(f"Gurobi has no usable licence ({error})") from error
    with env:
        yield env


def why_unavailable() -> str:
    """Why Gurobi cannot run at all; empty if it can."""
    try:
        with environment():
            return ""
    except Unavailable as reason:
        return str(reason)


def check_size(env: Any, variables: int, rows: int) -> None:
    """Refuse a model that the licence will refuse, before time goes into building it."""
    import gurobipy

    if max(variables, rows) <= FREE_LICENCE_SIZE:
        return
    with gurobipy.Model(env=env) as probe:
        probe.addMVar(FREE_LICENCE_SIZE + 1)
        try:
            probe.optimize()
        except gurobipy.GurobiError as error:
            if error.errno != SIZE_LIMIT_ERROR:
                raise
            raise Unavailable(
                f"the model ({variables:,} variables, {rows:,} rows) is too large for Gurobi's size-limited licence"
            ) from error


def one_sided(rows: Rows) -> tuple[Any, np.ndarray, np.ndarray]:
    """The matrix, senses and right-hand sides; a row with two different limits becomes two."""
    equal = rows.lower == rows.upper
    kinds = [np.flatnonzero(kind) for kind in (equal, ~equal & (rows.lower > -np.inf), ~equal & (rows.upper < np.inf))]
    sides = np.concatenate([rows.lower[kinds[0]], rows.lower[kinds[1]], rows.upper[kinds[2]]])
    return rows.matrix[np.concatenate(kinds)], np.repeat(["=", ">", "<"], [len(kind) for kind in kinds]), sides


def run(job: Job) -> Outcome:
    with environment() as env:
        import gurobipy

        try:
            matrix, senses, sides = one_sided(job.model.rows)
            check_size(env, len(job.model.cost), len(sides))
            with gurobipy.Model(env=env) as solver:
                model = job.model
                x = solver.addMVar(
                    len(model.cost), model.lower, model.upper, model.cost, np.where(model.integer, "I", "C")
                )
                solver.addMConstr(matrix, x, senses, sides)
                solver.ObjCon = model.offset
                return _optimise(solver, x, job)
        except gurobipy.GurobiError as error:
            raise failure(error) from error


def _optimise(solver: Any, x: Any, job: Job) -> Outcome:
    from gurobipy import GRB, LinExpr

    solver.Params.MIPGap, solver.Params.MIPGapAbs = job.gap, 0
    solver.Params.TimeLimit = min(job.seconds, GRB.INFINITY)
    solver.Params.IntFeasTol = 1e-7
    solver.Params.LazyConstraints = int(job.lazy)
    if job.start is not None:
        x.Start = job.start
    variables = x.tolist()
    stopped: list[BaseException | None] = []

    def add_lazy(rows: Rows) -> None:
        matrix, senses, sides = one_sided(rows)
        for sense, side, begin, end in zip(senses, sides, matrix.indptr, matrix.indptr[1:], strict=False):
            terms = LinExpr(matrix.data[begin:end].tolist(), [variables[i] for i in matrix.indices[begin:end]])
            solver.cbLazy(terms, str(sense), side)

    def callback(_: Any, where: int) -> None:
        if stopped:
            return
        try:
            if where == GRB.Callback.MIPSOL:
                violated = job.on_solution(np.array(solver.cbGetSolution(variables)))
                if violated and job.lazy:
                    add_lazy(violated)
            elif where == GRB.Callback.MIP:
                job.on_bound(solver.cbGet(GRB.Callback.MIP_OBJBND))
            if job.should_stop():
                stopped.append(None)
        except BaseException as error:  # Gurobi would print it and carry on.
            stopped.append(error)
        if stopped:
            solver.terminate()

    solver.optimize(callback)
    if stopped:
        if stopped[0] is not None:
            raise stopped[0]
        return Outcome.STOPPED
    if solver.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Outcome.INFEASIBLE
    if solver.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED):
        raise SolverError(f"Gurobi ended with status {solver.Status}. Try solver='highs'.")
    if solver.Status == GRB.INTERRUPTED:  # Gurobi takes Ctrl-C for itself and raises nothing.
        job.on_interrupt()
    if solver.SolCount:
        job.on_solution(np.array(x.X))
    job.on_bound(getattr(solver, "ObjBound", -np.inf))
    return Outcome.SOLVED if solver.Status == GRB.OPTIMAL else Outcome.STOPPED
