"""The one place that decides what runs, and for how long. It goes by counted work and by progress, not the clock.

This file has the steps of each kind of solve, and `rounds` the loop that they share. It may use `bounds/` and `plans/`.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from reservelab.selection import kernels
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.bounds.relaxation import by_cuts
from reservelab.selection.direct import offer, solve_directly
from reservelab.selection.instance import NO_CENTRES, Instance, Memory, Relaxed
from reservelab.selection.maximin import Maximin
from reservelab.selection.plans.attempts import Attempts, finished
from reservelab.selection.plans.greedy import complete
from reservelab.selection.plans.repair import first_plan
from reservelab.selection.plans.rounding import round_patches
from reservelab.selection.plans.spending import spend
from reservelab.selection.presolve import narrowed, needed_targets, useful_units
from reservelab.selection.strategy.bounding import FINE, LEAST_TOLERANCE, Bounding
from reservelab.selection.strategy.effort import (
    QUICK_NODES,
    fits_a_brief_solve,
    is_quick,
    solver_ticks,
)
from reservelab.selection.strategy.plain_rounds import PlainRounds
from reservelab.selection.strategy.shaped_rounds import ShapedRounds
from reservelab.selection.strategy.share_rounds import ShareRounds
from reservelab.solvers import Search, is_overdue


def explore(instance: Instance, search: Search, memory: Memory | None = None, briefly: bool = False) -> None:
    """Offer the search plans and prove it bounds, until it stops.

    `briefly` is for one of many solves under a limit on work, which the solver's root alone might use up.
    """
    memory = memory or Memory()
    search.step = instance.step
    search.sunk = instance.sunk
    search.start_from(instance.sunk)
    for chosen in (instance.required, *memory.plans):
        offer(instance, search, chosen)
    if search.closed:
        return
    if instance.loss_cap is not None:
        _leave_to_the_solver(instance, search)
        return
    needed = needed_targets(instance)
    start = memory.recall(instance, needed)
    smaller = instance
    if len(needed) < instance.n_targets:
        smaller = instance.for_targets(needed)
    if instance.has_shape:
        relaxed = _explore_shapes(smaller, search, start)
    elif briefly and not fits_a_brief_solve(smaller, search):
        relaxed = _explore_briefly(smaller, search, start)
    else:
        relaxed = _explore_plain(smaller, search, start)
    memory.keep(instance, needed, relaxed)


def prove_bound(instance: Instance, search: Search, memory: Memory) -> None:
    """For a search that has a plan and needs only a bound. On a large instance, that is the relaxation's."""
    if is_quick(instance) or search.work_limit == np.inf or search.best is None:
        explore(instance, search)
        return
    search.step = instance.step
    rows = np.arange(instance.n_targets)
    bounding = Bounding(instance, search, search.best)
    bounding.roughly(memory.recall(instance, rows))
    memory.keep(instance, rows, bounding.relaxed)


def explore_shares(maximin: Maximin, at_share: Callable[[float], Instance | None] | None) -> None:
    """For the largest share. With rules of shape, `at_share` gives the instance for one, or None if it has no plan."""
    instance, search = maximin.instance, maximin.search
    maximin.prove(instance.held(instance.allowed).min())
    if search.should_stop():
        return
    if at_share is not None:

        def find_any_plan(share: float, trial: Search) -> None:
            if (asked := at_share(share)) is None:
                trial.prove(np.inf)
            else:
                explore(asked, trial)

        maximin.bisect(find_any_plan)
        return
    maximin.offer(instance.allowed)
    if not is_quick(instance) and kernels.ready(search, "annealing", *kernels.for_cuts(instance.has_edges)):
        _anneal_shares(maximin)
    if solver_ticks(instance, instance.free) < np.inf:
        maximin.solve_directly()


def _anneal_shares(maximin: Maximin) -> None:
    instance, search = maximin.instance, maximin.search
    tolerance = max(FINE * search.gap, LEAST_TOLERANCE)
    relaxed = by_cuts(Pricing(instance), search, None, tolerance, lambda short: maximin.prove(1 - short), None)
    if relaxed is not None:
        ShareRounds(maximin, relaxed).run()


def _explore_plain(instance: Instance, search: Search, start: Relaxed | None) -> Relaxed | None:
    greedy = complete(instance, instance.required)
    if instance.loss is not None:
        greedy = spend(instance, greedy)
    offer(instance, search, greedy)
    if search.cut_short:
        return start
    is_mostly_empty = 2 * useful_units(instance).sum() < instance.allowed.sum()
    if is_mostly_empty and not is_quick(instance) and kernels.ready(search, *kernels.for_cuts(instance.has_edges)):
        instance = narrowed(instance, search)
    if is_quick(instance) and solve_directly(instance, search, nodes=QUICK_NODES):
        return None
    bounding = Bounding(instance, search, greedy)
    if not bounding.roughly(start) or bounding.relaxed is None:
        return bounding.relaxed
    rounded = round_patches(instance, bounding.relaxed.x, np.random.default_rng(0))
    offer(instance, search, finished(instance, rounded, bounding.relaxed))
    if kernels.ready(search, "annealing"):
        PlainRounds(bounding).run()
    return bounding.relaxed


def _explore_briefly(instance: Instance, search: Search, start: Relaxed | None) -> Relaxed | None:
    greedy = complete(instance, instance.required)
    offer(instance, search, greedy)
    bounding = Bounding(instance, search, greedy)
    if not bounding.roughly(start, by_gradient=instance.has_edges) or bounding.relaxed is None:
        return bounding.relaxed
    rounded = round_patches(instance, bounding.relaxed.x, np.random.default_rng(0))
    offer(instance, search, finished(instance, rounded, bounding.relaxed))
    attempts = Attempts(instance, search, bounding.typical)
    while not search.should_stop() and kernels.ready(search, "annealing"):
        attempt = attempts.next(bounding.relaxed)(search)
        attempts.note(attempt, offer(instance, search, attempt.chosen))
    return bounding.relaxed


def _explore_shapes(instance: Instance, search: Search, start: Relaxed | None) -> Relaxed | None:
    first = first_plan(instance)
    offer(instance, search, first)
    if search.best is None and is_overdue():
        offer(instance, search, instance.allowed)
    if search.cut_short:
        return start
    bounding = Bounding(instance, search, complete(instance, instance.required) if first is None else first)
    if not is_quick(instance) and not bounding.roughly(start):
        return bounding.relaxed
    if (centres := _prepare_for_shapes(instance, search)) is None:
        return bounding.relaxed
    if bounding.relaxed is not None and kernels.ready(search, "gradient", *kernels.for_cuts(instance.has_edges)):
        ShapedRounds(bounding, bounding.relaxed).run()
    _branch_and_cut(instance, search, centres, None if bounding.relaxed is None else bounding.relaxed.x)
    return bounding.relaxed


def _prepare_for_shapes(instance: Instance, search: Search) -> np.ndarray | None:
    """Loads the kernels. Returns the units that could be centres, or None if the search is over."""
    needed = ["shaped_annealing", "separators"]
    if instance.radius is not None:
        needed.append("reach")
    if not kernels.ready(search, *needed):
        return None
    centres = NO_CENTRES
    if instance.radius is not None:
        from reservelab.selection.bounds.centres import possible_centres

        centres = possible_centres(instance, search)
        if not len(centres) and not search.should_stop():
            search.prove(search.objective)
    return None if search.should_stop() else centres


def _branch_and_cut(instance: Instance, search: Search, centres: np.ndarray, x: np.ndarray | None) -> None:
    from reservelab.selection.shaped import ShapedSearch

    if not search.should_stop():
        ShapedSearch(instance, search, centres).run(x)


def _leave_to_the_solver(instance: Instance, search: Search) -> None:
    if solver_ticks(instance, instance.free) >= search.work_limit:
        return
    if not instance.has_shape:
        solve_directly(instance, search)
    elif (centres := _prepare_for_shapes(instance, search)) is not None:
        _branch_and_cut(instance, search, centres, None)
