"""Every panel around one map."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import panel as pn

from reservelab.area.study_area import StudyArea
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
from reservelab.ui.controls.feature_parts import with_features_of
from reservelab.ui.controls.stocks import checked_stocks
from reservelab.ui.dashboard.kept_plans import KeptPlans
from reservelab.ui.dashboard.plan_details import (
    Compactness,
    FeatureCoverage,
    ImportantPlaces,
    RegionalLosses,
    Replication,
    Section,
)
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
from reservelab.ui.state.uploaded_shapes import Marked, UploadedTargets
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
#: The goals whose problems can score a reserve that was drawn.
JUDGES = (MinSet, MinShortfall, Frontier)
TOO_LARGE = "This meeting is too large for the server to hold through a reload. Download “The whole meeting”."


@constructor_checks_keywords
class Dashboard(pn.viewable.Viewer):
    """The whole workbench in one page, for people who write no Python. Each visitor has a state of their own.

    Show it as the last line of a notebook cell, after `rl.ui.setup()`. `plan` is then the plan on the map, and
    `kept` has those that were kept, by name.

    Parameters
    ----------
    source : StudyArea, problem, Plan or Frontier, optional
        What it opens on. By default that is the simulated Florida Keys.
    $panel_stocks

    See Also
    --------
    SiteSelectionPanel, BudgetPanel, ZoningPanel, RecoveryPanel : One method at a time.
    write_report : A document on the plans that were kept.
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
        self._method = _goal_menu()
        self._uploads = UploadBox(workspace, self._take)
        self._kept_plans = KeptPlans(
            workspace, meeting, self._show_kept, lambda: self._panels[Stock]._spr_table_maker()
        )
        self._goals, self._rules, self._details, self._sections_view = (parts.column() for _ in range(4))
        # One button serves every goal. A click on a button that was just being replaced would be lost.
        self._start = workspace.runner.start_button("Solve", self._solve)
        self._suited = parts.button("Open a case that suits it", self._open_suited, visible=False, **parts.WIDE)
        self._is_opening = False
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
                "Goals": [self._method, self._suited, workspace.cost_menu.view, self._goals],
                "Rules": [self._rules],
            },
            actions=[self._warning, workspace.runner.status, parts.row(self._start, workspace.runner.cancel)],
            middle=[
                workspace.map_view,
                self._details,
                self._kept_plans.view,
                self._sections_view,
                workspace.details,
            ],
            answer=[workspace.assessment.view],
            cover=self._uploads.review,
            keeping=[self._visitor.cookie, self._kept_plans.bar],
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
        workspace.runner.starters = [self._start, self._suited, self._case, self._uploads.open, self._kept_plans.show]
        # These two can judge a drawn reserve, whichever panel is showing.
        self._panels: dict[type, Any] = {
            MinSet: SiteSelectionPanel(workspace),
            Stock: SPRPanel(workspace, self._meeting.stocks),
        }
        #: The panel whose targets and rules a drawn reserve is held to.
        self._judge = self._panels[MinSet]
        first = workspace.case.first_method
        self._is_opening = True
        self._method.value = first if first in METHODS else MinSet
        self._is_opening = False
        self._show_panel()
        workspace.other_goal_of = self._other_goal_of
        workspace.describe()
        self._kept_plans.offer_formats()
        self._sections = [
            FeatureCoverage(workspace),
            Replication(workspace),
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
        if not self._is_opening:
            self._show_panel()
            self._workspace.runner.clear_status()
            self._panel()._state_question()
            self._workspace.reconsider()

    def _show_panel(self) -> None:
        panel = self._panel()
        self._start.label = panel._action
        self._goals[:] = [panel._goals_view]
        self._rules[:] = [panel._rules_view]
        self._details[:] = [panel._details]
        self._suited.visible = panel._suited_case not in (None, self._meeting.current) and not panel._suits()
        # A look at the fish asks no new question, so it leaves the rules as they were.
        if panel._solves:
            self._judge = panel if self._method.value in JUDGES else self._panels[MinSet]
        self._workspace.assessment.problem_on = self._problem_on

    def _problem_on(self, area: StudyArea) -> Any:
        problem = self._judge.problem
        return problem if problem.area is area else problem.replace(area=with_features_of(problem.area, area))

    def _other_goal_of(self, plan: Plan) -> str:
        panel = self._panel()
        if not panel._solves or panel._answers(plan) or (plan.solver is None and panel is self._judge):
            return ""
        makers = [each for each in self._panels.values() if plan in each._shown]
        makers += [each for each in METHODS.values() if isinstance(plan.problem, each._kinds)]
        return makers[0]._title if makers else ""

    async def _solve(self, _: Any = None) -> None:
        # A goal or an area that was chosen just before the click reaches us just after it.
        await parts.settle()
        while self._case.value != self._meeting.current:
            await parts.settle()
        await self._panel()._run(is_settled=True)

    async def _open_suited(self, _: Any = None) -> None:
        kind, name = self._method.value, self._panel()._suited_case
        if name is not None:
            await self._load(name)
            self._method.value = kind

    async def _change_case(self, _: Any = None) -> None:
        if self._case.value != self._meeting.current:
            await self._load(self._case.value)

    async def _load(self, name: str) -> None:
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
        self._workspace.other_goal_of = lambda _: ""
        self._workspace.open(place)
        self._workspace.runner.status.say("")
        self._make_panels()
        return ""

    def _take(self, found: Any) -> str:
        meeting = self._meeting
        if isinstance(found, Marked):
            return self._workspace.mark(found)
        if isinstance(found, UploadedTargets):
            return self._take_targets(found.targets)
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

    def _take_targets(self, targets: Mapping[str, float]) -> str:
        if self._panel()._targets is None:
            self._method.value = MinSet
        self._panel()._targets.set(targets)
        return f"Set {counted(len(targets), 'target')} under “{self._panel()._title}”."

    def _show_kept(self, kept: Kept) -> None:
        """With the locks and the settings that it was made under."""
        if kept.place != self._meeting.current:
            self._open(kept.place, self._meeting.places[kept.place])
        self._workspace.other_goal_of = lambda _: ""
        self._workspace.restore(kept.plan)
        self._make_panels()
        self._workspace.reconsider()


def _goal_menu() -> pn.widgets.Select:
    groups: dict[str, dict[str, type]] = {"Main goals": {}, "Other methods": {}}
    for kind, panel in METHODS.items():
        groups["Main goals" if panel._is_main else "Other methods"][panel._title] = kind
    return pn.widgets.Select(label="Goal", groups=groups, value=MinSet, **parts.CONTROL)


def _apart_from(taken: Any, name: str) -> str:
    while name in taken:
        name += " (yours)"
    return name
