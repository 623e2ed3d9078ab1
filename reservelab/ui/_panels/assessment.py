"""What a hand-drawn reserve does for the fish, and how far it is from the best."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import panel as pn

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.models.plan import Plan, evaluate
from reservelab.models.selecting import MinSet
from reservelab.text import number, percent
from reservelab.ui._panels import parts
from reservelab.ui._panels.tasks import Task, Work, in_words

# Waiting a moment lets the map repaint first, and lets several quick clicks share one solve.
PAUSE_SECONDS = 0.25
# The comparison ends at this gap or after this much counted work. The time limit is only a backstop.
GAP, TICKS, TIME_LIMIT = 0.01, 10_000, 300


class Assessment:
    def __init__(self) -> None:
        #: Panels set these: the site-selection problem on an area, and the work that describes a plan's fish.
        self.problem_on: Callable[[StudyArea], MinSet] | None = None
        self.fish_under: Callable[[Plan], Work] | None = None
        self._fish, self._distance = parts.Text(css_classes=["fish"]), parts.Text(css_classes=["distance"])
        self.view = parts.column(self._fish, self._distance)
        self._plan: Plan | None = None
        self._task: Task | None = None
        self._best: Plan | None = None

    def score(self, area: StudyArea, chosen: np.ndarray) -> Plan:
        try:
            return evaluate(area, chosen) if self.problem_on is None else self.problem_on(area).evaluate(chosen)
        except InputError as error:
            self._distance.say(in_words(error, {}), "notice problem")
            return evaluate(area, chosen)

    def follow(self, plan: Plan | None) -> None:
        """Drop the work on the last plan, and start on this one if it was drawn."""
        self._plan = plan
        if self._task is not None:
            self._task.stop.set()
        if plan is None or plan.solver is not None or not plan._chosen.any():
            self._fish.say("")
            self._distance.say("")
            return
        self._fish.say("Working out the SPR…" if self.fish_under else "", "notice")
        self._distance.say("Comparing with the best plan…" if isinstance(plan.problem, MinSet) else "", "notice")
        pn.state.execute(partial(self._assess, plan))

    async def _assess(self, plan: Plan) -> None:
        await asyncio.sleep(PAUSE_SECONDS)
        steps = [(self._fish, self.fish_under)] if self.fish_under else []
        steps += [(self._distance, self._comparison)] if isinstance(plan.problem, MinSet) else []
        for text, prepare in steps:
            if plan is not self._plan:
                return
            try:
                self._task = Task(prepare(plan))
                line, look = await self._task.result(), "notice"
            except Exception as error:
                line, look = in_words(error, {}), "notice problem"
            if plan is self._plan:
                text.say(line, look)

    def _comparison(self, plan: Plan) -> Work:
        def work(progress: Any) -> str:
            rival, best = fair_rival(plan), self._best
            if best is None or best.status == "interrupted" or _statement(best.problem) != _statement(rival):
                self._best = best = rival._solve_within(TICKS, "auto", GAP, TIME_LIMIT, progress)
            return describe_distance(plan, best)

        return work


def fair_rival(plan: Plan) -> MinSet:
    """A problem that the plan solves: its own, or if it breaks a rule, one that asks only for what it does."""
    problem, area = plan.problem, plan.area
    if not plan.notes:
        return problem
    held = plan.coverage["held"]
    kept = {
        "locked_in": area._values("locked_in") & plan._chosen,
        "locked_out": area._values("locked_out") & ~plan._chosen,
    }
    targets = {name: min(target, held[name]) for name, target in problem.targets.items()}
    penalties = {name: getattr(problem, name) for name in problem._penalties}
    return MinSet(area.replace(locked_in=kept["locked_in"], locked_out=kept["locked_out"]), targets, **penalties)


def _statement(problem: MinSet) -> tuple:
    area = problem.area
    return (
        area._amounts.data.ctypes.data,
        problem.targets,
        problem._rules(),
        *(area._values(n).tobytes() for n in ("locked_in", "locked_out")),
    )


def describe_distance(plan: Plan, best: Plan) -> str:
    rival = "the best plan that protects as much" if plan.notes else "the best plan for the same targets and rules"
    start = f"Your reserve scores {number(plan.objective)} in {plan.problem._measure}"
    if plan.objective <= best.bound + 1e-9 * abs(best.bound):
        return f"{start}, which equals {rival}."
    if best.bound <= 0:
        return f"{start}; {rival} scores at most {number(min(best.objective, plan.objective))}."
    least, most = (percent(max(plan.objective / value - 1, 0)) for value in (best.objective, best.bound))
    return f"{start}: {least if least == most else f'between {least} and {most}'} above {rival}."
