"""The minimum-set problem: meet every target at least cost."""

from reservelab.models.minset.problem import MinSet

__all__ = ["MinSet"]
