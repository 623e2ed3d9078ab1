"""Maps, charts, panels, the dashboard and the report.

Each of these uses only those that come after it: dashboard, panels, workspace, controls, state, report, answer,
charts, interactive, embedding.py, long_messages.py, notebook.py, figures, maps, hints.py, style.py.
"""

from reservelab.ui.charts.basics import line_chart
from reservelab.ui.charts.catch import catch_chart
from reservelab.ui.charts.fishery import experiment_chart, recovery_chart, sensitivity_chart, spr_chart, yield_chart
from reservelab.ui.charts.frontiers import frontier_chart, region_chart, representation_chart
from reservelab.ui.charts.plans import (
    candidate_chart,
    coverage_chart,
    goal_chart,
    perimeter_chart,
    progress_chart,
    shape_chart,
    study_chart,
)
from reservelab.ui.dashboard.app import Dashboard
from reservelab.ui.figures.charts import picture
from reservelab.ui.interactive.map import Map
from reservelab.ui.interactive.results import biomass_map, overlap_map
from reservelab.ui.interactive.side_by_side import side_by_side
from reservelab.ui.notebook import setup
from reservelab.ui.panels.budget import BudgetPanel
from reservelab.ui.panels.distances import ContiguityPanel, ProximityPanel
from reservelab.ui.panels.frontier import FrontierPanel
from reservelab.ui.panels.goals import GoalPanel
from reservelab.ui.panels.recovery import RecoveryPanel
from reservelab.ui.panels.site_selection import SiteSelectionPanel
from reservelab.ui.panels.spr import SPRPanel
from reservelab.ui.panels.zoning import ZoningPanel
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
    "catch_chart",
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
