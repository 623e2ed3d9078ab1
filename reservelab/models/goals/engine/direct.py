"""The goal programme as one integer programme, with a variable for every candidate."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.models.goals.engine.instance import Instance
from reservelab.models.goals.geometry import holds
from reservelab.solvers import Model, Rows, Search, solve_mip
from reservelab.solvers.search import ACCURACY

# A penalty is cut down to this many times the best objective, which can only lower the bound.
STEEPEST = 1e5
# A solver's tolerances hide real differences once a candidate holds more than this many times a target.
WELL_SCALED = 1e3


def suits_a_solver(instance: Instance) -> bool:
    return bool(np.abs(instance.reach).max() <= WELL_SCALED)


def packing_rows(boxes: np.ndarray) -> sparse.csr_array:
    """(corner, candidate). Two candidates overlap or touch exactly when they share a corner of the grid."""
    width = boxes[:, 1::2].max() + 3
    corners = []
    for pair in boxes.reshape(-1, 2, 4) + 1:
        parts = [np.add.outer(np.arange(t, b + 1) * width, np.arange(left, r + 1)).ravel() for t, left, b, r in pair]
        corners.append(np.unique(np.concatenate(parts)))
    starts = np.cumsum([0, *map(len, corners)])
    shape = (width * (boxes[:, 0::2].max() + 3), len(boxes))
    matrix = sparse.csc_array((np.ones(starts[-1], dtype=np.int8), np.concatenate(corners), starts), shape).tocsr()

    # A corner says nothing new if the next one lies in the same candidates, or in those and more.
    size = np.diff(matrix.indptr)
    needed = np.flatnonzero(size > 1)
    for step in (-1, -width, 1, width):
        within = np.diff(matrix[needed].multiply(matrix[needed + step]).indptr) == size[needed]
        needed = needed[~(within & ((step < 0) | (size[needed + step] > size[needed])))]
    return matrix[needed]


def formulate(instance: Instance, positions: np.ndarray, ceiling: float) -> Model:
    """Variables: one for each candidate, then each goal's excess, then each goal's shortfall."""
    index, size, n_goals = instance.index, len(positions), len(instance.over)
    outline, identity = index.outline[:, positions], np.eye(n_goals)
    rows = [
        Rows.of(np.hstack([index.values[:, positions], -identity, identity]), 1, 1),
        Rows.of(np.ones((1, size)), instance.n, instance.n),
        Rows.of(packing_rows(outline.T.astype(int) // 2), upper=1),
        Rows.of(index.region[positions] == np.arange(instance.n_regions)[:, np.newaxis], lower=1),
        Rows.of(np.unique(holds(outline, instance.locked), axis=0), lower=1),
    ]
    return Model(
        cost=np.concatenate([np.zeros(size), instance.over, instance.under]).clip(None, STEEPEST * ceiling),
        lower=np.zeros(size + 2 * n_goals),
        upper=np.concatenate([np.ones(size), instance.most_over, instance.most_under]),
        integer=np.arange(size + 2 * n_goals) < size,
        rows=Rows.stack(rows),
        magnitude=ceiling,
    )


def solve_directly(instance: Instance, search: Search) -> None:
    for ceiling in search.scales(instance.worst):
        _solve(instance, search, ceiling)


def _solve(instance: Instance, search: Search, ceiling: float) -> None:
    numbers, positions = np.unique(instance.index.ids, return_index=True)
    model = formulate(instance, positions, ceiling)
    size = len(positions)

    def inspect(x: np.ndarray) -> Rows | None:
        picks = np.flatnonzero(x[:size])
        search.offer(picks, objective := instance.objective(positions[picks]))
        if objective - float(model.cost @ x) <= objective * max(search.gap / 1000, ACCURACY / 10) < np.inf:
            return None
        # The solver's tolerance flattered this plan. It has been scored exactly, so it need not be seen again.
        return Rows.of(x[np.newaxis, :size], upper=instance.n - 1)

    def start() -> np.ndarray | None:
        if search.best is None:
            return None
        deviation = instance.index.values[:, positions[search.best]].sum(axis=1) - 1
        return np.concatenate([np.isin(numbers, search.best), deviation.clip(0), (-deviation).clip(0)])

    solve_mip(model, search, inspect, start=start, on_bound=lambda bound: search.prove(min(bound, search.objective)))
