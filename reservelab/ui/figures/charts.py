"""Our charts as Matplotlib figures, which save with no browser. HoloViews' own renderer ignores their Bokeh options."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import holoviews as hv
import ipywidgets
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from reservelab.errors import InputError
from reservelab.keywords import checks_keywords
from reservelab.ui.figures.paper import Picture, checked_size, legend_columns, plain, type_for, width_of, wrapped
from reservelab.ui.hints import FigureSize

USUAL_WIDTH, SCREEN_WIDTH = 7, 760
DASHES = {"dotdash": "dashdot"}
MARKERS = {"square": "s", "triangle": "^", "diamond": "D", "inverted_triangle": "v", "x": "x", "star": "*"}
ALIGNMENTS = {"left": "left", "right": "right", "top": "top", "bottom": "bottom"}


@checks_keywords
def picture(
    chart: hv.core.Dimensioned | ipywidgets.Widget,
    *,
    ax: Axes | None = None,
    title: str | None = None,
    size: FigureSize | None = None,
) -> Figure:
    """Turn a chart or a map of `rl.ui` into a Matplotlib figure, for a paper or a slide.

    Parameters
    ----------
    chart : chart or Map
        What a chart or map function of `rl.ui` returned, or `plan.map()`.
    $figure_options

    Returns
    -------
    matplotlib.figure.Figure
        Its `savefig` writes PDF, SVG or PNG.

    See Also
    --------
    Map.picture : A map's figure, with overlays and arrows too.
    write_report : A whole document on a plan.

    Examples
    --------
    >>> import reservelab as rl
    >>> area = rl.StudyArea.from_grid([[1, 2, 3]], {"reef": [[4, 0, 6]]})
    >>> plan = rl.evaluate(area, [True, False, False], area.share(0.3))
    >>> figure = rl.ui.picture(rl.ui.coverage_chart(plan), size=(6, 2))
    >>> figure.get_size_inches().tolist()
    [6.0, 2.0]
    >>> figure.savefig("coverage.pdf")
    """
    if isinstance(chart, ipywidgets.Widget) and hasattr(chart, "picture"):
        return chart.picture(ax=ax, title=title, size=size)
    layers = list(chart) if isinstance(chart, hv.Overlay) else [chart]
    if not layers or any(type(layer) not in PAINTERS for layer in layers):
        raise InputError(f"Give a chart or a map from rl.ui, such as rl.ui.coverage_chart(plan), not {chart!r:.60}.")
    options = _options(chart)
    width, height = checked_size(size, ax)
    axes: Any = ax
    if axes is None:
        width = width or USUAL_WIDTH
        # Rows of type need their height however narrow the figure is.
        shape = options.get("height", options.get("frame_height", 320)) / SCREEN_WIDTH
        axes = Picture(figsize=(width, height or max(width, 5) * shape + 0.8), layout="constrained").add_subplot()
    plot = _Plot(axes, bool(options.get("invert_axes")))
    for layer in layers:
        PAINTERS[type(layer)](plot, layer, _options(layer))
    plot.finish(layers[0], options | ({} if title is None else {"title": title}), is_own=ax is None)
    return axes.get_figure(root=True)


def _options(layer: Any) -> dict[str, Any]:
    return layer.opts.get(backend="bokeh", defaults=False).kwargs


class _Plot:
    def __init__(self, axes: Any, is_turned: bool) -> None:
        self.axes, self.is_turned = axes, is_turned
        self.width = width_of(axes)
        self.points = type_for(self.width)
        #: For each of a layer's two dimensions, the place of each name along it.
        self.names: tuple[dict[str, int], dict[str, int]] = {}, {}
        self.key: dict[str, list[Any]] = {}

    def places(self, layer: Any) -> list[np.ndarray]:
        """Across the page, and up it."""
        columns = []
        for number, names in enumerate(self.names):
            values = layer.dimension_values(number)
            is_text = values.dtype.kind in "OUS"
            columns.append(np.array([names.setdefault(each, len(names)) for each in values]) if is_text else values)
        return columns[::-1] if self.is_turned else columns

    def enter(self, label: str, artist: Any) -> None:
        if label:
            self.key.setdefault(label, []).append(artist)

    def finish(self, first: Any, options: dict[str, Any], is_own: bool) -> None:
        axes, points = self.axes, self.points
        sides = (axes.yaxis, axes.xaxis) if self.is_turned else (axes.xaxis, axes.yaxis)
        dimensions = first.dimensions()[0], first.dimensions()[-1 if isinstance(first, hv.Bars) else 1]
        for letter, axis, names, dimension in zip("xy", sides, self.names, dimensions, strict=True):
            axis.set_label_text(
                wrapped(options.get(f"{letter}label", dimension.pprint_label), 0.6 * self.width, points)
            )
            axis.label.set_size(points)
            if names:
                axis.set_ticks(list(names.values()), [wrapped(name, self.width / 3.5, points) for name in names])
            if f"{letter}lim" in options:
                getattr(axes, f"set_{axis.axis_name}lim")(options[f"{letter}lim"])
        axes.tick_params(labelsize=points)
        if options.get("xrotation") and len(self.names[0]) > 3:
            axes.set_xticks(axes.get_xticks(), axes.get_xticklabels(), rotation=40, ha="right", rotation_mode="anchor")
        if options.get("invert_yaxis"):
            axes.invert_yaxis()
        if options.get("show_grid"):
            axes.grid(alpha=0.3)
        if options.get("xaxis", "") is None:
            axes.set_axis_off()
        self._caption(options.get("title", ""), is_own)

    def _caption(self, title: str, is_own: bool) -> None:
        """Long names may leave the axes narrow, so a figure of our own takes the title and the legend."""
        axes, points = self.axes, self.points
        text = wrapped(title, 0.9 * self.width, points + 1)
        if is_own:
            axes.figure.suptitle(text, x=0.01, ha="left", fontsize=points + 1)
        else:
            axes.set_title(text, loc="left", fontsize=points + 1)
        if not self.key:
            return
        entries = [tuple(artists) for artists in self.key.values()], list(map(plain, self.key))
        if is_own:
            columns = legend_columns(list(self.key), self.width, points)
            axes.figure.legend(*entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=points)
        else:
            axes.legend(*entries, fontsize=points)


def _curve(plot: _Plot, layer: Any, look: dict[str, Any]) -> None:
    dashes = look.get("line_dash", "solid")
    (line,) = plot.axes.plot(
        *plot.places(layer),
        color=look.get("color"),
        linestyle=DASHES.get(dashes, dashes),
        linewidth=0.7 * look.get("line_width", 2),
        alpha=look.get("alpha"),
        drawstyle=look.get("interpolation", "default"),
    )
    plot.enter(layer.label, line)


def _scatter(plot: _Plot, layer: Any, look: dict[str, Any]) -> None:
    (dots,) = plot.axes.plot(
        *plot.places(layer),
        linestyle="none",
        marker=MARKERS.get(look.get("marker", ""), "o"),
        markersize=look.get("size", 6) * plot.points / 16,
        color=look.get("color"),
        markeredgecolor=look.get("line_color", look.get("color")),
        alpha=look.get("alpha"),
        fillstyle="none" if look.get("fill_alpha") == 0 else "full",
    )
    plot.enter(layer.label, dots)


def _bars(plot: _Plot, layer: Any, look: dict[str, Any]) -> None:
    if layer.ndims == 1:
        across, up = plot.places(layer)
        draw, arguments = (plot.axes.barh, (up, across)) if plot.is_turned else (plot.axes.bar, (across, up))
        plot.enter(layer.label, draw(*arguments, color=look.get("color")))
        return
    table = pd.DataFrame(
        {name: layer.dimension_values(number) for number, name in enumerate(("group", "kind", "value"))}
    )
    table["colour"] = look["color"].apply(layer)
    table["place"] = [plot.names[0].setdefault(name, len(plot.names[0])) for name in table["group"]]
    step = 0.8 / table["kind"].nunique()
    for number, (kind, rows) in enumerate(table.groupby("kind", sort=False)):
        places = rows["place"] - 0.4 + step * (number + 0.5)
        plot.enter(str(kind), plot.axes.bar(places, rows["value"], step, color=rows["colour"].iloc[0]))


def _rule(plot: _Plot, layer: Any, look: dict[str, Any]) -> None:
    draw = plot.axes.axhline if isinstance(layer, hv.HLine) != plot.is_turned else plot.axes.axvline
    draw(layer.data, color=look.get("color"), linestyle=look.get("line_dash", "solid"), linewidth=0.7)


def _labels(plot: _Plot, layer: Any, look: dict[str, Any]) -> None:
    across, up = (ALIGNMENTS.get(look.get(name, ""), "center") for name in ("text_align", "text_baseline"))
    for x, y, text in zip(*plot.places(layer), layer.dimension_values(2), strict=True):
        plot.axes.text(x, y, plain(text), ha=across, va=up, fontsize=plot.points - 1)


def _heat_map(plot: _Plot, layer: Any, look: dict[str, Any]) -> None:
    x, y = (values.astype(int) for values in plot.places(hv.Dataset(layer.data, layer.kdims, layer.vdims)))
    cells = np.full((y.max() + 1, x.max() + 1), np.nan)
    cells[y, x] = layer.data[layer.vdims[0].name]
    colours = ListedColormap(look["cmap"]) if isinstance(look["cmap"], list) else look["cmap"]
    low, high = look["clim"]
    image = plot.axes.imshow(cells, cmap=colours, vmin=low, vmax=high, aspect="auto", origin="lower")
    if look.get("colorbar"):
        bar = plot.axes.figure.colorbar(image, ax=plot.axes)
        bar.set_label(look.get("clabel", ""), size=plot.points)
        bar.ax.tick_params(labelsize=plot.points)


def _rectangles(plot: _Plot, layer: Any, look: dict[str, Any]) -> None:
    boxes = [Rectangle((x, y), right - x, top - y) for x, y, right, top in layer.array()]
    plot.axes.add_collection(PatchCollection(boxes, facecolor=look.get("color"), edgecolor=look.get("line_color")))
    plot.axes.set_aspect("equal")


PAINTERS: dict[type, Callable[[_Plot, Any, dict[str, Any]], None]] = {
    hv.Curve: _curve,
    hv.Scatter: _scatter,
    hv.Bars: _bars,
    hv.HLine: _rule,
    hv.VLine: _rule,
    hv.Labels: _labels,
    hv.HeatMap: _heat_map,
    hv.Rectangles: _rectangles,
}
