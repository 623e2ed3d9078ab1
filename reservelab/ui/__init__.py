"""Maps, charts, panels, the dashboard and the report."""

from reservelab.ui.charts.fishery import (
    biomass_map,
    experiment_chart,
    recovery_chart,
    sensitivity_chart,
    spr_chart,
    yield_chart,
)
from reservelab.ui.charts.frontiers import frontier_chart, overlap_map, region_chart, representation_chart
from reservelab.ui.charts.plans import (
    candidate_chart,
    coverage_chart,
    goal_chart,
    perimeter_chart,
    progress_chart,
    shape_chart,
    study_chart,
)
from reservelab.ui.figures.charts import picture
from reservelab.ui.maps.comparison import line_chart, side_by_side
from reservelab.ui.maps.interactive import Map
from reservelab.ui.notebook import setup
from reservelab.ui.panels import (
    BudgetPanel,
    ContiguityPanel,
    Dashboard,
    FrontierPanel,
    GoalPanel,
    ProximityPanel,
    RecoveryPanel,
    SiteSelectionPanel,
    SPRPanel,
    ZoningPanel,
)
from reservelab.ui.report.document import write_report

__all__ = [
    "BudgetPanel",
    "ContiguityPanel",
    "Dashboard",
    "FrontierPanel",
    "GoalPanel",
    "Map",
    "ProximityPanel",
    "RecoveryPanel",
    "SPRPanel",
    "SiteSelectionPanel",
    "ZoningPanel",
    "biomass_map",
    "candidate_chart",
    "coverage_chart",
    "experiment_chart",
    "frontier_chart",
    "goal_chart",
    "line_chart",
    "overlap_map",
    "perimeter_chart",
    "picture",
    "progress_chart",
    "recovery_chart",
    "region_chart",
    "representation_chart",
    "sensitivity_chart",
    "setup",
    "shape_chart",
    "side_by_side",
    "spr_chart",
    "study_chart",
    "write_report",
    "yield_chart",
]
