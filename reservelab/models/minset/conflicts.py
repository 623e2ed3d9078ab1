"""Why a minimum set has no plan, in the user's terms."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from reservelab.errors import InfeasibleError
from reservelab.models.minset.prepare import prepare
from reservelab.selection import kernels
from reservelab.selection.instance import Instance
from reservelab.selection.strategy import explore
from reservelab.solvers import Search
from reservelab.text import number

if TYPE_CHECKING:
    from reservelab.models.minset.problem import MinSet

# The work that may go into finding a cap that would do.
ADVICE_TICKS = 5000


def proved_conflict(problem: MinSet, search: Search) -> InfeasibleError:
    """Names the rules that cannot hold together, and a cap that would work if one is quick to find."""
    has_one_centre = problem.max_radius is not None and problem._most_pieces == 1
    if has_one_centre and (error := _radius_too_small(problem, prepare(problem), search)):
        return error
    area, size = problem.area, problem.area._values("area")
    rules = [f"{name}={value}" for name, value in problem._options().items() if name != "boundary_penalty"]
    locks = " and keeps the locks" if (area._values("locked_in") | area._values("locked_out")).any() else ""
    advice = "Loosen one of these, or lower the targets."
    # Each cap, the cost and penalty that measure it, and its unit. Compactness is stated in terms of the area cap.
    measures = {"max_perimeter": (0 * size, 1.0, area.perimeter_unit), "max_area_share": (size / size.sum(), 0.0, "")}
    for name, (cost, penalty, unit) in measures.items():
        if getattr(problem, name) is None or search.cut_short or (name == "max_area_share" and problem.min_compactness):
            continue
        uncapped = problem.replace(**{name: None})
        with search.nested(0.001, ADVICE_TICKS) as trial:
            explore(dataclasses.replace(prepare(uncapped), cost=cost, penalty=penalty), trial)
        if trial.best is not None:
            kind = "smallest workable" if trial.closed else "smallest known"
            advice = f"The {kind} {name} is {number(_rounded_up(trial.objective), unit)}; or lower the targets."
            break
    return InfeasibleError(f"No plan meets the targets{locks} with {', '.join(rules) or 'its rules'}. {advice}")


def _rounded_up(value: float) -> float:
    """To the digits that are shown, so that the figure quoted works."""
    unit = min(10.0 ** (np.floor(np.log10(value)) - 3), 1) if value > 0 else 1
    return float(np.ceil(value / unit * (1 - 1e-13)) * unit)


def _radius_too_small(problem: MinSet, instance: Instance, search: Search) -> InfeasibleError | None:
    with search.nested(0) as trial:
        if not kernels.ready(trial, "reach"):
            return None
        from reservelab.selection.bounds.centres import least_radius

        needed = least_radius(instance, trial)
    if needed == instance.radius or trial.cut_short:
        return None
    locks = " and the locked-in units" if problem.area._values("locked_in").any() else ""
    return InfeasibleError(
        f"max_radius={problem.max_radius} is too small: no unit has enough for the targets{locks} within that many "
        f"steps. It needs to be at least {needed}, or lower the targets."
    )
