"""A plan of reserves around centres."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.keywords import constructor_checks_keywords
from reservelab.models.compact.terrain import TIE, Terrain
from reservelab.models.faults import refuse_faults
from reservelab.models.plan import Plan, PlanInternals
from reservelab.models.targets import reaches

if TYPE_CHECKING:
    from reservelab.models.compact.problem import CompactReserves  # noqa: F401 (the base class names it)


class CompactPlanInternals(PlanInternals):
    #: By unit, the position of its reserve's centre, or -1.
    home: np.ndarray


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class CompactPlan(Plan["CompactReserves"]):
    """A `Plan` from `CompactReserves`. Its reserves each have a centre, and are numbered from west to east.

    It adds each unit's `reserve`, and a table of the `reserves`.

    Attributes
    ----------
    $plan_attributes

    See Also
    --------
    CompactReserves : Its `solve` makes one.
    """

    #: For each unit, the position of its centre, or -1.
    _home: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))

    @property
    def internal(self) -> CompactPlanInternals:
        return CompactPlanInternals(self)

    @cached_property
    def _centres(self) -> np.ndarray:
        centres = np.unique(self._home[self._home >= 0])
        return centres[np.argsort(self.area.data["x"].to_numpy()[centres], kind="stable")]

    def _labels(self) -> np.ndarray:
        return np.arange(1, len(self._centres) + 1) @ (self._home == self._centres[:, np.newaxis])

    @property
    def reserve(self) -> xr.DataArray:
        """Over `unit`: the number of its reserve, or 0."""
        return self.selected.copy(data=self._labels()).rename("reserve")

    def _to_centre(self, terrain: Terrain, kind: str) -> np.ndarray:
        """Over the eligible units: the distance to its own centre, or 0."""
        distances = terrain.distances(kind, np.searchsorted(terrain.units, self._centres))
        return np.where(self._home[terrain.units] == self._centres[:, np.newaxis], distances, 0).sum(axis=0)

    @property
    def reserves(self) -> pd.DataFrame:
        """By reserve: its `centre`'s id, its `units`, its `habitat`, and its summed distances to the centre.

        `euclidean` is in `area.length_unit`, and `functional` in that over habitat: infinite across a barrier.
        """
        terrain = Terrain(self.problem)
        columns = {"units": 1, "habitat": terrain.habitat} | {
            kind: self._to_centre(terrain, kind) for kind in ("euclidean", "functional")
        }
        table = pd.DataFrame(columns).groupby(self._labels()[terrain.units]).sum().loc[1:].rename_axis("reserve")
        table.insert(0, "centre", self.area.data.indexes["unit"][self._centres])
        return table

    def _table(self) -> pd.DataFrame:
        unit = self.area.length_unit
        return self.reserves.rename(
            columns={"euclidean": f"euclidean ({unit})", "functional": f"functional ({unit} / habitat)"}
        )

    def _audit(self) -> None:
        """Re-check the plan unit by unit, without the model."""
        problem, terrain, table = self.problem, Terrain(self.problem), self.reserves
        home, stranded = self._home[terrain.units], False
        if problem.contiguity is not None:
            for centre in np.searchsorted(terrain.units, self._centres):
                members = home == terrain.units[centre]
                led = terrain.ways_in(int(centre)) @ members
                led[centre] = True
                stranded |= bool((members & ~led).any())
        farthest = self._to_centre(terrain, "euclidean").max()
        faults = {
            "has the wrong number of reserves": len(table) > problem.n_reserves
            or (len(table) < problem.n_reserves and not problem.at_most),
            "has a centre outside its reserve": (self._home[self._centres] != self._centres).any(),
            "has too little habitat": not reaches(table["habitat"].min(), problem.min_habitat_each)
            or not reaches(table["habitat"].sum(), problem.min_habitat_total),
            "misses a target": not self.coverage["met"].all(),
            "breaks contiguity": stranded,
            "exceeds max_distance": problem.max_distance is not None and farthest > problem.max_distance * (1 + TIE),
            "has another objective than reported": not math.isclose(table[problem.distance].sum(), self.objective),
        }
        refuse_faults(faults, self)
