"""Every panel around one map."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import panel as pn

from reservelab.fishery import Recovery, Stock
from reservelab.io.saved.meeting import SavedMeeting
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.compact import CompactReserves
from reservelab.models.covering import MinSet, MinShortfall
from reservelab.models.goals import GoalProgram
from reservelab.models.pareto import Frontier
from reservelab.models.plan import Plan
from reservelab.models.proximity import MinDistance
from reservelab.models.zoning import Zoning
from reservelab.text import counted
from reservelab.ui.controls import parts
from reservelab.ui.controls.stocks import checked_stocks
from reservelab.ui.dashboard.kept_plans import KeptPlans
from reservelab.ui.dashboard.plan_details import Compactness, FeatureCoverage, ImportantPlaces, RegionalLosses, Section
from reservelab.ui.dashboard.upload_box import UploadBox
from reservelab.ui.dashboard.visitor import Visitor
from reservelab.ui.embedding import prepare_page
from reservelab.ui.hints import PanelSource
from reservelab.ui.panels.base import MethodPanel
from reservelab.ui.panels.budget import BudgetPanel
from reservelab.ui.panels.distances import ContiguityPanel, ProximityPanel
from reservelab.ui.panels.exported import display_panel
from reservelab.ui.panels.frontier import FrontierPanel
from reservelab.ui.panels.goals import GoalPanel
from reservelab.ui.panels.recovery import RecoveryPanel
from reservelab.ui.panels.site_selection import SiteSelectionPanel
from reservelab.ui.panels.spr import SPRPanel
from reservelab.ui.panels.zoning import ZoningPanel
from reservelab.ui.state.cases import CASES, Case
from reservelab.ui.state.meeting import Kept, Meeting, Place
from reservelab.ui.state.uploaded_shapes import Marked
from reservelab.ui.workspace import frame
from reservelab.ui.workspace.workspace import Workspace

METHODS: dict[type, Any] = {
    MinSet: SiteSelectionPanel,
    MinShortfall: BudgetPanel,
    Zoning: ZoningPanel,
    Recovery: RecoveryPanel,
    GoalProgram: GoalPanel,
    Frontier: FrontierPanel,
    MinDistance: ProximityPanel,
    CompactReserves: ContiguityPanel,
    Stock: SPRPanel,
}
TOO_LARGE = "This meeting is too large for the server to hold through a reload. Download “The whole meeting”."


@constructor_checks_keywords
class Dashboard(pn.viewable.Viewer):
    """The whole workbench, for people who write no Python. Each visitor has a state of their own.

    It opens on `source` (a study area, a problem, a plan or a frontier), or on the simulated Florida Keys. `stocks` are
    as in `SPRPanel`. `plan` is the one on the map, and `kept` those that were kept, by name.
    """

    def __init__(self, source: PanelSource | None = None, stocks: Mapping[str, Stock] | None = None) -> None:
        super().__init__()
        prepare_page()
        first = next(iter(CASES.values()))() if source is None else Case.of(source)
        name = first.area.name if source is None else _apart_from(CASES, first.area.name)
        stocks = None if stocks is None else checked_stocks(stocks)
        self._visitor = Visitor(name, lambda: Meeting({name: Place.of(first, source is None)}, name, stocks))
        self._meeting = meeting = self._visitor.meeting
        self._workspace = workspace = Workspace(meeting.places[meeting.current], frame.MAP_HEIGHT)
        self._case = parts.select("Study area", self._names(), meeting.current)
        self._method = parts.select("Goal", {panel._title: kind for kind, panel in METHODS.items()}, MinSet)
        self._uploads = UploadBox(workspace, self._take)
        self._kept_plans = KeptPlans(
            workspace, meeting, self._show_kept, lambda: self._panels[Stock]._spr_table_maker()
        )
        self._goals, self._rules, self._footer, self._details, self._sections_view = (parts.column() for _ in range(5))
        self._warning = parts.Text()
        self._sections: list[Section] = []
        self._make_panels()
        self._case.param.watch(self._change_case, "value")
        self._method.param.watch(self._change_method, "value")
        workspace.on_change.append(self._follow)
        self._layout = frame.arranged(
            top=[workspace.title, workspace.verdict],
            steps={
                "Data": [self._case, self._uploads.view],
                "Goals": [self._method, workspace.cost_menu.view, self._goals],
                "Rules": [self._rules],
            },
            actions=[self._warning, workspace.runner.status, self._footer, self._visitor.cookie],
            middle=[
                *filter(lambda part: part is not None, [getattr(self._uploads, "review", None)]),
                workspace.map_view,
                self._details,
                self._kept_plans.view,
                self._sections_view,
                workspace.details,
            ],
            answer=[workspace.assessment.view],
            keeping=[self._kept_plans.bar],
        )
        # `servable()` returns the layout, which a notebook then displays.
        self._layout._ipython_display_ = self._ipython_display_  # type: ignore[attr-defined]

    def __panel__(self) -> pn.Column:
        return self._layout

    def _ipython_display_(self) -> None:
        display_panel(self._repr_mimebundle_(), "the dashboard", self._workspace, self._details)

    @property
    def plan(self) -> Plan | None:
        """The plan on the map."""
        return self._workspace.plan

    @property
    def kept(self) -> dict[str, Plan]:
        """The plans that were kept, by name."""
        return {name: kept.plan for name, kept in self._meeting.kept.items()}

    def _names(self) -> list[str]:
        return list(dict.fromkeys([*CASES, *self._meeting.places]))

    def _follow(self) -> None:
        self._warning.say("" if self._visitor.remember() else TOO_LARGE, "notice problem")
        self._kept_plans.follow()
        for section in self._sections:
            section.refresh()

    def _make_panels(self) -> None:
        workspace = self._workspace
        workspace.runner.starters = [self._case, self._uploads.open, self._kept_plans.show]
        # A drawn reserve is judged by these two, whichever panel is showing.
        self._panels: dict[type, Any] = {
            MinSet: SiteSelectionPanel(workspace),
            Stock: SPRPanel(workspace, self._meeting.stocks),
        }
        self._method.value = workspace.case.first_method
        self._change_method()
        self._kept_plans.offer_formats()
        self._sections = [
            FeatureCoverage(workspace),
            RegionalLosses(workspace, self._kept_plans.plans_here),
            ImportantPlaces(workspace),
            Compactness(workspace, self._panel),
        ]
        self._sections_view[:] = [section.view for section in self._sections]

    def _panel(self) -> MethodPanel:
        if (kind := self._method.value) not in self._panels:
            stocks = [self._meeting.stocks] if kind is Recovery else []
            self._panels[kind] = METHODS[kind](self._workspace, *stocks)
        return self._panels[kind]

    def _change_method(self, _: Any = None) -> None:
        panel = self._panel()
        panel._start.disabled = self._case.disabled
        self._goals[:] = [panel._goals_view]
        self._rules[:] = [panel._rules_view]
        self._footer[:] = [panel._footer()]
        self._details[:] = [panel._details]

    async def _change_case(self, _: Any = None) -> None:
        if (name := self._case.value) == self._meeting.current:
            return

        def load(_: Any) -> Place:
            place = self._meeting.places.get(name) or Place.of(CASES[name](), is_shared=True)
            _ = place.case.canvas
            return place

        await self._workspace.runner.run("Loading", lambda: load, lambda place: self._open(name, place), {})
        self._case.value = self._meeting.current

    def _open(self, name: str, place: Place) -> str:
        self._meeting.places[name] = place
        self._meeting.current = name
        self._sections = []
        self._case.param.update(options=self._names(), value=name)
        self._workspace.open(place)
        self._workspace.runner.status.say("")
        self._make_panels()
        return ""

    def _take(self, found: Any) -> str:
        meeting = self._meeting
        if isinstance(found, Marked):
            return self._workspace.mark(found)
        if isinstance(found, SavedMeeting):
            name = meeting.take(found)
            self._open(name, meeting.places[name])
            self._kept_plans.compare()
            return f"Opened the meeting: {counted(len(found.places), 'area')}, {counted(len(found.kept), 'kept plan')}."
        if isinstance(found, Case):
            self._open(_apart_from(self._names(), found.area.name), Place.of(found))
            sizes = counted(found.area.n_units, "unit"), counted(len(found.area.features), "feature")
            return f"Opened {found.area.name}: {', '.join(sizes)}."
        meeting.stocks = found
        self._panels[Stock] = SPRPanel(self._workspace, found)
        self._panels.pop(Recovery, None)
        self._method.value = Stock
        self._change_method()
        self._follow()
        return f"Read {counted(len(found), 'stock')}."

    def _show_kept(self, kept: Kept) -> None:
        """With the locks and the settings that it was made under."""
        if kept.place != self._meeting.current:
            self._open(kept.place, self._meeting.places[kept.place])
        self._workspace.restore(kept.plan)
        self._make_panels()
        self._workspace.reconsider()


def _apart_from(taken: Any, name: str) -> str:
    while name in taken:
        name += " (yours)"
    return name
