"""Spreading rows, which make the relaxation pay for the outline that meeting a target takes.

Left alone, it takes 30 % of every unit of a range. That meets a target of 30 % and cuts no edge. But pick any unit as a
root. Unless the root is selected, the path to it from each selected unit has to leave the plan somewhere. So for a tree
of such paths, with the target's amounts scaled to need 1,

    x[root] + sum over steps of min(1, the amount that takes the step) * leaves[step] + the other units' amounts >= 1

These are the knapsack-tree inequalities of Ferreira et al. 1996.
They hold under every rule of shape, and so does any mean of them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from reservelab.selection.background import Pace
from reservelab.selection.bounds.descent import PricedRows
from reservelab.selection.bounds.rounding_cuts import SAFETY
from reservelab.selection.bounds.row_model import RowModel, RowSolution
from reservelab.selection.loss import ENOUGH

if TYPE_CHECKING:
    from reservelab.selection.kernels.trees import Arcs

# These were set on Marxan Connect's features, on generated ranges and on Washington.
# A row counts if the point falls this much short of it.
LEAST_VIOLATION = 0.005
# Over the width of a range, the tolls on its steps add up to about this, times a random factor of up to that.
TOLL, TOLL_SPREAD = 0.25, 3
# A row's price is guessed as this share of the cost of a line across its range.
GUESS = 0.06
# A round draws no more rows than this for each target, on average.
ROWS_PER_TARGET = 4
# A target with no price, and one whose last row held, still get drawn.
LEAST_ODDS_BY_GUESS, LEAST_ODDS_BY_VIOLATION = 4, 0.02
VISITS_PER_TICK, TICKS_PER_ROW = 5000, 0.1


class SpreadingRows:
    def __init__(self, model: RowModel) -> None:
        from reservelab.selection.kernels.trees import Scratch

        self.model = model
        instance = model.instance
        self.graph = graph = instance.edge_graph
        self.rng = np.random.default_rng(0)
        self.scratch = Scratch.of(model.n_units, len(graph.edge), model.width)
        self.column = model.edge_columns[graph.edge].astype(np.int32)
        self.is_backward = graph.neighbours == instance.edges.second[graph.edge]
        self.own_unit = graph.neighbours[graph.mirror]
        arc_costs = model.edge_costs[graph.edge]
        usual_cost = float(np.median(arc_costs[arc_costs > 0])) if arc_costs.any() else model.typical
        self.toll = (usual_cost / np.maximum(arc_costs, usual_cost / 100)) ** 0.5

        #: By target, what the locks leave to be found.
        self.needs = np.maximum(ENOUGH - instance.held(instance.required), 1e-300)
        self.amounts = sparse.csr_array(instance.shares.multiply(instance.free))
        self.amounts.eliminate_zeros()
        self.is_open = (self.needs > 1e-6) & (np.diff(self.amounts.indptr) > 1)
        #: By target, about how many steps across its range is.
        squares = np.maximum(self.amounts.power(2).sum(axis=1), 1e-300)
        self.widths = np.maximum(self.amounts.sum(axis=1) / np.sqrt(squares), 1)
        self.guess = GUESS * usual_cost * self.widths
        #: By target, how far the point fell short of its last row.
        self.violation = np.ones(instance.n_targets)

    def find(self, point: RowSolution, prices: np.ndarray, entries: float, pace: Pace) -> tuple[PricedRows, np.ndarray]:
        """Rows that the point breaks, with about so many entries at most, and the target of each.

        Targets are drawn by their `prices`, and by how well their rows have done.
        """
        from reservelab.selection.kernels.trees import Arcs

        variables = point.variables
        x = variables[: self.model.n_units].copy()
        turned = self.is_backward * (x[self.graph.neighbours] - x[self.own_unit])
        arcs = Arcs((variables[self.column] + turned).clip(0), self.column, self.is_backward, self.toll)
        odds = (prices + LEAST_ODDS_BY_GUESS * self.guess) * (self.violation + LEAST_ODDS_BY_VIOLATION) * self.is_open
        rows, targets = [], []
        for target in self._drawn(odds):
            columns, values, visits = self._row(int(target), arcs, x)
            self.violation[target] = max(1 - values @ variables[columns], 0) if len(columns) else 0
            if self.violation[target] > LEAST_VIOLATION:
                rows.append((columns, values))
                targets.append(target)
            pace.spend(TICKS_PER_ROW + visits / VISITS_PER_TICK)
            entries -= max(len(columns), visits / 2)
            if entries < 0 or pace.should_stop():
                break
        starts = np.cumsum([0, *(len(columns) for columns, _ in rows)])
        columns = np.concatenate([np.zeros(0, np.int32), *(columns for columns, _ in rows)])
        values = np.concatenate([np.zeros(0), *(values for _, values in rows)])
        matrix = sparse.csr_array((values, columns, starts), (len(rows), self.model.width))
        found = np.array(targets, dtype=int)
        return PricedRows(matrix, np.ones(len(rows)), self.guess[found], np.zeros(len(rows))), found

    def _drawn(self, odds: np.ndarray) -> np.ndarray:
        if not odds.any():
            return np.zeros(0, dtype=int)
        return self.rng.choice(len(odds), int(ROWS_PER_TARGET * self.is_open.sum()) + 8, p=odds / odds.sum())

    def _row(self, target: int, arcs: Arcs, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """Its columns and their values, which are empty if the target is all but decided, and the units visited."""
        from reservelab.selection.kernels.trees import Target, tree_row

        own = slice(*self.amounts.indptr[target : target + 2])
        units = self.amounts.indices[own].astype(np.int32, copy=False)
        amounts = np.minimum(SAFETY * self.amounts.data[own] / self.needs[target], 1)
        doubt = np.cumsum(amounts * x[units] * (1 - x[units]).clip(0))
        if doubt[-1] < LEAST_VIOLATION:
            return units[:0], amounts[:0], len(units) // 8
        root = int(units[np.searchsorted(doubt, doubt[-1] * self.rng.random())])
        toll = TOLL * TOLL_SPREAD ** self.rng.uniform(-1, 1) / self.widths[target]
        seed = int(self.rng.integers(2**62))
        count, visits = tree_row(self.graph, arcs, x, Target(units, amounts), self.scratch, root, toll, seed)
        columns, values = self.scratch.columns[:count].copy(), self.scratch.values[:count].copy()
        slack = self.model.instance.slack[1]
        if count and slack.nnz:  # What is missed of a target stands in for its amounts, as in the target's own row.
            own = slice(*slack.indptr[target : target + 2])
            columns = np.append(columns, self.model.first_slack + slack.indices[own]).astype(np.int32)
            values = np.append(values, slack.data[own] / self.needs[target])
        return columns, values, visits + len(units) // 8
