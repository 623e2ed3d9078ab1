"""What a plan does for the fish, and how far a drawn one is from the best."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import panel as pn

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.models.covering import MinSet
from reservelab.models.plan import Plan, evaluate
from reservelab.text import number, percent
from reservelab.ui.answer.losses import losses_html
from reservelab.ui.answer.targets import protected_html
from reservelab.ui.controls import parts
from reservelab.ui.state.background import Task, Work, in_words

# Waiting a moment lets the map repaint first, and lets several quick clicks share one solve.
PAUSE_SECONDS = 0.25
# The comparison ends at this gap or after this much counted work. The time limit is only a backstop.
GAP, TICKS, TIME_LIMIT = 0.01, 10_000, 300


class Assessment:
    def __init__(self) -> None:
        #: Panels set these: the site-selection problem on an area, and the work that describes a plan's fish.
        self.problem_on: Callable[[StudyArea], MinSet] | None = None
        self.spr_line_of: Callable[[Plan], Work] | None = None
        self._fish, self._distance = parts.Text(css_classes=["fish"]), parts.Text(css_classes=["distance"])
        self._bars = parts.Text(css_classes=["bars"])
        self.view = parts.column(self._bars, self._fish, self._distance)
        self._turn = object()
        self._task: Task | None = None
        self._best: Plan | None = None

    def show(self, plan: Plan | None, is_stale: bool = False, is_interim: bool = False) -> None:
        """Redraw the bars, which is quick."""
        if plan is None:
            self._bars.say("No plan yet.")
        else:
            self._bars.set(
                f"<h3>What it protects</h3>{protected_html(plan, 5)}<h3>Who loses</h3>{losses_html(plan, 4)}"
            )

    def score(self, area: StudyArea, chosen: np.ndarray) -> Plan:
        try:
            return evaluate(area, chosen) if self.problem_on is None else self.problem_on(area).evaluate(chosen)
        except InputError as error:
            self._distance.say(in_words(error, {}), "notice problem")
            return evaluate(area, chosen)

    def follow(self, plan: Plan | None) -> None:
        """Drop the work on the last plan, and start on this one. Only a drawn one is compared with the best."""
        self._turn = turn = object()
        if self._task is not None:
            self._task.stop.set()
        steps = []
        if plan is not None and plan.internal.chosen.any() and _has_a_loop():
            is_comparable = plan.solver is None and isinstance(plan.problem, MinSet)
            steps += [(self._fish, self.spr_line_of)] if self.spr_line_of else []
            steps += [(self._distance, self._comparison)] if is_comparable else []
        waiting = {self._fish: "Working out the SPR…", self._distance: "Comparing with the best plan…"}
        for text, line in waiting.items():
            text.say(line if text in dict(steps) else "", "notice")
        if plan is not None and steps:
            pn.state.execute(partial(self._assess, plan, steps, turn))

    async def _assess(self, plan: Plan, steps: list[tuple[parts.Text, Any]], turn: object) -> None:
        await asyncio.sleep(PAUSE_SECONDS)
        for text, prepare in steps:
            if turn is not self._turn:
                return
            try:
                self._task = Task(prepare(plan))
                line, look = await self._task.result(), "notice"
            except Exception as error:
                line, look = in_words(error, {}), "notice problem"
            if turn is self._turn:
                text.say(line, look)

    def _comparison(self, plan: Plan) -> Work:
        def work(progress: Any) -> str:
            problem, best = comparable_problem(plan), self._best
            if best is None or best.status == "interrupted" or _identity(best.problem) != _identity(problem):
                self._best = best = problem.internal.solve_within(TICKS, "auto", GAP, TIME_LIMIT, progress)
            return describe_distance(plan, best)

        return work


def _has_a_loop() -> bool:
    """Without one there is no page, and Panel would do the work here and now."""
    try:
        return bool(asyncio.get_running_loop())
    except RuntimeError:
        return False


def comparable_problem(plan: Plan) -> MinSet:
    """A problem that the plan solves: its own, or if it breaks a rule, one that asks only for what it does."""
    problem, area = plan.problem, plan.area
    if not plan.notes:
        return problem
    held = plan.coverage["held"]
    locked_in = area.internal.values("locked_in") & plan.internal.chosen
    locked_out = area.internal.values("locked_out") & ~plan.internal.chosen
    targets = {name: min(target, held[name]) for name, target in problem.targets.items()}
    penalties = {name: getattr(problem, name) for name in problem.internal.penalties}
    return MinSet(area.replace(locked_in=locked_in, locked_out=locked_out), targets, **penalties)


def _identity(problem: MinSet) -> tuple:
    area = problem.area
    return (
        area.internal.amounts.data.ctypes.data,
        problem.targets,
        problem.internal.rules(),
        *(area.internal.values(n).tobytes() for n in ("locked_in", "locked_out")),
    )


def describe_distance(plan: Plan, best: Plan) -> str:
    compared_with = (
        "the best plan that protects as much" if plan.notes else "the best plan for the same targets and rules"
    )
    start = f"Your reserve scores {number(plan.objective)} in {plan.problem.internal.measure}"
    if plan.objective <= best.bound + 1e-9 * abs(best.bound):
        return f"{start}, which equals {compared_with}."
    if best.bound <= 0:
        return f"{start}; {compared_with} scores at most {number(min(best.objective, plan.objective))}."
    least, most = (percent(max(plan.objective / value - 1, 0)) for value in (best.objective, best.bound))
    return f"{start}: {least if least == most else f'between {least} and {most}'} above {compared_with}."
