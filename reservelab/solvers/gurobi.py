"""Gurobi, in this process: it keeps its time limit and answers to being stopped."""

from __future__ import annotations

from typing import Any

import numpy as np

from reservelab.solvers.licence import Unavailable
from reservelab.solvers.model import Breakdown, Job, Outcome, Rows

# Gurobi counts work in units of about a second, which do not depend on the clock.
TICKS_PER_UNIT = 1000
SIZE_LIMIT_ERROR = 10010
FREE_LICENCE_SIZE = 2000
#: By status code. A user sets these limits in gurobi.env, or a site does for all its users.
LIMITS = {6: "cutoff", 7: "iteration", 8: "node", 9: "time", 10: "solution", 15: "objective", 16: "work", 17: "memory"}


def failure(error: Any) -> Unavailable | Breakdown:
    if error.errno == SIZE_LIMIT_ERROR:
        return Unavailable("the model grew too large for Gurobi's size-limited licence")
    return Breakdown(f"Gurobi failed with error {error.errno} ({error})")


def early_stop(status: int) -> Breakdown:
    if status in LIMITS:
        return Breakdown(f"Gurobi reached its {LIMITS[status]} limit")
    return Breakdown(f"Gurobi ended with status {status}")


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
                raise failure(error) from error
            raise Unavailable(
                f"the model ({variables:,} variables, {rows:,} rows) is too large for Gurobi's size-limited licence"
            ) from error


def one_sided(rows: Rows) -> tuple[Any, np.ndarray, np.ndarray]:
    """The matrix, senses and right-hand sides; a row with two different limits becomes two."""
    equal = rows.lower == rows.upper
    kinds = [np.flatnonzero(kind) for kind in (equal, ~equal & (rows.lower > -np.inf), ~equal & (rows.upper < np.inf))]
    sides = np.concatenate([rows.lower[kinds[0]], rows.lower[kinds[1]], rows.upper[kinds[2]]])
    return rows.matrix[np.concatenate(kinds)], np.repeat(["=", ">", "<"], [len(kind) for kind in kinds]), sides


def run(job: Job, env: Any) -> Outcome:
    import gurobipy

    model = job.model
    matrix, senses, sides = one_sided(model.rows)
    try:
        check_size(env, len(model.cost), len(sides))
        with gurobipy.Model(env=env) as solver:
            x = solver.addMVar(len(model.cost), model.lower, model.upper, model.cost, np.where(model.integer, "I", "C"))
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
    # Its path depends on its threads. A small model gains little from more, so it takes the same path everywhere.
    solver.Params.Threads = 1 if len(job.model.cost) <= FREE_LICENCE_SIZE else job.threads
    if job.nodes is not None:
        solver.Params.NodeLimit = job.nodes
    if job.start is not None:
        x.Start = job.start
    variables = x.tolist()
    stopped: list[BaseException | None] = []
    counted = 0.0

    def count_work(units: float) -> None:
        nonlocal counted
        if units > counted:
            job.on_work(TICKS_PER_UNIT * (units - counted))
            counted = units

    def add_lazy(rows: Rows) -> None:
        matrix, senses, sides = one_sided(rows)
        for sense, side, begin, end in zip(senses, sides, matrix.indptr, matrix.indptr[1:], strict=False):
            terms = LinExpr(matrix.data[begin:end].tolist(), [variables[i] for i in matrix.indices[begin:end]])
            solver.cbLazy(terms, str(sense), side)

    def callback(_: Any, where: int) -> None:
        if stopped:
            return
        try:
            if where in (GRB.Callback.MIPSOL, GRB.Callback.MIP):  # Some other calls come by the clock.
                count_work(solver.cbGet(GRB.Callback.WORK))
            if where == GRB.Callback.MIPSOL:
                violated = job.on_solution(np.array(solver.cbGetSolution(variables)))
                if violated and job.lazy:
                    add_lazy(violated)
            elif where == GRB.Callback.MIP:
                bound = solver.cbGet(GRB.Callback.MIP_OBJBND)
                if bound < min(solver.cbGet(GRB.Callback.MIP_OBJBST), GRB.INFINITY):  # The rest comes with the status.
                    job.on_bound(bound)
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
    count_work(solver.Work)
    if solver.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Outcome.INFEASIBLE
    if solver.Status == GRB.INTERRUPTED:  # Gurobi takes Ctrl-C for itself and raises nothing.
        job.on_interrupt()
    if solver.SolCount:
        job.on_solution(np.array(x.X))
    expected = [GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED]
    if job.nodes is not None:
        expected.append(GRB.NODE_LIMIT)
    if solver.Status not in expected:
        raise early_stop(solver.Status)
    job.on_bound(getattr(solver, "ObjBound", -np.inf))
    return Outcome.SOLVED if solver.Status == GRB.OPTIMAL else Outcome.STOPPED
