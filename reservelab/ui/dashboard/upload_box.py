"""The controls for uploading: the place to drop files, and the table in which they are checked before they open."""

from __future__ import annotations

import threading
from collections.abc import Callable
from copy import copy
from typing import Any

import panel as pn

from reservelab.errors import InputError, first_few
from reservelab.io.files.stopping import check_not_stopped, stopped_by
from reservelab.io.saved.meeting import SavedMeeting
from reservelab.solvers import interruptible
from reservelab.text import counted
from reservelab.ui.controls import look, parts
from reservelab.ui.dashboard.uploads import Reading, dropper, open_rows, proposed_rows
from reservelab.ui.dashboard.uploads.proposals import needs_aligning
from reservelab.ui.dashboard.uploads.rows import WHOLE_KINDS, Kind, Role, Row
from reservelab.ui.dashboard.uploads.storing import Contents
from reservelab.ui.dashboard.uploads.table import FilesTable, sources_html
from reservelab.ui.embedding import has_left, is_served
from reservelab.ui.state.background import Task, Work, in_words
from reservelab.ui.state.cases import Case
from reservelab.ui.state.uploaded_shapes import Marked, UploadedTargets
from reservelab.ui.workspace.workspace import Workspace

ABOUT = (
    "Layers of shapes, rasters, a Marxan project, a table of units, targets or fish stocks, or a saved plan or "
    f"meeting. Zips are welcome. Up to {dropper.MAX_MEGABYTES} MB in all."
)
CHECK = "These uses are our guesses. Change any that is wrong, and then open the files."
SOURCES_LOOK = ".rl {max-height: 19em; overflow: hidden auto; overflow-wrap: anywhere} .rl p {margin: 4px 0 0}"
#: These change what is found in the files.
SURVEY_OPTIONS = ("sheet", "encoding", "decimal")


def _text_input(label: str, placeholder: str = "") -> pn.widgets.TextInput:
    return pn.widgets.TextInput(label=label, placeholder=placeholder, **parts.CONTROL)


class UploadBox:
    """`view` is narrow and always there. `review` is wide, and shows only while files wait to be opened."""

    def __init__(self, workspace: Workspace, on_read: Callable[[Any], str]) -> None:
        self._workspace, self._on_read = workspace, on_read
        self.options: dict[str, Any] = {
            "name": _text_input("Name of the area"),
            "cell_km": parts.number_input("Cell size (km)", 1.0, step=0.5),
            "shape": parts.select("Cell shape", ["square", "hexagon"], "square"),
            "align": parts.checkbox("Align rasters with the cost", False),
            "crs": _text_input("Coordinate system", "such as EPSG:32760"),
            "sheet": _text_input("Sheet"),
            "encoding": _text_input("Text encoding", "such as cp1251"),
            "decimal": parts.select("Decimal mark", {"detect": None, "point": ".", "comma": ","}, None),
        }
        self._labels = {name: control.label for name, control in self.options.items()}
        self._table = FilesTable(self._note_change)
        #: The rows that the user has changed, by title. They outlast the arrival of further files.
        self._changed: dict[str, Row] = {}
        #: Tells the latest survey to stop. It is None once the table shows the files as they are.
        self._survey_stop: threading.Event | None = None
        self._opening_stop: threading.Event | None = None
        self._sources_shown: Any = None
        self._lay_out()
        self._empty()
        for name in SURVEY_OPTIONS:
            self._survey_after(self.options[name], "value")
        workspace.on_change.append(self._show_sources)

    def _lay_out(self) -> None:
        self.status = parts.Text(css_classes=["upload-status"])
        self._progress = parts.Text(css_classes=["upload-progress"])
        self.open = parts.button("Open these files", self._open, color="primary")
        self._stop_button = parts.button("Stop reading", self._stop_opening, visible=False)
        discard = parts.button("Discard", lambda _: self._discard())
        self._holder, self._status_in_view, self._status_in_review = (parts.column() for _ in range(3))
        unstated = [self.options[name] for name in ("crs", *SURVEY_OPTIONS)]
        self.review = parts.column(
            parts.row(parts.heading("Check your files"), self._stop_button, discard, self.open),
            self._progress,
            self._status_in_review,
            self._table.view,
            parts.row(*(self.options[name] for name in ("name", "cell_km", "shape"))),
            self.options["align"],
            parts.folded("If the files do not say", parts.row(*unstated)),
            css_classes=["upload-review"],
            styles={"padding": "8px 4px 16px", "border-bottom": "1px solid var(--rl-line)"},
        )
        self._sources = parts.Text(css_classes=["sources"], stylesheets=[look.TEXT, SOURCES_LOOK])
        self._sources_card = parts.folded("What was read", self._sources)
        self._sources_card.param.watch(lambda _: self._show_sources(), "collapsed")
        self._drop_card = parts.folded("Upload your own", parts.hint(ABOUT), self._holder)
        self.view = parts.column(self._drop_card, self._status_in_view, self._sources_card)

    def _empty(self) -> None:
        # A new one, since the browser's list cannot be cleared from here.
        self.files = dropper.Dropper(lambda name: self.status.say(f"{name} {dropper.TOO_MUCH}", "notice problem"))
        self._listed = dropper.BrowsersList(margin=0)
        self._survey_after(self.files, "value")
        self._survey_after(self._listed, "files")
        self._holder[:] = [self.files, self._listed]
        self._stop_survey()
        self._changed = {}
        self._show_rows([])
        self._show_review(False)
        for name in ("name", "crs", "sheet", "encoding"):
            self.options[name].value = ""
        self.options["decimal"].value = parts.NOTHING

    def _discard(self) -> None:
        self._stop_opening()
        self._empty()
        self.status.say("")

    def _show_review(self, is_shown: bool) -> None:
        """The status goes with it, so that a complaint is beside the table that it is about."""
        self.review.visible = is_shown
        here, there = self._status_in_review, self._status_in_view
        here, there = (here, there) if is_shown else (there, here)
        if not len(here):
            there[:] = []
            here[:] = [self.status]

    def _show_rows(self, rows: list[Row]) -> None:
        self._table.show(rows)
        self.options["align"].value = needs_aligning(rows)
        self._offer_options()

    def _note_change(self, row: Row) -> None:
        self._changed[row.title] = row
        self._offer_options()

    def _offer_options(self) -> None:
        """Only those that the roles make use of."""
        used = [row for row in self._table.rows if row.role != Role.UNUSED]
        has_boundary = any(row.role == Role.BOUNDARY for row in used)
        has_units = any(row.role == Role.UNITS and row.kind != Kind.STACK for row in used)
        has_cells = any(row.is_raster and row.role in (Role.COST, Role.UNITS) for row in used)
        is_whole = any(row.kind in WHOLE_KINDS for row in used)
        self.options["name"].visible = (has_boundary or has_units or has_cells) and not is_whole
        self.options["cell_km"].visible = self.options["shape"].visible = has_boundary
        self.options["align"].visible = has_cells and not (has_boundary or has_units)

    def _show_sources(self) -> None:
        area = self._workspace.area
        if not self._sources_card.collapsed and area is not self._sources_shown:
            self._sources_shown = area
            self._sources.set(sources_html(area))

    @property
    def _awaited(self) -> list[str]:
        arrived = {*self.files.value, *self.files.refused}
        return [name for name, has_failed in self._listed.files if not has_failed and name not in arrived]

    def _contents(self) -> Contents:
        contents = dict(self.files.value)
        if self.files.refused or dropper.is_too_much(len(contents), contents.values()):
            raise InputError(f"{first_few(sorted(self.files.refused or contents))} {dropper.TOO_MUCH}")
        if failed := [name for name, has_failed in self._listed.files if has_failed]:
            raise InputError(f"{first_few(failed)} did not arrive, or {dropper.TOO_MUCH}")
        return contents

    def _reading(self) -> Reading:
        values = parts.values_of(self.options)
        given: dict[str, Any] = {
            name: (value.strip() or None) if isinstance(value, str) else value for name, value in values.items()
        }
        return Reading(self._workspace.area, **given)

    def _survey_after(self, control: Any, name: str) -> None:
        """The survey starts on a later turn of the loop, and the old table must not be opened in between."""

        def outdate(_: Any) -> None:
            self._stop_survey()
            self._survey_stop = threading.Event()

        control.param.watch(outdate, name)
        control.param.watch(self._survey, name)

    def _stop_survey(self) -> None:
        if self._survey_stop is not None:
            self._survey_stop.set()
        self._survey_stop = None

    async def _survey(self, _: Any = None) -> None:
        """Each change of the files ends the survey before it, and starts another once they have all arrived."""
        self._stop_survey()
        self._show_review(bool(self.files.value or self._listed.files))
        if not self.review.visible:
            return
        self.status.say("")
        if awaited := self._awaited:
            self._progress.say(f"Waiting for {counted(len(awaited), 'file')} to arrive…", "notice waiting")
            return
        self._survey_stop = stop = threading.Event()
        self._progress.say("Looking into the files…", "notice waiting")
        rows: list[Row] = []
        try:
            contents, reading = self._contents(), self._reading()

            def work(_: Any) -> list[Row]:
                with interruptible() as cancel, stopped_by(cancel, stop):
                    return proposed_rows(contents, reading)

            rows = await Task(work).result()
            said = CHECK, "note"
        except Exception as error:
            said = in_words(error, self._labels), "notice problem"
        if self._survey_stop is stop:
            self._survey_stop = None
            self._show_rows([self._as_changed(row) for row in rows])
            self._progress.say(*said)

    def _as_changed(self, row: Row) -> Row:
        earlier = self._changed.get(row.title)
        if earlier is not None and earlier.role in row.roles:
            row.role = earlier.role
            columns = list(row.columns().values())
            row.column = earlier.column if earlier.column in columns else next(iter(columns), None)
        return row

    def _stop_opening(self, _: Any = None) -> None:
        if self._opening_stop is not None:
            self._opening_stop.set()

    async def _open(self, _: Any = None) -> None:
        """A press that comes before the last file, or before the table, waits for them."""
        if self._opening_stop is not None:
            return
        self._opening_stop = stop = threading.Event()
        self._stop_button.visible = True
        page = pn.state.curdoc if is_served() else None
        try:
            await parts.settle()
            while (self._awaited or self._survey_stop is not None) and not stop.is_set():
                self.status.say("The files will open as soon as they have all arrived.", "notice")
                await parts.settle()
                if page is not None and has_left(page):
                    stop.set()
            if stop.is_set():
                self.status.say("")
                return
            self.files.disabled = True
            runner = self._workspace.runner
            await runner.run("Reading", self._work, self._finish, self._labels, self.status, is_settled=True)
        finally:
            self._opening_stop = None
            self._stop_button.visible = self.files.disabled = False

    def _work(self) -> Work:
        contents, reading, rows = self._contents(), self._reading(), list(map(copy, self._table.rows))
        own_stop = self._opening_stop or threading.Event()

        def work(_: Any) -> list[Any]:
            with interruptible() as cancel, stopped_by(cancel, own_stop):
                # With no table the survey has failed, and trying it again gives the reason.
                found = list(map(_ready, open_rows(contents, rows or proposed_rows(contents, reading), reading)))
                check_not_stopped()
            return found

        return work

    def _finish(self, found: list[Any]) -> str:
        said = [self._on_read(each) for each in found]
        self._empty()
        if isinstance(found[0], Case):
            self._sources_card.collapsed = False
        return " ".join(said)


def _ready(found: Any) -> Any:
    """An area's map is laid out here, in the background."""
    if isinstance(found, dict | Marked | UploadedTargets | SavedMeeting):
        return found
    case = Case.of(found)
    _ = case.canvas, case.minset
    return case
