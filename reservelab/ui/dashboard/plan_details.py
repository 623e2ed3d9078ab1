"""Sections with details of a plan. Each is folded away, and costs nothing until it is opened."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from typing import Any, ClassVar

import panel as pn

from reservelab.errors import InputError
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.plan import Plan, evaluate
from reservelab.models.studies.alternatives import alternative_plans
from reservelab.models.studies.importance import importance
from reservelab.models.studies.tradeoff import boundary_tradeoff
from reservelab.text import counted, number, round_number
from reservelab.ui.controls import parts
from reservelab.ui.controls.names import by_plain_name
from reservelab.ui.figures.paper import as_base64
from reservelab.ui.interactive.results import frequency_layer
from reservelab.ui.maps.layers import scores_layer
from reservelab.ui.panels.base import MethodPanel
from reservelab.ui.report.plan_summary import coverage_html, paragraphs, table_html
from reservelab.ui.report.regional_losses import losses
from reservelab.ui.report.replicates import replication_html
from reservelab.ui.state.background import Work
from reservelab.ui.workspace.workspace import Workspace

MOST_FEATURES, TRADEOFF_POINTS = 500, 6
METHODS = {
    "The cost of replacing it": "replacement",
    "How early a budget takes it": "rank",
    "How rare its contents are": "rarity",
    "How likely a plan is to need it": "ferrier",
}


class Section:
    _title: ClassVar[str]

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.answer = parts.Text(css_classes=["answer"])
        self._content = parts.column()
        self.view = parts.folded(self._title, self._content)
        self.view.param.watch(self.refresh, "collapsed")

    def refresh(self, _: Any = None) -> None:
        if self.view.collapsed:
            return
        if not len(self._content):
            self._content[:] = [*self._build(), self.answer]
        self._update()

    def _build(self) -> list[Any]:
        return []

    def _update(self) -> None:
        raise NotImplementedError


class FeatureCoverage(Section):
    _title = "What is protected already, and what does this add?"

    def _build(self) -> list[Any]:
        self.search: Any = pn.widgets.TextInput(placeholder="Find a feature", **parts.CONTROL)
        self.search.param.watch(self.refresh, "value_input")
        return [self.search]

    def _update(self) -> None:
        workspace = self._workspace
        plan = workspace.plan or evaluate(workspace.area, workspace.area.internal.values("locked_in"))
        table = coverage_html(plan, MOST_FEATURES, workspace.is_stale, self.search.value_input.strip())
        about = paragraphs(["“Already” is what lies in the places marked “Must protect”."])
        self.answer.set(f"{about}<div class='scroll'>{table}</div>")


class Replication(Section):
    _title = "Is each feature in several reserves?"

    def _update(self) -> None:
        if (plan := self._workspace.plan) is None:
            self.answer.say("Solve for a plan, or draw one.")
        else:
            self.answer.set(f"<div class='scroll'>{replication_html(plan)}</div>")


class RegionalLosses(Section):
    _title = "Who loses?"

    def __init__(self, workspace: Workspace, plans_here: Callable[[], dict[str, Plan]]) -> None:
        super().__init__(workspace)
        self._plans_here = plans_here

    def _build(self) -> list[Any]:
        area = self._workspace.area
        self.also = parts.select("Also show", {"nothing more": None} | by_plain_name(area.layers), None)
        self.also.param.watch(self.refresh, "value")
        return [self.also]

    def _update(self) -> None:
        if not (plans := self._plans_here()):
            self.answer.say("Solve for a plan, or draw one.")
            return
        about = "The share of each region's own total that a plan closes. Caps on it are among the rules."
        table = table_html(losses(plans, parts.value_of(self.also)))
        self.answer.set(f"{paragraphs([about])}<div class='scroll'>{table}</div>")


class SolvingSection(Section):
    """A section whose content takes solving. What it found goes once the map has other locks or another plan."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        #: The area and the plans that its results are about, if it has any.
        self._area: Any = None
        self._plans: list[Plan | None] = []

    def _button(self, label: str, doing: str, prepare: Callable[[], Work], finish: Callable[[Any], str]) -> Any:
        async def run(_: Any = None) -> None:
            if not self._workspace.runner.is_busy:
                self._forget()
            await self._workspace.runner.run(doing, prepare, finish, {}, self.answer)
            if not self._plans:  # A refusal is about the plan on the map.
                self._is_about([self._workspace.plan])

        return parts.button(label, run)

    def _is_about(self, plans: Sequence[Plan | None]) -> None:
        self._area, self._plans = self._workspace.area, list(plans)

    def refresh(self, _: Any = None) -> None:
        workspace = self._workspace
        is_current = workspace.area is self._area and any(plan is workspace.plan for plan in self._plans)
        if self._plans and not is_current:
            self._forget()
        super().refresh()

    def _forget(self) -> None:
        self._area, self._plans = None, []
        self.answer.say("")

    def _update(self) -> None:
        pass


class ImportantPlaces(SolvingSection):
    _title = "Which places matter most?"

    def _build(self) -> list[Any]:
        self.method = parts.select("Score each unit by", METHODS, "replacement")
        self.score = self._button("Score the plan's units", "Scoring", self._scoring, self._show_scores)
        self.vary = self._button("Find alternatives", "Searching", self._varying, self._show_alternatives)
        self._others = parts.select("Alternative", [], None)
        self._others.visible = False
        self._others.param.watch(self._show_other, "value")
        return [self.method, parts.row(self.score, self.vary), self._others]

    def _scoring(self) -> Work:
        plan, method = self._workspace.current_plan(), self.method.value
        return lambda _: (plan, importance(plan, method, progress=False))

    def _show_scores(self, result: Any) -> str:
        plan, scores = result
        layer = scores_layer(plan, scores)
        self._workspace.show(plan, layer.title, {layer.title: layer})
        self._is_about([plan])
        lines = [f"The map shows the {layer.title}.", scores.attrs["exactness"]]
        if spare := int((scores < 0).sum()):
            lines.append(
                f"Dropping or swapping any one of {counted(spare, 'unit')} would be a gain, so they show as 0."
            )
        return " ".join(lines)

    def _forget(self) -> None:
        super()._forget()
        self._others.param.update(options={"Choose one to see it": parts.NOTHING}, value=parts.NOTHING, visible=False)

    def _varying(self) -> Work:
        self._varied = plan = self._workspace.current_plan()
        if not isinstance(plan.problem, SelectionProblem):
            raise InputError("Alternatives are for a plan that meets targets at least cost, or keeps to a budget.")
        options = self._workspace.runner.solve_options()
        return lambda progress: alternative_plans(plan.problem, **options, progress=progress)

    def _show_alternatives(self, found: Any) -> str:
        workspace = self._workspace
        layer = frequency_layer(found.plans)
        for plan in found.plans:
            workspace.settings_changed[plan] = workspace.settings_changed.get(self._varied, lambda: False)
        workspace.show(self._varied, layer.title, {layer.title: layer})
        self._is_about([self._varied, *found.plans])
        menu = {f"{place}: cost {round_number(plan.cost)}": plan for place, plan in enumerate(found.plans, 1)}
        self._others.param.update(options={"Choose one to see it": parts.NOTHING} | menu, visible=True)
        self._others.value = parts.NOTHING
        count = counted(len(found.plans), "good plan")
        return " ".join([f"The map shows how many of {count} take each unit.", *found.notes])

    def _show_other(self, _: Any) -> None:
        if (plan := parts.value_of(self._others)) is not None:
            self._workspace.show(plan)


class Compactness(SolvingSection):
    _title = "How compact should it be?"

    def __init__(self, workspace: Workspace, panel_now: Callable[[], MethodPanel]) -> None:
        super().__init__(workspace)
        self._panel_now = panel_now

    def _build(self) -> list[Any]:
        self.trace = self._button("Trace the trade-off", "Tracing", self._tracing, self._show_tradeoff)
        self.choice = parts.select("Use the plan with", [], None)
        self.choice.visible = False
        self.choice.param.watch(self._choose, "value")
        self._picture = parts.Text(css_classes=["tradeoff"])
        about = parts.hint("A shorter boundary is easier to mark and patrol, and costs more. See what each step costs.")
        return [about, self.trace, self.choice, self._picture]

    def _tracing(self) -> Work:
        self._panel = panel = self._panel_now()
        if "boundary_penalty" not in panel._options or not panel._kinds:
            raise InputError("This needs a goal with a boundary penalty, such as meeting targets at least cost.")
        self._settings = panel._settings()
        problem, options = panel.problem, self._workspace.runner.solve_options()  # type: ignore[attr-defined]

        def work(progress: Any) -> Any:
            tradeoff = boundary_tradeoff(problem, TRADEOFF_POINTS, **options, progress=progress)
            return tradeoff, as_base64(tradeoff.picture())

        return work

    def _show_tradeoff(self, result: Any) -> str:
        tradeoff, png = result
        unit = self._workspace.area.perimeter_unit
        menu = {
            f"{counted(plan.n_components, 'piece')}, {round_number(plan.perimeter, unit)} around, "
            f"cost {round_number(plan.cost)} (penalty {number(plan.problem.boundary_penalty)})": plan
            for plan in tradeoff.plans
        }
        self._is_about(tradeoff.plans)
        self.choice.param.update(options=menu, value=tradeoff.plans[tradeoff.internal.knee], visible=True)
        self._picture.set(f"<img alt='{escape(self._title)}' src='data:image/png;base64,{png}'>")
        return " ".join([f"The map shows the suggested penalty, {number(tradeoff.suggested)}.", *tradeoff.notes])

    def _forget(self) -> None:
        super()._forget()
        self.choice.param.update(options={"": parts.NOTHING}, value=parts.NOTHING, visible=False)
        self._picture.set("")

    def _choose(self, _: Any) -> None:
        if (plan := parts.value_of(self.choice)) is None:
            return
        # Setting the penalty redraws the page while the last plan is still on the map.
        plans, self._plans = self._plans, []
        penalty = self._panel._options["boundary_penalty"]
        penalty.value = plan.problem.boundary_penalty
        pairs = zip(self._panel._inputs(), self._settings, strict=True)
        self._panel._show(plan, [penalty.value if control is penalty else value for control, value in pairs])
        self._is_about(plans)
