"""A still picture of a map, for exports and anywhere else that widgets do not run."""

from __future__ import annotations

import base64
import io
import threading
from typing import Any

import numpy as np
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from shapely.plotting import patch_from_polygon, plot_line

from reservelab.area import earth
from reservelab.models.plan import Plan
from reservelab.models.zoning import ZonePlan
from reservelab.text import number, percent
from reservelab.ui import _style as style
from reservelab.ui._canvas import Canvas, latitude_of, mercator
from reservelab.ui._graticule import Line, latitude_label, longitude_label
from reservelab.ui._layers import Layer, reserve_centres

MAX_LEGEND_ENTRIES = 12
# Matplotlib's text layout is not safe across threads.
_DRAWING = threading.Lock()


def plain(text: str) -> str:
    """Matplotlib reads text between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def heading(plan: Plan) -> str:
    proof = "" if plan.solver is None else f", gap {percent(plan.gap)}"
    proof += f" (at most {number(plan.objective)} above the best)" if plan.gap == 1 and plan.bound == 0 else ""
    if isinstance(plan, ZonePlan):
        cost = number(plan.cost, plan.area._unit_of("cost"))
        return f"{plan.area.name}: {len(plan.problem.zones)} zones, at a cost of {cost}{proof}"
    return f"{plan.area.name}: a plan of {number(plan.size, plan.area.area_unit)}{proof}"


def as_base64(figure: Figure, dpi: int = 100) -> str:
    png = io.BytesIO()
    with _DRAWING:
        # The layout alone cuts the title of a wide map.
        figure.savefig(png, format="png", dpi=dpi, bbox_inches="tight")
    return base64.b64encode(png.getvalue()).decode()


def _on_paper(canvas: Canvas, lonlat: np.ndarray) -> np.ndarray:
    """From Leaflet's coordinates to the axes'. Those of a flat map of the Earth are its projection's own."""
    lon, lat = lonlat.T
    if canvas.sheet.flat and canvas.area._on_earth:
        return np.column_stack(canvas.sheet.unscaled(lon, lat))
    return np.column_stack([lon, mercator(lat)])


def _shape_on_paper(canvas: Canvas, shape: Any) -> Any:
    return shapely.transform(shape, lambda lonlat: _on_paper(canvas, lonlat))


def paint(axes: Any, canvas: Canvas, layer: Layer, plan: Plan | None, numbers: np.ndarray | None = None) -> list[Patch]:
    """Returns the entries for a legend."""
    (south, west), (north, east) = canvas.bounds
    (left, bottom), (right, top) = _on_paper(canvas, np.array([[west, south], [east, north]]))
    margin = 0.02 * (right - left)
    axes.set_facecolor(style.SEA)
    colours = np.vstack([to_rgba_array(layer.palette)[layer.colour_codes()], np.zeros(4)])
    pixels = (255 * colours).round().astype(np.uint8)[canvas.units]
    axes.imshow(pixels, extent=(left, right, bottom, top))
    axes.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))

    def outline(shape: Any, label: str, **look: Any) -> list[Patch]:
        if shape.is_empty:
            return []
        axes.add_patch(patch_from_polygon(shapely.orient_polygons(_shape_on_paper(canvas, shape)), **look))
        return [Patch(label=label, **look)]

    key = [Patch(facecolor=colour, label=plain(label)) for label, colour in layer.swatches().items()]
    key = key if len(key) <= MAX_LEGEND_ENTRIES else []
    if canvas.has_extent:
        outline(canvas.limit, "", facecolor="none", edgecolor=style.LIMIT, linewidth=0.5)
    key += outline(canvas.land, "land", facecolor=style.LAND, edgecolor=style.COAST, linewidth=0.4)
    if plan is not None:
        edge = outline(
            canvas.outline(plan._chosen), "reserve", facecolor="none", edgecolor=style.RESERVE_EDGE, linewidth=1.4
        )
        key += [] if "reserve" in layer.swatches() else edge
    for label, centre in reserve_centres(plan, numbers).items():
        x, y = _on_paper(canvas, canvas.sheet.points(centre[np.newaxis]))[0]
        badge = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": style.RESERVE_EDGE}
        axes.annotate(str(label), (x, y), ha="center", va="center", fontsize=8, bbox=badge)
    return key


def draw(canvas: Canvas, layer: Layer, plan: Plan | None, title: str, numbers: np.ndarray | None = None) -> Figure:
    figure = Figure(figsize=(9, np.clip(8.2 * canvas.shape[0] / canvas.shape[1], 2, 6) + 1.0), layout="compressed")
    axes = figure.add_subplot()
    key = paint(axes, canvas, layer, plan, numbers)
    if key:
        figure.legend(handles=key, loc="outside lower center", ncols=min(len(key), 6), frameon=False)
    if not layer.categories:
        scale = ScalarMappable(layer.norm, layer.scale)
        extend = "max" if layer.clipped else "neither"
        figure.colorbar(scale, ax=axes, shrink=0.75, pad=0.015, extend=extend, label=plain(layer.caption))
    axes.set_title(plain(title), loc="left", fontsize=11)
    _label_axes(axes, canvas)
    return figure


def _draw_graticule(axes: Any, canvas: Canvas) -> None:
    def placed(line: Line) -> Line:
        return Line(_shape_on_paper(canvas, line.shape), line.label, _on_paper(canvas, line.label_at[np.newaxis])[0])

    meridians = [placed(line) for line in canvas.graticule.meridians]
    parallels = [placed(line) for line in canvas.graticule.parallels]
    for line in meridians + parallels:
        plot_line(line.shape, axes, add_points=False, color=style.LIMIT, linewidth=0.4)
    if earth.period(canvas.sheet.crs) is None:
        axes.set(xticks=[], yticks=[])
        labelled = meridians + parallels
    else:  # The lines run straight to the axes.
        axes.set_xticks([line.label_at[0] for line in meridians], [line.label for line in meridians])
        axes.set_yticks([line.label_at[1] for line in parallels], [line.label for line in parallels])
        labelled = []
    if canvas.graticule.scale_bar is not None:
        scale_bar = placed(canvas.graticule.scale_bar)
        plot_line(scale_bar.shape, axes, add_points=False, color="black", linewidth=2)
        labelled.append(scale_bar)
    halo = [withStroke(linewidth=2, foreground="white")]
    for line in labelled:
        axes.text(*line.label_at, line.label, ha="center", va="center", fontsize=8, path_effects=halo)


def _label_axes(axes: Any, canvas: Canvas) -> None:
    if not canvas.area._on_earth:
        unit = canvas.area.length_unit if canvas.area.crs is None else canvas.area.crs.axis_info[0].unit_name
        x, y = canvas.sheet.places([canvas.west, canvas.east], [canvas.bottom, canvas.top])
        for axis, name, (low, high) in ((axes.xaxis, 0, x), (axes.yaxis, 1, y)):
            ticks = [
                tick
                for tick in MaxNLocator(6, integer=True).tick_values(low, high)
                if low - 1e-3 <= tick <= high + 1e-3
            ]
            axis.set_ticks(canvas.sheet.points(np.column_stack([ticks, ticks]))[:, name], map(number, ticks))
            axis.set_label_text(f"{'xy'[name]} [{unit}]")
        return
    if canvas.sheet.flat:
        _draw_graticule(axes, canvas)
        return
    (south, west), (north, east) = canvas.bounds
    lons, lats = (
        [tick for tick in MaxNLocator(6, steps=[1, 2, 5]).tick_values(low, high) if low <= tick <= high]
        for low, high in ((west, east), (south, north))
    )
    axes.set_xticks(lons, map(longitude_label, lons))
    axes.set_yticks(mercator(np.array(lats)), map(latitude_label, lats))

    km_per_degree = 111.32 * np.cos(np.radians(latitude_of((canvas.top + canvas.bottom) / 2)))
    km = MaxNLocator(6, steps=[1, 2, 5]).tick_values(0, (east - west) * km_per_degree)[1]
    start, height = (
        east - km / km_per_degree - 0.02 * (east - west),
        canvas.bottom + 0.02 * (canvas.top - canvas.bottom),
    )
    axes.plot([start, start + km / km_per_degree], [height] * 2, color="black", linewidth=2)
    axes.annotate(
        f"{km:g} km", (start + km / km_per_degree / 2, height), (0, 4), textcoords="offset points", ha="center"
    )
