"""Traces a frontier: the maximum conservation value first, then the cheapest plan at each of many shares."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reservelab.errors import InfeasibleError, InputError, check_count, first_few, warn
from reservelab.models.minset import MinSet, kernels
from reservelab.models.minset.explore import SMALL
from reservelab.models.minset.instance import Memory
from reservelab.models.minset.maximin import Maximin
from reservelab.models.pareto.frontier import Frontier, non_dominated, point_of
from reservelab.models.plan import Plan
from reservelab.models.sweep import Sweep
from reservelab.models.targets import ROUNDING
from reservelab.solvers import Progress, Search
from reservelab.solvers.search import relative_gap
from reservelab.text import counted, percent

MAX_POINTS = 1000
# The first share asked for, as a part of the maximum.
NEAR_ZERO = 0.02
Watch = bool | Callable[[Progress], None]


@dataclass
class _Settings:
    solver: str
    gap: float
    time_limit: float | None

    def search(self, problem: MinSet, progress: Watch) -> Search:
        if problem.area.n_units > SMALL or problem._has_shape:  # Compiling would use up a short limit.
            with Search("highs", 0, None, progress) as waiting:
                kernels.ready(waiting)
        return Search(self.solver, self.gap, self.time_limit, progress)


def _highest(problem: MinSet, settings: _Settings, progress: Watch) -> tuple[np.ndarray, float, float, str]:
    """The selection of most conservation value, that value, a bound on it, and how the search ended."""
    with settings.search(problem, progress) as search:
        Maximin(problem, search).run()
        status = search.status()
    return search.best, 1 / search.objective, 1 / search.bound, status


def _cheapest(problem: MinSet, share: float, memory: Memory, settings: _Settings, progress: Watch) -> Plan:
    with settings.search(problem, progress) as search:
        plan = problem._at_share(share)._solve(search, memory)
    memory.plans = [plan._chosen]
    return plan


def pareto_frontier(
    problem: MinSet,
    n_points: int = 20,
    gap: float = 0.01,
    *,
    solver: str = "auto",
    time_limit: float | None = 15,
    executor: Any = None,
    progress: Watch = True,
) -> Frontier:
    """The cheapest plan at each of `n_points` conservation values, up to the highest possible (Oyafuso et al. 2020).

    The conservation value is the share of its total that every feature in `problem.targets` keeps; the targets'
    amounts are replaced. Dominated plans are left out, so there may be fewer than `n_points`. `gap` and `time_limit`
    apply to each solve. `executor` is a `concurrent.futures` executor or a Dask client.
    Ctrl-C returns the points so far.
    """
    n_points, settings = _checked(problem, n_points, solver, gap, time_limit)
    with Sweep(n_points + 1, executor, progress) as sweep:
        return _trace(problem, n_points, settings, sweep)


def pareto_frontiers(
    problems: Mapping[Any, MinSet],
    n_points: int = 20,
    gap: float = 0.01,
    *,
    solver: str = "auto",
    time_limit: float | None = 15,
    executor: Any = None,
    progress: bool = True,
) -> dict[Any, Frontier]:
    """A `pareto_frontier` for each named scenario. Ctrl-C returns those that have been started."""
    if not isinstance(problems, Mapping) or not problems:
        raise InputError("problems must map names to MinSet problems, as in {'10 %': problem}.")
    tasks = [(_whole, problem, *_checked(problem, n_points, solver, gap, time_limit)) for problem in problems.values()]
    with Sweep(len(tasks), executor, progress, unit="frontier") as sweep:
        results = dict(zip(problems, sweep.run(tasks), strict=True))
        for name, result in results.items():
            if isinstance(result, Exception) and not sweep.stop.is_set():
                warn(f"The scenario {name!r} has no frontier and is left out. {result}")
    return {name: result for name, result in results.items() if isinstance(result, Frontier)}


def _whole(problem: MinSet, n_points: int, settings: _Settings, progress: Watch) -> Frontier:
    with Sweep(n_points + 1, None, progress) as sweep:
        return _trace(problem, n_points, settings, sweep)


def _checked(problem: Any, n_points: Any, solver: str, gap: float, time_limit: float | None) -> tuple[int, _Settings]:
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
    Search(solver, gap, time_limit)  # Checks them.
    return n_points, _Settings(solver, gap, time_limit)


def _trace(problem: MinSet, n_points: int, settings: _Settings, sweep: Sweep) -> Frontier:
    started = time.monotonic()
    (top,) = sweep.run([(_highest, problem, settings)])
    if isinstance(top, Exception):
        raise top
    richest, highest, bound, status = top
    memory = Memory([richest])

    def solve_at(shares: Any) -> list[Plan]:
        # One after another, each point starts from the last; on an executor, each starts from the maximum.
        tasks = [
            (_cheapest, problem, float(share), memory if sweep.in_turn else Memory([richest]), settings)
            for share in shares
        ]
        results = sweep.run(tasks)
        for error in (result for result in results if isinstance(result, InfeasibleError)):
            raise error
        return [result for result in results if isinstance(result, Plan)]

    # Compactness or locks can make the cheapest plan hold far more than is asked, so the shares start there.
    plans = solve_at([NEAR_ZERO * highest])
    lowest = point_of(plans[0], problem.targets).conservation if plans else 0
    memory.plans = [richest]
    if lowest < highest * (1 - ROUNDING):
        plans += solve_at(np.linspace(highest, lowest, n_points)[:-1])
    if not plans:  # Interrupted at once: the maximum still makes a frontier of one.
        plans = [_cheapest(problem, highest, memory, settings, False)]

    statuses = {status, *(plan.status for plan in plans), *(["interrupted"] if sweep.stop.is_set() else [])}
    plans = _with_shared_bounds(problem, plans, settings.gap)
    kept = non_dominated([point_of(plan, problem.targets) for plan in plans])
    notes = [*dict.fromkeys(note for plan in plans[-1:] for note in plan.notes if note.startswith("HiGHS"))]
    if len(kept) < len(plans):
        notes.append(f"Left out as dominated or repeated: {counted(len(plans) - len(kept), 'plan')}.")
    if status != "optimal":
        notes.append(f"The maximum is proved only to within {percent(1 - highest / bound)}.")
    worst = next(each for each in ("interrupted", "time_limit", "optimal") if each in statuses)
    return Frontier(
        problem, tuple(plans[place] for place in kept), bound, worst, time.monotonic() - started, tuple(notes)
    )


def _with_shared_bounds(problem: MinSet, plans: list[Plan], gap: float) -> list[Plan]:
    """By rising share, on this process's copy of the area. A bound at one share holds at every higher one."""
    name, bound, shared = next(iter(problem.targets)), 0.0, []
    for plan in sorted(plans, key=lambda plan: plan._targets[name]):
        bound = max(bound, plan.bound)
        own = min(bound, plan.objective)
        status = "optimal" if relative_gap(plan.objective, own) <= gap else plan.status
        stated = problem.replace(targets=plan._targets)
        shared.append(dataclasses.replace(plan, area=problem.area, problem=stated, bound=own, status=status))
    return shared
