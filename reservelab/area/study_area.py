"""The one data model that every method shares."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from reservelab.area import summary
from reservelab.area.adjacency import Adjacency, grid_adjacency
from reservelab.area.amounts import amount_variable
from reservelab.area.assemble import (
    BUILT_IN,
    Assembler,
    as_floats,
    check_locks,
    no_cost_warning,
    per_unit,
    without_no_data,
)
from reservelab.area.earth import Bounds, Ruler, as_crs
from reservelab.area.grid import Grid
from reservelab.area.polygons import polygon_adjacency, warn_of_near_misses, warn_of_overlaps
from reservelab.area.sources import (
    AN_ARRAY,
    PLANNING_UNITS,
    Source,
    as_table,
    counted_again,
    is_file_or_layer,
    with_sources,
)
from reservelab.area.units import Units
from reservelab.area.vectors import checked_polygons, land_around
from reservelab.errors import InputError, check_choice, check_number, first_few, unknown_name, warn

if TYPE_CHECKING:
    from pyproj import CRS

    from reservelab.ui import Map


@dataclass(frozen=True, eq=False, repr=False)
class StudyArea:
    """Planning units with their costs, features, layers, locks and regions.

    Build one with `from_grid`, `from_polygons` or `from_points`. It never changes: methods return a new area.
    `data` is an `xarray.Dataset` over `unit` and `feature`.
    """

    data: xr.Dataset
    crs: CRS | None
    _amounts: sparse.csr_array
    _adjacency: Adjacency
    _grid: Grid | None = None
    #: On a grid, the row-by-row number of each unit's cell.
    _cells: np.ndarray | None = None
    _polygons: np.ndarray | None = None
    #: A shapely geometry in the area's CRS, drawn on maps.
    _land: Any = None
    _sources: tuple[Source, ...] = ()

    def __post_init__(self) -> None:
        for name, variable in self.data.data_vars.items():
            if name != "amount":
                variable.to_numpy().flags.writeable = False

    @classmethod
    def from_grid(
        cls,
        cost: Any,
        features: Mapping[str, Any],
        locked_in: Any = None,
        locked_out: Any = None,
        layers: Mapping[str, Any] | None = None,
        *,
        regions: Any = None,
    ) -> StudyArea:
        """An area of grid cells, from 2-D arrays or DataArrays. A NaN cost puts a cell outside the area.

        A unit's id is the number of its cell, row by row from 0. Bare arrays have cells of side 1 and no CRS.
        """
        grid = Grid.of(cost, "cost")
        cost, blank = without_no_data(cost)
        if blank:
            warn(no_cost_warning(blank))
        ids = pd.RangeIndex(grid.shape[0] * grid.shape[1])
        parts = Assembler(ids, lambda values, name: grid.values_of(values, name).ravel(), cost)
        data, amounts = parts.dataset(features, layers, locked_in, locked_out, regions)
        cells = np.flatnonzero(parts.inside)
        row, column = np.divmod(cells, grid.shape[1])
        data = _placed(data, grid.x[column], grid.y[row], grid.cell_areas()[row, column])
        adjacency = grid_adjacency(grid, parts.inside.reshape(grid.shape))
        return cls(data, grid.crs, amounts, adjacency, grid, cells, _sources=tuple(parts.sources))

    @classmethod
    def from_points(
        cls,
        xy: Any,
        features: Mapping[str, Any],
        cost: Any = None,
        *,
        locked_in: Any = None,
        locked_out: Any = None,
        layers: Mapping[str, Any] | None = None,
        regions: Any = None,
        ids: Any = None,
        crs: Any = None,
    ) -> StudyArea:
        """An area of sites, from an (n, 2) array of x and y and length-n arrays. Sites cost 1 unless told otherwise.

        Sites have no neighbours, and each counts as one unit of area.
        """
        xy, crs = as_floats(xy, "xy"), as_crs(crs)
        if xy.ndim != 2 or xy.shape[1] != 2 or not len(xy):
            raise InputError(f"xy must have one row of x and y for each site, but its shape is {xy.shape}.")
        if (lost := np.flatnonzero(~np.isfinite(xy).all(axis=1))).size:
            raise InputError(f"Row {first_few(lost)} of xy has no position. Give it one, or remove the site.")
        Ruler(crs, *xy.T)  # Refuses coordinates that cannot be in this CRS.
        parts = _irregular(
            pd.RangeIndex(len(xy)) if ids is None else ids, len(xy), cost, np.ones(len(xy)), "1 for each site"
        )
        data, amounts = parts.dataset(features, layers, locked_in, locked_out, regions)
        x, y = xy[parts.inside].T
        data = _placed(data, x, y, np.ones(len(x)))
        return cls(data, crs, amounts, Adjacency.none(len(x)), _sources=tuple(parts.sources))

    @classmethod
    def from_polygons(
        cls,
        polygons: Any,
        features: Mapping[str, Any],
        cost: Any = None,
        *,
        locked_in: Any = None,
        locked_out: Any = None,
        layers: Mapping[str, Any] | None = None,
        regions: Any = None,
        ids: Any = None,
        tolerance: float | None = None,
    ) -> StudyArea:
        """An area of irregular units, from a GeoSeries or GeoDataFrame and length-n arrays.

        Ids default to the index, and costs to the units' areas. Edges closer than `tolerance` (in coordinate units;
        by default a thousandth of a typical unit's width) count as shared.
        """
        import shapely

        series = checked_polygons(polygons, "polygons")
        crs = as_crs(series.crs)
        shapes = Units.of_shapes(series.to_numpy(), crs).shapes
        x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
        ruler = Ruler(crs, x, y)
        sizes = ruler.areas(shapes)
        by_area = xr.Variable("unit", sizes, {"units": "km²" if crs else ""})
        parts = _irregular(series.index if ids is None else ids, len(sizes), cost, by_area, "each unit's area")
        data, amounts = parts.dataset(features, layers, locked_in, locked_out, regions)
        keep = parts.inside
        if tolerance is None:
            tolerance = float(np.sqrt(np.median(shapely.area(shapes)))) / 1000
        adjacency = polygon_adjacency(shapes[keep], ruler, check_number("tolerance", tolerance, above=True))
        warn_of_overlaps(shapes[keep], adjacency, ruler, parts.units)
        warn_of_near_misses(shapes[keep], adjacency, parts.units)
        data = _placed(data, x[keep], y[keep], sizes[keep])
        return cls(data, crs, amounts, adjacency, _polygons=shapes[keep], _sources=tuple(parts.sources))

    @property
    def name(self) -> str:
        return self.data.attrs.get("name", "Study area")

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about the data."""
        return tuple(self.data.attrs.get("notes", "").splitlines())

    @property
    def sources(self) -> pd.DataFrame:
        """A row for each source: its `name`, its `role`, and its `origin`, which says what it was taken to be.

        `read` is how much it held, `kept` how much of that is in the area, and `units` what both are measured in.
        """
        return as_table(self._sources or counted_again(self, ()))

    @property
    def n_units(self) -> int:
        """The number of planning units."""
        return self.data.sizes["unit"]

    @property
    def features(self) -> list[str]:
        """The names of what targets can protect."""
        return self.data.indexes["feature"].tolist()

    @property
    def layers(self) -> list[str]:
        """The names of the other maps, such as depth."""
        return [str(name) for name in self.data.data_vars if name not in BUILT_IN]

    @property
    def regions(self) -> list[str]:
        """Their names, from west to east."""
        return list(self._region_codes[1])

    @property
    def length_unit(self) -> str:
        """Of distances: km wherever there is a CRS."""
        if self.crs is not None:
            return "km"
        return "cell sides" if self._grid and abs(self._grid.dx) == abs(self._grid.dy) == 1 else "map units"

    @property
    def perimeter_unit(self) -> str:
        """The `length_unit`, unless edge lengths come from a Marxan boundary file, which does not state theirs."""
        return self.data.attrs.get("perimeter_unit", self.length_unit)

    @property
    def area_unit(self) -> str:
        """Of areas: km² wherever there is a CRS."""
        if self._grid is None and self._polygons is None:
            return "sites"
        return {"km": "km²", "cell sides": "cells", "map units": "square map units"}[self.length_unit]

    @property
    def adjacency(self) -> pd.DataFrame:
        """Each pair of neighbouring units, by id, with the length of their shared edge."""
        ids, pairs = self.data["unit"].to_numpy(), self._adjacency
        return pd.DataFrame({"unit": ids[pairs.first], "neighbour": ids[pairs.second], "length": pairs.length})

    def share(self, share: float | Mapping[str, float], of: str = "total") -> dict[str, float]:
        """Absolute targets by feature name, from one share for all features or a share for each.

        `of="available"` takes the share of what lies outside locked-out units.
        """
        check_choice("of", of, ("total", "available"))
        counted = np.ones(self.n_units) if of == "total" else 1.0 - self._values("locked_out")
        totals = dict(zip(self.features, self._amounts @ counted, strict=True))
        shares = share if isinstance(share, Mapping) else dict.fromkeys(totals, share)
        for name in shares.keys() - totals.keys():
            raise unknown_name("feature", name, totals)
        return {name: check_number("share", part, high=1) * float(totals[name]) for name, part in shares.items()}

    def to_grid(self) -> xr.Dataset:
        """Everything over (y, x), with its CRS. Cells outside the area are NaN."""
        variables = {
            name: ((*values.dims[:-1], "y", "x"), self._spread(values.to_numpy()), values.attrs)
            for name, values in self.data.data_vars.items()
        }
        coords = {name: self.data[name].variable for name in ("feature", "feature_units")}
        return self._require_grid("to_grid()").label(xr.Dataset(variables, coords, self.data.attrs))

    def subset(self, region: str | Iterable[str]) -> StudyArea:
        """The units of one region, or of several, as an area of their own. They keep their ids."""
        names = (
            [str(name) for name in region]
            if isinstance(region, Iterable) and not isinstance(region, str)
            else [str(region)]
        )
        if not names:
            raise InputError(f"Name at least one region, from {first_few(self.regions)}.")
        keep = np.any([self._in_region(name) for name in names], axis=0)
        amounts = self._amounts[:, keep]
        data = self.data.drop_vars("amount").isel(unit=keep).assign(amount=amount_variable(amounts))
        part = dataclasses.replace(
            self,
            data=data.assign_attrs(name=f"{self.name}: {', '.join(names)}"),
            _amounts=amounts,
            _adjacency=self._adjacency.subset(keep),
            _cells=None if self._cells is None else self._cells[keep],
            _polygons=None if self._polygons is None else self._polygons[keep],
        )
        return dataclasses.replace(part, _sources=counted_again(part, self._sources))

    def replace(
        self,
        *,
        cost: Any = None,
        locked_in: Any = None,
        locked_out: Any = None,
        name: str | None = None,
        notes: Iterable[str] | None = None,
        land: Any = None,
    ) -> StudyArea:
        """A copy with another cost, other locks, a name, notes, or land polygons to draw on its maps.

        `cost` is an array over `unit` or over the grid, the name of a layer, "area", or a source as in `read_layers`.
        Locks are boolean arrays, a plan or any of its exports, or polygons or a raster, which lock the units that they
        cover by at least half.
        """
        data, sources = self.data.copy(), []
        if cost is not None:
            costs, source = self._cost_from(cost)
            if (bad := ~np.isfinite(costs.to_numpy()) | (costs.to_numpy() < 0)).any():
                raise InputError(
                    f"cost is missing, negative or infinite at unit {first_few(data.indexes['unit'][bad])}. "
                    "Give every unit a cost of 0 or more."
                )
            data["cost"] = ("unit", costs.to_numpy(), costs.attrs)
            sources.append(source)
        given = {"locked_in": locked_in, "locked_out": locked_out}
        locks, rows = self._locks_from({role: flags for role, flags in given.items() if flags is not None})
        data = data.assign({role: ("unit", flags) for role, flags in locks.items()})
        check_locks(data["locked_in"].to_numpy(), data["locked_out"].to_numpy(), data.indexes["unit"])
        if name is not None:
            data.attrs["name"] = str(name)
        if notes is not None:
            data.attrs["notes"] = notes if isinstance(notes, str) else "\n".join(notes)
        shore = self._land if land is None else land_around(_loaded(land), self.crs, self._bounds)
        return with_sources(dataclasses.replace(self, data=data, _land=shore), [*sources, *rows])

    def map(self, layer: str | None = None) -> Map:
        """An interactive map of the features, layers, cost and regions, opening on `layer`."""
        from reservelab.ui import Map

        return Map(self, layer=layer)

    def save(self, path: str | Path) -> None:
        """Write everything to one NetCDF file, for `rl.load_area`."""
        from reservelab.io.saved import save

        save(self, path)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)

    @property
    def _on_earth(self) -> bool:
        """False with no CRS, and with a local one that has lengths but no place."""
        return self.crs is not None and self.crs.geodetic_crs is not None

    @cached_property
    def _region_codes(self) -> tuple[np.ndarray, list[str]]:
        """Each unit's position in the list of regions, which runs from west to east."""
        if "region" not in self.data:
            return np.zeros(self.n_units, dtype=int), []
        region = self.data["region"].to_numpy()
        names = pd.Series(self.data["x"].to_numpy()).groupby(region).mean().sort_values(kind="stable").index
        return names.get_indexer(region), names.tolist()

    def _in_region(self, region: object) -> np.ndarray:
        codes, names = self._region_codes
        if str(region) not in names:
            raise unknown_name("region", region, names)
        return codes == names.index(str(region))

    def _variable(self, name: str) -> xr.DataArray:
        """A feature, a layer, "cost" or "area", over `unit`, with its units."""
        if name in self.data.indexes["feature"]:
            row = self.data["amount"].sel(feature=name)
            return row.drop_vars(["feature", "feature_units"]).assign_attrs(units=row["feature_units"].item())
        if name not in (*self.layers, "cost", "area", "locked_in", "locked_out"):
            raise unknown_name("feature or layer", name, [*self.features, *self.layers, "cost", "area"])
        return self.data[name].assign_attrs(units=self.area_unit) if name == "area" else self.data[name]

    def _values(self, name: str) -> np.ndarray:
        return self._variable(name).to_numpy()

    def _unit_of(self, name: str) -> str:
        return self._variable(name).attrs.get("units", "")

    @property
    def _is_placed(self) -> bool:
        return not np.isnan(self.data["x"].to_numpy()[0])

    def _positions(self, purpose: str) -> tuple[np.ndarray, np.ndarray]:
        if not self._is_placed:
            raise InputError(
                f"{purpose} needs to know where the units are, and {self.name} does not say. Add x and y columns "
                "(xloc and yloc in a Marxan project), or give read_marxan the planning_units layer."
            )
        return self.data["x"].to_numpy(), self.data["y"].to_numpy()

    def _require_grid(self, purpose: str) -> Grid:
        if self._grid is None:
            raise InputError(
                f"{purpose} needs a study area on a grid. Build one with read_rasters or StudyArea.from_grid."
            )
        return self._grid

    def _spread(self, values: np.ndarray, outside: Any = np.nan) -> np.ndarray:
        """Values over `unit` laid out on the grid."""
        shape = self._require_grid("to_grid()").shape
        kind = object if values.dtype.kind in "UO" else np.result_type(values, outside)
        flat = np.full((*values.shape[:-1], shape[0] * shape[1]), outside, dtype=kind)
        flat[..., self._cells] = values
        return flat.reshape(*values.shape[:-1], *shape)

    def _over_units(self, values: Any, name: str) -> np.ndarray:
        """Numbers over `unit`, from an array over `unit` or over the grid."""
        if self._grid is not None and np.ndim(values) >= 2:
            return as_floats(self._grid.values_of(values, name), name).ravel()[self._cells]
        ids = self.data.indexes["unit"]
        labels = values.indexes.get("unit") if isinstance(values, xr.DataArray) else None
        if labels is not None and not ids.isin(labels).all():
            raise InputError(
                f"{name} has no value for unit {first_few(ids[~ids.isin(labels)])}. Is it from another area?"
            )
        return as_floats(per_unit(ids)(values, name), name)

    @property
    def _units(self) -> Units:
        import shapely

        if self._grid is not None and self._cells is not None:
            return Units.of_grid(self._grid, self._cells)
        shapes = shapely.points(*self._positions("A layer")) if self._polygons is None else self._polygons
        return Units.of_shapes(shapes, self.crs)

    @property
    def _bounds(self) -> Bounds:
        return self._units.bounds if self._is_placed else (0, 0, 0, 0)

    def _needs_gathering(self, value: Any) -> bool:
        """Whether it is a file, a layer, or a raster that is not on the area's own grid."""
        first = value[0] if isinstance(value, list | tuple) and value else value
        if not isinstance(first, xr.DataArray) or first.ndim < 2:
            return is_file_or_layer(value)
        if self._grid is None or first is not value:
            return True
        grid = Grid.of(value, "The raster")
        return grid.crs is not None and self.crs is not None and not self._grid.matches(grid)

    def _cost_from(self, cost: Any) -> tuple[xr.DataArray, Source]:
        """Over `unit`, with NaN for no data, and its row for `sources`."""
        origin = AN_ARRAY
        if isinstance(cost, str) and (cost in (*self.features, *self.data) or not _is_path(cost)):
            cost, origin = self._variable(cost), f"the area's own {cost!r}"
        elif self._needs_gathering(cost):
            from reservelab.io.gather.costs import cost_of

            return cost_of(self, cost)
        values = self._over_units(without_no_data(cost)[0], "cost")
        costs = xr.DataArray(values, attrs=getattr(cost, "attrs", {}))
        total = float(np.nansum(values))
        return costs, Source("cost", "cost", origin, total, total, str(costs.attrs.get("units", "")))

    def _locks_from(self, given: Mapping[str, Any]) -> tuple[dict[str, np.ndarray], list[Source]]:
        """Flags by role, and the rows for `sources` of those that are new."""
        locks, sources = {}, []
        if maps := {role: source for role, source in given.items() if self._needs_gathering(source)}:
            from reservelab.io.gather.unit_sets import locks_of

            for role, lock in locks_of(self, maps).items():
                locks[role] = lock.chosen
                sources += lock.sources
        for role in [role for role in given if role not in maps]:
            locks[role] = self._mask(given[role], role)
            if not np.array_equal(locks[role], self._values(role)):
                count = float(locks[role].sum())
                sources.append(Source(role, role, AN_ARRAY, count, count, PLANNING_UNITS))
        return locks, sources

    def _mask(self, flags: Any, name: str) -> np.ndarray:
        """The units of a reserve, a lock or a closure, however it is given."""
        if self._needs_gathering(flags):
            from reservelab.io.gather.unit_sets import unit_set

            return unit_set(self, flags, name).chosen
        flags = getattr(flags, "selected", flags)  # Of a plan.
        values = self._over_units(flags, name)
        if not np.isin(values, (0, 1)).all():
            raise InputError(
                f"{name} must be True or False for every unit, or polygons. "
                "From a list of ids, use area.data.unit.isin(ids)."
            )
        if np.ndim(flags) >= 2 and (outside := int(np.nansum(as_floats(flags, name)) - values.sum())):
            warn(f"{name} marks {outside:,} cells outside the study area, which do not count.")
        return values == 1


def _is_path(text: str) -> bool:
    """Whether this names a file, and is not the misspelt name of a layer."""
    path = Path(text)
    return path.suffix[1:].isalpha() or len(path.parts) > 1 or os.path.exists(text)


def _loaded(layer: Any) -> Any:
    """The layer in a file, if that is what was given."""
    if not isinstance(layer, str | os.PathLike | tuple):
        return layer
    from reservelab.io.shapes.vector_layer import Layer

    return Layer.of(layer, "land").frame


def _placed(data: xr.Dataset, x: np.ndarray, y: np.ndarray, sizes: np.ndarray) -> xr.Dataset:
    return data.assign(area=("unit", sizes)).assign_coords(x=("unit", x), y=("unit", y))


def _irregular(ids: Any, n_units: int, cost: Any, default_cost: Any, default_in_words: str) -> Assembler:
    index = pd.Index(ids)
    if len(index) != n_units:
        raise InputError(f"There are {len(index):,} ids for {n_units:,} units. Give one id for each.")
    if cost is None:
        return Assembler(index, per_unit(index), default_cost, f"the default, {default_in_words}")
    parts = Assembler(index, per_unit(index), cost)
    if outside := int((~parts.inside).sum()):
        warn(no_cost_warning(outside))
    return parts
