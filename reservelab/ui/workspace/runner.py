"""One piece of background work at a time, with its limits, its Cancel button and its line of status."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Mapping
from typing import Any

from reservelab.errors import InputError
from reservelab.ui.controls import parts
from reservelab.ui.report.plan_summary import paragraphs
from reservelab.ui.state.background import Task, Work, in_words, relabelled


class Runner:
    def __init__(self) -> None:
        self.time_limit = parts.number_input("Time limit (s)", 30.0)
        self.gap = parts.number_input("Stop at gap (%)", 1.0)
        self.patience = parts.number_input("Stop after no gain for (s)", 10.0)
        self.settings = parts.row(self.time_limit, self.gap, self.patience)
        self.cancel = parts.button("Cancel", self._cancel, disabled=True)
        self.status = parts.Text(css_classes=["status"])
        #: Buttons that start work, and so wait for other work to end.
        self.starters: list[Any] = []
        self._task: Task | None = None

    @property
    def is_busy(self) -> bool:
        return not self.cancel.disabled

    def clear_status(self) -> None:
        """The status of work that is under way stays."""
        if not self.is_busy:
            self.status.say("")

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
    ) -> None:
        """Read the controls with `prepare`, do its work in the background, and hand the result to `finish`."""
        if self.is_busy:
            return
        status = status or self.status
        self._set_busy(True)
        try:
            status.say(f"{doing}…", "notice")
            self._task = None
            await parts.settle()
            self._task = task = Task(prepare())
            result = await task.result(lambda state: status.say(f"{doing}: {state}", "notice"))
            if not task.abandoned:
                warnings = [relabelled(warning, labels) for warning in dict.fromkeys(task.warnings)]
                status.set(
                    paragraphs(filter(None, [finish(result)]), "notice") + paragraphs(warnings, "notice problem")
                )
        except Exception as error:
            limits = {"time_limit": self.time_limit.label, "patience": self.patience.label}
            status.say(in_words(error, {**limits, **labels}), "notice problem")
        finally:
            self._set_busy(False)

    def _set_busy(self, busy: bool) -> None:
        self.cancel.disabled = not busy
        for starter in self.starters:
            starter.disabled = busy

    async def _cancel(self, _: Any) -> None:
        while self._task is None and self.is_busy:
            await asyncio.sleep(parts.SETTLE_SECONDS / 3)
        if self._task is not None:
            self._task.stop.set()
