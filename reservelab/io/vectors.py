"""A study area from a layer of polygons or points."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reservelab.area.earth import as_crs
from reservelab.area.grid import Grid
from reservelab.area.gridding import overlaps
from reservelab.area.study_area import StudyArea
from reservelab.area.vectors import as_geometry, checked_polygons, in_crs
from reservelab.errors import InputError, first_few, unknown_name, warn
from reservelab.io.bands import Band, is_raster, named_bands, one_band
from reservelab.io.cells import Table
from reservelab.io.columns import Columns, no_cost_note
from reservelab.io.decoding import read_text
from reservelab.io.files import area_name, existing, files_in, unpacked
from reservelab.text import number, percent

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

MAX_SHAPES, MAX_BYTES = 2_000_000, 2_000_000_000
# GDAL goes by content, so these first bytes keep a format that points at other files from passing under our suffixes.
SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
VECTOR_SUFFIXES = (*SIGNATURES, ".geojson")


def read_vector(
    path: Any,
    features: Any = None,
    cost: Any = None,
    *,
    ids: str | None = None,
    locked_in: str | None = None,
    locked_out: str | None = None,
    layers: Sequence[str] = (),
    regions: str | None = None,
    layer: str | None = None,
    crs: Any = None,
    tolerance: float | None = None,
) -> StudyArea:
    """A study area from a GeoPackage, a shapefile (zipped or not), GeoJSON or a GeoDataFrame.

    Arguments name columns as in `read_table`. `features` and `cost` may also be rasters, as in `read_rasters`: a
    polygon gets the sum of the pixels by the share of each that it covers, and a point the pixel under it. `layer`
    chooses among those of a GeoPackage, `crs` stands in for a missing one, and `tolerance` is as in `from_polygons`.
    """
    frame, name = load_layer(path, layer, crs)
    shapes, columns = as_geometry(frame, name), Columns(attributes(frame, name))
    if shapes.geom_type.isin(["Point", "MultiPoint"]).all() and (shapes.count_geometries() == 1).all():
        shapes, are_points = shapes.representative_point(), True
    else:
        shapes, are_points = checked_polygons(shapes, name), False
    labels = columns.ids(ids)
    costs = _sampled(one_band(cost, "cost"), shapes, "cost") if is_raster(cost) else columns.cost(cost)
    options = columns.options(locked_in, locked_out, layers, regions)
    options["ids"] = pd.RangeIndex(len(shapes)) if labels is None else labels
    amounts = _amounts(features, columns, shapes)
    if are_points:
        xy = np.column_stack([shapes.x, shapes.y])
        area = StudyArea.from_points(xy, amounts, costs, crs=shapes.crs, **options)
    else:
        area = StudyArea.from_polygons(shapes, amounts, costs, tolerance=tolerance, **options)
    notes = [f"There is no cost column, so every unit costs {'1' if are_points else 'its area'}."] * (costs is None)
    notes += ["The layer has no CRS, so lengths are in its own units. If you know it, give crs=."] * (not shapes.crs)
    notes += [*no_cost_note(len(shapes) - area.n_units), *columns.notes()]
    return area.replace(name=None if hasattr(path, "geometry") else area_name(existing(path)), notes=notes)


def load_layer(source: Any, layer: str | None = None, crs: Any = None) -> tuple[GeoDataFrame, str]:
    """The shapes with their attributes, and a name for messages."""
    if hasattr(source, "geometry"):
        frame, name = source.to_frame() if source.ndim == 1 else source, "the layer"
    elif (path := existing(source)).suffix.lower() == ".zip":
        with unpacked(path) as folder:
            found = [file for file in files_in(folder, 3) if file.suffix.lower() in VECTOR_SUFFIXES]
            if len(found) != 1:
                raise InputError(f"{path.name} holds {len(found)} layers. Zip one shapefile or GeoPackage by itself.")
            return load_layer(found[0], layer, crs)
    else:
        frame, name = (
            _geojson(path) if path.suffix.lower() in (".geojson", ".json") else _binary(path, layer),
            path.name,
        )
    crs, is_stated = as_crs(crs), frame.crs is not None and not frame.attrs.get("crs_by_convention")
    if crs is not None and is_stated and not crs.equals(frame.crs, ignore_axis_order=True):
        raise InputError(f"{name} says that it is in {frame.crs.name}, not {crs.name}. Leave crs out.")
    return (frame if crs is None else frame.set_crs(crs, allow_override=True)), name


def _binary(path: Path, layer: str | None) -> GeoDataFrame:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    if (suffix := path.suffix.lower()) not in SIGNATURES or path.is_dir():
        raise InputError(f"{path.name} is not a GeoPackage, a shapefile or GeoJSON. Convert it to one.")
    beside = {file.suffix.lower() for file in path.parent.iterdir() if file.stem == path.stem}
    if suffix == ".shp" and (lost := sorted({".shx", ".dbf"} - beside)):
        raise InputError(f"{path.name} needs its {' and '.join(lost)} file beside it. Copy all the shapefile's parts.")
    try:
        with path.open("rb") as file:
            if not file.read(16).startswith(SIGNATURES[suffix]):
                raise DataSourceError("it has other contents")
        names = [name for name, kind in pyogrio.list_layers(path.resolve()) if kind is not None]
        if layer is None and len(names) != 1:
            raise InputError(f"{path.name} has {len(names)} layers ({first_few(names)}). Choose one with layer=.")
        if layer is not None and layer not in names:
            raise unknown_name("layer", layer, names)
        count = pyogrio.read_info(path.resolve(), layer=layer or names[0], force_feature_count=True)["features"]
        if count > MAX_SHAPES or path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path.name} is over the limit of {MAX_SHAPES:,} shapes or 2 GB. Merge or clip them.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(Measured|winding order)")
            frame = pyogrio.read_dataframe(path.resolve(), layer=layer or names[0], force_2d=True, on_invalid="fix")
    except (DataSourceError, DataLayerError, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{path.name} cannot be read ({error}). Export or copy it again.") from error
    undefined = frame.crs is not None and frame.crs.name.lower().startswith("undefined")
    return frame.set_crs(None, allow_override=True) if undefined else frame


def _geojson(path: Path) -> GeoDataFrame:
    """Not through GDAL, which follows links in a file and takes only UTF-8."""
    import geopandas
    import shapely

    text = read_text(path)
    try:
        content = json.loads(text)
        items = content["features"]
        if not items or len(items) > MAX_SHAPES:
            raise ValueError(f"it has {len(items):,} features, and 1 to {MAX_SHAPES:,} can be read")
        frame = geopandas.GeoDataFrame.from_features([{"properties": {}} | item for item in items])
        if "id" not in frame and all("id" in item for item in items):
            frame["id"] = [item["id"] for item in items]
        stated = content["crs"]["properties"]["name"] if content.get("crs") else None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path.name} is not a GeoJSON feature collection ({error}). Export it again.") from error
    frame = frame.set_geometry(frame.force_2d()).set_crs(as_crs(stated or "EPSG:4326"))
    frame.attrs["crs_by_convention"] = stated is None
    return frame


def attributes(frame: GeoDataFrame, name: str) -> Table:
    def as_cells(column: pd.Series) -> pd.Series:
        if column.dtype.kind in "biuf":
            return column.astype(np.int64 if column.dtype.kind in "biu" and column.notna().all() else float)
        return column.astype(str).str.strip().mask(column.isna(), "")

    columns = {str(key): as_cells(column) for key, column in frame.items() if key != frame.geometry.name}
    return Table(name, pd.DataFrame(columns, frame.index).set_axis(pd.RangeIndex(len(frame), name="row")))


def _amounts(features: Any, columns: Columns, shapes: GeoSeries) -> dict[str, Any]:
    if features is None:
        return columns.features(None)
    if isinstance(features, Mapping) and not is_raster(features):
        parts = [{name: source} if is_raster(source) else (name, source) for name, source in features.items()]
    else:
        alone = isinstance(features, str) or (is_raster(features) and not isinstance(features, tuple))
        parts = [source if is_raster(source) else (source, source) for source in ([features] if alone else features)]
    amounts: dict[str, Any] = {}
    for part in parts:
        if isinstance(part, tuple) and not is_raster(part):
            found = columns.features({part[0]: part[1]})
        else:
            found = {name: _sampled(band, shapes, name) for name, band in named_bands(part, "features").items()}
        if twice := sorted(found.keys() & amounts.keys()):
            raise InputError(f"Two features are named {twice[0]!r}. Name them yourself, as in {{'reef': path}}.")
        amounts |= found
    return amounts


def _sampled(band: Band, shapes: GeoSeries, name: str) -> np.ndarray:
    """NaN for a unit that has only pixels with no data."""
    raster = band()
    grid, values = Grid.of(raster, name), raster.to_numpy().ravel()
    if (grid.crs is None) != (shapes.crs is None):
        raise InputError(f"Only one of the units and {name!r} has a CRS. Give the other its own; it is never guessed.")
    if (values < 0).any():
        raise InputError(f"{name!r} has negative pixels. If they mean no data, set the raster's nodata value.")
    placed = in_crs(shapes, grid.crs, "the units")
    if (placed.geom_type == "Point").all():
        return np.append(values, np.nan)[grid.locate(placed.x.to_numpy(), placed.y.to_numpy())]
    polygon, cells, covered = overlaps(grid, placed.to_numpy())
    known = ~np.isnan(values[cells])
    sums = np.bincount(polygon[known], (covered * values[cells])[known], len(shapes))
    if name != "cost" and (lost := np.nansum(values) - sums.sum()) > 1e-4 * np.nansum(values):
        share = percent(lost / np.nansum(values))
        warn(f"{number(lost)} of {name!r} ({share}) lies outside the units and is left out.")
    return np.where(np.bincount(polygon[known], minlength=len(shapes)) > 0, sums, np.nan)
