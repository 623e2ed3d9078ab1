"""Pareto frontiers of cost against conservation, and compromise solutions (Oyafuso et al. 2020)."""

from reservelab.models.pareto.frontier import Frontier, FrontierPoint
from reservelab.models.pareto.trace import pareto_frontier, pareto_frontiers

__all__ = ["Frontier", "FrontierPoint", "pareto_frontier", "pareto_frontiers"]
