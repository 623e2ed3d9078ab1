"""One Gurobi environment for a whole solve or study. Each is a licence token, and may come from a silent server."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from reservelab.solvers.interrupts import reclaim_ctrl_c

POLL_SECONDS = 0.02


class Unavailable(Exception):
    """Gurobi cannot take this model. The text completes "because ..."."""


#: By licence file, the last request that was given up on.
_unanswered: dict[str, Future[Any]] = {}


def _licence_file() -> str:
    return os.environ.get("GRB_LICENSE_FILE", "")


def server_is_silent() -> bool:
    """Whether a request that was given up on still has no answer."""
    request = _unanswered.get(_licence_file())
    return request is not None and not request.done()


def _request_environment(gurobipy: Any) -> Future[Any]:
    request: Future[Any] = Future()

    def ask() -> None:
        try:
            request.set_result(gurobipy.Env(params={"OutputFlag": 0}))
        except Exception as error:
            request.set_exception(error)

    # The call cannot be interrupted, so it gets a thread that Python does not wait for on exit.
    threading.Thread(target=ask, daemon=True).start()
    return request


def _hand_back(request: Future[Any]) -> None:
    if request.exception() is None:
        request.result().dispose()


def _this_thread() -> tuple[int, int]:
    return os.getpid(), threading.get_ident()


class Licence:
    """Asks for an environment on first use, and remembers the answer."""

    def __init__(self) -> None:
        #: An environment cannot be shared between threads, nor with a forked process.
        self.owner = _this_thread()
        self._request: Future[Any] | None = None
        self._refusal = ""

    def environment(self, patience: float, cancelled: Callable[[], bool] = lambda: False) -> Any:
        """Raises `Unavailable` if there is none within so many seconds."""
        if self._refusal:
            raise Unavailable(self._refusal)
        try:
            import gurobipy
        except ImportError as error:
            raise Unavailable("gurobipy is not installed") from error
        if self._request is None:
            self._request = _request_environment(gurobipy)
        self._await(self._request, patience, cancelled)
        try:
            return self._request.result()
        except gurobipy.GurobiError as error:
            raise Unavailable(f"Gurobi has no usable licence ({error})") from error

    def _await(self, request: Future[Any], patience: float, cancelled: Callable[[], bool]) -> None:
        started = time.monotonic()
        while not wait([request], POLL_SECONDS).done:
            reclaim_ctrl_c()  # Gurobi takes it while it connects, and then ignores it.
            waited = time.monotonic() - started
            if cancelled() or waited > patience:
                _unanswered[_licence_file()] = request
                self._refusal = f"Gurobi's licence server gave no answer in {waited:.1f} s"
                raise Unavailable(self._refusal)

    def release(self) -> None:
        if self._request is not None:
            self._request.add_done_callback(_hand_back)


_current: ContextVar[Licence | None] = ContextVar("licence", default=None)


@contextmanager
def one_licence() -> Iterator[Licence]:
    """All solves within the block share one environment, which is handed back at its end."""
    outer = _current.get()
    if outer is not None and outer.owner == _this_thread():
        yield outer
        return
    licence = Licence()
    token = _current.set(licence)
    try:
        yield licence
    finally:
        _current.reset(token)
        licence.release()
