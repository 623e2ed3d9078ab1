"""Type aliases for the arguments of maps, pictures and panels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from reservelab.area.study_area import StudyArea
    from reservelab.hints import ShapeSource, UnitNumbers
    from reservelab.models.pareto import Frontier
    from reservelab.models.plan import Plan
    from reservelab.models.problem import Problem
    from reservelab.ui.maps.layers import MapLayer

#: In inches: a width, or a width and a height.
FigureSize: TypeAlias = float | Sequence[float]
#: Shapes to outline: one layer, several, or several with their names for the legend.
Overlays: TypeAlias = "ShapeSource | Sequence[ShapeSource] | Mapping[Any, ShapeSource]"
#: More layers for a map, by name.
ExtraLayers: TypeAlias = "Mapping[str, UnitNumbers | MapLayer]"
#: What a panel or the dashboard opens on.
PanelSource: TypeAlias = "StudyArea | Problem | Plan | Frontier"
