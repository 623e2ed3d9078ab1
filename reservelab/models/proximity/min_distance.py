"""Sites that meet every target and lie close together."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from reservelab.area.measures.distances import distances_between, gaps_between
from reservelab.area.study_area import StudyArea
from reservelab.errors import InfeasibleError, InputError, check_choice, check_count, check_number
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.covering import MinSet
from reservelab.models.covering.prepare import prepare
from reservelab.models.faults import refuse_faults
from reservelab.models.plan import Plan
from reservelab.models.problem import Problem
from reservelab.models.proximity.engine.searches import least_maximum, least_sum
from reservelab.models.proximity.engine.sites import Sites, undominated
from reservelab.models.targets import ROUNDING, check_area, checked_targets, reaches
from reservelab.selection.loss import ENOUGH
from reservelab.solvers import Search, wait_for
from reservelab.text import number

MAX_SITES = 2000
# Between edges: the sites times all their vertices. 2,000 hexagons come just under it.
MAX_EDGE_WORK = 3e7


def _apart(area: StudyArea, units: np.ndarray, between: str) -> np.ndarray:
    if not len(units):
        return np.zeros((0, 0))
    if between == "edges":
        return gaps_between(area, units)
    apart = distances_between(area, units, units)
    return np.maximum(apart, apart.T)


def pair_distances(plan: Plan, between: str = "centres") -> tuple[float, float]:
    """The sum and the largest of the distances between a plan's units."""
    apart = _apart(plan.area, np.flatnonzero(plan.selected.to_numpy()), between)
    return float(apart.sum() / 2), float(apart.max(initial=0))


@constructor_checks_keywords
@dataclass(frozen=True, eq=False)
class MinDistance(Problem["Plan[MinDistance]"]):
    """Choose units that meet every target and lie close together (Önal and Briers 2002).

    Use it for separate sites, such as ponds, that share no edges. With `x[i]` 1 for a selected unit, it minimises
    `sum(distance[i, j] * x[i] * x[j])` over pairs, or the largest such term. It weighs every pair, so it takes at most
    2,000 available units.

    Parameters
    ----------
    $area_and_targets
    measure : {"sum", "max"}
        Whether to minimise the summed distance, which is the default, or the largest. With "max", ties go to the plan
        with fewer units.
    max_units : int, optional
        The most units that the plan may have.
    max_distance : float, optional
        The farthest apart that any two may lie, in `area.length_unit`.
    max_cost : float, optional
        The most that they may cost, in the unit of the area's cost.
    between : {"centres", "edges"}
        Whether distances are between the units' centres, which is the default, or their nearest edges.

    See Also
    --------
    proximity_study : Compares both measures with the fewest sites.
    CompactReserves : Gathers units around several centres.

    Examples
    --------
    Newts live in the first two ponds and toads in the third, so the second and third are the closest pair with both.

    >>> area = rl.StudyArea.from_points([(0, 0), (6, 8), (9, 12)], {"newt": [1, 1, 0], "toad": [0, 0, 1]})
    >>> plan = rl.MinDistance(area, {"newt": 1, "toad": 1}).solve(progress=False)
    >>> plan.selected.values.tolist(), round(plan.objective, 2)
    ([False, True, True], 5.0)
    """

    area: StudyArea
    targets: Mapping[str, float]
    measure: Literal["sum", "max"] = "sum"
    max_units: int | None = None
    _: KW_ONLY
    max_distance: float | None = None
    max_cost: float | None = None
    between: Literal["centres", "edges"] = "centres"

    def __post_init__(self) -> None:
        check_area(self.area)
        check_choice("measure", self.measure, ("sum", "max"))
        self._set(targets=checked_targets(self.area, self.targets))
        if self.max_units is not None:
            self._set(max_units=check_count("max_units", self.max_units))
        for name in ("max_distance", "max_cost"):
            if getattr(self, name) is not None:
                self._set(**{name: check_number(name, getattr(self, name))})
        check_choice("between", self.between, ("centres", "edges"))
        if (count := int((~self.area.internal.values("locked_out")).sum())) > MAX_SITES:
            raise InputError(
                f"MinDistance weighs every pair of units, and {count:,} available units is over its limit of "
                f"{MAX_SITES:,}. Lock out or merge units, or use MinSet with a boundary_penalty."
            )
        if self.between == "edges":
            self._check_edges()

    def _check_edges(self) -> None:
        import shapely

        if self.area.internal.units.are_points:
            raise InputError("These sites are points, which have no edges. Give polygons, or use between='centres'.")
        available = self.area.internal.units.only(~self.area.internal.values("locked_out"))
        vertices = int(shapely.get_num_coordinates(available.shapes).sum())
        if len(available) * vertices > MAX_EDGE_WORK:
            raise InputError(
                f"These {len(available):,} units have {vertices:,} vertices, and distances between edges allow them "
                f"{MAX_EDGE_WORK / len(available):,.0f}. Simplify the polygons, or use between='centres'."
            )

    def __repr__(self) -> str:
        return f"MinDistance({self.area.name!r}, {len(self.targets):,} targets, measure={self.measure!r})"

    def _sites(self) -> tuple[np.ndarray, Sites]:
        """The required units, and the others that can help with a target. A unit that cannot only adds distance."""
        instance = prepare(MinSet(self.area, self.targets))
        missing = 1 - instance.held(instance.required)
        still_open = missing > 1 - ENOUGH
        shares, fixed = instance.shares[still_open], np.flatnonzero(instance.required)
        units = np.flatnonzero((shares.sum(axis=0) > 0) & ~instance.required)
        cover = np.minimum(shares[:, units].toarray() / (missing[still_open, np.newaxis] - ROUNDING / 4), 1)
        both = np.concatenate([fixed, units])
        # In the area's order, as the audit measures them.
        in_order = np.argsort(np.argsort(both))
        apart = _apart(self.area, np.sort(both), self.between)[np.ix_(in_order, in_order)]
        among = apart[: len(fixed), : len(fixed)]
        outwards = apart[len(fixed) :, : len(fixed)]
        cost = self.area.internal.values("cost")
        return fixed, Sites(
            units=units,
            cover=undominated(cover),
            apart=apart[len(fixed) :, len(fixed) :],
            pull=outwards.sum(axis=1),
            reach=outwards.max(axis=1, initial=0),
            price=cost[units],
            base_sum=among.sum() / 2,
            base_max=among.max(initial=0),
            fewest=0,
            most=(self.max_units or self.area.n_units) - len(fixed),
            budget=math.inf if self.max_cost is None else self.max_cost / ENOUGH - cost[fixed].sum(),
        )

    @property
    def _measure(self) -> str:
        return f"{'summed' if self.measure == 'sum' else 'largest'} distance, {self.area.length_unit}"

    def _solve(self, search: Search) -> Plan:
        fixed, unlimited = wait_for(self._sites)
        farthest = math.inf if self.max_distance is None else self.max_distance / ENOUGH
        sites = wait_for(lambda: unlimited.within(farthest))
        measure = sites.total if self.measure == "sum" else sites.largest
        notes = []

        def with_fixed(units: np.ndarray) -> np.ndarray:
            return np.isin(np.arange(self.area.n_units), [*fixed, *units])

        search.make_plan = lambda state: Plan._so_far(self, state, with_fixed(state.best), _targets=self.targets)

        def found(units: np.ndarray) -> None:
            search.offer(units, measure(np.isin(sites.units, units)))

        fewest = sites.cheapest(np.ones(len(sites.units)), search, 0, found)
        if fewest.bound == math.inf:
            raise self._conflict(unlimited, fixed, search)
        search.status()
        sites = dataclasses.replace(sites, fewest=math.ceil(fewest.bound - 1e-6))
        if not len(sites.cover):
            search.prove(search.objective)
        elif self.measure == "sum":
            least_sum(sites, search)
        elif not least_maximum(sites, search):
            notes.append("The solve stopped before proving that no plan as close has fewer units.")
        plan: Plan = Plan._found(self, search, with_fixed(search.best), notes, _targets=self.targets)
        self._audit(plan)
        return plan

    def _conflict(self, sites: Sites, fixed: np.ndarray, search: Search) -> InfeasibleError:
        if self.max_distance is not None and not reaches(self.max_distance, sites.base_max):
            return InfeasibleError(
                f"Units that are locked in, or that a target cannot do without, lie "
                f"{number(sites.base_max, self.area.length_unit)} apart, over max_distance={self.max_distance:g}. "
                "Raise it, or drop those targets or locks."
            )
        free = dataclasses.replace(sites, most=len(sites.units), budget=math.inf)
        fewest = free.cheapest(np.ones(len(sites.units)), search, 0, lambda _: None)
        needed = len(fixed) + np.ceil(fewest.bound - 1e-6)
        if self.max_units is not None and needed > self.max_units:
            return InfeasibleError(
                f"The targets and locks need at least {needed:.0f} units, over max_units={self.max_units}. Raise it."
            )
        least = 0.0 if self.max_cost is None else free.cheapest(sites.price, search, 0, lambda _: None).bound
        if least > sites.budget:
            cost = number(least + self.area.internal.values("cost")[fixed].sum(), self.area.internal.unit_of("cost"))
            return InfeasibleError(
                f"The targets and locks cost at least {cost}, over max_cost={self.max_cost:g}. Raise it."
            )
        names = ("max_units", "max_cost", "max_distance")
        limits = [f"{name}={value:g}" for name in names if (value := getattr(self, name)) is not None]
        return InfeasibleError(
            f"No plan meets the targets with {' and '.join(limits)}. Raise a limit, or lower the targets."
        )

    def _audit(self, plan: Plan) -> None:
        total, largest = pair_distances(plan, self.between)
        refuse_faults(
            {
                "misses a target": not plan.coverage["met"].all(),
                "has too many units": self.max_units is not None and plan.selected.sum() > self.max_units,
                "exceeds max_cost": self.max_cost is not None and not reaches(self.max_cost, plan.cost),
                "exceeds max_distance": self.max_distance is not None and not reaches(self.max_distance, largest),
                "has another objective than reported": not math.isclose(
                    total if self.measure == "sum" else largest, plan.objective
                ),
            },
            plan,
        )
