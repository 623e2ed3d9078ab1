"""The fish and the catch under a plan, worked out step by step so that the first ranges come soon."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from reservelab.errors import InputError, collected_warnings
from reservelab.fishery import RandomWalk
from reservelab.fishery.movement import Movement
from reservelab.fishery.recovery_plan import RecoveryPlan
from reservelab.models.plan import Plan
from reservelab.ui.answer import gauges
from reservelab.ui.answer.fish import catch_html, fish_html
from reservelab.ui.answer.fisheries import Fishery, spr_table
from reservelab.ui.answer.larvae import Larvae, Stocks, larvae_html

MOST_STOCKS = 3
FISH = gauges.heading("The fish", "spawning (SPR), of unfished")
CATCH = gauges.heading("The catch", "in the long run")


@dataclass(frozen=True)
class Outlook:
    """What the controls said, for use on another thread. `movement` is the chosen one of the `movements`."""

    fisheries: Mapping[str, Fishery]
    movements: Sequence[Movement]
    movement: Movement
    larvae: Larvae

    def stocks(self, plan: Plan) -> Stocks:
        """A plan for recovery has its own, each under the first movement that it was designed for."""
        if not isinstance(plan, RecoveryPlan):
            return {name: (fishery, self.movement) for name, fishery in self.fisheries.items()}
        stocks: dict[str, tuple[Fishery, Movement]] = {}
        for each in plan.problem.spr_targets:
            fishery = Fishery(each.stock, each.abundance, each.effort, each.displaced, fitted=False)
            stocks.setdefault(each.stock.name, (fishery, each.movement))
        return stocks

    def steps(self, plan: Plan) -> Iterator[str]:
        """HTML, each more complete than the last. What was worked out before is remembered, and costs nothing."""
        names = list(self.fisheries)
        # Fitting a stock that wanders takes ten times as long as the rest.
        quick = [movement for movement in self.movements if not isinstance(movement, RandomWalk)]
        if not isinstance(plan, RecoveryPlan):
            for count in range(1, len(names) + 1):
                table, _ = self._table(plan, names[:count], quick)
                waiting = "the other stocks" if count < len(names) else "fish that wander"
                yield FISH + fish_html(table, MOST_STOCKS, is_final=False) + _working(waiting)
        table, doubts = self._table(plan, names, self.movements)
        if table.empty:
            yield FISH + gauges.remark(" ".join(doubts[:1]))
            return
        html = FISH + fish_html(table, MOST_STOCKS) + CATCH + catch_html(table)
        yield html + _working("what larvae bring back") + _folded(doubts)
        stocks, line = {name: each for name, each in self.stocks(plan).items() if name in table.index}, ""
        with collected_warnings() as more:
            try:
                found = {name: self.larvae.returned(plan, *each) for name, each in stocks.items()}
                line = larvae_html(found, self.larvae.assumptions(plan, stocks))
            except InputError as error:
                more.append(f"What larvae bring back is not known. {error}")
        yield html + line + _folded([*doubts, *more])

    def _table(self, plan: Plan, names: list[str], movements: Sequence[Movement]) -> tuple[pd.DataFrame, list[str]]:
        with collected_warnings() as doubts:
            return spr_table(plan, {name: self.fisheries[name] for name in names}, movements), doubts


def _working(what: str) -> str:
    return f"<p class='key'>Working out {what}…</p>"


def _folded(doubts: list[str]) -> str:
    if not doubts:
        return ""
    lines = "".join(map(gauges.remark, dict.fromkeys(doubts)))
    return f"<details class='doubts'><summary>Take care with these figures</summary>{lines}</details>"
