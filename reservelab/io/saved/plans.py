"""Plans and their problems as arrays and records."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from reservelab.area.links import LinkList
from reservelab.area.study_area import StudyArea
from reservelab.fishery import HomeRange, RandomWalk, Recovery, Sedentary, SPRTarget, Stock
from reservelab.internals import private_fields
from reservelab.io.saved.areas import Arrays
from reservelab.io.saved.checks import check_candidates, check_positions, check_texts, require
from reservelab.io.saved.zones import pack_zoning, unpack_zoning, zone_arrays
from reservelab.models.compact import CompactPlan, CompactReserves
from reservelab.models.covering import Connectivity, Limit, MaxCover, MinSet, MinShortfall
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.goals import Candidates, Goal, GoalPlan, GoalProgram
from reservelab.models.goals.forms import MARGIN, table_stride
from reservelab.models.plan import SOLVER_NAMES, Plan
from reservelab.models.proximity import MinDistance
from reservelab.models.zoning import ZonePlan, Zoning
from reservelab.solvers import Progress

PROBLEMS: dict[str, Any] = {
    kind.__name__: kind for kind in (MinSet, MinShortfall, MaxCover, Recovery, MinDistance, CompactReserves)
}
MOVEMENTS: dict[str, Any] = {kind.__name__: kind for kind in (Sedentary, HomeRange, RandomWalk)}
NUMBERS = ("objective", "bound", "seconds")


def pack_problem(problem: Any) -> dict[str, Any] | None:
    if problem is None:
        return None
    if isinstance(problem, Zoning):
        return pack_zoning(problem)
    arguments = {f.name: getattr(problem, f.name) for f in dataclasses.fields(problem)[1:]}
    record = {"kind": type(problem).__name__, "arguments": arguments}
    if isinstance(problem, SelectionProblem):
        arguments["limits"] = [dataclasses.asdict(limit) for limit in problem.limits]
        links = problem.connectivity
        arguments["connectivity"] = links and {"weight": links.weight, "kind": links.kind}
    if isinstance(problem, Recovery):
        arguments["spr_targets"] = [
            dataclasses.asdict(target) | {"kind": type(target.movement).__name__} for target in problem.spr_targets
        ]
    if isinstance(problem, GoalProgram):
        arguments["goals"] = [dataclasses.asdict(goal) for goal in problem.goals]
        record["candidates"] = {
            "limits": problem.candidates.internal.limits,
            "features": problem.candidates.internal.features,
        }
    return record


def unpack_problem(record: dict[str, Any] | None, area: StudyArea, arrays: dict[str, np.ndarray]) -> Any:
    if record is None:
        return None
    if record["kind"] == "Zoning":
        return unpack_zoning(record, area, arrays)
    if record["kind"] != "GoalProgram":
        return PROBLEMS[record["kind"]](area, **_with_rules(record["arguments"], area, arrays))
    rows, columns = area.internal.require_grid("A goal programme").shape
    check_candidates(arrays, rows, columns)
    stride = table_stride(columns)
    origin = (arrays["candidate_row"] + MARGIN) * stride + arrays["candidate_column"] + MARGIN
    forms, about = (arrays["candidate_form"], arrays["form_boxes"], arrays["form_q"]), record["candidates"]
    check_texts(list(about["limits"].values()), "limits")
    require(set(about["features"]) <= {*area.features, *area.layers}, "features")
    pool = Candidates(area, origin, *forms, about["limits"], tuple(about["features"]))
    return GoalProgram(pool, **record["arguments"] | {"goals": [Goal(**goal) for goal in record["arguments"]["goals"]]})


def _with_rules(arguments: dict[str, Any], area: StudyArea, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    """Format 1 has neither limits nor connectivity."""
    arguments = dict(arguments)
    if "spr_targets" in arguments:
        arguments["spr_targets"] = [_spr_target(**target) for target in arguments["spr_targets"]]
    if "limits" in arguments:
        arguments["limits"] = [Limit(**limit) for limit in arguments["limits"]]
    if arguments.get("connectivity") is not None:
        values = arrays["link_value"]
        require(values.ndim == 1 and (np.isfinite(values) & (values >= 0)).all(), "link_value")
        for end in ("link_from", "link_to"):
            check_positions(arrays, end, len(values), below=area.n_units)
        matrix = sparse.csr_array((values, (arrays["link_from"], arrays["link_to"])), (area.n_units,) * 2)
        arguments["connectivity"] = Connectivity(
            LinkList(matrix, area.data.indexes["unit"]), **arguments["connectivity"]
        )
    return arguments


def _spr_target(kind: str, stock: dict[str, Any], movement: dict[str, Any], **others: Any) -> SPRTarget:
    """Before format 3 a stock has no effort_power, and the default is what it meant."""
    return SPRTarget(Stock(**stock), movement=MOVEMENTS[kind](**movement), **others)


def pack_plans(plans: Sequence[Plan]) -> tuple[list[dict[str, Any]], Arrays]:
    """Several plans only if they are plain ones, as on a frontier."""
    records: list[dict[str, Any]] = [
        {name: getattr(plan, name) for name in ("status", "solver", "notes", *NUMBERS, "gap")}
        | {"targets": dict(plan.internal.targets), "problem": pack_problem(plan.problem)}
        | {"history": plan.history.values.tolist()}
        for plan in plans
    ]
    arrays: Arrays = {"selected": (("plan", "unit"), np.array([plan.internal.chosen for plan in plans]))}
    if isinstance(plan := plans[0], CompactPlan):
        arrays["centre"] = ("unit", plan.internal.home)
    if (connectivity := getattr(plan.problem, "connectivity", None)) is not None:
        links = connectivity.links.matrix(plan.area.data.indexes["unit"]).tocoo()
        arrays |= {"link_from": ("link", links.row), "link_to": ("link", links.col), "link_value": ("link", links.data)}
    if isinstance(plan, ZonePlan):
        arrays |= zone_arrays(plan)
    if isinstance(plan, GoalPlan):
        pool, records[0]["picks"] = plan.problem.candidates, plan.internal.picks
        row, column = np.divmod(pool.internal.origin, table_stride(pool.internal.shape[1]))
        arrays |= {
            "candidate_row": ("candidate", row - MARGIN),
            "candidate_column": ("candidate", column - MARGIN),
            "candidate_form": ("candidate", pool.internal.form),
            "form_boxes": (("form", "box_side"), pool.internal.forms),
            "form_q": ("form", pool.internal.form_q),
        }
    return records, arrays


def unpack_plans(records: list[dict[str, Any]], area: StudyArea, arrays: dict[str, np.ndarray]) -> list[Plan]:
    require(records, "plans")
    check_positions(arrays, "selected", len(records), area.n_units, below=2)
    plans = []
    for record, selected in zip(records, arrays["selected"], strict=True):
        problem = unpack_problem(record["problem"], area, arrays)
        _check_plan(record, problem, area)
        fields: dict[str, Any] = {name: float(record[name]) for name in NUMBERS}
        fields |= {"status": record["status"], "solver": record["solver"], "notes": tuple(record["notes"])}
        internals: dict[str, Any] = {"chosen": selected.astype(bool), "targets": record["targets"]}
        internals["history"] = tuple(Progress._make([*map(float, moment), ""]) for moment in record["history"])
        kind = problem.internal.plan_type if isinstance(problem, SelectionProblem) else Plan
        if "picks" in record:
            kind, internals["picks"] = GoalPlan, tuple(record["picks"])
        if isinstance(problem, Zoning):
            kind, internals["zone"] = ZonePlan, arrays["zone"].astype(int)
            require((problem.internal.protects[internals["zone"]] == selected).all(), "selected")
        if "centre" in arrays:
            require(isinstance(problem, CompactReserves), "problem")
            check_positions(arrays, "centre", area.n_units, low=-1, below=area.n_units)
            kind, internals["home"] = CompactPlan, arrays["centre"]
        plans.append(kind(area, problem=problem, **fields, **private_fields(internals)))
    return plans


def _check_plan(record: dict[str, Any], problem: Any, area: StudyArea) -> None:
    check_texts(record["notes"], "notes")
    check_texts([record["status"]], "status")
    require(record["solver"] in (None, *SOLVER_NAMES), "solver")
    require(record["solver"] is None or problem is not None, "problem")
    for name, target in record["targets"].items():
        require(name in area.features and math.isfinite(target) and target >= 0, "targets")
    if "picks" in record:
        require(isinstance(problem, GoalProgram) and len(record["picks"]) == problem.n_reserves, "picks")
        require(all(type(pick) is int and 0 <= pick < len(problem.candidates) for pick in record["picks"]), "picks")
