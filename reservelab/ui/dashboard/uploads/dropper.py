"""The place to drop files, which keeps to the limits and knows which files are still on their way."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import panel as pn
import param

from reservelab.ui.controls import parts

MAX_MEGABYTES, MAX_FILES = 200, 200
TOO_MUCH = f"is past the limit of {MAX_MEGABYTES} MB in {MAX_FILES} files. Upload less, or read it in a notebook."
LOOK = """
:host, .bk-input-group {height: auto}
.filepond--progress-indicator, .filepond--drip {display: none}
.filepond--root {flex: none; max-height: 17em; margin: 0; font: var(--rl-type) var(--rl-font)}
.filepond--item-panel, [data-filepond-item-state=processing-complete] .filepond--item-panel {
  background-color: var(--rl-navy) !important}
"""


def is_too_much(count: int, contents: Iterable[Any]) -> bool:
    return count > MAX_FILES or sum(map(len, contents)) > MAX_MEGABYTES * 10**6


class Dropper(pn.widgets.FileDropper):
    # An empty list never reaches the browser, which then turns on every preview. That of PDFs throws an error when a
    # file is taken away while it is being drawn.
    previews = param.List(default=["none"])

    def __init__(self, on_refusal: Callable[[str], None]) -> None:
        super().__init__(
            multiple=True,
            max_files=MAX_FILES,
            max_total_file_size=f"{MAX_MEGABYTES}MB",
            chunk_size=1_000_000,
            margin=(4, 8),
            stylesheets=[LOOK],
            **parts.WIDE,
        )
        self._on_refusal = on_refusal
        #: Files that were cut off. Nothing is opened until they are taken off the list.
        self.refused: set[str] = set()

    def _process_event(self, event: Any) -> None:
        """The browser's own limit is a courtesy. This one is checked before each chunk is stored."""
        name = event.data["name"]
        if event.event_name == "delete_event":
            self.refused.discard(name)
            self._file_buffer.pop(name, None)
        elif name in self.refused and event.data["chunk"] > 1:
            return
        else:
            held = self.value | {name: b""}
            chunks = [*held.values(), *itertools.chain.from_iterable(self._file_buffer.values()), event.data["data"]]
            if is_too_much(len({*held, *self._file_buffer}), chunks):
                self._file_buffer.pop(name, None)
                self.refused = {*list(self.refused)[:MAX_FILES], name}
                self._on_refusal(name)
                return
            self.refused.discard(name)
        super()._process_event(event)


class BrowsersList(pn.reactive.ReactiveHTML):
    """The files that the dropper beside it lists. The dropper itself tells of a file only once it is being sent."""

    #: Each is a name, and whether the browser has refused or failed to send the file.
    files = param.List()
    _template = "<span hidden></span>"
    _scripts: ClassVar[dict[str, str]] = {
        "render": """
            state.types = ["initfile", "addfile", "updatefiles", "removefile", "error"].map((end) => "FilePond:" + end)
            state.tell = (event) => {
                if (!event.composedPath().includes(view.el.parentNode)) return
                const pond = event.detail.pond, status = FilePond.FileStatus
                // FilePond otherwise makes each file seem to take a second.
                if (pond.allowMinimumUploadDuration) pond.setOptions({allowMinimumUploadDuration: false})
                const files = pond.getFiles().map((item) => [
                    item.relativePath || item.filename,
                    [status.LOAD_ERROR, status.PROCESSING_ERROR].includes(item.status),
                ])
                if (JSON.stringify(files) != JSON.stringify(data.files)) data.files = files
            }
            for (const type of state.types) document.addEventListener(type, state.tell)
        """,
        "remove": "for (const type of state.types ?? []) document.removeEventListener(type, state.tell)",
    }
