"""Plans that are kept, compared and downloaded."""

from __future__ import annotations

import asyncio
import base64
import itertools
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import panel as pn
import param

from reservelab.errors import InputError
from reservelab.io.exports import possible_formats
from reservelab.models.plan import Plan
from reservelab.ui._panels import parts
from reservelab.ui._panels.cases import Case
from reservelab.ui._panels.tasks import Task, in_words
from reservelab.ui._panels.workspace import SETTLE_SECONDS, Workspace
from reservelab.ui._report import write_report
from reservelab.ui._summary import comparison_html, figure_html

MAX_KEPT, MAX_ROWS = 12, 30
FORMATS = {
    ".html": "Report (HTML)",
    ".gpkg": "GeoPackage",
    ".zip": "Shapefile (zipped)",
    ".geojson": "GeoJSON",
    ".kml": "KML, for Google Earth",
    ".tif": "GeoTIFF",
    ".xlsx": "Excel workbook",
    ".csv": "CSV table",
    ".dat": "Marxan solution",
    ".nc": "Saved plan, to upload again",
}


class FileSender(pn.reactive.ReactiveHTML):
    """Hands a file to the browser. Panel's own download button cannot fail, or wait, without sticking."""

    file = param.List()
    _template = '<a id="link" hidden></a>'
    _scripts: ClassVar[dict[str, str]] = {
        "file": """
            if (!data.file.length) return
            const bytes = Uint8Array.from(atob(data.file[1]), (letter) => letter.charCodeAt(0))
            URL.revokeObjectURL(link.href)
            link.href = URL.createObjectURL(new Blob([bytes], {type: "application/octet-stream"}))
            link.download = data.file[0]
            link.click()
        """
    }

    def send(self, name: str, content: bytes) -> None:
        self.file = [name, base64.b64encode(content).decode(), time.monotonic()]


class Kept(NamedTuple):
    plan: Plan
    case: Case
    figure: str


class Shelf:
    def __init__(self, workspace: Workspace, on_show: Callable[[Case, Plan], None]) -> None:
        self._workspace, self._on_show = workspace, on_show
        self.kept: dict[str, Kept] = {}
        self.name: Any = pn.widgets.TextInput(placeholder="Name this plan", max_length=80, width=190, margin=(4, 8))
        self.keep = parts.button("Keep", self._keep)
        self.format = pn.widgets.Select(width=190, margin=(4, 8), css_classes=["format"])
        self.download, self._sender = parts.button("Download", self._download), FileSender()
        self.status = workspace.remark
        self.bar = parts.column(pn.FlexBox(self.name, self.keep, self.format, self.download, self._sender), self.status)
        self.chosen = pn.widgets.Select(width=190, margin=(4, 8))
        self.show, remove = parts.button("Show on the map", self._show), parts.button("Remove", self._remove)
        self._comparison = parts.Text(css_classes=["comparison"])
        heading = parts.Text("<h3>Kept plans, side by side</h3>")
        self.view = parts.column(heading, pn.FlexBox(self.chosen, self.show, remove), self._comparison, visible=False)
        self.offer_formats()

    def offer_formats(self) -> None:
        possible = (".html", *possible_formats(self._workspace.area), ".nc")
        options = {label: suffix for suffix, label in FORMATS.items() if suffix in possible}
        self.format.param.update(options=options, value=self.format.value if self.format.value in possible else ".html")

    def _current(self) -> Plan:
        if self._workspace.plan is None:
            raise InputError("There is no plan on the map. Solve for one, or draw a reserve.")
        return self._workspace.plan

    async def _keep(self, _: Any = None) -> None:
        try:
            plan, case = self._current(), self._workspace.case
            if len(self.kept) >= MAX_KEPT:
                raise InputError(f"{MAX_KEPT} plans is as many as can be kept. Download and remove one.")
            await asyncio.sleep(SETTLE_SECONDS)
            wanted = self.name.value.strip()
            names = (f"{wanted or 'Plan'} {number}" for number in itertools.count(2 if wanted else 1))
            name = next(name for name in itertools.chain([wanted], names) if name and name not in self.kept)
            self.kept[name] = Kept(plan, case, "")
            self.name.value = ""
            figure = await Task(lambda _: figure_html(name, plan, case.canvas)).result()
            if name in self.kept:
                self.kept[name] = Kept(plan, case, figure)
            self.status.say(f"Kept as “{name}”, at the foot of the page.", "notice")
        except Exception as error:
            self.status.say(in_words(error, {}), "notice problem")
        self._compare()

    def _compare(self) -> None:
        self.chosen.options, self.view.visible = list(self.kept), bool(self.kept)
        if self.kept:
            figures = "".join(kept.figure for kept in self.kept.values())
            table = comparison_html({name: kept.plan for name, kept in self.kept.items()}, MAX_ROWS)
            self._comparison.set(f"<div class='side'>{figures}</div>{table}")

    def _show(self, _: Any) -> None:
        self._on_show(self.kept[self.chosen.value].case, self.kept[self.chosen.value].plan)

    def _remove(self, _: Any) -> None:
        self.kept.pop(self.chosen.value, None)
        self._compare()

    async def _download(self, _: Any = None) -> None:
        """The report holds every kept plan too; other files hold the plan on the map."""
        plans, suffix = {name: kept.plan for name, kept in self.kept.items()}, self.format.value
        try:
            name = "Reserve plans"
            if suffix != ".html" or self._workspace.plan or not plans:
                plan = self._current()
                name = next((name for name in plans if plans[name] is plan), "The plan on the map")
                plans = plans | {name: plan} if suffix == ".html" else {name: plan}
            self.status.say("Writing the file…", "notice")
            content = await Task(lambda _: _written(plans, suffix)).result()
        except Exception as error:
            self.status.say(in_words(error, {}), "notice problem")
            return
        stem = "report" if suffix == ".html" else name if name in self.kept else "plan"
        filename = re.sub(r"\W+", "_", f"{self._workspace.area.name} {stem}").strip("_")[:100] + suffix
        self._sender.send(filename, content)
        self.status.say(f"Downloaded {filename}.", "notice")


def _written(plans: dict[str, Plan], suffix: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path, plan = Path(folder) / f"plan{suffix}", next(iter(plans.values()))
        if suffix == ".html":
            write_report(plans, path)
        else:
            (plan.save if suffix == ".nc" else plan.export)(path)
        return path.read_bytes()
