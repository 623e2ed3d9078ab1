"""The controls for uploading."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import panel as pn
import param

from reservelab.errors import InputError, first_few
from reservelab.io.saved.meeting import SavedMeeting
from reservelab.ui.controls import parts
from reservelab.ui.dashboard.uploads import RAW, ROLES, Reading, read_upload
from reservelab.ui.state.background import Work
from reservelab.ui.state.cases import Case
from reservelab.ui.state.uploaded_shapes import Marked
from reservelab.ui.workspace.workspace import Workspace

MAX_MEGABYTES, MAX_FILES = 200, 200
ABOUT = (
    "Protected areas or a proposal to lay over this area; raw layers, one of them named boundary; a Marxan project; "
    "rasters, one of them named cost; planning units; a table of fish stocks; or a saved plan or meeting. "
    f"Up to {MAX_MEGABYTES} MB in all."
)
TOO_MUCH = f"is past the limit of {MAX_MEGABYTES} MB in {MAX_FILES} files. Upload less, or read it in a notebook."


class _FileDropper(pn.widgets.FileDropper):
    # An empty list never reaches the browser, which then turns on every preview. That of PDFs throws an error when a
    # file is taken away while it is being drawn.
    previews = param.List(default=["none"])

    def __init__(self, on_refusal: Callable[[str], None], **options: Any) -> None:
        super().__init__(**options)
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


def is_too_much(count: int, contents: Iterable[Any]) -> bool:
    return count > MAX_FILES or sum(map(len, contents)) > MAX_MEGABYTES * 10**6


class UploadBox:
    def __init__(self, workspace: Workspace, on_read: Callable[[Any], str]) -> None:
        self._workspace, self._on_read = workspace, on_read
        self._holder, self.status = parts.column(), parts.Text(css_classes=["upload-status"])
        self.review = parts.column(visible=False)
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
        raw = {
            "cell_km": parts.number_input("Cell size (km)", 1.0, step=0.5),
            "shape": parts.select("Cell shape", ["square", "hexagon"], "square"),
            "classes": pn.widgets.TextInput(label="Column of habitat classes", **parts.CONTROL),
        }
        role = parts.select("Use the files as", ROLES, None)
        self.options |= raw | {"role": role}
        for_raw = parts.column(*raw.values(), visible=False)
        role.param.watch(lambda change: setattr(for_raw, "visible", change.new == RAW), "value")
        self.view = parts.folded(
            "Upload your own", parts.hint(ABOUT), self._holder, role, for_raw, more, self.open, self.status
        )

    def _empty(self) -> None:
        # A new one, since the browser's list cannot be cleared from here.
        self.files = _FileDropper(
            lambda name: self.status.say(f"{name} {TOO_MUCH}", "notice problem"),
            multiple=True,
            max_files=MAX_FILES,
            max_total_file_size=f"{MAX_MEGABYTES}MB",
            chunk_size=1_000_000,
            margin=(4, 8),
            # Given any height to fill, the list of files never grows past it.
            stylesheets=[":host, .bk-input-group{height: auto} .filepond--root{flex: none}"],
            **parts.WIDE,
        )
        self.files.param.watch(self._list_files, "value")
        self._holder[:] = [self.files]

    def _list_files(self, _: Any) -> None:
        names = ", ".join(self.files.value)
        self.status.say(f"Received: {names}." if names else "")

    async def _open(self, _: Any = None) -> None:
        labels = {name: control.label for name, control in self.options.items()}
        await self._workspace.runner.run("Reading", self._work, self._finish, labels, self.status)

    def _work(self) -> Work:
        contents = dict(self.files.value)
        if self.files.refused or is_too_much(len(contents), contents.values()):
            raise InputError(f"{first_few(sorted(self.files.refused or contents))} {TOO_MUCH}")
        given: dict[str, Any] = {
            name: v.strip() if isinstance(v, str) else v for name, v in parts.values_of(self.options).items()
        }
        reading = Reading(
            area=self._workspace.area, **{name: value for name, value in given.items() if value or name == "cell_km"}
        )

        def work(_: Any) -> Any:
            if isinstance(found := read_upload(contents, reading), dict | Marked | SavedMeeting):
                return found
            case = Case.of(found)
            _ = case.canvas, case.minset
            return case

        return work

    def _finish(self, found: Any) -> str:
        said = self._on_read(found)
        self._empty()
        self.options["role"].value = parts.NOTHING
        return said
