"""Where things go on the dashboard. The verdict and Solve stay put, and the two columns scroll on their own."""

from __future__ import annotations

from typing import Any

import panel as pn

from reservelab.ui.controls import parts
from reservelab.ui.embedding import is_served

# Type grows with the screen, for a projector. What lies above and below the map takes about 20 lines of it.
TYPE = "clamp(14px, 0.95vw, 20px)"
MAP_HEIGHT = f"max(61vh, calc(100vh - 20 * {TYPE}))"
SIDE_WIDTH = f"calc(21 * {TYPE})"
RULE = "1px solid #8884"
# Bokeh gives each child of a layout a size of its own.
FILLS = ":host{flex: 1 1 0 !important; min-height: 0; min-width: 0; max-height: none}"
AS_TALL = ":host{align-self: stretch !important; height: auto !important}"
SCROLLS = FILLS + ":host{overflow: hidden auto} :host > * {max-height: none !important; flex-shrink: 0 !important}"


def arranged(verdict: Any, controls: list[Any], actions: list[Any], main: list[Any], last: Any) -> pn.Column:
    brand = parts.Text(
        "<b class='large'>reservelab</b>", sizing_mode=None, margin=(4, 0), styles={"width": SIDE_WIDTH, "flex": "none"}
    )
    top = pn.Row(brand, verdict, **parts.WIDE, styles={"border-bottom": RULE, "min-height": f"calc(2.8 * {TYPE})"})
    side = pn.Column(
        parts.column(*controls, stylesheets=[SCROLLS]),
        parts.column(*actions, styles={"border-top": RULE, "max-height": "50%", "overflow-y": "auto"}),
        styles={"width": SIDE_WIDTH, "flex": "none", "border-right": RULE},
        stylesheets=[AS_TALL],
    )
    body = pn.Row(side, parts.column(*main, last, stylesheets=[SCROLLS, AS_TALL]), stylesheets=[FILLS], **parts.WIDE)
    look = {"height": "100vh" if is_served() else "min(90vh, 1100px)", "--bokeh-font-size": TYPE, "--rl-type": TYPE}
    return parts.column(top, body, styles=look)
