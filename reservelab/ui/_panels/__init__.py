"""A panel for each method, and the dashboard that holds them all."""

from reservelab.ui._panels.budget import BudgetPanel
from reservelab.ui._panels.dashboard import Dashboard
from reservelab.ui._panels.distances import ContiguityPanel, ProximityPanel
from reservelab.ui._panels.fishery import SPRPanel
from reservelab.ui._panels.frontier import FrontierPanel
from reservelab.ui._panels.goals import GoalPanel
from reservelab.ui._panels.recovery import RecoveryPanel
from reservelab.ui._panels.site_selection import SiteSelectionPanel
from reservelab.ui._panels.zoning import ZoningPanel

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
