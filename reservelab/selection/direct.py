"""Hands the whole problem to the solver, less the units that the relaxation has decided."""

from __future__ import annotations

import numpy as np

from reservelab.selection.formulation import Formulation
from reservelab.selection.instance import Instance, Relaxed
from reservelab.selection.plans.greedy import complete, trim
from reservelab.selection.presolve import condensed
from reservelab.solvers import Outcome, Rows, Search, solve_mip


def offer(instance: Instance, search: Search, chosen: np.ndarray | None) -> bool:
    """Give the search a selection, without the units that it does not need, if it is a valid plan."""
    if chosen is None or instance.objective(chosen) > search.objective or not instance.accepts(chosen):
        return False
    chosen = trim(instance, chosen)
    return search.offer(chosen, instance.objective(chosen))


def undecided(instance: Instance, search: Search, relaxed: Relaxed | None) -> np.ndarray:
    """The units that a plan as good as the best could have either way."""
    if relaxed is None:
        return instance.free
    return instance.free & (np.abs(relaxed.net) <= search.objective + 1e-6 * abs(search.objective) - relaxed.bound)


def solve_directly(
    instance: Instance, search: Search, relaxed: Relaxed | None = None, nodes: int | None = None
) -> bool:
    """For problems with no rule of shape. Returns whether the solver got to the end."""
    outcome = Outcome.STOPPED
    for ceiling in search.scales(instance.dearest):
        kept_in = instance.required if search.best is None else search.best & instance.allowed
        outcome = _solve(instance, search, undecided(instance, search, relaxed), kept_in, ceiling, nodes)
    return outcome is not Outcome.STOPPED


def _solve(
    instance: Instance, search: Search, is_free: np.ndarray, kept_in: np.ndarray, ceiling: float, nodes: int | None
) -> Outcome:
    smaller, place = condensed(instance, np.where(is_free, np.arange(len(is_free)), -1), kept_in)
    formulation = Formulation(smaller, ceiling)

    def inspect(x: np.ndarray) -> Rows:
        chosen = formulation.decode(x)
        offer(instance, search, complete(instance, chosen[place]))
        return formulation.leaks(x)

    def start() -> np.ndarray | None:
        if search.best is None or (search.best != kept_in)[~is_free].any():
            return None
        return formulation.encode(np.append(search.best[is_free], [True, False]))

    return solve_mip(formulation.model, search, inspect, start=start, nodes=nodes)
