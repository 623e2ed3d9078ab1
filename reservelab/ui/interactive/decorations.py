"""What is drawn on and beside the interactive map: outlines, the graticule and the legend."""

from __future__ import annotations

from html import escape
from typing import Any

import ipyleaflet as leaflet
import shapely

from reservelab.text import number
from reservelab.ui import style
from reservelab.ui.maps.graticule import Graticule, Line
from reservelab.ui.maps.layers import LEVELS, MapLayer


def as_geojson(shape: Any) -> dict[str, Any]:
    rounded = shapely.transform(shape, lambda xy: xy.round(6))
    parts = [] if shape.is_empty else [{"type": "Feature", "properties": {}, "geometry": rounded.__geo_interface__}]
    return {"type": "FeatureCollection", "features": parts}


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
        html=f"<div style='{look};white-workspace:nowrap'>{escape(line.label)}</div>", icon_size=[60, 14]
    )
    return leaflet.Marker(location=line.label_at[::-1].tolist(), icon=icon, draggable=False, keyboard=False)


def legend_html(layer: MapLayer, has_plan: bool, has_land: bool, hatched: dict[str, str]) -> str:
    def box(look: str, width: int = 14) -> str:
        return f"<span style='display:inline-block;width:{width}px;height:12px;vertical-align:middle;{look}'></span>"

    entries = []
    if not layer.categories:
        low, high = layer.limits
        ramp = box(f"background:linear-gradient(to right,{','.join(layer.palette[:LEVELS])})", 160)
        beyond = " or more" if layer.clipped else ""
        entries.append(f"{escape(layer.caption)}: {number(low)} {ramp} {number(high)}{beyond}")
    swatches = layer.swatches() | ({"land": style.LAND} if has_land else {})
    entries += [f"{box(f'background:{colour}')} {escape(label)}" for label, colour in swatches.items()]
    for label, colour in hatched.items():
        entries.append(f"{box(f'background:repeating-linear-gradient(45deg,{colour} 0 3px,#fff 3px 5px)')} {label}")
    if has_plan and "reserve" not in swatches:
        entries.append(f"{box(f'border:2px solid {style.RESERVE_EDGE};box-sizing:border-box')} reserve")
    return "".join(f"<span style='margin-right:1.2em;display:inline-block'>{entry}</span>" for entry in entries)
