"""A floor or a cap on what a plan sums to, as it was asked and in plain amounts."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_choice, check_number, unknown_name
from reservelab.keywords import constructor_checks_keywords
from reservelab.selection.loss import ROUNDING
from reservelab.text import number

if TYPE_CHECKING:
    from reservelab.models.zoning import Zoning


@constructor_checks_keywords
@dataclass(frozen=True, repr=False)
class Limit:
    """A floor, a cap or both on the plan's sum of a feature, a layer, "cost" or "area". Locked-in units count.

    Parameters
    ----------
    name : str
        What is summed.
    at_least, at_most : float, optional
        Amounts, in the layer's own unit.
    region : str, optional
        Only this region's units count.
    zone : str, optional
        In a `Zoning`, the sum is over this zone. Without it, over the zones that contribute, or for "cost" over all.
    min_share, max_share : float, optional
        Shares, from 0 to 1, of the total in the region, or in the area. The total includes locked-out units. In a
        `Zoning`, the total of "cost" has every unit in `zone`, or without one in its dearest zone.
    each_region : bool
        The limit holds in every region by itself.

    See Also
    --------
    MinSet, MinShortfall, MaxCover, Zoning : Each takes a list of them as `limits`.

    Examples
    --------
    >>> import reservelab as rl
    >>> print(rl.Limit("effort", max_share=0.15, each_region=True))
    at most 15 % of 'effort' in each region
    """

    name: str
    at_least: float | None = None
    at_most: float | None = None
    region: str | None = None
    _: KW_ONLY
    zone: str | None = None
    min_share: float | None = None
    max_share: float | None = None
    each_region: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(
                f"A Limit takes the name of a feature or a layer, not {type(self.name).__name__}. "
                "Give the values to the study area with layers=."
            )
        if self.at_least is None and self.at_most is None and not self._is_by_share:
            raise InputError(
                f"The limit on {self.name!r} limits nothing. Give at_least, at_most or both, or min_share or max_share."
            )
        check_choice("each_region", self.each_region, (True, False))
        object.__setattr__(self, "each_region", bool(self.each_region))
        if self.region is not None:
            object.__setattr__(self, "region", str(self.region))
            if self.each_region:
                raise InputError(f"The limit on {self.name!r} has both region and each_region. Leave one out.")
        self._check_sides("at_least", "at_most", -math.inf, math.inf)
        self._check_sides("min_share", "max_share", 0, 1)

    def _check_sides(self, floor: str, cap: str, low: float, high: float) -> None:
        for side in (floor, cap):
            if (value := getattr(self, side)) is not None:
                object.__setattr__(self, side, check_number(f"{side} for {self.name!r}", value, low, high))
        least, most = getattr(self, floor), getattr(self, cap)
        if least is not None and most is not None and least > most:
            raise InputError(f"For {self._subject}, {floor}={least:g} is above {cap}={most:g}. Swap them.")

    @property
    def _is_by_share(self) -> bool:
        return self.min_share is not None or self.max_share is not None

    @property
    def _subject(self) -> str:
        return (
            repr(self.name)
            + ("" if self.region is None else f" in {self.region!r}")
            + (" in each region" if self.each_region else "")
            + ("" if self.zone is None else f" in zone {self.zone!r}")
        )

    def __str__(self) -> str:
        sides = []
        for words, amount, share in (
            ("at least", self.at_least, self.min_share),
            ("at most", self.at_most, self.max_share),
        ):
            if amount is not None:
                sides.append(f"{words} {number(amount)}")
            if share is not None:
                sides.append(f"{words} {100 * share:g} %")
        return f"{' and '.join(sides)} of {self._subject}"

    def __repr__(self) -> str:
        if self._is_by_share or self.each_region:
            return f"<{self}>"
        arguments = (f"{name}={getattr(self, name)!r}" for name in ("name", "at_least", "at_most", "region", "zone"))
        return f"Limit({', '.join(arguments)})"


@dataclass(frozen=True)
class AmountLimit:
    """What a `Limit` asks of one region, or of the whole area, in plain amounts."""

    asked: Limit
    region: str | None
    at_least: float | None
    at_most: float | None
    #: What its shares are of, if it has any.
    total: float | None = None

    @property
    def name(self) -> str:
        return self.asked.name

    @property
    def zone(self) -> str | None:
        return self.asked.zone

    def __str__(self) -> str:
        return f"{self.asked} (here {self.region!r})" if self.asked.each_region else str(self.asked)

    def _in_its_terms(self, amount: float, unit: str = "") -> str:
        """A sum, as a share if that is how the limit was asked."""
        if not self.total:
            return number(amount, unit)
        share = f"{number(100 * amount / self.total)} %"
        has_amounts = self.asked.at_least is not None or self.asked.at_most is not None
        return f"{number(amount, unit)} ({share})" if has_amounts else share

    def _counts(self, area: StudyArea) -> np.ndarray:
        return np.ones(area.n_units, dtype=bool) if self.region is None else area.internal.in_region(self.region)

    def _values(self, area: StudyArea) -> np.ndarray:
        """By unit, what it adds to the sum."""
        return np.where(self._counts(area), area.internal.values(self.name), 0.0)

    def _is_kept(self, area: StudyArea, chosen: np.ndarray) -> bool:
        return self._holds_for(self._values(area)[chosen])

    def _values_by_zone(self, zoning: Zoning) -> np.ndarray:
        """Over (unit, zone)."""
        area = zoning.area
        values = zoning._cost if self.name == "cost" else area.internal.values(self.name)[:, np.newaxis]
        counted = (
            zoning._protects | (self.name == "cost") if self.zone is None else np.array(zoning._names) == self.zone
        )
        return values * np.outer(self._counts(area), counted)

    def _holds_for(self, values: np.ndarray) -> bool:
        total = values.sum()
        slack = ROUNDING * np.abs(values).sum()
        is_enough = self.at_least is None or total + slack >= self.at_least
        return bool(is_enough and (self.at_most is None or total - slack <= self.at_most))

    def _faults(self, values: np.ndarray) -> dict[str, bool]:
        """For the audit, given what each of a plan's units adds to the sum."""
        if self._holds_for(values):
            return {}
        words = f"breaks the limit of {self.asked}"
        if self.asked.each_region:
            words += f", with {self._in_its_terms(values.sum())} in {self.region!r}"
        elif self.asked._is_by_share:
            words += f", with {self._in_its_terms(values.sum())}"
        return {words: True}


def in_amounts(limits: Iterable[Limit], area: StudyArea, zoning: Zoning | None = None) -> list[AmountLimit]:
    """The only place where shares and `each_region` are worked out."""
    resolved = []
    for limit in limits:
        for region in area.regions if limit.each_region else [limit.region]:
            plain = AmountLimit(limit, region, limit.at_least, limit.at_most)
            if limit._is_by_share:
                values = plain._values(area) if zoning is None else plain._values_by_zone(zoning).max(axis=1)
                plain = _with_shares_of(plain, float(values.sum()))
            resolved.append(plain)
    return resolved


def _with_shares_of(plain: AmountLimit, total: float) -> AmountLimit:
    """Of an amount and a share on one side, the tighter holds."""
    least, most = plain.at_least, plain.at_most
    if (share := plain.asked.min_share) is not None:
        least = share * total if least is None else max(least, share * total)
    if (share := plain.asked.max_share) is not None:
        most = share * total if most is None else min(most, share * total)
    return dataclasses.replace(plain, at_least=least, at_most=most, total=total)


def shares_of_nothing(limits: Sequence[AmountLimit]) -> list[str]:
    """Warnings for shares that limit nothing anywhere. That some of the regions have none is ordinary."""
    with_some = {limit.asked for limit in limits if limit.total != 0}
    return [
        f"The share in the limit of {asked} has no effect: the total there is 0. Check the name and the region."
        for asked in dict.fromkeys(limit.asked for limit in limits)
        if asked not in with_some
    ]


def checked_limits(area: StudyArea, limits: Any, zones: Sequence[str] = ()) -> tuple[Limit, ...]:
    if limits is None:
        return ()
    listed = tuple(limits) if isinstance(limits, Iterable) else (limits,)
    for limit in listed:
        if not isinstance(limit, Limit):
            raise InputError(
                f"limits must be a list of rl.Limit, as in [rl.Limit('cost', at_most=9)], not {limit!r:.60}."
            )
        if limit.zone is not None and limit.zone not in zones:
            raise unknown_name("zone", limit.zone, zones)
        if limit.each_region and not area.regions:
            raise InputError(
                f"A limit asks for {limit}, but the area has no regions. Give it some, or leave out each_region."
            )
        values = AmountLimit(limit, limit.region, None, None)._values(area)
        if limit._is_by_share and (values < 0).any():
            raise InputError(
                f"A limit asks for {limit}, but {limit.name!r} has negative values, so a share of its total has no "
                "meaning. Give an amount, with at_least or at_most."
            )
    return listed
