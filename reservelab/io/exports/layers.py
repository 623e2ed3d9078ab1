"""Writes a table of shapes as a GeoPackage, a zipped shapefile, GeoJSON or KML."""

from __future__ import annotations

import errno
import io
import json
import struct
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reservelab.area import earth
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, warn
from reservelab.io.exports.kml import DECIMALS, write_kml
from reservelab.io.exports.limits import fitted

LONLAT_LAYERS = (".geojson", ".kml", ".kmz")
LAYERS = (".gpkg", ".zip", *LONLAT_LAYERS)
MAX_SHAPEFILE_TEXT = 254
# In degrees. Readers take an edge of over half a turn to run the other way round.
LONGEST_EDGE = 90


def unit_shapes(area: StudyArea) -> np.ndarray:
    import shapely

    if area.internal.grid is not None and area.internal.cells is not None:
        return area.internal.grid.boxes(area.internal.cells)
    return (
        shapely.points(*area.internal.positions("A layer"))
        if area.internal.polygons is None
        else area.internal.polygons
    )


def write_layer(
    table: pd.DataFrame, shapes: Any, area: StudyArea, path: Path, colours: dict[str, str] | None = None
) -> None:
    """Shapes in degrees are written between -180 and 180, and cut there. KML takes `colours` for zones."""

    suffix = path.suffix.lower()
    table = fitted(table, suffix)
    shapes = np.array(list(shapes), dtype=object)
    crs = area.crs
    if crs is not None and suffix in LONLAT_LAYERS:
        shapes = _in_lonlat(shapes, crs)
    elif crs is not None and crs.is_geographic:
        shapes = _within_a_turn(shapes, earth.period(crs) or 360)

    if suffix == ".geojson":
        _geojson(table, shapes, path)
    elif suffix in LONLAT_LAYERS:
        write_kml(table, shapes, area, path, colours or {})
    elif suffix == ".zip":
        _zipped_shapefile(table, shapes, crs, path)
    else:
        _geopackage(table, shapes, crs, path)


def _in_lonlat(shapes: np.ndarray, crs: Any) -> np.ndarray:
    """As they will be written: rounded, still valid, and with outer rings running anticlockwise."""
    import shapely

    lonlat = earth.to_lonlat(shapes, crs)
    if earth.period(crs) is not None:  # A cell's edges stay straight, and need none of the points put along them.
        lonlat = shapely.simplify(lonlat, 10.0**-DECIMALS)
    lonlat = shapely.transform(_within_a_turn(lonlat, 360), lambda xy: xy.round(DECIMALS))
    pinched = ~shapely.is_valid(lonlat)
    lonlat[pinched] = shapely.make_valid(lonlat[pinched], method="structure", keep_collapsed=False)
    return shapely.orient_polygons(lonlat)


def _within_a_turn(shapes: np.ndarray, turn: float) -> np.ndarray:
    import shapely

    shapes = earth.wrapped(shapes, -turn / 2, turn)
    # A row of cells that is centred on a pole ends there.
    limits = np.array([turn / 2, turn / 4])
    shapes = shapely.transform(shapes, lambda xy: xy.clip(-limits, limits))
    is_long = shapely.length(shapes) > LONGEST_EDGE
    shapes[is_long] = shapely.segmentize(shapes[is_long], LONGEST_EDGE)
    return shapes


def _write(table: pd.DataFrame, shapes: np.ndarray, crs: Any, path: Path | io.BytesIO, **options: Any) -> None:
    import geopandas
    from pyproj.exceptions import CRSError

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        # A shapefile's numbers have 24 characters, so a large one loses decimals that no float holds anyway.
        warnings.filterwarnings("ignore", "Value .* not successfully written")
        try:
            geopandas.GeoDataFrame(table, geometry=list(shapes), crs=crs).to_file(path, **options)
        except CRSError as error:
            raise InputError("This format cannot state the area's CRS. Export the plan as .geojson.") from error


def _geopackage(table: pd.DataFrame, shapes: np.ndarray, crs: Any, path: Path) -> None:
    version = {"VERSION": "1.2"}  # Older QGIS warns of 1.4.
    _write(table, shapes, crs, memory := io.BytesIO(), driver="GPKG", layer=path.stem, dataset_options=version)
    path.write_bytes(memory.getvalue())


def _geojson(table: pd.DataFrame, shapes: np.ndarray, path: Path) -> None:
    """As RFC 7946 has it. Not through GDAL, which would cut and round the shapes again, and spoil some."""
    import shapely

    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for place, (row, shape) in enumerate(zip(table.to_dict("records"), shapes, strict=True)):
            properties = json.dumps(row, ensure_ascii=False, default=str)
            geometry = "null" if shape.is_empty else shapely.to_geojson(shape)
            file.write(",\n" if place else "\n")
            file.write(f'{{"type": "Feature", "properties": {properties}, "geometry": {geometry}}}')
        file.write("\n]}\n")


def _zipped_shapefile(table: pd.DataFrame, shapes: np.ndarray, crs: Any, path: Path) -> None:
    """pyogrio cannot write a shapefile to memory, so its parts are made beside `path` and then checked."""
    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError

    _check_fits_a_shapefile(table)
    are_groups = bool((shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOINT).any())
    (folder := path.with_name("parts")).mkdir()
    try:
        _write(table, shapes, crs, folder / "plan.shp", encoding="UTF-8", promote_to_multi=are_groups)
    except (DataLayerError, DataSourceError) as error:
        raise OSError(errno.EIO, str(error)) from error
    if not all(_is_whole(part, len(table)) for part in folder.iterdir()):
        raise OSError(errno.EIO, "the shapefile was cut short")
    if crs is not None and not (folder / "plan.prj").exists():
        warn("A shapefile cannot state the area's CRS, so it has none. Export the plan as .gpkg to keep it.")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in sorted(folder.iterdir()):
            archive.write(part, path.stem.removesuffix(".shp") + part.suffix)


def _is_whole(part: Path, rows: int) -> bool:
    """GDAL writes the end of each part on closing it, and reports no failure then."""
    size = part.stat().st_size
    if part.suffix == ".cpg":
        return part.read_bytes().strip() == b"UTF-8"
    if part.suffix == ".prj":
        return part.read_bytes().count(b"[") == part.read_bytes().count(b"]") > 0
    if part.suffix == ".shx":
        return size == 100 + 8 * rows
    with part.open("rb") as file:
        header = file.read(32)
    if len(header) < 32:
        return False
    if part.suffix == ".shp":
        return size == 2 * struct.unpack_from(">I", header, 24)[0]
    stated_rows, header_size, row_size = struct.unpack_from("<IHH", header, 4)
    return stated_rows == rows and size == header_size + rows * row_size + 1  # One more byte marks the end.


def _check_fits_a_shapefile(table: pd.DataFrame) -> None:
    for name, column in table.items():
        if column.dtype.kind == "f":
            too_long = column.abs() >= 1e23
        elif column.dtype.kind in "OUT":
            too_long = column.map(lambda value: len(str(value).encode()) > MAX_SHAPEFILE_TEXT)
        else:
            continue
        if len(column) and too_long.any():
            value = str(column[too_long].iloc[0])
            raise InputError(f"The {name} {value!r:.40} is too long for a shapefile. Export the plan as .gpkg.")
