"""Plans that are kept, compared and downloaded."""

from __future__ import annotations

import itertools
import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import panel as pn

from reservelab.errors import InputError
from reservelab.io.exports.plans import possible_formats
from reservelab.io.saved.meeting import save_meeting
from reservelab.models.plan import Plan
from reservelab.text import round_number
from reservelab.ui.controls import parts
from reservelab.ui.dashboard.browser_actions import FileSender, Scroller
from reservelab.ui.interactive.results import overlap_layer
from reservelab.ui.report.document import SPRTableOf, report_page, write_page
from reservelab.ui.report.plan_summary import comparison_html, figure_html
from reservelab.ui.state.background import Task, in_words
from reservelab.ui.state.cases import Case
from reservelab.ui.state.meeting import MAX_KEPT, Kept, Meeting, unused_name
from reservelab.ui.workspace.workspace import Workspace

MAX_ROWS = 30
MEETING, ON_THE_MAP = ".meeting.zip", "The plan on the map"
MEETING_HOLDS = "Its plans are those kept and those on the maps."
# The bar is two rows of controls, whose fields give way to the buttons.
ROW = [":host {padding: 0 6px; box-sizing: border-box} :host > * {align-self: center !important}"]
FIELD: dict[str, Any] = parts.CONTROL | {"margin": (3, 2), "min_width": 60}
SIDE_BY_SIDE = "display: grid; grid-template-columns: repeat(auto-fill, minmax(20em, 1fr)); gap: 8px 16px"
FORMATS = {
    ".html": "Report (HTML)",
    MEETING: "The whole meeting, to upload again",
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


class KeptPlans:
    """`bar` keeps and downloads, in a narrow column. `view` has the kept plans side by side."""

    def __init__(
        self,
        workspace: Workspace,
        meeting: Meeting,
        on_show: Callable[[Kept], None],
        spr_table_maker: Callable[[], SPRTableOf],
    ) -> None:
        self._workspace, self._meeting = workspace, meeting
        self._on_show, self._spr_table_maker = on_show, spr_table_maker
        self.kept = meeting.kept
        self.name: Any = pn.widgets.TextInput(placeholder="Name this plan", max_length=80, **FIELD)
        self.keep = parts.button("Keep", self._keep, color="primary", margin=(3, 2))
        self._scroller, self._sender = Scroller(margin=0), FileSender(margin=0)
        self._count = parts.button("", lambda _: self._scroller.come_here(), margin=(3, 2))
        self.format = pn.widgets.Select(css_classes=["format"], **FIELD)
        self.download = parts.button("Download", self._download, margin=(3, 2))
        # The workspace clears it when the plan on the map changes.
        self.status = workspace.remark
        # The bar grows upwards, so a message above the buttons leaves them under the pointer.
        self.bar = parts.column(
            self.status,
            pn.Row(self.name, self.keep, self._count, stylesheets=ROW, **parts.WIDE),
            pn.Row(self.format, self.download, self._sender, stylesheets=ROW, **parts.WIDE),
            css_classes=["keeping"],
        )
        self.chosen = pn.widgets.Select(css_classes=["chosen"], **parts.CONTROL)
        self.other = pn.widgets.Select(css_classes=["other"], **parts.CONTROL)
        self.show, remove = parts.button("Show on the map", self._show), parts.button("Remove", self._remove)
        self._comparison = parts.Text(css_classes=["comparison"])
        self._difference = parts.Text(css_classes=["difference"])
        self.status.param.watch(lambda _: self._difference.say(""), "object")
        heading = parts.heading("Kept plans, side by side")
        differ = parts.button("Map how it differs from", self._differ)
        controls = parts.row(self.chosen, self.show, remove), parts.row(differ, self.other)
        self.view = parts.column(self._scroller, heading, *controls, self._difference, self._comparison, visible=False)
        self.offer_formats()
        self.compare()

    def offer_formats(self) -> None:
        possible = (".html", MEETING, *possible_formats(self._workspace.area), ".nc")
        options = {label: suffix for suffix, label in FORMATS.items() if suffix in possible}
        self.format.param.update(options=options, value=self.format.value if self.format.value in possible else ".html")

    def plans_here(self) -> dict[str, Plan]:
        """Those kept for the open study area, and the one on the map."""
        plans = {name: kept.plan for name, kept in self.kept.items() if kept.place == self._meeting.current}
        plan = self._workspace.plan
        return plans if plan is None or plan in plans.values() else plans | {unused_name(ON_THE_MAP, self.kept): plan}

    def follow(self) -> None:
        if (names := list(self.plans_here())[::-1]) != self.other.options:
            self.other.param.update(options=names, value=names[0] if names else None)

    async def _keep(self, _: Any = None) -> None:
        try:
            plan, place = self._workspace.current_plan(), self._meeting.current
            await parts.settle()
            if len(self.kept) >= MAX_KEPT:
                raise InputError(f"{MAX_KEPT} plans is as many as can be kept. Download and remove one.")
            numbered = (f"Plan {number}" for number in itertools.count(1))
            wanted = self.name.value.strip() or next(name for name in numbered if name not in self.kept)
            name = unused_name(wanted, self.kept)
            self.kept[name] = Kept(plan, place)
            self.name.value = ""
            await self._draw()
            if plan is self._workspace.plan and name in self.kept:
                self.status.say(f"Kept as “{name}”.")
        except Exception as error:
            self.status.say(in_words(error, {}), "notice problem")

    async def _draw(self) -> None:
        """A map of each kept plan that has none."""
        self._workspace.announce()
        for name, kept in list(self.kept.items()):
            if kept.figure is None:
                case = self._meeting.places[kept.place].case
                figure = await Task(partial(_figure, name, kept.plan, case)).result()
                if self.kept.get(name) is kept:
                    self.kept[name] = kept._replace(figure=figure)
        self._list()

    def compare(self) -> None:
        self._list()
        if any(kept.figure is None for kept in self.kept.values()):
            pn.state.execute(self._draw)

    def _list(self) -> None:
        chosen = self.chosen.value if self.chosen.value in self.kept else next(iter(self.kept), None)
        self.chosen.param.update(options=list(self.kept), value=chosen)
        self.view.visible = bool(self.kept)
        self._count.param.update(label=f"Compare {len(self.kept)}", visible=bool(self.kept))
        self.follow()
        if self.kept:
            figures = "".join(kept.figure or "" for kept in self.kept.values())
            table = comparison_html({name: kept.plan for name, kept in self.kept.items()}, MAX_ROWS)
            self._comparison.set(f"<div style='{SIDE_BY_SIDE}'>{figures}</div>{table}")

    def _show(self, _: Any) -> None:
        self._on_show(self.kept[self.chosen.value])
        self._scroller.go_to_top()

    def _remove(self, _: Any) -> None:
        self.kept.pop(self.chosen.value, None)
        self.status.say("")
        self._difference.say("")
        self._list()
        self._workspace.announce()

    def _differ(self, _: Any = None) -> None:
        here, names = self.plans_here(), (self.chosen.value, self.other.value)
        if len(set(names) & set(here)) < 2:
            self._difference.say("Choose two different plans for the open study area.", "notice problem")
            return
        layer = overlap_layer({name: here[name] for name in names})
        workspace = self._workspace
        workspace.show(workspace.plan, layer.title, {layer.title: layer})
        sizes = np.bincount(layer.values, workspace.area.internal.values("area"), 4)
        shares = [
            f"{label}, {round_number(size, workspace.area.area_unit)}"
            for label, size in zip(layer.categories, sizes, strict=False)
        ]
        # Beside the map, and in words that stay true if another layer is chosen.
        self.status.say(said := f"{'; '.join(shares[1:])}.")
        self._difference.say(said, "notice")
        self._scroller.go_to_top()

    async def _download(self, _: Any = None) -> None:
        """The report and the meeting hold every kept plan too; other files hold the plan on the map."""
        suffix, area_name = self.format.value, self._workspace.area.name
        try:
            stem, write = self._writer(suffix)
            self.status.say("Writing the file…")
            content = await Task(lambda _: _written(write, suffix)).result()
        except Exception as error:
            self.status.say(in_words(error, {}), "notice problem")
            return
        filename = re.sub(r"\W+", "_", f"{area_name} {stem}").strip("_")[:100] + suffix
        self._sender.send(filename, content)
        self.status.say(f"Downloaded the meeting. {MEETING_HOLDS}" if suffix == MEETING else f"Downloaded {filename}.")

    def _writer(self, suffix: str) -> tuple[str, Callable[[Path], object]]:
        """A name for the file, and what writes it."""
        if suffix == MEETING:
            return "", partial(save_meeting, self._meeting.saved(), earlier=self._meeting.packed)
        if suffix == ".html":
            plans = {name: kept.plan for name, kept in self.kept.items()} | self.plans_here()
            plans = plans or {ON_THE_MAP: self._workspace.current_plan()}
            # The report's first page is about its first plan.
            plans = dict(sorted(plans.items(), key=lambda item: item[1] is not self._workspace.plan))
            spr_table_of = self._spr_table_maker()
            return "report", lambda path: write_page(report_page(plans, spr_table_of), path)
        plan = self._workspace.current_plan()
        name = next((name for name, kept in self.kept.items() if kept.plan is plan), "plan")
        return name, plan.save if suffix == ".nc" else plan.export


def _figure(name: str, plan: Plan, case: Case, _: Any) -> str:
    return figure_html(name, plan, case.canvas)


def _written(write: Callable[[Path], object], suffix: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder) / f"plan{suffix}")
        return path.read_bytes()
