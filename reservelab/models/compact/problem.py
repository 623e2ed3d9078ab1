"""Compact reserves around centres, as a user states them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Literal

import numpy as np
import xarray as xr

from reservelab.area.study_area import StudyArea
from reservelab.errors import InfeasibleError, InputError, check_choice, check_count, check_number
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models.compact.engine.blocks import Unfinished, blocks
from reservelab.models.compact.engine.bounds import Assignment
from reservelab.models.compact.engine.search import MAX_PAIRS, grow_without_bounds, widen
from reservelab.models.compact.plan import CompactPlan
from reservelab.models.compact.terrain import TIE, Terrain
from reservelab.models.problem import Problem
from reservelab.models.targets import check_area, checked_targets, reaches
from reservelab.selection.loss import ENOUGH
from reservelab.solvers import Search, Snapshot, wait_for
from reservelab.text import counted, number

MAX_UNITS = 4000


@constructor_checks_keywords
@dataclass(frozen=True, eq=False)
class CompactReserves(Problem[CompactPlan]):
    """Choose centres and assign units to them, with the least summed distance to the centres (Önal et al. 2016).

    Use it for a species that needs several compact reserves, each with enough habitat. With `x[k, i]` 1 where unit `i`
    belongs to centre `k`, minimise `sum(distance[k, i] * x[k, i])`. A unit belongs to at most one centre. It weighs
    every pair of units, so it takes at most 4,000 available ones.

    A functional distance is that of the shortest path, where a step is its length over the mean habitat of its two
    ends. So good habitat brings units closer.

    Parameters
    ----------
    area : StudyArea
        The planning units, with their features and locks.
    habitat : str
        The name of the feature or layer that measures habitat. It may not be negative.
    n_reserves : int
        The number of reserves.
    min_habitat_each : float
        The least habitat in each reserve, in the habitat's own unit.
    min_habitat_total : float
        The least habitat in all of them together.
    distance : {"euclidean", "functional"}
        The distance that is summed. The default is the straight line.
    contiguity : {"structural", "functional", None}
        Gives every unit a neighbour in its reserve that is strictly nearer the centre: by paths through available units
        ("structural", the default), or by functional distance. None drops the rule.
    max_distance : float, optional
        The longest straight line from a unit to its centre, in `area.length_unit`.
    at_most : bool
        If True, there may be fewer than `n_reserves`.
    habitat_threshold : float
        Units with no more habitat than this bar functional paths. It is 0 by default.
    barrier_cost : float, optional
        Lets paths cross such units, at this functional distance for each `area.length_unit`.
    stepping_stones : float, optional
        Units whose centres are within this distance, in `area.length_unit`, count as neighbours too.
    targets : mapping of str to float, optional
        Amounts of features that the reserves must hold together, in each feature's own unit.
    functional_reach : float, optional
        In the rule of contiguity, a unit's neighbours are then just those within this functional distance of it.

    See Also
    --------
    CompactPlan : What `solve` returns.
    MinSet : With `max_pieces` and `max_radius`, finds compact reserves at least cost.
    """

    area: StudyArea
    habitat: str
    n_reserves: int
    min_habitat_each: float
    min_habitat_total: float
    distance: Literal["euclidean", "functional"] = "euclidean"
    contiguity: Literal["structural", "functional"] | None = "structural"
    max_distance: float | None = None
    _: KW_ONLY
    at_most: bool = False
    habitat_threshold: float = 0
    barrier_cost: float | None = None
    stepping_stones: float | None = None
    targets: Mapping[str, float] = field(default_factory=dict)
    functional_reach: float | None = None

    def __post_init__(self) -> None:
        check_area(self.area)
        if not isinstance(self.habitat, str) or self.area.internal.values(self.habitat).min() < 0:
            raise InputError("habitat must be the name of a feature or layer that is nowhere negative.")
        check_choice("distance", self.distance, ("euclidean", "functional"))
        check_choice("contiguity", self.contiguity, ("structural", "functional", None))
        check_choice("at_most", self.at_most, (True, False))
        self._set(
            n_reserves=check_count("n_reserves", self.n_reserves), targets=checked_targets(self.area, self.targets)
        )
        optional = ("max_distance", "barrier_cost", "stepping_stones", "functional_reach")
        given = [name for name in optional if getattr(self, name) is not None]
        for name in ("min_habitat_each", "min_habitat_total", "habitat_threshold", *given):
            self._set(**{name: check_number(name, getattr(self, name), above=name == "barrier_cost")})
        if self.functional_reach is not None and self.contiguity is None:
            raise InputError("functional_reach says who is a neighbour in the rule of contiguity. Set contiguity too.")
        needs_paths = self.contiguity is not None or self.distance == "functional"
        if needs_paths and self.stepping_stones is None and not self.area.internal.adjacency.perimeters.any():
            raise InputError(
                "These units have no neighbours. Give stepping_stones, or use contiguity=None and straight lines."
            )
        if (count := int((~self.area.internal.values("locked_out")).sum())) > MAX_UNITS:
            raise InputError(
                f"CompactReserves weighs every pair of units, and {count:,} available units is over its limit of "
                f"{MAX_UNITS:,}. Lock out poor units, use larger cells, or plan one region at a time."
            )

    def __repr__(self) -> str:
        choices = f"distance={self.distance!r}, contiguity={self.contiguity!r}"
        return f"CompactReserves({self.area.name!r}, {counted(self.n_reserves, 'reserve')}, {choices})"

    def _without_effect(self) -> list[str]:
        messages = []
        if "functional" not in (self.distance, self.contiguity) and self.functional_reach is None:
            messages += [
                f"{name} has no effect: it applies to functional distances, and this problem uses none. "
                "Set distance or contiguity to 'functional'."
                for name in ("habitat_threshold", "barrier_cost")
                if getattr(self, name)
            ]
        if self.stepping_stones is not None and self.contiguity is None and self.distance == "euclidean":
            messages.append(
                "stepping_stones has no effect: it adds steps to paths, and this problem uses none. "
                "Set contiguity, or distance='functional'."
            )
        return messages

    @checks_keywords
    def distances_from(
        self, unit: int | str, distance: Literal["euclidean", "structural", "functional"] = "functional"
    ) -> xr.DataArray:
        """Measure the distance from one unit to all the others, as this problem does.

        Parameters
        ----------
        unit : int or str
            The id of a unit that is not locked out.
        distance : {"functional", "euclidean", "structural"}
            The path weighted by habitat, which is the default, the straight line, or the path through available units.

        Returns
        -------
        xarray.DataArray
            Over `unit`, in `area.length_unit`, or in that over habitat for "functional". It is NaN for a unit that
            cannot be reached.

        See Also
        --------
        CompactPlan.reserves : Each reserve's summed distances.
        """
        check_choice("distance", distance, ("euclidean", "structural", "functional"))
        terrain, values = Terrain(self), np.full(self.area.n_units, np.nan)
        if not (source := np.flatnonzero(self.area.data.indexes["unit"][terrain.units] == unit)).size:
            raise InputError(f"There is no available unit with the id {unit!r}. Take one from area.data.unit.")
        values[terrain.units] = np.nan_to_num(terrain.distances(distance, source)[0], posinf=np.nan)
        attrs = {"units": self._unit_of(distance), "missing": "unreachable"}
        return xr.DataArray(values, self.area.data["cost"].coords, "unit", attrs=attrs)

    def _unit_of(self, distance: str) -> str:
        return f"{self.area.length_unit} / habitat" if distance == "functional" else self.area.length_unit

    def _totals(self, terrain: Terrain) -> np.ndarray:
        """The requirements on all reserves together, each scaled to 1."""
        fewest = 1 if self.at_most else self.n_reserves
        habitat = max(self.min_habitat_total, self.min_habitat_each * fewest)
        rows = []
        for name, amount in [(self.habitat, habitat), *self.targets.items()]:
            available = self.area.internal.values(name)[terrain.units]
            if not reaches(available.sum(), amount):
                raise InfeasibleError(
                    f"The reserves need {number(amount)} of {name!r}, but only {number(available.sum())} lies outside "
                    "locked-out units. Ask for less, or unlock units."
                )
            rows += [available / amount] if amount else []
        return np.reshape(rows, (len(rows), len(terrain.units)))

    @property
    def _measure(self) -> str:
        return f"summed distance to the centres, {self._unit_of(self.distance)}"

    def _costs_from(self, centres: np.ndarray, terrain: Terrain) -> np.ndarray:
        """(centre, unit); infinite where the unit cannot belong to the centre."""
        kinds = {self.distance, self.contiguity or self.distance}
        if self.max_distance is not None:
            kinds.add("euclidean")
        distances = {kind: terrain.distances(kind, centres) for kind in kinds}
        reachable = np.isfinite(distances[self.contiguity or self.distance])
        if self.max_distance is not None:
            reachable &= distances["euclidean"] <= self.max_distance * (1 + TIE)
        return np.where(reachable, distances[self.distance], np.inf)

    def _homes(self, terrain: Terrain, best: np.ndarray) -> np.ndarray:
        """For each unit of the area, the centre of its reserve, or -1."""
        home = np.full(self.area.n_units, -1)
        home[terrain.units] = np.where(best >= 0, terrain.units[best], -1)
        return home

    def _plan_so_far(self, terrain: Terrain, state: Snapshot) -> CompactPlan:
        home = self._homes(terrain, state.best)
        return CompactPlan._so_far(self, state, home >= 0, _targets=self.targets, _home=home)

    def _solve(self, search: Search) -> CompactPlan:
        terrain = Terrain(self)
        search.make_plan = partial(self._plan_so_far, terrain)
        totals, everyone = self._totals(terrain), np.arange(len(terrain.units))
        if len(everyone) < (1 if self.at_most else self.n_reserves):
            raise InfeasibleError(
                f"Only {counted(len(everyone), 'unit')} can be selected. Lower n_reserves, or unlock units."
            )
        if self.contiguity is not None:
            wait_for(lambda: terrain.neighbours)
        cost = np.full((len(everyone), len(everyone)), np.inf)
        is_measured = True
        try:
            for block in blocks(*cost.shape, search):
                cost[block] = wait_for(partial(self._costs_from, everyone[block], terrain))
        except Unfinished:
            is_measured = False
        locked = self.area.internal.values("locked_in")[terrain.units]
        # No unit counts for more than is needed, and saying so keeps a vast amount from hiding the small ones.
        habitat = np.minimum(terrain.habitat, self.min_habitat_each)
        each = self.min_habitat_each * ENOUGH
        problem = Assignment(cost, habitat, each, np.minimum(totals / ENOUGH, 1), locked, self.n_reserves, self.at_most)
        notes = []
        ways_in = None if self.contiguity is None else terrain.ways_in
        if not is_measured:
            grow_without_bounds(problem, ways_in, search)
        elif not widen(problem, ways_in, search):
            notes.append(f"The solve stopped, as it would need over {MAX_PAIRS:,} assignments. Set a max_distance.")
            if search.best is None:
                raise InputError(notes[0])
        if search.bound == math.inf:
            raise self._conflict(float((np.isfinite(cost) @ terrain.habitat).max()))
        search.status()
        home = self._homes(terrain, search.best)
        plan = CompactPlan._found(self, search, home >= 0, notes, _targets=self.targets, _home=home)
        plan._audit()
        return plan

    def _conflict(self, richest: float) -> InfeasibleError:
        fixes = "Ask for less habitat or fewer reserves, raise max_distance, or allow stepping_stones."
        if self.functional_reach is not None:
            fixes += f" functional_reach={self.functional_reach:g} may also be too short to join the units."
        if not reaches(richest, self.min_habitat_each):
            return InfeasibleError(
                f"min_habitat_each is {number(self.min_habitat_each)}, but no centre can reach "
                f"more than {number(richest)}. {fixes}"
            )
        locks = " and hold the locked-in units" if self.area.internal.values("locked_in").any() else ""
        return InfeasibleError(
            f"There is no room for {counted(self.n_reserves, 'reserve')} that meet the requirements{locks}. {fixes}"
        )
