"""Lets another thread stop a reading, which looks between its files, bands, windows and batches of shapes."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from reservelab.errors import ReserveLabError

_stops: ContextVar[tuple[threading.Event, ...]] = ContextVar("stop reading", default=())


class ReadingStoppedError(ReserveLabError):
    """Unlike a solve, a reading that is stopped has nothing to give."""


@contextmanager
def stopped_by(*events: threading.Event) -> Iterator[None]:
    token = _stops.set(events)
    try:
        yield
    finally:
        _stops.reset(token)


def check_not_stopped() -> None:
    if any(event.is_set() for event in _stops.get()):
        raise ReadingStoppedError("Reading was cancelled. Nothing was changed.")
