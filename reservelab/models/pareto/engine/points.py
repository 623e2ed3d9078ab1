"""The solves that a frontier is made of: the maximum, and the best plan at one share."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from reservelab.models.covering import MinSet
from reservelab.models.covering.audit import audit
from reservelab.models.covering.prepare import prepare
from reservelab.models.options import SolveOptions
from reservelab.models.pareto.engine.maximum import maximise_share
from reservelab.models.pareto.frontier import point_of
from reservelab.models.plan import Plan, evaluate
from reservelab.models.targets import ROUNDING
from reservelab.selection import kernels
from reservelab.selection.instance import Memory
from reservelab.selection.strategy import explore
from reservelab.solvers import Search
from reservelab.solvers.search import ACCURACY

# The work for each look for a richer plan, where the cost is itself proved only to a gap.
TIE_TICKS = 1000
# A frontier over so few units seldom needs the kernels.
FEW_UNITS = 100
UNSETTLED_TIE = "The solve stopped before proving that no plan as cheap conserves more."
STALLED_TIE = "The solve stalled before proving that no plan as cheap conserves more."


def resolution(options: SolveOptions) -> float:
    """The smallest relative difference that is worth another solve."""
    return max(options.gap, ACCURACY)


def _search(problem: MinSet, options: SolveOptions) -> Search:
    if problem.area.n_units > FEW_UNITS or problem._has_shape:  # Compiling would use up a short limit.
        with Search("highs", 0, None, options.progress) as waiting:
            kernels.ready(waiting, *(kernels.SHAPE_MODULES if problem._has_shape else kernels.PLAIN_MODULES))
    return options.search()


class Maximum(NamedTuple):
    """The selection of most conservation value, that value, a bound on it, and how the search ended."""

    chosen: np.ndarray
    share: float
    bound: float
    status: str
    notes: list[str]


def highest(problem: MinSet, options: SolveOptions) -> Maximum:
    with _search(problem, options) as search:
        search.make_plan = lambda state: evaluate(problem.area, state.best)
        maximise_share(problem, search)
        return Maximum(search.best, 1 / search.objective, 1 / search.bound, search.status(), search.notes())


def conservation(plan: Plan) -> float:
    return point_of(plan, plan._targets).conservation


def cheapest(problem: MinSet, share: float, memory: Memory, options: SolveOptions) -> Plan:
    with _search(problem, options) as search:
        plan = problem._at_share(share)._solve(search, memory)
    memory.plans = [plan._chosen]
    return plan


def efficient(problem: MinSet, share: float, top: Maximum, memory: Memory, options: SolveOptions) -> Plan:
    """The cheapest plan at a share; and of those that are as cheap, the one that conserves most."""
    plan = cheapest(problem, share, memory, options)
    return richest_as_cheap(plan, top, memory, options)


def richest_as_cheap(plan: Plan, top: Maximum, memory: Memory, options: SolveOptions) -> Plan:
    """Asks for a little more at the same cost until there is none. After each success it tries a leap."""
    if plan.status != "optimal":
        return plan
    too_high = top.share
    leap = False
    with _search(plan.problem, options) as search:
        while (a_little_more := conservation(plan) * (1 + resolution(options))) <= too_high:
            halfway = (a_little_more + too_high) / 2
            share = halfway if leap else a_little_more
            richer = _as_cheap_at(plan, share, Memory([top.chosen], memory.relaxed), search)
            if richer is not None:
                plan = richer
            elif leap:
                too_high = share
            else:
                break
            leap = richer is not None
        if search.cut_short:
            return dataclasses.replace(plan, notes=(*plan.notes, UNSETTLED_TIE))
        if search.is_unfinished:
            return dataclasses.replace(plan, notes=(*plan.notes, STALLED_TIE))
    return plan


def _as_cheap_at(plan: Plan, share: float, memory: Memory, search: Search) -> Plan | None:
    """The plan with another selection, which holds this share and costs no more, if one is found."""
    harder = plan.problem._at_share(share)
    with search.nested(search.gap, TIE_TICKS if plan.gap else math.inf) as trial:
        trial.ceiling = trial.good_enough = plan.objective + ROUNDING * abs(plan.objective)
        explore(prepare(harder), trial, memory)
    if trial.objective > trial.ceiling:
        search.is_unfinished |= trial.stalled and trial.bound <= trial.ceiling
        return None
    bound = plan.bound if plan.gap else trial.objective
    richer = dataclasses.replace(plan, _chosen=trial.best, objective=trial.objective, bound=min(bound, trial.objective))
    audit(plan.problem, richer)
    return richer
