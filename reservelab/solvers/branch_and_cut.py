"""Branch-and-cut on a warm linear programme, for models whose difficulty lies in rows found on the way.

HiGHS takes no rows during its own search and must start again for each batch; here they join the running tree.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reservelab.solvers.lp import LinearProgram, Solution
from reservelab.solvers.model import Model, Rows
from reservelab.solvers.search import Search

WHOLE = 1e-6
# Each branching tries out this many variables that have been tried fewer than this many times.
TRIALS, RELIABLE = 8, 4
# A row leaves the programme after this many solves in which it was slack.
IDLE_SOLVES = 30
# Cutting stops when this many rounds close less than this share of the gap. Ties can hold the bound still for several.
PATIENCE, STALL = 15, 0.02
PLUNGE = 0.5


class Node(NamedTuple):
    bound: float
    order: int
    #: For each binary variable: 0, 1, or -1 while it is free.
    fixed: np.ndarray
    #: The variable branched on to get here, and how far that moved it.
    branched: tuple[int, int, float] | None


class BranchAndCut:
    """The model's binary variables come first.

    `separate` returns rows, all of the form `>=`, that every acceptable solution obeys and the given one breaks.
    `inspect` is as in `solve_mip`. `rank` orders the fractional variables, the most promising to branch on first.
    """

    def __init__(
        self,
        model: Model,
        search: Search,
        lp: LinearProgram,
        separate: Callable[[np.ndarray], Rows],
        inspect: Callable[[np.ndarray], Rows],
        rank: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self.model, self.scale, self.search, self.lp = model.scaled(), model.objective_scale, search, lp
        self.noise = model.noise
        self.separate, self.inspect, self.rank = separate, inspect, rank
        self.n_binary, self.order = int(model.integer.sum()), itertools.count(0, -1)
        self.fixed = np.where(model.lower == model.upper, model.lower, -1)[: self.n_binary].astype(np.int8)
        self.heap = [Node(min(search.bound, 0.0), 0, self.fixed, None)]
        #: Every row found; the positions of those now in the programme; and how long each of these has been slack.
        self.pool, self.active, self.idle = Rows.stack([], len(model.cost)), np.zeros(0, dtype=int), np.zeros(0)
        #: Per direction and variable: the summed rise in the bound for each unit moved, and how often it was seen.
        self.gains, self.counts = np.zeros((2, self.n_binary)), np.zeros((2, self.n_binary))
        self.next: Node | None = None
        self.nodes = 0
        lp.load(self.model)

    @property
    def rows(self) -> Rows:
        """The rows found that have mattered lately."""
        return self.pool[self.active]

    def step(self, rounds: int, watch: Callable[[np.ndarray], None] | None = None) -> np.ndarray | None:
        """Work on one node, with up to this many rounds of cuts. Returns its last solution, if it has one."""
        search, node, self.next = self.search, self.next or heapq.heappop(self.heap), None
        self.nodes += 1
        if node.bound >= search.cutoff and self.heap:  # A better plan has come since it was chosen.
            node = heapq.heappushpop(self.heap, node)
        self._fix(node.fixed)
        bounds, x = [node.bound], None
        while (solution := self.lp.solve()) is not None:
            x, bound = solution.x, self._value(solution)
            if len(bounds) == 1 and node.branched:
                self._learn(*node.branched, bound - node.bound)
            bounds.append(max(bound, bounds[-1]))
            self._prove(bounds[-1])
            if watch:
                watch(x)
            if bounds[-1] >= search.cutoff or search.should_stop():
                self._keep(node._replace(bound=bounds[-1], branched=None))
                break
            fractional = np.abs(x - x.round())[: self.n_binary] > WHOLE
            room = min(search.cutoff - bound, abs(bound))
            stalled = len(bounds) > PATIENCE and bounds[-1] - bounds[-PATIENCE] < STALL * room
            if not fractional.any():
                broken = self.inspect(np.where(self.model.integer, x.round(), x))
                if self._add(broken.scaled(self.model.lower, self.model.upper)):
                    continue
                if bounds[-1] >= search.cutoff:
                    self._keep(node._replace(bound=bounds[-1], branched=None))
                    break
            elif self._recall(x) or (len(bounds) <= rounds + 1 and not stalled and self._add(self.separate(x))):
                continue
            self._branch(node, bounds[-1], solution, fractional)
            break
        else:
            if search.should_stop():  # Otherwise the node is infeasible.
                self._keep(node._replace(bound=bounds[-1]))
        self._prove(np.inf)
        return x

    def _value(self, solution: Solution) -> float:
        return (solution.objective + self.model.offset) / self.scale - self.noise

    def _prove(self, current: float) -> None:
        waiting = [node.bound for node in (*self.heap[:1], self.next) if node]
        self.search.prove(min(current, self.search.objective, *waiting))

    def _keep(self, node: Node) -> None:
        if node.bound < self.search.objective:
            heapq.heappush(self.heap, node)

    def _fix(self, fixed: np.ndarray) -> None:
        changed = np.flatnonzero(fixed != self.fixed)
        self.lp.set_limits(changed, (fixed[changed] == 1) * 1.0, (fixed[changed] != 0) * 1.0)
        self.fixed = fixed

    def _add(self, rows: Rows) -> bool:
        if not rows:
            return False
        known, self.pool = len(self.pool), Rows.stack([self.pool, rows])
        self._activate(np.arange(known, len(self.pool)))
        return True

    def _recall(self, x: np.ndarray) -> bool:
        """Bring back the rows of the pool that the solution breaks most."""
        slack = self.pool.matrix @ x - self.pool.lower
        self.idle = np.where(slack[self.active] > 1e-4, self.idle + 1, 0)
        slack[self.active] = 0
        broken = np.flatnonzero(slack < -0.02)
        if len(broken):
            self._activate(broken[np.argsort(slack[broken], kind="stable")[:30]])
        return len(broken) > 0

    def _activate(self, places: np.ndarray) -> None:
        stale = self.idle > IDLE_SOLVES
        if stale.sum() > 20:
            self.lp.remove_rows(len(self.model.rows) + np.flatnonzero(stale))
            self.active, self.idle = self.active[~stale], self.idle[~stale]
        self.lp.add_rows(self.pool.matrix[places], self.pool.lower[places])
        self.active, self.idle = np.append(self.active, places), np.append(self.idle, np.zeros(len(places)))

    def _learn(self, variable: int, side: int, moved: float, gain: float) -> None:
        self.gains[side, variable] += max(gain, 0) / max(moved, 1e-3)
        self.counts[side, variable] += 1

    def _branch(self, node: Node, bound: float, solution: Solution, fractional: np.ndarray) -> None:
        x, search, fixed = solution.x[: self.n_binary], self.search, node.fixed.copy()
        # A variable whose reduced cost alone would pass the best plan stays where it is.
        settled = (fixed < 0) & (
            np.abs(self.lp.reduced_costs()[: self.n_binary]) / self.scale > search.objective - self._value(solution)
        )
        fixed[settled & ~fractional] = x[settled & ~fractional].round()
        options = self.rank(solution.x) if fractional.any() else np.flatnonzero(fixed < 0)[:1]
        if not len(options):
            return
        floors, moved = np.full((2, len(options)), bound), np.array([x[options], 1 - x[options]])
        untried = np.flatnonzero(self.counts[:, options].min(axis=0) < RELIABLE)[:TRIALS]
        for place, side in itertools.product(untried if len(options) > 1 else (), (0, 1)):
            trial = fixed.copy()
            trial[options[place]] = side
            self._fix(trial)
            if (tried := self.lp.solve()) is not None or not search.should_stop():
                floors[side, place] = max(self._value(tried), bound) if tried else np.inf
                self._learn(
                    options[place],
                    side,
                    moved[side, place],
                    min(floors[side, place], search.objective, bound + abs(bound)) - bound,
                )
        rises = moved * self.gains[:, options] / np.maximum(self.counts[:, options], 1)
        place = int(np.argmax(np.maximum(np.maximum(rises, floors - bound), 1e-6 * abs(bound) + 1e-30).prod(axis=0)))
        children = []
        for side in np.argsort(rises[:, place], kind="stable"):
            child = fixed.copy()
            child[options[place]] = side
            branched = None if place in untried else (int(options[place]), int(side), moved[side, place])
            children.append(Node(floors[side, place], next(self.order), child, branched))
        self._keep(children[1])
        # Going on with a child is cheap, as the basis is nearly right, but it does not raise the lowest bound.
        lowest = min(self.heap[0].bound, bound) if self.heap else bound
        if children[0].bound < min(search.cutoff, lowest + PLUNGE * (search.cutoff - lowest)):
            self.next = children[0]
        else:
            self._keep(children[0])
