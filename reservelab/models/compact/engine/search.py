"""Solves the assignments that could beat a trial objective, and raises the trial until the plan is proved."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from reservelab.errors import NoPlanError
from reservelab.models.compact.engine.blocks import Unfinished
from reservelab.models.compact.engine.bounds import Assignment, lagrangian
from reservelab.models.compact.engine.growth import RIVALS, WaysIn, distance_of, first_plan
from reservelab.solvers import Model, Rows, Search, parts_of_the_rest, solve_mip, wait_for

FIRST_PAIRS, GROWTH, MAX_PAIRS = 400, 2.5, 500_000


def formulate(problem: Assignment, centre: np.ndarray, cell: np.ndarray, ways_in: WaysIn, magnitude: float) -> Model:
    """A binary variable for each pair, sorted by centre and cell."""
    count, size = len(cell), len(problem.habitat)
    pair, keys, is_centre = np.arange(count), centre * size + cell, centre == cell
    own = np.searchsorted(keys, centre * size + centre)

    def matrix(values: object, rows: np.ndarray, columns: np.ndarray, height: int) -> sparse.csr_array:
        return sparse.csr_array(
            (np.broadcast_to(np.asarray(values, dtype=float), len(rows)), (rows, columns)), (height, count)
        )

    identity, by_cell = sparse.eye_array(count, format="csr"), matrix(1, cell, pair, size)
    held = matrix(problem.habitat[cell] - problem.each * is_centre, own, pair, count)
    rows = [
        Rows.of([is_centre], 1 if problem.at_most else problem.n, problem.n),
        Rows.of(by_cell[np.diff(by_cell.indptr) > 1], upper=1),
        Rows.of(by_cell[problem.locked], lower=1),
        Rows.of(held[is_centre], lower=0),
        Rows.of(problem.totals[:, cell], lower=1),
        # A row for each assignment is far stronger than one for each centre.
        Rows.of((identity - matrix(1, pair, own, count))[~is_centre], upper=0),
    ]
    if ways_in is not None:
        ways = [ways_in(int(each))[cell[centre == each]] for each in centre[is_centre]]
        child, neighbour = sparse.vstack(ways, format="csr").nonzero()
        wanted = centre[child] * size + neighbour
        parent = np.searchsorted(keys, wanted).clip(0, count - 1)
        kept = keys[parent] == wanted
        rows.append(Rows.of((identity - matrix(1, child[kept], parent[kept], count))[~is_centre], upper=0))
    binary = np.ones(count, dtype=bool)
    cost = problem.cost[centre, cell]
    return Model(cost, np.zeros(count), np.ones(count), binary, Rows.stack(rows, count), magnitude=magnitude)


def _leaks(problem: Assignment, centre: np.ndarray, cell: np.ndarray, chosen: np.ndarray) -> Rows:
    """Rows against assignments that only a solver's tolerance lets past a requirement."""
    totals = problem.totals[:, cell]
    missing = 1 - totals @ chosen
    in_new_cell = ~np.isin(cell, cell[chosen])
    rows = [Rows.of(parts_of_the_rest(totals[missing > 0], ~in_new_cell, missing[missing > 0]), lower=1)]
    for each in np.unique(centre[chosen]):
        habitat = problem.habitat[cell] * (centre == each)
        lacking = problem.each - habitat @ chosen
        if lacking > 0:
            is_open = (centre == each) & (cell == each)
            rest = parts_of_the_rest([habitat], chosen, np.array([lacking])).toarray()
            rows.append(Rows.of(rest - is_open, lower=0))
    return Rows.stack(rows)


def _solve_part(problem: Assignment, kept: np.ndarray, floor: float, ways_in: WaysIn, search: Search) -> None:
    """Every plan that uses a pair which is not kept costs at least `floor`."""
    kept = kept & kept.diagonal()[:, np.newaxis]
    dearest = np.max(problem.cost, axis=0, where=kept, initial=0).sum()
    for ceiling in search.scales(dearest):
        _solve_pairs(problem, kept & (problem.cost <= ceiling), floor, ways_in, search, ceiling)


def _solve_pairs(
    problem: Assignment, kept: np.ndarray, floor: float, ways_in: WaysIn, search: Search, ceiling: float
) -> None:
    centre, cell = np.nonzero(kept)

    def inspect(x: np.ndarray) -> Rows | None:
        chosen, home = x > 0.5, np.full(len(problem.habitat), -1)
        home[cell[chosen]] = centre[chosen]
        if leaks := _leaks(problem, centre, cell, chosen):
            return leaks
        search.offer(home, float(problem.cost[centre[chosen], cell[chosen]].sum()))
        return None

    def start() -> np.ndarray | None:
        x = None if search.best is None else search.best[cell] == centre
        return x * 1.0 if x is not None and x.sum() == (search.best >= 0).sum() else None

    def on_bound(bound: float) -> None:
        search.prove(min(bound, floor, search.objective))

    try:
        model = wait_for(lambda: formulate(problem, centre, cell, ways_in, ceiling))
    except NoPlanError:
        return
    solve_mip(model, search, inspect, start=start, on_bound=on_bound, decisive=floor >= search.cutoff)


def grow_without_bounds(problem: Assignment, ways_in: WaysIn, search: Search) -> None:
    """For a solve that is cut short: one plan, around the richest of the centres whose distances are known."""
    promise = np.where(problem.cost.diagonal() < np.inf, -problem.habitat, np.inf)
    _offer_first_plan(problem, ways_in, promise, 1, search)


def _offer_first_plan(problem: Assignment, ways_in: WaysIn, promise: np.ndarray, n_rivals: int, search: Search) -> None:
    if (home := first_plan(problem, ways_in, promise, n_rivals)) is not None:
        search.offer(home, distance_of(problem, home))


def widen(problem: Assignment, ways_in: WaysIn, search: Search) -> bool:
    """Returns False if the model outgrew its limit before the search ended."""
    try:
        bounds = lagrangian(problem, search)
    except Unfinished:
        grow_without_bounds(problem, ways_in, search)
        return True
    _offer_first_plan(problem, ways_in, bounds.by_pair.diagonal(), RIVALS, search)
    search.prove(bounds.overall)
    if search.should_stop():
        return True
    levels = np.sort(bounds.by_pair[bounds.by_pair < np.inf])
    count = FIRST_PAIRS
    while not search.should_stop():
        needed = int(np.searchsorted(levels, search.cutoff, side="right"))
        count = max(needed, FIRST_PAIRS) if needed <= GROWTH * count else count
        kept = bounds.by_pair <= levels[min(count, len(levels)) - 1]
        if (n_kept := int(kept.sum())) > MAX_PAIRS:
            return False
        floor = levels[n_kept] if n_kept < len(levels) else np.inf
        is_last = floor >= search.cutoff
        _solve_part(problem, kept, floor, ways_in, search)
        if is_last:
            break
        count = int(GROWTH * n_kept) + 1
    return True
