"""Controls for the rules of a selection: its shape, and limits on who loses."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from reservelab.area.study_area import StudyArea
from reservelab.models.covering.problem import SelectionProblem
from reservelab.text import round_number
from reservelab.ui.controls import parts
from reservelab.ui.controls.limits import LimitControls
from reservelab.ui.controls.per_cents import percent_input, share_in
from reservelab.ui.state.defaults import COMPACTNESS, edge_price


class RuleControls:
    """A control for each rule that means something in the area. `options` has them by the argument that each sets."""

    def __init__(self, given: SelectionProblem, area_now: Callable[[], StudyArea]) -> None:
        self._given, self._area_now = given, area_now
        self._limits = LimitControls(area_now, given.limits)
        self._is_showing = False
        self.shape = parts.select("Shape of reserves", [], None)
        self.options: dict[str, Any] = {"max_area_share": percent_input("Largest share of area", given.max_area_share)}
        if given.area.internal.adjacency.perimeters.any():
            self.layout = self._with_shapes()
        else:
            no_shapes = parts.hint("These sites have no edges, so no shape options.")
            self.layout = [self.options["max_area_share"], self._limits.cap_view, self._limits.view, no_shapes]
        self.options |= {"limits": self._limits, "region_cap": self._limits.cap}
        kept = ["the links of connectivity"] if given.connectivity else []
        if given.edge_factor != 1:
            kept.append(f"an edge factor of {given.edge_factor:g}")
        if kept:
            self.layout.append(parts.hint(f"Also in force: {'; '.join(kept)}."))

    def _with_shapes(self) -> list[Any]:
        given, area = self._given, self._given.area
        length = area.perimeter_unit
        paid_in = "cost" if given.internal.has_hard_targets else "targets missed"
        penalty = parts.number_input(
            f"Boundary penalty ({paid_in} per {length.removesuffix('s')})",
            given.boundary_penalty,
            step=self._penalties()["Fairly compact"] or 0.1,
        )
        connected = parts.checkbox("One connected piece", given.connected)
        self.options |= {
            "gap_free": parts.checkbox("No holes", given.gap_free),
            "max_pieces": parts.number_input("Most pieces", given.max_pieces, whole=True),
            "min_patch_area": parts.number_input(f"Smallest piece ({area.area_unit})", given.min_patch_area),
            "max_perimeter": parts.number_input(f"Longest perimeter ({length})", given.max_perimeter),
            "max_radius": parts.number_input("Largest radius (steps between units)", given.max_radius, whole=True),
            "min_compactness": percent_input("Least compactness", given.min_compactness),
        }
        unused = all(control.value is None or control.value is False for control in self.options.values())
        more = parts.folded("More shape rules", penalty, *self.options.values(), collapsed=unused)
        self.options |= {"boundary_penalty": penalty, "connected": connected}
        self.follow()
        penalty.param.watch(lambda _: self.follow(), "value")
        self.shape.param.watch(self._set_penalty, "value")
        return [self.shape, connected, self._limits.cap_view, more, self._limits.view]

    def _penalties(self) -> dict[str, float]:
        """By the words of the menu. They scale with the cost, so that each means much the same in any area."""
        targets = None if self._given.internal.has_hard_targets else self._given.targets
        return {words: edge_price(self._area_now(), each, targets) for words, each in COMPACTNESS.items()}

    def follow(self) -> None:
        """The menu names the penalty as it stands, which a change of cost does not alter."""
        if "boundary_penalty" not in self.options:
            return
        penalty, menu = self.options["boundary_penalty"].value or 0.0, self._penalties()
        if not any(menu.values()):
            menu = {next(iter(menu)): 0.0}
        if penalty not in menu.values():
            menu[f"A boundary penalty of {round_number(penalty)}"] = penalty
        self._is_showing = True
        self.shape.param.update(options=menu, value=penalty)
        self._is_showing = False

    def _set_penalty(self, change: Any) -> None:
        if not self._is_showing:
            self.options["boundary_penalty"].value = change.new

    @property
    def rules(self) -> dict[str, Any]:
        """As a problem's arguments."""
        rules, given = parts.values_of(self.options), self._given
        del rules["region_cap"]
        rules["limits"] = self._limits.limits
        rules["boundary_penalty"] = rules.get("boundary_penalty") or 0
        rules["max_area_share"] = share_in(self.options["max_area_share"], given.max_area_share, above=True)
        if "min_compactness" in rules:
            rules["min_compactness"] = share_in(self.options["min_compactness"], given.min_compactness, high=math.inf)
        return rules
