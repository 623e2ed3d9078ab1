"""What every method's panel has."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar
from weakref import WeakSet

import panel as pn

from reservelab.errors import ReserveLabError, collected_warnings, warn
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.covering import MinSet
from reservelab.models.plan import Plan
from reservelab.models.problem import Problem
from reservelab.text import closeness
from reservelab.ui.controls import parts
from reservelab.ui.hints import PanelSource
from reservelab.ui.panels.exported import display_panel
from reservelab.ui.state.background import Work
from reservelab.ui.state.cases import Case
from reservelab.ui.state.meeting import Place
from reservelab.ui.workspace import frame
from reservelab.ui.workspace.workspace import Workspace


@constructor_checks_keywords
class MethodPanel(pn.viewable.Viewer):
    """Controls beside a map. `source` is a study area, a problem, or a plan, which is then shown first."""

    _title: ClassVar[str]
    _about: ClassVar[str]
    _action: ClassVar[str] = "Solve"
    _doing: ClassVar[str] = "Solving"
    #: The problems that its controls state.
    _kinds: ClassVar[tuple[type, ...]] = ()
    _solves: ClassVar[bool] = True
    #: Whether the dashboard offers it among the first goals.
    _is_main: ClassVar[bool] = False
    #: A bundled case on which it does something worth seeing.
    _suited_case: ClassVar[str | None] = None

    def __init__(self, source: PanelSource | Workspace) -> None:
        super().__init__()
        workspace = source if isinstance(source, Workspace) else Workspace(Place.of(Case.of(source)))
        self._workspace = workspace
        #: Programs read the `problem` of a panel of their own, so its defaults stay as they were released.
        self._stands_alone = workspace is not source
        if isinstance(source, Problem) and self._solves and not isinstance(source, self._kinds or MinSet):
            warn(
                f"{type(self).__name__} cannot state a {type(source).__name__}, so it takes the area but not the "
                "problem's rules. rl.ui.Dashboard(problem) opens on the problem itself."
            )
        #: By the argument that each one sets.
        self._options: dict[str, Any] = {}
        self._targets: Any = None
        #: The settings of the last solve.
        self._solved_settings: list[Any] | None = None
        self._shown: WeakSet[Plan] = WeakSet()
        #: Charts, under the map.
        self._details = parts.column()
        #: `_build` returns the controls of the goals, and puts those of the rules here.
        self._rules_view = parts.column()
        self._goals_view = parts.column(parts.hint(self._about), *self._build())
        for control in self._inputs():
            control.param.watch(self._on_input, "value")
        plan = workspace.plan
        is_ahead_of_plan = isinstance(workspace.unsolved, self._kinds)
        if plan is not None and isinstance(plan.problem, self._kinds) and not is_ahead_of_plan:
            self._record_settings(plan, self._settings())

    @property
    def plan(self) -> Plan | None:
        """The plan on the map."""
        return self._workspace.plan

    def __panel__(self) -> pn.Column:
        workspace = self._workspace
        return frame.arranged(
            top=[workspace.title, workspace.verdict],
            steps={"Goals": [self._goals_view], "Rules": [self._rules_view]},
            actions=[workspace.runner.status, parts.row(self._start, workspace.runner.cancel)],
            middle=[workspace.map_view, self._details, workspace.details],
            answer=[workspace.assessment.view],
            fills_the_screen=False,
        )

    def _ipython_display_(self) -> None:
        display_panel(self._repr_mimebundle_(), f"the panel “{self._title}”", self._workspace, self._details)

    @cached_property
    def _start(self) -> pn.widgets.Button:
        """For a panel on its own. The dashboard has one button for all of them."""
        return self._workspace.runner.start_button(self._action, self._run)

    def _suits(self) -> bool:
        """Whether the open area is of a kind that it can plan for."""
        return True

    def _build(self) -> list[Any]:
        raise NotImplementedError

    def _inputs(self) -> list[Any]:
        """Whatever has a `value` that is part of the problem."""
        return [*self._options.values(), *filter(None, [self._targets])]

    def _settings(self) -> list[Any]:
        return [control.value for control in self._inputs()]

    def _on_input(self, _: Any) -> None:
        self._state_question()
        self._workspace.reconsider()

    def _state_question(self) -> None:
        """So that the controls outlive the page. A problem that has a `_maker` is slow to state, and awaits a solve."""
        if self._solves and not hasattr(self, "_maker"):
            # Controls that state no problem yet are explained when Solve is pressed.
            with suppress(ReserveLabError), collected_warnings():
                self._workspace.question = self.problem  # type: ignore[attr-defined]

    def _record_settings(self, plan: Plan, settings: list[Any]) -> None:
        self._workspace.settings_changed[plan] = lambda: self._settings() != settings

    def _show(self, plan: Plan, settings: list[Any] | None = None) -> None:
        self._record_settings(plan, settings or self._solved_settings or self._settings())
        self._shown.add(plan)
        is_its_own = isinstance(plan.problem, self._kinds)
        if is_its_own and not self._workspace.settings_changed[plan]():
            self._workspace.question = plan.problem
        self._workspace.show(plan)

    def _answers(self, plan: Plan) -> bool:
        """Whether the plan is an answer to this panel's goal."""
        return plan in self._shown or isinstance(plan.problem, self._kinds)

    def _preview(self, plan: Plan | None) -> None:
        if plan is not None and hasattr(self, "_maker"):
            self._workspace.question = plan.problem
        self._workspace.preview(plan)

    def _work(self) -> Work:
        problem, options = self.problem, self._workspace.runner.solve_options()  # type: ignore[attr-defined]
        return lambda progress: problem.solve(**options, progress=progress)

    def _finish(self, plan: Any) -> str:
        self._show(plan)
        openings = {"optimal": "Solved in", "time_limit": "Time ran out after", "interrupted": "Cancelled after"}
        openings["stalled"] = "Gains had stalled after"
        proof = f"The plan is {closeness(plan.gap)}." if plan.gap else "No plan is better."
        opening = openings.get(plan.status, "Stopped early, after")
        if self._workspace.is_stale:
            return "The question changed during the solve."
        return f"{opening} {plan.seconds:.1f} s. {proof if plan.gap < 0.99 else 'Little is proved yet.'}"

    def _labels(self) -> Mapping[str, str]:
        return {name: control.label for name, control in self._options.items()}

    async def _run(self, _: Any = None, is_settled: bool = False) -> None:
        settings = []

        def prepare() -> Work:
            settings.extend(self._settings())
            return self._work()

        def finish(result: Any) -> str:
            self._solved_settings = settings
            return self._finish(result)

        # The steps of a longer task, such as a frontier, answer other questions than the one on the page.
        preview = self._preview if self._kinds else None
        await self._workspace.runner.run(
            self._doing, prepare, finish, self._labels(), preview=preview, is_settled=is_settled
        )
