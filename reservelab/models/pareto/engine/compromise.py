"""Settles the compromise by branch and bound over the conservation value.

No plan between two neighbours is cheaper than the poorer one, or richer than the share asked of the other. That corner
bounds the stretch's distance from the ideal point. The most promising stretch is split until none can gain the gap.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from reservelab.errors import NoPlanError
from reservelab.models.covering import MinSet
from reservelab.models.options import SolveOptions
from reservelab.models.pareto.engine import points
from reservelab.models.pareto.engine.points import Maximum
from reservelab.models.plan import Plan
from reservelab.selection.instance import Memory
from reservelab.solvers import interruptible
from reservelab.solvers.search import ACCURACY

# A smooth frontier takes about 25 solves at a gap of 1 %, and three times as many at 0.1 %.
MOST_SOLVES = 100


@dataclass(eq=False)
class _Known:
    """A plan that is the cheapest for every share from `asked` up to the one that it has `reached`."""

    plan: Plan
    asked: float
    reached: float
    #: Whether halving the stretch below it gave this plan again, which suggests that the stretch is empty.
    found_again: bool = False


class Settled(NamedTuple):
    plan: Plan
    #: The share of its distance from the ideal point that some other plan might still save.
    doubt: float


def settle(problem: MinSet, low: Plan, high: Plan, top: Maximum, options: SolveOptions) -> Settled:
    """For equal weights and p = 2. It starts from the two ends alone, so the other points have no say in it."""
    first = _Known(low, 0, points.conservation(low))
    last = _Known(high, top.share, points.conservation(high))
    known = [first, last]
    memory = Memory()

    def distance(cost: float, share: float) -> float:
        extra_cost = max(cost - low.objective, 0) / (high.objective - low.objective)
        shortfall = (last.reached - share) / (last.reached - first.reached)
        return math.hypot(extra_cost, shortfall)

    def promise(stretch: tuple[_Known, _Known]) -> float:
        poorer, richer = stretch
        is_empty = poorer.reached * (1 + 2 * ACCURACY) >= richer.asked
        return math.inf if is_empty else distance(poorer.plan.objective, richer.asked)

    with interruptible() as stop:
        for solves in range(MOST_SOLVES + 1):
            best = min(known, key=lambda each: distance(each.plan.objective, each.reached))
            poorer, richer = min(pairwise(known), key=promise)
            doubt = max(1 - promise((poorer, richer)) / (distance(best.plan.objective, best.reached) or 1), 0)
            # Past a solve that missed its gap, more solves would settle nothing.
            unproved = any(each.plan.status != "optimal" for each in known[1:-1])
            if doubt <= points.resolution(options) or unproved or solves == MOST_SOLVES or stop.is_set():
                break
            next_up = poorer.reached * (1 + ACCURACY)
            share = next_up if richer.found_again else (poorer.reached + richer.asked) / 2
            memory.plans = [richer.plan._chosen]
            try:
                plan = points.cheapest(problem, share, memory, options)
            except NoPlanError:
                break
            richer.found_again = plan.objective >= richer.plan.objective
            if richer.found_again:
                richer.asked = share
            else:
                known.insert(known.index(richer), _Known(plan, share, points.conservation(plan)))
    return Settled(points.richest_as_cheap(best.plan, top, memory, options), doubt)
