"""Chooses how to solve a minimum-set problem, and explains one that turns out to have no plan.

The modules that need compiled kernels are imported only once those are ready.
"""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from reservelab.errors import InfeasibleError
from reservelab.models.minset import kernels
from reservelab.models.minset.direct import offer, solve_directly
from reservelab.models.minset.formulation import NO_CENTRES
from reservelab.models.minset.greedy import complete
from reservelab.models.minset.instance import Instance, Memory
from reservelab.models.minset.prepare import prepare
from reservelab.solvers import Search
from reservelab.text import number

if TYPE_CHECKING:
    from reservelab.models.minset.problem import MinSet

# Up to this many undecided units the solver is quick on the whole model; without edges, up to five times as many.
SMALL = 1500
# Past this many it would take gigabytes and show nothing, so the heuristics go on instead.
DIRECT_LIMIT = 150_000
# Cuts price each target, so they stop paying with more than this many.
MANY_TARGETS = 200
# The work that may go into finding a cap that would do.
ADVICE_TICKS = 5000


def explore(problem: MinSet, instance: Instance, search: Search, memory: Memory | None = None) -> None:
    memory = memory or Memory()
    search.step = instance.step
    search.sunk = instance.sunk
    search.prove(instance.sunk)
    for chosen in (instance.required, *memory.plans):
        offer(instance, search, chosen)
    if search.closed:
        return
    if instance.has_shape:
        _explore_shapes(problem, instance, search)
        return
    offer(instance, search, complete(instance, instance.required))
    if _cuts_pay(instance) and kernels.ready(search):
        from reservelab.models.minset.decomposition import improve, relax

        if (relaxed := relax(instance, search, memory)) is not None:
            improve(instance, search, relaxed, until_stalled=instance.n_free <= DIRECT_LIMIT)
    if not search.should_stop():
        solve_directly(instance, search)


def _cuts_pay(instance: Instance) -> bool:
    has_edges = instance.penalty or any(cap.form.per_edge.any() for cap in instance.caps)
    few_targets = instance.shares.shape[0] <= MANY_TARGETS
    return few_targets and instance.n_free > (SMALL if has_edges else 5 * SMALL)


def _explore_shapes(problem: MinSet, instance: Instance, search: Search) -> None:
    from reservelab.models.minset.repair import first_plan

    offer(instance, search, first_plan(instance))
    if not kernels.ready(search):
        return
    from reservelab.models.minset.centres import possible_centres
    from reservelab.models.minset.decomposition import relax
    from reservelab.models.minset.shaped import ShapedSearch

    centres = NO_CENTRES if instance.radius is None else possible_centres(problem, instance, search)
    relaxed = relax(instance, search, Memory()) if _cuts_pay(instance) else None
    if not search.should_stop():
        ShapedSearch(instance, search, centres).run(None if relaxed is None else relaxed.x)


def proved_conflict(problem: MinSet, search: Search) -> InfeasibleError:
    """Names the rules that cannot hold together, and a cap that would work if one is quick to find."""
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
            explore(uncapped, dataclasses.replace(prepare(uncapped), cost=cost, penalty=penalty), trial)
        if trial.best is not None:
            kind = "smallest workable" if trial.closed else "smallest known"
            advice = f"The {kind} {name} is {number(_rounded_up(trial.objective), unit)}; or lower the targets."
            break
    return InfeasibleError(f"No plan meets the targets{locks} with {', '.join(rules) or 'its rules'}. {advice}")


def _rounded_up(value: float) -> float:
    """To the digits that are shown, so that the figure quoted works."""
    unit = min(10.0 ** (np.floor(np.log10(value)) - 3), 1) if value > 0 else 1
    return float(np.ceil(value / unit * (1 - 1e-13)) * unit)
