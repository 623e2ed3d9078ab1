"""Site proximity (Önal and Briers 2002)."""

from reservelab.models.proximity.min_distance import MinDistance
from reservelab.models.proximity.study import ProximityStudy, proximity_study

__all__ = ["MinDistance", "ProximityStudy", "proximity_study"]
