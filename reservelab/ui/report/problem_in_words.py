"""A problem in plain words, for people who never saw its name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.fishery import Recovery
from reservelab.models.compact import CompactReserves
from reservelab.models.covering import MaxCover, MinShortfall
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.goals import GoalProgram
from reservelab.models.plan import Plan
from reservelab.models.proximity import MinDistance
from reservelab.models.zoning import Zoning
from reservelab.text import counted, number, percent


def cost_in_words(area: StudyArea) -> str:
    """What the cost stands for, if it is one of the area's other maps."""
    cost = area.internal.values("cost")
    name = next((name for name in ("area", *area.layers) if np.array_equal(area.internal.values(name), cost)), None)
    return "cost" if name is None else f"cost in {name}"


def aim_in_words(plan: Plan) -> str:
    problem = plan.problem
    if problem is None:
        return "What does this reserve protect?"
    if plan.solver is None:
        return "How does this proposal measure up to the targets and rules?"
    cost = cost_in_words(plan.area)
    if isinstance(problem, Recovery):
        return f"Which places let the fish stocks recover, at the least {cost}?"
    if isinstance(problem, MaxCover):
        return "Which places meet the most targets within the budget?"
    if isinstance(problem, MinShortfall):
        whose = "the targets" if problem.measure == "sum" else "the target that is worst off"
        return f"Which places come closest to {whose} within the budget?"
    if isinstance(problem, Zoning) and problem.shortfall:
        return "Which zone should each place be in, to come closest to the targets within the limits?"
    if isinstance(problem, Zoning):
        return f"Which zone should each place be in, to meet every target at the least {cost}?"
    if isinstance(problem, GoalProgram):
        return f"Which choice of {counted(problem.n_reserves, 'simple reserve')} comes closest to everyone's goals?"
    if isinstance(problem, MinDistance):
        return "Which sites meet every target and lie closest together?"
    if isinstance(problem, CompactReserves):
        return f"Which choice of {counted(problem.n_reserves, 'reserve')} holds enough habitat, and is most compact?"
    return f"Which places meet every target at the least {cost}?"


def conditions(plan: Plan) -> list[str]:
    """Everything else that was asked. Targets and goals have tables of their own."""
    problem, area = plan.problem, plan.area
    shown = {name: _shown(value) for name, value in _arguments(problem, area).items()}
    lines = [f"{name}: {text}." for name, text in shown.items() if text is not None]
    locked = [counted(int(area.internal.values(name).sum()), "unit") for name in ("locked_in", "locked_out")]
    return [*lines, "Decided beforehand: must protect {}, and keep open {}.".format(*locked)]


def with_plain_locks(text: str) -> str:
    """A plan's notes count units "locked out", which a fisher reads as "we are shut out", the opposite of its sense."""
    text = re.sub(r"(\d units?) locked out\b", r"\1 marked “Keep open”", text)
    return re.sub(r"(\d units?) locked in\b", r"\1 marked “Must protect”", text)


def _shown(value: Any) -> str | None:
    if value is None or value is False or (isinstance(value, tuple | list | Mapping) and not value):
        return None
    if isinstance(value, Mapping):
        names = [" and ".join(key) if isinstance(key, tuple) else key for key in value]
        return ", ".join(f"{name} {number(each)}" for name, each in zip(names, value.values(), strict=True))
    if isinstance(value, Iterable) and not isinstance(value, str):
        return "; ".join(map(str, value))
    return "yes" if value is True else number(value) if isinstance(value, float) else str(value)


def _arguments(problem: Any, area: StudyArea) -> dict[str, Any]:
    length, per_edge = area.length_unit, f"per {area.perimeter_unit.removesuffix('s')}"
    if isinstance(problem, SelectionProblem):
        links = problem.connectivity
        return {
            "Spawning to reach": [target.internal.label(area) for target in getattr(problem, "spr_targets", ())],
            "Budget": getattr(problem, "budget", None),
            "Weights": getattr(problem, "weights", None),
            "Largest share of the area": percent(problem.max_area_share) if problem.max_area_share else None,
            f"Price of boundary, {per_edge}": problem.boundary_penalty or None,
            "Share of that price on outer edges": None if problem.edge_factor == 1 else problem.edge_factor,
            "One connected piece": problem.connected,
            "No holes": problem.gap_free,
            "Most pieces": problem.max_pieces,
            f"Smallest piece, {area.area_unit}": problem.min_patch_area,
            f"Longest perimeter, {area.perimeter_unit}": problem.max_perimeter,
            "Largest radius, in steps between units": problem.max_radius,
            "Least compactness": problem.min_compactness,
            "Limits": problem.limits,
            "Links between places": f"{links.kind}, with a weight of {number(links.weight)}" if links else None,
        }
    if isinstance(problem, Zoning):
        return {
            "Zones": problem.internal.names,
            "Weights": {
                f"{key[1]} in {key[0]}" if isinstance(key, tuple) else key: weight
                for key, weight in (problem.weights or {}).items()
            },
            "Fishing stopped": [
                f"{percent(zone.closure)} in {zone.name}" for zone in problem.zones if zone.closure is not None
            ],
            f"Prices of boundary, {per_edge}": problem.boundary,
            "Limits": problem.limits,
        }
    if isinstance(problem, GoalProgram):
        return {"A reserve in every region": problem.reserve_in_every_region}
    if isinstance(problem, MinDistance):
        return {
            "Kept small": "the sum of all distances" if problem.measure == "sum" else "the largest distance",
            "Measured between": problem.between,
            "Most sites": problem.max_units,
            "Highest cost": problem.max_cost,
            f"Farthest apart, {length}": problem.max_distance,
        }
    if isinstance(problem, CompactReserves):
        fields = [name for name in problem.__dataclass_fields__ if name != "area" and not name.startswith("_")]
        return {name.replace("_", " ").capitalize(): getattr(problem, name) for name in fields}
    return {}
