"""Choosing a layer as the cost."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.text import plain_name
from reservelab.ui.controls import parts
from reservelab.ui.controls.names import by_plain_name


class CostMenu:
    """`on_choice` gets the name of a map of the area as it was opened, in which "cost" is its own."""

    def __init__(self, on_choice: Callable[[str], None]) -> None:
        self.view = parts.select("What to minimise", [], None)
        self._on_choice = on_choice
        self.view.param.watch(self._chosen, "value")
        self._is_setting = False

    def offer(self, first: StudyArea) -> None:
        self._first = first
        cost = first.internal.values("cost")
        same = next(
            (name for name in ("area", *first.layers) if np.array_equal(first.internal.values(name), cost)), None
        )
        others = by_plain_name(n for n in ("area", *first.layers, *first.features) if n not in ("surveyed", same))
        own = _name_of_cost(first, same)
        self._set(options={f"{own} (the cost)" if own in others else own: "cost"} | others, value="cost")

    def follow(self, area: StudyArea) -> None:
        """Undo, or a kept plan, may have brought another cost back."""
        names = self.view.value, *self.view.values
        cost = area.internal.values("cost")
        matching = (name for name in names if np.array_equal(self._first.internal.values(name), cost))
        self._set(value=next(matching, "cost"))

    def _set(self, **values: Any) -> None:
        self._is_setting = True
        self.view.param.update(**values)
        self._is_setting = False

    def _chosen(self, change: Any) -> None:
        if not self._is_setting:
            self._on_choice(change.new)


def _name_of_cost(area: StudyArea, same_as: str | None) -> str:
    """Its own name if that says more than "cost", or else that of the map that it repeats."""
    own = str(area.data["cost"].attrs.get("long_name", "cost"))
    return plain_name(same_as or "cost") if own.lower().startswith("cost") else plain_name(own)
