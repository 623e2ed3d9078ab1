"""A budget, as a share of the whole cost or as an amount."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from reservelab.errors import check_number
from reservelab.ui.controls import parts
from reservelab.ui.controls.per_cents import as_typed

SHARE, AMOUNT = "% of all cost", "An amount"


class BudgetControls:
    """A budget that is a round per cent of the total is shown as one. Untouched, it keeps every digit."""

    def __init__(self, total_now: Callable[[], float], given: float | None) -> None:
        self._total, self._given = total_now, given
        total = self._total()
        percent = _round_percent_of(given, total)
        self.size = parts.number_input("Budget", given if percent is None else percent)
        self.unit = parts.select("Given as", [SHARE, AMOUNT], SHARE if percent is not None or given is None else AMOUNT)
        self._first = self.size.value, self.unit.value, total
        self.unit.param.watch(self._convert, "value")
        self.options = {"budget": self.size, "budget_unit": self.unit}
        self.view = parts.row(self.size, self.unit)

    def _convert(self, _: Any) -> None:
        if self.size.value is not None and (total := self._total()):
            factor = 100 / total if self.unit.value == SHARE else total / 100
            self.size.value = float(f"{self.size.value * factor:.6g}")

    def offer(self, share: float) -> None:
        self.unit.value = SHARE
        self.size.value = as_typed(share)

    @property
    def amount(self) -> float | None:
        """In the unit of cost. A share follows a change of cost."""
        size, total = self.size.value, self._total()
        if (size, self.unit.value, total) == self._first:
            return self._given
        if size is None or self.unit.value == AMOUNT:
            return size
        return total * check_number("“Budget”, in per cent,", size, high=100) / 100


def _round_percent_of(amount: float | None, total: float) -> float | None:
    if amount is None or not total or amount > total:
        return None
    percent = float(f"{100 * amount / total:.3g}")
    return percent if math.isclose(percent, 100 * amount / total) else None
