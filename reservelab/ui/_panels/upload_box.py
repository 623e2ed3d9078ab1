"""The controls for uploading."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import panel as pn
import param

from reservelab.ui._panels import parts
from reservelab.ui._panels.cases import Case
from reservelab.ui._panels.tasks import Work
from reservelab.ui._panels.uploads import Reading, read_upload
from reservelab.ui._panels.workspace import Workspace

MAX_MEGABYTES, MAX_FILES = 200, 200
ABOUT = (
    "A Marxan project as a zip or .mxw; rasters, one of them named cost (and any named locked_in or locked_out); a "
    "layer of planning units, also as KML or KMZ; a table of units or of fish stocks; or a saved plan. "
    f"Up to {MAX_MEGABYTES} MB in all."
)


class _FileDropper(pn.widgets.FileDropper):
    # An empty list never reaches the browser, which then turns on every preview. That of PDFs throws an error when a
    # file is taken away while it is being drawn.
    previews = param.List(default=["none"])


class UploadBox:
    def __init__(self, workspace: Workspace, on_read: Callable[[Any], str]) -> None:
        self._workspace, self._on_read = workspace, on_read
        self._holder, self.status = parts.column(), parts.Text(css_classes=["upload-status"])
        self._empty()
        texts = {
            "cost": "Cost raster or column",
            "crs": "Coordinate system",
            "sheet": "Sheet",
            "encoding": "Text encoding",
        }
        examples = {"crs": "EPSG:32760", "encoding": "cp1251"}
        self.options: dict[str, Any] = {
            name: pn.widgets.TextInput(
                label=label, placeholder=f"such as {examples[name]}" if name in examples else "", **parts.CONTROL
            )
            for name, label in texts.items()
        }
        self.options["decimal"] = parts.select("Decimal mark", {"detect": None, "point": ".", "comma": ","}, None)
        self.options["align"] = parts.checkbox("Align rasters with the cost", False)
        self.open = parts.button("Open these files", self._open, color="primary")
        more = parts.folded("If the files do not say", *self.options.values())
        self.view = parts.folded("Upload your own", parts.hint(ABOUT), self._holder, more, self.open, self.status)

    def _empty(self) -> None:
        # A new one, since the browser's list cannot be cleared from here.
        self.files = _FileDropper(
            multiple=True,
            max_files=MAX_FILES,
            max_total_file_size=f"{MAX_MEGABYTES}MB",
            chunk_size=1_000_000,
            **parts.CONTROL,
        )
        self.files.param.watch(
            lambda _: self.status.say(f"Received: {', '.join(self.files.value)}." * bool(self.files.value)), "value"
        )
        self._holder[:] = [self.files]

    async def _open(self, _: Any = None) -> None:
        labels = {name: control.label for name, control in self.options.items()}
        await self._workspace.run("Reading", self._work, self._finish, labels, self.status)

    def _work(self) -> Work:
        contents = dict(self.files.value)
        given: dict[str, Any] = {
            name: v.strip() if isinstance(v, str) else v for name, v in parts.values_of(self.options).items()
        }
        reading = Reading(**{name: value for name, value in given.items() if value})

        def work(_: Any) -> Any:
            if isinstance(found := read_upload(contents, reading), dict):
                return found
            case = Case.of(found)
            _ = case.canvas, case.minset
            return case

        return work

    def _finish(self, found: Any) -> str:
        self._empty()
        return self._on_read(found)
