"""Solves the assignments that could beat a trial objective, and raises the trial until the plan is proved."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.models.compact.bounds import Assignment, lagrangian
from reservelab.models.compact.terrain import TIE
from reservelab.models.minset.formulation import anything_but
from reservelab.models.minset.instance import ENOUGH
from reservelab.solvers import Model, Rows, Search, solve_mip

FIRST_PAIRS, GROWTH, MAX_PAIRS = 400, 2.5, 500_000


def formulate(
    problem: Assignment, centre: np.ndarray, cell: np.ndarray, order: np.ndarray | None, steps: sparse.csr_array
) -> Model:
    """A binary variable for each pair, sorted by centre and cell. `order` is the distance that contiguity follows."""
    count, size = len(cell), len(problem.habitat)
    pair, keys, is_centre = np.arange(count), centre * size + cell, centre == cell
    own = np.searchsorted(keys, centre * size + centre)

    def matrix(values: object, rows: np.ndarray, columns: np.ndarray, height: int) -> sparse.csr_array:
        return sparse.csr_array(
            (np.broadcast_to(np.asarray(values, dtype=float), len(rows)), (rows, columns)), (height, count)
        )

    identity, by_cell = sparse.eye_array(count, format="csr"), matrix(1, cell, pair, size)
    held = matrix(problem.habitat[cell] - problem.each * ENOUGH * is_centre, own, pair, count)
    rows = [
        Rows.of([is_centre], 1 if problem.at_most else problem.n, problem.n),
        Rows.of(by_cell[np.diff(by_cell.indptr) > 1], upper=1),
        Rows.of(by_cell[problem.locked], lower=1),
        Rows.of(held[is_centre], lower=0),
        Rows.of(problem.totals[:, cell], lower=ENOUGH),
        # A row for each assignment is far stronger than one for each centre.
        Rows.of((identity - matrix(1, pair, own, count))[~is_centre], upper=0),
    ]
    if order is not None:
        child, neighbour = steps[cell].nonzero()
        parent = np.searchsorted(keys, wanted := centre[child] * size + neighbour).clip(0, count - 1)
        nearer = (keys[parent] == wanted) & (
            order[centre[child], neighbour] < order[centre[child], cell[child]] * (1 - TIE)
        )
        rows.append(Rows.of((identity - matrix(1, child[nearer], parent[nearer], count))[~is_centre], upper=0))
    cost = problem.cost[centre, cell]
    return Model(
        cost,
        np.zeros(count),
        np.ones(count),
        np.ones(count, dtype=bool),
        Rows.stack(rows, count),
        magnitude=10 * cost.mean(),
    )


def _solve_part(
    problem: Assignment,
    kept: np.ndarray,
    floor: float,
    order: np.ndarray | None,
    steps: sparse.csr_array,
    search: Search,
) -> None:
    """Every plan that uses a pair which is not kept costs at least `floor`."""
    centre, cell = np.nonzero(kept & kept.diagonal()[:, np.newaxis])

    def inspect(x: np.ndarray) -> Rows | None:
        chosen, home = x > 0.5, np.full(len(problem.habitat), -1)
        home[cell[chosen]] = centre[chosen]
        held = np.bincount(centre[chosen], problem.habitat[cell[chosen]])[np.unique(centre[chosen])]
        if (held < problem.each * ENOUGH).any() or (problem.totals @ (home >= 0) < ENOUGH).any():
            return anything_but(chosen)
        search.offer(home, float(problem.cost[centre[chosen], cell[chosen]].sum()))
        return None

    def start() -> np.ndarray | None:
        x = None if search.best is None else search.best[cell] == centre
        return x * 1.0 if x is not None and x.sum() == (search.best >= 0).sum() else None

    model = formulate(problem, centre, cell, order, steps)
    solve_mip(
        model, search, inspect, start=start, on_bound=lambda bound: search.prove(min(bound, floor, search.objective))
    )


def widen(problem: Assignment, order: np.ndarray | None, steps: sparse.csr_array, search: Search) -> bool:
    """Returns False if the model outgrew its limit before the search ended."""
    bounds = lagrangian(problem, search)
    search.prove(bounds.overall)
    levels, count = np.sort(bounds.by_pair[bounds.by_pair < np.inf]), FIRST_PAIRS
    while not search.should_stop():
        needed = int(np.searchsorted(levels, search.cutoff, side="right"))
        count = max(needed, FIRST_PAIRS) if needed <= GROWTH * count else count
        kept = bounds.by_pair <= levels[min(count, len(levels)) - 1]
        if (n_kept := int(kept.sum())) > MAX_PAIRS:
            return False
        _solve_part(problem, kept, levels[n_kept] if n_kept < len(levels) else np.inf, order, steps, search)
        count = int(GROWTH * n_kept) + 1
    return True
