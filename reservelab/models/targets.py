"""Targets: checking them, and deciding whether an amount reaches one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number, unknown_name
from reservelab.models.targets_as_shares import warn_of_shares
from reservelab.selection.loss import ROUNDING


def reaches(amount: Any, target: Any) -> Any:
    return amount >= target * (1 - ROUNDING)


def check_area(area: Any) -> None:
    if not isinstance(area, StudyArea):
        raise InputError(f"area must be a StudyArea, not {type(area).__name__}. Build one with StudyArea.from_grid.")


def checked_targets(area: StudyArea, targets: Any) -> dict[str, float]:
    if not isinstance(targets, Mapping | pd.Series):
        raise InputError(
            f"targets must map feature names to absolute amounts, not {targets!r:.60}. "
            "For a share of every feature, use area.share(0.3)."
        )
    known = set(area.features)
    checked = {}
    for name, amount in targets.items():
        if str(name) not in known:
            raise unknown_name("feature", name, area.features)
        checked[str(name)] = check_number(f"The target for {name!r}", amount)
    warn_of_shares(area, checked, as_given=targets)
    return checked
