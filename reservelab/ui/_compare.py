"""Several plans or series at once."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import Any

import holoviews as hv
import ipywidgets as widgets
import pandas as pd

from reservelab.models.plan import Plan
from reservelab.ui import _style as style
from reservelab.ui._charts import _frame


class _Pictures(widgets.GridBox):
    """Exports show the maps' pictures, as they do for a single map."""

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        parts = []
        for heading, view in (box.children for box in self.children):
            picture = f"<img style='width:100%' src='data:image/png;base64,{view._repr_mimebundle_()['image/png']}'>"
            parts.append(f"<div style='width:49%;display:inline-block'>{heading.value}{picture}</div>")
        return super()._repr_mimebundle_(**options) | {"text/html": "".join(parts), "text/plain": "Maps side by side"}


def side_by_side(plans: Mapping[Any, Plan], layer: str | None = None) -> widgets.GridBox:
    """A map for each named plan, two to a row."""
    boxes = [
        widgets.VBox([widgets.HTML(f"<h4 style='margin:0'>{escape(str(name))}</h4>"), plan.map(layer)])
        for name, plan in plans.items()
    ]
    return _Pictures(boxes, layout=widgets.Layout(grid_template_columns="repeat(2, minmax(0, 1fr))", grid_gap="12px"))


def lines(series: Mapping[Any, pd.Series], x: hv.Dimension, y: hv.Dimension) -> list[hv.Curve]:
    return [
        hv.Curve((values.index, values), x, y, label=str(name)).opts(
            color=style.CATEGORIES[index % len(style.CATEGORIES)]
        )
        for index, (name, values) in enumerate(series.items())
    ]


def line_chart(table: pd.DataFrame, title: str, ylabel: str) -> hv.Overlay:
    """A line for each column against the index, whose name labels the axis."""
    frame = _frame(title, legend_position="right", show_grid=True)
    axes = hv.Dimension("x", label=str(table.index.name or "index")), hv.Dimension("y", label=ylabel)
    return hv.Overlay(lines(dict(table.items()), *axes)).opts(**frame)
