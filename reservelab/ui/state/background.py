"""Work in the background. The page is only ever changed from its own event loop."""

from __future__ import annotations

import asyncio
import atexit
import logging
import math
import re
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any

import panel as pn

from reservelab.errors import ReserveLabError, collected_warnings
from reservelab.models.plan import Plan
from reservelab.solvers import Progress, interruptible
from reservelab.text import closeness
from reservelab.ui.embedding import has_left, is_served

POLL_SECONDS, REPORT_SECONDS, EXIT_SECONDS = 0.03, 0.3, 20
# The best plan so far is shown no more often than this, and showing it takes at most this share of the time.
PREVIEW_SECONDS, PREVIEW_SHARE = 1.0, 0.1
#: Work is given a function to report its progress to.
Work = Callable[[Callable[[Progress], None]], Any]
PLAIN_WORDS = {
    "MinSet with a boundary_penalty": "“Meet targets at least cost” with a boundary penalty",
    "MinDistance ": "“Keep sites close together” ",
    "CompactReserves ": "“Join up habitat” ",
    "contiguity=None": "“Not required”",
}


_running: dict[Task, threading.Thread] = {}


@atexit.register
def _end_tasks() -> None:
    """A thread that is inside compiled code when Python ends would abort the process."""
    running = dict(_running)
    for task in running:
        task.stop.set()
    for thread in running.values():
        thread.join(EXIT_SECONDS)


class Task:
    """One piece of work on a thread of its own. Cancelling makes a solve return its best plan."""

    def __init__(self, work: Work) -> None:
        self.stop, self.warnings = threading.Event(), list[str]()
        self._latest: Progress | None = None
        self._outcome: Future[Any] = Future()
        self._started, self._page = time.monotonic(), pn.state.curdoc if is_served() else None
        thread = threading.Thread(target=self._run, args=[work], name="reservelab task", daemon=True)
        _running[self] = thread
        thread.start()

    def _run(self, work: Work) -> None:
        try:
            with interruptible(self.stop), collected_warnings() as self.warnings:
                self._outcome.set_result(work(self._watch))
        except BaseException as error:
            self._outcome.set_exception(error)
        finally:
            del _running[self]

    def _watch(self, now: Progress) -> None:
        self._latest = now
        if self.abandoned:
            self.stop.set()

    @property
    def abandoned(self) -> bool:
        return self._page is not None and has_left(self._page)

    async def result(
        self, report: Callable[[str], None] = lambda _: None, preview: Callable[[Plan], None] | None = None
    ) -> Any:
        """Meanwhile `report` gets the state of the work in words, and `preview` the best plan so far."""
        next_report, next_preview = REPORT_SECONDS, PREVIEW_SECONDS
        shown: Progress | None = None
        try:
            while not self._outcome.done():
                now = self._latest
                if self.abandoned:
                    self.stop.set()
                elif preview is not None and now is not None and self._seconds >= next_preview and _is_news(now, shown):
                    began = self._seconds
                    if (plan := await asyncio.to_thread(_plan_of, now)) is not None and not self._outcome.done():
                        preview(plan)
                        shown = now
                    next_preview = began + max(PREVIEW_SECONDS, (self._seconds - began) / PREVIEW_SHARE)
                elif self._seconds >= next_report:
                    next_report = self._seconds + REPORT_SECONDS
                    report(_state_in_words(self._seconds, now, is_on_the_map=shown is not None))
                await asyncio.sleep(POLL_SECONDS)
        except BaseException:  # The page is gone.
            self.stop.set()
            raise
        return self._outcome.result()

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._started


def _is_news(now: Progress, shown: Progress | None) -> bool:
    return math.isfinite(now.objective) and (shown is None or now.objective != shown.objective)


def _plan_of(now: Progress) -> Plan | None:
    with collected_warnings():  # The last plan brings its own.
        plan = now.plan
        if not isinstance(plan, Plan):
            return None
        _ = plan.coverage, plan.n_components  # Worked out here, they do not hold up the page.
        return plan


def _state_in_words(seconds: float, now: Progress | None, is_on_the_map: bool) -> str:
    """A gap is given only for the plan on the map, so that the page never has two."""
    words = f"{seconds:.0f} s"
    if now is None:
        return words
    if is_on_the_map and math.isfinite(now.objective):
        return f"{words}. The best plan so far is {closeness(now.gap)}."
    return f"{words} ({now.note})" if now.note else words


def in_words(error: Exception, labels: Mapping[str, str]) -> str:
    if not isinstance(error, ReserveLabError):
        logging.getLogger("reservelab").error("Unexpected failure", exc_info=error)
        return (
            f"That failed in a way we did not expect ({type(error).__name__}). Nothing was changed; please report it."
        )
    return relabelled(str(error), labels)


def relabelled(message: str, labels: Mapping[str, str]) -> str:
    """For people who write no Python: arguments go by the labels of their controls."""

    def relabel(found: re.Match[str]) -> str:
        name, value = found[1], found[2]
        if name not in labels or ("_" not in name and not value):
            return found[0]
        return f"“{labels[name]}”" + ("" if value in (None, "=", "=True") else f" at {value[1:].removesuffix('.0')}")

    text = re.sub(r"; area\.share\(.*", ".", message)
    for code, words in PLAIN_WORDS.items():
        text = text.replace(code, words)
    return re.sub(r"(?<![\w'])([a-z_]+)(=(?:True|[\d.]*\d)?)?(?![\w'])", relabel, text)
