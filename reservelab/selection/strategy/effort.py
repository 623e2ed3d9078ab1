"""What a method is likely to cost, and what it has achieved, all in counted work."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from reservelab.selection.instance import Instance
from reservelab.solvers import Search
from reservelab.solvers.mip import root_ticks

# The solver goes first, for so many nodes, if its root costs less than loading the kernels does.
QUICK_TICKS, QUICK_NODES = 300, 500
# A brief solve calls the solver only if it has the work for so many roots, or on so few units.
ROOTS_IN_BRIEF, FEW_UNITS = 8, 100
# Plans have stalled when so many rounds, and this share of the work of the solver's root, close under this of the gap.
IDLE_ROUNDS, PATIENCE, PROGRESS = 3, 0.5, 0.05
# A method that has gained nothing of late is still hoped to close this share of the gap, in the work that it has had.
HOPE = 0.02
# A model with more coefficients would take gigabytes and show nothing, so annealing goes on instead.
MOST_ENTRIES = 3_000_000


def solver_ticks(instance: Instance, free: np.ndarray) -> float:
    """About how much work the solver's root would be for these units. Infinite if the model is too large to try."""
    both_free = free[instance.edges.first] & free[instance.edges.second]
    edges = int(both_free.sum()) if instance.has_edges else 0
    amounts = int(np.diff(instance.by_unit.indptr)[free].sum())
    entries = amounts + (1 + len(instance.caps)) * (int(free.sum()) + edges) + 3 * edges
    return root_ticks(instance.n_targets + edges, entries) if entries <= MOST_ENTRIES else np.inf


def is_quick(instance: Instance) -> bool:
    return solver_ticks(instance, instance.free) <= QUICK_TICKS


def fits_a_brief_solve(instance: Instance, search: Search) -> bool:
    has_room = ROOTS_IN_BRIEF * solver_ticks(instance, instance.free) <= search.work_limit
    return bool(has_room or instance.free.sum() <= FEW_UNITS)


class Method:
    """A step that may narrow the gap, and its record. The step returns whether it has more to give."""

    def __init__(self, step: Callable[[], bool], favour: float = 1) -> None:
        self.step = step
        self.favour = favour
        self.has_more = True
        self.total_ticks = 0.0
        self.recent_ticks = 0.0
        self.recent_gain = 0.0

    def promise(self, search: Search) -> float:
        """The share of the gap that it may close for each tick. With no gains, all methods get the same work."""
        if not self.has_more or not self.total_ticks:
            return np.inf if self.has_more else -np.inf
        return self.favour * (self.recent_gain / self.recent_ticks + HOPE / self.total_ticks)

    def run(self, search: Search) -> None:
        gap = search.objective - search.bound
        work = search.work
        self.has_more = self.step()
        gain = 1 - (search.objective - search.bound) / gap if 0 < gap < np.inf else 0
        ticks = search.work - work + 1
        self.total_ticks += ticks
        self.recent_ticks = self.recent_ticks / 2 + ticks
        self.recent_gain = self.recent_gain / 2 + gain


def keep_busy(methods: list[Method], search: Search, ticks: float) -> None:
    """Run whichever method promises most, at least once and then until so much work is done."""
    until = search.work + ticks
    while not search.should_stop():
        max(methods, key=lambda method: method.promise(search)).run(search)
        if search.work >= until:
            return


class StallDetector:
    """Remembers when the gap last fell by much."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.gap = np.inf
        self.work = search.work
        self.idle_rounds = 0

    def review(self) -> None:
        gap = self.search.objective - self.search.bound
        self.idle_rounds += 1
        if gap < (1 - PROGRESS) * self.gap:
            self.gap = gap
            self.work = self.search.work
            self.idle_rounds = 0

    def start_afresh(self) -> None:
        self.gap = np.inf

    def has_stalled(self, ticks: float) -> bool:
        return self.idle_rounds >= IDLE_ROUNDS and self.search.work - self.work >= ticks
