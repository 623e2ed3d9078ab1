"""Round numbers that stay on the right side of their targets, and other small pieces of the room's words."""

from __future__ import annotations

import math
from collections.abc import Sequence

from reservelab.fishery import HomeRange, RandomWalk, Sedentary
from reservelab.fishery.movement import Movement
from reservelab.text import plain_name, round_number, round_percent

#: What fish do, to follow "if they".
HABITS: dict[type[Movement], str] = {Sedentary: "stay put", HomeRange: "keep a home range", RandomWalk: "wander"}
FISHING_WORDS = ("effort", "fishing")


def is_fishing(layer: str) -> bool:
    return any(word in layer.lower() for word in FISHING_WORDS)


def layer_in_words(layer: str) -> str:
    """To follow "of its"."""
    return "fishing" if layer.lower() in (*FISHING_WORDS, "fishing_effort") else layer.replace("_", " ")


def as_asked(share: float) -> str:
    """A target or a cap, which keeps its decimal if it has one."""
    return round_number(100 * share, "%")


def share_beside(share: float, mark: float, is_missed: bool) -> str:
    """A share that is read beside a target or a cap. It gains a decimal where rounding would change the comparison."""
    if math.isnan(share + mark):
        return round_percent(share)
    if not is_missed and math.isclose(share, mark, rel_tol=1e-6):
        return as_asked(mark)
    shown_mark = float(f"{100 * mark:.3g}")
    side = 1 if share > mark else -1
    for decimals in (0, 1, 2):
        shown = round(100 * share, decimals)
        is_misleading = shown in (0, 100) and shown != round(100 * share, 9)
        margin = side * (shown - shown_mark)
        if not is_misleading and (margin > 0 or (margin == 0 and not is_missed)):
            return f"{shown + 0.0:,g} %"
    if not is_missed:
        return as_asked(mark) if abs(share - mark) < 0.005 else round_percent(share)
    if abs(share - mark) >= 0.005:
        return round_percent(share)
    return f"just {'over' if side > 0 else 'under'} {as_asked(mark)}"


def amount_beside(amount: float, bound: float, unit: str = "") -> str:
    """An amount that breaks its bound, and so must not read the same."""
    text = round_number(amount, unit)
    return f"just {'over' if amount > bound else 'under'} {text}" if text == round_number(bound, unit) else text


def listed(words: Sequence[str], most: int = 3, last: str = "and") -> str:
    words = [*words[: most - 1], f"{len(words) - most + 1:,} more"] if len(words) > most else list(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def feature_in_words(name: str, zone: str = "") -> str:
    words = plain_name(name).replace(" | ", ", ")
    return f"{words} in {zone}" if zone else words
