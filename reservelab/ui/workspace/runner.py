"""One piece of background work at a time, with its limits, its Cancel button and its line of status."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Mapping
from typing import Any
from weakref import WeakSet

from reservelab.errors import InputError
from reservelab.models.plan import Plan
from reservelab.ui.controls import look, parts
from reservelab.ui.report.plan_summary import paragraphs
from reservelab.ui.state.background import Task, Work, in_words, relabelled


class Runner:
    def __init__(self) -> None:
        self.time_limit = parts.number_input("Time limit (s)", 30.0)
        self.gap = parts.number_input("Stop at gap (%)", 1.0)
        self.patience = parts.number_input("Stop after no gain for (s)", 10.0)
        self.settings = parts.row(self.time_limit, self.gap, self.patience)
        self.cancel = parts.button("Cancel", self._cancel, disabled=True, stylesheets=[look.BUTTON, look.ACTION])
        self.status = parts.Text(css_classes=["status"])
        #: Buttons that start work, and so wait for other work to end.
        self.starters: list[Any] = []
        self._task: Task | None = None
        #: Every line that has told of work, and the one that tells of the work under way.
        self._lines = WeakSet([self.status])
        self._busy_line: parts.Text | None = None

    @property
    def is_busy(self) -> bool:
        return not self.cancel.disabled

    def clear_status(self) -> None:
        """What earlier work said goes with the plan that it described. The status of work under way stays."""
        for line in self._lines:
            if line is not self._busy_line:
                line.say("")

    def start_button(self, label: str, action: Any) -> Any:
        """The main action, which waits for other work to end."""
        sheets = [look.BUTTON, look.ACTION]
        button = parts.button(label, action, color="primary", stylesheets=sheets, **parts.WIDE)
        self.starters.append(button)
        return button

    def solve_options(self) -> dict[str, Any]:
        if not self.time_limit.value or self.time_limit.value < 0 or not 0 <= (self.gap.value or 0) <= 100:
            raise InputError("Give a time limit above 0, and a gap between 0 and 100 %.")
        if self.patience.value is not None and self.patience.value <= 0:
            raise InputError(f"Give “{self.patience.label}” a number above 0, or leave it empty to keep going.")
        return {
            "gap": (self.gap.value or 0) / 100,
            "time_limit": self.time_limit.value,
            "patience": self.patience.value,
        }

    async def run(
        self,
        doing: str,
        prepare: Callable[[], Work],
        finish: Callable[[Any], str],
        labels: Mapping[str, str],
        status: parts.Text | None = None,
        preview: Callable[[Plan | None], None] | None = None,
        is_settled: bool = False,
    ) -> None:
        """Read the controls with `prepare`, do its work in the background, and hand the result to `finish`.

        `preview` gets the best plan so far now and then, and None at the end. `is_settled` says that the caller has
        already waited for the controls.
        """
        status = status or self.status
        self._lines.add(status)
        if self.is_busy:
            if status is not self._busy_line:
                status.say("Other work is under way. Wait for it, or press Cancel, and try again.", "notice waiting")
            return
        self._set_busy(status)
        try:
            status.say(f"{doing}…", "notice")
            self._task = None
            if not is_settled:
                await parts.settle()
            self._task = task = Task(prepare())
            result = await task.result(lambda state: status.say(f"{doing}: {state}", "notice"), preview)
            if not task.abandoned:
                warnings = [relabelled(warning, labels) for warning in dict.fromkeys(task.warnings)]
                outcome = paragraphs(filter(None, [finish(result)]), "notice")
                status.set(outcome + paragraphs(warnings, "notice waiting"))
        except Exception as error:
            limits = {"time_limit": self.time_limit.label, "patience": self.patience.label}
            status.say(in_words(error, {**limits, **labels}), "notice problem")
        finally:
            try:
                if preview is not None:
                    preview(None)
            finally:
                self._set_busy(None)

    def _set_busy(self, line: parts.Text | None) -> None:
        self._busy_line, busy = line, line is not None
        self.cancel.disabled = not busy
        for starter in self.starters:
            starter.disabled = busy

    async def _cancel(self, _: Any) -> None:
        while self._task is None and self.is_busy:
            await asyncio.sleep(parts.SETTLE_SECONDS / 3)
        if self._task is not None:
            self._task.stop.set()
