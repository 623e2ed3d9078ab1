"""The interactive map."""

from __future__ import annotations

import base64
import io
import math
from html import escape
from typing import TYPE_CHECKING, Any

import ipyleaflet as leaflet
import ipywidgets as widgets
import numpy as np
import shapely
from matplotlib.axes import Axes
from PIL import Image, ImageColor

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, unknown_name, warn
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models.plan import Plan
from reservelab.models.targets import check_area
from reservelab.text import closeness, number
from reservelab.ui import style
from reservelab.ui.figures import maps as map_figures
from reservelab.ui.figures.notebook_pictures import display_with_pictures
from reservelab.ui.figures.paper import as_base64
from reservelab.ui.hints import ExtraLayers, FigureSize, Overlays
from reservelab.ui.interactive.decorations import as_geojson, graticule_layers, legend_html
from reservelab.ui.maps.canvas import Canvas, latitude_of
from reservelab.ui.maps.layers import available_layers, reserve_tops

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HEIGHT, USUAL_WIDTH = 440, 780
MAX_VALUES_ON_CLICK = 12
CSS = (
    "<style>.reservelab-map .leaflet-image-layer{image-rendering:pixelated}"
    f".reservelab-map .leaflet-container{{background:{style.SEA};cursor:crosshair}}"
    ".reservelab-map .leaflet-div-icon:not(.leaflet-editing-icon){background:none;border:none}"
    ".reservelab-map :is(path,.leaflet-div-icon:not(.leaflet-editing-icon)){pointer-events:none!important}"
    ".reservelab-map .widget-html-content{line-height:1.5}"
    ".reservelab-map :is(.widget-html-content,.widget-label,select){font-size:var(--rl-type,13px)}</style>"
)


@constructor_checks_keywords
class Map(widgets.VBox):
    """A map of a study area and, if given, a plan. It needs no network.

    Choose a layer from the menu, and click a unit for its values. `extra` adds layers by name, as arrays over `unit`
    or over the grid, whose `attrs` may give `units` and `scale="log"`.
    `leaflet` is the `ipyleaflet.Map` inside.
    """

    def __init__(
        self, area: StudyArea, plan: Plan | None = None, *, layer: str | None = None, extra: ExtraLayers | None = None
    ) -> None:
        check_area(area)
        super().__init__()
        self._area, self._extra = area, dict[str, Any]()
        self._plan: Plan | None = None
        self._size = (0, 0)
        self._canvas = canvas = self._canvas_of(area)
        self._image = leaflet.ImageOverlay(url="", bounds=canvas.bounds)
        self._outline = leaflet.GeoJSON(
            data=as_geojson(shapely.MultiPolygon()), style={"color": style.RESERVE_EDGE, "weight": 2, "fill": False}
        )
        self._numbers = leaflet.LayerGroup()
        self.leaflet = self._base_map()
        self._title, self._legend = widgets.HTML(), widgets.HTML()
        self._readout = widgets.HTML("Click the map for a unit's values.")
        self._menu = widgets.Dropdown(description="Layer", style={"description_width": "initial"})
        self._menu.observe(self._paint, "value")
        self._controls = widgets.HBox([self._menu, *([] if canvas.projection.flat else [self._street_map_switch()])])
        self.children = (widgets.HTML(CSS), self._title, self._controls, self.leaflet, self._legend, self._readout)
        for name in ("reservelab-map", "tex2jax_ignore", "mathjax_ignore"):
            self.add_class(name)
        self.show(plan, layer=layer, extra=extra)
        if plan is not None and not _shows_the_same(area, plan.area):
            warn("The map shows the data of the plan's own area. For this one's, use rl.evaluate(area, plan).map().")

    @checks_keywords
    def show(self, plan: Plan | None = None, *, layer: str | None = None, extra: ExtraLayers | None = None) -> None:
        """Change the plan, the layer or the extra layers, and keep the view."""
        if plan is not None and not plan.area.data.indexes["unit"].equals(self._area.data.indexes["unit"]):
            raise InputError("The plan is for other units than this map shows. Use plan.map().")
        self._draw(plan.area if plan else self._area, plan or self._plan, layer, self._extra | dict(extra or {}))

    def _canvas_of(self, area: StudyArea) -> Canvas:
        return Canvas(area)

    def _draw(self, area: StudyArea, shown: Plan | None, layer: str | None, more: dict[str, Any]) -> None:
        makers = available_layers(area, shown, more)
        if layer is not None and layer not in makers:
            raise unknown_name("layer", layer, makers)
        layer = layer or (self._menu.value if self._menu.value in makers else next(iter(makers)))
        makers[layer]()  # A bad layer raises here, not inside a widget's callback.
        if shown is not self._plan:
            self._outline.data = as_geojson(
                self._canvas.outline(shown.internal.chosen) if shown else shapely.MultiPolygon()
            )
            self._numbers.layers = tuple(self._badge(*reserve) for reserve in reserve_tops(shown).items())
        self._area, self._plan, self._extra, self._makers = area, shown, more, makers
        self._menu.unobserve(self._paint, "value")
        self._menu.options = list(makers)
        self._menu.value = layer
        self._menu.observe(self._paint, "value")
        self._paint()

    @checks_keywords
    def picture(
        self,
        *,
        ax: Axes | None = None,
        title: str | None = None,
        size: FigureSize | None = None,
        overlays: Overlays | None = None,
        arrows: Overlays | None = None,
    ) -> Figure:
        """The map as a Matplotlib figure, to save or to adapt. Its axes are in the area's own CRS.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Axes of your own to draw on.
        title : str, optional
            In place of the map's own.
        size : float or (float, float), optional
            A width in inches, or a width and a height.
        overlays : optional
            Shapes to outline on top: a layer or its path, a list of them, or a mapping from names for the legend.
        arrows : optional
            Lines, such as those of a current, given as `overlays` are. Each gets a head at its last point.

        Returns
        -------
        matplotlib.figure.Figure

        See Also
        --------
        reservelab.ui.picture : The same for charts.

        Examples
        --------
        >>> import reservelab as rl
        >>> figure = rl.datasets.island().map().picture(title="(a)", size=3.5)
        >>> figure.axes[0].get_title("left")
        '(a)'
        """
        usual = self._heading() if self._plan is None else map_figures.heading(self._plan)
        options = map_figures.PictureOptions(ax, size, overlays, arrows=arrows)
        return map_figures.draw(self._canvas, self._layer, self._plan, usual if title is None else title, options)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        pictured = {"image/png": as_base64(self.picture()), "text/plain": repr(self)}
        return super()._repr_mimebundle_(**options) | pictured

    def _ipython_display_(self) -> None:
        display_with_pictures(super()._repr_mimebundle_() | {"text/plain": ""}, [self.picture()])

    def __repr__(self) -> str:
        return f"Map of {self._area.name}"

    def _base_map(self) -> leaflet.Map:
        canvas = self._canvas
        view = leaflet.Map(
            center=(float(latitude_of((canvas.top + canvas.bottom) / 2)), float(canvas.east + canvas.west) / 2),
            zoom=self._zoom_to_fit(USUAL_WIDTH),
            zoom_snap=0.25,
            layout=widgets.Layout(height=f"{HEIGHT}px", width="auto"),
        )
        limit = canvas.limit if canvas.has_extent else shapely.MultiPolygon()
        land_look = {"color": style.COAST, "weight": 0.6, "fillColor": style.LAND, "fillOpacity": 1}
        view.layers = (
            self._image,
            leaflet.GeoJSON(data=as_geojson(limit), style={"color": style.LIMIT, "weight": 0.7, "fill": False}),
            leaflet.GeoJSON(data=as_geojson(canvas.land), style=land_look),
            *graticule_layers(canvas.graticule),
            self._outline,
            self._numbers,
        )
        if not canvas.projection.flat:
            view.add(leaflet.ScaleControl(position="bottomleft", imperial=False))
        view.on_interaction(self._on_interaction)
        self._fitted_zoom = view.zoom
        view.observe(self._fit, "pixel_bounds")
        return view

    def _zoom_to_fit(self, width: float, height: float = HEIGHT) -> float:
        canvas = self._canvas
        pixels_per_degree = 0.95 * min(width / (canvas.east - canvas.west), height / (canvas.top - canvas.bottom))
        return math.floor(4 * math.log2(pixels_per_degree * 360 / 256)) / 4

    def _fit(self, change: Any) -> None:
        """Only the browser knows the map's size. It is kept fitted to that until the user zooms."""
        (left, top), (right, bottom) = change.new
        size = round(right - left, -1), round(bottom - top, -1)
        if min(size) > 100 and size != self._size and self.leaflet.zoom == self._fitted_zoom:
            self._size = size
            self.leaflet.zoom = self._fitted_zoom = self._zoom_to_fit(right - left, bottom - top)

    def _street_map_switch(self) -> widgets.Checkbox:
        tiles = leaflet.basemap_to_tiles(leaflet.basemaps.OpenStreetMap.Mapnik)
        switch = widgets.Checkbox(description="Street map (needs the internet)", indent=False)
        switch.observe(lambda change: (self.leaflet.add if change.new else self.leaflet.remove)(tiles), "value")
        return switch

    def _badge(self, label: int, centre: np.ndarray) -> leaflet.Marker:
        lon, lat = self._canvas.projection.points(centre[np.newaxis])[0].tolist()
        look = f"background:#fff;color:#000;border:1px solid {style.RESERVE_EDGE};border-radius:8px;text-align:center"
        icon = leaflet.DivIcon(
            html=f"<div style='{look};font:11px/14px sans-serif'>{label}</div>", icon_size=[16, 16], icon_anchor=[8, 19]
        )
        return leaflet.Marker(location=(lat, lon), icon=icon, draggable=False, keyboard=False)

    def _heading(self) -> str:
        area, plan = self._area, self._plan
        if plan is None:
            return f"{area.name}: {self._layer.title}"
        proof = "" if plan.solver is None else f", {closeness(plan.gap)}"
        proof += f" (at most {number(plan.objective)} above the best)" if plan.gap == 1 and plan.bound == 0 else ""
        return map_figures.heading(plan) + proof

    def _paint(self, _: Any = None) -> None:
        self._layer = layer = self._makers[self._menu.value]()
        clear = len(layer.palette)
        pixels = np.append(layer.colour_codes(), np.uint8(clear))[self._canvas.units]
        if not self._canvas.has_extent:
            pixels[self._canvas.rims] = clear + 1
        hatched = self._hatch(pixels, clear + 2)
        image = Image.fromarray(pixels)
        colours = *layer.palette, "white", style.RIM, *hatched.values()
        image.putpalette([part for colour in colours for part in ImageColor.getrgb(colour)])
        png = io.BytesIO()
        image.save(png, "PNG", transparency=clear, compress_level=1)
        self._image.url = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
        self._title.value = f"<b>{escape(self._heading())}</b>"
        self._legend.value = legend_html(layer, self._plan is not None, not self._canvas.land.is_empty, hatched)

    def _hatch(self, pixels: np.ndarray, first_code: int) -> dict[str, str]:
        """Marks pixels over the layer. Returns the colours of the new codes, by label."""
        return {}

    def _on_interaction(self, **event: Any) -> None:
        if event.get("type") == "click":
            self._on_click(self._canvas.unit_at(*event["coordinates"]))

    def _on_click(self, unit: int) -> None:
        if unit < 0:
            self._readout.value = "That place is outside the study area."
            return
        names = dict.fromkeys([self._menu.value, *self._makers])
        layers = [self._makers[name]() for name in list(names)[:MAX_VALUES_ON_CLICK]]
        values = [f"{escape(layer.title)}: <b>{escape(layer.describe(unit))}</b>" for layer in layers]
        values += [f"{len(names) - len(layers):,} more in the menu"] if len(names) > len(layers) else []
        self._readout.value = " · ".join([f"Unit <b>{escape(str(self._area.data.indexes['unit'][unit]))}</b>", *values])


def _shows_the_same(area: StudyArea, other: StudyArea) -> bool:
    if area is other:
        return True
    if (area.features, area.layers, area.regions) != (other.features, other.layers, other.regions):
        return False
    names = ["cost", "locked_in", "locked_out", *area.layers]
    if area.regions:
        names.append("region")
    return (
        all(area.data[name].equals(other.data[name]) for name in names)
        and not (area.internal.amounts != other.internal.amounts).nnz
    )
