"""What plans take from each region, and how their reserves are numbered."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.models.plan import Plan
from reservelab.text import percent
from reservelab.ui.answer.losses import taken_and_whole
from reservelab.ui.answer.wording import is_fishing

WHOLE_AREA = "whole area"


def layers_of_loss(area: StudyArea) -> list[str]:
    """The maps of what somebody stands to lose. The cost is left out if it repeats another."""
    names = [name for name in area.layers if is_fishing(name)] + ["area"]
    is_repeat = any(np.array_equal(area.internal.values(name), area.internal.values("cost")) for name in names)
    return names if is_repeat else [*names, "cost"]


def losses(plans: Mapping[str, Plan], also: str | None = None) -> pd.DataFrame:
    """By region, the share of each such map that lies in each plan. The plans are for the same units."""
    columns = {}
    for name, plan in plans.items():
        area = plan.area
        places = {WHOLE_AREA: np.ones(area.n_units, dtype=bool)}
        places |= {each: area.internal.in_region(each) for each in area.regions}
        for layer in dict.fromkeys([*filter(None, [also]), *layers_of_loss(area)]):
            taken, values = taken_and_whole(plan, layer)
            totals = np.array([values @ units for units in places.values()], dtype=float)
            closed = np.array([taken @ units for units in places.values()])
            shares = closed / np.where(totals, totals, np.nan)
            title = f"{name}: {layer}" if len(plans) > 1 else layer
            columns[title] = pd.Series(map(percent, shares), index=list(places))
    return pd.DataFrame(columns).rename_axis("region")


def reserve_numbers(plan: Plan) -> np.ndarray:
    """Each unit's reserve, from 1: the problem's own numbers, or else its pieces from the largest down."""
    if (own := plan.internal.labels()) is not None:
        return own
    piece = plan.piece.to_numpy()
    sizes = np.bincount(piece, plan.area.internal.values("area"))[1:]
    return np.append(0, 1 + np.argsort(np.argsort(-sizes, kind="stable")))[piece]
