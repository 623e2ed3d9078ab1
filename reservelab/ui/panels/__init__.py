"""A panel for each method, and the dashboard that holds them all."""

from reservelab.ui.dashboard.app import Dashboard
from reservelab.ui.panels.budget import BudgetPanel
from reservelab.ui.panels.distances import ContiguityPanel, ProximityPanel
from reservelab.ui.panels.frontier import FrontierPanel
from reservelab.ui.panels.goals import GoalPanel
from reservelab.ui.panels.recovery import RecoveryPanel
from reservelab.ui.panels.site_selection import SiteSelectionPanel
from reservelab.ui.panels.spr import SPRPanel
from reservelab.ui.panels.zoning import ZoningPanel

__all__ = [
    "BudgetPanel",
    "ContiguityPanel",
    "Dashboard",
    "FrontierPanel",
    "GoalPanel",
    "ProximityPanel",
    "RecoveryPanel",
    "SPRPanel",
    "SiteSelectionPanel",
    "ZoningPanel",
]
