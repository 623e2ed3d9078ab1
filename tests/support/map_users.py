"""Clicking on a map, and reading its colours and its words."""

import base64
import io

import ipyleaflet
import ipywidgets
import pyproj
from PIL import Image, ImageColor


def widgets_in(view, kind):
    found = [view] if isinstance(view, kind) else []
    return found + [each for child in getattr(view, "children", ()) for each in widgets_in(child, kind)]


def markup_of(view):
    """The title, the legend and the line about the last click."""
    _style, *texts = widgets_in(view, ipywidgets.HTML)
    return [text.value for text in texts]


def image_of(view):
    return next(layer for layer in view.leaflet.layers if isinstance(layer, ipyleaflet.ImageOverlay))


def colour_at(view, lon, lat):
    """The overlay's pixel at a place, found as Leaflet does."""
    image = Image.open(io.BytesIO(base64.b64decode(image_of(view).url.split(",")[1]))).convert("RGBA")
    (south, west), (north, east) = image_of(view).bounds
    _, (bottom, top, y) = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(
        [0] * 3, [south, north, lat]
    )
    return image.getpixel(
        (int((lon - west) / (east - west) * image.width), int((top - y) / (top - bottom) * image.height))
    )


def click(view, lon, lat):
    view.leaflet._handle_leaflet_event(None, {"event": "interaction", "type": "click", "coordinates": [lat, lon]}, None)
    return markup_of(view)[-1]


def draw(view, shape):
    (control,) = [each for each in view.leaflet.controls if isinstance(each, ipyleaflet.DrawControl)]
    control._handle_leaflet_event(
        None, {"event": "draw:created", "geo_json": {"geometry": shape.__geo_interface__}}, None
    )


def rgba(colour):
    return ImageColor.getcolor(colour, "RGBA")
