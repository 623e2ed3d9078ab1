"""Chooses how to solve a minimum-set problem, and explains one that turns out to have no plan."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from reservelab.errors import InfeasibleError
from reservelab.models.minset import kernels
from reservelab.models.minset.direct import offer, solve_directly
from reservelab.models.minset.formulation import NO_CENTRES
from reservelab.models.minset.instance import Instance
from reservelab.models.minset.prepare import prepare
from reservelab.solvers import Search
from reservelab.text import number

if TYPE_CHECKING:
    from reservelab.models.minset.problem import MinSet

ADVICE_SECONDS = 5


def explore(problem: MinSet, instance: Instance, search: Search) -> None:
    search.step = instance.step
    if not instance.required.any():
        offer(instance, search, instance.required)
    if search.closed:
        return
    if not instance.has_shape:
        solve_directly(instance, search)
        return
    from reservelab.models.minset.repair import first_plan  # These take a while to import.

    offer(instance, search, first_plan(instance))
    if kernels.ready(search):
        from reservelab.models.minset.centres import possible_centres
        from reservelab.models.minset.shaped import ShapedSearch

        centres = NO_CENTRES if instance.radius is None else possible_centres(problem, instance, search)
        if not search.should_stop():
            ShapedSearch(instance, search, centres).run()


def proved_conflict(problem: MinSet, search: Search) -> InfeasibleError:
    """Names the rules that cannot hold together, and a perimeter that would work if one is quick to find."""
    area = problem.area
    rules = [f"{name}={value}" for name, value in problem._options().items() if name != "boundary_penalty"]
    locks = " and keeps the locks" if (area._values("locked_in") | area._values("locked_out")).any() else ""
    advice = "Loosen one of these, or lower the targets."
    if problem.max_perimeter is not None and search.remaining > 0:
        uncapped = problem.replace(max_perimeter=None)
        shortest = dataclasses.replace(prepare(uncapped), cost=np.zeros(area.n_units), penalty=1.0)
        with Search(
            "auto" if search.solver == "gurobi" else "highs", 0, min(search.remaining, ADVICE_SECONDS)
        ) as trial:
            explore(uncapped, shortest, trial)
        if trial.best is not None:
            kind = "smallest workable" if trial.closed else "smallest known"
            advice = f"The {kind} max_perimeter is {number(trial.objective, area.length_unit)}; or lower the targets."
    return InfeasibleError(f"No plan meets the targets{locks} with {', '.join(rules)}. {advice}")
