"""Slow results that are kept, with their warnings. `functools.lru_cache` would lose those, and work twice at once."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from reservelab.errors import collected_warnings, warn

Value = TypeVar("Value")


@dataclass
class _Entry:
    lock: threading.Lock = field(default_factory=threading.Lock)
    value: Any = None
    #: None until the value is made.
    warnings: list[str] | None = None


class Remembered:
    """Keeps the `most` that were last used."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """A thread that asks for what another is making waits for it. Everyone who asks hears its warnings."""
        with self._lock:
            entry = self._entries.setdefault(key, _Entry())
            self._entries.move_to_end(key)
            if len(self._entries) > self._most:
                self._entries.popitem(last=False)
        with entry.lock:
            if entry.warnings is None:
                with collected_warnings() as warnings:
                    entry.value = make()
                entry.warnings = list(dict.fromkeys(warnings))
        for warning in entry.warnings:
            warn(warning)
        return entry.value
