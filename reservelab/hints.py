"""Type aliases for public arguments, so that an editor can say what each one takes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Literal, TypeAlias

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from pandas import DataFrame, Series
    from pyproj import CRS
    from scipy.sparse import sparray, spmatrix
    from shapely import Geometry
    from xarray import DataArray, Dataset

    from reservelab import Classes, Connectivity, Plan

FilePath: TypeAlias = str | PathLike[str]
SolverName: TypeAlias = Literal["auto", "gurobi", "highs"]
#: An EPSG code, or anything else that pyproj takes.
CRSLike: TypeAlias = "CRS | str | int"
#: Absolute amounts by the name of a feature, as `area.share` gives them.
Targets: TypeAlias = "Mapping[str, float] | Series"
#: One share for all features, a share for each, or a table of features and shares.
Shares: TypeAlias = "float | FilePath | Mapping[str, float | str] | Series | DataFrame"
#: A number for each unit, or for each cell of the grid.
UnitNumbers: TypeAlias = "ArrayLike | DataArray | Series"

ShapeData: TypeAlias = "FilePath | GeoDataFrame | GeoSeries | DataFrame | Geometry | Iterable[Geometry]"
#: Polygons, lines or points, perhaps with the name of a column or of one of the file's layers.
ShapeSource: TypeAlias = "ShapeData | tuple[ShapeSource, str]"
RasterData: TypeAlias = "FilePath | DataArray | Dataset"
#: A raster, perhaps with the name of a band or its number from 1.
RasterSource: TypeAlias = "RasterData | tuple[RasterData, str | int]"
MapSource: TypeAlias = "ShapeSource | RasterSource"
#: One source, several, or several with their names.
MapSources: TypeAlias = "MapSource | Classes | Iterable[MapSource | Classes] | Mapping[str, MapSource | Classes]"
#: Whether layers are averaged over each unit or added up: one way for all, or by name.
LayersAs: TypeAlias = Literal["mean", "sum"] | Mapping[str, Literal["mean", "sum"]]
#: A reserve, a lock or a closure.
UnitSelection: TypeAlias = "UnitNumbers | Plan | MapSource | list[MapSource]"
#: A distance, or links as a table or a square matrix, in a file or in memory.
Larvae: TypeAlias = "float | FilePath | DataFrame | DataArray | sparray | spmatrix | ArrayLike | Connectivity"
#: What becomes of the effort that a closure removes.
Displaced: TypeAlias = bool | Literal["follow"]
