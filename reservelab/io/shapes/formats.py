"""Reads one file of shapes: GeoJSON, or through GDAL a shapefile, a GeoPackage or a file geodatabase."""

from __future__ import annotations

import json
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reservelab.area.earth import LONLAT, as_crs
from reservelab.errors import InputError
from reservelab.io.shapes.limits import NoShapesError, check_layer_size
from reservelab.io.tables.decoding import read_text

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# GDAL goes by content, so these first bytes keep a format that points at other files from passing under our suffixes.
SIGNATURES = {".gpkg": (b"SQLite format 3\0",), ".shp": (b"\0\0\x27\x0a",), ".gdb": (b"\3\0\0\0", b"\4\0\0\0")}
DRIVERS = {".gpkg": ("GPKG", "SQLite"), ".shp": ("ESRI Shapefile",), ".gdb": ("OpenFileGDB", "FileGDB")}
GDB_CATALOGUE = "a00000001.gdbtable"
GEOJSON_SHAPE = re.compile(r'"geometry"\s*:\s*[{n]')
# A feature, its geometry and its properties are three JSON objects. This leaves room for a few nested ones.
OBJECTS_PER_SHAPE = 5


def tables_with_shapes(path: Path) -> list[str]:
    import pyogrio

    with _through_gdal(path) as file:
        return [str(name) for name, kind in pyogrio.list_layers(file) if kind is not None]


def bytes_of(path: Path) -> int:
    return sum(part.stat().st_size for part in _parts(path))


def shapes_and_columns(path: Path, layer: str | None) -> tuple[int, int]:
    """How many there are, without reading them."""
    import pyogrio

    with _through_gdal(path) as file:
        info = pyogrio.read_info(file, layer=layer, force_feature_count=True)
    if info["driver"] not in DRIVERS[path.suffix.lower()]:
        raise InputError(f"{path.name} cannot be read (it has other contents). Export or copy it again.")
    return info["features"], len(info["fields"])


def read_with_gdal(path: Path, layer: str | None) -> GeoDataFrame:
    import pyogrio

    with _through_gdal(path) as file:
        frame = pyogrio.read_dataframe(file, layer=layer, force_2d=True, on_invalid="fix")
    if not hasattr(frame, "crs"):
        raise InputError(f"{path.name} has no shapes. Check the file or the filter that made it.")
    undefined = frame.crs is not None and frame.crs.name.lower().startswith("undefined")
    return frame.set_crs(None, allow_override=True) if undefined else frame


@contextmanager
def _through_gdal(path: Path) -> Iterator[Path]:
    """Checks a file before GDAL opens it, and puts GDAL's errors in our words."""
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        check_layer_size(path.name, n_bytes=bytes_of(path))
        with (path / GDB_CATALOGUE if path.is_dir() else path).open("rb") as file:
            if not file.read(16).startswith(SIGNATURES[path.suffix.lower()]):
                raise DataSourceError("it has other contents")
        with warnings.catch_warnings(), _with_unicode_crs(path.resolve()) as readable:
            warnings.filterwarnings("ignore", ".*(Measured|winding order|organizePolygons)")
            yield readable
    except (DataSourceError, DataLayerError, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{path.name} cannot be read ({error}). Export or copy it again.") from error


@contextmanager
def _with_unicode_crs(path: Path) -> Iterator[Path]:
    """The file, or a copy of a shapefile whose .prj is in a Windows code page, on which pyogrio fails."""
    beside = _beside(path) if path.suffix.lower() == ".shp" else {}
    stated = beside[".prj"].read_bytes() if ".prj" in beside else b""
    if stated.decode(errors="ignore").encode() == stated:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        for suffix in beside.keys() & {".shp", ".shx", ".dbf", ".cpg"}:
            shutil.copyfile(beside[suffix], Path(folder) / beside[suffix].name)
        (Path(folder) / beside[".prj"].name).write_bytes(stated.decode("cp1252", errors="replace").encode())
        yield Path(folder) / path.name


def _beside(path: Path) -> dict[str, Path]:
    return {file.suffix.lower(): file for file in path.parent.iterdir() if file.stem == path.stem}


def _parts(path: Path) -> list[Path]:
    """The files that hold a layer's data."""
    if path.is_dir():
        return list(path.glob("*.gdbtable"))
    if path.suffix.lower() != ".shp":
        return [part for part in (path, path.with_name(f"{path.name}-wal")) if part.exists()]
    beside = _beside(path)
    if lost := sorted({".shx", ".dbf"} - beside.keys()):
        raise InputError(f"{path.name} needs its {' and '.join(lost)} file beside it. Copy all the shapefile's parts.")
    return [path, beside[".shx"], beside[".dbf"]]


def read_geojson(path: Path) -> GeoDataFrame:
    """Not through GDAL, which follows links in a file and takes only UTF-8."""
    import geopandas
    import shapely

    text = read_text(path)
    # Counted in the text, because the parsed objects take ten times its memory.
    check_layer_size(path.name, shapes=text.count("{") // OBJECTS_PER_SHAPE)
    check_layer_size(path.name, shapes=sum(1 for _ in GEOJSON_SHAPE.finditer(text)))
    try:
        content = json.loads(text)
        if not (items := _features(content)):
            raise NoShapesError(f"{path.name} has no features. Check the filter that made it, and export it again.")
        columns = {key for item in items for key in item.get("properties") or ()}
        check_layer_size(path.name, shapes=len(items), columns=len(columns))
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


def _features(content: Any) -> Any:
    """A file may also be one feature, or one geometry."""
    if "features" in content:
        return content["features"]
    if "geometry" in content:
        return [content]
    shapes = [content] if "coordinates" in content else content.get("geometries", [])
    return [{"geometry": shape} for shape in shapes]
