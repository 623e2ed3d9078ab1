"""A floor or a cap on what a plan sums to."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number, unknown_name
from reservelab.keywords import constructor_checks_keywords
from reservelab.selection.loss import ROUNDING
from reservelab.text import number

if TYPE_CHECKING:
    from reservelab.models.zoning import Zoning


@constructor_checks_keywords
@dataclass(frozen=True)
class Limit:
    """The plan's sum of a feature, a layer, "cost" or "area" is `at_least` one amount, `at_most` another, or both.

    With `region`, only that region's units count. Amounts are in the layer's own unit, and locked-in units count.
    In a `Zoning` the sum is over one `zone`; without it, over the zones that contribute, or for "cost" over all.
    """

    name: str
    at_least: float | None = None
    at_most: float | None = None
    region: str | None = None
    _: KW_ONLY
    zone: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(
                f"A Limit takes the name of a feature or a layer, not {type(self.name).__name__}. "
                "Give the values to the study area with layers=."
            )
        if self.at_least is None and self.at_most is None:
            raise InputError(f"The limit on {self.name!r} limits nothing. Give at_least, at_most or both.")
        for side in ("at_least", "at_most"):
            if (value := getattr(self, side)) is not None:
                object.__setattr__(self, side, check_number(f"{side} for {self.name!r}", value, low=-math.inf))
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise InputError(
                f"For {self._subject}, at_least={self.at_least:g} is above at_most={self.at_most:g}. Swap them."
            )
        if self.region is not None:
            object.__setattr__(self, "region", str(self.region))

    @property
    def _subject(self) -> str:
        return (
            repr(self.name)
            + ("" if self.region is None else f" in {self.region!r}")
            + ("" if self.zone is None else f" in zone {self.zone!r}")
        )

    def __str__(self) -> str:
        sides = {"at least": self.at_least, "at most": self.at_most}
        amounts = [f"{words} {number(amount)}" for words, amount in sides.items() if amount is not None]
        return f"{' and '.join(amounts)} of {self._subject}"

    def _values(self, area: StudyArea) -> np.ndarray:
        """By unit, what it adds to the sum."""
        counts = True if self.region is None else area.internal.in_region(self.region)
        return np.where(counts, area.internal.values(self.name), 0.0)

    def _is_kept(self, area: StudyArea, chosen: np.ndarray) -> bool:
        return self._holds_for(self._values(area)[chosen])

    def _values_by_zone(self, zoning: Zoning) -> np.ndarray:
        """Over (unit, zone)."""
        area = zoning.area
        in_region = np.ones(area.n_units, dtype=bool) if self.region is None else area.internal.in_region(self.region)
        values = zoning._cost if self.name == "cost" else area.internal.values(self.name)[:, np.newaxis]
        counted = (
            zoning._protects | (self.name == "cost") if self.zone is None else np.array(zoning._names) == self.zone
        )
        return values * np.outer(in_region, counted)

    def _holds_for(self, values: np.ndarray) -> bool:
        total = values.sum()
        slack = ROUNDING * np.abs(values).sum()
        is_enough = self.at_least is None or total + slack >= self.at_least
        return bool(is_enough and (self.at_most is None or total - slack <= self.at_most))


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
        limit._values(area)
    return listed
