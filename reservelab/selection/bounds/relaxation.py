"""Drives a method for the linear relaxation, which ignores rules of shape, and proves its bounds on the way."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from reservelab.selection.bounds.decomposition import Decomposition
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.instance import Relaxed
from reservelab.solvers import LinearProgram, Search


def by_cuts(
    pricing: Pricing,
    search: Search,
    start: Relaxed | None,
    tolerance: float,
    on_bound: Callable[[float], None],
    typical: float | None,
) -> Relaxed | None:
    """The relaxation to a relative tolerance, or as far as the search lets it get.

    `typical` is the size of a good plan's objective, or None for the largest shortfall from a target as the objective.
    """
    relaxed = start
    with LinearProgram(search, rough=True) as lp:
        method = Decomposition(pricing, lp, typical or 1, start, maximin=typical is None)
        while not method.is_solved and not search.should_stop() and (step := method.advance(search)):
            relaxed, value = step
            on_bound(relaxed.bound)
            size = abs(1 - value) if typical is None else search.size_of(value, pricing.instance.sunk)
            if value - relaxed.bound <= tolerance * size < np.inf:
                break
    return relaxed
