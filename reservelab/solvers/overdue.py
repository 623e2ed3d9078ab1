"""For work that a solve needs before it has any plan, and so cannot drop the moment that its time is up.

Such work gets a short grace. After that a loop finishes in haste or gives up, and a long call is left behind.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from reservelab.solvers.search import Search

Result = TypeVar("Result")
GRACE_SECONDS = 0.75
POLL_SECONDS = 0.05


class Grace:
    """One for a search and all that are nested in it."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self._started: float | None = None

    @property
    def is_over(self) -> bool:
        search = self.search
        if not search.cut_short:
            return False
        if self._started is None:
            self._started = min(search.seconds, search.time_limit)
        return search.seconds - self._started >= GRACE_SECONDS

    @contextmanager
    def in_force(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current: ContextVar[Grace | None] = ContextVar("grace", default=None)


def is_overdue() -> bool:
    """Whether the solve that this code runs for was cut short, and its grace is over too."""
    grace = _current.get()
    return grace is not None and grace.is_over


def wait_for(job: Callable[[], Result], *, must_end: bool = False) -> Result:
    """The result of a job that cannot look at the clock. Raises `NoPlanError` once the solve is overdue.

    The job is then left to end on its own thread, so it must change nothing that is shared. With `must_end`, Python
    waits for it before exiting: SciPy's sparse LU reports an error if its thread is dropped.
    """
    if (grace := _current.get()) is None:
        return job()
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(job())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=copy_context().run, args=[run], daemon=not must_end).start()
    while not wait([future], POLL_SECONDS).done:
        grace.search.should_stop()  # Shows progress.
        if grace.is_over:
            raise grace.search.nothing_found()
    return future.result()
