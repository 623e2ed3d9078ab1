"""Every panel around one map."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn

from reservelab.fishery import Stock
from reservelab.models.compact import CompactReserves
from reservelab.models.goals import GoalProgram
from reservelab.models.pareto import Frontier
from reservelab.models.plan import Plan
from reservelab.models.proximity import MinDistance
from reservelab.models.selecting import MinSet
from reservelab.text import counted
from reservelab.ui._panels import parts
from reservelab.ui._panels.base import SIDEBAR, MethodPanel
from reservelab.ui._panels.cases import CASES, Case
from reservelab.ui._panels.distances import ContiguityPanel, ProximityPanel
from reservelab.ui._panels.fishery import SPRPanel
from reservelab.ui._panels.frontier import FrontierPanel
from reservelab.ui._panels.goals import GoalPanel
from reservelab.ui._panels.shelf import Shelf
from reservelab.ui._panels.site_selection import SiteSelectionPanel
from reservelab.ui._panels.upload_box import UploadBox
from reservelab.ui._panels.workspace import Workspace

METHODS: dict[type, type[MethodPanel]] = {
    MinSet: SiteSelectionPanel,
    GoalProgram: GoalPanel,
    Frontier: FrontierPanel,
    MinDistance: ProximityPanel,
    CompactReserves: ContiguityPanel,
    Stock: SPRPanel,
}


class Dashboard(pn.viewable.Viewer):
    """The whole workbench, for people who write no Python. Each one has a state of its own.

    It opens on `source` (a study area, a problem, a plan or a frontier), or on the simulated Florida Keys. `stocks` are
    as in `SPRPanel`. `plan` is the one on the map, and `kept` those that were kept, by name.
    """

    def __init__(self, source: Any = None, stocks: Mapping[str, Stock] | None = None) -> None:
        super().__init__()
        self._cases: dict[str, Callable[[], Case]] = dict(CASES)
        self._stocks = stocks
        first = next(iter(CASES.values()))() if source is None else Case.of(source)
        self._case_name = next(iter(CASES)) if source is None else self._add(first)
        self._names = {first: self._case_name}
        self._workspace = space = Workspace(first)
        self._case = parts.select("Study area", list(self._cases), self._case_name)
        self._method = parts.select("Method", {panel._title: kind for kind, panel in METHODS.items()}, MinSet)
        self._uploads, self._shelf = UploadBox(space, self._take), Shelf(space, self._show_kept)
        self._controls, self._details = parts.column(), parts.column()
        self._make_panels()
        self._case.param.watch(self._change_case, "value")
        self._method.param.watch(self._change_method, "value")
        heading = parts.Text("<h2 style='margin:4px 0 0'>reservelab</h2>")
        side = [heading, self._case, self._uploads.view, self._method, self._controls, space.status]
        main = [space.map_view, self._shelf.bar, space.assessment.view, self._details, space.summary, self._shelf.view]
        self._layout = parts.row(parts.column(*side, width=SIDEBAR, sizing_mode=None), parts.column(*main))

    def __panel__(self) -> pn.Row:
        return self._layout

    @property
    def plan(self) -> Plan | None:
        return self._workspace.plan

    @property
    def kept(self) -> dict[str, Plan]:
        return {name: kept.plan for name, kept in self._shelf.kept.items()}

    def _add(self, case: Case) -> str:
        name = case.area.name
        while name in self._cases:
            name += " (yours)"
        self._cases[name] = lambda: case
        return name

    def _make_panels(self) -> None:
        space = self._workspace
        space.starters = [self._case, self._uploads.open, self._shelf.show]
        # A drawn reserve is judged by these two, whichever panel is showing.
        self._panels: dict[type, MethodPanel] = {
            MinSet: SiteSelectionPanel(space),
            Stock: SPRPanel(space, self._stocks),
        }
        self._method.value = space.case.first_method
        self._change_method()
        self._shelf.offer_formats()

    def _change_method(self, _: Any = None) -> None:
        if (kind := self._method.value) not in self._panels:
            self._panels[kind] = METHODS[kind](self._workspace)
        panel = self._panels[kind]
        panel._start.disabled = self._case.disabled
        self._controls[:], self._details[:] = [panel._controls, panel._footer()], [panel._details]

    async def _change_case(self, _: Any = None) -> None:
        if (name := self._case.value) == self._case_name:
            return

        def load(_: Any) -> Case:
            case = self._cases[name]()
            _ = case.canvas
            return case

        await self._workspace.run("Loading", lambda: load, lambda case: self._open(case, name), {})
        self._case.value = self._case_name

    def _open(self, case: Case, name: str) -> str:
        self._case_name, self._names[case] = name, name
        self._case.param.update(options=list(self._cases), value=name)
        self._workspace.open(case)
        self._workspace.status.say("")
        self._make_panels()
        return ""

    def _take(self, found: Any) -> str:
        if isinstance(found, Case):
            self._open(found, self._add(found))
            sizes = counted(found.area.n_units, "unit"), counted(len(found.area.features), "feature")
            return f"Opened {found.area.name}: {', '.join(sizes)}."
        self._stocks = found
        self._panels[Stock] = SPRPanel(self._workspace, found)
        self._method.value = Stock
        self._change_method()
        return f"Read {counted(len(found), 'stock')}."

    def _show_kept(self, case: Case, plan: Plan) -> None:
        if case is not self._workspace.case:
            self._open(case, self._names[case])
        self._workspace.restore(plan)
