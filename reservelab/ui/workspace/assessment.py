"""The answer beside the map: what a plan protects, who loses, the fish, and how far a drawn one is from the best."""

from __future__ import annotations

import asyncio
import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import panel as pn

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.models.covering import MinSet
from reservelab.models.plan import Plan, evaluate
from reservelab.text import round_percent
from reservelab.ui.answer import gauges
from reservelab.ui.answer.losses import losses_html
from reservelab.ui.answer.targets import protected_html
from reservelab.ui.answer.verdict import UNCHECKED, verdict_of
from reservelab.ui.controls import parts
from reservelab.ui.state.background import Task, in_words

# Waiting a moment lets the map repaint first, and lets several quick clicks share one solve.
PAUSE_SECONDS = 0.25
# The comparison ends at this gap or after this much counted work. The time limit is only a backstop.
GAP, TICKS, TIME_LIMIT = 0.01, 10_000, 300
# So many bars fit beside the map on a laptop's screen.
MOST_FEATURES, MOST_REGIONS = 4, 4
AWAITED = {
    "What it protects": "Each target, as a bar.",
    "Who loses": "What each region gives up.",
    "The fish": "Whether they recover, where stocks are mapped.",
}
#: Gives HTML that grows more complete. It is called on the page's loop, and its steps are taken in the background.
Steps = Callable[[Plan], Iterator[str]]


class Assessment:
    def __init__(self) -> None:
        #: Panels set these: the problem that judges a drawn plan on an area, and the steps that describe the fish.
        self.problem_on: Callable[[StudyArea], Any] | None = None
        self.spr_line_of: Steps | None = None
        self._bars, self._fish, self._distance = (
            parts.Text(css_classes=[name], margin=(0, 8)) for name in ("bars", "fish", "distance")
        )
        self.view = parts.column(self._bars, self._fish, self._distance, css_classes=["assessment"])
        self._shown: Plan | None = None
        self._caveat = ""
        #: The plan that the slow parts describe, and what each says of it.
        self._followed: Plan | None = None
        self._said: dict[parts.Text, str] = {}
        self._task: Task | None = None
        self._best: Plan | None = None
        self._draw_bars()

    def score(self, area: StudyArea, chosen: np.ndarray) -> Plan:
        try:
            return evaluate(area, chosen) if self.problem_on is None else self.problem_on(area).evaluate(chosen)
        except InputError as error:
            plan = evaluate(area, chosen)
            return dataclasses.replace(plan, notes=(*plan.notes, f"{UNCHECKED} {in_words(error, {})}"))

    def show(self, plan: Plan | None, is_stale: bool = False, is_interim: bool = False) -> None:
        """Redraw the bars, which is quick. The slow parts show only while they describe this plan."""
        caveat = "best so far" if is_interim else "out of date" if is_stale else ""
        if plan is not self._shown or caveat != self._caveat:
            self._shown, self._caveat = plan, caveat
            self._draw_bars()
            self._draw_the_rest()

    def _draw_bars(self) -> None:
        if (plan := self._shown) is None:
            self._bars.set(
                "".join(f"{gauges.heading(name)}<p class='key'>{what}</p>" for name, what in AWAITED.items())
            )
            return
        protected = gauges.heading("What it protects", self._caveat) + protected_html(plan, MOST_FEATURES)
        lost = gauges.heading("Who loses", self._caveat) + losses_html(plan, MOST_REGIONS)
        self._bars.set(f"<div class='{'provisional' if self._caveat else ''}'>{protected}{lost}</div>")

    def _draw_the_rest(self) -> None:
        for text in (self._fish, self._distance):
            text.set(self._said.get(text, "") if self._followed is self._shown else "")

    def follow(self, plan: Plan | None) -> None:
        """Drop the work on the last plan, and start on this one. Only a drawn one is compared with the best."""
        if self._task is not None:
            self._task.stop.set()
        self._followed, self._said = plan, {}
        steps: dict[parts.Text, Steps] = {}
        if plan is not None and plan.internal.chosen.any() and _has_a_loop():
            if self.spr_line_of is not None:
                steps[self._fish] = self.spr_line_of
                self._said[self._fish] = "<p class='key'>Working out the SPR…</p>"
            if plan.solver is None and isinstance(plan.problem, MinSet):
                steps[self._distance] = self._comparison
        self._draw_the_rest()
        if plan is not None and steps:
            pn.state.execute(partial(self._assess, plan, steps, self._said))

    async def _assess(self, plan: Plan, steps: dict[parts.Text, Steps], said: dict[parts.Text, str]) -> None:
        """Each call of `follow` makes a new `said`, so this ends once that is another."""
        await asyncio.sleep(PAUSE_SECONDS)
        for text, prepare in steps.items():
            try:
                lines = prepare(plan)
                while said is self._said and (html := await self._next(lines)) is not None:
                    said[text] = html
                    self._draw_the_rest()
            except Exception as error:
                said[text] = f"<p class='notice problem'>{gauges.text(in_words(error, {}))}</p>"
                self._draw_the_rest()

    async def _next(self, lines: Iterator[str]) -> str | None:
        self._task = task = Task(lambda _: next(lines, None))
        html = await task.result()
        return None if task.abandoned else html

    def _comparison(self, plan: Plan) -> Iterator[str]:
        yield "<p class='key'>Comparing with the best plan…</p>"
        problem, best = comparable_problem(plan), self._best
        if best is None or best.status == "interrupted" or _identity(best.problem) != _identity(problem):
            self._best = best = problem.internal.solve_within(TICKS, "auto", GAP, TIME_LIMIT, False)
        yield f"<div class='apart'>{gauges.remark(describe_distance(plan, best))}</div>"


def _has_a_loop() -> bool:
    """Without one there is no page, and Panel would do the work here and now."""
    try:
        return bool(asyncio.get_running_loop())
    except RuntimeError:
        return False


def comparable_problem(plan: Plan) -> MinSet:
    """A problem that the plan solves: its own, or if it breaks a rule, one that asks only for what it does."""
    problem, area = plan.problem, plan.area
    if not verdict_of(plan).is_broken:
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
    is_broken = verdict_of(plan).is_broken
    other = "the best plan that protects as much" if is_broken else "the best plan for the same targets and rules"
    start = "Your reserve costs" if plan.objective == plan.cost else "With its penalties, yours costs"
    if plan.objective <= best.bound + 1e-9 * abs(best.bound):
        return f"{start} no more than {other}."
    if best.bound <= 0:
        return f"{start} {'more than' if plan.objective > best.objective else 'perhaps no more than'} {other}."
    least, most = (round_percent(max(plan.objective / value - 1, 0)) for value in (best.objective, best.bound))
    return f"{start} {least if least == most else f'{least} to {most}'} more than {other}."
