"""A warning for shares that are given where absolute targets belong, such as `{"reef": 0.3}`."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import NOT_THE_USERS, warn
from reservelab.text import number, percent

#: Amounts that are at least this share of every feature make a sensible plan as they stand.
SENSIBLE_SHARE = 0.1


def warn_of_shares(area: StudyArea, targets: dict[str, float], as_given: object) -> None:
    """`targets` are checked, and `as_given` is the object that they came in."""
    asked = {name: amount for name, amount in targets.items() if amount > 0}
    # Targets that are all 1 ask for one occurrence of each feature.
    if not asked or max(asked.values()) > 1 or min(asked.values()) == 1 or not _is_from_the_user(as_given):
        return
    amounts = np.array(list(asked.values()))
    totals, available = (np.array([*map(area.share(1, of).get, asked)]) for of in ("total", "available"))
    if _look_like_shares(amounts, totals) and _look_like_shares(amounts, available):
        name, total = list(asked)[totals.argmax()], totals.max()
        unit = area.internal.unit_of(name)
        warn(
            f"The targets look like shares, but targets are absolute amounts: {name!r} asks for "
            f"{number(asked[name], unit)} of its {number(total, unit)}, which is {percent(asked[name] / total)}. "
            f"For {percent(asked[name])} of it, give area.share({{{name!r}: {asked[name]:g}, ...}}) as the targets."
        )


def _look_like_shares(amounts: np.ndarray, totals: np.ndarray) -> bool:
    """Whether amounts of at most 1 are round numbers that ask for little, and are not what `area.share` would give."""
    amounts, totals = amounts[totals > 0], totals[totals > 0]
    shares = amounts / totals
    if (shares >= SENSIBLE_SHARE).all():
        return False
    if not _are_equal(totals):
        if _are_equal(amounts):
            return True
        if _are_equal(shares):
            return False
    return _are_round(amounts, decimals=3) and not _are_round(shares, decimals=2)


def _are_equal(values: np.ndarray) -> bool:
    return np.allclose(values, values[0], rtol=1e-9, atol=0)


def _are_round(values: np.ndarray, decimals: int) -> bool:
    return np.allclose(values, values.round(decimals), rtol=1e-9, atol=0)


def _is_from_the_user(targets: object) -> bool:
    """Whether they are an argument of the call that the user made, alone or in a zone.

    Loading, `replace`, studies and panels all build problems again from targets that the user gave earlier.
    """
    frame: Any = sys._getframe()
    while frame.f_back and frame.f_back.f_globals.get("__name__", "").split(".")[0] in NOT_THE_USERS:
        frame = frame.f_back
    call = inspect.getargvalues(frame)
    arguments = [call.locals.get(name) for name in call.args]
    arguments += call.locals[call.varargs] if call.varargs else ()
    arguments += call.locals[call.keywords].values() if call.keywords else ()
    return any(given is targets for given in _with_zone_targets(arguments))


def _with_zone_targets(arguments: list[Any]) -> Iterator[Any]:
    from reservelab.models.zoning import Zone  # That module needs this one.

    for argument in arguments:
        yield argument
        if isinstance(argument, list | tuple):
            yield from (zone.targets for zone in argument if isinstance(zone, Zone))
