"""The flags of `reservelab solve` that change the question which a project asks."""

from __future__ import annotations

import argparse
import dataclasses
from pathlib import Path
from typing import Any, Literal

from reservelab.errors import InputError, warn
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

NOT_FOR_ZONES = ("objective", "budget", "weight", "connectivity", "connectivity_weight", "connectivity_kind")
OBJECTIVES = ("min-set", "shortfall", "largest-shortfall", "max-cover")


def add_to(solve: argparse.ArgumentParser) -> None:
    repeated: dict[str, Any] = {"action": "append", "default": [], "type": _named_number, "metavar": "NAME=N"}
    aim = solve.add_argument_group("objective")
    aim.add_argument("--objective", choices=OBJECTIVES, help="default: shortfall with a budget, otherwise min-set")
    aim.add_argument("--budget", type=float, metavar="N", help="the most that the plan may cost")
    aim.add_argument("--weight", help="of a feature's target, under a budget; may be repeated", **repeated)
    limits = solve.add_argument_group("limits, on a feature, cost or area; each may be repeated")
    limits.add_argument("--at-least", help="a floor on the plan's sum", **repeated)
    limits.add_argument("--at-most", help="a cap on the plan's sum", **repeated)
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


def asked(project: MinSet | Zoning, options: argparse.Namespace) -> SelectionProblem | Zoning:
    """The project has been read with any `--blm` already."""
    rules = {name: value for name in (*RULES, *SWITCHES) if (value := getattr(options, name)) is not None}
    limits = [Limit(name, at_least=amount) for name, amount in options.at_least]
    limits += [Limit(name, at_most=amount) for name, amount in options.at_most]
    limits = [*project.limits, *limits]
    rules.pop("boundary_penalty", None)
    if isinstance(project, Zoning):
        others = [*rules, *(name for name in NOT_FOR_ZONES if getattr(options, name) not in (None, []))]
        if others:
            raise InputError(f"--{others[0].replace('_', '-')} does not apply to a project with zones. Leave it out.")
        return project.replace(limits=limits)
    rules = project.internal.rules() | rules | {"limits": limits, "connectivity": _connectivity(project, options)}
    objective = options.objective or ("min-set" if options.budget is None else "shortfall")
    if objective == "min-set":
        if options.budget is not None or options.weight:
            raise InputError("--budget and --weight mean nothing when every target is met. Give another --objective.")
        return MinSet(project.area, project.targets, **rules)
    if options.boundary_penalty is None and _has_a_blm(project, options):
        warn(
            "The project's BLM is in cost, and this objective counts targets, so it is set to 0. Choose one with --blm."
        )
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
