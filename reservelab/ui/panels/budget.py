"""The best within a budget."""

from __future__ import annotations

from typing import Any

import param

from reservelab.keywords import constructor_checks_keywords
from reservelab.models.covering import MaxCover, MinShortfall
from reservelab.text import plain_name
from reservelab.ui.controls import parts
from reservelab.ui.controls.budget import BudgetControls
from reservelab.ui.controls.feature_parts import with_features_of
from reservelab.ui.controls.names import by_plain_name
from reservelab.ui.controls.targets import TargetControls
from reservelab.ui.panels.stages import StagedPanel
from reservelab.ui.state.defaults import COMPACTNESS, DEFAULT_SHARE, binding_share, edge_price

AIMS = {"Closest to all the targets": "sum", "Closest to the worst-off target": "max", "Most targets met": "count"}


class WeightControls(param.Parameterized):
    """`value` has the weights that are not 1."""

    value = param.Parameter()

    def __init__(self, features: list[str], given: dict[str, float]) -> None:
        super().__init__(value=given)
        self.feature = parts.select("Feature to weigh", by_plain_name(features), features[0])
        self.weight = parts.number_input("Its weight", given.get(features[0], 1.0))
        self._listed = parts.Text()
        self.feature.param.watch(self._show, "value")
        self.weight.param.watch(self._set, "value")
        self.view = parts.column(parts.row(self.feature, self.weight), self._listed)
        self._show()

    def _set(self, _: Any) -> None:
        weights = self.value | {self.feature.value: self.weight.value}
        self.value = {name: weight for name, weight in weights.items() if weight not in (1, None)}
        self._list()

    def _show(self, _: Any = None) -> None:
        self.weight.value = self.value.get(self.feature.value, 1.0)
        self._list()

    def _list(self) -> None:
        listed = [f"{plain_name(name)}: {weight:g}." for name, weight in self.value.items()]
        self._listed.say([*listed, "Others weigh 1."])


@constructor_checks_keywords
class BudgetPanel(StagedPanel):
    """Controls beside a map, for the plan that comes closest to the targets within a budget.

    Show it as the last line of a notebook cell, after `rl.ui.setup()`. `plan` is then the plan on its map, and
    `problem` is what its controls state.

    Parameters
    ----------
    source : StudyArea, MinShortfall, MaxCover or Plan
        What the budget, targets and weights start from. A plan is shown first.

    See Also
    --------
    reservelab.MinShortfall, reservelab.MaxCover : The problems that it solves.
    Dashboard : All the panels in one page.
    """

    _title = "Do the best within a budget"
    _is_main = True
    _about = "The plan that comes closest to the targets, for what can be spent."
    _kinds = (MinShortfall, MaxCover)

    def _build(self) -> list[Any]:
        workspace = self._workspace
        self._given = given = workspace.case.problem(self._kinds) or self._usual()
        self._targets = TargetControls(given.area, given.targets)
        self._weights = WeightControls(list(given.area.features), dict(given.weights or {}))
        self._budget = BudgetControls(lambda: float(workspace.area.internal.values("cost").sum()), given.budget)
        aim = parts.select("Aim", AIMS, getattr(given, "measure", "count"))
        self._options = self._add_rules(given) | self._budget.options | {"measure": aim}
        is_usual = aim.value == "sum" and not given.weights
        aims = parts.folded("Aim and weights", aim, self._weights.view, collapsed=is_usual)
        return [self._budget.view, self._targets.view, aims, self._add_stages()]

    def _usual(self) -> MinShortfall:
        """On the dashboard, too little to meet the case's targets, so that there is a choice to make."""
        minset = self._workspace.case.minset
        area, targets = with_features_of(minset.area, self._workspace.area), minset.targets
        if self._stands_alone:
            return MinShortfall(area, targets, max_area_share=DEFAULT_SHARE)
        penalty = edge_price(area, COMPACTNESS["Fairly compact"], targets) if minset.boundary_penalty else 0
        if (share := binding_share(area, targets)) is None:
            return MinShortfall(area, targets, max_area_share=DEFAULT_SHARE, boundary_penalty=penalty)
        return MinShortfall(area, targets, share * area.internal.values("cost").sum(), boundary_penalty=penalty)

    def _inputs(self) -> list[Any]:
        return [*super()._inputs(), self._weights]

    @property
    def problem(self) -> MinShortfall | MaxCover:
        """As the controls and the locks now stand."""
        area = self._targets.area_for(self._workspace.area)
        budget, measure = self._budget.amount, self._options["measure"].value
        # A weight lasts as long as its feature, and the controls can take a region's or a refuge's away.
        weights = {name: weight for name, weight in self._weights.value.items() if name in area.features}
        rules = self._given.internal.rules() | self._rules.rules | {"weights": weights or None}
        targets = dict.fromkeys(weights, 0.0) | self._targets.targets
        if measure != "count":
            return MinShortfall(area, targets, budget, measure, **rules)
        return MaxCover(area, targets, area.internal.values("cost").sum() if budget is None else budget, **rules)
