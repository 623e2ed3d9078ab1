"""Saving meetings as they change, on a thread of its own, once the visitor pauses."""

from __future__ import annotations

import atexit
import threading
import time
from concurrent.futures import Future
from dataclasses import dataclass

from reservelab.io.saved.meeting import SavedMeeting
from reservelab.ui.state.meeting import Meeting
from reservelab.ui.state.meeting_folder import MeetingFolder

# A save waits for a pause, so that it does not compete with a repaint. Steady work is saved all the same.
PAUSE_SECONDS, LONGEST_WAIT_SECONDS = 1.0, 10.0


@dataclass
class _Waiting:
    meeting: Meeting
    #: Taken on the page's loop, so that the thread reads nothing that is changing.
    snapshot: SavedMeeting
    first_change: float
    last_change: float
    outcome: Future[None]

    @property
    def due(self) -> float:
        return min(self.last_change + PAUSE_SECONDS, self.first_change + LONGEST_WAIT_SECONDS)


class Autosave:
    def __init__(self, folder: MeetingFolder) -> None:
        self.folder = folder
        self._waiting: dict[str, _Waiting] = {}
        self._changed = threading.Condition()
        self._is_hurried = False
        self._thread: threading.Thread | None = None
        atexit.register(self.finish)

    def save_soon(self, token: str, meeting: Meeting) -> Future[None]:
        """Returns at once. The future ends when this state, or a later one, is on disk."""
        now, snapshot = time.monotonic(), meeting.saved()
        with self._changed:
            waiting = self._waiting.setdefault(token, _Waiting(meeting, snapshot, now, now, Future()))
            waiting.meeting, waiting.snapshot, waiting.last_change = meeting, snapshot, now
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, name="reservelab autosave", daemon=True)
                self._thread.start()
            self._changed.notify()
        return waiting.outcome

    def finish(self) -> None:
        """Save all that is waiting, now."""
        with self._changed:
            self._is_hurried, thread = True, self._thread
            self._changed.notify()
        if thread is not None:
            thread.join()
        self._is_hurried = False

    def _work(self) -> None:
        while (found := self._next_due()) is not None:
            token, waiting = found
            try:
                waiting.meeting.packed = self.folder.save(token, waiting.snapshot, waiting.meeting.packed)
            except Exception as error:
                waiting.outcome.set_exception(error)
            else:
                waiting.outcome.set_result(None)

    def _next_due(self) -> tuple[str, _Waiting] | None:
        with self._changed:
            while self._waiting:
                token = min(self._waiting, key=lambda token: self._waiting[token].due)
                seconds = self._waiting[token].due - time.monotonic()
                if seconds <= 0 or self._is_hurried:
                    return token, self._waiting.pop(token)
                self._changed.wait(seconds)
            self._thread = None
            return None
