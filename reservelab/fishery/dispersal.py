"""Where larvae go: into one pool, by distance, or along links."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, check_number, warn
from reservelab.fishery.cohorts import ByHome
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.kernel import kernel_sums
from reservelab.models.covering import Connectivity
from reservelab.text import counted

# Reading a dense matrix copies it, and this is 1.6 GB.
MAX_DENSE_VALUES = 200_000_000


@dataclass(frozen=True, eq=False)
class Dispersal:
    """Among the homes."""

    #: From the eggs laid in each to the larvae that reach each, on any scale.
    arrivals: ByHome
    #: The shares of the unfished stock's eggs.
    unfished_eggs: np.ndarray
    label: str
    #: Where they were given: from column to row.
    links: sparse.csr_array | None = None

    @classmethod
    def along(cls, links: sparse.csr_array, unfished_eggs: np.ndarray, label: str) -> Dispersal:
        return cls(links.__matmul__, unfished_eggs, label, links)

    @cached_property
    def unfished(self) -> np.ndarray:
        """The arrivals with no fishing, or infinity where there are none, to divide by."""
        arrivals = self.arrivals(self.unfished_eggs)
        if self.links is None:  # Each home gets its own larvae at least, whatever the rounding beside richer ones.
            return np.maximum(arrivals, self.unfished_eggs)
        return np.where(arrivals > 0, arrivals, np.inf)

    @cached_property
    def from_outside(self) -> np.ndarray:
        return np.isinf(self.unfished)

    def settlers(self, eggs: np.ndarray) -> np.ndarray:
        """Those from inside the area, as shares of the unfished ones."""
        return self.arrivals(eggs) / self.unfished


def dispersal_of(area: StudyArea, fished: FishedStock, larvae: Any) -> Dispersal:
    homes, eggs = fished.homes, fished.recruits
    if larvae is None:
        return Dispersal(lambda laid: np.full(len(laid), laid.sum()), eggs, "one common pool")
    if isinstance(larvae, numbers.Number | np.bool_) or getattr(larvae, "shape", None) == ():
        reach = check_number("larvae", larvae)
        if reach == 0:
            return Dispersal.along(sparse.eye_array(len(eggs), format="csr"), eggs, "no dispersal")
        # A unit's own area multiplies its settlers, fished and unfished alike, so it cancels.
        return Dispersal(kernel_sums(area, homes, reach), eggs, f"by distance, {reach:g} {area.length_unit}")
    links = _read(area, larvae)
    dispersal = Dispersal.along(links[homes][:, homes].T.tocsr(), eggs, counted(links.nnz, "link"))
    if dispersal.from_outside.all():
        raise InputError("larvae has no link between units with fish. Check its ids against those of area.data.unit.")
    if count := int(dispersal.from_outside.sum()):
        warn(
            f"No larva reaches {counted(count, 'unit')} of the {len(eggs):,} with fish. Such units are taken as "
            "supplied from outside: their recruits are constant, and they are left out of persistence. "
            "If a unit keeps some of its own larvae, give it a link to itself."
        )
    return dispersal


def _read(area: StudyArea, larvae: Any) -> sparse.csr_array:
    """Over all units, from row to column."""
    shape = getattr(larvae, "shape", ())
    if not sparse.issparse(larvae) and math.prod(shape) > MAX_DENSE_VALUES:
        raise InputError(
            f"larvae has {math.prod(shape):,} values, over the limit of {MAX_DENSE_VALUES:,} for a dense matrix. "
            "Give the strongest links as a sparse matrix or a table of from, to and value, or give a distance."
        )
    if sparse.issparse(larvae) and shape != (area.n_units, area.n_units):
        raise InputError(
            f"larvae has the shape {shape}, but the area has {counted(area.n_units, 'unit')}. "
            "Give one row and column for each unit."
        )
    try:
        given = larvae if isinstance(larvae, Connectivity) else Connectivity(larvae)
        links = given.internal.loaded.matrix(area.data.indexes["unit"])
    except InputError as error:
        raise InputError(f"larvae must be a distance or links, and cannot be used as links: {error}") from error
    if (given.weight, given.kind) != (1, "reward"):
        warn("larvae uses only the links of a Connectivity, so its weight and kind have no effect.")
    return links
