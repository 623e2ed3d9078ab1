"""Why a goal programme has no plan, in the user's terms."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from reservelab.errors import InfeasibleError, first_few
from reservelab.models.goals.engine.instance import Instance
from reservelab.models.goals.goal import labels
from reservelab.text import counted, percent

if TYPE_CHECKING:
    from reservelab.models.goals.problem import GoalProgram

WIDEN = "widen the limits of generate_candidates"


def refuse_by_counting(problem: GoalProgram) -> None:
    area, pool, n = problem.area, problem.candidates, problem.n_reserves
    if problem.reserve_in_every_region and n < len(area.regions):
        raise InfeasibleError(
            f"{counted(n, 'reserve')} cannot cover {len(area.regions)} regions. "
            "Raise n_reserves, or drop reserve_in_every_region."
        )
    if len(pool) < n:
        raise InfeasibleError(
            f"The pool has {counted(len(pool), 'candidate')} for {n} reserves. Lower n_reserves, or {WIDEN}."
        )
    locked = area.internal.values("locked_in")
    if locked.any() and (missed := locked & (pool.counts.to_numpy() == 0)).any():
        raise InfeasibleError(
            f"No candidate holds the locked-in unit {first_few(area.data.indexes['unit'][missed])}. "
            f"Unlock it, or {WIDEN}."
        )


def refuse_by_range(problem: GoalProgram, instance: Instance) -> None:
    present = np.flatnonzero(instance.index.regions.any(axis=1))
    if bare := [name for code, name in enumerate(problem.area.regions[: instance.n_regions]) if code not in present]:
        raise InfeasibleError(
            f"No candidate lies mainly in the region {first_few(bare)}. Drop reserve_in_every_region, or {WIDEN}."
        )
    least, most = instance.reach.T
    for goal in np.flatnonzero((least > instance.most_over) | (most < -instance.most_under)):
        raise InfeasibleError(
            f"The goal {labels(problem.goals)[goal]!r} is binding, but {instance.n} candidates hold between "
            f"{percent(1 + least[goal])} and {percent(1 + most[goal])} of its target. "
            "Change the target, or raise within."
        )


def proved_conflict(problem: GoalProgram) -> InfeasibleError:
    """The rules that a finished search found no way to keep together."""
    rules = {"lie apart from each other": "lower n_reserves"}
    if problem.reserve_in_every_region:
        rules["give every region a reserve"] = "drop reserve_in_every_region"
    if locked := int(problem.area.internal.values("locked_in").sum()):
        rules[f"hold the {counted(locked, 'locked-in cell')}"] = "unlock cells"
    named = zip(labels(problem.goals), problem.goals, strict=True)
    if binding := [name for name, goal in named if goal.within is not None]:
        rules[f"keep to the binding goal {', '.join(map(repr, binding))}"] = "raise within"
    return InfeasibleError(
        f"No {problem.n_reserves} of the {len(problem.candidates):,} candidates {' and '.join(rules)}. "
        f"You can {', '.join(rules.values())}, or {WIDEN}."
    )
