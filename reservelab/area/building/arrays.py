"""Whatever a user gives as numbers, as plain arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.errors import InputError

BUILT_IN = ("unit", "feature", "cost", "amount", "locked_in", "locked_out", "region", "area", "x", "y", "spatial_ref")
RESERVED = (*BUILT_IN, "compactness", "feature_units")
# The smallest of the huge marks for no data in common use, that of climate models.
NO_AMOUNT = 1e20


def as_floats(values: Any, name: str) -> np.ndarray:
    """Numbers, with NaN for whatever is masked or missing."""
    try:
        values = np.ma.asarray(values)
        if values.dtype == object:
            values = np.ma.where(pd.isna(values.data), np.nan, values)
        return values.astype(float).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only ({error}). Convert or remove the other values.") from error


def per_unit(ids: pd.Index) -> Callable[[Any, str], np.ndarray]:
    """A `flatten` for inputs with one value per id. Inputs labelled with the same ids are matched by label."""

    def flatten(values: Any, name: str) -> np.ndarray:
        if isinstance(values, xr.DataArray) and values.ndim == 1:
            values = values.to_series()
        if isinstance(values, pd.Series) and len(values) == len(ids) and ids.isin(values.index).all():
            values = values.loc[ids]
        array = np.ma.asarray(values.to_numpy() if isinstance(values, pd.Series) else values)
        if array.shape != (len(ids),):
            raise InputError(f"{name} has shape {array.shape}, but needs one value for each of {len(ids):,} units.")
        return array

    return flatten
