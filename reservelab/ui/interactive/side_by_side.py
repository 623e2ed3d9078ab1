"""Several plans' maps at once."""

from __future__ import annotations

import math
from collections.abc import Mapping
from html import escape
from typing import Any

import ipywidgets as widgets
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reservelab.errors import InputError
from reservelab.keywords import checks_keywords
from reservelab.models.plan import Plan
from reservelab.ui.figures.maps import USUAL_WIDTH
from reservelab.ui.figures.notebook_pictures import display_with_pictures
from reservelab.ui.figures.paper import NARROW, Picture, as_base64, checked_size, wrapped
from reservelab.ui.hints import FigureSize
from reservelab.ui.interactive.map import Map


class _Maps(widgets.GridBox):
    def __init__(self, maps: dict[str, Map]) -> None:
        boxes = [
            widgets.VBox([widgets.HTML(f"<h4 style='margin:0'>{escape(name)}</h4>"), view])
            for name, view in maps.items()
        ]
        layout = widgets.Layout(grid_template_columns="repeat(2, minmax(0, 1fr))", grid_gap="12px")
        super().__init__(boxes, layout=layout)
        self._maps = maps

    @checks_keywords
    def picture(self, *, ax: Axes | None = None, title: str | None = None, size: FigureSize | None = None) -> Figure:
        """All the maps in one Matplotlib figure."""
        if ax is not None:
            raise InputError("Several maps cannot share one ax. Draw each with plan.map().picture(ax=...).")
        rows, columns = next(iter(self._maps.values()))._canvas.in_own_crs.shape
        width, height = checked_size(size, None)
        width = width or USUAL_WIDTH
        n_across = 1 if width < NARROW or columns > 2 * rows else min(len(self._maps), 2)
        n_down = math.ceil(len(self._maps) / n_across)
        each = 0.85 * width / n_across * min(rows / columns, 1) + 1
        figure = Picture(figsize=(width, height or n_down * each), layout="constrained")
        for place, (name, view) in enumerate(self._maps.items(), 1):
            view.picture(ax=figure.add_subplot(n_down, n_across, place), title=name)
        names = dict.fromkeys(view._area.name for view in self._maps.values())
        heading = ", ".join(names) if title is None else title
        figure.suptitle(wrapped(heading, 0.9 * width, 11), x=0.01, ha="left", fontsize=11)
        return figure

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        pictured = {"image/png": as_base64(self.picture()), "text/plain": "Maps side by side"}
        return super()._repr_mimebundle_(**options) | pictured

    def _ipython_display_(self) -> None:
        display_with_pictures(super()._repr_mimebundle_() | {"text/plain": ""}, [self.picture()])


@checks_keywords
def side_by_side(plans: Mapping[Any, Plan], layer: str | None = None) -> widgets.GridBox:
    """A map for each named plan, two to a row.

    Parameters
    ----------
    plans : mapping
        Plans by the names that head their maps.
    layer : str, optional
        The feature or layer to show under every plan. By default each map shows its plan alone.

    Returns
    -------
    ipywidgets.GridBox
        The maps, which show in a notebook. `rl.ui.picture` makes one Matplotlib figure of them all.

    See Also
    --------
    overlap_map : Two plans on one map.
    reservelab.compare_plans : The plans as a table.
    """
    if not plans:
        raise InputError("There is no plan to draw. Give plans by name, as in {'cheapest': plan}.")
    return _Maps({str(name): plan.map(layer) for name, plan in plans.items()})
