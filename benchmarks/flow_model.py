"""The multicommodity flow model of Brunel et al. 2024, as a baseline and an oracle. Numbers are its equations'.

As in the paper, only the black cells of a chessboard are commodities, and a commodity's flow joins the model only
once a solution has stranded it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

import reservelab as rl
from reservelab.area.measures.shape import components
from reservelab.solvers import Model, Outcome, Rows, Search, solve_mip


class FlowModel:
    """A connected `MinSet` on a grid, gap-free or not, whose plan needs more than one cell."""

    def __init__(self, problem: rl.MinSet) -> None:
        self.problem, area, self.n = problem, problem.area, problem.area.n_units
        self.adjacency = adjacency = area.internal.adjacency
        self.columns: list[np.ndarray] = []
        self.rows: list[Rows] = []
        self.width, self.active = 0, set[tuple[bool, int]]()
        self.black = np.sum(np.divmod(area.internal.cells, area.internal.grid.shape[1]), axis=0) % 2 == 0
        self.worth = area.internal.amounts.sum(axis=0) / (area.internal.values("cost") + 1e-9)

        penalty, first, second = problem.boundary_penalty, adjacency.first, adjacency.second
        cost = area.internal.values("cost") + penalty * adjacency.perimeters
        self.x = x = self.add(self.n, cost, area.internal.values("locked_in"), ~area.internal.values("locked_out"))
        both = self.add(len(first), -2 * penalty * adjacency.length)
        amounts = area.internal.amounts[area.data.indexes["feature"].get_indexer(list(problem.targets))]
        self.rows.append(Rows.of(amounts, list(problem.targets.values())))  # (1)
        self.each([(1, both), (-1, x[first])], upper=0)  # (2)
        self.each([(1, both), (-1, x[second])], upper=0)
        self.each([(1, both), (-1, x[first]), (-1, x[second])], lower=-1)
        links, identity = (adjacency.matrix > 0).astype(float), sparse.eye_array(self.n)
        self.rows.append(Rows.of(links - identity, lower=0))  # (15)

        self.tails, self.heads = np.concatenate([first, second]), np.concatenate([second, first])
        self.tree, self.root = self.add(len(self.tails)), self.add(self.n)
        for ends in (self.tails, self.heads):
            self.each([(1, self.tree), (-1, x[ends])], upper=0)  # (3)
        self.each([(1, half) for half in np.split(self.tree, 2)], upper=1)  # (4)
        self.total([(1, self.tree), (-1, x)], -1, -1)  # (5)
        self.each([(1, self.root), (-1, x)], upper=0)  # (6)
        self.total([(1, self.root)], upper=1)  # (7)
        if problem.gap_free:  # (11), with one more arc from each outlet to the outside.
            inner, exits = ~adjacency.outlets, np.flatnonzero(adjacency.outlets)
            self.rows.append(Rows.of((links - identity)[inner], upper=links.sum(axis=1)[inner] - 1))  # (15)
            self.open_tails, self.open_tree = (
                np.concatenate([self.tails, exits]),
                self.add(len(self.tails) + len(exits)),
            )
            inside = self.open_tree[: len(self.tails)]
            self.each([(1, self.open_tree), (1, x[self.open_tails])], upper=1)
            self.each([(1, inside), (1, x[self.heads])], upper=1)
            self.each([(1, half) for half in np.split(inside, 2)], upper=1)
            self.total([(1, self.open_tree), (1, x)], self.n, self.n)

    def add(self, count: int, cost: Any = 0, lower: Any = 0, upper: Any = 1, integer: bool = True) -> np.ndarray:
        self.columns.append(
            np.array([np.broadcast_to(part, count) for part in (cost, lower, upper, integer)], dtype=float)
        )
        self.width += count
        return np.arange(self.width - count, self.width)

    def grouped(self, terms: list[tuple[float, np.ndarray, Any]], height: int, lower: Any, upper: Any) -> None:
        """Rows from terms of a coefficient, variables, and the row of each."""
        parts = [np.broadcast_arrays(float(weight), row, variables) for weight, variables, row in terms]
        values, rows, columns = (np.concatenate([np.ravel(part[i]) for part in parts]) for i in range(3))
        self.rows.append(Rows.of(sparse.coo_array((values, (rows, columns)), (height, self.width)), lower, upper))

    def each(self, terms: list[tuple[float, Any]], lower: float = -np.inf, upper: float = np.inf) -> None:
        rows = np.arange(len(terms[0][1]))
        self.grouped([(*term, rows) for term in terms], len(rows), lower, upper)

    def total(self, terms: list[tuple[float, np.ndarray]], lower: float = -np.inf, upper: float = np.inf) -> None:
        self.grouped([(*term, 0) for term in terms], 1, lower, upper)

    def add_commodity(self, selected: bool, cell: int) -> None:
        tree, tails = (self.tree, self.tails) if selected else (self.open_tree, self.open_tails)
        flow, own = self.add(len(tree), integer=False), self.x[cell]
        self.each([(1, flow), (-1, tree)], upper=0)  # (8)
        self.each([(1, flow), (-1 if selected else 1, own)], upper=0 if selected else 1)  # (9)
        arriving = [(1, flow[: len(self.heads)], self.heads), (-1, flow, tails)]
        source = (np.arange(self.n) == cell) * 1.0
        if selected:  # (10)
            self.grouped([*arriving, (1, own, cell)], self.n, 0, np.inf)
            self.grouped([*arriving, (1, own, cell), (-1, self.root, np.arange(self.n))], self.n, -np.inf, 0)
        else:
            self.grouped([*arriving, (-1, own, cell)], self.n, -source, -source)

    def stranded(self, chosen: np.ndarray) -> set[tuple[bool, int]]:
        """The black cell of best return in each piece, and that of worst return in each hole."""
        count, piece = components(self.adjacency, chosen)
        _, pocket = components(self.adjacency, ~chosen)
        holes = np.setdiff1d(pocket[~chosen], pocket[self.adjacency.outlets]) if self.problem.gap_free else []
        groups = [(True, piece == label) for label in range(1, count + 1) if count > 1]
        groups += [(False, pocket == label) for label in holes]
        return {
            (selected, int(np.argmax(np.where(members & self.black, self.worth * (1 if selected else -1), -np.inf))))
            for selected, members in groups
        }

    def solve(self, solver: str, gap: float, time_limit: float) -> Search:
        wanted: set[tuple[bool, int]] = set()

        def inspect(solution: np.ndarray) -> None:
            chosen = solution[: self.n] > 0.5
            wanted.update(stranded := self.stranded(chosen))
            if not stranded:
                plan = rl.evaluate(self.problem.area, chosen)
                search.offer(chosen, plan.cost + self.problem.boundary_penalty * plan.perimeter)

        with Search(solver, gap, time_limit) as search:
            while not search.should_stop():
                cost, lower, upper, integer = np.hstack(self.columns)
                model = Model(
                    cost, lower, upper, integer > 0, Rows.stack(self.rows, self.width), magnitude=cost[: self.n].sum()
                )
                if solve_mip(model, search, inspect, decisive=False) is not Outcome.SOLVED or wanted <= self.active:
                    break
                for commodity in sorted(wanted - self.active):
                    self.add_commodity(*commodity)
                self.active |= wanted
        return search
