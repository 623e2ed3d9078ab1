"""Re-checks a plan against the raw data. It shares nothing with the formulation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from reservelab.area.shape import components, widest_radius
from reservelab.models.plan import Plan, refuse_faults
from reservelab.models.targets import reaches

if TYPE_CHECKING:
    from reservelab.models.minset.problem import MinSet


def audit(problem: MinSet, plan: Plan) -> None:
    misreported = not math.isclose(objective_of(problem, plan), plan.objective, rel_tol=1e-9)
    refuse_faults(broken_rules(problem, plan) | {"has another objective than reported": misreported}, plan)


def objective_of(problem: MinSet, plan: Plan) -> float:
    return plan.cost + problem.boundary_penalty * plan.perimeter


def broken_rules(problem: MinSet, plan: Plan) -> dict[str, Any]:
    whole = float(problem.area.data["area"].sum())
    return {
        "misses a target": not plan.coverage["met"].all(),
        "exceeds max_area_share": not reaches((problem.max_area_share or 1) * whole, plan.size),
        "falls short of min_compactness": problem.min_compactness and not _is_compact(problem, plan),
        "is in pieces": problem.connected and plan.n_components > 1,
        "has too many pieces": problem.max_pieces is not None and plan.n_components > problem.max_pieces,
        "has a gap": problem.gap_free and plan.n_holes,
        "exceeds max_radius": problem.max_radius is not None and _radius(problem, plan) > problem.max_radius,
        "exceeds max_perimeter": problem.max_perimeter is not None
        and not reaches(problem.max_perimeter, plan.perimeter),
        "has a patch that is too small": problem.min_patch_area
        and not reaches(_patch_sizes(plan), problem.min_patch_area).all(),
    }


def _radius(problem: MinSet, plan: Plan) -> float:
    return widest_radius(plan.area._adjacency, plan.selected.to_numpy()) if problem.max_pieces else plan.radius


def _patch_sizes(plan: Plan) -> np.ndarray:
    _, piece = components(plan.area._adjacency, plan.selected.to_numpy())
    return np.bincount(piece, plan.area.data["area"].to_numpy())[1:]


def _is_compact(problem: MinSet, plan: Plan) -> bool:
    selected, pairs = plan.selected.to_numpy(), problem.area._adjacency
    inside = selected[pairs.first] & selected[pairs.second]
    return reaches(inside.sum(), (problem.min_compactness or 0) * (problem.max_area_share or 1) * len(inside))
