"""A first plan with no solver: reserves grow outwards from likely centres, by the most habitat for the distance."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from reservelab.models.compact.engine.bounds import Assignment
from reservelab.solvers import is_overdue

#: For a centre, each cell's neighbours that are nearer to it. None without a rule of contiguity.
WaysIn = Callable[[int], sparse.csr_array] | None
# Each reserve is the cheapest of those grown from so many centres, out of at most so many that are tried.
RIVALS, TRIES = 4, 60
FREE = -1


class Growth:
    """`home` has each cell's centre. `joined` has the cells in the order they came, each after its way in."""

    def __init__(self, problem: Assignment, ways_in: WaysIn, n_rivals: int) -> None:
        self.n_rivals = n_rivals
        self.problem = problem
        self.ways_in = ways_in
        self.home = np.full(len(problem.habitat), FREE)
        self.joined: list[int] = []
        self.centres: list[int] = []

    def add_reserve(self, ranked: np.ndarray) -> bool:
        """Around one of the first free centres of the list. Returns whether there was room."""
        rivals: list[list[int]] = []
        is_untried = self.home == FREE
        for _ in range(TRIES):
            if len(rivals) == self.n_rivals or is_overdue() or not is_untried[ranked].any():
                break
            cells = self._grown_from(int(ranked[is_untried[ranked].argmax()]))
            is_untried[cells] = False
            if self.problem.habitat[cells].sum() >= self.problem.each:
                rivals.append(cells)
        if not rivals:
            return False
        # A locked cell has to be held anyway, so a reserve that holds more of them comes first.
        best = min(
            rivals, key=lambda cells: (-self.problem.locked[cells].sum(), self.problem.cost[cells[0], cells].sum())
        )
        self.centres.append(best[0])
        self._join(best, best[0])
        return True

    def hold_locked(self) -> bool:
        """Joins each locked cell to the nearest centre that a path can reach. Returns whether all were."""
        cost = self.problem.cost
        for cell in np.flatnonzero(self.problem.locked).tolist():
            if is_overdue():
                break
            for centre in sorted(self.centres, key=cost[:, cell].__getitem__):
                if self.home[cell] == FREE:
                    self._join(self._path(cell, centre), centre)
        return bool((self.home[self.problem.locked] != FREE).all())

    def meet_totals(self) -> bool:
        """Returns whether the reserves could grow until they hold enough together."""
        offers = np.array([self._offers(centre, self.home == centre) for centre in self.centres])
        while (missing := self.missing()).any():
            gain = np.minimum(self.problem.totals, missing[:, np.newaxis]).sum(axis=0)
            if is_overdue() or (cell := _best_buy(offers.min(axis=0), gain)) is None:
                return False
            place = int(offers[:, cell].argmin())
            centre = self.centres[place]
            self._join([cell], centre)
            offers[:, cell] = np.inf
            offers[place] = self._offers(centre, self.home == centre)
        return True

    def missing(self) -> np.ndarray:
        return (1 - self.problem.totals @ (self.home != FREE)).clip(0)

    def trim(self) -> None:
        """Gives up the cells that nothing needs, the latest first."""
        for cell in reversed(self.joined):
            if is_overdue():
                break
            centre = int(self.home[cell])
            if cell == centre or self.problem.locked[cell]:
                continue
            self.home[cell] = FREE
            members = self.home == centre
            is_stranded = members & ~self._is_led(centre, members)
            is_stranded[centre] = False
            if is_stranded.any() or self.missing().any() or self.problem.habitat @ members < self.problem.each:
                self.home[cell] = centre

    def _join(self, cells: list[int], centre: int) -> None:
        self.home[cells] = centre
        self.joined += cells

    def _is_led(self, centre: int, members: np.ndarray) -> np.ndarray:
        return np.ones(len(members), dtype=bool) if self.ways_in is None else self.ways_in(centre) @ members

    def _offers(self, centre: int, members: np.ndarray) -> np.ndarray:
        """What each cell would cost in this reserve; infinite if it cannot join yet."""
        can_join = self._is_led(centre, members) & (self.home == FREE) & ~members
        return np.where(can_join, self.problem.cost[centre], np.inf)

    def _grown_from(self, centre: int) -> list[int]:
        """Until it holds enough habitat for one reserve, or is hemmed in."""
        habitat = self.problem.habitat
        cells = [centre]
        members = np.arange(len(habitat)) == centre
        while (lacking := self.problem.each - habitat @ members) > 0:
            if (cell := _best_buy(self._offers(centre, members), np.minimum(habitat, lacking))) is None:
                break
            cells.append(cell)
            members[cell] = True
        return cells

    def _path(self, cell: int, centre: int) -> list[int]:
        """Free cells that lead out from the reserve to this one, or none if there is no way."""
        from scipy.sparse.csgraph import breadth_first_order

        is_open = np.isfinite(self.problem.cost[centre]) & np.isin(self.home, (FREE, centre))
        if not is_open[cell]:
            return []
        if self.ways_in is None:
            return [cell]
        steps = sparse.csr_array(self.ways_in(centre) * is_open)
        steps.eliminate_zeros()
        reached, came_from = breadth_first_order(steps, cell)
        path = reached[self.home[reached] == centre][:1].tolist()
        while path and path[-1] != cell:
            path.append(int(came_from[path[-1]]))
        return path[1:]


def _best_buy(cost: np.ndarray, gain: np.ndarray) -> int | None:
    """The cell with the most gain for its cost. If none has any, the cheapest, which may lead to some."""
    if not (on_offer := np.isfinite(cost)).any():
        return None
    useful = on_offer & (gain > 0)
    if not useful.any():
        return int(cost.argmin())
    with np.errstate(over="ignore"):
        return int(np.flatnonzero(useful)[(cost[useful] / gain[useful]).argmin()])


def first_plan(problem: Assignment, ways_in: WaysIn, promise: np.ndarray, n_rivals: int) -> np.ndarray | None:
    """Each cell's centre, or -1. `promise` bounds the plans with each centre. None proves nothing."""
    likely = np.argsort(promise, kind="stable")[: np.isfinite(promise).sum()]
    rankings = [likely]
    if problem.locked.any():
        rankings.append(likely[np.argsort(~problem.locked[likely], kind="stable")])
    plans = [plan for ranked in rankings if (plan := _grown(problem, ways_in, ranked, n_rivals)) is not None]
    return min(plans, key=lambda home: distance_of(problem, home), default=None)


def distance_of(problem: Assignment, home: np.ndarray) -> float:
    cells = np.flatnonzero(home != FREE)
    return float(problem.cost[home[cells], cells].sum())


def _grown(problem: Assignment, ways_in: WaysIn, ranked: np.ndarray, n_rivals: int) -> np.ndarray | None:
    growth = Growth(problem, ways_in, n_rivals)
    while len(growth.centres) < problem.n and growth.add_reserve(ranked):
        holds_enough = not growth.missing().any() and (growth.home[problem.locked] != FREE).all()
        if problem.at_most and holds_enough:
            break
    if len(growth.centres) < (1 if problem.at_most else problem.n):
        return None
    if not (growth.hold_locked() and growth.meet_totals()):
        return None
    growth.trim()
    return growth.home
