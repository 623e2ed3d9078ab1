"""The options that every chart starts from, and plain lines."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import pandas as pd

from reservelab.keywords import checks_keywords
from reservelab.ui import style
from reservelab.ui.notebook import ensure_setup

WIDTH = 760


def chart_options(title: str, height: int = 320, **more: Any) -> dict[str, Any]:
    ensure_setup()
    # HoloViews fills in names between braces.
    plain = title.replace("{", "(").replace("}", ")")
    return {"title": plain, "width": WIDTH, "height": height, "active_tools": [], "shared_axes": False, **more}


def lines(series: Mapping[Any, pd.Series], x: hv.Dimension, y: hv.Dimension) -> list[hv.Curve]:
    return [
        hv.Curve((values.index, values), x, y, label=str(name)).opts(color=style.category(index))
        for index, (name, values) in enumerate(series.items())
    ]


@checks_keywords
def line_chart(table: pd.DataFrame, title: str, ylabel: str) -> hv.Overlay:
    """Chart a table of your own, in the style of the other charts.

    Parameters
    ----------
    table : pandas.DataFrame
        Each column is a line. The index is the horizontal axis, and its name is the label.
    title : str
        The chart's title.
    ylabel : str
        The label of the vertical axis, with its unit.

    Returns
    -------
    $returns_chart

    See Also
    --------
    sensitivity_chart : The same for SPR, with the 30 % line.
    """
    options = chart_options(title, legend_position="right", show_grid=True)
    axes = hv.Dimension("x", label=str(table.index.name or "index")), hv.Dimension("y", label=ylabel)
    return hv.Overlay(lines(dict(table.items()), *axes)).opts(**options)
