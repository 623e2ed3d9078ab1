"""The price of a boundary between each pair of zones."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from reservelab.errors import InputError, check_number, unknown_name

FORMS = "Give a mapping such as {('no-take', 'open'): 2}, a square matrix, or one number for any two zones that differ."


def checked_prices(boundary: Any, names: list[str]) -> dict[tuple[str, str], float]:
    """The pairs that have a price, each once, in the order of the zones."""
    prices: dict[tuple[str, str], float] = {}
    for pair, price in _as_pairs(boundary, names).items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"boundary has the key {pair!r}, which is not a pair of zones. {FORMS}")
        for name in set(pair) - set(names):
            raise unknown_name("zone", name, names)
        one, other = sorted(pair, key=names.index)
        price = check_number(f"The boundary price between {one!r} and {other!r}", price)
        if prices.setdefault((one, other), price) != price:
            raise InputError(
                f"boundary has two prices between {one!r} and {other!r}. A boundary has one, from either side."
            )
    return {pair: price for pair, price in prices.items() if price}


def _as_pairs(boundary: Any, names: list[str]) -> Mapping[Any, Any]:
    if boundary is None or isinstance(boundary, Mapping):
        return boundary or {}
    if isinstance(boundary, numbers.Number):
        return {(one, other): boundary for one in names for other in names if one != other}
    if isinstance(boundary, pd.DataFrame) and not isinstance(boundary.index, pd.RangeIndex):
        return {(one, other): boundary.at[one, other] for one in boundary.index for other in boundary.columns}
    matrix = np.array(boundary, dtype=object)
    if matrix.shape != (len(names), len(names)):
        raise InputError(f"boundary does not fit the {len(names)} zones. {FORMS}")
    return {(names[row], names[column]): price for (row, column), price in np.ndenumerate(matrix)}


def price_matrix(prices: Mapping[tuple[str, str], float], names: list[str]) -> np.ndarray:
    matrix = np.zeros((len(names), len(names)))
    for (one, other), price in prices.items():
        matrix[names.index(one), names.index(other)] = matrix[names.index(other), names.index(one)] = price
    return matrix
