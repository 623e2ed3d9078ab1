"""The weights of a zoning's targets, where they may be missed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from reservelab.errors import InputError, check_number, unknown_name

if TYPE_CHECKING:
    from reservelab.models.zoning.problem import Zoning

#: A feature, for all of its targets; or a zone and a feature, for that zone's own target.
Weighted = str | tuple[str, str]
EXAMPLE = "{'reef': 2, ('no-take', 'reef'): 5}"


def checked_weights(problem: Zoning, weights: Any) -> dict[Weighted, float]:
    if not problem.shortfall:
        raise InputError(
            "weights say which targets to miss last, but without shortfall=True every target has to be met. "
            "Give shortfall=True, or weights=None."
        )
    if not isinstance(weights, Mapping | pd.Series):
        raise InputError(
            f"weights must map features, or pairs of a zone and a feature, to numbers, as in {EXAMPLE}, "
            f"not {weights!r:.60}."
        )
    by_zone = {name: zone.targets for name, zone in zip(problem._names, problem._placed, strict=True)}
    features = dict.fromkeys(name for targets in (problem.targets or {}, *by_zone.values()) for name in targets)
    checked: dict[Weighted, float] = {}
    for given, weight in weights.items():
        key: Weighted
        if isinstance(given, tuple):
            key = _checked_pair(given, by_zone)
        elif (key := str(given)) not in features:
            if key in by_zone:
                raise InputError(f"{key!r} is a zone. Weight each of its targets by a pair, as in {EXAMPLE}.")
            raise unknown_name("feature with a target", given, features)
        if key in checked:
            raise InputError(f"{key!r} has two weights. Keep one.")
        checked[key] = check_number(f"The weight of {key!r}", weight)
    return checked


def _checked_pair(pair: tuple[Any, ...], by_zone: dict[str, dict[str, float]]) -> tuple[str, str]:
    if len(pair) != 2 or (str(pair[0]) not in by_zone and str(pair[1]) in by_zone):
        raise InputError(f"In weights, {pair!r:.60} must be a zone and then a feature, as in {EXAMPLE}.")
    zone, feature = map(str, pair)
    if zone not in by_zone:
        raise unknown_name("zone", zone, by_zone)
    if feature not in by_zone[zone]:
        raise InputError(
            f"Zone {zone!r} has no target of its own for {feature!r} to weight. Give it one with Zone(targets=), or "
            "leave that weight out."
        )
    return zone, feature
