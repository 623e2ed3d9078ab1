"""The line under the interactive map that says what its colours and dots mean."""

from __future__ import annotations

from html import escape

import numpy as np

from reservelab.text import plain_name, round_number
from reservelab.ui import style
from reservelab.ui.maps.dots import DOT_COLOUR, value_at
from reservelab.ui.maps.layers import MapLayer, in_words

RAMP_WIDTH, RAMP_STOPS = 56, 12


def legend_html(layer: MapLayer, dots: MapLayer | None, has_plan: bool, has_land: bool, hatched: dict[str, str]) -> str:
    entries = [] if layer.categories else [_ramp(layer)]
    entries += [] if dots is None else [_dots(dots)]
    looks = {label: f"background:{colour}" for label, colour in layer.swatches().items()}
    for label, colour in hatched.items():
        looks[label] = f"background:repeating-linear-gradient(45deg,{colour} 0 3px,#fff 3px 5px)"
    if has_plan:
        looks.setdefault("reserve", f"border:2px solid {style.INK};box-sizing:border-box")
    if has_land and dots is None and not hatched:  # It needs a key least, so it makes room for those.
        looks.setdefault("land", f"background:{style.LAND}")
    entries += [f"{_box(look)} {escape(in_words(label))}" for label, look in looks.items()]
    spans = "".join(f"<span>{entry}</span>" for entry in entries)
    return f"<div style='display:flex;flex-wrap:wrap;gap:0 0.9em'>{spans}</div>"


def _box(look: str, width: float = 12, height: float = 12) -> str:
    size = f"width:{width}px;height:{height}px"
    return f"<span style='display:inline-block;{size};vertical-align:middle;{look}'></span>"


def _ramp(layer: MapLayer) -> str:
    low, high = layer.limits
    first, last = layer.codes_of(np.array([low, high]))
    colours = [layer.palette[code] for code in np.linspace(first, last, RAMP_STOPS).round().astype(int)]
    ramp = _box(f"background:linear-gradient(to right,{','.join(colours)})", RAMP_WIDTH)
    if not layer.logarithmic and abs(low) < (high - low) / 100:  # It has the colour of zero.
        low = 0
    top = f"{round_number(high)}{'+' if layer.clipped else ''} {layer.unit}".strip()
    scale = ", log scale" if layer.logarithmic else ""
    return f"<b>{escape(plain_name(layer.title))}</b> {round_number(low)} {ramp} {escape(top)}{scale}"


def _dots(layer: MapLayer) -> str:
    """Half the width is a quarter of the area."""
    small, large = (_box(f"background:{DOT_COLOUR};border-radius:50%", width, width) for width in (4, 8))
    some, most = (round_number(float(f"{value_at(layer, share):.2g}")) for share in (0.25, 1))
    top = f"{most}{'+' if layer.clipped else ''} {layer.unit}".strip()
    return f"<b>{escape(plain_name(layer.title))}</b> {small} {some} {large} {escape(top)}"
