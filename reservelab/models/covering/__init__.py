"""Problems that choose units under a common set of rules: at least cost, or to do the most within a budget.

Each is prepared as an instance for `selection`, and its plan is audited from the raw data.
"""

from reservelab.models.covering.budgets import MaxCover, MinShortfall
from reservelab.models.covering.connectivity import Connectivity
from reservelab.models.covering.limits import Limit
from reservelab.models.covering.minset import MinSet

__all__ = ["Connectivity", "Limit", "MaxCover", "MinSet", "MinShortfall"]
