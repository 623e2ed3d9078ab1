"""A second core for annealing, in a way that cannot change the result.

A job depends only on what it was given, and its result is taken at a fixed point of the solve. With one thread it is
run at that point instead, so the solve sees the same things in the same order.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import Generic, Protocol, TypeVar

from reservelab.solvers import Search

Result = TypeVar("Result")
POLL_SECONDS = 0.05


class Pace(Protocol):
    """What a job needs of the search that it is for."""

    def should_stop(self) -> bool: ...

    def spend(self, ticks: float) -> None: ...


class WorkCounter:
    """Counts the work that is spent through it."""

    def __init__(self, pace: Pace) -> None:
        self._pace = pace
        self.ticks = 0.0

    def should_stop(self) -> bool:
        return self._pace.should_stop()

    def spend(self, ticks: float) -> None:
        self.ticks += ticks
        self._pace.spend(ticks)


class BackgroundJob(Generic[Result]):
    """A context manager. It is the `Pace` of its own job, which must not touch the search."""

    def __init__(self, search: Search, job: Callable[[Pace], Result]) -> None:
        self._search = search
        self._job = job
        self.ticks = 0.0
        self._cancelled = threading.Event()
        self._running: Future[Result] | None = None

    def __enter__(self) -> BackgroundJob[Result]:
        if self._search.threads > 1:
            executor = ThreadPoolExecutor(1)
            self._running = executor.submit(copy_context().run, self._job, self)
            executor.shutdown(wait=False)
        return self

    def __exit__(self, *_: object) -> None:
        self._cancelled.set()
        if self._running is not None:
            wait([self._running])

    def should_stop(self) -> bool:
        return self._search.should_stop() if self._search.threads == 1 else self._is_over()

    def _is_over(self) -> bool:
        return self._cancelled.is_set() or self._search.cut_short

    def spend(self, ticks: float) -> None:
        self.ticks += ticks

    def result(self) -> Result | None:
        """None if the search has ended without it. When time runs out, the job gives what it has."""
        search = self._search
        if search.should_stop() and not (search.cut_short and self._running is not None):
            return None
        if self._running is None:
            result = self._job(self)
        else:
            while not wait([self._running], POLL_SECONDS).done:
                search.should_stop()  # Shows progress.
            result = self._running.result()
        search.spend(self.ticks)
        return result
