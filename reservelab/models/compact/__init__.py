"""Compact, functionally contiguous reserves (Önal et al. 2016)."""

from reservelab.models.compact.plan import CompactPlan
from reservelab.models.compact.problem import CompactReserves

__all__ = ["CompactPlan", "CompactReserves"]
