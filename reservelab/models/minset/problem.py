"""The minimum-set problem as a user states it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_choice, check_count, check_number
from reservelab.models.minset.audit import audit, broken_rules, objective_of
from reservelab.models.minset.conflicts import proved_conflict
from reservelab.models.minset.prepare import prepare
from reservelab.models.plan import Plan, evaluate
from reservelab.models.problem import Problem
from reservelab.models.targets import check_area, checked_targets
from reservelab.selection import kernels
from reservelab.selection.instance import Instance, Memory
from reservelab.selection.strategy import explore
from reservelab.solvers import Search
from reservelab.text import counted


@dataclass(frozen=True, eq=False)
class MinSet(Problem[Plan]):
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
    - `max_pieces`: there are no more than this many pieces.
    """

    area: StudyArea
    targets: Mapping[str, float]
    boundary_penalty: float = 0
    max_area_share: float | None = None
    min_compactness: float | None = None
    connected: bool = False
    gap_free: bool = False
    max_radius: int | None = None
    max_perimeter: float | None = None
    min_patch_area: float | None = None
    max_pieces: int | None = None

    def __post_init__(self) -> None:
        check_area(self.area)
        self._set(
            targets=checked_targets(self.area, self.targets),
            boundary_penalty=check_number("boundary_penalty", self.boundary_penalty),
        )
        for name in ("connected", "gap_free"):
            check_choice(name, getattr(self, name), (True, False))
            self._set(**{name: bool(getattr(self, name))})
        for name in ("max_area_share", "min_compactness", "max_perimeter", "min_patch_area"):
            if getattr(self, name) is not None:
                share = name == "max_area_share"
                self._set(**{name: check_number(name, getattr(self, name), high=1 if share else math.inf, above=share)})
        if self.max_radius is not None:
            self._set(max_radius=check_count("max_radius", self.max_radius, low=0))
        if self.max_pieces is not None:
            self._set(max_pieces=check_count("max_pieces", self.max_pieces))
        if (
            spatial := [name for name in self._options() if name != "max_area_share"]
        ) and not self.area._adjacency.perimeters.any():
            raise InputError(
                f"These units have no edges, so {spatial[0]} has no meaning. Leave it out, or use a grid, "
                "polygons or a Marxan boundary file."
            )
        if self.gap_free and not self.area._adjacency.exterior.any():
            raise InputError(
                "gap_free needs to know which units lie at the edge of the area, and the boundary file does not say. "
                "Add its rows with id1 equal to id2, or give read_marxan the planning_units layer."
            )

    def evaluate(self, selected: Any) -> Plan:
        """Score any selection with this problem's objective. The plan's `notes` name each rule that it breaks."""
        plan = evaluate(self.area, selected, self.targets)
        broken = [f"It {fault}." for fault, present in broken_rules(self, plan).items() if present]
        return replace(plan, problem=self, objective=objective_of(self, plan), notes=(*plan.notes, *broken))

    def _options(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        return {f.name: getattr(self, f.name) for f in fields(self)[2:] if getattr(self, f.name) != f.default}

    def __repr__(self) -> str:
        options = "".join(f", {name}={value}" for name, value in self._options().items())
        return f"MinSet({self.area.name!r}, {counted(len(self.targets), 'target')}{options})"

    @property
    def _has_shape(self) -> bool:
        return self.gap_free or bool(self._most_pieces or self.min_patch_area)

    @property
    def _most_pieces(self) -> int | None:
        is_one_piece = self.connected or (self.max_radius is not None and self.max_pieces is None)
        return 1 if is_one_piece else self.max_pieces

    def _at_share(self, share: float) -> MinSet:
        """With each of its targets set to this share of the feature's total."""
        return self.replace(targets=self.area.share(dict.fromkeys(self.targets, min(share, 1))))

    @property
    def _measure(self) -> str:
        return "cost and boundary penalty" if self.boundary_penalty else "cost"

    def _solve(self, search: Search, memory: Memory | None = None) -> Plan:
        instance = prepare(self)
        explore(instance, search, memory)
        if search.bound == math.inf:
            raise proved_conflict(self, search)
        plan = Plan._found(self, search, search.best, self._notes(instance), _targets=self.targets)
        audit(self, plan)
        return plan

    def _notes(self, instance: Instance) -> list[str]:
        if kernels.still_compiling():
            return ["The time went into compiling, which happens once after installing. Solve again for a better plan."]
        locked_in = self.area._values("locked_in")
        if locked_in.any() and instance.meets_targets(locked_in):
            return ["The locked-in units already meet every target."]
        if not self.boundary_penalty and np.ptp(instance.cost) == 0 and self.area._adjacency.perimeters.any():
            return [
                "All units cost the same, so many plans may tie. Real costs or a boundary_penalty would separate them."
            ]
        return []
