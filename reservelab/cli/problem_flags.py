"""The flags of `reservelab solve` that change the question which a project asks."""

from __future__ import annotations

import argparse
import dataclasses
import re
from pathlib import Path
from typing import Any, Literal

from reservelab.errors import InputError, check_number, warn
from reservelab.models.covering import Connectivity, Limit, MaxCover, MinSet, MinShortfall
from reservelab.models.covering.problem import SelectionProblem
from reservelab.models.zoning import Zoning

RULES = {
    "boundary_penalty": (float, "cost for each unit of boundary; default: the project's BLM"),
    "edge_factor": (float, "the share of that penalty which outer edges pay; default: 1"),
    "max_area_share": (float, "cover at most this share of the area"),
    "min_compactness": (float, "see docs/minimum-set.md"),
    "max_radius": (int, "steps inside the reserve from its centre"),
    "max_perimeter": (float, "in the boundary file's units"),
    "max_pieces": (int, "at most this many separate reserves; --max-radius then applies to each"),
    "min_patch_area": (float, "in km² with a CRS; without shapes, in units"),
}
SWITCHES = {"connected": "one piece", "gap_free": "no holes"}

NOT_FOR_ZONES = ("stages", "connectivity", "connectivity_weight", "connectivity_kind")
OBJECTIVES = ("min-set", "shortfall", "largest-shortfall", "max-cover")
LIMITS = {
    "at_least": "a floor on the plan's sum",
    "at_most": "a cap on the plan's sum",
    "min_share": "a floor, as a share of the total",
    "max_share": "a cap, as a share of the total",
}
BEFORE_A_PLACE = r",\s*(?=each[-_]region\b|region=|zone=)"
BLM_IS_DROPPED = (
    "The project's BLM is in cost, and this objective counts targets, so it is set to 0. Choose one with --blm."
)


def add_to(solve: argparse.ArgumentParser) -> None:
    repeated: dict[str, Any] = {"action": "append", "default": [], "type": _named_number, "metavar": "NAME=N"}
    aim = solve.add_argument_group("objective")
    aim.add_argument("--objective", choices=OBJECTIVES, help="default: shortfall with a budget, otherwise min-set")
    aim.add_argument("--budget", type=float, metavar="N", help="the most that the plan may cost")
    aim.add_argument("--weight", help="of a feature's target, under a budget; may be repeated", **repeated)
    limits = solve.add_argument_group(
        "limits, on a feature, a layer, cost or area; each may be repeated",
        "Add ,each-region or ,region=NAME or ,zone=NAME to say where, as in --max-share effort=0.15,each-region",
    )
    for name, text in LIMITS.items():
        limits.add_argument(f"--{name.replace('_', '-')}", help=text, **repeated | {"type": _placed_number})
    links = solve.add_argument_group("connectivity")
    links.add_argument("--connectivity", type=Path, metavar="FILE", help="a table of from, to and value, or a matrix")
    links.add_argument(
        "--connectivity-weight", type=float, metavar="N", help="default: 1, or an asymmetric project's BLM"
    )
    links.add_argument("--connectivity-kind", choices=["reward", "outflow"], help="default: reward, for a file")
    shape = solve.add_argument_group("shape")
    for name, text in SWITCHES.items():
        shape.add_argument(f"--{name.replace('_', '-')}", action="store_true", default=None, help=text)
    for name, (kind, text) in RULES.items():
        flags = [f"--{name.replace('_', '-')}"]
        if name == "boundary_penalty":
            flags.append("--blm")
        shape.add_argument(*flags, type=kind, metavar="N", help=text)


def _named_number(text: str) -> tuple[str, float]:
    name, _, number = text.rpartition("=")
    try:
        if name:
            return name, float(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} must be a name, = and a number, as in reef=2")


def _placed_number(text: str) -> tuple[str, float, dict[str, Any]]:
    """Also the arguments of `Limit` that say where it holds."""
    named, *places = re.split(BEFORE_A_PLACE, text)
    where: dict[str, Any] = {}
    for place in places:
        key, _, name = place.partition("=")
        key = key.replace("-", "_")
        if key in where or not (name if key in ("region", "zone") else place in ("each-region", "each_region")):
            raise argparse.ArgumentTypeError(f"{text!r} may have each-region, region=NAME and zone=NAME, once each")
        where[key] = name or True
    return *_named_number(named), where


def _limits(project: MinSet | Zoning, options: argparse.Namespace) -> list[Limit]:
    limits = list(project.limits)
    for side in LIMITS:
        for name, number, where in getattr(options, side):
            if where.keys() - {"zone"} and not project.area.regions:
                raise InputError(f"The limit on {name!r} needs regions. Give --layers a table with a region column.")
            limits.append(Limit(name, **{side: number}, **where))
    return limits


def asked(project: MinSet | Zoning, options: argparse.Namespace) -> SelectionProblem | Zoning:
    """The project has been read with any `--blm` already."""
    rules = {name: value for name in (*RULES, *SWITCHES) if (value := getattr(options, name)) is not None}
    limits = _limits(project, options)
    rules.pop("boundary_penalty", None)
    objective = options.objective or ("min-set" if options.budget is None else "shortfall")
    if objective == "min-set" and (options.budget is not None or options.weight):
        raise InputError("--budget and --weight mean nothing when every target is met. Give another --objective.")
    if isinstance(project, Zoning):
        others = [*rules, *(name for name in NOT_FOR_ZONES if getattr(options, name) not in (None, []))]
        if others:
            raise InputError(f"--{others[0].replace('_', '-')} does not apply to a project with zones. Leave it out.")
        return _zoning(project.replace(limits=limits), objective, options)
    rules = project.internal.rules() | rules | {"limits": limits, "connectivity": _connectivity(project, options)}
    if objective == "min-set":
        return MinSet(project.area, project.targets, **rules)
    if options.boundary_penalty is None and _has_a_blm(project, options):
        warn(BLM_IS_DROPPED)
        rules["boundary_penalty"] = 0
        if project.connectivity is not None and options.connectivity_weight is None:
            rules["connectivity"] = dataclasses.replace(rules["connectivity"], weight=0)
    weights = _weights(options.weight)
    if objective != "max-cover":
        measure: Literal["sum", "max"] = "sum" if objective == "shortfall" else "max"
        return MinShortfall(project.area, project.targets, options.budget, measure, weights, **rules)
    if options.budget is None:
        raise InputError("--objective max-cover needs a --budget.")
    return MaxCover(project.area, project.targets, options.budget, weights, **rules)


def _zoning(project: Zoning, objective: str, options: argparse.Namespace) -> Zoning:
    if objective == "min-set":
        return project
    if objective != "shortfall":
        raise InputError(f"--objective {objective} does not apply to a project with zones. Use shortfall or min-set.")
    if options.boundary_penalty is None and project.boundary:
        warn(BLM_IS_DROPPED)
        project = project.replace(boundary=None)
    budget = [] if options.budget is None else [Limit("cost", at_most=check_number("budget", options.budget))]
    return project.replace(shortfall=True, weights=_weights(options.weight), limits=[*project.limits, *budget])


def _weights(given: list[tuple[str, float]]) -> dict[str, float] | None:
    weights = dict(given)
    for name, weight in given:
        if weight != weights[name]:
            warn(f"--weight {name}={weight:g} has no effect: a later --weight sets it to {weights[name]:g}.")
    return weights or None


def _has_a_blm(project: MinSet, options: argparse.Namespace) -> bool:
    has_weighted_links = project.connectivity is not None and project.connectivity.weight > 0
    return bool(project.boundary_penalty) or (has_weighted_links and options.connectivity_weight is None)


def _connectivity(project: MinSet, options: argparse.Namespace) -> Connectivity | None:
    given = {"weight": options.connectivity_weight, "kind": options.connectivity_kind}
    changes = {name: value for name, value in given.items() if value is not None}
    if project.connectivity is None:
        if options.connectivity is None and changes:
            raise InputError(f"--connectivity-{next(iter(changes))} needs links. Give them with --connectivity.")
        return None if options.connectivity is None else Connectivity(options.connectivity, **changes)
    if options.connectivity is not None:
        raise InputError("The project is asymmetric, so it has links of its own. Leave out --connectivity.")
    return dataclasses.replace(project.connectivity, **changes)
