"""Knowing a visitor again, by a cookie."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from typing import ClassVar

import panel as pn
import param
from bokeh.models import CustomJS

from reservelab.ui.embedding import is_served
from reservelab.ui.state.meeting import MAX_HOURS, Meeting, MeetingStore

_meetings = MeetingStore()
BANNER = """
    document.getElementById("reservelab-lost")?.remove()
    const banner = document.body.appendChild(document.createElement("div"))
    banner.id = "reservelab-lost"
    banner.role = "alert"
    banner.textContent = "The connection was lost. Reload the page: your locks and kept plans are still there."
    banner.style = "position:fixed;inset:0 0 auto;z-index:9999;padding:12px;font:18px sans-serif;background:#F0E442"
"""


class Cookie(pn.reactive.ReactiveHTML):
    text = param.String()
    _template = "<span hidden></span>"
    _scripts: ClassVar[dict[str, str]] = {
        "render": "if (data.text) document.cookie = `${data.text}; path=${location.pathname}; samesite=strict`"
    }


class Visitor:
    """In a notebook the dashboard itself lives on, so nothing is held."""

    def __init__(self, app: str, start: Callable[[], Meeting]) -> None:
        # Browsers share cookies between the ports of a host.
        host = pn.state.headers.get("Host", "") if is_served() else ""
        name = "reservelab_" + hashlib.sha256(f"{host} {app}".encode()).hexdigest()[:12]
        self._token = pn.state.cookies.get(name, "") if is_served() else ""
        earlier = _meetings.fetch(self._token)
        self.meeting = earlier or start()
        self.cookie = Cookie(margin=0)
        if is_served() and (page := pn.state.curdoc) is not None:
            self._token = self._token if earlier else _meetings.new_token()
            self.cookie.text = f"{name}={self._token}; max-age={2 * 3600 * MAX_HOURS}"
            page.js_on_event("connection_lost", CustomJS(code=BANNER))
            page.js_on_event(
                "client_reconnected", CustomJS(code="document.getElementById('reservelab-lost')?.remove()")
            )

    def remember(self) -> bool:
        """Returns False if the meeting is too large to hold."""
        return not self._token or _meetings.hold(self._token, self.meeting)
