"""Traces a frontier: the maximum conservation value first, then the cheapest plan at each of many shares."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from reservelab.errors import InfeasibleError, InputError, check_count, first_few, warn
from reservelab.hints import SolverName
from reservelab.keywords import checks_keywords
from reservelab.models.covering import MinSet
from reservelab.models.options import SolveOptions
from reservelab.models.pareto.engine import points
from reservelab.models.pareto.engine.compromise import Settled, settle
from reservelab.models.pareto.engine.points import Maximum
from reservelab.models.pareto.frontier import Frontier, compromise_place, non_dominated, point_of
from reservelab.models.plan import Plan
from reservelab.models.sweep import Executor, Sweep
from reservelab.models.targets import ROUNDING
from reservelab.selection.instance import Memory
from reservelab.solvers import Watch
from reservelab.solvers.search import relative_gap
from reservelab.text import counted, gap_percent

MAX_POINTS = 1000
# The first share asked for, as a part of the maximum.
NEAR_ZERO = 0.02
STATUSES_FROM_WORST = ("interrupted", "time_limit", "stopped", "stalled", "optimal")


@checks_keywords
def pareto_frontier(
    problem: MinSet,
    n_points: int = 20,
    gap: float = 0.01,
    *,
    solver: SolverName = "auto",
    time_limit: float | None = 15,
    executor: Executor | None = None,
    progress: Watch = True,
    threads: int | None = None,
    patience: float | None = None,
) -> Frontier:
    """Find what each level of conservation costs, up to the highest possible (Oyafuso et al. 2020).

    The conservation value is the share of its total that every feature in `problem.targets` keeps. At each value the
    cheapest plan is found, and of equally cheap plans the richest is taken. The compromise for equal weights is settled
    to the gap, and takes the place of the point nearest to it.

    `gap`, `patience` and `time_limit` apply to each solve, with a gap of 1 % and a limit of 15 seconds by default.
    Ctrl-C returns the points so far.

    Parameters
    ----------
    problem : MinSet
        Its targets name the features to conserve, but their amounts are replaced. Its rules hold for every plan.
    n_points : int
        The number of conservation values, from 2 to 1,000. It is 20 by default. A plan is left out if another is as
        good in both cost and conservation, so there may be fewer plans.
    $study_executor
    $solve_options

    Returns
    -------
    Frontier
        The `plans`, their `table`, and the `compromise` among them.

    See Also
    --------
    pareto_frontiers : Traces one for each of several scenarios.
    nested_plans : Gives plans that each include the one before.

    Examples
    --------
    >>> area = rl.StudyArea.from_grid(np.array([[1, 2, 3], [6, 5, 4]]), {"reef": np.ones((2, 3))})
    >>> frontier = rl.pareto_frontier(rl.MinSet(area, area.share(0.5)), n_points=6, progress=False)
    >>> [plan.cost for plan in frontier.plans]
    [1.0, 3.0, 6.0, 10.0, 15.0, 21.0]
    >>> frontier.compromise().cost
    10.0
    """
    n_points = _checked(problem, n_points)
    options = SolveOptions(solver, gap, time_limit, progress, threads, patience)
    with Sweep(n_points + 2, executor, options) as sweep:
        return _trace(problem, n_points, sweep)


@checks_keywords
def pareto_frontiers(
    problems: Mapping[Any, MinSet],
    n_points: int = 20,
    gap: float = 0.01,
    *,
    solver: SolverName = "auto",
    time_limit: float | None = 15,
    executor: Executor | None = None,
    progress: Watch = True,
    threads: int | None = None,
    patience: float | None = None,
) -> dict[Any, Frontier]:
    """Trace a `pareto_frontier` for each of several named scenarios.

    `gap`, `patience` and `time_limit` apply to each solve. Ctrl-C returns the frontiers that have been started.

    Parameters
    ----------
    problems : mapping of str to MinSet
        The scenarios by name, such as one problem under several area caps.
    n_points : int
        The number of conservation values on each frontier, from 2 to 1,000. It is 20 by default.
    $study_executor
    $solve_options

    Returns
    -------
    dict of str to Frontier
        By the same names. A scenario that has no frontier is left out, with a warning.

    See Also
    --------
    pareto_frontier : Explains the method.
    """
    if not isinstance(problems, Mapping) or not problems:
        raise InputError("problems must map names to MinSet problems, as in {'10 %': problem}.")
    tasks = [(_whole, problem, _checked(problem, n_points)) for problem in problems.values()]
    options = SolveOptions(solver, gap, time_limit, progress, threads, patience)
    with Sweep(len(tasks), executor, options, unit="frontier") as sweep:
        results = dict(zip(problems, sweep.run(tasks), strict=True))
        for name, result in results.items():
            if isinstance(result, Exception) and not sweep.stop.is_set():
                warn(f"The scenario {name!r} has no frontier and is left out. {result}")
    return {name: result for name, result in results.items() if isinstance(result, Frontier)}


def _whole(problem: MinSet, n_points: int, options: SolveOptions) -> Frontier:
    with Sweep(n_points + 2, None, options) as sweep:
        return _trace(problem, n_points, sweep)


def _checked(problem: Any, n_points: Any) -> int:
    if not isinstance(problem, MinSet) or not problem.targets:
        raise InputError(
            "problem must be a MinSet whose targets name the features to conserve, as area.share(0.1) does."
        )
    if absent := [name for name, total in problem._at_share(1).targets.items() if total == 0]:
        raise InputError(
            f"The feature {first_few(absent)} is zero everywhere, so it has no shares. Leave it out of targets."
        )
    if (n_points := check_count("n_points", n_points, low=2)) > MAX_POINTS:
        raise InputError(f"n_points is over the limit of {MAX_POINTS:,}. Ask for fewer.")
    for message in problem._without_effect():
        warn(message)
    return n_points


class _Tracer:
    """Runs the solves of one frontier, and keeps what is to be said about them."""

    def __init__(self, problem: MinSet, sweep: Sweep) -> None:
        self.problem = problem
        self.resolution = points.resolution(sweep.options)
        self.sweep = sweep
        (top,) = sweep.run([(points.highest, problem)])
        if isinstance(top, Exception):
            raise top
        self.top: Maximum = top
        self.memory = Memory()
        self.n_solved = 0
        self.statuses = {top.status}
        self.notes = list(top.notes)
        if top.status != "optimal":
            self.notes.append(f"The maximum is proved only to within {gap_percent(1 - top.share / top.bound)}.")

    def solve_at(self, shares: Any) -> list[Plan]:
        """One after another, each point starts from the last; on an executor, each starts from the maximum."""
        self.memory.plans = [self.top.chosen]
        tasks = [(points.efficient, self.problem, float(s), self.top, self._memory()) for s in shares]
        plans = self._run(tasks)
        self.n_solved += len(plans)
        self.statuses |= {plan.status for plan in plans}
        if any(points.UNSETTLED_TIE in plan.notes for plan in plans):
            self.statuses.add("time_limit")
            self.notes.append(points.UNSETTLED_TIE)
        if any(points.STALLED_TIE in plan.notes for plan in plans):
            self.statuses.add("stalled")
        return plans

    def _memory(self) -> Memory:
        return self.memory if self.sweep.in_turn else Memory([self.top.chosen])

    def compromise(self, low: Plan, high: Plan) -> Settled | None:
        results = self._run([(settle, self.problem, low, high, self.top)])
        if not results:
            return None
        settled: Settled = results[0]
        self.statuses.add(settled.plan.status)
        if settled.doubt > self.resolution:
            self.notes.append(f"The compromise is settled only to within {gap_percent(settled.doubt)}.")
        return settled

    def _run(self, tasks: list[tuple]) -> list[Any]:
        results = self.sweep.run(tasks)
        for error in (result for result in results if isinstance(result, Exception)):
            if isinstance(error, InfeasibleError):
                raise error
            if not self.sweep.stop.is_set():
                self.statuses.add("stopped")
                self.notes.append(f"A point is missing. {error}")
        return [result for result in results if not isinstance(result, Exception)]

    def plans(self, n_points: int) -> list[Plan]:
        # Compactness or locks can make the cheapest plan hold far more than is asked, so the shares start there.
        ends = self.solve_at([NEAR_ZERO * self.top.share])
        lowest = points.conservation(ends[0]) if ends else 0
        if lowest >= self.top.share * (1 - ROUNDING):
            return ends
        ends += self.solve_at([self.top.share])
        between = self.solve_at(np.linspace(self.top.share, lowest, n_points)[1:-1])
        plans = ends + between
        if not plans:  # Interrupted at once: the maximum still makes a frontier of one.
            quietly = self.sweep.options.reporting_to(False)
            return [points.cheapest(self.problem, self.top.share, Memory([self.top.chosen]), quietly)]
        has_trade_off = len(ends) == 2 and ends[0].objective < ends[1].objective
        settled = self.compromise(*ends) if n_points > 2 and has_trade_off else None
        return plans if settled is None else _with_compromise(plans, settled, self.resolution, n_points)


def _trace(problem: MinSet, n_points: int, sweep: Sweep) -> Frontier:
    started = time.monotonic()
    tracer = _Tracer(problem, sweep)
    plans = _with_shared_bounds(problem, tracer.plans(n_points), sweep.options.gap)
    kept = _undominated(plans)
    notes = tracer.notes + [note for plan in plans for note in plan.notes if note.startswith(("HiGHS", "The solve"))]
    if (left_out := min(tracer.n_solved, n_points) - len(kept)) > 0:
        notes.append(f"Left out as dominated or repeated: {counted(left_out, 'plan')}.")
    worst = "interrupted" if sweep.stop.is_set() else min(tracer.statuses, key=STATUSES_FROM_WORST.index)
    seconds = time.monotonic() - started
    return Frontier(problem, tuple(kept), tracer.top.bound, worst, seconds, tuple(dict.fromkeys(notes)))


def _undominated(plans: list[Plan]) -> list[Plan]:
    return [plans[place] for place in non_dominated([point_of(plan, plan._targets) for plan in plans])]


def _with_compromise(plans: list[Plan], settled: Settled, gap: float, n_points: int) -> list[Plan]:
    """The compromise takes the place of its rivals, and if the frontier is still too full, of the nearest point."""
    kept = _undominated([*plans, settled.plan])
    # A point may be nearer the ideal by less than the gap. Keeping it would make the compromise depend on n_points.
    is_final = settled.doubt <= gap and settled.plan in kept
    while is_final and (rival := _best_balanced(kept)) not in (settled.plan, kept[0], kept[-1]):
        kept.remove(rival)
    if len(kept) > n_points:
        best = _best_balanced(kept)
        others = [plan for plan in kept[1:-1] if plan is not best]
        kept.remove(min(others, key=lambda plan: abs(points.conservation(plan) - points.conservation(best))))
    return kept


def _best_balanced(plans: list[Plan]) -> Plan:
    return plans[compromise_place(np.array([point_of(plan, plan._targets) for plan in plans]), (1, 1), 2)]


def _with_shared_bounds(problem: MinSet, plans: list[Plan], gap: float) -> list[Plan]:
    """By rising share, on this process's copy of the area. A bound at one share holds at every higher one."""
    name, bound, shared = next(iter(problem.targets)), -np.inf, []
    for plan in sorted(plans, key=lambda plan: plan._targets[name]):
        bound = max(bound, plan.bound)
        own = min(bound, plan.objective)
        status = "optimal" if relative_gap(plan.objective, own) <= gap else plan.status
        stated = problem.replace(targets=plan._targets)
        shared.append(dataclasses.replace(plan, area=problem.area, problem=stated, bound=own, status=status))
    return shared
