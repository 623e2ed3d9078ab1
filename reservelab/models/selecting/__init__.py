"""Problems that choose units under a common set of rules: at least cost, or to do the most within a budget."""

from reservelab.models.selecting.budgets import MaxCover, MinShortfall
from reservelab.models.selecting.connectivity import Connectivity
from reservelab.models.selecting.limits import Limit
from reservelab.models.selecting.minset import MinSet

__all__ = ["Connectivity", "Limit", "MaxCover", "MinSet", "MinShortfall"]
