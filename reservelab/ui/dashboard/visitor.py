"""Knowing a visitor again, by a cookie, and telling them truly how safe their work is."""

from __future__ import annotations

import asyncio
import functools
import hashlib
import operator
import os
import time
from collections.abc import Callable
from concurrent.futures import Future
from html import escape
from typing import ClassVar

import panel as pn
import param
from bokeh.models import CustomJS

from reservelab.errors import InputError
from reservelab.ui import style
from reservelab.ui.controls import parts
from reservelab.ui.embedding import has_left, is_served
from reservelab.ui.state.autosave import Autosave
from reservelab.ui.state.background import in_words
from reservelab.ui.state.meeting import MAX_HOURS, Meeting, MeetingStore
from reservelab.ui.state.meeting_folder import MAX_DAYS, MeetingFolder

POLL_SECONDS, RETRY_SECONDS = 0.2, 15
_meetings = MeetingStore()
_autosave_in = functools.cache(Autosave)

RELOAD = "Reload the page, after starting the dashboard again if it has stopped."
# What the banner says, by how things stood when the connection was lost.
UNCHANGED = RELOAD
SAVED = f"Your work up to then was saved. {RELOAD}"
WAITING = f"{RELOAD} If it has, your last changes may be gone."
NOT_SAVED = "Reload the page. If the dashboard has stopped, work that was not saved or downloaded is gone."
TOO_LARGE = "Reload the page. Work that was not saved or downloaded is gone."
HEADINGS = {UNCHANGED: "Work will be saved as you go", WAITING: "Saving your work…", SAVED: "Your work is saved"}
ON_BINDER = "Binder erases saved work when its session ends, so download the meeting to keep it."
BANNER = f"""
    document.getElementById("reservelab-lost")?.remove()
    const banner = document.body.appendChild(document.createElement("div"))
    banner.id = "reservelab-lost"
    banner.role = "alert"
    banner.textContent = "The connection was lost. " + (window.reservelabPromise ?? "Reload the page.")
    banner.style = `position: fixed; inset: 0 0 auto; z-index: 9999; padding: 16px;
        font: 600 {style.VARIABLES["--rl-heading"]} {style.FONT}; color: {style.INK}; background: {style.YELLOW}`
"""


class Cookie(pn.reactive.ReactiveHTML):
    text = param.String()
    #: For the banner, which cannot ask the server by the time that it is needed.
    promise = param.String()
    _template = "<span hidden></span>"
    _scripts: ClassVar[dict[str, str]] = {
        "render": """
            if (data.text) document.cookie = `${data.text}; path=${location.pathname}; samesite=strict`
            window.reservelabPromise = data.promise
        """,
        "promise": "window.reservelabPromise = data.promise",
    }


class Visitor:
    """In a notebook the dashboard itself lives on, so nothing is held or saved.

    `cookie` must be on the page. It includes the line that says where the work is saved.
    """

    def __init__(self, app: str, start: Callable[[], Meeting]) -> None:
        self._cookie = Cookie(margin=0)
        self._note = parts.Text(css_classes=["saving"], margin=(0, 8))
        self._lost = parts.Text(css_classes=["not-resumed"])
        self.cookie = parts.column(self._lost, self._note, self._cookie)
        self._page = pn.state.curdoc if is_served() else None
        if self._page is None:
            self.meeting = start()
            return
        folder = MeetingFolder.chosen()
        self._autosave = _autosave_in(folder) if folder else None
        # Browsers share cookies between the ports of a host.
        name = "reservelab_" + hashlib.sha256(f"{pn.state.headers.get('Host', '')} {app}".encode()).hexdigest()[:12]
        self._token = pn.state.cookies.get(name, "")
        held = _meetings.fetch(self._token)
        self.meeting = held or start()
        is_resumed = held is None and self._resume()
        if held is None and not is_resumed:
            self._token = _meetings.new_token()
        self._cookie.text = f"{name}={self._token}; max-age={2 * 86_400 * MAX_DAYS}"
        self._page.js_on_event("connection_lost", CustomJS(code=BANNER))
        self._page.js_on_event(
            "client_reconnected", CustomJS(code="document.getElementById('reservelab-lost')?.remove()")
        )
        self._contents = self.meeting.contents()
        self._outcome: Future[None] | None = None
        self._is_held, self._is_watching, self._has_failed = True, False, False
        self._say(SAVED if is_resumed else UNCHANGED)
        if held is not None or is_resumed:
            _meetings.hold(self._token, self.meeting)
        if held is not None:
            self._save()  # The last page may have closed before it learnt how its save went.

    def _resume(self) -> bool:
        """Whether the visitor's meeting was found on disk."""
        if self._autosave is None or not self._token:
            return False
        try:
            if (saved := self._autosave.folder.load(self._token)) is not None:
                self.meeting.resume(saved)
        except Exception as error:
            file = self._autosave.folder.file_of(self._token)
            said = f"Your saved meeting could not be opened, so this is a new one. {in_words(error, {})}"
            self._lost.set(_wrapped("notice problem", f"{said} The file is still at {file}."))
            return False
        return saved is not None

    def remember(self) -> bool:
        """Call it after each change. Returns False if the meeting is too large to survive a reload."""
        if self._page is None:
            return True
        self._is_held = _meetings.hold(self._token, self.meeting)
        contents = self.meeting.contents()
        if len(contents) != len(self._contents) or any(map(operator.is_not, contents, self._contents)):
            self._contents = contents
            self._lost.set("")
            self._save()
        return self._is_held or (self._autosave is not None and not self._has_failed)

    def _save(self) -> None:
        if self._autosave is None:
            self._say(NOT_SAVED)
            return
        self._outcome = self._autosave.save_soon(self._token, self.meeting)
        if not self._has_failed:
            self._say(WAITING)
        if not self._is_watching:
            self._is_watching = True
            pn.state.execute(self._watch, schedule=True)

    async def _watch(self) -> None:
        """Says how each save went, and tries a failed one again, until the latest state is on disk."""
        reported, retry_at = None, 0.0
        try:
            while (outcome := self._outcome) is not None and not self._has_gone():
                if outcome.done() and outcome is not reported:
                    reported, retry_at = outcome, time.monotonic() + RETRY_SECONDS
                    error = outcome.exception()
                    self._has_failed = error is not None
                    if not isinstance(error, Exception):
                        self._say(SAVED)
                        return
                    self._say(NOT_SAVED, _why_not_saved(error))
                elif outcome is reported and time.monotonic() > retry_at:
                    self._save()
                await asyncio.sleep(POLL_SECONDS)
        finally:
            self._is_watching = False

    def _has_gone(self) -> bool:
        """A page that is still loading has no connection either, so only a failing save is given up on."""
        return self._has_failed and has_left(self._page)

    def _say(self, promise: str, problem: str = "") -> None:
        if self._autosave is None:
            promise = NOT_SAVED
            about = f"The server holds it until it stops, for at most {MAX_HOURS} hours. Download it to keep it."
            self._note.set(_folded("Work is not saved to disk", about))
        elif problem:
            self._note.set(_wrapped("notice problem", problem))
        else:
            about = f"It goes to {self._autosave.folder.file_of(self._token)} and stays for {MAX_DAYS} days."
            heading = HEADINGS[promise]
            if "BINDER_LAUNCH_HOST" in os.environ:
                about, promise = f"{about} {ON_BINDER}", f"{promise} {ON_BINDER}"
            self._note.set(_folded(heading, about))
        self._cookie.promise = TOO_LARGE if promise == NOT_SAVED and not self._is_held else promise


def _why_not_saved(error: Exception) -> str:
    reason = in_words(error, {}) if isinstance(error, InputError) else f"It failed with {type(error).__name__}."
    # A visitor cannot name another place: only whoever starts the server can.
    reason = reason.replace(", or name another place", "").replace(" Name another place.", "")
    return f"Your latest work is not saved. {reason} Download the whole meeting to keep it."


def _wrapped(look: str, text: str) -> str:
    """A path has no spaces to break at."""
    return f"<p class='{look}' style='overflow-wrap: anywhere; font-size: var(--rl-small)'>{escape(text)}</p>"


def _folded(heading: str, text: str) -> str:
    summary = f"<summary style='cursor: pointer'>{heading}</summary>"
    return f"<details class='note'>{summary}{_wrapped('note', text)}</details>"
