"""Hands the whole problem to the solver."""

from __future__ import annotations

import numpy as np

from reservelab.selection.formulation import Formulation
from reservelab.selection.instance import Instance
from reservelab.selection.plans.greedy import complete, trim
from reservelab.solvers import Rows, Search, solve_mip


def offer(instance: Instance, search: Search, chosen: np.ndarray | None) -> bool:
    """Give the search a selection, without the units that it does not need, if it is a valid plan."""
    if chosen is None or instance.objective(chosen) > search.objective or not instance.accepts(chosen):
        return False
    chosen = trim(instance, chosen)
    return search.offer(chosen, instance.objective(chosen))


def solve_directly(instance: Instance, search: Search) -> None:
    """For problems with no rule of shape."""
    for ceiling in search.scales(instance.dearest):
        _solve(Formulation(instance, ceiling), search)


def _solve(formulation: Formulation, search: Search) -> None:
    def inspect(x: np.ndarray) -> Rows:
        chosen = formulation.decode(x)
        offer(formulation.instance, search, complete(formulation.instance, chosen))
        return formulation.leaks(chosen)

    solve_mip(formulation.model, search, inspect, start=lambda: formulation.encode(search.best))
