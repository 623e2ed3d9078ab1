"""Cells with no data for their cost, which must not pass for free ones."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from reservelab.errors import warn


def no_cost_warning(count: int) -> str:
    return (
        f"cost is missing in {count:,} of the units, which are left outside the area. "
        "If no data means no cost there, fill it with 0."
    )


def remembering_no_data(amounts: xr.DataArray, is_blank: np.ndarray) -> xr.DataArray:
    """Amounts that hold a plain 0 where there was no data, with a map of those cells for `without_no_data`.

    The map is in `encoding`, where xarray keeps what is true only of data as it was read, until it is worked on.
    """
    amounts = amounts.assign_attrs(no_data=int(is_blank.sum()))
    if is_blank.any():
        amounts.encoding["no_data"] = xr.DataArray(is_blank, {dim: amounts[dim].to_numpy() for dim in amounts.dims})
    return amounts


def without_no_data(cost: Any) -> tuple[Any, int]:
    """A cost with NaN for the zeros that only stand for no data, and how many those are."""
    if not isinstance(cost, xr.DataArray) or not cost.attrs.get("no_data") or not (cost == 0).any():
        return cost, 0
    if "no_data" not in cost.encoding:
        warn(
            f"The raster that cost was made from has no data in {cost.attrs['no_data']:,} of the cells. Any that now "
            "hold 0 are free. If that is meant, give cost.assign_attrs(no_data=0); to leave them outside the area, "
            "give cost.where(cost > 0)."
        )
        return cost, 0
    was_blank = cost.encoding["no_data"].reindex_like(cost, fill_value=False).transpose(..., *cost.dims[-2:])
    blank = was_blank.to_numpy() & (cost.to_numpy() == 0)
    return cost.copy(data=np.where(blank, np.nan, cost)), int(blank.sum())
