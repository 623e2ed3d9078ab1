"""What the audits find in any plan, solved or drawn, as figures for others to put into words."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reservelab.models.covering import MinSet
from reservelab.models.covering.audit import broken_rules
from reservelab.models.covering.limits import AmountLimit
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.plan import Plan
from reservelab.models.zoning import ZonePlan


class LimitSum(NamedTuple):
    limit: AmountLimit
    #: What the plan sums to, and what all the units of the limit's region do.
    amount: float
    total: float
    is_kept: bool


def limit_sums(plan: Plan) -> list[LimitSum]:
    """One for each limit in each of its regions, and for a budget."""
    sums = []
    for limit in getattr(plan.problem, "_all_limits", ()):
        if isinstance(plan, ZonePlan):
            by_zone = limit._values_by_zone(plan.problem)
            values, taken = by_zone.max(axis=1), by_zone[np.arange(len(by_zone)), plan._zone]
        else:
            values = limit._values(plan.area)
            taken = values[plan._chosen]
        sums.append(LimitSum(limit, float(taken.sum()), float(values.sum()), limit._holds_for(taken)))
    return sums


def shape_faults(plan: Plan) -> list[str]:
    """The rules of size and shape that it breaks, as the audit names them.

    Only site selection can score a drawn plan. A plan of any other kind is withheld if it breaks such a rule.
    """
    problem = plan.problem
    if not isinstance(problem, SelectionProblem):
        return []
    rules = {name: value for name, value in problem._rules().items() if name not in (*problem._penalties, "limits")}
    if not rules:
        return []
    faults = broken_rules(MinSet(plan.area, {}, **rules), Plan(plan.area, plan._chosen))
    return [fault for fault, is_found in faults.items() if is_found]


def broken_locks(plan: Plan) -> tuple[int, int, int]:
    """The counts of units that are left out though locked in, taken though locked out, and in a zone closed to them."""
    if isinstance(plan, ZonePlan):
        return 0, 0, int((~plan.problem._allowed[np.arange(len(plan._zone)), plan._zone]).sum())
    locked_in, locked_out = (plan.area.internal.values(name) for name in ("locked_in", "locked_out"))
    return int((locked_in & ~plan._chosen).sum()), int((locked_out & plan._chosen).sum()), 0


def cost_of_everything(plan: Plan) -> np.ndarray:
    """By unit, what a share of the cost is a share of: in a zoning, its cost in its dearest zone, as for limits."""
    return plan.problem._cost.max(axis=1) if isinstance(plan, ZonePlan) else plan._unit_costs
