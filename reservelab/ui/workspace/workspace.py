"""One visitor's state: the area with their locks, and the plan on the map, with undo."""

from __future__ import annotations

import dataclasses
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.io.saved.meeting import Overlay
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.plan import Plan
from reservelab.models.problem import Problem
from reservelab.text import counted, plain_name
from reservelab.ui.controls import parts
from reservelab.ui.controls.cost_menu import CostMenu
from reservelab.ui.controls.editable_map import CornerGuard, EditableMap
from reservelab.ui.controls.keyboard import Keys
from reservelab.ui.embedding import MapPane, prepare_page
from reservelab.ui.maps.layers import LOCKS, PLAN
from reservelab.ui.state.cases import Case
from reservelab.ui.state.meeting import Place
from reservelab.ui.state.uploaded_shapes import LOCKED_IN, PROPOSAL, Marked
from reservelab.ui.workspace.assessment import Assessment
from reservelab.ui.workspace.runner import Runner
from reservelab.ui.workspace.standing import Standing, changes_of_area
from reservelab.ui.workspace.toolbar import ADD, INSPECT, LOCK_IN, LOCK_OUT, REMOVE, Toolbar

UNDO_STEPS = 30
NO_MAP = "These units have no positions, so there is no map. Upload their shapes with them, or add x and y columns."


class Workspace:
    def __init__(self, place: Place, map_height: str | None = None) -> None:
        prepare_page()
        self._map_height = map_height
        self.assessment = Assessment()
        self.undo = parts.button("Undo", self._undo, disabled=True)
        self._clear_plan = parts.button("Clear plan", lambda _: self.show(None))
        self._clear_overlays = parts.button("Remove overlays", lambda _: self._overlay(()))
        reset_locks = parts.button("Reset locks", self._reset_locks)
        self.toolbar = Toolbar(self.undo, self._clear_plan, reset_locks, self._clear_overlays)
        self._map_holder = parts.column()
        #: About the plan on the map, so it goes when that does.
        self.remark = parts.Text(css_classes=["remark"])
        self.summary = parts.Text(css_classes=["summary"])
        self.verdict = parts.Text(css_classes=["verdict"])
        self._caution = parts.Text(css_classes=["caution"])
        self._keys = Keys(target=f"reservelab-{id(self)}", margin=0)
        self._keys.param.watch(self._on_keys, "pressed")
        self._last_key = 0
        self.map_view = parts.column(
            self.toolbar.buttons, self.toolbar.help, self._map_holder, self._caution, CornerGuard(margin=0), self._keys
        )
        self.cost_menu = CostMenu(self._change_cost)
        self.runner = Runner()
        self.title = parts.Text(css_classes=["area-name"])
        self.details = parts.folded("Details", self.runner.settings, self.summary)
        self.details.param.watch(self._fill_details, "collapsed")
        #: Called when the plan on the map changes, to remove what described the last one.
        self.on_new_plan: dict[str, Callable[[], object]] = {}
        #: Called after any change of what is shown.
        self.on_change: list[Callable[[], None]] = []
        #: By solved plan: whether the controls have changed since.
        self.settings_changed: WeakKeyDictionary[Plan, Callable[[], bool]] = WeakKeyDictionary()
        #: Gives the goal that a plan answers, if the page shows another. The dashboard sets it.
        self.other_goal_of: Callable[[Plan], str] = lambda _: ""
        self.open(place)

    def open(self, place: Place) -> None:
        """Changes are written through to the place."""
        self.place, plan = place, place.plan
        self.case, self.area = _asking(place.case.after(plan), place.asked), place.area
        #: The question that the controls open on, if it is not the one that the plan answers.
        self.unsolved = place.asked
        #: The question as the controls last stated it.
        self.question: Problem | None = place.asked or (plan.problem if plan else None)
        self._interim: Plan | None = None
        self._extra: dict[str, Any] = {}
        self.map: EditableMap | None = None
        self.plan: Plan | None = None
        self.on_new_plan.clear()
        self._forget_controls(plan)
        self.assessment.spr_line_of = None
        self._history: deque[tuple[StudyArea, Plan | None]] = deque(maxlen=UNDO_STEPS)
        if self.case.canvas is not None:
            self.map = EditableMap(self.case.canvas, self.case.layer, self._edit, self._map_height)
            self.map.add_class(self._keys.target)
            self.map.overlay(place.overlays)
        self._map_holder[:] = [
            parts.hint(NO_MAP) if self.map is None else MapPane(self.map, margin=(0, 8), **parts.WIDE)
        ]
        self.title.say(place.area.name, "name")
        self.toolbar.reset(has_map=self.map is not None)
        self._clear_overlays.visible = bool(place.overlays)
        self.cost_menu.offer(self.case.area)
        self._set(place.area, plan, PLAN if plan else None)

    def _forget_controls(self, plan: Plan | None) -> None:
        """New controls are about to be made, on the unsolved question or else on this plan's."""
        for earlier in list(self.settings_changed):
            self.settings_changed[earlier] = lambda: True
        if plan is not None:
            is_behind = self.unsolved is not None
            self.settings_changed[plan] = lambda: is_behind

    def current_plan(self) -> Plan:
        if self._interim is not None:
            raise InputError("The plan on the map is provisional. Wait for the solve to end, or press Cancel.")
        if self.plan is None:
            raise InputError("There is no plan on the map. Solve for one, or draw a reserve.")
        return self.plan

    def show(self, plan: Plan | None, layer: str | None = None, extra: Mapping[str, Any] | None = None) -> None:
        if plan is not self.plan:
            self._history.append((self.area, self.plan))
        self._set(self.area, plan, layer or self._layer_for(plan), extra)

    def preview(self, interim: Plan | None) -> None:
        """Show the best plan so far, or with None go back to the settled one. It is no step to undo."""
        if interim is self._interim:
            return
        if self._interim is None or interim is None:
            self.remark.say("")
            self.runner.clear_status()
            self.assessment.follow(self.plan if interim is None else None)
        self._interim, self._extra = interim, {}
        self._draw(self._layer_for(interim or self.plan) or (None if interim or self.plan else self._first_layer()))
        self.describe()

    def _first_layer(self) -> str | None:
        return None if self.map is None or self.map.shows_a_choice else self.case.layer or LOCKS

    def _layer_for(self, plan: Plan | None) -> str | None:
        """The plan shows in colour, unless the user has chosen a layer to see it over."""
        return None if plan is None or (self.map is not None and self.map.shows_a_choice) else PLAN

    def restore(self, plan: Plan) -> None:
        """Show a plan with the locks that it was made under."""
        self._history.append((self.area, self.plan))
        self.case = self.place.case.after(plan)
        self.unsolved, self.question = None, plan.problem
        self.on_new_plan.clear()
        self._forget_controls(plan)
        self._set(plan.area, plan, PLAN)

    def _set(
        self, area: StudyArea, plan: Plan | None, layer: str | None, extra: Mapping[str, Any] | None = None
    ) -> None:
        is_new = plan is not self.plan or self._interim is not None
        if plan is not self.plan:
            for forget in self.on_new_plan.values():
                forget()
        if is_new or self._extra:
            self.runner.clear_status()
        self.place.area = self.area = area
        self.place.plan = self.plan = plan
        self._interim, self._extra = None, dict(extra or {})
        self._draw(layer if plan or layer != PLAN else LOCKS)
        self.undo.disabled, self._clear_plan.disabled = not self._history, plan is None
        self.cost_menu.follow(area)
        if is_new or plan is None:
            self.remark.say("")
            self.assessment.follow(plan)
        self.describe()

    def _draw(self, layer: str | None) -> None:
        if self.map is not None:
            self.map._draw(self.area, self._interim or self.plan, layer, dict(self._extra))

    @property
    def standing(self) -> Standing:
        """Of the plan on the map."""
        if self._interim is not None:
            return Standing(self.area, self._interim, is_interim=True)
        return self._settled_standing()

    def _settled_standing(self) -> Standing:
        if (plan := self.plan) is None:
            return Standing(self.area, None)
        changes = []
        if plan.solver is not None:
            changes = changes_of_area(self.area, plan.area)
            if self.settings_changed.get(plan, lambda: False)():
                changes.append("settings")
        return Standing(self.area, plan, False, tuple(changes), self.other_goal_of(plan))

    @property
    def is_stale(self) -> bool:
        return self._settled_standing().is_stale

    def reconsider(self) -> None:
        """A setting has changed. A drawn plan is scored again, and a solved one may be out of date."""
        if self.plan is not None and self.plan.solver is None and isinstance(self.plan.problem, SelectionProblem):
            self._set(self.area, self.assessment.score(self.area, self.plan.internal.chosen), None)
        else:
            self.describe()

    def describe(self) -> None:
        standing = self.standing
        self.verdict.say(*standing.verdict())
        self._caution.say(standing.caution(), "notice waiting")
        self.assessment.show(standing.plan, standing.is_stale, standing.is_interim)
        self._fill_details()
        if standing.is_stale:
            self.runner.clear_status()
        is_solved = self.plan is not None and self.plan.solver is not None
        settled = self._settled_standing() if standing.is_interim else standing
        is_answered = is_solved and "settings" not in settled.changes and not settled.other_goal
        self.place.asked = None if is_answered else self.question
        self.announce()

    def _fill_details(self, _: Any = None) -> None:
        self.summary.set("" if self.details.collapsed else self.standing.details_html())

    def announce(self) -> None:
        for follow in self.on_change:
            follow()

    def _edit(self, units: np.ndarray) -> bool:
        if (tool := self.toolbar.tool.value) == INSPECT:
            return False
        touched = np.zeros(self.area.n_units, dtype=bool)
        touched[units] = True
        if tool in (ADD, REMOVE):
            shown = self._interim or self.plan
            self._propose(np.where(touched, tool == ADD, shown.internal.chosen if shown else False))
        else:
            self._lock(touched, tool)
        return True

    def _propose(self, chosen: np.ndarray) -> None:
        self._history.append((self.area, self.plan))
        plan = self.assessment.score(self.area, chosen)
        self._set(self.area, plan, None if self.plan else self._layer_for(plan))

    def _lock(self, units: np.ndarray, tool: str) -> None:
        locked_in = np.where(units, tool == LOCK_IN, self.area.internal.values("locked_in"))
        locked_out = np.where(units, tool == LOCK_OUT, self.area.internal.values("locked_out"))
        self._change_area(self.area.replace(locked_in=locked_in, locked_out=locked_out))

    def _change_area(self, area: StudyArea) -> None:
        self._history.append((self.area, self.plan))
        plan = self.plan
        if plan is not None and plan.solver is None:
            plan = self.assessment.score(area, plan.internal.chosen)
        self._set(area, plan, None)

    def mark(self, marked: Marked) -> str:
        """Lay an uploaded layer over the area. Returns what that did."""
        count = counted(int(marked.units.sum()), "unit")
        if marked.overlay is not None:
            self._overlay((*self.place.overlays, marked.overlay))
            return f"Drew {counted(len(marked.overlay.shapes), 'shape')} over the map."
        if marked.role == PROPOSAL:
            self._propose(marked.units)
            return f"The proposal takes {count}. It is on the map, and scored beside it."
        is_in = marked.role == LOCKED_IN
        turned = int((marked.units & self.area.internal.values("locked_out" if is_in else "locked_in")).sum())
        self._lock(marked.units, LOCK_IN if is_in else LOCK_OUT)
        said = f"Marked {count} as “{LOCK_IN if is_in else LOCK_OUT}”."
        return f"{said} {turned:,} had been marked the other way." if turned else said

    def _overlay(self, overlays: tuple[Overlay, ...]) -> None:
        self.place.overlays = overlays
        self._clear_overlays.visible = bool(overlays)
        if self.map is not None:
            self.map.overlay(overlays)
        self.describe()

    def _reset_locks(self, _: Any) -> None:
        first = self.case.area.data
        self._change_area(self.area.replace(locked_in=first["locked_in"], locked_out=first["locked_out"]))

    def _change_cost(self, name: str) -> None:
        try:
            self._change_area(self.area.replace(cost=self.case.area.internal.variable(name)))
            self.runner.status.say("Penalties and budgets are in units of cost, so check them too.", "notice")
        except InputError:
            self.cost_menu.follow(self.area)
            self.runner.status.say(
                f"“{plain_name(name)}” is negative or missing in places, so it cannot be the cost.", "notice problem"
            )

    def _undo(self, _: Any) -> None:
        if self._history:
            area, plan = self._history.pop()
            self._set(area, plan, self._layer_for(plan))

    def _on_keys(self, _: Any) -> None:
        for count, *key in self._keys.pressed:
            if count > self._last_key and self.map is not None:
                self._last_key = count
                self.map.press(*key)


def _asking(case: Case, question: Problem | None) -> Case:
    """With the question before its own problems, so that the panels open on it."""
    if question is None:
        return case
    asking = dataclasses.replace(case, problems=[question, *case.problems], frontier=None)
    vars(asking)["canvas"] = case.canvas
    return asking
