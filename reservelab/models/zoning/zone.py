"""One zone as a user states it, and as arrays over a study area."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area.building.inputs import cost_from, mask_of, needs_gathering
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number, first_few, unknown_name, warn
from reservelab.hints import MapSource, UnitNumbers, UnitSelection
from reservelab.internals import Internals
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.targets import checked_targets


class ZoneInternals(Internals):
    #: Its number in a Marxan project, if that is not its place in the list.
    marxan_id: int | None


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class Zone:
    """One kind of management, for a `Zoning`.

    Parameters
    ----------
    name : str
        Such as "no-take".
    cost : optional
        Of putting a unit in it, in the unit of the area's cost, which is the default. Or one number for every unit, a
        layer's name, a mapping of layers to multipliers, an array, or a source as in `read_layers`. A unit with no cost
        cannot be in it.
    contribution : float or mapping
        The share of a unit's amounts that counts towards the zoning's targets. One number, or a mapping of features to
        numbers or arrays, in which a feature that is left out gets 0.
    targets : mapping, optional
        Amounts that this zone itself must hold, in each feature's unit, in full and whatever its contribution.
    allowed, locked : optional
        The units that may be in it, and those that must. Boolean arrays, polygons or rasters.
    closure : float, optional
        The share of fishing that it stops, from 0 for open water to 1 for no-take. It does not change which plan is
        best. With it, the plan can be given as `closed` to `spr`, `simulate` and `equilibrium`.

    See Also
    --------
    Zoning : Gives each unit one of the zones.
    spr : What a zoning does for a fish stock.

    Examples
    --------
    >>> import reservelab as rl
    >>> rl.Zone("buffer", cost={"effort": 0.4}, contribution=0.5, closure=0.4).closure
    0.4
    """

    name: str
    cost: float | Mapping[str, float] | UnitNumbers | MapSource | None = None
    contribution: float | Mapping[str, float | UnitNumbers] | pd.Series = 1
    targets: Mapping[str, float] | None = None
    allowed: UnitSelection | None = None
    locked: UnitSelection | None = None
    closure: float | None = field(default=None, kw_only=True)
    #: Its number in a Marxan project, if that is not its place in the list.
    _marxan_id: int | None = field(default=None, kw_only=True)

    @property
    def internal(self) -> ZoneInternals:
        return ZoneInternals(self)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A zone needs a name, such as 'no-take', not {self.name!r:.60}.")
        if self.closure is not None:
            share = check_number(f"The closure of zone {self.name!r}", self.closure, high=1)
            object.__setattr__(self, "closure", share)

    def __repr__(self) -> str:
        return f"Zone({self.name!r})"


def with_marxan_id(zone: Zone, number: int | None) -> Zone:
    return replace(zone, _marxan_id=number)


class Placed(NamedTuple):
    """A zone over the units of an area."""

    cost: np.ndarray
    #: By feature, where it is one number for all units; and for the other features by position, an array.
    contribution: np.ndarray
    by_unit: dict[int, np.ndarray]
    targets: dict[str, float]
    allowed: np.ndarray
    locked: np.ndarray

    def counted(self, area: StudyArea) -> sparse.csr_array:
        """Over (feature, unit): the amounts times their contributions."""
        amounts = area.internal.amounts.copy()
        amounts.data = amounts.data * np.repeat(self.contribution, np.diff(amounts.indptr))
        for feature, shares in self.by_unit.items():
            own = slice(amounts.indptr[feature], amounts.indptr[feature + 1])
            amounts.data[own] = area.internal.amounts.data[own] * shares[amounts.indices[own]]
        return amounts

    @property
    def protection(self) -> float:
        """The mean contribution."""
        return float(self.contribution.mean())


def placed(zone: Zone, area: StudyArea) -> Placed:
    try:
        cost = _cost(zone.cost, area, zone.name)
        allowed = ~np.isnan(cost) & (True if zone.allowed is None else mask_of(area, zone.allowed, "allowed"))
        locked = np.zeros(area.n_units, dtype=bool) if zone.locked is None else mask_of(area, zone.locked, "locked")
        if (barred := locked & ~allowed).any():
            units = first_few(area.data.indexes["unit"][barred])
            raise InputError(f"Unit {units} is locked in it, yet is not allowed or has no cost there. Change one.")
        targets = {} if zone.targets is None else checked_targets(area, zone.targets)
        return Placed(np.nan_to_num(cost), *_contribution(zone.contribution, area), targets, allowed, locked)
    except InputError as error:
        raise InputError(f"Zone {zone.name!r}: {error}") from None


def _cost(cost: Any, area: StudyArea, name: str) -> np.ndarray:
    if cost is None:
        values = area.internal.values("cost")
    elif isinstance(cost, numbers.Number):
        values = np.full(area.n_units, check_number("cost", cost))
    elif isinstance(cost, Mapping):
        parts = [
            check_number(f"The multiplier of {name!r}", times) * area.internal.values(name)
            for name, times in cost.items()
        ]
        values = np.sum([np.zeros(area.n_units), *parts], axis=0)
    else:
        values = cost_from(area, cost)[0].to_numpy()
        if needs_gathering(area, cost) and (blank := int(np.isnan(values).sum())):
            warn(f"The cost of zone {name!r} has no data in {blank:,} of the units, which so cannot be in that zone.")
    if (bad := (values < 0) | np.isinf(values)).any():
        raise InputError(
            f"cost is negative or infinite at unit {first_few(area.data.indexes['unit'][bad])}. "
            "Give a cost of 0 or more, or NaN where the zone is not allowed."
        )
    return values.astype(float)


def _contribution(contribution: Any, area: StudyArea) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    features = area.data.indexes["feature"]
    if not isinstance(contribution, Mapping | pd.Series):
        return np.full(len(features), check_number("contribution", contribution)), {}
    shares = np.zeros(len(features))
    by_unit = {}
    for name, share in contribution.items():
        if str(name) not in features:
            raise unknown_name("feature", name, features)
        place = features.get_loc(str(name))
        label = f"The contribution to {name!r}"
        if np.ndim(share):
            by_unit[place] = values = area.internal.over_units(share, label)
            check_number(label, values.min())
            share = values.mean()
        shares[place] = check_number(label, share)
    return shares, by_unit
