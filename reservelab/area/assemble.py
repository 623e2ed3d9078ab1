"""Checks raw costs, features, layers and locks, and assembles the dataset of a study area."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from reservelab.area.amounts import amount_variable
from reservelab.area.sources import AN_ARRAY, PLANNING_UNITS, Source
from reservelab.errors import InputError, first_few, warn

BUILT_IN = ("unit", "feature", "cost", "amount", "locked_in", "locked_out", "region", "area", "x", "y", "spatial_ref")
RESERVED = (*BUILT_IN, "compactness", "feature_units")
# The smallest of the huge marks for no data in common use, that of climate models.
NO_AMOUNT = 1e20
DESCRIPTIVE = ("units", "long_name", "surveyed_only")


def as_floats(values: Any, name: str) -> np.ndarray:
    """Numbers, with NaN for whatever is masked or missing."""
    try:
        values = np.ma.asarray(values)
        if values.dtype == object:
            values = np.ma.where(pd.isna(values.data), np.nan, values)
        return values.astype(float).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only ({error}). Convert or remove the other values.") from error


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
        amounts.attrs["total"] = float(amounts.sum())
        amounts.encoding["no_data"] = xr.DataArray(is_blank, {dim: amounts[dim].to_numpy() for dim in amounts.dims})
    return amounts


def without_no_data(cost: Any) -> tuple[Any, int]:
    """A cost with NaN for the zeros that only stand for no data, and how many those are."""
    if not isinstance(cost, xr.DataArray) or not cost.attrs.get("no_data") or not (cost == 0).any():
        return cost, 0
    if "no_data" not in cost.encoding:
        # With the same total it has only been filled, which says that those cells are meant to be free.
        if not np.isclose(float(cost.sum()), cost.attrs.get("total", np.nan), rtol=1e-9, atol=0):
            warn(
                f"The raster that cost was made from has no data in {cost.attrs['no_data']:,} of the cells. Any that "
                "now hold 0 are free. To leave them outside the area, give .where(cost > 0)."
            )
        return cost, 0
    was_blank = cost.encoding["no_data"].reindex_like(cost, fill_value=False).transpose(..., *cost.dims[-2:])
    blank = was_blank.to_numpy() & (cost.to_numpy() == 0)
    return cost.copy(data=np.where(blank, np.nan, cost)), int(blank.sum())


def described(values: Any) -> dict[str, Any]:
    attrs = getattr(values, "attrs", {})
    return {key: attrs[key] for key in DESCRIPTIVE if key in attrs}


def unit_of(values: Any) -> str:
    return str(described(values).get("units", ""))


@dataclass
class Assembler:
    """Turns inputs over all the cells, points or polygons into values over those that have a cost."""

    ids: pd.Index
    #: Gives an input as one value per id, or raises an InputError that uses the name.
    flatten: Callable[[Any, str], np.ndarray]
    cost: Any
    cost_origin: str = AN_ARRAY
    sources: list[Source] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.ids.is_unique:
            repeated = self.ids[self.ids.duplicated()].unique()
            raise InputError(f"Unit ids must be unique, but {first_few(repeated)} occur more than once.")
        cost = as_floats(self.flatten(self.cost, "cost"), "cost")
        self.inside = ~np.isnan(cost)
        if not self.inside.any():
            raise InputError("Every cost is missing, so the area has no units. Give a cost to each unit inside it.")
        self.units = self.ids[self.inside]
        self.costs = self._checked(cost[self.inside], "cost")
        total = float(self.costs.sum())
        self.sources.append(Source("cost", "cost", self.cost_origin, total, total, unit_of(self.cost)))

    def _checked(self, values: np.ndarray, name: str, *, signed: bool = False) -> np.ndarray:
        bad = np.isinf(values) if signed else np.isinf(values) | (values < 0)
        if bad.any():
            raise InputError(
                f"{name} is {'' if signed else 'negative or '}infinite at unit {first_few(self.units[bad])} "
                f"(the first is {values[bad][0]:g}). Correct it, or write NaN if it means no data."
            )
        return values

    def numbers(self, values: Any, role: str, name: str, units: str) -> np.ndarray:
        """Over the units that have a cost. What is in the others is counted as read, but not as kept."""
        is_lock = role == name and role.startswith("locked")
        label = name if is_lock else f"{role.capitalize()} {name!r}"
        given = as_floats(self.flatten(values, label), label)
        inside = given[self.inside]
        if missing := int(np.isnan(inside).sum()):
            warn(
                f"{label} is missing in {missing:,} of the units, and counts as {'not locked' if is_lock else 0} there."
            )
        kept = self._checked(np.where(np.isnan(inside), 0.0, inside), label, signed=role != "feature")
        outside = given[~self.inside]
        # Cells outside the area often hold a mark for no data that nothing declares.
        is_value = outside == 1 if is_lock else np.abs(outside) < NO_AMOUNT
        if role == "feature":
            is_value &= outside > 0
        self.sources.append(Source(name, role, AN_ARRAY, kept.sum() + outside[is_value].sum(), kept.sum(), units))
        return kept

    def locks(self, values: Any, name: str) -> np.ndarray:
        if values is None:
            return np.zeros(len(self.units), dtype=bool)
        flags = self.numbers(values, name, name, PLANNING_UNITS)
        if not np.isin(flags, (0, 1)).all():
            raise InputError(f"{name} must be True or False for every unit, but holds {flags[flags != 1].max():g}.")
        if (
            name == "locked_in"
            and (lost := self.ids[~self.inside & (as_floats(self.flatten(values, name), name) == 1)]).size
        ):
            raise InputError(
                f"Unit {first_few(lost)} is locked in but has no cost, which puts it outside the area. "
                "Give it a cost, or unlock it."
            )
        return flags == 1

    def feature_row(self, values: Any, name: str) -> sparse.csr_array:
        units = unit_of(values)
        values = values() if callable(values) else values  # Readers hand over one band at a time.
        values = values.toarray().ravel() if sparse.issparse(values) and 1 in (values.ndim, *values.shape) else values
        values = values.toarray() if sparse.issparse(values) else values
        return sparse.csr_array(self.numbers(values, "feature", name, units)[np.newaxis])

    def regions(self, regions: Any) -> np.ndarray:
        given = pd.Series(np.ma.asarray(self.flatten(regions, "regions"), dtype=object).filled(None))
        names = given[self.inside]
        if names.isna().any():
            raise InputError(f"Unit {first_few(self.units[names.isna()])} has no region. Give every unit one.")
        self.sources.append(Source("region", "region", AN_ARRAY, given.count(), len(names), PLANNING_UNITS))
        whole = names.map(lambda name: int(name) if isinstance(name, float) and name.is_integer() else name)
        return whole.to_numpy().astype(str)

    def dataset(
        self, features: Any, layers: Any, locked_in: Any, locked_out: Any, regions: Any
    ) -> tuple[xr.Dataset, sparse.csr_array]:
        features, layers = _named(features, "features"), _named({} if layers is None else layers, "layers")
        if not features:
            raise InputError("features is empty. Give at least one, as in {'seagrass': amounts}.")
        if taken := [name for name in [*features, *layers] if name in RESERVED] + [n for n in layers if n in features]:
            raise InputError(f"The name {taken[0]!r} is already in use in a study area. Rename that feature or layer.")
        amounts = sparse.vstack([self.feature_row(values, name) for name, values in features.items()], format="csr")
        variables: dict[str, Any] = {
            "cost": ("unit", self.costs, described(self.cost)),
            "amount": amount_variable(amounts),
            "locked_in": ("unit", self.locks(locked_in, "locked_in")),
            "locked_out": ("unit", self.locks(locked_out, "locked_out")),
        }
        check_locks(variables["locked_in"][1], variables["locked_out"][1], self.units)
        for name, values in layers.items():
            variables[name] = ("unit", self.numbers(values, "layer", name, unit_of(values)), described(values))
        if regions is not None:
            variables["region"] = ("unit", self.regions(regions))
        units = [unit_of(values) for values in features.values()]
        coords = {"unit": self.units.to_numpy(), "feature": list(features), "feature_units": ("feature", units)}
        return xr.Dataset(variables, coords), amounts


def check_locks(locked_in: np.ndarray, locked_out: np.ndarray, ids: pd.Index) -> None:
    if (both := locked_in & locked_out).any():
        raise InputError(f"Unit {first_few(ids[both])} is locked both in and out. Remove one of the two locks.")


def _named(mapping: Any, what: str) -> dict[str, Any]:
    if not isinstance(mapping, Mapping | pd.DataFrame):
        raise InputError(f"{what} must map names to arrays, as in {{'seagrass': amounts}}.")
    named = {str(name): values for name, values in mapping.items()}
    if len(named) < len(mapping.keys()):
        raise InputError(f"Two of the {what} have the same name. Rename one.")
    return named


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
