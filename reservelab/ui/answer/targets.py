"""Every kind of target in one table, and as bars."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reservelab.models.goals.plan import GoalPlan
from reservelab.models.plan import Plan
from reservelab.models.zoning import ZonePlan
from reservelab.text import counted
from reservelab.ui.answer import gauges
from reservelab.ui.answer.wording import as_asked, feature_in_words, share_beside


class Held(NamedTuple):
    """Shares of a feature's total. `wanted` is NaN where there is no target."""

    name: str
    zone: str
    share: float
    wanted: float
    is_met: bool

    @property
    def has_target(self) -> bool:
        return not np.isnan(self.wanted)

    @property
    def label(self) -> str:
        return feature_in_words(self.name, self.zone)

    @property
    def shown(self) -> str:
        return share_beside(self.share, self.wanted, not self.is_met)


def holdings(plan: Plan) -> list[Held]:
    """Each feature, and then each target of a zone's own. A goal programme's goals are in `goals_of`."""
    coverage = plan.coverage
    totals = coverage["total"].to_numpy()
    tables = {"": coverage}
    if isinstance(plan, ZonePlan):
        tables |= {str(zone): table.droplevel(0) for zone, table in plan.zone_coverage.groupby(level=0, sort=False)}
    rows = []
    for zone, table in tables.items():
        targets = table["target"].to_numpy()
        # A target for a feature that the area lacks is all of it, and more.
        wanted = np.where(
            targets > 0, targets / np.where(totals > 0, totals, np.where(targets > 0, targets, 1)), np.nan
        )
        columns = table.index, table["share"].fillna(0).tolist(), wanted.tolist(), table["met"].tolist()
        held = (Held(name, zone, *figures) for name, *figures in zip(*columns, strict=True))
        rows += [each for each in held if each.has_target or not zone]
    return rows


def goals_of(plan: GoalPlan) -> list[Held]:
    """A goal is met if it adds no penalty, or is as near as its `within` asks. Compactness has no share."""
    rows = []
    for goal, found in zip(plan.problem.goals, plan.goals.itertuples(), strict=True):
        is_near = goal.within is not None and abs(found.deviation) <= goal.within + 1e-9
        total = np.nan
        if goal.name != "compactness":
            units = True if goal.region is None else plan.area.internal.in_region(goal.region)
            total = float((plan.area.internal.values(goal.name) * units).sum()) or np.nan
        is_met = found.penalty == 0 or is_near
        rows.append(Held(goal.name, goal.region or "", found.achieved / total, found.target / total, is_met))
    return rows


def worst_first(rows: list[Held]) -> list[Held]:
    """Misses, then targets by how little they have to spare, then the least protected."""

    def order(row: Held) -> tuple[bool, bool, float]:
        margin = row.share - row.wanted if row.has_target else row.share
        return row.is_met, not row.has_target, margin if row.is_met else -abs(margin)

    return sorted(rows, key=order)


def protected_html(plan: Plan, most: int | None = None) -> str:
    """A bar for each feature with a mark at its target. Of more than `most`, those that fare worst."""
    rows = holdings(plan)
    if isinstance(plan, GoalPlan):
        goals = [goal for goal in goals_of(plan) if goal.has_target and goal.name in plan.area.features]
        named = {goal.name for goal in goals}
        rows = goals + [row for row in rows if row.name not in named]
    count, notes = len(rows), []
    has_targets = any(row.has_target for row in rows)
    if most is not None and count > most:
        rows = worst_first(rows)[:most]
        notes.append(f"The {most} of {count:,} {'with least to spare' if has_targets else 'least protected'}.")
    scale = gauges.scale_for([share for row in rows for share in (row.share, row.wanted)])
    lines = [gauges.bar(row.label, row.share, scale, _value(row), [row.wanted], not row.is_met) for row in rows]
    return gauges.table(lines, notes, "target" if has_targets else "")


def _value(row: Held) -> str:
    if not row.has_target:
        return row.shown
    return (
        f"{row.shown} ✓"
        if row.is_met
        else f"{row.shown}, {'over' if row.share > row.wanted else 'not'} {as_asked(row.wanted)}"
    )


def tally(rows: list[Held], noun: str) -> str:
    return f"{sum(row.is_met for row in rows):,} of {counted(len(rows), noun)} met"
