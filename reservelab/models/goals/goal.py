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
    """A target for a `GoalProgram`, with penalties for missing it on either side.

    The goal adds `(over * excess + under * shortfall) / target` to the objective. So `under=0` reads "at most", and
    `over=0` reads "at least". Give the target as either `share` or `amount`.

    Parameters
    ----------
    name : str
        A feature, a layer, "cost", "area" or "compactness". The last is the sum of the reserves' `compactness_index`,
        Q. It takes no share or region, and its target defaults to 2 for each reserve.
    share : float, optional
        The target as a share of the total, above 0 and up to 1.
    amount : float, optional
        The target in the feature's or layer's own unit.
    over : float
        The penalty for exceeding the target, 1 by default.
    under : float
        The penalty for falling short of it, 1 by default.
    region : str, optional
        Only this region's cells count, and a share is of the region's total.
    within : float, optional
        Makes the goal binding: a penalised deviation may not exceed this share of the target.

    See Also
    --------
    GoalProgram : Takes a list of goals.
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
