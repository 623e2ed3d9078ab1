"""What was gathered, in the form that a study area's constructor takes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from reservelab.area.geometry.units import Units
from reservelab.errors import InputError
from reservelab.io.gather.gathered import Gathered, OnDemand
from reservelab.io.gather.gatherer import is_present


def as_features(gathered: Iterable[Gathered], units: Units, keep_blanks: bool) -> dict[str, Any]:
    features = {each.name: OnDemand(each, units, keep_blanks) for each in gathered if is_present(each)}
    if not features:
        raise InputError("None of the features lies in the area. Check each layer's CRS, and the boundary.")
    return features


def as_layers(gathered: Iterable[Gathered], units: Units) -> dict[str, xr.DataArray]:
    return {
        each.name: with_unit(units.laid_out(each.values), each.unit if each.derived is None else each.derived_unit)
        for each in gathered
        if is_present(each)
    }


def as_costs(cost: Gathered) -> np.ndarray:
    """NaN for a unit with no data, which must not pass for a free one."""
    return cost.values if cost.known is None else np.where(cost.known, cost.values, np.nan)


def with_unit(values: np.ndarray, unit: str) -> xr.DataArray:
    return xr.DataArray(values, attrs={"units": unit})
