"""What a plan prints: what is proved, its main facts, and its table of features."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import pandas as pd

from reservelab.models import plan_parts
from reservelab.text import closeness, counted, gap_percent, number, percent

if TYPE_CHECKING:
    from reservelab.models.plan import Plan

SOLVER_NAMES = {"gurobi": "Gurobi", "highs": "HiGHS"}
MOST_ROWS = 24
ENDINGS = {"time_limit": "stopped at the time limit", "stopped": "stopped early"}


def verdict(status: str, gap: float) -> str:
    """How a solve ended and what it proved. The status "optimal" means only that the gap asked for was reached."""
    return closeness(gap) if status == "optimal" else f"{ENDINGS.get(status, status)}, {closeness(gap)}"


def proof(plan: Plan) -> dict[str, str]:
    if plan.solver is None:
        return {} if math.isnan(plan.objective) else {"Objective": f"{number(plan.objective)} (scored, not solved)"}
    return {
        "Status": f"{verdict(plan.status, plan.gap)} ({SOLVER_NAMES[plan.solver]}, {plan.seconds:.1f} s)",
        "Objective": f"{number(plan.objective)} ({plan.problem._measure})",
        "Bound": number(plan.bound),
        "Gap": f"{gap_percent(plan.gap)}: at most {number(abs(plan.objective - plan.bound))} from the best possible"
        if plan.gap
        else "0 %: no plan is better",
    }


def facts(plan: Plan) -> dict[str, str]:
    area = plan.area
    share = percent(plan.size / area.internal.values("area").sum())
    count, size = counted(int(plan._chosen.sum()), "unit"), number(plan.size, area.area_unit)
    facts = proof(plan) | {
        "Selected": f"{count} ({share})" if area.area_unit in ("sites", "cells") else f"{count}, {size} ({share})",
        "Cost": number(plan.cost, area.internal.unit_of("cost")),
    }
    if area.internal.adjacency.perimeters.any():
        facts["Perimeter"] = number(plan.perimeter, area.perimeter_unit)
        holes = "" if plan.n_holes is None else f", {counted(plan.n_holes, 'hole')}"
        facts["Shape"] = counted(plan.n_components, "piece") + holes
    return facts


def table(plan: Plan) -> pd.DataFrame:
    table = plan.coverage.assign(unit=plan.area.data["feature_units"].to_numpy()).rename_axis(None)
    table["share"] = table["share"].map(percent)
    split = ["already", "added"] if table["already"].any() else []
    return table[["held", *split, "unit", "share", *(["target", "met"] if plan._targets else [])]]


def grouped(plan: Plan, table: pd.DataFrame, most: int) -> tuple[pd.DataFrame, list[str]]:
    """A table by feature with parts under their feature, and a caption if it was cut. Others are left as they are."""
    rows = plan_parts.outline(plan.area.features)
    if not rows["depth"].any() or list(table.index) != plan.area.features:
        return table, []
    rows = plan_parts.with_wholes(rows, plan_parts.by_least_to_spare(plan.coverage), most)
    caption = f"Of {len(table):,} features and parts, these have least to spare. Parts are under their feature."
    return plan_parts.indented(table, rows), [caption] if len(rows) < len(table) else []
