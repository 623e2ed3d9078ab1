"""What the rest of the package may know of a study area. It is `area.internal`, and no part of the public API."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from reservelab.area.amounts import amount_variable
from reservelab.area.building.arrays import BUILT_IN, as_floats, per_unit
from reservelab.area.earth import Bounds
from reservelab.area.geometry.units import Units
from reservelab.area.grids.grid import Grid
from reservelab.area.measures.adjacency import Adjacency
from reservelab.errors import InputError, first_few, unknown_name

if TYPE_CHECKING:
    from pyproj import CRS

    from reservelab.area.sources import SourceRow
    from reservelab.area.study_area import StudyArea


@dataclass(frozen=True, eq=False, repr=False)
class AreaInternals:
    """The arrays and geometry of a study area. Arrays are over its units, in the order of `data["unit"]`."""

    data: xr.Dataset
    crs: CRS | None
    #: Over (feature, unit).
    amounts: sparse.csr_array
    adjacency: Adjacency
    grid: Grid | None = None
    #: On a grid, the row-by-row number of each unit's cell.
    cells: np.ndarray | None = None
    polygons: np.ndarray | None = None
    #: A shapely geometry in the area's CRS, drawn on maps.
    land: Any = None
    sources: tuple[SourceRow, ...] = ()

    def __post_init__(self) -> None:
        for name, variable in self.data.data_vars.items():
            if name != "amount":
                variable.to_numpy().flags.writeable = False

    @property
    def name(self) -> str:
        return self.data.attrs.get("name", "Study area")

    @property
    def n_units(self) -> int:
        return self.data.sizes["unit"]

    @property
    def layers(self) -> list[str]:
        return [str(name) for name in self.data.data_vars if name not in BUILT_IN]

    @property
    def length_unit(self) -> str:
        if self.crs is not None:
            return "km"
        return "cell sides" if self.grid and abs(self.grid.dx) == abs(self.grid.dy) == 1 else "map units"

    @property
    def area_unit(self) -> str:
        if self.grid is None and self.polygons is None:
            return "sites"
        return {"km": "km²", "cell sides": "cells", "map units": "square map units"}[self.length_unit]

    @property
    def is_on_earth(self) -> bool:
        """False with no CRS, and with a local one that has lengths but no place."""
        return self.crs is not None and self.crs.geodetic_crs is not None

    @cached_property
    def region_codes(self) -> tuple[np.ndarray, list[str]]:
        """Each unit's position in the list of regions, which runs from west to east."""
        if "region" not in self.data:
            return np.zeros(self.n_units, dtype=int), []
        region = self.data["region"].to_numpy()
        names = pd.Series(self.data["x"].to_numpy()).groupby(region).mean().sort_values(kind="stable").index
        return names.get_indexer(region), names.tolist()

    def in_region(self, region: object) -> np.ndarray:
        codes, names = self.region_codes
        if str(region) not in names:
            raise unknown_name("region", region, names)
        return codes == names.index(str(region))

    def variable(self, name: str) -> xr.DataArray:
        """A feature, a layer, "cost" or "area", over `unit`, with its units."""
        if name in self.data.indexes["feature"]:
            row = self.data["amount"].sel(feature=name)
            return row.drop_vars(["feature", "feature_units"]).assign_attrs(units=row["feature_units"].item())
        if name not in (*self.layers, "cost", "area", "locked_in", "locked_out"):
            raise unknown_name("feature or layer", name, [*self.data.indexes["feature"], *self.layers, "cost", "area"])
        return self.data[name].assign_attrs(units=self.area_unit) if name == "area" else self.data[name]

    def values(self, name: str) -> np.ndarray:
        return self.variable(name).to_numpy()

    def unit_of(self, name: str) -> str:
        return self.variable(name).attrs.get("units", "")

    @property
    def is_placed(self) -> bool:
        return not np.isnan(self.data["x"].to_numpy()[0])

    def positions(self, purpose: str) -> tuple[np.ndarray, np.ndarray]:
        if not self.is_placed:
            raise InputError(
                f"{purpose} needs to know where the units are, and {self.name} does not say. Add x and y columns "
                "(xloc and yloc in a Marxan project), or give read_marxan the planning_units layer."
            )
        return self.data["x"].to_numpy(), self.data["y"].to_numpy()

    def require_grid(self, purpose: str) -> Grid:
        if self.grid is None:
            raise InputError(
                f"{purpose} needs a study area on a grid. Build one with read_rasters or StudyArea.from_grid."
            )
        return self.grid

    def spread(self, values: np.ndarray, outside: Any = np.nan) -> np.ndarray:
        """Values over `unit` laid out on the grid."""
        shape = self.require_grid("to_grid()").shape
        kind = object if values.dtype.kind in "UO" else np.result_type(values, outside)
        flat = np.full((*values.shape[:-1], shape[0] * shape[1]), outside, dtype=kind)
        flat[..., self.cells] = values
        return flat.reshape(*values.shape[:-1], *shape)

    def over_units(self, values: Any, name: str) -> np.ndarray:
        """Numbers over `unit`, from an array over `unit` or over the grid."""
        if self.grid is not None and np.ndim(values) >= 2:
            return as_floats(self.grid.values_of(values, name), name).ravel()[self.cells]
        ids = self.data.indexes["unit"]
        labels = values.indexes.get("unit") if isinstance(values, xr.DataArray) else None
        if labels is not None and not ids.isin(labels).all():
            raise InputError(
                f"{name} has no value for unit {first_few(ids[~ids.isin(labels)])}. Is it from another area?"
            )
        return as_floats(per_unit(ids)(values, name), name)

    @property
    def units(self) -> Units:
        import shapely

        if self.grid is not None and self.cells is not None:
            return Units.of_grid(self.grid, self.cells)
        shapes = shapely.points(*self.positions("A layer")) if self.polygons is None else self.polygons
        return Units.of_shapes(shapes, self.crs)

    @property
    def bounds(self) -> Bounds:
        return self.units.bounds if self.is_placed else (0, 0, 0, 0)

    def subset(self, keep: np.ndarray, name: str) -> AreaInternals:
        """The same for some of the units. Its `sources` are still those of the whole."""
        amounts = self.amounts[:, keep]
        data = self.data.drop_vars("amount").isel(unit=keep).assign(amount=amount_variable(amounts))
        return dataclasses.replace(
            self,
            data=data.assign_attrs(name=name),
            amounts=amounts,
            adjacency=self.adjacency.subset(keep),
            cells=None if self.cells is None else self.cells[keep],
            polygons=None if self.polygons is None else self.polygons[keep],
        )


def changed(area: StudyArea, **internals: Any) -> StudyArea:
    """A copy of the area with other values for some fields of `AreaInternals`. Nothing is checked."""
    return dataclasses.replace(area, internal=dataclasses.replace(area.internal, **internals))
