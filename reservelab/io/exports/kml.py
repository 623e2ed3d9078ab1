"""Writes a plan's shapes as KML or KMZ, coloured for Google Earth."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.text import number

# Opacity, blue, green and red, for the edge and the fill. The sea floor shows through.
STYLES = {"reserve": ("ff005ed5", "a6009fe6"), "open": ("66eedfc6", "26eedfc6")}
FIELD_TYPES = {"i": "int", "u": "int", "f": "double"}
# In degrees. Google Earth draws an edge along a great circle, which a long parallel is not.
LONGEST_EDGE = 1
# Of a degree: a tenth of a millimetre.
DECIMALS = 9
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_kml(table: pd.DataFrame, shapes: np.ndarray, area: StudyArea, path: Path, colours: dict[str, str]) -> None:
    """A placemark for each row, which is a unit or else a whole reserve. Shapes are in longitude and latitude.

    `colours` are by zone, if the rows have one.
    """
    lines = _document(table, shapes, area, colours)
    if path.suffix.lower() == ".kml":
        with path.open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(lines)
        return
    archive = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED)
    with archive, io.TextIOWrapper(archive.open("doc.kml", "w"), encoding="utf-8", newline="\n") as file:
        file.writelines(lines)


def _text(value: Any) -> str:
    return escape(NOT_IN_XML.sub("\ufffd", str(value)), quote=False)


def _document(table: pd.DataFrame, shapes: np.ndarray, area: StudyArea, colours: dict[str, str]) -> Iterator[str]:
    import shapely

    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
    yield f"<Document><name>{_text(area.name)}</name>\n"
    styles = {zone: f"zone{number}" for number, zone in enumerate(colours)}
    backwards = {styles[zone]: colour[5:7] + colour[3:5] + colour[1:3] for zone, colour in colours.items()}
    for name, (edge, fill) in ({key: (f"66{bgr}", f"a6{bgr}") for key, bgr in backwards.items()} or STYLES).items():
        yield (
            f'<Style id="{name}"><IconStyle><color>ff{fill[2:]}</color></IconStyle>'
            f"<LabelStyle><scale>0</scale></LabelStyle><LineStyle><color>{edge}</color></LineStyle>"
            f"<PolyStyle><color>{fill}</color></PolyStyle>"
            # The usual balloon would show names and values as HTML.
            "<BalloonStyle><text>$[description]</text></BalloonStyle></Style>\n"
        )
    yield '<Schema name="plan" id="plan">'
    for key, column in table.items():
        yield f'<SimpleField name="{key}" type="{_field_type(column)}"/>'
    yield "</Schema>\n<Folder><name>plan</name>\n"
    is_long = shapely.length(shapes) > LONGEST_EDGE
    shapes = shapes.copy()
    shapes[is_long] = shapely.segmentize(shapes[is_long], LONGEST_EDGE)
    for row, shape in zip(table.to_dict("records"), shapes, strict=True):
        yield _placemark(row, shape, area.area_unit, styles)
    yield "</Folder></Document></kml>\n"


def _field_type(column: pd.Series) -> str:
    kind = FIELD_TYPES.get(column.dtype.kind, "string")
    # KML's integers have 32 bits.
    return "double" if kind == "int" and (column.abs() >= 2**31).any() else kind


def _placemark(row: dict[str, Any], shape: Any, area_unit: str, styles: dict[str, str]) -> str:
    if "unit" in row:
        name = f"Unit {row['unit']}"
    elif "reserve" in row:
        name = f"Reserve {row['reserve']}"
    else:
        name = row["zone"]
    style, status = ("reserve", "in the plan") if row.get("selected", True) else ("open", "not in the plan")
    if styles:
        style, status = styles[row["zone"]], f"zone {row['zone']}"
    summary = f"{name}: {status}, {number(row['area'], area_unit)}, cost {number(row['cost'])}"
    as_html = escape(summary).replace("$", "&#36;")
    values = "".join(f'<SimpleData name="{key}">{_text(value)}</SimpleData>' for key, value in row.items())
    return (
        f"<Placemark><name>{_text(name)}</name><description>{_text(as_html)}</description>"
        f"<styleUrl>#{style}</styleUrl>"
        f'<ExtendedData><SchemaData schemaUrl="#plan">{values}</SchemaData></ExtendedData>'
        f"{_geometry(shape)}</Placemark>\n"
    )


def _geometry(shape: Any) -> str:
    if shape.is_empty:
        return ""
    if hasattr(shape, "geoms"):
        return f"<MultiGeometry>{''.join(map(_geometry, shape.geoms))}</MultiGeometry>"
    if shape.geom_type == "Point":
        return f"<Point>{_coordinates(shape)}</Point>"
    rings = [("outerBoundaryIs", shape.exterior), *(("innerBoundaryIs", hole) for hole in shape.interiors)]
    boundaries = "".join(f"<{tag}><LinearRing>{_coordinates(ring)}</LinearRing></{tag}>" for tag, ring in rings)
    return f"<Polygon><tessellate>1</tessellate>{boundaries}</Polygon>"


def _coordinates(path: Any) -> str:
    import shapely

    positions = " ".join(
        f"{lon:.{DECIMALS}f},{lat:.{DECIMALS}f}" for lon, lat in shapely.get_coordinates(path).tolist()
    )
    return f"<coordinates>{positions}</coordinates>"
