"""Chooses how to solve a minimum-set problem.

The modules that need compiled kernels are imported only once those are ready.
"""

from __future__ import annotations

import numpy as np

from reservelab.selection import kernels
from reservelab.selection.direct import offer, solve_directly
from reservelab.selection.formulation import NO_CENTRES
from reservelab.selection.instance import Instance, Memory
from reservelab.selection.plans.greedy import complete
from reservelab.solvers import Search

# Up to this many undecided units the solver is quick on the whole model; without edges, up to five times as many.
SMALL = 1500
# Past this many it would take gigabytes and show nothing, so the heuristics go on instead.
DIRECT_LIMIT = 150_000
# Cuts price each target, so they stop paying with more than this many.
MANY_TARGETS = 200


def explore(instance: Instance, search: Search, memory: Memory | None = None) -> None:
    memory = memory or Memory()
    search.step = instance.step
    search.sunk = instance.sunk
    search.prove(instance.sunk)
    for chosen in (instance.required, *memory.plans):
        offer(instance, search, chosen)
    if search.closed:
        return
    if instance.has_shape:
        _explore_shapes(instance, search)
        return
    offer(instance, search, complete(instance, instance.required))
    if _cuts_pay(instance) and kernels.ready(search):
        from reservelab.selection.decomposition import improve, relax

        if (relaxed := relax(instance, search, memory)) is not None:
            improve(instance, search, relaxed, until_stalled=instance.n_free <= DIRECT_LIMIT)
    if not search.should_stop():
        solve_directly(instance, search)


def _cuts_pay(instance: Instance) -> bool:
    has_edges = instance.penalty or any(cap.form.per_edge.any() for cap in instance.caps)
    few_targets = instance.shares.shape[0] <= MANY_TARGETS
    return few_targets and instance.n_free > (SMALL if has_edges else 5 * SMALL)


def _explore_shapes(instance: Instance, search: Search) -> None:
    from reservelab.selection.plans.repair import first_plan

    offer(instance, search, first_plan(instance))
    if not kernels.ready(search):
        return
    from reservelab.selection.bounds.centres import possible_centres
    from reservelab.selection.decomposition import relax
    from reservelab.selection.shaped import ShapedSearch

    centres = NO_CENTRES if instance.radius is None else possible_centres(instance, search)
    if instance.radius is not None and not len(centres) and not search.should_stop():
        search.prove(np.inf)
    relaxed = relax(instance, search, Memory()) if _cuts_pay(instance) else None
    if not search.should_stop():
        ShapedSearch(instance, search, centres).run(None if relaxed is None else relaxed.x)
