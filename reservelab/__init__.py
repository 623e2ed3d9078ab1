"""Design nature reserves: exact models, a proved gap on every plan, and a map to look at.

The work has four steps, and the help of each call gives its details.

1. Make a `StudyArea`. `read_layers` starts from raw GIS layers. `read_rasters`, `read_vector` and `read_table` read
   planning units that you already have, and `datasets` has simulated areas to learn on.
2. State a problem. `MinSet` asks for the cheapest plan that meets targets, which `area.share` gives you.
   `MinShortfall` and `MaxCover` do the best that a budget allows, and `Zoning` has several kinds of zone.
   `read_marxan` reads a Marxan project as a problem.
3. Call the problem's `solve`. It returns a `Plan`, whose gap says how far from the best it can be, at most.
4. Look at `plan.map()` and `plan.coverage`. `plan.export` writes a file for GIS, and `plan.save` one for `load_plan`.

For other questions:

- Choices and priorities: `alternative_plans`, `importance`, `nested_plans`, `boundary_tradeoff` and `pareto_frontier`.
- The shape and spacing of reserves: `GoalProgram`, `CompactReserves` and `MinDistance`.
- What a plan does for a fishery: `Stock`, `spr`, `equilibrium` and `simulate`.
- Maps and dashboards for a notebook: `ui`.

Examples
--------
>>> import reservelab as rl
>>> area = rl.StudyArea.from_grid(cost=[[1, 2, 4]], features={"reef": [[5, 5, 10]]})
>>> plan = rl.MinSet(area, area.share(0.5)).solve(progress=False)
>>> plan.selected.values.tolist()
[True, True, False]
"""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from reservelab.area.measures.shape import compactness_index
from reservelab.area.study_area import StudyArea
from reservelab.errors import InfeasibleError, InputError, NoPlanError, ReserveLabError, ReserveLabWarning, SolverError
from reservelab.fishery import (
    HomeRange,
    RandomWalk,
    Recovery,
    RecoveryPlan,
    Sedentary,
    SPRTarget,
    Stock,
    fit_stock,
    number_experiment,
    simulate,
    size_experiment,
    spr,
)
from reservelab.fishery.long_run import equilibrium
from reservelab.io.gather.gridding import grid_points, grid_polygons, grid_raster, grid_survey, make_grid
from reservelab.io.gather.inputs import Classes
from reservelab.io.marxan import read_marxan, read_solution, write_marxan
from reservelab.io.readers.layers import read_layers
from reservelab.io.readers.points import read_points
from reservelab.io.readers.rasters import read_rasters
from reservelab.io.readers.stocks import read_stocks
from reservelab.io.readers.tables import read_table
from reservelab.io.readers.vectors import read_vector
from reservelab.io.saved import load_area, load_frontier, load_plan
from reservelab.models.compact import CompactPlan, CompactReserves
from reservelab.models.covering import Connectivity, Limit, MaxCover, MinSet, MinShortfall
from reservelab.models.goals import Candidates, Goal, GoalPlan, GoalProgram, GoalStudy, generate_candidates
from reservelab.models.pareto import Frontier, FrontierPoint, pareto_frontier, pareto_frontiers
from reservelab.models.plan import Plan, compare_plans, evaluate
from reservelab.models.proximity import MinDistance, ProximityStudy, proximity_study
from reservelab.models.studies.alternatives import Alternatives, alternative_plans
from reservelab.models.studies.importance import importance
from reservelab.models.studies.nested import NestedPlans, nested_plans
from reservelab.models.studies.tradeoff import BoundaryTradeoff, boundary_tradeoff
from reservelab.models.zoning import Zone, ZonePlan, Zoning
from reservelab.solvers import Progress
from reservelab.version import __version__ as __version__

if TYPE_CHECKING:
    from reservelab import datasets, ui


__all__ = [
    "Alternatives",
    "BoundaryTradeoff",
    "Candidates",
    "Classes",
    "CompactPlan",
    "CompactReserves",
    "Connectivity",
    "Frontier",
    "FrontierPoint",
    "Goal",
    "GoalPlan",
    "GoalProgram",
    "GoalStudy",
    "HomeRange",
    "InfeasibleError",
    "InputError",
    "Limit",
    "MaxCover",
    "MinDistance",
    "MinSet",
    "MinShortfall",
    "NestedPlans",
    "NoPlanError",
    "Plan",
    "Progress",
    "ProximityStudy",
    "RandomWalk",
    "Recovery",
    "RecoveryPlan",
    "ReserveLabError",
    "ReserveLabWarning",
    "SPRTarget",
    "Sedentary",
    "SolverError",
    "Stock",
    "StudyArea",
    "Zone",
    "ZonePlan",
    "Zoning",
    "alternative_plans",
    "boundary_tradeoff",
    "compactness_index",
    "compare_plans",
    "datasets",
    "equilibrium",
    "evaluate",
    "fit_stock",
    "generate_candidates",
    "grid_points",
    "grid_polygons",
    "grid_raster",
    "grid_survey",
    "importance",
    "load_area",
    "load_frontier",
    "load_plan",
    "make_grid",
    "nested_plans",
    "number_experiment",
    "pareto_frontier",
    "pareto_frontiers",
    "proximity_study",
    "read_layers",
    "read_marxan",
    "read_points",
    "read_rasters",
    "read_solution",
    "read_stocks",
    "read_table",
    "read_vector",
    "simulate",
    "size_experiment",
    "spr",
    "ui",
    "write_marxan",
]


def __getattr__(name: str) -> ModuleType:
    # These bring in plotting and GIS libraries, so they load on first use.
    if name in ("datasets", "ui"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
