"""Where things go, on the dashboard and in a notebook's panel: the question, the map and the answer, side by side.

The verdict, Solve and Keep stay put, and each column scrolls on its own. A narrow screen has the map above the others.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import panel as pn

from reservelab.ui import style
from reservelab.ui.controls import look, parts
from reservelab.ui.embedding import is_served

MAP_HEIGHT = "var(--rl-map-height)"
# Bokeh gives each child of a layout a size of its own, so these rules must insist.
GRID = """
:host {
  display: grid !important; flex: 1 1 0 !important; min-height: 0; max-height: none; font-size: var(--rl-type);
  grid-template: "question middle answer" minmax(0, 1fr) / 20.7em minmax(0, 1fr) 23.5em;
  --rl-map-height: max(0.61 * var(--rl-height), var(--rl-height) - 18 * var(--rl-type))}
:host > * {width: auto !important; height: auto !important; align-self: stretch !important; min-height: 0 !important}
:host > .cover {grid-area: middle / middle / answer / answer; z-index: 1; overflow: auto; margin: 0 !important;
  padding: 8px 12px; background: var(--rl-paper)}
:host > .middle {isolation: isolate}
@container (max-width: 1250px) {:host {
  grid-template-columns: 18em minmax(0, 1fr) 21em; --rl-map-height: calc(0.61 * var(--rl-height))}}
@container (max-width: 960px) {:host {
  grid-template: "middle middle" minmax(0, 3fr) "question answer" minmax(0, 2fr) / 1fr 1fr;
  --rl-map-height: calc(0.56 * var(--rl-height) - 12 * var(--rl-type))}
  :host > .middle {border-bottom: 2px solid var(--rl-navy)}
  :host > .cover {grid-area: middle}}
"""
# In a notebook the cell grows instead, and a narrow one has the answer under the map.
GRID_IN_A_CELL = """
:host {
  display: grid !important; font-size: var(--rl-type); max-height: none;
  grid-template: "question middle answer" auto / 20.7em minmax(0, 1fr) 23.5em}
:host > * {width: auto !important; height: auto !important; align-self: stretch !important}
@container (max-width: 1150px) {:host {
  grid-template: "question middle" auto "question answer" 1fr / 20.7em minmax(0, 1fr)}}
"""
SCROLLS = """
:host {flex: 1 1 0 !important; min-height: 0; min-width: 0; max-height: none; overflow: hidden auto;
  scrollbar-width: thin}
:host > * {max-height: none !important; flex-shrink: 0 !important}
"""
FOOT = """
:host {flex: none !important; max-height: 60% !important; padding: 5px 0; border-top: 1px solid var(--rl-line);
  background: var(--rl-paper); box-shadow: 0 -3px 8px #16232e14; z-index: 1}
:host > .status {flex: 0 1 auto !important; min-height: 0; overflow-y: auto; scrollbar-width: thin}
"""
TOP = """
:host {flex: none !important; min-height: calc(4.2 * var(--rl-type)); background: var(--rl-navy); z-index: 1100}
:host > * {align-self: center !important}
:host > .area-name {flex: 0 0 calc(20.7 * var(--rl-type) - 16px) !important; max-width: 28%; --rl-ink: var(--rl-paper)}
"""
STEP = """
.rl h3 {display: flex; align-items: center; gap: 0.45em; margin: 6px 0 0}
.rl h3 b {width: 1.6em; line-height: 1.6em; border-radius: 50%; text-align: center; font-size: var(--rl-small);
  color: var(--rl-paper); background: var(--rl-navy)}
.rl h3::after {content: ""; flex: 1; border-top: 1px solid var(--rl-line)}
"""
HELP_LOOK = """
summary {list-style: none; cursor: pointer; padding: 5px 12px; font-weight: 600; color: var(--rl-paper);
  border: 1px solid; border-radius: var(--rl-radius)}
details > div {position: absolute; right: 0; top: calc(100% + 12px); width: min(32em, 85vw); padding: 4px 16px;
  background: var(--rl-paper); border-radius: var(--rl-radius); box-shadow: 0 4px 24px #16232e66}
li {margin: 6px 0}
ol {padding-left: 1.2em}
"""
HELP = """
<details><summary>Help</summary><div>
<h3>Making a plan</h3>
<ol>
<li>Set the goals and the rules on the left, and press <b>Solve</b>. The map follows the search, and <b>Cancel</b>
keeps the best plan so far.</li>
<li>Read the line at the top. It is blue if the plan keeps every rule, red if it breaks one, and yellow if the plan is
provisional or the question has changed.</li>
<li>Mark places as <b>Must protect</b> or <b>Keep open</b> and solve again, or try your own idea with
<b>Draw reserve</b>. Click a place, or outline many with the map's shape buttons.</li>
</ol>
<p>Without a mouse, Tab to the map. The arrows move a cursor, Shift and the arrows stretch it, and Enter applies the
tool.</p>
<p>The solver's settings, its proof and the sources of the data are in <b>Details</b>, under the map.</p>
</div></details>
"""
RULE = "1px solid var(--rl-line)"


def arranged(
    top: Sequence[Any],
    steps: Mapping[str, Sequence[Any]],
    actions: Sequence[Any],
    middle: Sequence[Any],
    answer: Sequence[Any],
    keeping: Sequence[Any] = (),
    cover: pn.Column | None = None,
    fills_the_screen: bool = True,
) -> pn.Column:
    """`actions` go under the steps, and `keeping` under the answer. While visible, `cover` hides the map."""
    question = []
    for number, (name, controls) in enumerate(steps.items(), 1):
        question += [parts.Text(f"<h3><b>{number}</b> {name}</h3>", stylesheets=[look.TEXT, STEP]), *controls]
    scrolls = [SCROLLS] if fills_the_screen else []
    # Lines that come and go lie on the side of Solve that does not move it from under the pointer.
    foot = actions if fills_the_screen else reversed(actions)
    left = [parts.column(*question, stylesheets=scrolls), parts.column(*foot, stylesheets=[FOOT])]
    right = [parts.column(*answer, stylesheets=scrolls)]
    if keeping:
        right.append(parts.column(*keeping, stylesheets=[FOOT, ":host {overflow: hidden auto}"]))
    body = parts.column(
        _column("question", left, {"background": "var(--rl-panel)", "border-right": RULE}),
        parts.column(*middle, css_classes=["middle"], stylesheets=scrolls, styles={"grid-area": "middle"}),
        _column("answer", right, {"border-left": RULE}),
        stylesheets=[GRID if fills_the_screen else GRID_IN_A_CELL],
    )
    if cover is not None:
        cover.css_classes = [*cover.css_classes, "cover"]
        cover.stylesheets = [*cover.stylesheets, ":host > * {max-height: none !important; flex-shrink: 0 !important}"]
        body.append(cover)
    help_menu = parts.Text(HELP, sizing_mode=None, css_classes=["help"], stylesheets=[look.TEXT, HELP_LOOK])
    header = pn.Row(*top, help_menu, look.CheckboxLabels(margin=0), stylesheets=[TOP], **parts.WIDE)
    return parts.column(header, body, styles=_page_styles(fills_the_screen))


def _column(name: str, contents: Sequence[Any], styles: Mapping[str, str]) -> pn.Column:
    return parts.column(*contents, css_classes=[f"{name}-column"], styles={"grid-area": name, **styles})


def _page_styles(fills_the_screen: bool) -> dict[str, str]:
    styles = style.VARIABLES | {
        "--bokeh-font-size": style.TYPE,
        "--bokeh-base-font": style.FONT,
        "container-type": "inline-size",
        "background": style.PAPER,
        "color": style.INK,
        # The header lies above the map, and must not lie above a notebook's menus.
        "isolation": "isolate",
    }
    if fills_the_screen:
        styles |= {"--rl-height": "100dvh" if is_served() else "min(90vh, 1100px)", "height": "var(--rl-height)"}
    return styles
