"""Ctrl-C as a request to stop, which keeps the work done so far."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_current: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


def reclaim_ctrl_c() -> None:
    """Put Python's handler back, where a library has set one of its own behind Python's back."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)


@contextmanager
def interruptible(event: threading.Event | None = None) -> Iterator[threading.Event]:
    """Within the block the first Ctrl-C sets the event, and a second raises as usual.

    Nested blocks share one event, so that a loop of solves stops as a whole. Giving an `event` lets another thread
    make the request.
    """
    if (outer := _current.get()) is not None:
        yield outer
        return
    stop = event or threading.Event()

    def request_stop(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    # Only the main thread receives signals, and a handler set outside Python could not be put back.
    previous = signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None
    if previous is not None:
        signal.signal(signal.SIGINT, request_stop)
    token = _current.set(stop)
    try:
        yield stop
    finally:
        _current.reset(token)
        if previous is not None:
            signal.signal(signal.SIGINT, previous)
