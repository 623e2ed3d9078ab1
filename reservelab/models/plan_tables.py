"""What a plan holds: by feature, by region and by piece."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area.measures.shape import components
from reservelab.errors import InputError
from reservelab.models.targets import reaches

if TYPE_CHECKING:
    from reservelab.models.plan import Plan

MOST_CELLS = 50_000_000


def coverage(plan: Plan) -> pd.DataFrame:
    amounts = plan.area.internal.amounts
    table = pd.DataFrame(
        {"held": plan._held_in(), "total": amounts.sum(axis=1)},
        index=plan.area.data.indexes["feature"],
    )
    table["share"] = table["held"] / table["total"]
    table["target"] = pd.Series(dict(plan._targets), dtype=float)
    table["met"] = reaches(table["held"], table["target"].fillna(0))
    table["already"] = plan._held_in(plan._already)
    table["added"] = plan._held_in(~plan._already)
    return table


def by_region(plan: Plan) -> pd.DataFrame:
    area = plan.area
    if not area.regions:
        raise InputError("The study area has no regions. Give them with regions= when you build it.")

    def whole(units: np.ndarray) -> np.ndarray:
        return np.append(
            [area.internal.values(name) @ units for name in ("area", "cost")], area.internal.amounts @ units
        )

    def own(units: np.ndarray) -> np.ndarray:
        return np.append(
            [area.internal.values("area") @ (units & plan._chosen), plan._cost_in(units)], plan._held_in(units)
        )

    members = [area.internal.in_region(name) for name in area.regions]
    labels = {"index": pd.Index(area.regions, name="region"), "columns": ["area", "cost", *area.features]}
    held, total = (pd.DataFrame(list(map(sums, members)), **labels) for sums in (own, whole))
    return held / total


def pieces(plan: Plan) -> pd.DataFrame:
    area = plan.area
    adjacency = area.internal.adjacency
    count, piece = components(adjacency, plan._chosen)
    if count * len(area.features) > MOST_CELLS:
        raise InputError(
            f"A table of {count:,} pieces by {len(area.features):,} features is too large. Gather the plan with "
            "min_patch_area or a boundary_penalty, or group your own data by plan.piece."
        )
    members = sparse.csr_array((np.ones(len(piece)), piece, np.arange(len(piece) + 1)))
    measures = {
        "units": np.bincount(piece),
        "area": area.internal.values("area") @ members,
        "cost": plan._unit_costs @ members,
        "perimeter": adjacency.outer @ members + adjacency.around_pieces(piece, adjacency.length),
    }
    held = pd.DataFrame((area.internal.amounts @ members).T.toarray(), columns=list(area.features))
    return pd.concat([pd.DataFrame(measures), held], axis=1).iloc[1:].rename_axis("piece")
