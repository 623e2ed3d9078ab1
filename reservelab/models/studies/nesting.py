"""Solves the steps of `nested_plans`, each around the one before, and bounds each of them without nesting."""

from __future__ import annotations

import dataclasses
import math
import sys
import threading
from typing import Any

import numpy as np

from reservelab.errors import InfeasibleError, NoPlanError
from reservelab.models.covering import Limit, MaxCover, MinSet, MinShortfall
from reservelab.models.covering.conflicts import proved_conflict
from reservelab.models.covering.prepare import prepare
from reservelab.models.options import SolveOptions
from reservelab.models.plan import Plan
from reservelab.selection.direct import offer
from reservelab.selection.instance import Instance, Memory
from reservelab.selection.strategy import explore, prove_bound
from reservelab.solvers import Search, wait_for

Stepped = MinSet | MinShortfall | MaxCover
SHAPES = ("connected", "gap_free", "max_pieces", "max_radius", "min_patch_area", "min_compactness")
FLOORS, CAPS = ("at_least", "min_share"), ("at_most", "max_share")
# The work for a bound without nesting, unless the gap asked for is 0.
BOUND_TICKS = 2000
CONFINED = "It was chosen inside one plan for the last step, because its own best plan led to none that was found."


@dataclasses.dataclass(frozen=True)
class Step:
    plan: Plan
    bound_without_nesting: float
    #: What the step gave up, as sentences.
    notes: tuple[str, ...]


class Nesting:
    """It always knows a plan for the last step that includes the steps so far, so no step can rule the last one out."""

    def __init__(self, problem: Stepped, steps: int, stop: threading.Event) -> None:
        self.problem = problem
        self.steps = steps
        self.stop = stop
        self.kept = problem.area.internal.values("locked_in")
        self.whole = wait_for(lambda: prepare(problem))
        self.ending: np.ndarray | None = None
        self.memory = Memory()

    def solve(self, number: int, options: SolveOptions) -> Step:
        """The next step."""
        if self.ending is None:
            self.ending = self._first_ending(options)
        asked = _at_step(self.problem, number, self.steps)
        dropped: list[str | Limit] = []
        try:
            plan = self._leading_on(asked, options)
        except (InfeasibleError, NoPlanError):
            dropped = _floors_and_shapes(asked)
            if not dropped or self.stop.is_set():
                raise
            plan, dropped = self._with_fewer_rules(asked, dropped, options)
        notes = [f"No plan was found that keeps {_in_words(asked, rule)}, so that was left out." for rule in dropped]
        is_confined = (plan.area.internal.values("locked_out") != asked.area.internal.values("locked_out")).any()
        if is_confined:
            notes.append(CONFINED)
        is_unnested = not is_confined and (self.kept == asked.area.internal.values("locked_in")).all()
        bound = plan.bound if is_unnested else self._bound(_without(asked, dropped), plan, options)
        self.kept = plan._chosen
        return Step(dataclasses.replace(plan, notes=(*notes, *plan.notes)), bound, tuple(notes))

    def _first_ending(self, options: SolveOptions) -> np.ndarray:
        for chosen in (self.whole.required, self.whole.allowed):
            if self.whole.accepts(chosen):
                return chosen
        return _any_plan(self.problem, options, explains=True)

    def _leading_on(self, asked: Stepped, options: SolveOptions) -> Plan:
        """The best plan around the last one; or, if that rules out the last step, the best within the known ending."""
        assert self.ending is not None
        area = asked.area
        plan = self._solve(asked.replace(area=area.replace(locked_in=self.kept)), options)
        for ending in (plan._chosen, plan._chosen | self.ending):
            if self.whole.accepts(ending):
                self.ending = ending
                return plan
        try:
            self.ending = _any_plan(self.problem.replace(area=area.replace(locked_in=plan._chosen)), options)
        except (InfeasibleError, NoPlanError):
            return self._solve(asked.replace(area=area.replace(locked_in=self.kept, locked_out=~self.ending)), options)
        return plan

    def _solve(self, problem: Stepped, options: SolveOptions) -> Plan:
        with options.search() as search:
            if problem._rules().keys() - set(problem._penalties):
                # Under such rules a first plan can be slow to find, and the ending may be one.
                _start(problem, search, self.ending)
            return problem._solve(search)

    def _with_fewer_rules(
        self, asked: Stepped, rules: list[str | Limit], options: SolveOptions
    ) -> tuple[Plan, list[str | Limit]]:
        """Leaves all these rules out, and then takes back each one that can be kept. Also returns the others."""
        plan, dropped = self._leading_on(_without(asked, rules), options), rules
        for rule in rules if len(rules) > 1 else ():
            fewer = [other for other in dropped if other != rule]
            try:
                plan, dropped = self._leading_on(_without(asked, fewer), options), fewer
            except (InfeasibleError, NoPlanError):
                continue
        return plan, dropped

    def _bound(self, problem: Stepped, nested: Plan, options: SolveOptions) -> float:
        with options.search() as search:
            search.work_limit = BOUND_TICKS if options.gap else math.inf
            prove_bound(_start(problem, search, nested._chosen), search, self.memory)
        better = min if search.counts_down_from is None else max
        return better(search.as_shown(search.bound), nested.objective)


def _start(problem: Stepped, search: Search, chosen: np.ndarray | None) -> Instance:
    """Gives a new search this selection, if it is a plan for the problem."""
    instance = wait_for(lambda: prepare(problem))
    search.counts_down_from = problem._counts_down_from
    search.sunk = instance.sunk
    search.start_from(instance.sunk)
    offer(instance, search, chosen)
    return instance


def _any_plan(problem: Stepped, options: SolveOptions, explains: bool = False) -> np.ndarray:
    with options.search() as search:
        search.good_enough = sys.float_info.max
        explore(_start(problem, search, None), search)
        if search.best is None and search.bound == math.inf and explains:
            raise proved_conflict(problem, search)
        if search.best is None:
            raise search.nothing_found()
        return search.best


def _at_step(problem: Stepped, number: int, steps: int) -> Stepped:
    if number == steps:
        return problem
    part, values = number / steps, problem.area.internal.values
    if isinstance(problem, MinSet):
        return problem.replace(targets={name: part * target for name, target in problem.targets.items()})
    if problem.budget is not None:
        spent = values("cost")[values("locked_in")].sum()
        return problem.replace(budget=spent + part * (problem.budget - spent))
    covered = values("area")[values("locked_in")].sum() / values("area").sum()
    return problem.replace(max_area_share=covered + part * (problem.max_area_share - covered))


def _floors_and_shapes(problem: Stepped) -> list[str | Limit]:
    floors = [limit for limit in problem.limits if _sides(limit, FLOORS)]
    return [*floors, *(name for name in SHAPES if name in problem._rules())]


def _sides(limit: Limit, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if getattr(limit, name) is not None]


def _less(limit: Limit, names: tuple[str, ...]) -> Limit:
    unset: dict[str, Any] = dict.fromkeys(_sides(limit, names))
    return dataclasses.replace(limit, **unset)


def _without(problem: Stepped, rules: list[str | Limit]) -> Stepped:
    """A limit among the rules loses its floor and keeps its cap."""
    limits = [limit for limit in problem.limits if limit not in rules]
    limits += [_less(limit, FLOORS) for limit in problem.limits if limit in rules and _sides(limit, CAPS)]
    return problem.replace(limits=limits, **{name: getattr(MinSet, name) for name in SHAPES if name in rules})


def _in_words(problem: Stepped, rule: str | Limit) -> str:
    return f"{rule}={getattr(problem, rule)}" if isinstance(rule, str) else f"the limit of {_less(rule, CAPS)}"
