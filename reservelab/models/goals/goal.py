"""One goal of a goal programme."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number
from reservelab.internals import Internals
from reservelab.keywords import constructor_checks_keywords

COMPACTNESS = "compactness"
IDEAL_Q = 2


class GoalInternals(Internals):
    #: Its name, with its region.
    label: str


@constructor_checks_keywords
@dataclass(frozen=True)
class Goal:
    """A target for a feature, a layer, "cost", "area" or "compactness", with penalties for missing it.

    Give the target as a `share` of the total or as an `amount`. With a `region`, only that region's cells count, and
    a share is of the region's total. "compactness" is the sum of the reserves' Q; its target defaults to 2 each.

    The goal adds `(over * excess + under * shortfall) / target` to the objective: `under=0` reads "at most" and
    `over=0` "at least". `within` makes it binding: a penalised deviation may not exceed that share of the target.
    """

    name: str
    share: float | None = None
    amount: float | None = None
    over: float = 1
    under: float = 1
    region: str | None = None
    _: KW_ONLY
    within: float | None = None

    @property
    def internal(self) -> GoalInternals:
        return GoalInternals(self)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"A goal's name must be text, such as a feature's name, not {self.name!r:.60}.")
        what = f"of the goal {self.name!r}"
        if self.name == COMPACTNESS and (self.share is not None or self.region is not None):
            raise InputError(
                "The compactness goal takes no share or region. Give an amount (the sum of Q), or nothing."
            )
        if self.name != COMPACTNESS and (self.share is None) == (self.amount is None):
            raise InputError(f"Give the target {what} as either share= or amount=, and not both.")
        for name, high, above in (("share", 1, True), ("amount", np.inf, True), ("within", np.inf, False)):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_number(f"{name} {what}", value, high=high, above=above))
        for name in ("over", "under"):
            object.__setattr__(self, name, check_number(f"{name} {what}", getattr(self, name)))
        if self.within is not None and not (self.over or self.under):
            raise InputError(f"within {what} binds only a penalised side, and it has none. Set over or under above 0.")

    def _per_unit(self, area: StudyArea) -> np.ndarray:
        values = area.internal.values(self.name).astype(float)
        return values if self.region is None else values * area.internal.in_region(self.region)

    def _target(self, area: StudyArea, n_reserves: int) -> float:
        if self.name == COMPACTNESS:
            return self.amount or float(IDEAL_Q * n_reserves)
        total = float(self._per_unit(area).sum())
        if self.amount is None and total <= 0:
            raise InputError(f"The total of {self._label} is {total:g}, so a share of it is no target. Give an amount.")
        return self.amount or (self.share or 0) * total

    @property
    def _label(self) -> str:
        return self.name if self.region is None else f"{self.name} in {self.region}"


def labels(goals: Sequence[Goal]) -> list[str]:
    """A distinct label for each goal."""
    plain = [goal._label for goal in goals]
    return [
        f"{label} #{plain[: i + 1].count(label)}" if plain.count(label) > 1 else label for i, label in enumerate(plain)
    ]
