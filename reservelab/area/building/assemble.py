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
from reservelab.area.building.arrays import NO_AMOUNT, RESERVED, as_floats
from reservelab.area.sources import AN_ARRAY, PLANNING_UNITS, SourceRow
from reservelab.errors import InputError, first_few, warn

DESCRIPTIVE = ("units", "long_name", "surveyed_only")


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
    sources: list[SourceRow] = field(default_factory=list)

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
        self.sources.append(SourceRow("cost", "cost", self.cost_origin, total, total, unit_of(self.cost)))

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
        self.sources.append(SourceRow(name, role, AN_ARRAY, kept.sum() + outside[is_value].sum(), kept.sum(), units))
        return kept

    def locks(self, values: Any, name: str) -> np.ndarray:
        if values is None:
            return np.zeros(len(self.units), dtype=bool)
        flags = self.numbers(values, name, name, PLANNING_UNITS)
        if not np.isin(flags, (0, 1)).all():
            raise InputError(f"{name} must be True or False for every unit, but holds {flags[flags != 1].max():g}.")
        lost = self.ids[~self.inside & (as_floats(self.flatten(values, name), name) == 1)]
        if name == "locked_in" and len(lost):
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
        self.sources.append(SourceRow("region", "region", AN_ARRAY, given.count(), len(names), PLANNING_UNITS))
        whole = names.map(lambda name: int(name) if isinstance(name, float) and name.is_integer() else name)
        return whole.to_numpy().astype(str)

    def dataset(
        self, features: Any, layers: Any, locked_in: Any, locked_out: Any, regions: Any
    ) -> tuple[xr.Dataset, sparse.csr_array]:
        features, layers = _named(features, "features"), _named({} if layers is None else layers, "layers")
        if not features:
            raise InputError("features is empty. Give at least one, as in {'seagrass': amounts}.")
        taken = [name for name in [*features, *layers] if name in RESERVED]
        taken += [name for name in layers if name in features]
        if taken:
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
