"""One visitor's state: the area with their locks, the plan on the map, and the work under way."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import panel as pn

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.models.plan import Plan
from reservelab.ui._layers import LOCKS, PLAN
from reservelab.ui._panels import parts
from reservelab.ui._panels.assessment import Assessment
from reservelab.ui._panels.cases import Case
from reservelab.ui._panels.editable_map import CornerGuard, EditableMap
from reservelab.ui._panels.embedding import MapPane, prepare_page
from reservelab.ui._panels.tasks import Task, Work, in_words, relabelled
from reservelab.ui._summary import paragraphs, plan_html

INSPECT, LOCK_IN, LOCK_OUT, UNLOCK, ADD, REMOVE = "Inspect", "Lock in", "Lock out", "Unlock", "Draw reserve", "Erase"
HELP = {
    INSPECT: "Choose a tool above to change the map.",
    LOCK_IN: "{} to require it.",
    LOCK_OUT: "{} to keep it open.",
    UNLOCK: "{} to free it.",
    ADD: "{} to add it to the plan.",
    REMOVE: "{} to take it out.",
}
UNDO_STEPS = 30
# A number typed just before a click on a button reaches us a moment after the click.
SETTLE_SECONDS = 0.15
NO_MAP = "These units have no positions, so there is no map. Upload their shapes with them, or add x and y columns."


class Workspace:
    def __init__(self, case: Case) -> None:
        prepare_page()
        self.assessment = Assessment()
        self.task: Task | None = None
        #: Buttons that start work, and so wait for other work to end.
        self.starters: list[Any] = []
        self.tool = pn.widgets.RadioButtonGroup(options=[INSPECT, LOCK_IN, LOCK_OUT, UNLOCK], margin=(4, 8))
        self.undo = parts.button("Undo", self._undo, disabled=True)
        self._clear_plan = parts.button("Clear plan", lambda _: self.show(None))
        self._tools = pn.FlexBox(self.tool, self.undo, self._clear_plan, parts.button("Reset locks", self._reset_locks))
        self._help, self._map_holder = parts.Text(), parts.column()
        self.tool.param.watch(self._explain_tool, "value")
        self._explain_tool()
        #: About the plan on the map, so it goes when that does.
        self.remark = parts.Text(css_classes=["remark"])
        self.summary = parts.Text(css_classes=["summary"])
        self.map_view = parts.column(self._tools, self._help, self._map_holder, CornerGuard(margin=0))
        self.time_limit, self.gap = (
            parts.number_input("Time limit (s)", 30.0),
            parts.number_input("Stop at gap (%)", 1.0),
        )
        self.cancel = parts.button("Cancel", self._cancel, disabled=True)
        self.status = parts.Text(css_classes=["status"])
        #: Called when the plan on the map changes, to remove what described the last one.
        self.on_new_plan: dict[str, Callable[[], object]] = {}
        self.open(case)

    def open(self, case: Case) -> None:
        self.case, self.area = case, case.area
        self.map: EditableMap | None = None
        self.plan: Plan | None = None
        self.on_new_plan.clear()
        self._history: deque[tuple[StudyArea, Plan | None]] = deque(maxlen=UNDO_STEPS)
        if case.canvas is not None:
            self.map = EditableMap(case.canvas, case.layer, self._edit)
        self._map_holder[:] = [
            parts.hint(NO_MAP) if self.map is None else MapPane(self.map, margin=(0, 8), **parts.WIDE)
        ]
        self._tools.visible = self._help.visible = self.map is not None
        self.tool.value = INSPECT
        self._set(case.area, case.plan, PLAN if case.plan else None)

    def allow_drawing(self) -> None:
        self.tool.options = [INSPECT, LOCK_IN, LOCK_OUT, UNLOCK, ADD, REMOVE]

    def show(self, plan: Plan | None, layer: str | None = None, extra: Mapping[str, Any] | None = None) -> None:
        if plan is not self.plan:
            self._history.append((self.area, self.plan))
        self._set(self.area, plan, layer or (PLAN if plan else None), extra)

    def restore(self, plan: Plan) -> None:
        """Show a plan with the locks that it was made under."""
        self._history.append((self.area, self.plan))
        self._set(plan.area, plan, PLAN)

    def solve_options(self) -> dict[str, Any]:
        if not self.time_limit.value or self.time_limit.value < 0 or not 0 <= (self.gap.value or 0) <= 100:
            raise InputError("Give a time limit above 0, and a gap between 0 and 100 %.")
        return {"gap": (self.gap.value or 0) / 100, "time_limit": self.time_limit.value}

    async def run(
        self,
        doing: str,
        prepare: Callable[[], Work],
        finish: Callable[[Any], str],
        labels: Mapping[str, str],
        status: parts.Text | None = None,
    ) -> None:
        """Read the controls with `prepare`, do its work in the background, and hand the result to `finish`."""
        if not self.cancel.disabled:
            return
        status = status or self.status
        self._set_busy(True)
        try:
            status.say(f"{doing}…", "notice")
            self.task = None
            await asyncio.sleep(SETTLE_SECONDS)
            self.task = task = Task(prepare())
            result = await task.result(lambda state: status.say(f"{doing}: {state}", "notice"))
            if not task.abandoned:
                warnings = [relabelled(warning, labels) for warning in dict.fromkeys(task.warnings)]
                status.set(
                    paragraphs(filter(None, [finish(result)]), "notice") + paragraphs(warnings, "notice problem")
                )
        except Exception as error:
            status.say(in_words(error, {"time_limit": self.time_limit.label, **labels}), "notice problem")
        finally:
            self._set_busy(False)

    def _set_busy(self, busy: bool) -> None:
        self.cancel.disabled = not busy
        for starter in self.starters:
            starter.disabled = busy

    async def _cancel(self, _: Any) -> None:
        while self.task is None and not self.cancel.disabled:
            await asyncio.sleep(SETTLE_SECONDS / 3)
        if self.task is not None:
            self.task.stop.set()

    def _set(
        self, area: StudyArea, plan: Plan | None, layer: str | None, extra: Mapping[str, Any] | None = None
    ) -> None:
        changed = (area, plan) != (self.area, self.plan)
        if plan is not self.plan:
            for forget in self.on_new_plan.values():
                forget()
            if self.cancel.disabled:
                self.status.say("")
        self.area, self.plan = area, plan
        if self.map is not None:
            self.map._draw(area, plan, layer if plan or layer != PLAN else LOCKS, dict(extra or {}))
        self.undo.disabled, self._clear_plan.disabled = not self._history, plan is None
        if plan is None:
            self.summary.set(area._repr_html_())
        else:
            moved = any((area._values(name) != plan.area._values(name)).any() for name in ("locked_in", "locked_out"))
            stale = ["The locks have changed since this plan was made. Solve again."] if moved else []
            self.summary.set(paragraphs(stale, "notice") + plan_html(plan))
        if changed or plan is None:
            self.remark.say("")
            self.assessment.follow(plan)

    def _edit(self, units: np.ndarray) -> bool:
        if (tool := self.tool.value) == INSPECT:
            return False
        area, touched = self.area, np.zeros(self.area.n_units, dtype=bool)
        touched[units] = True
        if tool in (ADD, REMOVE):
            chosen = np.where(touched, tool == ADD, self.plan._chosen if self.plan else False)
            self._history.append((area, self.plan))
            self._set(area, self.assessment.score(area, chosen), None if self.plan else PLAN)
        else:
            locked_in = np.where(touched, tool == LOCK_IN, area._values("locked_in"))
            locked_out = np.where(touched, tool == LOCK_OUT, area._values("locked_out"))
            self._relock(area.replace(locked_in=locked_in, locked_out=locked_out))
        return True

    def _relock(self, area: StudyArea) -> None:
        self._history.append((self.area, self.plan))
        drawn = self.plan is not None and self.plan.solver is None
        self._set(area, self.assessment.score(area, self.plan._chosen) if self.plan and drawn else self.plan, PLAN)

    def _reset_locks(self, _: Any) -> None:
        self._relock(self.case.area)

    def _undo(self, _: Any) -> None:
        if self._history:
            self._set(*self._history.pop(), PLAN)

    def _explain_tool(self, _: Any = None) -> None:
        self._help.say(HELP[self.tool.value].format("Click a unit, or outline many with the map's shape buttons,"))
