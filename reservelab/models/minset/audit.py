"""Re-checks a plan against the raw data. It shares nothing with the formulation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from reservelab.models.plan import Plan, refuse_faults

if TYPE_CHECKING:
    from reservelab.models.minset.problem import MinSet


def audit(problem: MinSet, plan: Plan) -> None:
    data, selected = problem.area.data, plan.selected
    objective = plan.cost + problem.boundary_penalty * plan.perimeter
    faults = {
        "misses a target": not plan.coverage["met"].all(),
        "leaves out a locked-in unit": (data["locked_in"] & ~selected).any(),
        "includes a locked-out unit": (data["locked_out"] & selected).any(),
        "has another objective than reported": not math.isclose(objective, plan.objective, rel_tol=1e-9),
    }
    refuse_faults(faults)
