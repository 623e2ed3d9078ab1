"""Least-cost plans, with the shape options."""

from __future__ import annotations

from typing import Any

from reservelab.area.study_area import StudyArea
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.covering import MinSet
from reservelab.ui.controls.targets import TargetControls
from reservelab.ui.panels.stages import StagedPanel


@constructor_checks_keywords
class SiteSelectionPanel(StagedPanel):
    """Controls for the cheapest plan that meets every target, beside a map on which to lock units or draw a reserve.

    Show it as the last line of a notebook cell, after `rl.ui.setup()`. `plan` is then the plan on its map, and
    `problem` is what its controls state.

    Parameters
    ----------
    source : StudyArea, MinSet or Plan
        What the targets and shape rules start from. A plan is shown first.

    See Also
    --------
    reservelab.MinSet : The problem that it solves.
    Dashboard : All the panels in one page.
    """

    _title = "Meet targets at least cost"
    _is_main = True
    _about = "The cheapest plan that meets every target."
    _kinds = (MinSet,)

    def _build(self) -> list[Any]:
        workspace, given = self._workspace, self._workspace.case.minset
        self._targets = TargetControls(given.area, given.targets)
        self._options = self._add_rules(given)
        workspace.assessment.problem_on = self._problem_on
        workspace.toolbar.allow_drawing()
        return [self._targets.view, self._add_stages()]

    @property
    def problem(self) -> MinSet:
        """As the controls and the locks now stand."""
        return self._problem_on(self._workspace.area)

    def _problem_on(self, area: StudyArea) -> MinSet:
        area, targets = self._targets.area_for(area), self._targets.targets
        return self._workspace.case.minset.replace(area=area, targets=targets, **self._rules.rules)
