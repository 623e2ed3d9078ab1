"""The interactive map."""

from __future__ import annotations

import uuid
from html import escape
from typing import TYPE_CHECKING, Any

import ipyleaflet as leaflet
import ipywidgets as widgets
import numpy as np
import shapely
from matplotlib.axes import Axes

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, unknown_name, warn
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models.plan import Plan
from reservelab.models.targets import check_area
from reservelab.text import closeness, number, plain_name
from reservelab.ui import style
from reservelab.ui.figures import maps as map_figures
from reservelab.ui.figures.notebook_pictures import display_with_pictures
from reservelab.ui.figures.paper import as_base64
from reservelab.ui.hints import ExtraLayers, FigureSize, Overlays
from reservelab.ui.interactive import decorations, look
from reservelab.ui.interactive.legend import legend_html
from reservelab.ui.interactive.names import name_markers, placing_css
from reservelab.ui.interactive.viewport import HEIGHT, Viewport
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.maps.dots import dots_of
from reservelab.ui.maps.labels import NamedPoints, arrange, place_labels
from reservelab.ui.maps.layers import MapLayer, amount_layers, available_layers, in_words, reserve_tops

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_VALUES_ON_CLICK = 12
# In pixels of the screen. Names are larger on a wide map, as on a projector.
DOT_SPACING, NAME_TYPE, LARGE_NAME_TYPE, WIDE = 11, 12, 15, 1000


@constructor_checks_keywords
class Map(widgets.VBox):
    """An interactive map of a study area and, if given, a plan. It needs no network.

    Choose a layer from the menu, and a second to lay over it as dots. Click a unit for its values.

    Parameters
    ----------
    area : StudyArea
        The planning units to draw.
    $map_contents

    Attributes
    ----------
    leaflet : ipyleaflet.Map
        The map inside, to which you can add layers of your own.

    See Also
    --------
    reservelab.StudyArea.map, reservelab.Plan.map : Shorter ways to make one.
    side_by_side, overlap_map : Maps that compare plans.

    Examples
    --------
    >>> import reservelab as rl
    >>> area = rl.StudyArea.from_grid([[1, 2, 3]], {"reef": [[4, 0, 6]]}).replace(name="Bay")
    >>> view = rl.ui.Map(area, layer="reef")
    >>> view.show(rl.evaluate(area, [True, False, False]), layer="cost")
    >>> view
    Map of Bay
    """

    _prompt = "Click the map for a unit's values."
    #: Whether the menus are being set by `_draw`, and not by the user.
    _is_drawing = False

    def __init__(
        self, area: StudyArea, plan: Plan | None = None, *, layer: str | None = None, extra: ExtraLayers | None = None
    ) -> None:
        check_area(area)
        super().__init__()
        self._area, self._extra = area, dict[str, Any]()
        self._plan: Plan | None = None
        self._canvas = canvas = self._canvas_of(area)
        self._image = leaflet.ImageOverlay(url="", bounds=canvas.bounds, pane=decorations.COLOUR_PANE)
        self._outline = leaflet.GeoJSON(data=decorations.outline_geojson(shapely.MultiPolygon()))
        self._numbers, self._names = leaflet.LayerGroup(), leaflet.LayerGroup()
        self._badges: dict[int, tuple[float, float]] = {}
        self._dotted: MapLayer | None = None
        self._dots: leaflet.ImageOverlay | None = None
        self._own_class = f"map-{uuid.uuid4().hex}"
        self.leaflet = self._base_map()
        self._viewport = Viewport(canvas, self.leaflet)
        self._style, self._legend = widgets.HTML(layout={"display": "none"}), widgets.HTML()
        self._title = widgets.HTML().add_class(look.TITLE)
        self._readout = widgets.HTML(self._prompt).add_class(look.READOUT)
        self._menu = widgets.Dropdown(description="Layer", style={"description_width": "initial"})
        self._dots_menu = widgets.Dropdown(description="Dots", style={"description_width": "initial"})
        switches = [] if canvas.projection.flat else [self._street_map_switch()]
        self._controls = widgets.HBox([self._menu, self._dots_menu, *switches]).add_class(look.HEADER)
        self.children = (self._style, self._title, self._controls, self.leaflet, self._legend, self._readout)
        for name in (look.MAP, self._own_class, "tex2jax_ignore", "mathjax_ignore"):
            self.add_class(name)
        self._name_places({})
        self._menu.observe(self._on_menu, "value")
        self._dots_menu.observe(self._on_menu, "value")
        self.leaflet.observe(self._place_names, ["center", "zoom", "pixel_bounds"])
        self.leaflet.observe(self._paint_dots, "zoom")
        self.show(plan, layer=layer, extra=extra)
        if plan is not None and not _shows_the_same(area, plan.area):
            warn("The map shows the data of the plan's own area. For this one's, use rl.evaluate(area, plan).map().")

    @checks_keywords
    def show(self, plan: Plan | None = None, *, layer: str | None = None, extra: ExtraLayers | None = None) -> None:
        """Change the plan, the layer or the extra layers, and keep the view. Whatever is not given stays as it is.

        Parameters
        ----------
        $map_contents

        See Also
        --------
        picture : What the map now shows, as a figure.
        """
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
        made = makers[layer]()  # A bad layer raises here, before anything has changed.
        if shown is not self._plan:
            self._draw_outline(shown)
        if shown is not self._plan or area is not self._area:
            self._readout.value = self._prompt
        self._area, self._plan, self._extra, self._makers = area, shown, more, makers
        self._is_drawing = True
        try:
            _offer(self._menu, [(plain_name(str(name)), name) for name in makers], layer)
            amounts, dotted = amount_layers(area), self._dots_menu.value
            choices = [("None", ""), *((plain_name(name), name) for name in amounts)]
            _offer(self._dots_menu, choices, dotted if dotted in amounts else "")
        finally:
            self._is_drawing = False
        self._paint(made)
        self._place_names()

    def _draw_outline(self, plan: Plan | None) -> None:
        shape = self._canvas.outline(plan.internal.chosen) if plan else shapely.MultiPolygon()
        self._outline.data = decorations.outline_geojson(shape)
        project = self._canvas.projection.points
        badges = {label: tuple(project(top[np.newaxis])[0].tolist()) for label, top in reserve_tops(plan).items()}
        if badges != self._badges:
            self._badges = badges
            self._numbers.layers = tuple(decorations.badge(label, *place) for label, place in badges.items())

    @checks_keywords
    def picture(
        self,
        *,
        ax: Axes | None = None,
        title: str | None = None,
        size: FigureSize | None = None,
        overlays: Overlays | None = None,
        arrows: Overlays | None = None,
        places: bool = True,
    ) -> Figure:
        """The map as a Matplotlib figure, to save or to adapt. Its axes are in the area's own CRS.

        Parameters
        ----------
        $figure_options
        overlays : optional
            Shapes to outline on top: a layer or its path, a list of them, or a mapping from names for the legend.
        arrows : optional
            Lines, such as those of a current, given as `overlays` are. Each gets a head at its last point.
        places : bool, default True
            Whether to name towns, regions, and the points of any overlay that has a `name` column.

        Returns
        -------
        matplotlib.figure.Figure
            Its `savefig` writes PDF, SVG or PNG.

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
        options = map_figures.PictureOptions(
            ax, size, overlays, arrows=arrows, places=places, names=self._named, dots=self._dotted
        )
        return map_figures.draw(self._canvas, self._layer, self._plan, usual if title is None else title, options)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        pictured = {"image/png": as_base64(self.picture()), "text/plain": repr(self)}
        return super()._repr_mimebundle_(**options) | pictured

    def _ipython_display_(self) -> None:
        display_with_pictures(super()._repr_mimebundle_() | {"text/plain": ""}, [self.picture()])

    def __repr__(self) -> str:
        return f"Map of {self._area.name}"

    def _base_map(self) -> leaflet.Map:
        canvas, layout = self._canvas, widgets.Layout(height=f"{HEIGHT}px", width="auto")
        view = leaflet.Map(zoom_snap=0.25, panes=decorations.PANES, layout=layout)
        ground = decorations.ground_layers(canvas)
        view.layers = (self._image, *ground, self._outline, self._names, self._numbers)
        if not canvas.projection.flat:
            view.add(leaflet.ScaleControl(position="bottomleft", imperial=False))
        view.on_interaction(self._on_interaction)
        return view

    def _street_map_switch(self) -> widgets.Checkbox:
        tiles = leaflet.basemap_to_tiles(leaflet.basemaps.OpenStreetMap.Mapnik)
        switch = widgets.Checkbox(description="Street map", tooltip="Needs the internet", indent=False)
        switch.observe(lambda change: (self.leaflet.add if change.new else self.leaflet.remove)(tiles), "value")
        return switch

    def _name_places(self, named: NamedPoints) -> None:
        self._named, self._labels = named, place_labels(self._canvas, named)
        self._names.layers = name_markers(self._labels)

    def _place_names(self, _: Any = None) -> None:
        viewport, chosen = self._viewport, None if self._plan is None else self._plan.internal.chosen
        pixels = NAME_TYPE if viewport.size[0] < WIDE else LARGE_NAME_TYPE
        size = pixels * viewport.scale
        placements = arrange(self._canvas, self._labels, chosen, (size, size), viewport.frame, self._badges.values())
        self._style.value = f"<style>{look.CSS}{placing_css(self._own_class, self._labels, placements, pixels)}</style>"

    def _heading(self) -> str:
        area, plan = self._area, self._plan
        if plan is None:
            return f"{area.name}: {plain_name(self._layer.title)}"
        proof = "" if plan.solver is None else f", {closeness(plan.gap)}"
        proof += f" (at most {number(plan.objective)} above the best)" if plan.gap == 1 and plan.bound == 0 else ""
        return map_figures.heading(plan) + proof

    def _on_menu(self, _: Any) -> None:
        if not self._is_drawing:
            self._paint(self._makers[self._menu.value]())

    def _paint(self, layer: MapLayer) -> None:
        self._layer, clear = layer, len(layer.palette)
        pixels = np.append(layer.colour_codes(), np.uint8(clear))[self._canvas.units]
        if not self._canvas.has_extent:
            pixels[self._canvas.rims] = clear + 1
        hatched = self._hatch(pixels, clear + 2)
        self._image.url = decorations.pixels_url(pixels, [*layer.palette, "white", style.RIM, *hatched.values()], clear)
        self._choose_dots()
        (self.add_class if layer.shows_reserves else self.remove_class)(look.PLAN_IN_COLOUR)
        self._title.value = f"<b title='{escape(self._heading())}'>{escape(self._heading())}</b>"
        has_plan, has_land = self._plan is not None, not self._canvas.land.is_empty
        self._legend.value = legend_html(layer, self._dotted, has_plan, has_land, hatched)

    def _choose_dots(self) -> None:
        name, earlier = self._dots_menu.value, self._dotted
        self._dotted = layer = amount_layers(self._area)[name]() if name else None
        if layer is None or earlier is None or not np.array_equal(layer.values, earlier.values, equal_nan=True):
            self._paint_dots()

    def _paint_dots(self, _: Any = None) -> None:
        if self._dotted is None:
            if self._dots is not None:
                self.leaflet.remove(self._dots)
            self._dots = None
            return
        canvas = self._canvas
        url = decorations.dots_url(canvas, dots_of(canvas, self._dotted, DOT_SPACING * self._viewport.scale))
        if self._dots is None:
            self._dots = leaflet.ImageOverlay(url=url, bounds=canvas.bounds, pane=decorations.DOT_PANE)
            self.leaflet.add(self._dots)
        self._dots.url = url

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
        names = dict.fromkeys([self._menu.value, self._dots_menu.value or self._menu.value, *self._makers])
        layers = [self._makers[name]() for name in list(names)[:MAX_VALUES_ON_CLICK]]
        values = [
            f"{escape(plain_name(layer.title))}: <b>{escape(in_words(layer.describe(unit)))}</b>" for layer in layers
        ]
        values += [f"{len(names) - len(layers):,} more in the menu"] if len(names) > len(layers) else []
        self._readout.value = " · ".join([f"Unit <b>{escape(str(self._area.data.indexes['unit'][unit]))}</b>", *values])


def _offer(menu: widgets.Dropdown, options: list[tuple[str, Any]], value: Any) -> None:
    """New options would close a menu that the user has open, so they are set only if they differ."""
    if list(menu.options) != options:
        menu.options = options
    menu.index = [each for _, each in options].index(value)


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
