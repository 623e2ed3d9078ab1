"""The one data model that every method shares."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.area import parts, summary
from reservelab.area.building import constructors
from reservelab.area.building.assemble import check_locks
from reservelab.area.building.inputs import cost_from, loaded_layer, locks_from
from reservelab.area.geometry.vectors import land_around
from reservelab.area.internals import AreaInternals, changed
from reservelab.area.shares import shares_by_range, shares_from
from reservelab.area.sources import (
    as_table,
    counted_again,
    with_sources,
)
from reservelab.errors import InputError, check_choice, first_few
from reservelab.hints import (
    CRSLike,
    FilePath,
    MapSource,
    ShapeSource,
    Shares,
    UnitNumbers,
    UnitSelection,
)
from reservelab.keywords import checks_keywords, constructor_checks_keywords

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from numpy.typing import ArrayLike
    from pyproj import CRS
    from scipy.sparse import sparray
    from shapely import Geometry

    from reservelab.ui import Map

#: By name, a value for each unit or for each cell of the grid.
Amounts: TypeAlias = "Mapping[str, UnitNumbers | sparray] | pd.DataFrame | xr.Dataset"
#: A name or a number for each unit, or for each cell of the grid.
UnitLabels: TypeAlias = "ArrayLike | xr.DataArray | pd.Series | pd.Index"


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class StudyArea:
    """Planning units with their costs, features, layers, locks and regions.

    Build one with `from_grid`, `from_polygons` or `from_points`. It never changes: methods return a new area.
    """

    #: For the rest of the package. It may change in any release.
    internal: AreaInternals

    @classmethod
    @checks_keywords
    def from_grid(
        cls,
        cost: UnitNumbers,
        features: Amounts,
        locked_in: UnitNumbers | None = None,
        locked_out: UnitNumbers | None = None,
        layers: Amounts | None = None,
        *,
        regions: UnitLabels | None = None,
    ) -> StudyArea:
        """An area of grid cells, from 2-D arrays or DataArrays. A NaN cost puts a cell outside the area.

        A unit's id is the number of its cell, row by row from 0. Bare arrays have cells of side 1 and no CRS.
        """
        contents = constructors.UnitValues(features, layers, locked_in, locked_out, regions)
        return cls(constructors.of_grid(cost, contents))

    @classmethod
    @checks_keywords
    def from_points(
        cls,
        xy: ArrayLike | pd.DataFrame,
        features: Amounts,
        cost: UnitNumbers | None = None,
        *,
        locked_in: UnitNumbers | None = None,
        locked_out: UnitNumbers | None = None,
        layers: Amounts | None = None,
        regions: UnitLabels | None = None,
        ids: UnitLabels | None = None,
        crs: CRSLike | None = None,
    ) -> StudyArea:
        """An area of sites, from an (n, 2) array of x and y and length-n arrays. Sites cost 1 unless told otherwise.

        Sites have no neighbours, and each counts as one unit of area.
        """
        contents = constructors.UnitValues(features, layers, locked_in, locked_out, regions)
        return cls(constructors.of_points(xy, cost, contents, ids, crs))

    @classmethod
    @checks_keywords
    def from_polygons(
        cls,
        polygons: GeoSeries | GeoDataFrame | Iterable[Geometry],
        features: Amounts,
        cost: UnitNumbers | None = None,
        *,
        locked_in: UnitNumbers | None = None,
        locked_out: UnitNumbers | None = None,
        layers: Amounts | None = None,
        regions: UnitLabels | None = None,
        ids: UnitLabels | None = None,
        tolerance: float | None = None,
    ) -> StudyArea:
        """An area of irregular units, from a GeoSeries or GeoDataFrame and length-n arrays.

        Ids default to the index, and costs to the units' areas. Edges closer than `tolerance` (in coordinate units;
        by default a thousandth of a typical unit's width) count as shared.
        """
        contents = constructors.UnitValues(features, layers, locked_in, locked_out, regions)
        return cls(constructors.of_polygons(polygons, cost, contents, ids, tolerance))

    @property
    def data(self) -> xr.Dataset:
        """Costs, amounts, locks, regions and layers, over `unit` and `feature`."""
        return self.internal.data

    @property
    def crs(self) -> CRS | None:
        """The coordinate system of the units, if they have one."""
        return self.internal.crs

    @property
    def name(self) -> str:
        return self.internal.name

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about the data."""
        return tuple(self.data.attrs.get("notes", "").splitlines())

    @property
    def sources(self) -> pd.DataFrame:
        """A row for each source: its `name`, its `role`, and its `origin`, which says what it was taken to be.

        `read` is how much it held, `kept` how much of that is in the area, and `units` what both are measured in.
        """
        return as_table(self.internal.sources or counted_again(self, ()))

    @property
    def n_units(self) -> int:
        """The number of planning units."""
        return self.internal.n_units

    @property
    def features(self) -> list[str]:
        """The names of what targets can protect."""
        return self.data.indexes["feature"].tolist()

    @property
    def layers(self) -> list[str]:
        """The names of the other maps, such as depth."""
        return self.internal.layers

    @property
    def regions(self) -> list[str]:
        """Their names, from west to east."""
        return list(self.internal.region_codes[1])

    @property
    def length_unit(self) -> str:
        """Of distances: km wherever there is a CRS."""
        return self.internal.length_unit

    @property
    def perimeter_unit(self) -> str:
        """The `length_unit`, unless edge lengths come from a Marxan boundary file, which does not state theirs."""
        return self.data.attrs.get("perimeter_unit", self.length_unit)

    @property
    def area_unit(self) -> str:
        """Of areas: km² wherever there is a CRS."""
        return self.internal.area_unit

    @property
    def adjacency(self) -> pd.DataFrame:
        """Each pair of neighbouring units, by id, with the length of their shared edge."""
        ids, pairs = self.data["unit"].to_numpy(), self.internal.adjacency
        return pd.DataFrame({"unit": ids[pairs.first], "neighbour": ids[pairs.second], "length": pairs.length})

    @checks_keywords
    def share(
        self,
        share: Shares,
        of: Literal["total", "available"] = "total",
        *,
        sheet: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> dict[str, float]:
        """Absolute targets by feature name, from one share for all features or a share for each.

        Parameters
        ----------
        share : float, str, mapping, Series, DataFrame or path
            A share from 0 to 1 or as "30 %", alone or by feature. Or a table with a row for each feature, in memory
            or in a CSV file or a workbook, where a share may be written 30 too. See docs/targets.md.
        of : "total" or "available"
            With "available", the share is of what lies outside locked-out units.
        sheet, decimal, encoding : str, optional
            For a file, as in `read_table`.

        Returns
        -------
        dict
            The amount of each feature, in its own units.

        See Also
        --------
        share_by_range : Larger shares for rarer features.

        Examples
        --------
        >>> area = StudyArea.from_grid([[1, 1]], {"reef": [[4, 6]], "kelp": [[2, 0]]})
        >>> area.share(pd.Series({"reef": 30, "kelp": 50}))
        {'reef': 3.0, 'kelp': 1.0}
        """
        check_choice("of", of, ("total", "available"))
        counted = np.ones(self.n_units) if of == "total" else 1.0 - self.internal.values("locked_out")
        totals = dict(zip(self.features, self.internal.amounts @ counted, strict=True))
        shares = shares_from(self.features, share, sheet=sheet, decimal=decimal, encoding=encoding)
        return {name: part * float(totals[name]) for name, part in shares.items()}

    @checks_keywords
    def share_by_range(self, rare: float, common: float, ranges: tuple[float, float] | None = None) -> dict[str, float]:
        """Absolute targets that ask for a larger share of the features with smaller ranges.

        A feature's range is its total if that is in km², and otherwise the area of the units that hold any of it.

        Parameters
        ----------
        rare, common : float
            The shares, from 0 to 1, at the two ends. Between them the share is linear in the logarithm of the range.
        ranges : (float, float), optional
            In `area_unit`: the range at or below which a feature is rare, and that at or above which it is common.
            By default they are the smallest and the largest range of a whole feature.

        Returns
        -------
        dict
            The amount of each feature, in its own units.

        See Also
        --------
        share : Targets from one share, or from a table.

        Examples
        --------
        >>> area = StudyArea.from_grid([[1, 1]], {"reef": [[4, 6]], "kelp": [[2, 0]]})
        >>> area.share_by_range(rare=0.5, common=0.1)
        {'reef': 1.0, 'kelp': 1.0}
        """
        return self.share(shares_by_range(self, rare, common, ranges))

    @checks_keywords
    def split(
        self, by: str | UnitLabels | Mapping[Hashable, str], lowest: float | None = None, highest: float | None = None
    ) -> StudyArea:
        """A copy in which each feature also has parts, such as "reef | North", that can have targets of their own.

        Parameters
        ----------
        by : str, array or mapping
            "region", the name of a layer of classes, or a label for each unit. With `lowest` or `highest`, the name
            of a layer of numbers, or a number for each unit.
        lowest, highest : float, optional
            A share from 0 to 1. Each feature gains one part, such as "reef | lowest warming": its amounts in the best
            units, taken in order until they hold this share of it. Units that tie with the last are included.

        Returns
        -------
        StudyArea
            With every feature as before, and then the parts that are not empty.

        See Also
        --------
        share : Targets for the features and their parts.
        subset : One region as an area of its own.

        Examples
        --------
        >>> area = StudyArea.from_grid([[1, 1]], {"reef": [[4, 6]]}, layers={"warming": [[0.8, 1.5]]})
        >>> area.split(["West", "East"]).share(0.5)
        {'reef': 5.0, 'reef | East': 3.0, 'reef | West': 2.0}
        >>> area.split("warming", lowest=0.3).share(1)
        {'reef': 10.0, 'reef | lowest warming': 4.0}
        """
        return parts.split(self, by, lowest, highest)

    @checks_keywords
    def to_grid(self) -> xr.Dataset:
        """Everything over (y, x), with its CRS. Cells outside the area are NaN."""
        variables = {
            name: ((*values.dims[:-1], "y", "x"), self.internal.spread(values.to_numpy()), values.attrs)
            for name, values in self.data.data_vars.items()
        }
        coords = {name: self.data[name].variable for name in ("feature", "feature_units")}
        return self.internal.require_grid("to_grid()").label(xr.Dataset(variables, coords, self.data.attrs))

    @checks_keywords
    def subset(self, region: str | Iterable[str]) -> StudyArea:
        """The units of one region, or of several, as an area of their own. They keep their ids."""
        is_several = isinstance(region, Iterable) and not isinstance(region, str)
        names = list(map(str, region)) if is_several else [str(region)]
        if not names:
            raise InputError(f"Name at least one region, from {first_few(self.regions)}.")
        keep = np.any([self.internal.in_region(name) for name in names], axis=0)
        part = StudyArea(self.internal.subset(keep, f"{self.name}: {', '.join(names)}"))
        return changed(part, sources=counted_again(part, self.internal.sources))

    @checks_keywords
    def replace(
        self,
        *,
        cost: UnitNumbers | MapSource | None = None,
        locked_in: UnitSelection | None = None,
        locked_out: UnitSelection | None = None,
        name: str | None = None,
        notes: Iterable[str] | None = None,
        land: ShapeSource | None = None,
    ) -> StudyArea:
        """A copy with another cost, other locks, a name, notes, or land polygons to draw on its maps.

        `cost` is an array over `unit` or over the grid, the name of a layer, "area", or a source as in `read_layers`.
        Locks are boolean arrays, a plan or any of its exports, or polygons or a raster, which lock the units that they
        cover by at least half.
        """
        data, sources = self.data.copy(), []
        if cost is not None:
            costs, source = cost_from(self, cost)
            if (bad := ~np.isfinite(costs.to_numpy()) | (costs.to_numpy() < 0)).any():
                raise InputError(
                    f"cost is missing, negative or infinite at unit {first_few(data.indexes['unit'][bad])}. "
                    "Give every unit a cost of 0 or more. If no data means no cost, fill it with 0."
                )
            data["cost"] = ("unit", costs.to_numpy(), costs.attrs)
            sources.append(source)
        given = {"locked_in": locked_in, "locked_out": locked_out}
        locks, rows = locks_from(self, {role: flags for role, flags in given.items() if flags is not None})
        data = data.assign({role: ("unit", flags) for role, flags in locks.items()})
        check_locks(data["locked_in"].to_numpy(), data["locked_out"].to_numpy(), data.indexes["unit"])
        if name is not None:
            data.attrs["name"] = str(name)
        if notes is not None:
            data.attrs["notes"] = notes if isinstance(notes, str) else "\n".join(notes)
        shore = self.internal.land if land is None else land_around(loaded_layer(land), self.crs, self.internal.bounds)
        return with_sources(changed(self, data=data, land=shore), [*sources, *rows])

    @checks_keywords
    def map(self, layer: str | None = None) -> Map:
        """An interactive map of the features, layers, cost and regions, opening on `layer`."""
        from reservelab.ui import Map

        return Map(self, layer=layer)

    @checks_keywords
    def save(self, path: FilePath) -> None:
        """Write everything to one NetCDF file, for `rl.load_area`."""
        from reservelab.io.saved import save

        save(self, path)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)
