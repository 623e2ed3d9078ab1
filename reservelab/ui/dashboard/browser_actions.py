"""Things that only the browser can do: take a file, and scroll."""

from __future__ import annotations

import time
from typing import ClassVar

import panel as pn
import param


class FileSender(pn.reactive.ReactiveHTML):
    """Hands a file to the browser. Panel's own download button cannot fail, or wait, without sticking."""

    file = param.List()
    _template = '<a id="link" hidden></a>'
    # Emptying `file` lets the server forget the content.
    _scripts: ClassVar[dict[str, str]] = {
        "file": """
            if (!data.file.length) return
            URL.revokeObjectURL(link.href)
            link.href = URL.createObjectURL(new Blob([data.file[1]], {type: "application/octet-stream"}))
            link.download = data.file[0]
            link.click()
            setTimeout(() => { data.file = [] })
        """
    }

    def send(self, name: str, content: bytes) -> None:
        self.file = [name, content, time.monotonic()]


class Scroller(pn.reactive.ReactiveHTML):
    """Scrolls the column that it lies in."""

    visits = param.Integer()
    returns = param.Integer()
    _template = '<div id="mark"></div>'
    _scripts: ClassVar[dict[str, str]] = {
        "visits": 'mark.scrollIntoView({block: "start"})',
        "returns": """
            let part = mark
            while (part && !part.scrollTop) part = part.getRootNode().host
            if (part) part.scrollTop = 0
        """,
    }

    def come_here(self) -> None:
        self.visits += 1

    def go_to_top(self) -> None:
        self.returns += 1
