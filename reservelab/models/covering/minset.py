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

    With `x[i]` 1 for a selected unit, minimise

        sum(cost[i] * x[i]) + boundary_penalty * perimeter(x)

    subject to `sum(amount[f, i] * x[i]) >= targets[f]` for each feature `f`, and to the area's locks. The penalty is
    in cost per `area.perimeter_unit`.

    A spatial budget can be set (Oyafuso et al. 2020):

    - `max_area_share`: the plan covers at most this share `A` of the area.
    - `min_compactness`: at least `min_compactness * A * M` of the area's `M` shared edges lie inside the plan. At 1, a
      plan of full size is as closely knit as the area itself.

    Shapes can be guaranteed, in any combination (Brunel et al. 2024, and the last two):

    - `connected`: one piece, joined by shared edges.
    - `gap_free`: every unselected unit can reach the outside through unselected units.
    - `max_radius`: some selected unit reaches all the others within this many steps inside the plan. With
      `max_pieces`, that holds for each piece.
    - `max_perimeter`: in `area.perimeter_unit`, the edge of the area included.
    - `min_patch_area`: every piece is at least this large, in `area.area_unit`.
    - `max_pieces`, by keyword: there are no more than this many pieces.

    Also by keyword:

    - `edge_factor`: the share of the penalty that the coast and the edge of the area pay.
    - `limits`: a list of `Limit`, each a floor or a cap on the plan's sum of a layer.
    - `connectivity`: a `Connectivity`, which rewards links within the plan or charges those that leave it.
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
