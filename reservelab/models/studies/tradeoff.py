"""What a shorter boundary costs, over the range of penalties that makes a difference."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reservelab.errors import InputError, check_count
from reservelab.hints import SolverName
from reservelab.internals import Internals
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.options import SolveOptions
from reservelab.models.plan import Plan
from reservelab.models.sweep import Sweep
from reservelab.solvers import Watch
from reservelab.text import gap_percent, number, summary_html, summary_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_POINTS = 50
# The penalty grows by this factor for as long as that takes this share off the perimeter, and at most so many times.
GROWTH, WORTHWHILE, MOST_GROWTHS = 4, 0.15, 3
# The work for each plan. Strong penalties are slow to prove, and a rough plan shows their effect.
TICKS = 15_000


def _boundary(plan: Plan) -> float:
    """The length that the penalty is paid on."""
    outer = float(plan.area.internal.adjacency.outer[plan._chosen].sum())
    return plan.perimeter - (1 - plan.problem.edge_factor) * outer


def _rest(plan: Plan) -> float:
    """The objective without the boundary, as something to keep low."""
    sign = 1 if plan.problem._counts_down_from is None else -1
    return sign * plan.objective - plan.problem.boundary_penalty * _boundary(plan)


class BoundaryTradeoffInternals(Internals):
    #: The position of the suggested plan.
    knee: int


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class BoundaryTradeoff:
    """Plans at a range of boundary penalties, with a `suggested` one, from `boundary_tradeoff`.

    Attributes
    ----------
    plans : tuple of Plan
        From no penalty to the strongest, as the rows of `table` are.
    notes : tuple of str
        Whether some plans are rough, or a penalty gave no plan.

    See Also
    --------
    boundary_tradeoff : Makes it.
    """

    plans: tuple[Plan, ...]
    notes: tuple[str, ...] = ()

    @property
    def internal(self) -> BoundaryTradeoffInternals:
        return BoundaryTradeoffInternals(self)

    @property
    def table(self) -> pd.DataFrame:
        """Each plan's `boundary_penalty`, `cost`, `perimeter`, `pieces`, `objective`, `gap` and `status`."""
        rows = [
            (plan.problem.boundary_penalty, plan.cost, plan.perimeter, plan.n_components, plan.objective, plan.gap)
            for plan in self.plans
        ]
        table = pd.DataFrame(rows, columns=["boundary_penalty", "cost", "perimeter", "pieces", "objective", "gap"])
        return table.assign(status=[plan.status for plan in self.plans]).rename_axis("plan")

    @property
    def suggested(self) -> float:
        """The penalty of the plan that lies farthest below the straight line between the two ends: the knee."""
        return self.plans[self._knee].problem.boundary_penalty

    @property
    def _knee(self) -> int:
        rest, boundary = self._points.T
        if boundary[-1] >= boundary[0]:
            return 0
        if rest[-1] <= rest[0]:  # A shorter boundary costs nothing.
            return int(boundary.argmin())
        along = (rest - rest[0]) / (rest[-1] - rest[0]) + (boundary - boundary[-1]) / (boundary[0] - boundary[-1])
        # Where the ends are all that there is, they tie, and the compact one shows what a penalty does.
        return 1 + int(along[1:].round(9).argmin())

    @property
    def _points(self) -> np.ndarray:
        return np.array([(_rest(plan), _boundary(plan)) for plan in self.plans])

    @checks_keywords
    def picture(self) -> Figure:
        """Draw the trade-off, with a map of each plan beside it.

        Returns
        -------
        matplotlib.figure.Figure
            A figure to show, or to write with its `savefig`.

        See Also
        --------
        table : The numbers behind it.
        """
        from reservelab.ui.figures.tradeoff import draw_tradeoff

        return draw_tradeoff(self)

    def _parts(self) -> tuple[str, dict[str, str]]:
        first, knee = self.plans[0], self.plans[self._knee]
        area = first.area
        facts = {"Suggested boundary_penalty": number(self.suggested)}
        facts["Perimeter"] = f"{number(knee.perimeter, area.perimeter_unit)}, from {number(first.perimeter)}"
        facts["Cost"] = f"{number(knee.cost, area.internal.unit_of('cost'))}, from {number(first.cost)}"
        return f"The price of a shorter boundary in {area.name}", facts

    def __repr__(self) -> str:
        return summary_text(*self._parts(), [self.table.to_string(float_format=number), *self.notes])

    def _repr_html_(self) -> str:
        return summary_html(*self._parts(), [self.table], self.notes)


@checks_keywords
def boundary_tradeoff(
    problem: SelectionProblem,
    n_points: int = 8,
    *,
    solver: SolverName = "auto",
    gap: float = 0.02,
    time_limit: float | None = 300,
    progress: Watch = True,
    threads: int | None = None,
    patience: float | None = None,
) -> BoundaryTradeoff:
    """Find what a shorter boundary costs, and suggest a `boundary_penalty`.

    It solves at penalties from 0 to where more buys little. Once that range is known, each next penalty is the one at
    which two neighbouring plans tie (Cohon et al. 1979).

    `gap`, `patience` and `time_limit` apply to each solve, with a gap of 2 % by default. Unless `gap` is 0, each solve
    also ends after a fixed amount of work, so solve again at the penalty that you choose. Ctrl-C returns the plans so
    far.

    Parameters
    ----------
    problem : MinSet, MinShortfall, MaxCover or Recovery
        Its own boundary penalty is replaced, and its other rules are kept.
    n_points : int
        The most penalties to try, from 2 to 50. It is 8 by default.
    $solve_options

    Returns
    -------
    BoundaryTradeoff
        The `plans`, their `table` and `picture`, and the `suggested` penalty.

    See Also
    --------
    MinSet : Has rules, such as `max_perimeter`, that guarantee a shape instead.

    Examples
    --------
    >>> area = rl.StudyArea.from_grid(np.array([[2, 3, 9, 2]]), {"reef": np.ones((1, 4))})
    >>> problem = rl.MinSet(area, {"reef": 2})
    >>> tradeoff = rl.boundary_tradeoff(problem, n_points=4, progress=False)
    >>> [(plan.cost, plan.perimeter) for plan in (tradeoff.plans[0], tradeoff.plans[-1])]
    [(4.0, 8.0), (5.0, 6.0)]
    >>> chosen = problem.replace(boundary_penalty=tradeoff.suggested)
    """
    if not isinstance(problem, SelectionProblem):
        raise InputError(f"problem must be a MinSet, MinShortfall, MaxCover or Recovery, not {type(problem).__name__}.")
    if (n_points := check_count("n_points", n_points, low=2)) > MAX_POINTS:
        raise InputError(f"n_points is over the limit of {MAX_POINTS}. Ask for fewer.")
    problem.replace(boundary_penalty=1)  # Refuses units that have no edges.
    options = SolveOptions(solver, gap, time_limit, progress, threads, patience)
    plans: list[Plan] = []
    notes = []
    with Sweep(n_points, None, options) as sweep:
        penalty: float | None = 0.0
        while penalty is not None and len(plans) < n_points and not sweep.stop.is_set():
            (result,) = sweep.run([(_solve_roughly, problem.replace(boundary_penalty=penalty))])
            if isinstance(result, Exception):
                if not plans:
                    raise result
                notes.append(f"A penalty of {number(penalty)} has no plan. {result}")
                break
            plans = _with_the_best_known(sorted([*plans, result], key=lambda plan: plan.problem.boundary_penalty))
            penalty = _next_penalty(plans, n_points)
    if (widest := max(plan.gap for plan in plans)) > gap:
        notes.append(
            f"Some plans are rough, with gaps of up to {gap_percent(widest)}. Solve again at the penalty you choose."
        )
    return BoundaryTradeoff(tuple(plans), tuple(notes))


def _solve_roughly(problem: SelectionProblem, options: SolveOptions) -> Plan:
    return problem._solve_with(options, TICKS if options.gap else math.inf)


def _with_the_best_known(plans: list[Plan]) -> list[Plan]:
    """A plan found at one penalty may beat the one found at another, within its gap."""
    points = np.array([(_rest(plan), _boundary(plan)) for plan in plans])
    shared = []
    for plan, own in zip(plans, points, strict=True):
        scores = points @ (1, plan.problem.boundary_penalty)
        if scores.min() < own @ (1, plan.problem.boundary_penalty) - 1e-9 * abs(plan.objective):
            better = plan.problem.evaluate(plans[scores.argmin()])
            plan = dataclasses.replace(plan, _chosen=better._chosen, objective=better.objective)
        shared.append(plan)
    return shared


def _next_penalty(plans: list[Plan], n_points: int) -> float | None:
    penalties = [plan.problem.boundary_penalty for plan in plans]
    if not _boundary(plans[0]):
        return None
    if len(plans) == 1:
        return _rounded(_first_penalty(plans[0]))
    pays = _boundary(plans[-1]) < (1 - WORTHWHILE) * _boundary(plans[-2]) or len(plans) == 2
    is_growing = all(math.isclose(more, GROWTH * less, rel_tol=0.1) for less, more in pairwise(penalties[1:]))
    if pays and is_growing and _boundary(plans[-1]) and len(plans) - 2 < min(MOST_GROWTHS, n_points // 2 - 1):
        return _rounded(GROWTH * penalties[-1])
    options = [_between(*pair) for pair in pairwise(plans)]
    return max((option for option in options if option[1] not in penalties), default=(0, None))[1]


def _first_penalty(plan: Plan) -> float:
    """One at which the boundary weighs about half as much as all else that the plan pays or gains."""
    problem = plan.problem
    at_stake = (
        plan.cost if problem._has_hard_targets else abs(_rest(plan) - _rest(problem.evaluate(plan.selected & False)))
    )
    return (at_stake or 1) / _boundary(plan) / 2


def _between(milder: Plan, stronger: Plan) -> tuple[float, float]:
    """How much lies unexplored between two plans, and a penalty to try there."""
    low, high = milder.problem.boundary_penalty, stronger.problem.boundary_penalty
    shorter = _boundary(milder) - _boundary(stronger)
    dearer = _rest(stronger) - _rest(milder)
    tie = dearer / shorter if shorter > 0 else 0
    middle = math.sqrt(low * high) or high / GROWTH
    return max(shorter, 0) * (high - low), _rounded(tie if 1.05 * low < tie < 0.95 * high else middle)


def _rounded(penalty: float) -> float:
    return float(f"{penalty:.2g}")
