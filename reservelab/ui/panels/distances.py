"""The two distance-based models."""

from __future__ import annotations

from typing import Any

from reservelab.area.study_area import StudyArea
from reservelab.keywords import constructor_checks_keywords
from reservelab.models.compact.problem import MAX_UNITS, CompactReserves
from reservelab.models.proximity.min_distance import MAX_SITES, MinDistance
from reservelab.ui.controls import parts
from reservelab.ui.controls.names import by_plain_name
from reservelab.ui.controls.targets import TargetControls
from reservelab.ui.panels.base import MethodPanel
from reservelab.ui.state.cases import PONDS, TORTOISES

MEASURES = {"The sum of all distances": "sum", "The largest distance": "max"}
DISTANCES = {"Straight lines": "euclidean", "Paths through habitat": "functional"}
CONTIGUITY = {"Joined by any units": "structural", "Joined through habitat": "functional", "Not required": None}


def _has_at_most(area: StudyArea, units: int) -> bool:
    return area.internal.is_placed and int((~area.internal.values("locked_out")).sum()) <= units


@constructor_checks_keywords
class ProximityPanel(MethodPanel):
    """Controls beside a map, for sites that meet every target and lie close together.

    Show it as the last line of a notebook cell, after `rl.ui.setup()`. `plan` is then the plan on its map, and
    `problem` is what its controls state.

    Parameters
    ----------
    source : StudyArea, MinDistance or Plan
        What the targets and limits start from. A plan is shown first.

    See Also
    --------
    reservelab.MinDistance : The problem that it solves.
    Dashboard : All the panels in one page.
    """

    _title = "Keep sites close together"
    _is_main = False
    _about = f"Sites that meet every target and lie close together. It suits up to {MAX_SITES:,} sites."
    _suited_case = PONDS
    _kinds = (MinDistance,)

    def _build(self) -> list[Any]:
        case = self._workspace.case
        self._given = given = case.problem(MinDistance)
        self._targets = TargetControls((given or case.minset).area, (given or case.minset).targets)
        apart = f"Farthest apart ({case.area.length_unit})"
        self._options = {
            "measure": parts.select("Keep small", MEASURES, given.measure if given else "sum"),
            "max_units": parts.number_input("Most sites", given.max_units if given else None, whole=True),
            "max_cost": parts.number_input("Highest cost", given.max_cost if given else None),
            "max_distance": parts.number_input(apart, given.max_distance if given else None),
        }
        measure, *rules = self._options.values()
        self._rules_view[:] = rules
        return [self._targets.view, measure]

    def _suits(self) -> bool:
        return _has_at_most(self._workspace.area, MAX_SITES)

    @property
    def problem(self) -> MinDistance:
        """As the controls and the locks now stand."""
        between: Any = self._given.between if self._given else "centres"
        area = self._targets.area_for(self._workspace.area)
        return MinDistance(area, self._targets.targets, between=between, **parts.values_of(self._options))


@constructor_checks_keywords
class ContiguityPanel(MethodPanel):
    """Controls beside a map, for compact reserves that are joined as an animal would need.

    Show it as the last line of a notebook cell, after `rl.ui.setup()`. `plan` is then the plan on its map, and
    `problem` is what its controls state.

    Parameters
    ----------
    source : StudyArea, CompactReserves or Plan
        What the controls start from. A plan is shown first.

    See Also
    --------
    reservelab.CompactReserves : The problem that it solves.
    Dashboard : All the panels in one page.
    """

    _title = "Join up habitat"
    _is_main = False
    _about = f"Compact reserves around centres, joined as an animal would need. It suits up to {MAX_UNITS:,} units."
    _suited_case = TORTOISES
    _kinds = (CompactReserves,)

    def _build(self) -> list[Any]:
        area, self._given = self._workspace.area, self._workspace.case.problem(CompactReserves)
        habitat = getattr(self._given, "habitat", area.features[0])
        total, length = float(f"{area.internal.values(habitat).sum():.2g}"), area.length_unit

        def given(name: str, otherwise: Any = None) -> Any:
            return getattr(self._given, name, otherwise)

        self._options = {
            "habitat": parts.select("Habitat", by_plain_name([*area.features, *area.layers, habitat]), habitat),
            "n_reserves": parts.number_input("Number of reserves", given("n_reserves", 2), whole=True),
            "min_habitat_each": parts.number_input("Habitat in each", given("min_habitat_each", total / 20)),
            "min_habitat_total": parts.number_input("Habitat in all", given("min_habitat_total", total / 8)),
            "distance": parts.select("Measure distance by", DISTANCES, given("distance", "euclidean")),
            "contiguity": parts.select("Each reserve is", CONTIGUITY, given("contiguity", "structural")),
            "max_distance": parts.number_input(f"Farthest from the centre ({length})", given("max_distance")),
            "stepping_stones": parts.number_input(f"Longest hop between units ({length})", given("stepping_stones")),
        }
        habitat_menu, count, each, in_all, distance, contiguity, *reaches = self._options.values()
        is_unused = all(control.value is None for control in reaches)
        self._rules_view[:] = [contiguity, distance, parts.folded("Limits on distance", *reaches, collapsed=is_unused)]
        return [habitat_menu, count, parts.row(each, in_all)]

    def _suits(self) -> bool:
        return _has_at_most(self._workspace.area, MAX_UNITS)

    @property
    def problem(self) -> CompactReserves:
        """As the controls and the locks now stand."""
        options = parts.values_of(self._options) | {"area": self._workspace.area}
        return CompactReserves(**options) if self._given is None else self._given.replace(**options)
