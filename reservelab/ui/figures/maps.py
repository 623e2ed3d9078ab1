"""A picture of a map, in the area's own coordinates."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from shapely.plotting import patch_from_polygon, plot_line, plot_points

from reservelab.area import earth
from reservelab.area.building.inputs import loaded_layer
from reservelab.area.geometry.vectors import check_placed_alike, checked_shapes
from reservelab.errors import InputError, warn
from reservelab.models.plan import Plan
from reservelab.models.zoning import ZonePlan
from reservelab.text import number, round_number
from reservelab.ui import style
from reservelab.ui.figures.axes import label_axes, on_paper
from reservelab.ui.figures.names import Names
from reservelab.ui.figures.paper import Picture, checked_size, legend_columns, plain, type_for, width_of, wrapped
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.maps.dots import DOT_COLOUR, LARGEST_RADIUS, dots_of, value_at
from reservelab.ui.maps.labels import NamedPoints, named_points, place_labels
from reservelab.ui.maps.layers import PLAN, MapLayer, in_words, reserve_tops

MAX_LEGEND_ENTRIES, USUAL_WIDTH = 12, 9
# The land lies over outlines and dots, and under all else. A picture has so many dots across.
LAND_ORDER, DOTS_ACROSS = 1.5, 70
OVERLAY_LOOKS = ((style.BLACK, "dashed"), (style.PURPLE, "solid"), (style.GREEN, "dotted"))


class PictureOptions(NamedTuple):
    """The arguments of `Map.picture`, and numbers for the reserves."""

    ax: Any = None
    size: Any = None
    overlays: Any = None
    numbers: np.ndarray | None = None
    arrows: Any = None
    #: Whether towns and regions are named.
    places: bool = True
    #: For a close-up: west, south, east and north, in the area's own coordinates. No margin is added.
    extent: earth.Bounds | None = None
    #: More places to name.
    names: NamedPoints | None = None
    #: A second layer, to draw as dots.
    dots: MapLayer | None = None


def heading(plan: Plan) -> str:
    if isinstance(plan, ZonePlan):
        cost = number(plan.cost, plan.area.internal.unit_of("cost"))
        return f"{plan.area.name}: {len(plan.problem.zones)} zones, at a cost of {cost}"
    return f"{plan.area.name}: a plan of {number(plan.size, plan.area.area_unit)}"


def paint(axes: Any, canvas: Canvas, layer: MapLayer, plan: Plan | None) -> list[Any]:
    """The canvas is in the area's own coordinates. Returns the entries for a legend."""
    left, bottom, right, top = on_paper(canvas, shapely.box(canvas.west, canvas.bottom, canvas.east, canvas.top)).bounds
    margin = 0.02 * max(right - left, top - bottom)
    axes.set_facecolor(style.SEA)
    colours = np.vstack([to_rgba_array(layer.palette)[layer.colour_codes()], np.zeros(4)])
    pixels = (255 * colours).round().astype(np.uint8)[canvas.units]
    pixels[canvas.rims] = 255 * to_rgba_array(style.RIM)[0]
    axes.imshow(pixels, extent=(left, right, bottom, top), aspect=_aspect(canvas, bottom, top))
    axes.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))

    def outline(shape: Any, label: str, **look: Any) -> list[Patch]:
        if shape.is_empty:
            return []
        axes.add_patch(patch_from_polygon(shapely.orient_polygons(on_paper(canvas, shape)), **look))
        return [Patch(label=label, **look)]

    key = [Patch(facecolor=colour, label=plain(in_words(label))) for label, colour in layer.swatches().items()]
    key = key if len(key) <= MAX_LEGEND_ENTRIES else []
    if canvas.has_extent:
        outline(canvas.limit, "", facecolor="none", edgecolor=style.LIMIT, linewidth=0.5)
    key += outline(canvas.land, "land", facecolor=style.LAND, edgecolor=style.COAST, linewidth=0.4, zorder=LAND_ORDER)
    # Zones have colours of their own, and an outline would hide a thin buffer.
    if plan is not None and not (isinstance(plan, ZonePlan) and layer.title == PLAN):
        width = min(width_of(axes) / 7, 1.4)
        look = {"facecolor": "none", "edgecolor": style.RESERVE_EDGE, "linewidth": width}
        if not layer.shows_reserves:  # Dark within white shows on any colour.
            look |= {
                "edgecolor": style.INK,
                "path_effects": [withStroke(linewidth=width + 1.5, foreground="white")],
            }
        edge = outline(canvas.outline(plan.internal.chosen), "reserve", **look)
        key += [] if "reserve" in layer.swatches() else edge
    return key


def _aspect(canvas: Canvas, bottom: float, top: float) -> float:
    """Degrees of longitude are drawn as short as they are at the middle of the map, but never under a quarter."""
    crs = canvas.projection.crs
    return 1 / max(np.cos(np.radians((bottom + top) / 2)), 0.25) if crs is not None and crs.is_geographic else 1


def draw(canvas: Canvas, layer: MapLayer, plan: Plan | None, title: str, options: PictureOptions) -> Figure:
    canvas, axes = canvas.in_own_crs, options.ax
    width, height = checked_size(options.size, axes)
    extent = None if options.extent is None else _on_this_turn(canvas, options.extent)
    if axes is None:
        rows, columns = canvas.shape if extent is None else (extent[3] - extent[1], extent[2] - extent[0])
        width = width or USUAL_WIDTH
        height = height or width * np.clip(0.85 * rows / columns, 0.22, 0.66) + 1.2
        axes = Picture(figsize=(width, height), layout="compressed").add_subplot()
    width = width_of(axes)
    points = type_for(width)
    key = paint(axes, canvas, layer, plan) + _overlay(axes, canvas, options.overlays)
    key += [] if options.dots is None else _dots(axes, canvas, options.dots)
    key += _arrows(axes, canvas, options.arrows)
    if extent is not None:
        axes.set(xlim=extent[::2], ylim=extent[1::2])
    badges = []
    for label, place in reserve_tops(plan, options.numbers).items():
        badges.append(tuple(canvas.projection.points(place[np.newaxis])[0]))
        x, y = on_paper(canvas, shapely.Point(badges[-1])).coords[0]
        badge = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": style.RESERVE_EDGE}
        look = {"ha": "center", "va": "center", "fontsize": points - 1, "bbox": badge}
        axes.annotate(str(label), (x, y), (0, 0.8 * points), textcoords="offset points", **look)
    if options.places:
        labels = place_labels(canvas, _names_in(canvas, options.overlays) | dict(options.names or {}))
        chosen = None if plan is None else plan.internal.chosen
        axes.add_artist(Names(axes, canvas, labels, chosen, badges, points - 1))
    label_axes(axes, canvas, points, extent)
    if key:
        columns = legend_columns([entry.get_label() for entry in key], width, points)
        look = {"handles": key, "ncols": columns, "frameon": False, "fontsize": points}
        if options.ax is None:
            axes.figure.legend(loc="outside lower center", **look)
        else:
            axes.legend(
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                borderaxespad=2 if canvas.area.internal.is_on_earth else 4,
                **look,
            )
    if not layer.categories:
        scale = ScalarMappable(layer.norm, layer.scale)
        bar = axes.figure.colorbar(scale, ax=axes, shrink=0.75, pad=0.015, extend="max" if layer.clipped else "neither")
        bar.set_label(wrapped(layer.caption, width / 2.5, points), size=points)
        if layer.neutral is not None:
            bar.ax.set_ylim(*layer.limits)
            marks = [layer.limits[0], layer.neutral, layer.limits[1]]
            bar.set_ticks(marks, labels=[round_number(mark) for mark in marks])
        bar.ax.tick_params(labelsize=points)
    axes.set_title(wrapped(title, 0.8 * width, points + 2), loc="left", fontsize=points + 2)
    return axes.get_figure(root=True)


def _on_this_turn(canvas: Canvas, extent: earth.Bounds) -> earth.Bounds:
    """The axes of an area astride 180° run past it."""
    west, south, east, north = extent
    if (turn := earth.period(canvas.projection.crs)) is None:
        return extent
    shift = float(earth.around(west, canvas.projection.middle[0], turn)) - west
    return west + shift, south, east + shift, north


def _dots(axes: Any, canvas: Canvas, layer: MapLayer) -> list[Line2D]:
    """Returns two of them for a legend."""
    x, y, radius = canvas.pixel * dots_of(canvas, layer, max(canvas.shape) / DOTS_ACROSS).T
    middles = np.column_stack(canvas.projection.unscaled(canvas.west + x, canvas.top - y))
    across = 2 * radius * canvas.projection.span
    fill, rim = (DOT_COLOUR, "white") if canvas.has_extent else ("none", DOT_COLOUR)
    look: dict[str, Any] = {"facecolor": fill, "edgecolor": rim, "linewidth": 0.4, "zorder": 0.5}
    dots = EllipseCollection(across, across, 0, units="x", offsets=middles, offset_transform=axes.transData, **look)
    axes.add_collection(dots, autolim=False)
    # The map takes about three quarters of the width, at 72 points to the inch.
    largest = 2 * LARGEST_RADIUS * 54 * width_of(axes) / DOTS_ACROSS
    key = []
    for share in (0.25, 1):
        label = plain(f"{layer.caption}: {round_number(value_at(layer, share))}")
        key.append(Line2D([], [], color=DOT_COLOUR, marker="o", ms=largest * share**0.5, mew=0, ls="none", label=label))
    return key


def _names_in(canvas: Canvas, overlays: Any) -> dict[str, tuple[float, float]]:
    """Of the overlays that are points with a column of names."""
    named: dict[str, tuple[float, float]] = {}
    for layer in map(loaded_layer, _listed(overlays).values()):
        columns = [column for column in getattr(layer, "columns", ()) if str(column).lower() == "name"]
        if columns:
            points = layer[layer.geom_type == "Point"]
            shapes = earth.move(points.geometry.to_numpy(), points.crs, canvas.area.crs, canvas.projection.bounds)
            named |= named_points(shapes, ["" if pd.isna(name) else str(name) for name in points[columns[0]]])
    return named


def _listed(layers: Any) -> Mapping[Any, Any]:
    """Layers that have no names get numbers."""
    if layers is None or isinstance(layers, Mapping):
        return layers or {}
    return dict(enumerate(layers if isinstance(layers, list | tuple) else [layers]))


def _placed(canvas: Canvas, source: Any, argument: str) -> tuple[np.ndarray, int]:
    """A layer's parts that reach the map, in the axes' coordinates, and 0, 1 or 2 for points, lines or polygons."""
    area = canvas.area
    layer = loaded_layer(source)
    series = checked_shapes(layer, argument)
    crs = series.crs if hasattr(layer, "crs") else area.crs
    check_placed_alike(crs, area.crs, argument)
    shapes = canvas.projection.shapes(earth.move(series.to_numpy(), crs, area.crs, canvas.projection.bounds))
    parts = shapely.get_parts(on_paper(canvas, shapes))
    parts = parts[shapely.intersects(parts, shapely.box(*canvas.projection.bounds))]
    return parts, shapely.get_dimensions(series.iloc[0])


def _overlay(axes: Any, canvas: Canvas, overlays: Any) -> list[Line2D]:
    """Those that have names get entries for a legend."""
    key = []
    for (name, source), (colour, dashes) in zip(_listed(overlays).items(), itertools.cycle(OVERLAY_LOOKS)):
        parts, dimensions = _placed(canvas, source, "overlays")
        are_points = dimensions == 0
        if not len(parts):
            warn(f"The overlay {name!r} lies wholly outside the map. Check its CRS.")
        elif are_points:
            plot_points(shapely.multipoints(parts), axes, color=colour, markersize=4)
        else:
            lines = shapely.get_parts(np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts))
            plot_line(
                shapely.multilinestrings(lines), axes, add_points=False, color=colour, linestyle=dashes, linewidth=1
            )
        look: dict[str, Any] = {"marker": ".", "linestyle": "none"} if are_points else {"linestyle": dashes}
        if isinstance(overlays, Mapping):
            key.append(Line2D([], [], color=colour, label=plain(name), **look))
    return key


def _arrows(axes: Any, canvas: Canvas, arrows: Any) -> list[Line2D]:
    """Each line with a head at its last point. Layers that have names get entries for a legend."""
    key = []
    for (name, source), (colour, _) in zip(_listed(arrows).items(), itertools.cycle(OVERLAY_LOOKS)):
        lines, dimensions = _placed(canvas, source, "arrows")
        if dimensions != 1:
            raise InputError("arrows must be lines, each from its tail to its head. Give other shapes as overlays.")
        if not len(lines):
            warn(f"The arrows {name!r} lie wholly outside the map. Check their CRS.")
        look: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 1.2 * type_for(width_of(axes)), "color": colour}
        # A line of no length, as in still water, has no direction to show.
        for line in shapely.remove_repeated_points(lines[shapely.length(lines) > 0]):
            axes.add_artist(FancyArrowPatch(path=Path(shapely.get_coordinates(line)), zorder=2, **look))
        if isinstance(arrows, Mapping):
            symbol: dict[str, Any] = {
                "marker": r"$\rightarrow$",
                "markersize": 14,
                "markeredgewidth": 0.3,
                "linestyle": "none",
            }
            key.append(Line2D([], [], color=colour, label=plain(name), **symbol))
    return key
