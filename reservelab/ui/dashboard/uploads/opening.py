"""Opening uploaded files as their rows say. Nothing is guessed here."""

from __future__ import annotations

from typing import Any

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, collected_warnings, first_few, warn
from reservelab.io import saved
from reservelab.io.files.stopping import check_not_stopped
from reservelab.io.marxan import read_marxan
from reservelab.io.readers.stocks import read_stocks
from reservelab.io.saved.file import saved_kind
from reservelab.io.saved.meeting import SavedMeeting, load_meeting
from reservelab.io.tables.workbooks import is_workbook
from reservelab.ui.dashboard.uploads.new_areas import new_area
from reservelab.ui.dashboard.uploads.proposals import proposed_rows
from reservelab.ui.dashboard.uploads.rows import Kind, Reading, Role, Row
from reservelab.ui.dashboard.uploads.sources import Sources
from reservelab.ui.dashboard.uploads.storing import Contents, stored
from reservelab.ui.state import uploaded_shapes
from reservelab.ui.state.cases import Case
from reservelab.ui.state.uploaded_shapes import UploadedTargets, marked

EXPECTED = "Upload layers of shapes, rasters, a table, a Marxan project, or a saved plan or meeting."
#: Locks come before a proposal, which is scored under them.
MARKS = {
    Role.LOCKED_IN: uploaded_shapes.LOCKED_IN,
    Role.LOCKED_OUT: uploaded_shapes.LOCKED_OUT,
    Role.PROPOSAL: uploaded_shapes.PROPOSAL,
    Role.OVERLAY: uploaded_shapes.OVERLAY,
}
#: The readers' advice is for Python.
ADVICE = {"give rl.Classes(source)": f"use it as “{Role.CLASSES}”"}


def read_upload(contents: Contents, reading: Reading) -> Any:
    """The first thing that `open_rows` gives, with the proposals untouched."""
    return open_rows(contents, proposed_rows(contents, reading), reading)[0]


def open_rows(contents: Contents, rows: list[Row], reading: Reading) -> list[Any]:
    """A new area, problem, plan, frontier or meeting if there is one; then marks, targets and stocks for the area."""
    _check_some_are_used(rows)
    with stored(contents) as upload, collected_warnings() as warnings:
        sources = Sources(upload, [row for row in rows if row.role != Role.UNUSED], reading)
        opened = _whole(sources) if sources.has(Role.WHOLE) else new_area(sources)
        found = [] if opened is None else [opened]
        if sources.rows and isinstance(opened, SavedMeeting):
            raise InputError(f"A meeting is opened by itself. Set {_titles(sources.rows)} to “{Role.UNUSED}”.")
        if sources.rows:
            found += _additions(sources, reading.area if opened is None else Case.of(opened).area)
    check_not_stopped()
    for message in warnings:
        for python, words in ADVICE.items():
            message = message.replace(python, words)
        warn(message)
    if unused := [row for row in rows if row.role == Role.UNUSED]:
        warn(f"Not used: {_titles(unused)}.")
    return found


def _titles(rows: list[Row]) -> str:
    return first_few([row.title for row in rows])


def _check_some_are_used(rows: list[Row]) -> None:
    if not rows:
        raise InputError(f"There is nothing to open. {EXPECTED}")
    for row in rows:
        if row.role == Role.UNREADABLE:
            others = f" To open the others without it, set it to “{Role.UNUSED}”." if len(rows) > 1 else ""
            raise InputError(row.summary + others)
    if all(row.role == Role.UNUSED for row in rows):
        fix = EXPECTED if all(row.kind == Kind.OTHER for row in rows) else "Choose what each is to be used as."
        raise InputError(f"It is not clear what to read in {_titles(rows)}. {fix}")


def _whole(sources: Sources) -> Any:
    (row,), reading = sources.take(Role.WHOLE, only_one=True), sources.reading
    path = sources.path(row)
    if row.kind == Kind.MEETING:
        return load_meeting(path)
    if row.kind == Kind.SAVED:
        return getattr(saved, f"load_{saved_kind(path)}")(path)
    shapes = [sources.whole(units) for units in sources.take(Role.UNITS, only_one=True)]
    return read_marxan(path, *shapes, crs=reading.crs, decimal=reading.decimal, encoding=reading.encoding)


def _additions(sources: Sources, area: StudyArea | None) -> list[Any]:
    """Whatever is left must be something that an existing area can take."""
    if misfits := [row for row in sources.rows if row.role not in (*MARKS, Role.TARGETS, Role.STOCKS)]:
        raise InputError(
            f"{_titles(misfits)} can only be “{misfits[0].role}” in an area that is made from maps. Say which file "
            f"is the “{Role.BOUNDARY}”, which layer of shapes has the “{Role.UNITS}”, or which raster is the "
            f"“{Role.COST}”. Or set it to “{Role.UNUSED}”."
        )

    def table_options(row: Row) -> dict[str, Any]:
        return sources.reading.for_table(is_workbook(sources.path(row)))

    stocks = [read_stocks(sources.path(row), **table_options(row)) for row in sources.take(Role.STOCKS, only_one=True)]
    if not sources.rows:
        return stocks
    if area is None:
        raise InputError(f"Open a study area before {_titles(sources.rows)}.")
    found: list[Any] = [
        UploadedTargets(area.share(sources.path(row), **table_options(row)))
        for row in sources.take(Role.TARGETS, only_one=True)
    ]
    for role, mark in MARKS.items():
        for row in sources.take(role, only_one=role == Role.PROPOSAL):
            found.append(marked(area, sources.of(row), row.title, mark))
    return found + stocks
