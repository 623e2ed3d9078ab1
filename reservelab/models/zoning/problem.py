"""The zoning problem as a user states it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from reservelab.area.building.inputs import needs_gathering
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, first_few, noted_warnings, unknown_name
from reservelab.hints import MapSource, UnitNumbers
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models.covering.budgets import UNSETTLED
from reservelab.models.covering.limits import AmountLimit, Limit, checked_limits, in_amounts, shares_of_nothing
from reservelab.models.faults import refuse_faults
from reservelab.models.problem import Problem, ProblemInternals
from reservelab.models.targets import check_area, checked_targets
from reservelab.models.zoning.plan import ZonePlan
from reservelab.models.zoning.prepare import prepare, proved_conflict
from reservelab.models.zoning.prices import checked_prices
from reservelab.models.zoning.weights import checked_weights
from reservelab.models.zoning.zone import Placed, Zone, placed
from reservelab.selection.loss import ROUNDING
from reservelab.selection.zones.instance import Zones
from reservelab.selection.zones.strategy import explore_zones
from reservelab.selection.zones.ties import ZoneTies
from reservelab.solvers import Search, Snapshot
from reservelab.text import counted

MAX_ZONES = 30
# With a boundary price, the model has a variable for each shared edge and pair of zones. Each takes about 400 bytes.
MAX_VARIABLES = 20_000_000


class ZoningInternals(ProblemInternals):
    #: By zone: its name, how it lies on the area, and whether its units count as in the plan.
    names: list[str]
    placed: list[Placed]
    protects: np.ndarray
    #: Over (unit, zone). `allowed` has every lock applied.
    cost: np.ndarray
    allowed: np.ndarray
    #: `boundary`, as a price for each pair of names.
    prices: dict[tuple[str, str], float]


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class Zoning(Problem[ZonePlan]):
    """Give each unit exactly one of the `zones`, so that every target is met at least cost (Watts et al. 2009).

    With `z(i)` the zone of unit `i`, minimise

        sum(cost[i, z(i)]) + sum over shared edges of length[i, j] * boundary[z(i), z(j)]

    subject to `sum(amount[f, i] * contribution[f, z(i)]) >= targets[f]`, and to each zone's own targets.

    With `shortfall=True` targets may be missed. In place of the cost it minimises
    `sum(weight * max(0, 1 - held / target))` over all of them, and of equally good plans returns the cheapest.

    The area's locked-in units go to the zones that contribute most, and its locked-out units to those that contribute
    least, unless a zone locks them itself.

    Parameters
    ----------
    area : StudyArea
        The units, with their features and locks.
    zones : sequence of Zone
        Two or more.
    targets : mapping, optional
        Amounts to hold over all zones, in each feature's unit, counted at each zone's contribution.
    boundary : mapping, matrix or float, optional
        For pairs of zones' names, a price for each `area.perimeter_unit`; other pairs are free. A high price keeps two
        zones apart, so a third forms a buffer. It is in the unit of cost, or with `shortfall` in whole targets missed.
    limits : sequence of Limit
        As for `MinSet`, and they may name a zone. A budget is a limit on "cost", overall or for one zone.
    shortfall : bool
        Whether to come as close to the targets as the limits allow, rather than meet them at least cost.
    weights : mapping, optional
        With `shortfall`, what it counts to miss a whole target; 1 unless given. A feature's name weights all of its
        targets. A pair such as `("no-take", "reef")` weights that zone's own target instead.

    See Also
    --------
    Zone : One kind of management.
    MinShortfall : The same aim for a single kind of reserve.

    Examples
    --------
    >>> import numpy as np
    >>> import reservelab as rl
    >>> area = rl.StudyArea.from_grid(np.ones((2, 2)), {"reef": np.ones((2, 2))})
    >>> zones = [rl.Zone("open", cost=0, contribution=0), rl.Zone("no-take")]
    >>> budget = rl.Limit("cost", at_most=3, zone="no-take")
    >>> plan = rl.Zoning(area, zones, {"reef": 4}, limits=[budget], shortfall=True).solve(progress=False)
    >>> round(plan.objective, 2), plan.cost
    (0.25, 3.0)
    """

    area: StudyArea
    zones: Sequence[Zone]
    targets: Mapping[str, float] | None = None
    boundary: Mapping[tuple[str, str], float] | pd.DataFrame | ArrayLike | None = None
    _: KW_ONLY
    limits: Sequence[Limit] = ()
    shortfall: bool = False
    weights: Mapping[Any, float] | pd.Series | None = None

    @property
    def internal(self) -> ZoningInternals:
        return ZoningInternals(self)

    def __post_init__(self) -> None:
        check_area(self.area)
        self._set(zones=_checked_zones(self.zones))
        self._set(
            targets={} if self.targets is None else checked_targets(self.area, self.targets),
            boundary=checked_prices(self.boundary, self._names),
            limits=checked_limits(self.area, self.limits, self._names),
        )
        n_edges = len(self.area.internal.adjacency.first)
        if self.boundary and not self.area.internal.adjacency.perimeters.any():
            raise InputError(
                "These units have no edges, so boundary has no meaning. Leave it out, or use a grid, polygons or a "
                "Marxan boundary file."
            )
        size = self.area.n_units * len(self.zones)
        if self.boundary:
            size += n_edges * (len(self.zones) - 1) ** 2
        if size > MAX_VARIABLES:
            raise InputError(
                f"This zoning needs {size:,} variables, over the limit of {MAX_VARIABLES:,}. "
                "Use fewer zones or larger units."
            )
        _ = self._allowed
        if not isinstance(self.shortfall, bool | np.bool_):
            raise InputError(
                f"shortfall must be True or False, not {self.shortfall!r:.60}. A budget goes in limits, as in "
                "limits=[rl.Limit('cost', at_most=100)]."
            )
        self._set(shortfall=bool(self.shortfall))
        if self.weights is not None:
            self._set(weights=checked_weights(self, self.weights))

    def _weight(self, feature: str, zone: str | None = None) -> float:
        """Of the overall target, or of a zone's own. Infinite where targets have to be met."""
        if not self.shortfall:
            return math.inf
        weights = self.weights or {}
        return weights.get((zone, feature), weights.get(feature, 1.0))

    @property
    def _prices(self) -> dict[tuple[str, str], float]:
        """`boundary`, which construction has turned into a price for each pair."""
        return cast(dict[tuple[str, str], float], self.boundary)

    @property
    def _names(self) -> list[str]:
        return [zone.name for zone in self.zones]

    @cached_property
    def _all_limits(self) -> list[AmountLimit]:
        return in_amounts(self.limits, self.area, self)

    def _without_effect(self) -> list[str]:
        return shares_of_nothing(self._all_limits)

    @cached_property
    def _placed(self) -> list[Placed]:
        return [placed(zone, self.area) for zone in self.zones]

    @cached_property
    def _cost(self) -> np.ndarray:
        """Over (unit, zone)."""
        return np.column_stack([zone.cost for zone in self._placed])

    @cached_property
    def _protects(self) -> np.ndarray:
        """By zone, whether its units count as in the plan."""
        return np.array([zone.protection > 0 for zone in self._placed])

    @cached_property
    def _allowed(self) -> np.ndarray:
        """Over (unit, zone), with every lock applied."""
        ids = self.area.data.indexes["unit"]
        allowed = np.column_stack([zone.allowed for zone in self._placed]) & self._under_the_areas_locks()
        locked = np.column_stack([zone.locked for zone in self._placed])
        if (twice := locked.sum(axis=1) > 1).any():
            names = np.array(self._names)[locked[twice.argmax()]]
            raise InputError(
                f"Unit {first_few(ids[twice])} is locked in more than one zone, as in {first_few(names)}. Choose one."
            )
        allowed = np.where(locked.any(axis=1, keepdims=True), locked, allowed)
        if (homeless := ~allowed.any(axis=1)).any():
            raise InputError(
                f"No zone is open to unit {first_few(ids[homeless])}. Allow it in one, change the area's locks, or add "
                "a zone such as Zone('open', cost=0, contribution=0)."
            )
        return allowed

    def _under_the_areas_locks(self) -> np.ndarray:
        locked_in, locked_out = (self.area.internal.values(name)[:, np.newaxis] for name in ("locked_in", "locked_out"))
        protection = np.array([zone.protection for zone in self._placed])
        has_own_lock = np.any([zone.locked for zone in self._placed], axis=0)[:, np.newaxis]
        if not np.ptp(protection) and ((locked_in | locked_out) & ~has_own_lock).any():
            raise InputError(
                "The area has locks, but all zones contribute alike, so it is not clear which zone they mean. "
                "Give the zones their contributions, or lock those units with Zone(locked=)."
            )
        return ~(locked_in & (protection < protection.max())) & ~(locked_out & (protection > protection.min()))

    def __repr__(self) -> str:
        n_targets = len(self.targets or {}) + sum(len(zone.targets) for zone in self._placed)
        given: dict[str, Any] = {"boundary": self.boundary, "limits": self.limits, "shortfall": self.shortfall}
        given["weights"] = self.weights and f"{len(self.weights):,} given"
        options = "".join(f", {name}={value}" for name, value in given.items() if value)
        return f"Zoning({self.area.name!r}, zones={self._names}, {counted(n_targets, 'target')}{options})"

    @property
    def _measure(self) -> str:
        aim = "summed shortfall" if self.shortfall else "cost"
        return f"{aim} and boundary prices" if self.boundary else aim

    @checks_keywords
    def evaluate(self, zone: ZonePlan | Sequence[str] | UnitNumbers | MapSource) -> ZonePlan:
        """Score any zoning with this problem's objective, without solving.

        Parameters
        ----------
        zone : ZonePlan, path, list of str or (polygons, column)
            A plan or any of its exports, each unit's zone by name, or polygons with the column that names their zones.
            A unit goes to the zone that covers most of it, and what no polygon covers counts for the zone that
            contributes least.

        Returns
        -------
        ZonePlan
            A plan with the status "evaluated". Its `notes` say what was assumed, and name each rule that it breaks.

        See Also
        --------
        compare_plans : Sets it beside a solved plan.
        """
        names: Any = zone.zone if isinstance(zone, ZonePlan) else zone
        guesses: list[str] = []
        is_listed = isinstance(zone, list | tuple) and all(isinstance(name, str) for name in zone)
        is_listed = is_listed and not (isinstance(zone, tuple) and len(zone) == 2 and zone[0] not in self._names)
        if not is_listed and (needs_gathering(self.area, names) or getattr(names, "ndim", 1) > 1):
            from reservelab.io.gather.zonings import zones_of

            with noted_warnings() as guesses:
                names = zones_of(self, names)
        if isinstance(names, xr.DataArray | pd.Series):
            labelled = names.to_series() if isinstance(names, xr.DataArray) else names
            names = labelled.reindex(self.area.data.indexes["unit"])
        if np.shape(names) != (self.area.n_units,):
            raise InputError(f"Give the name of a zone for each of the {self.area.n_units:,} units, as plan.zone does.")
        codes = pd.Index(self._names).get_indexer(pd.Index(names, dtype=object))
        if (codes < 0).any():
            raise unknown_name("zone", list(names)[codes.argmin()], self._names)
        plan = ZonePlan(self.area, self._protects[codes], self.targets or {}, self, _zone=codes)
        notes = tuple(f"It {fault}." for fault, present in plan._faults().items() if present)
        return dataclasses.replace(plan, objective=plan._score(), notes=(*guesses, *notes))

    def _plan_so_far(self, state: Snapshot) -> ZonePlan:
        return ZonePlan._so_far(self, state, self._protects[state.best], _targets=self.targets, _zone=state.best.copy())

    def _solve(self, search: Search) -> ZonePlan:
        search.make_plan = self._plan_so_far
        zones, names = prepare(self)
        explore_zones(zones, search)
        if search.bound == math.inf:
            raise proved_conflict(zones, names, search)
        search.status()  # Raises if there is no plan.
        notes = self._settle_ties(zones, search) if self.shortfall else []
        best = search.best
        plan = ZonePlan._found(self, search, self._protects[best], notes, _targets=self.targets, _zone=best)
        rounding = 2 * ROUNDING * zones.row_weights[zones.is_soft].sum()
        misreported = not math.isclose(plan._score(), plan.objective, rel_tol=1e-9, abs_tol=rounding)
        refuse_faults(plan._faults() | {"has another objective than reported": misreported}, plan, locks=False)
        return plan

    def _settle_ties(self, zones: Zones, search: Search) -> list[str]:
        """Leaves the search with the cheapest of its best plans, and returns notes on it."""
        ties = ZoneTies(zones, search)
        search.restate(ties.chosen, zones.objective(ties.chosen))
        search.is_unfinished = bool(search.choice.failure) and not ties.is_settled
        notes = [UNSETTLED] if ties.is_exact and not ties.is_settled else []
        if not zones.is_soft.any():
            notes.append("No target is above 0 with a weight above 0, so there is no shortfall to lessen. Set one.")
        elif not self.limits:
            notes.append("There is no budget. To set one, give limits=[rl.Limit('cost', at_most=...)].")
        if zones.has_edges and not np.ptp(ties.chosen) and zones.loss(zones.lacking(ties.chosen)):
            notes.append(
                "Every unit is in one zone. Boundary prices are added to the shortfall, in which a whole target counts "
                "1, so they may outweigh it. Try far smaller ones."
            )
        return notes


def _checked_zones(zones: Any) -> tuple[Zone, ...]:
    listed = tuple(zones) if isinstance(zones, Iterable) else ()
    if len(listed) < 2 or not all(isinstance(zone, Zone) for zone in listed):
        raise InputError(
            "zones must be a list of two or more, as in [Zone('open', cost=0, contribution=0), Zone('no-take')]."
        )
    if len(listed) > MAX_ZONES:
        raise InputError(f"There are {len(listed):,} zones, over the limit of {MAX_ZONES}. Merge some.")
    names = pd.Index([zone.name for zone in listed])
    if not names.is_unique:
        raise InputError(f"Two zones are named {first_few(names[names.duplicated()])}. Rename one.")
    return listed
