"""What a plan does to a fish stock (Meester et al. 2004, section 6)."""

from reservelab.fishery.experiments import number_experiment, size_experiment
from reservelab.fishery.movement import HomeRange, RandomWalk, Sedentary
from reservelab.fishery.population import simulate, spr
from reservelab.fishery.stock import Stock

__all__ = ["HomeRange", "RandomWalk", "Sedentary", "Stock", "number_experiment", "simulate", "size_experiment", "spr"]
