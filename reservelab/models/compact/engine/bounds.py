"""What any plan with a given centre, or a given cell at that centre, must at least cost.

With cells and total requirements priced, each centre's reserve is a fractional knapsack of its own.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reservelab.models.compact.engine.blocks import Unfinished, blocks
from reservelab.solvers import Search
from reservelab.solvers.model import SUMMING_ERROR

# Prices are tuned on the likeliest centres and their nearer cells. The bound is then taken over everything.
WORKING_CENTRES, STEPS, ROUNDS = 120, 120, 3


@dataclass(frozen=True, eq=False)
class Assignment:
    """Arrays are over the eligible cells."""

    #: (centre, cell); infinite where the cell cannot belong to the centre.
    cost: np.ndarray
    habitat: np.ndarray
    each: float
    #: (requirement, cell): all reserves together need each row to add up to 1.
    totals: np.ndarray
    locked: np.ndarray
    n: int
    at_most: bool


class Bounds(NamedTuple):
    overall: float
    #: (centre, cell): no plan with that assignment costs less.
    by_pair: np.ndarray


def _knapsacks(
    problem: Assignment, cost: np.ndarray, cells: np.ndarray, charge: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For rows of cells that start with the centre: each row's least priced cost, and each cell's reduced cost."""
    priced, habitat = cost + charge[cells], problem.habitat[cells]
    need = problem.each - habitat[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(habitat > 0, priced / habitat, np.inf)[:, 1:]
    order, rows = np.argsort(ratio, axis=1), np.arange(len(cost))
    short = (
        np.take_along_axis(habitat[:, 1:], order, axis=1).cumsum(axis=1) < need[:, np.newaxis] - 1e-12 * problem.each
    )
    critical = np.column_stack([np.take_along_axis(ratio, order, axis=1), np.full(len(cost), np.inf)])[
        rows, short.sum(axis=1)
    ]
    critical = np.where(need > 1e-12 * problem.each, critical.clip(0), 0)
    worth = np.where(critical < np.inf, critical, 0)
    reduced = priced - worth[:, np.newaxis] * habitat
    reduced[:, 0] = 0
    return np.where(critical < np.inf, priced[:, 0] + worth * need + reduced.clip(None, 0).sum(axis=1), np.inf), reduced


def _nearest_first(problem: Assignment, search: Search) -> tuple[np.ndarray, np.ndarray]:
    """For each centre, the cells by rising cost with the centre itself first, and their costs."""
    everything = np.arange(len(problem.habitat))
    cells, cost = np.empty(problem.cost.shape, dtype=np.intp), np.empty_like(problem.cost)
    for block in blocks(len(cost), len(cost), search):
        is_centre = everything[block, np.newaxis] == everything
        cells[block] = np.argsort(problem.cost[block] - is_centre, axis=1)
        cost[block] = np.take_along_axis(problem.cost[block], cells[block], axis=1)
    return cells, cost


def lagrangian(problem: Assignment, search: Search) -> Bounds:
    """Raises `Unfinished` if the solve is cut short before there is any bound."""
    n_cells, n = len(problem.habitat), problem.n
    cells, cost = _nearest_first(problem, search)
    # Each requirement is scaled so that its row is about as long as a reserve's worth of cells.
    scale = 1 / np.maximum(problem.totals.max(axis=1, initial=0), 1e-300) / 5
    totals = problem.totals * scale[:, np.newaxis]

    def evaluate(prices: np.ndarray, rows: np.ndarray, width: int) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        charge = prices[:n_cells] - prices[n_cells:] @ totals
        values, reduced = np.empty(len(rows)), np.empty((len(rows), width))
        for block in blocks(len(rows), width, search):
            part = rows[block]
            values[block], reduced[block] = _knapsacks(problem, cost[part, :width], cells[part, :width], charge)
        order = np.argsort(values, kind="stable")[:n]
        chosen = order[(values[order] < 0) | (np.arange(len(order)) == 0)] if problem.at_most else order
        bound = prices[n_cells:] @ scale - prices[:n_cells].sum() + values[chosen].sum()
        priced = np.abs(prices[:n_cells]).sum() + prices[n_cells:] @ (scale + totals.sum(axis=1))
        return float(bound * (1 - 10 * SUMMING_ERROR) - 10 * n * SUMMING_ERROR * priced), chosen, values, reduced

    everything, prices = np.arange(n_cells), np.zeros(n_cells + len(totals))
    best = latest = evaluate(prices, everything, n_cells)
    floor = np.append(np.where(problem.locked, -np.inf, 0), np.zeros(len(totals)))
    typical = float(np.median(cost[:, 1][np.isfinite(cost[:, 1])])) if np.isfinite(cost[:, 1:2]).any() else 1.0
    # Past the cost of any plan the working set has none, and its prices would grow until rounding swamped the bound.
    dearest = np.max(problem.cost, axis=0, where=problem.cost < np.inf, initial=0).sum() * 1.001 + typical
    rows = everything[:0]
    with suppress(Unfinished):  # The best bound so far holds.
        for _ in range(ROUNDS):
            search.prove(best[0])
            if search.should_stop():
                break
            likely = np.argsort(latest[2], kind="stable")[: max(WORKING_CENTRES, n)]
            rows = np.union1d(rows, likely[latest[2][likely] < np.inf])
            used = np.flatnonzero((latest[3][rows] <= 0).any(axis=0) | problem.locked[cells[rows]].any(axis=0))
            width, top, room, direction = (
                min(3 * (used.max() + 10), n_cells),
                (-np.inf, prices),
                0.1,
                np.zeros_like(prices),
            )
            for step in range(STEPS):
                bound, chosen, _, reduced = evaluate(prices, rows, width)
                top = max(top, (bound, prices), key=lambda pair: pair[0])
                taken = np.bincount(cells[rows[chosen], :width][reduced[chosen] <= 1e-12], minlength=n_cells)
                direction = 0.5 * direction + np.append(taken - 1, scale - totals @ taken)
                direction[(prices <= floor) & (direction < 0)] = 0
                if not direction.any() or bound > dearest or search.should_stop():
                    break
                room *= 0.7 if step % 12 == 11 else 1
                prices = np.maximum(
                    prices + direction * (top[0] + room * max(top[0], typical) - bound) / max(direction @ direction, 1),
                    floor,
                )
            prices = top[1]
            latest = evaluate(prices, everything, n_cells)
            best = max(best, latest, key=lambda result: result[0])

    bound, chosen, values, reduced = best
    by_pair, bound = np.full_like(cost, np.inf), np.inf if bound > dearest else bound
    if bound < np.inf:
        displaced = values[chosen].max() if len(chosen) == n or values[chosen].max() > 0 else 0
        reduced.clip(0, out=reduced)
        reduced += bound + (values - displaced).clip(0)[:, np.newaxis]
        np.put_along_axis(by_pair, cells, reduced, axis=1)
    return Bounds(bound, np.maximum(by_pair, problem.cost, out=by_pair))
