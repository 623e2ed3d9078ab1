"""Parts of features: each one by region or class, or in its best units by a layer, as for climate refugia."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from reservelab.area.amounts import amount_variable
from reservelab.area.building.arrays import per_unit
from reservelab.area.internals import changed
from reservelab.area.sources import SourceRow, counted_again, holds_shapes
from reservelab.errors import InputError, check_number, first_few, warn
from reservelab.text import counted, percent

if TYPE_CHECKING:
    from reservelab.area.study_area import StudyArea

#: Between a feature's name and its part's.
SEPARATOR = " | "
MAX_PARTS = 100_000
#: A layer of more whole numbers than this is more likely a measurement, such as depth in metres.
MANY_CLASSES = 100


class Part(NamedTuple):
    #: The position of its feature.
    feature: int
    label: str
    #: The positions of the units that hold it, in order, and its amount in each.
    units: np.ndarray
    amounts: np.ndarray


def is_part(name: str, features: Collection[str]) -> bool:
    """Whether it is named as a part of one of the features."""
    return any(name[:end] in features for end in range(len(name)) if name.startswith(SEPARATOR, end))


def split(area: StudyArea, by: Any, lowest: float | None, highest: float | None) -> StudyArea:
    if lowest is not None and highest is not None:
        raise InputError("Give lowest or highest, not both.")
    if holds_shapes(by):
        raise InputError("by cannot be shapes. Read them with the area as regions=, and then split by 'region'.")
    name = by if isinstance(by, str) else getattr(by, "name", None)
    if lowest is None and highest is None:
        codes, labels = _classes(area, by)
        _warn_of_missing(area, codes < 0, "label")
        source = repr(name) if isinstance(name, str) else "the labels given"
        return _with_parts(area, _by_class(area, codes, labels), f"split by {source}")
    end, share = ("lowest", lowest) if highest is None else ("highest", highest)
    share = check_number(end, share, high=1, above=True)
    if isinstance(by, str) and by == "region":
        raise InputError(f"{end} needs a layer of numbers, and regions are names. Name a layer, or leave {end} out.")
    values = area.internal.values(by).astype(float) if isinstance(by, str) else area.internal.over_units(by, "by")
    _warn_of_missing(area, np.isnan(values), "value")
    label = f"{end} {name if isinstance(name, str) else 'values'}"
    parts = _in_best_units(area, values if end == "lowest" else -values, share, label)
    return _with_parts(area, parts, f"in the units of {label} that hold {percent(share)} of it")


def _classes(area: StudyArea, by: Any) -> tuple[np.ndarray, list[str]]:
    """Each unit's position in a list of labels, or -1 if it has none."""
    if isinstance(by, str) and by == "region":
        if not area.regions:
            raise InputError(f"{area.name} has no regions. Build it with regions=, or give by a label for each unit.")
        return area.internal.region_codes
    codes, found = pd.factorize(_labels_by_unit(area, by), sort=True)
    numbers = [label for label in found if isinstance(label, float | np.floating | int | np.integer)]
    if fractions := [number for number in numbers if not float(number).is_integer()]:
        raise InputError(
            f"by holds numbers such as {fractions[0]:g}, which are not classes. For each feature's best units, give "
            "lowest= or highest=. For bands, give labels, as from pd.cut(values, edges)."
        )
    if len(numbers) > MANY_CLASSES:
        warn(f"Each of the {len(numbers):,} numbers in by is taken as a class. For bands, give pd.cut(values, edges).")
    texts = [str(int(label)) if isinstance(label, float | np.floating) else str(label).strip() for label in found]
    # Labels that read the same are one class, and a blank one is none. The last place is for the code -1.
    merged, labels = pd.factorize(np.array([*(text or None for text in texts), None], dtype=object))
    return merged[codes], list(labels)


def _labels_by_unit(area: StudyArea, by: Any) -> pd.Series:
    if isinstance(by, str):
        return pd.Series(area.internal.values(by))
    ids = area.data.indexes["unit"]
    if isinstance(by, xr.DataArray) and by.ndim == 1 and "unit" in by.indexes:
        return by.to_series().reindex(ids)
    if isinstance(by, Mapping):
        if unknown := [unit for unit in by if unit not in ids]:
            raise InputError(f"by names unit {first_few(unknown)}, which {area.name} lacks. Give labels by unit id.")
        by = [by.get(unit) for unit in ids]
    if isinstance(by, list | tuple):
        by = np.array(by, dtype=object)  # Otherwise a NaN among names would become the name "nan".
    if area.internal.grid is not None and np.ndim(by) >= 2:
        labels = area.internal.grid.values_of(by, "by").ravel()[area.internal.cells]
    else:
        labels = per_unit(ids)(by, "by")
    by_unit = pd.Series(np.ma.getdata(labels), dtype=object).mask(np.ma.getmaskarray(labels))
    # Categories have an order of their own, such as shallow before deep.
    return by_unit.astype(by.dtype) if isinstance(getattr(by, "dtype", None), pd.CategoricalDtype) else by_unit


def _warn_of_missing(area: StudyArea, is_missing: np.ndarray, what: str) -> None:
    if is_missing.all():
        raise InputError(f"by has no {what} for any unit. Is it from another area?")
    held = area.internal.amounts @ is_missing.astype(float)
    if affected := [name for name, amount in zip(area.features, held, strict=True) if amount]:
        warn(
            f"by has no {what} for unit {first_few(area.data.indexes['unit'][is_missing])}. "
            f"What lies there of {first_few(affected)} stays in the whole feature, but is in no part."
        )


def _occurrences(area: StudyArea, is_counted: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each feature that is in any of the counted units, with those units and its amounts there."""
    matrix = area.internal.amounts
    for feature in range(matrix.shape[0]):
        row = slice(matrix.indptr[feature], matrix.indptr[feature + 1])
        units, amounts = matrix.indices[row], matrix.data[row]
        if (kept := is_counted[units] & (amounts > 0)).any():
            yield feature, units[kept], amounts[kept]


def _by_class(area: StudyArea, codes: np.ndarray, labels: list[str]) -> list[Part]:
    parts: list[Part] = []
    for feature, units, amounts in _occurrences(area, codes >= 0):
        order = np.argsort(codes[units], kind="stable")
        starts = np.flatnonzero(np.diff(codes[units[order]])) + 1
        if len(parts) + len(starts) >= MAX_PARTS:
            raise InputError(
                f"Splitting {counted(len(area.features), 'feature')} {len(labels):,} ways is over the limit of "
                f"{MAX_PARTS:,} parts. Give by fewer classes."
            )
        for group in np.split(order, starts):
            parts.append(Part(feature, labels[codes[units[group[0]]]], units[group], amounts[group]))
    return parts


def _in_best_units(area: StudyArea, values: np.ndarray, share: float, label: str) -> list[Part]:
    """The lowest values are the best."""
    totals = np.ravel(area.internal.amounts.sum(axis=1))
    parts = []
    for feature, units, amounts in _occurrences(area, ~np.isnan(values)):
        order = np.argsort(values[units])
        # The margin keeps rounding in the sums from taking one unit too many.
        needed = share * totals[feature] * (1 - 1e-12)
        last = min(int(np.searchsorted(np.cumsum(amounts[order]), needed)), len(order) - 1)
        taken = values[units] <= values[units[order[last]]]
        parts.append(Part(feature, label, units[taken], amounts[taken]))
    return parts


def _with_parts(area: StudyArea, parts: list[Part], how: str) -> StudyArea:
    if not parts:
        raise InputError("No feature lies in the units that by covers, so there is nothing to split.")
    features, units = area.features, area.data["feature_units"].to_numpy().tolist()
    names = [features[part.feature] + SEPARATOR + part.label for part in parts]
    every_name = pd.Index([*features, *area.layers, *names])
    if not every_name.is_unique:
        raise InputError(
            f"The name {first_few(every_name[every_name.duplicated()], 3)} is already in use. Was the area split this "
            "way before? Split the original area, or give by other labels or another name."
        )
    starts = np.cumsum([0, *(len(part.units) for part in parts)])
    entries = np.concatenate([part.amounts for part in parts]), np.concatenate([part.units for part in parts]), starts
    added = sparse.csr_array(entries, shape=(len(parts), area.n_units))
    amounts = sparse.vstack([area.internal.amounts, added], format="csr")
    # Compiled code is given these indices, so they keep their type wherever it is wide enough.
    if amounts.nnz < np.iinfo(index_type := area.internal.amounts.indices.dtype).max:
        amounts.indices, amounts.indptr = amounts.indices.astype(index_type), amounts.indptr.astype(index_type)
    data = area.data.drop_dims("feature").assign_coords(
        feature=[*features, *names], feature_units=("feature", [*units, *(units[part.feature] for part in parts)])
    )
    sources = list(area.internal.sources or counted_again(area, ()))
    for name, part in zip(names, parts, strict=True):
        origin, total = f"the area's own {features[part.feature]!r}, {how}", float(part.amounts.sum())
        sources.append(SourceRow(name, "feature", origin, total, total, units[part.feature]))
    return changed(area, data=data.assign(amount=amount_variable(amounts)), amounts=amounts, sources=tuple(sources))
