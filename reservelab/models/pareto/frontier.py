"""A set of plans of which none is both cheaper and richer than another."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number
from reservelab.hints import FilePath
from reservelab.internals import Internals
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models.covering import MinSet
from reservelab.models.plan import Plan, evaluate
from reservelab.models.plan_summary import verdict
from reservelab.models.targets import ROUNDING
from reservelab.text import counted, gap_percent, number, percent, summary_html, summary_text


class FrontierPoint(NamedTuple):
    """A cost and a conservation value, as a frontier's `ideal` and `nadir` are. It is a named tuple.

    Attributes
    ----------
    cost : float
        In the unit of the area's cost, with any penalties included.
    conservation : float
        The least share, from 0 to 1, that is held of any feature in the targets.

    See Also
    --------
    Frontier : The plans that such points describe.
    """

    cost: float
    conservation: float


def point_of(plan: Plan, features: Iterable[str]) -> FrontierPoint:
    """The objective, which is the cost unless there are penalties, and the least share of any feature."""
    return FrontierPoint(plan.objective, float(plan.coverage.loc[list(features), "share"].min()))


def non_dominated(points: Sequence[FrontierPoint]) -> list[int]:
    """Positions, by rising conservation. Of equal points the last is kept."""
    kept: list[int] = []
    order = sorted(range(len(points)), key=lambda place: (points[place].cost, -points[place].conservation, -place))
    for place in order:
        if not kept or points[place].conservation > points[kept[-1]].conservation * (1 + ROUNDING):
            kept.append(place)
    return kept


def compromise_place(points: np.ndarray, weights: Any, p: float) -> int:
    """The row of (cost, conservation) that is nearest the ideal point."""
    if np.shape(weights) != (2,):
        raise InputError(f"weights must be a pair, for cost and for conservation, not {weights!r}.")
    weights = np.array([check_number("Each of the weights", weight) for weight in weights])
    if not weights.any():
        raise InputError("Both weights are 0. Make at least one positive.")
    order = math.inf if p == math.inf else check_number("p", p, low=1)
    span = np.ptp(points, axis=0)
    away = weights * np.abs(points - (points[:, 0].min(), points[:, 1].max())) / np.where(span > 0, span, 1)
    # Dividing by the larger part first keeps a high p from underflowing.
    larger = away.max(axis=1)
    return int(np.argmin(larger * np.linalg.norm(away / np.where(larger > 0, larger, 1)[:, np.newaxis], order, axis=1)))


class FrontierInternals(Internals):
    #: By plan, its cost and its conservation value.
    points: np.ndarray


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """Plans of which none is both cheaper and richer than another, from `pareto_frontier`.

    A plan's conservation value is the least share that it holds of any feature in the problem's targets.

    Attributes
    ----------
    problem : MinSet
        The problem as it was given.
    plans : tuple of Plan
        From the cheapest to the one of most conservation value.
    conservation_bound : float
        No plan under the problem's rules has a conservation value above this share.
    status : str
        "optimal" if every solve closed its gap. Otherwise "stalled", "time_limit", "interrupted" or "stopped".
    seconds : float
        How long the whole frontier took.
    notes : tuple of str
        What was left out, or not fully proved.

    See Also
    --------
    pareto_frontier : Makes it.
    """

    problem: MinSet
    plans: tuple[Plan, ...]
    #: No plan under the problem's rules has a conservation value above this.
    conservation_bound: float
    #: "optimal" if every solve closed its gap; otherwise "stalled", "time_limit", "interrupted" or "stopped".
    status: str
    seconds: float
    notes: tuple[str, ...] = ()

    @property
    def internal(self) -> FrontierInternals:
        return FrontierInternals(self)

    @cached_property
    def _points(self) -> np.ndarray:
        return np.array([point_of(plan, self.problem.targets) for plan in self.plans])

    @property
    def table(self) -> pd.DataFrame:
        """A row for each plan: the share asked for (`target`), the `conservation` value reached, its `cost`,
        `objective`, `bound`, `gap` and `status`, and its share of every feature."""
        name = next(iter(self.problem.targets))
        rows = [
            {"target": plan.coverage.loc[name, "target"] / plan.coverage.loc[name, "total"], "conservation": reached}
            | {key: getattr(plan, key) for key in ("cost", "objective", "bound", "gap", "status")}
            for plan, (_, reached) in zip(self.plans, self._points, strict=True)
        ]
        return pd.DataFrame(rows).join(self.evaluate(self.problem.area).iloc[:, 2:]).rename_axis("plan")

    @property
    def ideal(self) -> FrontierPoint:
        """The least cost and the most conservation, which no one plan reaches."""
        return FrontierPoint(float(self._points[0, 0]), float(self._points[-1, 1]))

    @property
    def nadir(self) -> FrontierPoint:
        """The most cost and the least conservation along the frontier."""
        return FrontierPoint(float(self._points[-1, 0]), float(self._points[0, 1]))

    @checks_keywords
    def compromise(self, weights: tuple[float, float] = (1, 1), p: float = 2) -> Plan:
        """Pick the plan that best balances cost and conservation.

        It is the one nearest the `ideal` point in the weighted Lp distance. Each objective is first divided by its
        range from the ideal to the `nadir`, so that their units do not matter.

        Parameters
        ----------
        $compromise_distance

        Returns
        -------
        Plan
            One of `plans`.

        See Also
        --------
        slope : What that plan saves against the richest.
        """
        return self.plans[compromise_place(self._points, weights, p)]

    @checks_keywords
    def slope(self, weights: tuple[float, float] = (1, 1), p: float = 2) -> float:
        """Work out the cost saved for the conservation given up, from the richest plan to the compromise.

        Parameters
        ----------
        $compromise_distance

        Returns
        -------
        float
            Cost for each whole unit of conservation value, so divide by 100 for a percentage point. It is NaN if the
            compromise is the richest plan.

        See Also
        --------
        compromise : The plan that it is measured to.
        """
        saved, given_up = self._points[-1] - self._points[compromise_place(self._points, weights, p)]
        return float(saved / given_up) if given_up else math.nan

    @checks_keywords
    def evaluate(self, area: StudyArea) -> pd.DataFrame:
        """Measure every plan on other data, such as another estimate of where the species live.

        Parameters
        ----------
        area : StudyArea
            The same units, with other costs or features.

        Returns
        -------
        pandas.DataFrame
            By plan: its `cost`, its `conservation` value as a share, and the per cent that it holds of each feature.

        See Also
        --------
        table : The plans on their own data.
        """
        plans = [evaluate(area, plan) for plan in self.plans]
        shares = pd.DataFrame([plan.coverage["share"] for plan in plans], index=pd.RangeIndex(len(plans), name="plan"))
        included = shares[[name for name in self.problem.targets if name in shares] or list(shares)]
        measures = pd.DataFrame({"cost": [plan.cost for plan in plans], "conservation": included.min(axis=1)})
        return measures.join((100 * shares).add_suffix(" (%)"))

    @checks_keywords
    def save(self, path: FilePath) -> None:
        """Write the plans, the problem and the data to one NetCDF file, to open again later.

        Parameters
        ----------
        path : str or path
            The file to write, such as "frontier.nc".

        See Also
        --------
        load_frontier : Opens the file.
        """
        from reservelab.io.saved import save

        save(self, path)

    def _facts(self) -> dict[str, str]:
        unit, gaps = self.problem.area.internal.unit_of("cost"), [plan.gap for plan in self.plans]
        middle = FrontierPoint(*self._points[compromise_place(self._points, (1, 1), 2)])
        return {
            "Status": f"{verdict(self.status, max(gaps))}, {self.seconds:.1f} s",
            "Gaps": f"median {gap_percent(float(np.median(gaps)))}, worst {gap_percent(max(gaps))}",
            "Cheapest": f"{percent(self.nadir.conservation)} of every feature for {number(self.ideal.cost, unit)}",
            "Compromise": f"{percent(middle.conservation)} for {number(middle.cost, unit)}",
            "Maximum": f"{percent(self.ideal.conservation)} for {number(self.nadir.cost, unit)}",
            "Proved limit": f"no plan holds over {percent(self.conservation_bound)} of every feature",
        }

    def _title(self) -> str:
        return f"Frontier of {counted(len(self.plans), 'plan')} for {self.problem.area.name}"

    def __repr__(self) -> str:
        return summary_text(self._title(), self._facts(), self.notes)

    def _repr_html_(self) -> str:
        return summary_html(self._title(), self._facts(), [], self.notes)
