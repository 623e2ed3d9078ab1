"""The share of each feature that a planner asks for: one for all, from a table, or by the size of its range."""

from __future__ import annotations

import re
from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reservelab.area.parts import is_part
from reservelab.errors import InputError, check_number, first_few, unknown_name, warn
from reservelab.text import number

if TYPE_CHECKING:
    from reservelab.area.study_area import StudyArea

WRITTEN_NUMBER = re.compile(r"\s*(?P<number>-?\d*[.,]?\d+)\s*(?P<percent>%?)\s*")
SQUARE_KILOMETRES = ("km²", "km2", "km^2")


def shares_from(features: list[str], given: Any, **file_options: str | None) -> dict[str, float]:
    """Shares from 0 to 1 by feature, however they are given. Tables are passed up to `io`."""
    is_file = isinstance(given, PathLike) or (isinstance(given, str) and not WRITTEN_NUMBER.fullmatch(given))
    if not is_file and (unused := [name for name, value in file_options.items() if value is not None]):
        raise InputError(f"{unused[0]} is for reading a file, and share is not one. Leave it out.")
    if is_file or isinstance(given, pd.Series | pd.DataFrame):
        from reservelab.io.tables.shares import read_shares

        return read_shares(given, features, **file_options)
    if not isinstance(given, Mapping):
        return dict.fromkeys(features, _checked_share("share", given))
    for name in given.keys() - set(features):
        raise unknown_name("feature", name, features)
    return {name: _checked_share(f"The share of {name!r}", share) for name, share in given.items()}


def _checked_share(name: str, share: Any) -> float:
    """A number from 0 to 1, or text such as "30 %"."""
    written = WRITTEN_NUMBER.fullmatch(share) if isinstance(share, str) else None
    if written and written["percent"]:
        return check_number(f"{name}, in percent,", float(written["number"].replace(",", ".")), high=100) / 100
    return check_number(name, share, high=1)


def shares_by_range(area: StudyArea, rare: Any, common: Any, ranges: Any) -> dict[str, float]:
    rare, common = _checked_share("rare", rare), _checked_share("common", common)
    ends = None if ranges is None else _checked_ends(ranges)
    if rare < common:
        warn(f"rare={rare:g} is below common={common:g}, so rarer features get smaller shares. Are the two swapped?")
    sizes = _range_sizes(area)
    present = sizes[sizes > 0]
    shares = dict.fromkeys(area.features, 0.0)
    if present.empty:
        return shares
    if ends is None:
        # Parts do not set the ends, so that splitting an area leaves the targets of its whole features as they were.
        wholes = present[[not is_part(name, present.index) for name in present.index]]
        ends = wholes.min(), wholes.max()
    between = np.interp(np.log(present), np.log(ends), [rare, common])
    found = np.where(present <= ends[0], rare, between)
    if common < 1 and (found == 1).all():
        warn(
            f"These targets ask for all of every feature, since no range is above {number(ends[0], area.area_unit)} "
            f"(the largest is that of {first_few([present.idxmax()])}). Lower rare, or give ranges that suit this area."
        )
    return shares | dict(zip(present.index, found.tolist(), strict=True))


def _range_sizes(area: StudyArea) -> pd.Series:
    """A feature's total if that is in km², and otherwise the area of the units that hold any of it."""
    amounts = area.internal.amounts
    occupied = (amounts > 0) @ area.internal.values("area")
    is_an_area = np.isin(area.data["feature_units"].to_numpy(), SQUARE_KILOMETRES)
    return pd.Series(np.where(is_an_area, np.ravel(amounts.sum(axis=1)), occupied), area.features)


def _checked_ends(ranges: Any) -> tuple[float, float]:
    if np.shape(np.array(ranges, dtype=object)) != (2,):
        raise InputError(f"ranges must be two sizes of range, such as (1000, 250_000), not {ranges!r:.60}.")
    small, large = (check_number("Each of ranges", end, above=True) for end in ranges)
    if small >= large:
        raise InputError(f"ranges must be a smaller size and then a larger one, not {small:g} and {large:g}.")
    return small, large
