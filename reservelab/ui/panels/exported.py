"""What an exported notebook shows of a panel: its map and its charts, as they stood when it was displayed."""

from __future__ import annotations

from typing import Any

import holoviews as hv
import panel as pn

from reservelab.ui.figures.charts import picture
from reservelab.ui.figures.notebook_pictures import display_with_pictures
from reservelab.ui.workspace.workspace import Workspace


def display_panel(live: Any, name: str, workspace: Workspace, details: pn.Column) -> None:
    charts = [pane.object for pane in details.select(pn.pane.HoloViews)]
    figures = [picture(chart[()] if isinstance(chart, hv.DynamicMap) else chart) for chart in charts]
    if workspace.map is not None:
        figures.insert(0, workspace.map.picture())
    caption = f"A picture of {name}, whose controls need a running notebook."
    if workspace.plan is not None:
        caption += f" {workspace.standing.verdict()[0]}"
    display_with_pictures(live, figures, caption)
