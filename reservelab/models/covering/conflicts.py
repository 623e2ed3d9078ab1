"""Why a problem has no plan, in the user's terms."""

from __future__ import annotations

import dataclasses
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from reservelab.errors import InfeasibleError
from reservelab.models.covering.prepare import prepare
from reservelab.selection import kernels
from reservelab.selection.instance import Instance
from reservelab.selection.strategy import explore
from reservelab.solvers import Search
from reservelab.text import number

if TYPE_CHECKING:
    from reservelab.models.covering.problem import SelectionProblem

# The work that may go into finding a cap that would do.
ADVICE_TICKS = 5000
MOST_LIMITS = 8
NOT_CONSTRAINTS = ("weights", "measure", "limits")


def proved_conflict(problem: SelectionProblem, search: Search) -> InfeasibleError:
    """Names the rules that cannot hold together, and a cap that would work if one is quick to find."""
    has_one_centre = problem.max_radius is not None and problem._most_pieces == 1
    if has_one_centre and (error := _radius_too_small(problem, prepare(problem), search)):
        return error
    area = problem.area
    stated = (problem._aims() | problem._rules()).items()
    rules = [f"{name}={value}" for name, value in stated if name not in (*NOT_CONSTRAINTS, *problem._penalties)]
    rules += [str(limit) for limit in problem.limits[:MOST_LIMITS]]
    if len(problem.limits) > MOST_LIMITS:
        rules.append("more")
    has_locks = bool((area.internal.values("locked_in") | area.internal.values("locked_out")).any())
    needs = ["meets the targets"] if problem._has_hard_targets else []
    if has_locks:
        needs.append("keeps the locks")
    advice = _workable_cap(problem, search) or _culprit_limit(problem, search) or "Loosen one of these"
    advice += "; or lower the targets." if problem._has_hard_targets else "."
    is_capped = problem.max_area_share or problem.max_perimeter is not None
    if problem._has_hard_targets and (is_capped or any(limit.at_most is not None for limit in problem._all_limits)):
        advice += " For the closest that a plan can come within the cap, use MinShortfall with the same arguments."
    return InfeasibleError(
        f"No plan {' and '.join(needs) or 'exists'} with {', '.join(rules) or 'its rules'}. {advice}"
    )


def _least(problem: SelectionProblem, search: Search, cost: np.ndarray, penalty: float = 0) -> Search:
    """A brief search for the plan of least cost and penalty, among those that keep the problem's hard rules."""
    with search.nested(0.001, ADVICE_TICKS) as trial:
        instance = prepare(problem)
        hard = instance.for_targets(instance.least > 0).priced_by(cost)
        explore(dataclasses.replace(hard, penalty=penalty, edge_factor=1, loss=None), trial)
    return trial


def _workable_cap(problem: SelectionProblem, search: Search) -> str:
    area, size = problem.area, problem.area.internal.values("area")
    # Each cap, the cost and penalty that measure it, and its unit. Compactness is stated in terms of the area cap.
    measures = {"max_perimeter": (0 * size, 1.0, area.perimeter_unit), "max_area_share": (size / size.sum(), 0.0, "")}
    for name, (cost, penalty, unit) in measures.items():
        if getattr(problem, name) is None or search.cut_short or (name == "max_area_share" and problem.min_compactness):
            continue
        trial = _least(problem.replace(**{name: None}), search, cost, penalty)
        if trial.best is not None:
            kind = "smallest workable" if trial.closed else "smallest known"
            return f"The {kind} {name} is {number(_rounded_up(trial.objective), unit)}"
    return ""


def _culprit_limit(problem: SelectionProblem, search: Search) -> str:
    for limit in problem.limits[:MOST_LIMITS]:
        others = [other for other in problem.limits if other is not limit]
        with suppress(InfeasibleError):
            if _least(problem.replace(limits=others), search, np.zeros(problem.area.n_units)).best is not None:
                return f"There is one without the limit of {limit}: loosen that"
    return ""


def _rounded_up(value: float) -> float:
    """To the digits that are shown, so that the figure quoted works."""
    unit = min(10.0 ** (np.floor(np.log10(value)) - 3), 1) if value > 0 else 1
    return float(np.ceil(value / unit * (1 - 1e-13)) * unit)


def _radius_too_small(problem: SelectionProblem, instance: Instance, search: Search) -> InfeasibleError | None:
    with search.nested(0) as trial:
        if not kernels.ready(trial, "reach"):
            return None
        from reservelab.selection.bounds.centres import least_radius

        needed = least_radius(instance, trial)
    if needed == instance.radius or trial.cut_short:
        return None
    locks = " and the locked-in units" if problem.area.internal.values("locked_in").any() else ""
    return InfeasibleError(
        f"max_radius={problem.max_radius} is too small: no unit has enough for the targets{locks} within that many "
        f"steps. It needs to be at least {needed}, or lower the targets."
    )
