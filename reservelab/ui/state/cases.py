"""What the panels start from: a bundled case study, or whatever the user brings."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from reservelab import datasets
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.models.compact import CompactReserves
from reservelab.models.covering import MaxCover, MinSet, MinShortfall
from reservelab.models.goals import Goal
from reservelab.models.pareto import Frontier
from reservelab.models.plan import Plan
from reservelab.models.problem import Problem
from reservelab.models.proximity import MinDistance
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.state.defaults import COMPACTNESS, DEFAULT_SHARE, edge_price

KEYS, PONDS, TORTOISES = "Florida Keys (simulated)", "Ponds (simulated)", "Tortoise range (simulated)"


@dataclass(frozen=True, eq=False)
class Case:
    """It never changes, so visitors can share one."""

    area: StudyArea
    problems: Sequence[Any] = ()
    plan: Plan | None = None
    frontier: Frontier | None = None
    goals: Sequence[Goal] = ()
    layer: str | None = None

    @classmethod
    def of(cls, source: Any) -> Case:
        if isinstance(source, StudyArea):
            return cls(source)
        if isinstance(source, Frontier):
            return cls(source.problem.area, [source.problem], source.compromise(), source)
        if isinstance(source, Plan):
            return cls(source.area, [source.problem] if source.problem else [], source)
        if isinstance(source, Problem):
            return cls(source.area, [source])  # type: ignore[attr-defined]
        raise InputError(f"Give a study area, a problem, a plan or a frontier, not {type(source).__name__}.")

    def after(self, plan: Plan | None) -> Case:
        """With the plan's problem in the place of its own."""
        if plan is None or plan.problem is None or plan is self.plan:
            return self
        case = dataclasses.replace(self, problems=[plan.problem, *self.problems], frontier=None)
        vars(case)["canvas"] = self.canvas
        return case

    def problem(self, kind: type | tuple[type, ...]) -> Any:
        return next((problem for problem in self.problems if isinstance(problem, kind)), None)

    @cached_property
    def minset(self) -> MinSet:
        """The case's own, or else one with the targets of its other problems."""
        if own := self.problem(MinSet):
            return own
        stated = next((problem for problem in self.problems if getattr(problem, "targets", None)), None)
        return MinSet(stated.area, stated.targets) if stated else MinSet(self.area, self.area.share(DEFAULT_SHARE))

    @cached_property
    def canvas(self) -> Canvas | None:
        if not self.area.internal.is_placed:
            return None
        canvas = Canvas(self.area)
        _ = canvas.units, canvas.land
        return canvas

    @property
    def first_method(self) -> type:
        """The kind of problem to open on."""
        if self.frontier is not None:
            return Frontier
        kind = next((type(problem) for problem in self.problems), MinSet)
        return MinShortfall if kind is MaxCover else kind


def _costed_as(area: StudyArea, layer: str, words: str) -> StudyArea:
    return area.replace(cost=area.internal.variable(layer).assign_attrs(long_name=words))


def _florida_keys() -> Case:
    area, goals = _costed_as(datasets.florida_keys(), "effort", "fishing given up"), datasets.florida_keys_goals()
    return Case(
        area, [MinSet(area, area.share(0.3), edge_price(area, COMPACTNESS["Compact"]))], goals=goals, layer="reef"
    )


def _hawaii() -> Case:
    area = datasets.hawaii()
    return Case(area, [MinSet(area, area.share(0.1), max_area_share=0.2, min_compactness=0.5)])


def _kadavu() -> Case:
    area = _costed_as(datasets.kadavu(), "cost", "catch given up")
    return Case(
        area, [MinSet(area, area.share(0.3), edge_price(area, COMPACTNESS["Fairly compact"]))], layer="coral reef"
    )


def _island() -> Case:
    area = datasets.island()
    return Case(area, [MinSet(area, area.share(0.6, of="available"), 0.5)])


def _ponds() -> Case:
    area = datasets.ponds()
    return Case(area, [MinDistance(area, dict.fromkeys(area.features, 1))], layer="species")


def _tortoise_range() -> Case:
    area = datasets.tortoise_range()
    return Case(area, [CompactReserves(area, "habitat", 2, 6000, 12_000), MinSet(area, {"habitat": 12_000})])


CASES: dict[str, Callable[[], Case]] = {
    KEYS: cache(_florida_keys),
    "Main Hawaiian Islands (simulated)": cache(_hawaii),
    "Kadavu (simulated)": cache(_kadavu),
    "Harbour Island (simulated)": cache(_island),
    PONDS: cache(_ponds),
    TORTOISES: cache(_tortoise_range),
}
