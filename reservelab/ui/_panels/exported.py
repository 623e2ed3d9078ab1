"""What an exported notebook shows of a panel: its map and its charts, as they stood when it was displayed."""

from __future__ import annotations

from typing import Any

import holoviews as hv
import panel as pn

from reservelab.ui._chart_picture import picture
from reservelab.ui._panels.workspace import Workspace
from reservelab.ui._stills import display_with_stills
from reservelab.ui._summary import verdict


def display_panel(live: Any, name: str, space: Workspace, details: pn.Column) -> None:
    charts = [pane.object for pane in details.select(pn.pane.HoloViews)]
    figures = [picture(chart[()] if isinstance(chart, hv.DynamicMap) else chart) for chart in charts]
    if space.map is not None:
        figures.insert(0, space.map.picture())
    caption = f"A picture of {name}, whose controls need a running notebook."
    display_with_stills(live, figures, caption if space.plan is None else f"{caption} {verdict(space.plan)}")
