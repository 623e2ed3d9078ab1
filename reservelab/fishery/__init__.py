"""What a plan does to a fish stock (Meester et al. 2004, section 6), and the plan that brings it back.

It may use `models` and all that lies under it. The function `equilibrium` is in `long_run`, and is not imported here,
where it would hide the module of that name.
"""

from reservelab.fishery.experiments import number_experiment, size_experiment
from reservelab.fishery.fitting import fit_stock
from reservelab.fishery.movement import HomeRange, RandomWalk, Sedentary
from reservelab.fishery.population import simulate, spr
from reservelab.fishery.recovery import Recovery, RecoveryPlan, SPRTarget
from reservelab.fishery.stock import Stock

__all__ = [
    "HomeRange",
    "RandomWalk",
    "Recovery",
    "RecoveryPlan",
    "SPRTarget",
    "Sedentary",
    "Stock",
    "fit_stock",
    "number_experiment",
    "simulate",
    "size_experiment",
    "spr",
]
