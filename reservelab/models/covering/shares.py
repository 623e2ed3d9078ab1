"""Amounts as shares of their targets, which is how the engine sees them."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from reservelab.area.study_area import StudyArea
from reservelab.errors import InfeasibleError
from reservelab.models.targets import reaches
from reservelab.selection.instance import common_step
from reservelab.selection.loss import ENOUGH


def _amounts(area: StudyArea, targets: Mapping[str, float]) -> sparse.csr_array:
    return area.internal.amounts[area.data.indexes["feature"].get_indexer(list(targets))]


def shares_of(area: StudyArea, targets: Mapping[str, float]) -> sparse.csr_array:
    """A row for each target, which must be above 0."""
    amounts = _amounts(area, targets)
    amounts.data = amounts.data / np.repeat(list(targets.values()), np.diff(amounts.indptr))
    return amounts


def up_to_a_step(values: np.ndarray, least: float) -> float:
    """Amounts that come in whole steps reach a sum only at a whole step. Saying so tightens every relaxation."""
    step = common_step(values)
    return max(least, math.ceil(least / step * (1 - 1e-9)) * step) if step else least


def in_whole_steps(area: StudyArea, targets: Mapping[str, float]) -> dict[str, float]:
    amounts = _amounts(area, targets)
    by_feature = np.split(amounts.data, amounts.indptr[1:-1])
    return {name: up_to_a_step(own, target) for (name, target), own in zip(targets.items(), by_feature, strict=False)}


def hard_shares(area: StudyArea, targets: Mapping[str, float]) -> sparse.csr_array:
    """For targets that have to be met. Those out of reach are refused."""
    amounts = _amounts(area, targets)
    names = list(targets)
    reachable = amounts @ (1.0 - area.internal.values("locked_out"))
    totals = amounts.sum(axis=1)
    if (short := np.flatnonzero(~reaches(reachable, np.array(list(targets.values()))))).size:
        lines = [
            f"{names[f]!r} has a target of {targets[names[f]]:,.10g}, but "
            + (
                f"only {reachable[f]:,.10g} of its {totals[f]:,.10g} lies outside locked-out units"
                if reachable[f] < totals[f] * ENOUGH
                else f"the whole area holds only {totals[f]:,.10g}"
            )
            for f in short[:5]
        ]
        more = f"; and {len(short) - 5:,} more features fall short" if len(short) > 5 else ""
        raise InfeasibleError(
            f"{'; '.join(lines)}{more}. Targets are hard here: no penalty lets a plan miss one, as Marxan's does. "
            "Lower the target or unlock units; area.share(..., of='available') stays in reach."
        )
    needed = np.minimum(list(in_whole_steps(area, targets).values()), reachable)
    return shares_of(area, dict(zip(names, needed, strict=True)))
