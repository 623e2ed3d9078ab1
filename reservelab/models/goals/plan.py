"""A plan made of candidate reserves, with its tables."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.area.earth import transform
from reservelab.area.measures.shape import compactness_index
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.faults import refuse_faults
from reservelab.models.goals.engine.instance import NOISE
from reservelab.models.goals.goal import COMPACTNESS, labels
from reservelab.models.plan import Plan, PlanInternals
from reservelab.text import percent

if TYPE_CHECKING:
    from reservelab.models.goals.problem import GoalProgram  # noqa: F401 (the base class names it)


class GoalPlanInternals(PlanInternals):
    #: The positions of its reserves among the candidates.
    picks: tuple[int, ...]


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class GoalPlan(Plan["GoalProgram"]):
    """A `Plan` from a `GoalProgram`. Its reserves are numbered from west to east.

    It adds the tables `goals`, `reserves` and `corners`, which are measured from the cells.

    Attributes
    ----------
    $plan_attributes

    See Also
    --------
    GoalProgram : Its `solve` makes one.
    """

    _picks: tuple[int, ...] = ()

    @property
    def internal(self) -> GoalPlanInternals:
        return GoalPlanInternals(self)

    @cached_property
    def _drawn(self) -> list[np.ndarray]:
        """Each reserve over (y, x), with any overhang."""
        x = self.area.internal.require_grid("A goal programme").x
        return sorted(map(self.problem.candidates.mask, self._picks), key=lambda mask: x[np.nonzero(mask)[1]].mean())

    @cached_property
    def _members(self) -> np.ndarray:
        """(reserve, unit)."""
        return np.array([mask.ravel()[self.area.internal.cells] for mask in self._drawn])

    @cached_property
    def _held(self) -> np.ndarray:
        """(goal, reserve)."""
        q = [compactness_index(mask) for mask in self._drawn]
        return np.array(
            [q if g.name == COMPACTNESS else self._members @ g._per_unit(self.area) for g in self.problem.goals]
        )

    def _labels(self) -> np.ndarray:
        return np.arange(1, len(self._picks) + 1) @ self._members

    @property
    def reserve(self) -> xr.DataArray:
        """Over `unit`: the number of its reserve, or 0."""
        return self.selected.copy(data=self._labels()).rename("reserve")

    @property
    def goals(self) -> pd.DataFrame:
        """By goal: the `target`, the amount `achieved`, its `share` of the total, the `deviation` as a share of the
        target (negative for a shortfall), and the `penalty` that it adds to the objective."""
        area, goals = self.area, self.problem.goals
        target = np.array([goal._target(area, len(self._picks)) for goal in goals])
        total = [math.nan if g.name == COMPACTNESS else g._per_unit(area).sum() or math.nan for g in goals]
        achieved = self._held.sum(axis=1)
        deviation = achieved / target - 1
        deviation[np.abs(deviation) < NOISE] = 0
        columns = {
            "target": target,
            "achieved": achieved,
            "unit": ["sum of Q" if goal.name == COMPACTNESS else area.internal.unit_of(goal.name) for goal in goals],
            "share": achieved / total,
            "deviation": deviation,
            "penalty": [
                abs(d) * (goal.over if d > 0 else goal.under) for goal, d in zip(goals, deviation, strict=True)
            ],
        }
        return pd.DataFrame(columns, index=pd.Index(labels(goals), name="goal"))

    @property
    def reserves(self) -> pd.DataFrame:
        """By reserve (Table 2 of Meester et al. 2004): its region, its share of each goal's total, its area, its Q,
        and its corners as (longitude, latitude), or as (x, y) without a CRS."""
        area, columns = self.area, dict[str, Any]()
        codes, regions = area.internal.region_codes
        if regions:
            columns["region"] = [regions[np.bincount(codes[members]).argmax()] for members in self._members]
        for label, goal, held in zip(labels(self.problem.goals), self.problem.goals, self._held, strict=True):
            if goal.name != COMPACTNESS:
                columns[f"{label} (%)"] = 100 * held / (goal._per_unit(area).sum() or math.nan)
        columns[f"area ({area.area_unit})"] = self._members @ area.internal.values("area")
        columns["Q"] = [compactness_index(mask) for mask in self._drawn]
        points = self.corners.iloc[:, -2:].round(5)
        columns["corners"] = [list(part.itertuples(index=False, name=None)) for _, part in points.groupby("reserve")]
        return pd.DataFrame(columns, index=pd.RangeIndex(1, len(self._picks) + 1, name="reserve"))

    @property
    def corners(self) -> pd.DataFrame:
        """Each reserve's corners, clockwise: `x` and `y`, and with a CRS `longitude` and `latitude`."""
        import shapely

        grid, outlines = self.area.internal.require_grid("A goal programme"), {}
        for reserve, mask in enumerate(self._drawn, 1):
            outline = (
                shapely.coverage_union_all(grid.boxes(np.flatnonzero(mask))).normalize().simplify(abs(grid.dx) / 1e6)
            )
            xy = shapely.get_coordinates(outline)[:-1]
            outlines[reserve] = pd.DataFrame(xy, columns=["x", "y"], index=range(1, len(xy) + 1))
        table = pd.concat(outlines, names=["reserve", "corner"])
        if self.area.internal.is_on_earth:
            table["longitude"], table["latitude"] = transform(table["x"], table["y"], grid.crs)
        return table

    def _table(self) -> pd.DataFrame:
        table = self.goals.rename_axis(None)
        deviation = [f"{100 * part:+z.1f} %" for part in table["deviation"]]
        return table.assign(share=table["share"].map(percent), deviation=deviation, penalty=table["penalty"].round(4))

    def _audit(self) -> None:
        """Re-check the plan from its cells, sharing nothing with the search."""
        from scipy import ndimage

        problem, goals = self.problem, self.goals
        noise = 1e-9 * self.objective + 2 * NOISE * sum(max(goal.over, goal.under) for goal in problem.goals)
        pieces = ndimage.label(np.any(self._drawn, axis=0), structure=np.ones((3, 3)))[1]
        missed = [
            goal.within is not None and penalty > 0 and abs(deviation) > goal.within + 1e-9
            for goal, deviation, penalty in zip(problem.goals, goals["deviation"], goals["penalty"], strict=True)
        ]
        refuse_faults(
            {
                "has reserves that touch, or too few": pieces != problem.n_reserves,
                "misses a binding goal": any(missed),
                "leaves a region without a reserve": problem.reserve_in_every_region
                and set(self.reserves["region"]) != set(self.area.regions),
                "has another objective than reported": abs(goals["penalty"].sum() - self.objective) > noise,
            },
            self,
        )
