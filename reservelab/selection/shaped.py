"""Plans with a guaranteed shape: cuts raise the bound while repair and annealing supply the plans."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from reservelab.selection.bounds.bank_cuts import BankCuts
from reservelab.selection.bounds.shape_cuts import ShapeCuts
from reservelab.selection.direct import offer
from reservelab.selection.formulation import Formulation
from reservelab.selection.instance import Instance
from reservelab.selection.plans.polish import Polisher
from reservelab.solvers import LinearProgram, Rows, Search, anything_but, solve_mip
from reservelab.solvers.branch_and_cut import WHOLE, BranchAndCut

ROOT_ROUNDS, NODE_ROUNDS = 200, 4
ROOT_POLISHES, NODES_BETWEEN_POLISHES, POLISH_BACKOFF = 4, 6, 1.04
# Once this many nodes find fewer than this many cuts, shape is no longer what is hard, and the solver does better.
NODES_BETWEEN_REVIEWS, FEW_CUTS = 200, 4
# While no cuts on banks are found, they are looked for less often, down to once in so many rounds.
LONGEST_BANK_WAIT = 10


class ShapedSearch:
    def __init__(self, instance: Instance, search: Search, centres: np.ndarray) -> None:
        self.instance = instance
        self.search = search
        self.n = len(instance.cost)
        self.cuts = ShapeCuts(instance, centres)
        self.polisher = Polisher(instance, search, centres)
        self.centres = centres
        self.root_solves = 0
        self.bank_misses = 0
        self.bank_wait = 0

    def run(self, relaxed: np.ndarray | None = None) -> None:
        """`relaxed` is a solution of the relaxation without cuts, if there is one already."""
        if not len(self.centres):
            self.polisher.polish(relaxed)
        self.polisher.warm_up()
        for ceiling in self.search.scales(self.instance.dearest):
            self.formulation = Formulation(self.instance, ceiling, self.centres)
            self.bank_cuts = BankCuts(self.formulation)
            self._branch_and_cut()

    def _branch_and_cut(self) -> None:
        search, formulation = self.search, self.formulation
        with LinearProgram(search) as lp:
            tree = BranchAndCut(formulation.model, search, lp, self._separate, self._inspect, self._rank)
            x = tree.step(ROOT_ROUNDS, self._watch_root)
            for _ in range(ROOT_POLISHES):
                self.polisher.touch_up(x)
            known = len(tree.pool)
            next_polish: float = NODES_BETWEEN_POLISHES
            # Gurobi takes cuts as it runs, so it needs only the root's.
            while search.solver != "gurobi" and not search.should_stop():
                x = tree.step(NODE_ROUNDS)
                if tree.nodes >= next_polish:
                    self.polisher.touch_up(x)
                    next_polish = POLISH_BACKOFF * tree.nodes + NODES_BETWEEN_POLISHES
                if tree.nodes % NODES_BETWEEN_REVIEWS == 0:
                    if len(tree.pool) - known < FEW_CUTS:
                        break
                    known = len(tree.pool)
        if not search.should_stop():
            solve_mip(
                formulation.model.with_rows(tree.rows),
                search,
                self._inspect,
                start=lambda: formulation.encode(search.best),
                lazy=True,
            )

    def _watch_root(self, x: np.ndarray) -> None:
        self.root_solves += 1
        if self.root_solves == 1 or self.root_solves % 5 == 0:
            self.polisher.touch_up(x)

    def _separate(self, x: np.ndarray) -> Rows:
        if np.abs(x - x.round())[: self.n].max() <= WHOLE:  # Only the choice of centre is still fractional.
            offer(self.instance, self.search, self.formulation.decode(x))
        rows = self.cuts.violated_by(x)
        self.bank_wait -= 1
        if self.bank_wait < 0:
            banks = self.bank_cuts.violated_by(x)
            self.bank_misses = 0 if banks else self.bank_misses + 1
            self.bank_wait = min(self.bank_misses // 2, LONGEST_BANK_WAIT)
            rows = Rows.stack([rows, banks]) if banks else rows
        return rows

    def _inspect(self, x: np.ndarray) -> Rows:
        chosen = self.formulation.decode(x)
        if self.instance.accepts(chosen):
            offer(self.instance, self.search, chosen)
            return self.formulation.leaks(x)
        self.polisher.mend(x)
        return Rows.stack([self.formulation.leaks(x), self.cuts.violated_by(x)]) or anything_but(chosen)

    def _rank(self, solution: np.ndarray) -> np.ndarray:
        """Variables to branch on: the middle of each patch of equal fractional values, the heaviest patch first."""
        first, second = self.instance.adjacency.first, self.instance.adjacency.second
        doubt = np.minimum(solution, 1 - solution)[: self.formulation.n_binary]
        level = (np.abs(solution[first] - solution[second]) < WHOLE) & (doubt[first] > WHOLE)
        first = first[level]
        second = second[level]
        size = len(doubt)
        level_edges = sparse.csr_array((doubt[first], (first, second)), (size, size))
        _, patch = connected_components(level_edges, directed=False)
        depth = np.ones(size)
        for _ in range(3):
            depth = depth + np.bincount(first, depth[second], size) + np.bincount(second, depth[first], size)
        undecided = np.flatnonzero(doubt > WHOLE)
        undecided = undecided[np.argsort(-depth[undecided], kind="stable")]
        middles = undecided[np.unique(patch[undecided], return_index=True)[1]]
        weight = doubt[middles] * np.bincount(patch)[patch[middles]]
        return middles[np.argsort(-weight, kind="stable")]
