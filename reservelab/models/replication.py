"""How many separate pieces of a plan hold each feature, and how far apart they are."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area.earth import Ruler
from reservelab.area.study_area import StudyArea
from reservelab.errors import check_number, unknown_name, warn
from reservelab.models.targets import reaches

if TYPE_CHECKING:
    from reservelab.models.plan import Plan

USUAL_SHARE = 0.01


def replication(plan: Plan, at_least: Any) -> pd.DataFrame:
    area, piece = plan.area, plan.piece.to_numpy()
    needed = _shares(area, at_least) * area.internal.amounts.sum(axis=1)
    members = sparse.csr_array((plan._chosen.astype(float), piece, np.arange(len(piece) + 1)))
    held = sparse.csr_array(_counted_amounts(plan) @ members)
    held.data = (held.data > 0) & reaches(held.data, np.repeat(needed, np.diff(held.indptr)))
    held.eliminate_zeros()
    held.sort_indices()
    counts = np.diff(held.indptr).astype(int)
    gaps = np.where(counts == 1, 0.0, np.nan)
    if (several := np.flatnonzero(counts > 1)).size:
        gaps[several] = _widest_gaps(area, piece, held[several])
    table = pd.DataFrame({"replicates": counts, "widest_gap": gaps}, area.data.indexes["feature"])
    table.attrs["units"] = {"widest_gap": area.length_unit}
    return table


def _shares(area: StudyArea, at_least: Any) -> np.ndarray:
    if not isinstance(at_least, Mapping | pd.Series):
        return np.full(len(area.features), check_number("at_least", at_least, high=1))
    shares = dict.fromkeys(area.features, USUAL_SHARE)
    for name, share in at_least.items():
        if str(name) not in shares:
            raise unknown_name("feature", name, area.features)
        shares[str(name)] = check_number(f"at_least for {name!r}", share, high=1)
    return np.array(list(shares.values()))


def _counted_amounts(plan: Plan) -> sparse.csr_array:
    """Over (feature, unit), as `coverage` counts them: in a zoning, at the contribution of each unit's zone."""
    from reservelab.models.zoning.plan import ZonePlan

    if not isinstance(plan, ZonePlan):
        return plan.area.internal.amounts
    zones = enumerate(plan.problem._placed)
    return sum(zone.counted(plan.area) @ sparse.diags_array(1.0 * (plan._zone == code)) for code, zone in zones)


def _widest_gaps(area: StudyArea, piece: np.ndarray, replicates: sparse.csr_array) -> list[float]:
    """For each row of `replicates`, which is over (feature, piece)."""
    from reservelab.models.spacing import Spacing

    rows = np.split(replicates.indices, replicates.indptr[1:-1])
    if not area.internal.is_placed:
        warn(f"{area.name} does not say where its units are, so the gaps between replicates are NaN.")
        return [np.nan] * len(rows)
    x, y = area.internal.positions("A gap")
    ruler, units = Ruler(area.crs, x, y), np.flatnonzero(np.isin(piece, replicates.indices))
    is_on_earth = np.isfinite(ruler.in_space(x[units], y[units])).all(axis=1)
    if not is_on_earth.all():
        warn(
            "Some units have their centres beyond the rim of the world map. Gaps are measured from the other units, "
            "and are NaN where a replicate has no other."
        )
        units = units[is_on_earth]
    if not len(units):
        return [np.nan] * len(rows)
    spacing = Spacing(ruler, x[units], y[units], piece[units])
    # Many features have the same replicates.
    distinct = {row.tobytes(): row for row in rows}
    gaps = {key: spacing.widest_gap(row) for key, row in distinct.items() if np.isin(row, spacing.piece).all()}
    return [gaps.get(row.tobytes(), np.nan) for row in rows]
