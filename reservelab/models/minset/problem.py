"""The minimum-set problem as a user states it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number
from reservelab.models.minset.audit import audit
from reservelab.models.minset.direct import solve_directly
from reservelab.models.minset.instance import Instance
from reservelab.models.plan import Plan
from reservelab.models.problem import Problem
from reservelab.models.targets import check_area, checked_targets
from reservelab.solvers import Search


@dataclass(frozen=True, eq=False)
class MinSet(Problem[Plan]):
    """Choose the units that meet every target at least cost.

    With `x[i]` 1 for a selected unit, minimise

        sum(cost[i] * x[i]) + boundary_penalty * perimeter(x)

    subject to `sum(amount[f, i] * x[i]) >= targets[f]` for each feature `f`, and to the area's locks. The penalty is
    in cost per `area.length_unit`.
    """

    area: StudyArea
    targets: Mapping[str, float]
    boundary_penalty: float = 0

    def __post_init__(self) -> None:
        check_area(self.area)
        self._set(
            targets=checked_targets(self.area, self.targets),
            boundary_penalty=check_number("boundary_penalty", self.boundary_penalty),
        )
        if self.boundary_penalty and not self.area._adjacency.perimeters.any():
            raise InputError("These units have no edges, so boundary_penalty would do nothing. Leave it at 0.")

    def __repr__(self) -> str:
        return f"MinSet({self.area.name!r}, {len(self.targets)} targets, boundary_penalty={self.boundary_penalty:g})"

    def _solve(self, search: Search) -> Plan:
        instance = Instance.of(self)
        solve_directly(instance, search)
        plan = Plan._found(self, search, search.best, self._notes(instance), _targets=self.targets)
        audit(self, plan)
        return plan

    def _notes(self, instance: Instance) -> list[str]:
        locked_in = self.area._values("locked_in")
        if locked_in.any() and instance.meets_targets(locked_in):
            return ["The locked-in units already meet every target."]
        if not self.boundary_penalty and np.ptp(instance.cost) == 0 and self.area._adjacency.perimeters.any():
            return [
                "All units cost the same, so many plans may tie. Real costs or a boundary_penalty would separate them."
            ]
        return []
