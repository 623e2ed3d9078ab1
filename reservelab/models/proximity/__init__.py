"""Site proximity and maximal covering (Önal and Briers 2002)."""

from reservelab.models.proximity.max_cover import MaxCover
from reservelab.models.proximity.min_distance import MinDistance
from reservelab.models.proximity.study import ProximityStudy, proximity_study

__all__ = ["MaxCover", "MinDistance", "ProximityStudy", "proximity_study"]
