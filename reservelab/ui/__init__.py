"""Maps and charts for notebooks."""

from reservelab.ui._charts import (
    candidate_chart,
    coverage_chart,
    goal_chart,
    perimeter_chart,
    progress_chart,
    shape_chart,
    study_chart,
)
from reservelab.ui._map import Map
from reservelab.ui._notebook import setup

__all__ = [
    "Map",
    "candidate_chart",
    "coverage_chart",
    "goal_chart",
    "perimeter_chart",
    "progress_chart",
    "setup",
    "shape_chart",
    "study_chart",
]
