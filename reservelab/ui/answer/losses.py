"""Who loses: the share of each region's fishing that a plan closes, or of its cost if no fishing is mapped."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, collected_warnings
from reservelab.models.findings import cost_of_everything, limit_sums
from reservelab.models.plan import Plan
from reservelab.models.zoning import ZonePlan
from reservelab.text import plain_name
from reservelab.ui.answer import gauges
from reservelab.ui.answer.wording import is_fishing, layer_in_words, share_beside


class Loss(NamedTuple):
    """In a region, or with None in the whole area. `cap` is NaN where there is none."""

    region: str | None
    share: float
    cap: float = np.nan
    is_over: bool = False

    @property
    def shown(self) -> str:
        return share_beside(self.share, self.cap, self.is_over)


def layer_at_stake(area: StudyArea) -> str:
    is_by_area = np.array_equal(area.internal.values("cost"), area.internal.values("area"))
    return next(filter(is_fishing, area.layers), "area" if is_by_area else "cost")


def taken_and_whole(plan: Plan, layer: str) -> tuple[np.ndarray, np.ndarray]:
    """By unit, what the plan takes of a layer, and all that there is. A zone takes the fishing that it stops."""
    if layer == "cost":
        paid = plan.internal.unit_costs
        return paid if isinstance(plan, ZonePlan) else paid * plan.internal.chosen, cost_of_everything(plan)
    values = plan.area.internal.values(layer)
    closures = _closures(plan) if is_fishing(layer) else None
    return values * (plan.internal.chosen if closures is None else closures), values


def _closures(plan: Plan) -> np.ndarray | None:
    if not isinstance(plan, ZonePlan):
        return None
    try:
        with collected_warnings():  # They are given with the SPR.
            return plan.internal.closures().to_numpy()
    except InputError:
        return None


def losses_of(plan: Plan, layer: str | None = None) -> list[Loss]:
    """The whole area, and then each region. The share is NaN where there is nothing to lose."""
    area, layer = plan.area, layer or layer_at_stake(plan.area)
    taken, whole = taken_and_whole(plan, layer)
    sums: dict[str | None, tuple[float, float]] = {None: (taken.sum(), whole.sum())}
    if area.regions:
        codes, names = area.internal.region_codes
        inside = codes >= 0
        by_region = (np.bincount(codes[inside], values[inside], len(names)) for values in (taken, whole))
        sums |= dict(zip(names, zip(*by_region, strict=True), strict=True))
    found = {region: Loss(region, float(part / total) if total else np.nan) for region, (part, total) in sums.items()}
    for limit, amount, total, is_kept in limit_sums(plan):
        # A cap on another measure, or on one zone, does not belong on this bar.
        is_the_same = np.allclose((amount, total), sums[limit.region], rtol=1e-9, atol=0)
        if limit.at_most is not None and total > 0 and is_the_same:
            loss = found[limit.region]
            is_over = loss.is_over or (not is_kept and amount > limit.at_most)
            found[limit.region] = loss._replace(cap=float(np.fmin(loss.cap, limit.at_most / total)), is_over=is_over)
    return list(found.values())


def hardest_hit_first(losses: list[Loss]) -> list[Loss]:
    return sorted(losses, key=lambda loss: (not loss.is_over, -np.nan_to_num(loss.share, nan=-1)))


def losses_html(plan: Plan, most: int | None = None) -> str:
    """A bar for each region with a mark at its cap, and one for all. Of more than `most` regions, the hardest hit."""
    layer = layer_at_stake(plan.area)
    (everywhere, *regions), what, notes = losses_of(plan, layer), layer_in_words(layer), []
    if most is not None and len(regions) > most:
        notes.append(f"The {most} hardest hit of {len(regions):,} regions.")
        regions = hardest_hit_first(regions)[:most]
    if not is_fishing(layer):
        notes.append(f"No layer is named fishing or effort, so this is the {what}.")
    elif isinstance(plan, ZonePlan) and _closures(plan) is None:
        notes.append("All fishing in protected zones counts.")
    losses = [*regions, everywhere]
    scale = gauges.scale_for([share for loss in losses for share in (loss.share, loss.cap)])
    rows = []
    for loss in losses:
        is_total = loss.region is None
        value = f"{loss.shown} of {'the' if is_total else 'its'} {what}"
        if loss.is_over:
            value = f"{loss.shown}, over its cap"
        elif np.isnan(loss.share):
            value = "none to lose"
        label = "Whole area" if loss.region is None else plain_name(loss.region)
        rows.append(gauges.bar(label, loss.share, scale, value, [loss.cap], loss.is_over, is_total))
    has_caps = any(not np.isnan(loss.cap) for loss in losses)
    return gauges.table(rows, notes, "cap" if has_caps else "", look="losses")
