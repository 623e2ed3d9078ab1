"""Mean lengths of legal fish by region: those that a user observed, and those that the model gives."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number, first_few, unknown_name, warn
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.stock import Stock


def mean_lengths(area: StudyArea, fished: FishedStock) -> pd.Series:
    """In cm, of fish from the length at capture up, with no closure. Regions without fish are left out."""
    stock = fished.stock
    numbers, centimetres = np.zeros((2, len(fished.homes)))
    for male in (False, True) if stock._males_differ else (False,):
        legal = stock._alive_from(stock.length_at_capture, male)
        if not legal.any():
            continue
        by_length = legal * stock._length(stock._ages, male)
        left, left_by_length = fished.survivals([legal, by_length], male)
        numbers += fished.recruits * legal.sum() * left
        centimetres += fished.recruits * by_length.sum() * left_by_length
    codes, names = area.internal.region_codes
    sums = pd.DataFrame({"numbers": numbers, "centimetres": centimetres}).groupby(codes[fished.homes]).sum()
    # Where fishing leaves no legal fish, the last of them were only just legal.
    means = (sums["centimetres"] / sums["numbers"]).where(sums["numbers"] > 0, stock.length_at_capture)
    return means.set_axis([names[code] for code in sums.index])


def observed_lengths(area: StudyArea, fished: FishedStock, given: Mapping[Any, Any] | pd.Series) -> pd.Series:
    """The lengths that can be fitted, by region from west to east. Any that is left out gets a warning."""
    stock, regions = fished.stock, area.regions
    if not regions:
        raise InputError(
            "mean_length is given by region, but the area has no regions. Build it with regions=, or give one number."
        )
    lengths: dict[str, float] = {}
    for key, value in given.items():
        if (region := str(key)) not in regions:
            raise InputError(f"In mean_length: {unknown_name('region', region, regions)}")
        if region in lengths:
            raise InputError(f"mean_length has the region {region!r} twice. Give one mean for each region.")
        is_blank = pd.api.types.is_scalar(value) and pd.isna(value)
        lengths[region] = np.nan if is_blank else _checked(stock, region, value)

    blank = [region for region, length in lengths.items() if np.isnan(length)]
    with_fish = {regions[code] for code in np.unique(area.internal.region_codes[0][fished.homes])}
    empty = [region for region in lengths if region not in with_fish and region not in blank]
    usable = [region for region in regions if region in lengths and region in with_fish and region not in blank]
    if not usable:
        raise InputError(
            f"mean_length has no length for a region where {stock.name!r} lives. Give one for any of "
            f"{first_few([region for region in regions if region in with_fish])}."
        )
    if blank:
        warn(f"mean_length of {stock.name!r} is blank for {first_few(blank)}, so the fit rests on the other regions.")
    if empty:
        warn(
            f"The abundance of {stock.name!r} is zero throughout {first_few(empty)}, so its mean_length there is left "
            "out. If fish were measured there, check the map of abundance."
        )
    return pd.Series(lengths)[usable]


def _checked(stock: Stock, region: str, value: Any) -> float:
    length = check_number(f"mean_length in {region!r}", value, above=True)
    longest = max(stock.linf, stock.male_linf or 0)
    if not stock.length_at_capture < length < longest:
        raise InputError(
            f"mean_length in {region!r} is {length:g}, but legal fish of {stock.name!r} are between "
            f"{stock.length_at_capture:g} and {longest:g} cm. Give the mean in cm of those from length_at_capture up."
        )
    return length
