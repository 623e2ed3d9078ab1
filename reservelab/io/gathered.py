"""A layer's amounts over the planning units, and the account of what missed them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from reservelab.area.units import Units
from reservelab.errors import warn
from reservelab.text import number, percent

# Less than this share of a layer is rounding, and not worth a warning.
NOTHING = 1e-6
LISTED = 5


@dataclass(frozen=True, eq=False)
class Gathered:
    name: str
    #: One row, over the units.
    amounts: sparse.csr_array
    unit: str
    outside: float
    #: False where the rest of a large raster was left unread, so that more may lie outside.
    read_whole: bool = True
    #: For a raster, the units for which it has any data.
    known: np.ndarray | None = None

    @classmethod
    def of(cls, name: str, values: np.ndarray, unit: str, outside: float) -> Gathered:
        return cls(name, sparse.csr_array(values[np.newaxis]), unit, float(outside))

    @property
    def values(self) -> np.ndarray:
        return self.amounts.toarray()[0]

    @property
    def values_or_nan(self) -> np.ndarray:
        return self.values if self.known is None else np.where(self.known | (self.values != 0), self.values, np.nan)

    @property
    def lost(self) -> float:
        """What lies outside, unless that is only rounding."""
        return self.outside if self.outside > NOTHING * (self.amounts.sum() + self.outside) else 0.0

    def as_feature(self, units: Units, blank: bool = False) -> Any:
        """For a study area's constructor, which makes one feature dense at a time and reports `blank` units."""
        feature: Any = partial(lambda: units.laid_out(self.values_or_nan if blank else self.values))
        feature.attrs = {"units": self.unit}
        return feature

    def describe_loss(self, label: str) -> str:
        if not self.read_whole:
            return f"at least {number(self.lost, self.unit)} of {label}"
        return f"{number(self.lost, self.unit)} of {label} ({percent(self.lost / (self.amounts.sum() + self.lost))})"


def loss_note(layers: Iterable[Gathered], source: str, place: str) -> str:
    """What lies outside, with the largest shares first. Empty if nothing does."""
    losing = sorted((each for each in layers if each.lost), key=lambda each: each.amounts.sum() / each.lost)
    if not losing:
        return ""
    parts = [each.describe_loss(repr(each.name)) for each in losing[:LISTED]]
    parts += [f"some of {len(losing) - LISTED:,} more"] * (len(losing) > LISTED)
    listing = parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"
    opening = f"In {source}, {listing}" if source else listing[0].upper() + listing[1:]
    return f"{opening} lies outside {place} and is left out."


def warn_of_losses(layers: Iterable[Gathered], source: str, place: str) -> list[str]:
    """Returns the warning, for the area's notes."""
    if note := loss_note(layers, source, place):
        warn(note)
    return [note] if note else []
