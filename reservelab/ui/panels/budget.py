"""The best within a budget."""

from __future__ import annotations

from typing import Any

import param

from reservelab.models.covering import MaxCover, MinShortfall
from reservelab.ui.controls import parts
from reservelab.ui.controls.targets import TargetControls
from reservelab.ui.panels.base import MethodPanel
from reservelab.ui.panels.site_selection import rule_controls, rules_of

AIMS = {"Closest to all the targets": "sum", "Closest to the worst-off target": "max", "Most targets met": "count"}
DEFAULT_SHARE = 0.3


class WeightControls(param.Parameterized):
    """`value` has the weights that are not 1."""

    value = param.Parameter()

    def __init__(self, features: list[str], given: dict[str, float]) -> None:
        super().__init__(value=given)
        self.feature = parts.select("Feature to weigh", features, features[0])
        self.weight = parts.number_input("Its weight", given.get(features[0], 1.0), width=100)
        self._listed = parts.Text()
        self.feature.param.watch(self._show, "value")
        self.weight.param.watch(self._set, "value")
        self.view = parts.folded("Weights", parts.row(self.feature, self.weight), self._listed, collapsed=not given)
        self._show()

    def _set(self, _: Any) -> None:
        weights = self.value | {self.feature.value: self.weight.value}
        self.value = {name: weight for name, weight in weights.items() if weight not in (1, None)}
        self._list()

    def _show(self, _: Any = None) -> None:
        self.weight.value = self.value.get(self.feature.value, 1.0)
        self._list()

    def _list(self) -> None:
        self._listed.say([*(f"{name}: {weight:g}." for name, weight in self.value.items()), "Others weigh 1."])


class BudgetPanel(MethodPanel):
    """A budget, targets and weights for a `MinShortfall` or a `MaxCover`, beside a map.

    `source` is a study area, a problem, or a plan, which is then shown first.
    """

    _title = "Do the best within a budget"
    _is_main = True
    _about = "The plan that comes closest to the targets, within a share of the area or a budget."
    _kinds = (MinShortfall, MaxCover)

    def _build(self) -> list[Any]:
        workspace = self._workspace
        usual = MinShortfall(workspace.area, workspace.case.minset.targets, max_area_share=DEFAULT_SHARE)
        self._given = given = workspace.case.problem(self._kinds) or usual
        self._targets = TargetControls(workspace.area, given.targets)
        self._weights = WeightControls(list(workspace.area.features), dict(given.weights or {}))
        self._rules, layout = rule_controls(given, workspace, first=("max_area_share",))
        self._options = self._rules | {
            "budget": parts.number_input("Budget (in cost)", given.budget),
            "measure": parts.select("Aim", AIMS, getattr(given, "measure", "count")),
        }
        share, *rest = layout
        return [share, self._options["budget"], self._options["measure"], self._targets.view, self._weights.view, *rest]

    def _inputs(self) -> list[Any]:
        return [*super()._inputs(), self._weights]

    @property
    def problem(self) -> MinShortfall | MaxCover:
        """As the controls and the locks now stand."""
        area, budget, measure = self._workspace.area, self._options["budget"].value, self._options["measure"].value
        rules = self._given.internal.rules() | rules_of(self._rules) | {"weights": self._weights.value or None}
        targets = dict.fromkeys(self._weights.value, 0.0) | self._targets.targets
        if measure != "count":
            return MinShortfall(area, targets, budget, measure, **rules)
        return MaxCover(area, targets, area.internal.values("cost").sum() if budget is None else budget, **rules)
