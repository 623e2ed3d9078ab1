"""The record of one source on the planning units: what it was taken to be, what landed, and what did not."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from reservelab.area.geometry.units import Units
from reservelab.area.sources import SourceRow
from reservelab.errors import InputError

# Less than this share of a source is rounding.
NOTHING = 1e-6
MAX_CLASSES = 1000


def as_row(values: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array(values[np.newaxis])


@dataclass(frozen=True, eq=False)
class Gathered:
    name: str
    role: str
    origin: str
    #: One row, over the units. With `outside` and `unplaced` it adds up to what the source holds.
    amounts: sparse.csr_array
    unit: str
    outside: float = 0
    #: What is in rows that have no position.
    unplaced: float = 0
    #: The part of `amounts` that lies beyond the boundary, in the units on its rim.
    beyond: float = 0
    #: False where the rest of a large raster was left unread, so that more may lie outside.
    read_whole: bool = True
    #: For a raster, the units for which it has any data.
    known: np.ndarray | None = None
    #: What each unit gets, where that is not its amount: a mean, or the share of it that a lock covers.
    derived: np.ndarray | None = None
    derived_unit: str = ""
    is_class: bool = False
    #: Empty for data in memory.
    file: str = ""

    @property
    def values(self) -> np.ndarray:
        return self.amounts.toarray()[0] if self.derived is None else self.derived

    @property
    def values_or_nan(self) -> np.ndarray:
        values = self.values
        return values if self.known is None else np.where(self.known | (values != 0), values, np.nan)

    @property
    def kept(self) -> float:
        return float(self.amounts.data.sum())

    @property
    def lost(self) -> float:
        """What lies outside, unless that is only rounding."""
        return float(self.outside) if self.outside > NOTHING * (self.kept + self.outside) else 0.0

    def only(self, keep: np.ndarray) -> Gathered:
        """Over some of the units. What lay in the others is then outside."""
        if keep.all():
            return self
        return replace(
            self,
            amounts=self.amounts[:, keep],
            outside=self.outside + self.amounts.data[~keep[self.amounts.indices]].sum(),
            known=None if self.known is None else self.known[keep],
            derived=None if self.derived is None else self.derived[keep],
        )

    def as_source(self) -> SourceRow:
        is_rounding = abs(self.outside) <= NOTHING * self.kept
        read = self.kept + self.unplaced + (0 if is_rounding else self.outside)
        return SourceRow(self.name, self.role, self.origin, read if self.read_whole else math.nan, self.kept, self.unit)


@dataclass(frozen=True)
class OnDemand:
    """A feature for a study area's constructor, which makes one dense at a time."""

    gathered: Gathered
    units: Units
    #: Whether units with no data are NaN, for the constructor to report.
    keep_blanks: bool

    @property
    def attrs(self) -> dict[str, Any]:
        return {"units": self.gathered.unit}

    def __call__(self) -> np.ndarray:
        return self.units.laid_out(self.gathered.values_or_nan if self.keep_blanks else self.gathered.values)


def check_class_count(count: int, title: str, fix: str) -> None:
    if count > MAX_CLASSES:
        raise InputError(f"{title} has over the limit of {MAX_CLASSES:,} classes in the area. {fix}")


def by_class(empty: Gathered, rows: Mapping[str, sparse.csr_array], totals: pd.DataFrame) -> list[Gathered]:
    """A record like `empty` for each class in `totals`, whose columns are fields. `rows` has those in the area."""
    absent = ~totals.index.isin(list(rows))
    if absent.sum() > MAX_CLASSES:
        others = totals[absent].sum().to_frame(f"{absent.sum():,} other classes").T
        totals = pd.concat([totals[~absent], others])
    return [
        replace(empty, name=name, amounts=rows.get(name, empty.amounts), is_class=True, **fields)
        for name, fields in totals.to_dict("index").items()
    ]
