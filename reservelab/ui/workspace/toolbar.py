"""The tools above the map, and a line on how to use the chosen one."""

from __future__ import annotations

from typing import Any

import panel as pn

from reservelab.ui.controls import look, parts

INSPECT, LOCK_IN, LOCK_OUT, UNLOCK = "Inspect", "Must protect", "Keep open", "Unlock"
ADD, REMOVE = "Draw reserve", "Erase"
HELP = {
    INSPECT: "Choose a tool to change the map. By keyboard: arrows move, Shift outlines and Enter applies.",
    LOCK_IN: "{} to require it.",
    LOCK_OUT: "{} to keep it open.",
    UNLOCK: "{} to free it.",
    ADD: "{} to add it to the plan.",
    REMOVE: "{} to take it out.",
}


class Toolbar:
    def __init__(self, *buttons: pn.widgets.Button) -> None:
        small: dict[str, Any] = {"margin": 0, "stylesheets": [look.BUTTON, look.TOOL]}
        self.tool = pn.widgets.RadioButtonGroup(options=[INSPECT, LOCK_IN, LOCK_OUT, UNLOCK], **small)
        self.tool.styles = {"margin-right": "auto"}
        for button in buttons:
            button.param.update(**small)
        self.buttons = pn.FlexBox(self.tool, *buttons, gap="4px", margin=(8, 8, 0, 8))
        self.help = parts.Text(margin=(0, 8))
        self.tool.param.watch(self._explain, "value")
        self._explain()

    def reset(self, has_map: bool) -> None:
        self.buttons.visible = self.help.visible = has_map
        self.tool.value = INSPECT

    def allow_drawing(self) -> None:
        self.tool.options = [INSPECT, LOCK_IN, LOCK_OUT, UNLOCK, ADD, REMOVE]

    def _explain(self, _: Any = None) -> None:
        self.help.say(HELP[self.tool.value].format("Click a unit, or outline many with the map's shape buttons,"))
