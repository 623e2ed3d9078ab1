"""The cheapest plan that brings the stocks back."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from reservelab.errors import check_number, warn
from reservelab.fishery import Recovery, RecoveryPlan, SPRTarget, Stock
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.covering import MinSet
from reservelab.text import plain_name
from reservelab.ui.charts.fishery import OVERFISHED
from reservelab.ui.controls import parts
from reservelab.ui.controls.stocks import StockControls, checked_stocks
from reservelab.ui.controls.targets import TargetControls
from reservelab.ui.hints import PanelSource
from reservelab.ui.panels.ruled import RuledPanel
from reservelab.ui.state.background import Work
from reservelab.ui.state.cases import KEYS
from reservelab.ui.workspace.workspace import Workspace

LEVEL = "SPR to reach (%)"


@constructor_checks_keywords
class RecoveryPanel(RuledPanel):
    """Controls beside a map, for the cheapest plan at which every stock reaches a spawning potential ratio (SPR).

    Show it as the last line of a notebook cell, after `rl.ui.setup()`. `plan` is then the plan on its map, and
    `problem` is what its controls state.

    Parameters
    ----------
    source : StudyArea, Recovery or RecoveryPlan
        A recovery problem or its plan keeps its own stocks, so `stocks` is only for a study area.
    $panel_stocks

    See Also
    --------
    reservelab.Recovery : The problem that it solves.
    SPRPanel : Simulates the stocks under any plan.
    Dashboard : All the panels in one page.
    """

    _title = "Recover the fish"
    _is_main = True
    _about = "The cheapest plan at which every stock spawns enough. SPR is its spawning, against that with no fishing."
    _suited_case = KEYS
    _kinds = (Recovery,)

    def __init__(self, source: PanelSource | Workspace, stocks: Mapping[str, Stock] | None = None) -> None:
        self._stocks = checked_stocks(stocks)
        super().__init__(source)
        if stocks is not None and self._given is not None and not isinstance(source, Workspace):
            warn("The recovery problem has stocks of its own, so stocks= is not used. To use it, give the study area.")

    def _build(self) -> list[Any]:
        workspace = self._workspace
        self._given = given = workspace.case.problem(Recovery)
        penalty = 0 if self._stands_alone else workspace.case.minset.boundary_penalty
        self._usual = given or MinSet(workspace.area, {}, penalty)
        self._targets = TargetControls(self._usual.area, self._usual.targets)
        rules = self._add_rules(self._usual)
        levels = {target.at_least for target in given.spr_targets} if given else {OVERFISHED / 100}
        level = parts.number_input(LEVEL, round(100 * levels.pop(), 9) if len(levels) == 1 else None, step=5)
        own = {"at_least": level}
        if given is None:
            self._fish = StockControls(workspace.area, self._stocks)
            own |= self._fish.options | {"any_way": parts.checkbox("Hold whichever way they move", False)}
            shown = [own[name] for name in ("at_least", "stock", "abundance", "movement", "any_way")]
            shown.append(parts.folded("More about the fish", *(each for each in own.values() if each not in shown)))
        else:
            level.placeholder = "as given"
            stocks = [
                f"{plain_name(each.stock.name)} ({each.movement.internal.label(workspace.area)})"
                for each in given.spr_targets
            ]
            shown = [parts.hint(f"Stocks: {'; '.join(stocks)}."), level]
        self._options = own | rules
        return [*shown, parts.folded("Other targets", self._targets.view, collapsed=not self._usual.targets)]

    def _suits(self) -> bool:
        """Whether it is known where any stock lives."""
        return self._given is not None or bool(self._fish.fisheries)

    @property
    def problem(self) -> Recovery:
        """As the controls and the locks now stand."""
        return self._maker()()

    def _maker(self) -> Callable[[], Recovery]:
        """Reads the controls now, and leaves fitting the stocks for later."""
        area, targets = self._targets.area_for(self._workspace.area), dict(self._targets.targets)
        asked = self._options["at_least"].value
        rules = self._usual.internal.rules() | self._rules.rules
        if self._given is not None:
            changes = {} if asked is None else {"at_least": check_number(LEVEL, asked, high=100) / 100}
            aims = [dataclasses.replace(target, **changes) for target in self._given.spr_targets]
            return lambda: Recovery(area, aims, targets, **rules)
        level = check_number(LEVEL, asked, high=100) / 100
        fisheries = self._fish.chosen().values()
        movements = self._fish.movements if self._options["any_way"].value else [self._fish.movement]

        def make() -> Recovery:
            aims = [
                SPRTarget(
                    each.stock_for(area, movement), each.abundance, each.effort, level, movement, bool(each.displaced)
                )
                for each in fisheries
                for movement in movements
            ]
            return Recovery(area, aims, targets, **rules)

        return make

    def _solving(self) -> Work:
        make, options = self._maker(), self._workspace.runner.solve_options()

        def work(progress: Any) -> RecoveryPlan:
            plan = make().solve(**options, progress=progress)
            _ = plan.by_movement  # The summary needs it, and working it out there would hold up the page.
            return plan

        return work
