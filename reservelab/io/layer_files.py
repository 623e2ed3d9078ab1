"""Opens a layer of shapes, in any of the formats that we take."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from reservelab.area.earth import LONLAT, as_crs, crs_name, same_crs
from reservelab.errors import InputError, first_few, unknown_name
from reservelab.io import kml
from reservelab.io.archives import unpacked
from reservelab.io.cells import Table
from reservelab.io.decoding import read_text
from reservelab.io.files import existing, files_in
from reservelab.io.layer_limits import MAX_BYTES, MAX_SHAPES, check_size

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

__all__ = ["MAX_BYTES", "MAX_SHAPES", "VECTOR_SUFFIXES", "attributes", "is_layer_file", "layer_names", "load_layer"]

# GDAL goes by content, so these first bytes keep a format that points at other files from passing under our suffixes.
SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
VECTOR_SUFFIXES = (*SIGNATURES, ".geojson", *kml.SUFFIXES)
GEOJSON_SHAPE = re.compile(r'"geometry"\s*:\s*[{n]')
# A feature, its geometry and its properties are three JSON objects. This leaves room for a few nested ones.
OBJECTS_PER_SHAPE = 5


def is_layer_file(source: Any) -> bool:
    """Whether this is a path with the suffix of a layer. The file is not opened."""
    is_path = isinstance(source, str) or hasattr(type(source), "__fspath__")
    return is_path and Path(source).suffix.lower() in (*VECTOR_SUFFIXES, ".zip", ".json")


def layer_names(path: Any) -> list[str]:
    """The layers of a GeoPackage, or the folders of a KML file that hold shapes. Other formats have none."""
    with _layer_file(path) as file:
        if file.suffix.lower() in kml.SUFFIXES:
            return kml.folder_names(file)
        if file.suffix.lower() != ".gpkg":
            return []
        with _through_gdal(file):
            return _tables_with_shapes(file)


def load_layer(
    source: Any, layer: str | None = None, crs: Any = None, overrule_crs: bool = False
) -> tuple[GeoDataFrame, str]:
    """The shapes with their attributes, and a name for messages."""
    if hasattr(source, "geometry"):
        frame = source.to_frame() if source.ndim == 1 else source
        name = "the layer"
    else:
        with _layer_file(source) as file:
            frame = _read(file, layer)
        name = file.name
    if (crs := as_crs(crs)) is None:
        return frame, name
    is_stated = frame.crs is not None and not frame.attrs.get("crs_by_convention")
    if is_stated and not overrule_crs and not same_crs(crs, frame.crs):
        raise InputError(
            f"{name} says that it is in {crs_name(frame.crs)}, not {crs_name(crs)}. "
            "Leave crs out, or give overrule_crs=True if the file is wrong."
        )
    return frame.set_crs(crs, allow_override=True), name


def attributes(frame: GeoDataFrame, name: str) -> Table:
    def as_cells(column: pd.Series) -> pd.Series:
        if column.dtype.kind in "biuf":
            return column.astype(np.int64 if column.dtype.kind in "biu" and column.notna().all() else float)
        return column.astype(str).str.strip().mask(column.isna(), "")

    columns = {str(key): as_cells(column) for key, column in frame.items() if key != frame.geometry.name}
    return Table(name, pd.DataFrame(columns, frame.index).set_axis(pd.RangeIndex(len(frame), name="row")))


@contextmanager
def _layer_file(source: Any) -> Iterator[Path]:
    """The file itself, or the one layer in a zip."""
    if (path := existing(source)).suffix.lower() != ".zip":
        yield path
        return
    with unpacked(path) as folder:
        found = [file for file in files_in(folder, 3) if file.suffix.lower() in VECTOR_SUFFIXES]
        # A preview for Google Earth is often packed beside the data.
        found = [file for file in found if file.suffix.lower() not in kml.SUFFIXES] or found
        if len(found) != 1:
            raise InputError(f"{path.name} holds {len(found)} layers. Zip one shapefile or GeoPackage by itself.")
        yield found[0]


def _read(path: Path, layer: str | None) -> GeoDataFrame:
    suffix = path.suffix.lower()
    if path.is_dir() or suffix not in (*VECTOR_SUFFIXES, ".json"):
        raise InputError(f"{path.name} is not a GeoPackage, a shapefile, GeoJSON or KML. Convert it to one.")
    if suffix in kml.SUFFIXES:
        return kml.read_kml(path, layer)
    return _binary(path, layer) if suffix in SIGNATURES else _geojson(path)


@contextmanager
def _through_gdal(path: Path) -> Iterator[None]:
    """Checks a file before GDAL opens it, and puts GDAL's errors in our words."""
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        check_size(path.name, n_bytes=sum(part.stat().st_size for part in _parts(path)))
        with path.open("rb") as file:
            if not file.read(16).startswith(SIGNATURES[path.suffix.lower()]):
                raise DataSourceError("it has other contents")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(Measured|winding order)")
            yield
    except (DataSourceError, DataLayerError, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{path.name} cannot be read ({error}). Export or copy it again.") from error


def _parts(path: Path) -> list[Path]:
    """The files that hold a layer's data."""
    if path.suffix.lower() == ".gpkg":
        return [part for part in (path, path.with_name(f"{path.name}-wal")) if part.exists()]
    beside = {file.suffix.lower(): file for file in path.parent.iterdir() if file.stem == path.stem}
    if lost := sorted({".shx", ".dbf"} - beside.keys()):
        raise InputError(f"{path.name} needs its {' and '.join(lost)} file beside it. Copy all the shapefile's parts.")
    return [path, beside[".shx"], beside[".dbf"]]


def _tables_with_shapes(path: Path) -> list[str]:
    import pyogrio

    return [str(name) for name, kind in pyogrio.list_layers(path.resolve()) if kind is not None]


def _binary(path: Path, layer: str | None) -> GeoDataFrame:
    import pyogrio

    with _through_gdal(path):
        names = _tables_with_shapes(path)
        if layer is None and len(names) != 1:
            raise InputError(f"{path.name} has {len(names)} layers ({first_few(names)}). Choose one with layer=.")
        if layer is not None and layer not in names:
            raise unknown_name("layer", layer, names)
        info = pyogrio.read_info(path.resolve(), layer=layer or names[0], force_feature_count=True)
        check_size(path.name, shapes=info["features"], columns=len(info["fields"]))
        frame = pyogrio.read_dataframe(path.resolve(), layer=layer or names[0], force_2d=True, on_invalid="fix")
    undefined = frame.crs is not None and frame.crs.name.lower().startswith("undefined")
    return frame.set_crs(None, allow_override=True) if undefined else frame


def _geojson(path: Path) -> GeoDataFrame:
    """Not through GDAL, which follows links in a file and takes only UTF-8."""
    import geopandas
    import shapely

    text = read_text(path)
    # Counted in the text, because the parsed objects take ten times its memory.
    check_size(path.name, shapes=text.count("{") // OBJECTS_PER_SHAPE)
    check_size(path.name, shapes=sum(1 for _ in GEOJSON_SHAPE.finditer(text)))
    try:
        content = json.loads(text)
        if not (items := content["features"]):
            raise ValueError("it has no features")
        columns = {key for item in items for key in item.get("properties") or ()}
        check_size(path.name, shapes=len(items), columns=len(columns))
        frame = geopandas.GeoDataFrame.from_features([{"properties": {}} | item for item in items])
        if "id" not in frame and all("id" in item for item in items):
            frame["id"] = [item["id"] for item in items]
        stated = content["crs"]["properties"]["name"] if content.get("crs") else None
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path.name} is not a GeoJSON feature collection ({error}). Export it again.") from error
    frame = frame.set_geometry(frame.force_2d()).set_crs(as_crs(stated or LONLAT))
    frame.attrs["crs_by_convention"] = stated is None
    return frame
