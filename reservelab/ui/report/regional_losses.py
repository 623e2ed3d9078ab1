"""What plans take from each region, and where their reserves lie."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from reservelab.area import earth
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


def reserves_table(plan: Plan) -> pd.DataFrame:
    """Each reserve's size and cost, with its middle and the span of its units' centres if they have positions."""
    area, chosen = plan.area, plan.internal.chosen
    measures = {f"area ({area.area_unit})": area.internal.values("area"), "cost": plan.internal.unit_costs}
    units = pd.DataFrame(measures)[chosen]
    numbers = pd.Index(reserve_numbers(plan)[chosen], name="reserve")
    table = units.groupby(numbers).sum()
    if not area.internal.is_placed or not chosen.any():
        return table
    x, y = (values[chosen] for values in area.internal.positions("A report"))
    if not area.internal.is_on_earth:
        return table.join(pd.DataFrame({"middle x": x, "middle y": y}).groupby(numbers).mean().map("{:,.1f}".format))
    lon, lat = earth.transform(x, y, area.crs)
    lons = pd.Series(earth.side_by_side(lon)).groupby(numbers)
    lats = pd.Series(lat).groupby(numbers)
    return table.assign(
        middle=lats.mean().map(_latitude) + ", " + lons.mean().map(_longitude),
        south=lats.min().map(_latitude),
        north=lats.max().map(_latitude),
        west=lons.min().map(_longitude),
        east=lons.max().map(_longitude),
    )


def _latitude(value: float) -> str:
    return f"{abs(value):.4f}°{'S' if value < 0 else 'N'}"


def _longitude(value: float) -> str:
    value = float(earth.around(value, 0))
    return f"{abs(value):.4f}°{'W' if value < 0 else 'E'}"
