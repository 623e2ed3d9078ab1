"""The minimum-set problem as a user states it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reservelab.keywords import constructor_checks_keywords
from reservelab.models.covering.conflicts import proved_conflict
from reservelab.models.covering.prepare import bare_instance, prepare
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.covering.shares import hard_shares
from reservelab.models.plan import Plan
from reservelab.selection.instance import Instance, Memory
from reservelab.selection.strategy import explore
from reservelab.solvers import Search, wait_for


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class MinSet(SelectionProblem["Plan[MinSet]"]):
    """Choose the units that meet every target at least cost.

    This is the minimum-set problem, which Marxan also solves. With `x[i]` 1 for a selected unit, minimise::

        sum(cost[i] * x[i]) + boundary_penalty * perimeter(x)

    subject to `sum(amount[f, i] * x[i]) >= targets[f]` for each feature `f`, and to the area's locks. The penalty is in
    cost per `area.perimeter_unit`.

    The rules are all optional, and hold in any combination. `max_area_share` and `min_compactness` are the spatial
    budget of Oyafuso et al. 2020. `connected`, `gap_free`, `max_radius` and `max_perimeter` follow Brunel et al. 2024.
    Give `max_pieces`, `edge_factor`, `limits` and `connectivity` by keyword.

    Parameters
    ----------
    $area_and_targets
    $rules

    See Also
    --------
    MinShortfall : For when the budget is fixed and the targets may be missed.
    boundary_tradeoff : Helps to choose `boundary_penalty`.
    Zoning : For several kinds of protection.

    Examples
    --------
    Each of six cells holds one unit of reef. The three cheapest meet the target, and a penalty on the boundary makes a
    square block worth its price when four are needed.

    >>> area = rl.StudyArea.from_grid(np.array([[1, 2, 3], [6, 5, 4]]), {"reef": np.ones((2, 3))})
    >>> rl.MinSet(area, {"reef": 3}).solve(progress=False).cost
    6.0
    >>> compact = rl.MinSet(area, {"reef": 4}, boundary_penalty=5).solve(progress=False)
    >>> compact.cost, compact.perimeter
    (14.0, 8.0)
    """

    # These rules may be given by position here.
    boundary_penalty: float = 0
    max_area_share: float | None = None
    min_compactness: float | None = None
    connected: bool = False
    gap_free: bool = False
    max_radius: int | None = None
    max_perimeter: float | None = None
    min_patch_area: float | None = None

    @property
    def _measure(self) -> str:
        return self._with_terms("cost")

    def _instance(self) -> Instance:
        targets = {name: target for name, target in self.targets.items() if target > 0}
        return bare_instance(self.area, hard_shares(self.area, targets))

    def _score(self, plan: Plan) -> float:
        return plan.cost

    def _solve(self, search: Search, memory: Memory | None = None) -> Plan:
        search.make_plan = self._plan_so_far
        instance = wait_for(lambda: prepare(self))
        explore(instance, search, memory)
        if search.bound == math.inf:
            raise proved_conflict(self, search)
        return self._audited(search, search.best, self._notes(instance))

    def _notes(self, instance: Instance) -> list[str]:
        locked_in = self.area.internal.values("locked_in")
        if locked_in.any() and instance.meets_targets(locked_in):
            return ["The locked-in units already meet every target."]
        has_only_costs = not self.boundary_penalty and self.connectivity is None
        if has_only_costs and np.ptp(instance.cost) == 0 and self.area.internal.adjacency.perimeters.any():
            return [
                "All units cost the same, so many plans may tie. Real costs or a boundary_penalty would separate them."
            ]
        return []
