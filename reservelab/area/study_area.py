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
    """Planning units with their costs, features, layers, locks and regions. Every problem starts from one.

    A planning unit is a cell, polygon or site that a plan takes whole or not at all. Features are what targets
    protect, and layers are any other numbers for each unit. Build an area with `from_grid`, `from_polygons`,
    `from_points` or a reader, and not by calling the class. It never changes: methods return a new area.

    Parameters
    ----------
    internal : AreaInternals
        For the rest of the package. It may change in any release.

    See Also
    --------
    read_layers, read_rasters, read_vector, read_table : An area from files.
    MinSet : The cheapest plan that meets targets in an area.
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
        """An area of grid cells, from 2-D arrays or DataArrays that all have the same shape.

        Parameters
        ----------
        cost : 2-D array or DataArray
            The cost of protecting each cell, 0 or more, in any unit. NaN puts a cell outside the area. A DataArray
            gives the grid its coordinates and CRS. A bare array has cells of side 1 and no CRS.
        $feature_arrays
        $unit_arrays

        Returns
        -------
        StudyArea
            A unit's id is the number of its cell, row by row from 0.

        See Also
        --------
        read_rasters : The same from raster files.

        Examples
        --------
        >>> area = rl.StudyArea.from_grid(cost=[[1, 2], [3, np.nan]], features={"reef": [[4, 0], [6, 0]]})
        >>> area.n_units, area.features
        (3, ['reef'])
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
        """An area of sites, such as ponds. Sites have no neighbours, and each counts as one unit of area.

        Parameters
        ----------
        xy : array or DataFrame
            A row for each site with its x and y, in the units of `crs`. Longitude comes before latitude.
        $feature_arrays
        cost : array, optional
            The cost of each site, in any unit; by default 1. NaN leaves a site out, with a warning.
        $unit_arrays
        ids : array, optional
            A distinct name or number for each site. By default they are numbered from 0.
        crs : str, int or pyproj.CRS, optional
            The coordinate system of `xy`, such as "EPSG:4326". With one, distances are in km.

        Returns
        -------
        StudyArea
            With a unit for each site that has a cost.

        See Also
        --------
        read_table : The same from a spreadsheet.

        Examples
        --------
        >>> area = rl.StudyArea.from_points([[0, 0], [3, 4]], {"newt": [1, 0]}, ids=["Mill Pond", "Long Pond"])
        >>> area.data["cost"].to_series().to_dict()
        {'Mill Pond': 1.0, 'Long Pond': 1.0}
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
        """An area of units of any shape, such as hexagons or parcels of land.

        Parameters
        ----------
        polygons : GeoSeries, GeoDataFrame or list of shapely polygons
            A shape for each unit. The area takes their CRS.
        $feature_arrays
        cost : array, optional
            The cost of each polygon; by default its area, in km² with a CRS. NaN leaves it out, with a warning.
        $unit_arrays
        ids : array, optional
            A distinct name or number for each polygon. By default they are the index of `polygons`.
        $edge_tolerance

        Returns
        -------
        StudyArea
            With a unit for each polygon that has a cost.

        See Also
        --------
        read_vector : The same from a GIS file, or from the columns of a GeoDataFrame.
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
        """The area's title in summaries and reports. Change it with `replace`."""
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
        """The names of the regions, from west to east. The list is empty if the area has none."""
        return list(self.internal.region_codes[1])

    @property
    def length_unit(self) -> str:
        """The unit of distances: "km" wherever there is a CRS, and otherwise "cell sides" or "map units"."""
        return self.internal.length_unit

    @property
    def perimeter_unit(self) -> str:
        """The `length_unit`, unless edge lengths come from a Marxan boundary file, which does not state theirs."""
        return self.data.attrs.get("perimeter_unit", self.length_unit)

    @property
    def area_unit(self) -> str:
        """The unit of areas: "sites" for points, else "km²" with a CRS, and "cells" or "square map units" without."""
        return self.internal.area_unit

    @property
    def adjacency(self) -> pd.DataFrame:
        """Each pair of neighbouring units, by id, with the length of their shared edge in `perimeter_unit`."""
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
        of : "total" or "available", default "total"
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
        >>> area = rl.StudyArea.from_grid([[1, 1]], {"reef": [[4, 6]], "kelp": [[2, 0]]})
        >>> area.share(0.5)
        {'reef': 5.0, 'kelp': 1.0}
        >>> area.share({"reef": "30 %", "kelp": 0.5})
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
        >>> area = rl.StudyArea.from_grid([[1, 1]], {"reef": [[4, 6]], "kelp": [[2, 0]]})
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
        >>> area = rl.StudyArea.from_grid([[1, 1]], {"reef": [[4, 6]]}, layers={"warming": [[0.8, 1.5]]})
        >>> area.split(["West", "East"]).share(0.5)
        {'reef': 5.0, 'reef | East': 3.0, 'reef | West': 2.0}
        >>> area.split("warming", lowest=0.3).share(1)
        {'reef': 10.0, 'reef | lowest warming': 4.0}
        """
        return parts.split(self, by, lowest, highest)

    @checks_keywords
    def to_grid(self) -> xr.Dataset:
        """The area's data as rasters, to plot or to work on with xarray. The units must be the cells of a grid.

        Returns
        -------
        xarray.Dataset
            The variables of `data` over (y, x), with the CRS. Cells outside the area are NaN.

        See Also
        --------
        data : The same values by unit, for an area of any kind.
        """
        variables = {
            name: ((*values.dims[:-1], "y", "x"), self.internal.spread(values.to_numpy()), values.attrs)
            for name, values in self.data.data_vars.items()
        }
        coords = {name: self.data[name].variable for name in ("feature", "feature_units")}
        return self.internal.require_grid("to_grid()").label(xr.Dataset(variables, coords, self.data.attrs))

    @checks_keywords
    def subset(self, region: str | Iterable[str]) -> StudyArea:
        """The units of one region, or of several, as an area of their own.

        Parameters
        ----------
        region : str or list of str
            One or more of the names in `regions`.

        Returns
        -------
        StudyArea
            Its units keep their ids.

        See Also
        --------
        split : Targets for each region, within the whole area.
        """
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
        """A copy with another cost, other locks, a name, notes, or land to draw. What you do not give stays as it is.

        Parameters
        ----------
        cost : array, str or source, optional
            A number of 0 or more for each unit or cell, the name of a layer, "area", or a source as in `read_layers`.
        locked_in, locked_out : array of bool, Plan or source, optional
            The units that every plan must include, and those that none may. They take the place of the old locks.
            Give flags, a plan or any of its exports, or polygons or a raster, which lock the units that they cover by
            at least half.
        name : str, optional
            The area's title.
        notes : str or list of str, optional
            What a reader should know about the data. They take the place of the old notes.
        land : path or GeoDataFrame, optional
            Polygons to draw on maps. They remove no units.

        Returns
        -------
        StudyArea
            The changed copy.

        See Also
        --------
        subset : A copy with fewer units.

        Examples
        --------
        >>> area = rl.StudyArea.from_grid([[1, 1]], {"reef": [[4, 6]]}, layers={"catch": [[20, 5]]})
        >>> fished = area.replace(cost="catch", locked_in=area.data["catch"] < 10)
        >>> fished.data["cost"].values.tolist(), fished.data["locked_in"].values.tolist()
        ([20.0, 5.0], [False, True])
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
        """An interactive map of the features, layers, cost and regions, to look at in a notebook.

        Parameters
        ----------
        layer : str, optional
            The name of the feature or layer to open on, or "cost". By default it is the first in the map's menu.

        Returns
        -------
        reservelab.ui.Map
            Its `picture` method gives a still figure.

        See Also
        --------
        Plan.map : The same with a plan drawn on top.
        """
        from reservelab.ui import Map

        return Map(self, layer=layer)

    @checks_keywords
    def save(self, path: FilePath) -> None:
        """Write the whole area to one NetCDF file, so that its sources need not be read again.

        Parameters
        ----------
        path : str or path
            The file to write, such as "area.nc". A file that is already there is replaced.

        See Also
        --------
        load_area : Opens the file.
        """
        from reservelab.io.saved import save

        save(self, path)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)
