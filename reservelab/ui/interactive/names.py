"""The names of towns and regions on the interactive map."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from html import escape

import ipyleaflet as leaflet

from reservelab.ui import style
from reservelab.ui.maps.labels import Label, Placement

CSS = (
    ".reservelab-map .place{display:none;position:absolute;line-height:1.25;"
    f"font-family:{style.FONT};color:{style.INK}}}"
    ".reservelab-map .place>*,.reservelab-map .place.point:after{position:absolute;left:0;top:0}"
    ".reservelab-map .place span{white-space:pre;transform:translate(-50%,-50%);font-weight:600;"
    "paint-order:stroke;-webkit-text-stroke:3px #fff}"
    ".reservelab-map .place.region span{font-style:italic;font-weight:400}"
    ".reservelab-map .place i{height:1px;background:currentColor;transform-origin:0 0}"
    ".reservelab-map .place.point:after{content:'';width:5px;height:5px;margin:-4px;border-radius:50%;"
    "box-sizing:content-box;background:currentColor;border:1.5px solid #fff}"
)


def name_markers(labels: Sequence[Label]) -> tuple[leaflet.Marker, ...]:
    """They stay hidden until `placing_css` shows them. Moving them all by one style sheet keeps a repaint cheap."""
    markers = []
    for number, label in enumerate(labels):
        kind = "point" if label.region is None else "region"
        html = f"<div class='place {kind} place-{number}'><i></i><span>{escape(label.text)}</span></div>"
        icon = leaflet.DivIcon(html=html, icon_size=[0, 0])
        markers.append(leaflet.Marker(location=(label.lat, label.lon), icon=icon, draggable=False, keyboard=False))
    return tuple(markers)


def placing_css(map_class: str, labels: Sequence[Label], placements: Mapping[Label, Placement], pixels: int) -> str:
    """`pixels` is the size of the type."""
    rules = []
    for number, label in enumerate(labels):
        if label not in placements:
            continue
        (x, y), leader = placements[label]
        place = f".reservelab-map.{map_class} .place.place-{number}"
        rules.append(f"{place}{{display:block;font-size:{pixels}px}}{place} span{{left:{x:.2f}em;top:{y:.2f}em}}")
        if leader is not None:
            turn = math.atan2(leader[1], leader[0])
            rules.append(f"{place} i{{width:{math.hypot(*leader):.2f}em;transform:rotate({turn:.3f}rad)}}")
    return "".join(rules)
