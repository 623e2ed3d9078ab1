"""What is drawn on the interactive map: images, outlines, numbers and the graticule."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from html import escape
from typing import Any

import ipyleaflet as leaflet
import numpy as np
import shapely
from PIL import Image, ImageColor

from reservelab.ui import style
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.maps.dots import DOT_COLOUR
from reservelab.ui.maps.graticule import Graticule, Line

#: Leaflet's panes, in order, all under the one that holds the land and the user's own layers.
COLOUR_PANE, DOT_PANE, PLAN_PANE = "colours", "dots", "plan"
PANES = {name: {"zIndex": 310 + place} for place, name in enumerate((COLOUR_PANE, DOT_PANE, PLAN_PANE))}


def as_geojson(shape: Any) -> dict[str, Any]:
    rounded = shapely.transform(shape, lambda xy: xy.round(6))
    parts = [] if shape.is_empty else [{"type": "Feature", "properties": {}, "geometry": rounded.__geo_interface__}]
    return {"type": "FeatureCollection", "features": parts}


def ground_layers(canvas: Canvas) -> list[leaflet.Layer]:
    """The edge of the area, the land and any graticule."""
    limit = canvas.limit if canvas.has_extent else shapely.MultiPolygon()
    limit_look = {"color": style.LIMIT, "weight": 0.7, "fill": False, "pane": DOT_PANE}
    land_look = {"color": style.COAST, "weight": 0.6, "fillColor": style.LAND, "fillOpacity": 1}
    return [
        leaflet.GeoJSON(data=as_geojson(limit), style=limit_look),
        leaflet.GeoJSON(data=as_geojson(canvas.land), style=land_look),
        *graticule_layers(canvas.graticule),
    ]


def graticule_layers(graticule: Graticule) -> list[leaflet.Layer]:
    """What tells place and size on a map that has no street map and no scale control."""

    def drawn(lines: list[Line], **look: Any) -> list[leaflet.Layer]:
        shapes = shapely.multilinestrings(shapely.get_parts([line.shape for line in lines]))
        return [leaflet.GeoJSON(data=as_geojson(shapes), style=look), *map(_label, lines)]

    lines = graticule.meridians + graticule.parallels
    layers = drawn(lines, color=style.LIMIT, weight=0.5) if lines else []
    return layers + (drawn([graticule.scale_bar], color=style.BLACK, weight=3) if graticule.scale_bar else [])


def _label(line: Line) -> leaflet.Marker:
    look = "font:10px/14px sans-serif;color:#333;text-align:center;text-shadow:0 0 2px #fff,0 0 2px #fff,0 0 2px #fff"
    icon = leaflet.DivIcon(
        html=f"<div style='{look};white-space:nowrap'>{escape(line.label)}</div>", icon_size=[60, 14]
    )
    return leaflet.Marker(location=line.label_at[::-1].tolist(), icon=icon, draggable=False, keyboard=False)


def outline_geojson(shape: Any) -> dict[str, Any]:
    """With its look inside it, since ipyleaflet copies and sends again any data to which it adds a style."""
    data = as_geojson(shape)
    for feature in data["features"]:
        feature["properties"]["style"] = {"color": style.INK, "weight": 2, "fill": False, "pane": PLAN_PANE}
    return data


def badge(label: int, lon: float, lat: float) -> leaflet.Marker:
    """A reserve's number, above that place."""
    look = f"background:#fff;color:#000;border:1px solid {style.RESERVE_EDGE};border-radius:8px;text-align:center"
    icon = leaflet.DivIcon(
        html=f"<div style='{look};font:11px/14px sans-serif'>{label}</div>", icon_size=[16, 16], icon_anchor=[8, 19]
    )
    return leaflet.Marker(location=(lat, lon), icon=icon, draggable=False, keyboard=False)


def pixels_url(pixels: np.ndarray, colours: Sequence[str], clear: int) -> str:
    """Pixels are positions in the colours, of which one is left clear."""
    image = Image.fromarray(pixels)
    image.putpalette([part for colour in colours for part in ImageColor.getrgb(colour)])
    png = io.BytesIO()
    image.save(png, "PNG", transparency=clear, compress_level=1)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def dots_url(canvas: Canvas, dots: np.ndarray) -> str:
    """A white rim shows each dot on a dark colour. Over sites, which a dot would hide, they are rings."""
    circles = "".join(f"<circle cx='{x:.1f}' cy='{y:.1f}' r='{radius:.1f}'/>" for x, y, radius in dots)
    fill, rim = (DOT_COLOUR, "#fff") if canvas.has_extent else ("none", DOT_COLOUR)
    look = f"fill='{fill}' stroke='{rim}' stroke-width='{dots[:, 2].max(initial=0) / 4:.2f}'"
    box = f"viewBox='0 0 {canvas.shape[1]} {canvas.shape[0]}' preserveAspectRatio='none'"
    svg = f"<svg xmlns='http://www.w3.org/2000/svg' {box} {look}>{circles}</svg>"
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
