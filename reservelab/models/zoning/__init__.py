"""Zoning: each unit gets one of several zones."""

from reservelab.models.zoning.plan import ZonePlan
from reservelab.models.zoning.problem import Zoning
from reservelab.models.zoning.zone import Zone

__all__ = ["Zone", "ZonePlan", "Zoning"]
