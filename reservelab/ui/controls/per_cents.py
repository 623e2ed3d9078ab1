"""Shares are typed and quoted as per cents, though problems take them from 0 to 1."""

from __future__ import annotations

import re
from typing import Any

from reservelab.errors import check_number
from reservelab.ui.controls import parts

QUOTED_SHARE = re.compile(r"\b(max_area_share|min_compactness)(=| is )(\d[\d.]*(?:e-\d+)?(?<!\.))")


def as_typed(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 9)


def percent_input(label: str, share: float | None, **options: Any) -> Any:
    return parts.number_input(f"{label} (%)", as_typed(share), **{"step": 5} | options)


def share_in(control: Any, given: float | None = None, *, high: float = 100, above: bool = False) -> float | None:
    """The share that a field states. While it shows `given`, that is returned with every digit."""
    if control.value == as_typed(given):
        return given
    if control.value is None:
        return None
    return check_number(f"“{control.label}”", control.value, high=high, above=above) / 100


def quoted_as_typed(message: str) -> str:
    """A problem's message, with its shares as the fields have them."""
    return QUOTED_SHARE.sub(lambda found: f"{found[1]}{found[2]}{100 * float(found[3]):.6g} %", message)
