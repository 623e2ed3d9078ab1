"""Least-cost plans, with the shape options."""

from __future__ import annotations

from typing import Any

from reservelab.area.study_area import StudyArea
from reservelab.models.covering import MinSet
from reservelab.models.covering.problem import SelectionProblem
from reservelab.ui.controls import parts
from reservelab.ui.controls.limits import LimitControls
from reservelab.ui.controls.targets import TargetControls
from reservelab.ui.panels.base import MethodPanel
from reservelab.ui.workspace.workspace import Workspace


def rule_controls(given: SelectionProblem, workspace: Workspace, first: tuple = ()) -> tuple[dict[str, Any], list[Any]]:
    """A control for each rule that means something in the area, and their layout, which has those named `first`."""
    area = given.area
    controls = {"max_area_share": parts.number_input("Largest share of area (0 to 1)", given.max_area_share, step=0.05)}
    limits = LimitControls(lambda: workspace.area, given.limits)
    kept = ["the links of connectivity"] if given.connectivity else []
    if given.edge_factor != 1:
        kept.append(f"an edge factor of {given.edge_factor:g}")
    hints = [parts.hint(f"Also in force: {'; '.join(kept)}.")] if kept else []
    if not area.internal.adjacency.perimeters.any():
        hints.append(parts.hint("These sites have no edges, so no shape options."))
        return controls | {"limits": limits}, [controls["max_area_share"], limits.view, *hints]
    length = area.perimeter_unit
    paid_in = "cost" if given.internal.has_hard_targets else "shortfall"
    penalty = f"Boundary penalty ({paid_in} per {length.removesuffix('s')})"
    main = {name: controls.pop(name) for name in first} | {
        "boundary_penalty": parts.number_input(penalty, given.boundary_penalty, step=0.1),
        "connected": parts.checkbox("One connected piece", given.connected),
        "gap_free": parts.checkbox("No holes", given.gap_free),
    }
    controls |= {
        "max_pieces": parts.number_input("Most pieces", given.max_pieces, whole=True),
        "min_patch_area": parts.number_input(f"Smallest piece ({area.area_unit})", given.min_patch_area),
        "max_perimeter": parts.number_input(f"Longest perimeter ({length})", given.max_perimeter),
        "max_radius": parts.number_input("Largest radius (steps between units)", given.max_radius, whole=True),
        "min_compactness": parts.number_input("Least compactness (0 to 1)", given.min_compactness, step=0.1),
    }
    unused = all(control.value is None for control in controls.values())
    more = parts.folded("More shape rules", *controls.values(), collapsed=unused)
    return main | controls | {"limits": limits}, [*main.values(), more, limits.view, *hints]


def rules_of(controls: dict[str, Any]) -> dict[str, Any]:
    rules = parts.values_of(controls)
    return rules | {"boundary_penalty": rules.get("boundary_penalty") or 0}


class SiteSelectionPanel(MethodPanel):
    """Targets and shape rules for a `MinSet`, beside a map on which to lock units or draw a reserve.

    `source` is a study area, a problem, or a plan, which is then shown first.
    """

    _title = "Meet targets at least cost"
    _is_main = True
    _about = "The cheapest plan that meets every target, in the shape you ask for."
    _kinds = (MinSet,)

    def _build(self) -> list[Any]:
        workspace = self._workspace
        self._targets = TargetControls(workspace.area, workspace.case.minset.targets)
        self._options, layout = rule_controls(workspace.case.minset, workspace)
        workspace.assessment.problem_on = self._problem_on
        workspace.toolbar.allow_drawing()
        return [self._targets.view, *layout]

    @property
    def problem(self) -> MinSet:
        """As the controls and the locks now stand."""
        return self._problem_on(self._workspace.area)

    def _problem_on(self, area: StudyArea) -> MinSet:
        return self._workspace.case.minset.replace(area=area, targets=self._targets.targets, **rules_of(self._options))
