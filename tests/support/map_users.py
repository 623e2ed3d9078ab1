"""Clicking on a map, and reading its colours."""

import base64
import io

import pyproj
from PIL import Image, ImageColor


def colour_at(view, lon, lat):
    """The overlay's pixel at a place, found as Leaflet does."""
    image = Image.open(io.BytesIO(base64.b64decode(view._image.url.split(",")[1]))).convert("RGBA")
    (south, west), (north, east) = view._image.bounds
    _, (bottom, top, y) = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(
        [0] * 3, [south, north, lat]
    )
    return image.getpixel(
        (int((lon - west) / (east - west) * image.width), int((top - y) / (top - bottom) * image.height))
    )


def click(view, lon, lat):
    view.leaflet._handle_leaflet_event(None, {"event": "interaction", "type": "click", "coordinates": [lat, lon]}, None)
    return view._readout.value


def rgba(colour):
    return ImageColor.getcolor(colour, "RGBA")
