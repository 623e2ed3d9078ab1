"""Re-checks a plan against the raw data. It shares nothing with the formulation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from reservelab.area.measures.shape import components, widest_radius
from reservelab.models.faults import refuse_faults
from reservelab.models.plan import Plan
from reservelab.models.targets import reaches

if TYPE_CHECKING:
    from reservelab.models.covering.problem import SelectionProblem


def audit(problem: SelectionProblem, plan: Plan) -> None:
    terms = _terms(problem, plan)
    # Terms of both signs may all but cancel, and a shortfall is a difference from 1.
    size = sum(map(abs, terms)) + _size_of_hidden_terms(problem)
    misreported = not math.isclose(sum(terms), plan.objective, rel_tol=1e-9, abs_tol=1e-11 * size)
    refuse_faults(broken_rules(problem, plan) | {"has another objective than reported": misreported}, plan)


def objective_of(problem: SelectionProblem, plan: Plan) -> float:
    return sum(_terms(problem, plan))


def _terms(problem: SelectionProblem, plan: Plan) -> list[float]:
    chosen = plan.selected.to_numpy()
    adjacency = plan.area.internal.adjacency
    shared = adjacency.length[chosen[adjacency.first] != chosen[adjacency.second]].sum()
    penalties = [problem.boundary_penalty * float(shared + problem.edge_factor * adjacency.outer[chosen].sum())]
    if problem.connectivity is not None:
        penalties.append(problem.connectivity._term(plan.area, chosen))
    sign = 1 if problem._counts_down_from is None else -1
    return [problem._score(plan), *(sign * penalty for penalty in penalties)]


def _size_of_hidden_terms(problem: SelectionProblem) -> float:
    links = problem.connectivity
    return problem._total_weight + (0 if links is None else links.weight * float(links._loaded.values.sum()))


def broken_rules(problem: SelectionProblem, plan: Plan) -> dict[str, Any]:
    chosen = plan.selected.to_numpy()
    whole = float(problem.area.data["area"].sum())
    limits: dict[str, bool] = {}
    for limit in problem._all_limits:
        limits |= limit._faults(limit._values(plan.area)[chosen])
    return {
        "misses a target": problem._has_hard_targets and not plan.coverage["met"].all(),
        **limits,
        **problem._own_faults(plan),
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


def _radius(problem: SelectionProblem, plan: Plan) -> float:
    return widest_radius(plan.area.internal.adjacency, plan.selected.to_numpy()) if problem.max_pieces else plan.radius


def _patch_sizes(plan: Plan) -> np.ndarray:
    _, piece = components(plan.area.internal.adjacency, plan.selected.to_numpy())
    return np.bincount(piece, plan.area.data["area"].to_numpy())[1:]


def _is_compact(problem: SelectionProblem, plan: Plan) -> bool:
    selected, pairs = plan.selected.to_numpy(), problem.area.internal.adjacency
    inside = selected[pairs.first] & selected[pairs.second]
    return reaches(inside.sum(), (problem.min_compactness or 0) * (problem.max_area_share or 1) * len(inside))
