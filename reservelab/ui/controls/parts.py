"""Small pieces that the panels share."""

from __future__ import annotations

import asyncio
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import panel as pn

from reservelab.ui.controls import look
from reservelab.ui.embedding import HTMLPane
from reservelab.ui.report.plan_summary import CSS, paragraphs

WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
TYPE = [look.FIELD]
CONTROL: dict[str, Any] = {**WIDE, "margin": (3, 8), "stylesheets": TYPE}
# A menu would show None as a blank.
NOTHING = object()
# A number typed just before a click on a button reaches us a moment after the click.
SETTLE_SECONDS = 0.15


async def settle() -> None:
    await asyncio.sleep(SETTLE_SECONDS)


class Text(HTMLPane):
    """Shows HTML that is already escaped."""

    def __init__(self, html: str = "", **options: Any) -> None:
        super().__init__(disable_math=True, **CONTROL | {"stylesheets": [CSS, look.TEXT]} | options)
        self.set(html)

    def set(self, html: str) -> None:
        self.param.update(object=f"<div class='rl'>{html}</div>", visible=bool(html))

    def say(self, lines: str | Iterable[str], look: str = "note") -> None:
        if isinstance(lines, str):
            lines = [lines] if lines else []
        self.set(paragraphs(lines, look))


def hint(text: str) -> Text:
    return Text(paragraphs([text]), stylesheets=[look.TEXT])


def number_input(label: str, value: float | None, *, whole: bool = False, **options: Any) -> Any:
    """Limits are left to the problem, which explains them; the browser would change the value without a word."""
    if "width" in options:
        options["sizing_mode"] = None
    kind = pn.widgets.IntInput if whole else pn.widgets.FloatInput
    return kind(label=label, value=value, placeholder="none", **{"step": 1} | CONTROL | options)


def select(label: str, options: Mapping[str, Any] | list[str], value: Any) -> pn.widgets.Select:
    if isinstance(options, Mapping):
        options = {text: NOTHING if choice is None else choice for text, choice in options.items()}
        value = NOTHING if value is None else value
    return pn.widgets.Select(label=label, options=options, value=value, **CONTROL)


def checkbox(label: str, value: bool) -> pn.widgets.Checkbox:
    return pn.widgets.Checkbox(label=label, value=value, **CONTROL)


def button(label: str, action: Any, **options: Any) -> pn.widgets.Button:
    """`color="primary"` marks a main action."""
    return pn.widgets.Button(label=label, on_click=action, **{"margin": (3, 8), "stylesheets": [look.BUTTON]} | options)


def heading(text: str) -> Text:
    return Text(f"<h3>{escape(text)}</h3>", stylesheets=[look.TEXT])


def row(*parts: Any) -> pn.Row:
    return pn.Row(*parts, **WIDE)


def column(*parts: Any, **options: Any) -> pn.Column:
    return pn.Column(*parts, **WIDE | options)


class _Contents(pn.Column):
    """What a fold holds. It is sent to the browser only once the fold has been opened, which speeds the first map."""

    _is_wanted = False

    def reveal(self, _: Any = None) -> None:
        if not self._is_wanted:
            self._is_wanted = True
            self.param.trigger("objects")

    def _get_objects(self, *arguments: Any, **options: Any) -> Any:
        return super()._get_objects(*arguments, **options) if self._is_wanted else ([], [])


def folded(title: str, *parts: Any, collapsed: bool = True) -> pn.Card:
    # The card's own title takes no style sheet.
    header = HTMLPane(escape(title), disable_math=True, margin=(4, 2), stylesheets=[look.FOLDED_TITLE], **WIDE)
    contents, options = _Contents(*parts, **WIDE), CONTROL | {"stylesheets": [look.FOLDED]}
    card = pn.Card(contents, title=title, header=header, collapsed=collapsed, **options)
    card.param.watch(contents.reveal, "collapsed")
    if not collapsed:
        contents.reveal()
    card.param.watch(lambda change: header.param.update(object=escape(change.new)), "title")
    return card


def value_of(control: Any) -> Any:
    return None if control.value is NOTHING else control.value


def values_of(controls: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value_of(control) for name, control in controls.items()}
