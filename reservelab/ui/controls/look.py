"""The style sheets of the controls, in the colours and sizes of `style.VARIABLES`.

Bokeh shields each control from the page's CSS, so each gets a sheet of its own. Variables do reach inside.
"""

from __future__ import annotations

from typing import ClassVar

import panel as pn

#: Classes for paragraphs: note, notice, notice problem, notice waiting, and large with any of them.
TEXT = """
.rl {font: var(--rl-type)/1.35 var(--rl-font); color: var(--rl-ink); overflow-wrap: break-word}
.rl h3 {font-size: var(--rl-heading); font-weight: 700; color: var(--rl-navy); margin: 6px 0 2px}
.rl .note {font-size: var(--rl-small); color: var(--rl-muted); opacity: 1; margin: 2px 0}
.rl .notice {border-radius: var(--rl-radius); border-color: var(--rl-good); background: var(--rl-good-tint)}
.rl .problem {border-color: var(--rl-bad); background: var(--rl-bad-tint)}
.rl .waiting {border-color: var(--rl-waiting); background: var(--rl-waiting-tint)}
.rl .empty {border-color: var(--rl-line); background: var(--rl-panel)}
.rl .large {font-size: var(--rl-heading); line-height: 1.2; padding: 6px 12px}
.rl .large.problem {background: var(--rl-bad); color: var(--rl-paper); font-weight: 600}
.rl .name {font-size: var(--rl-large); font-weight: 700; line-height: 1.15; margin: 0}
"""
FIELD = """
:host {color: var(--rl-ink); --padding-vertical: 4px; --padding-horizontal: 8px; --border-radius: var(--rl-radius)}
label, .bk-slider-title {font-size: var(--rl-small); white-space: normal}
.bk-input {font: var(--rl-type) var(--rl-font); color: var(--rl-ink); border-color: #8795a1; text-overflow: ellipsis}
:focus-visible {outline: 2px solid var(--rl-good) !important}
input[type=checkbox] {accent-color: var(--rl-good); width: 1.15em; height: 1.15em; font: inherit; flex: none}
input[type=checkbox] + * {cursor: pointer; white-space: normal; margin-left: 4px}
.noUi-target .noUi-connect {background: var(--rl-good) !important}
.noUi-target .noUi-handle {border: 2px solid var(--rl-good); box-shadow: none}
@media (pointer: coarse) {:host {--padding-vertical: 9px}}
"""
# Panel's own rules for buttons are very specific, so ours must insist.
BUTTON = """
.bk-btn {
  --ink: var(--rl-good); --fill: var(--rl-paper); --edge: var(--rl-good);
  font: 600 var(--size, var(--rl-type))/1.3 var(--rl-font) !important; padding: var(--room, 5px 12px) !important;
  color: var(--ink) !important; background: var(--fill) !important; border: 1px solid var(--edge) !important;
  border-radius: var(--rl-radius); box-shadow: none !important; display: inline-flex; align-items: center;
  justify-content: center}
.bk-btn:hover {--fill: var(--rl-good-tint)}
.bk-btn:is(.bk-btn-primary, .bk-active) {--ink: var(--rl-paper); --fill: var(--rl-good)}
.bk-btn.bk-btn-primary:hover {--fill: var(--rl-navy)}
.bk-btn.bk-btn[disabled] {--ink: var(--rl-muted); --fill: var(--rl-panel); --edge: var(--rl-line)}
.bk-btn:focus-visible {outline: 2px solid var(--rl-ink) !important; outline-offset: 1px; z-index: 1}
@media (pointer: coarse) {.bk-btn {min-height: 40px}}
"""
#: After BUTTON, for the row above the map.
TOOL = """
.bk-btn {--size: var(--rl-small); --room: 5px 0.65em}
.bk-btn.bk-btn.bk-btn:not(:first-child) {border-top-left-radius: 0; border-bottom-left-radius: 0; margin-left: -1px}
.bk-btn.bk-btn.bk-btn:not(:last-child) {border-top-right-radius: 0; border-bottom-right-radius: 0}
"""
#: After BUTTON, for Solve and Cancel.
ACTION = ".bk-btn {--size: var(--rl-heading); --room: 8px 12px}"
FOLDED = """
:host(.card) {box-shadow: none; outline: 1px solid var(--rl-line); border-radius: var(--rl-radius);
  background: var(--rl-paper)}
.card-header {background: none; color: var(--rl-navy); min-height: 2.1em; font: var(--rl-type) var(--rl-font)}
.card-header:hover {box-shadow: none; background: var(--rl-good-tint)}
.card-header:focus-visible {outline: 2px solid var(--rl-good)}
.card-button {display: flex}
@media (pointer: coarse) {.card-header {min-height: 40px}}
"""
FOLDED_TITLE = "div {font: 600 var(--rl-type)/1.25 var(--rl-font); color: var(--rl-navy); text-align: left}"


class CheckboxLabels(pn.reactive.ReactiveHTML):
    """Bokeh's checkbox has a plain text beside it. This makes the text tick the box, and name it to a screen reader."""

    _template = "<span hidden></span>"
    _scripts: ClassVar[dict[str, str]] = {
        "render": """
            window.reservelabCheckboxLabels ??= (event) => {
                const target = event.composedPath()[0], root = target.getRootNode?.()
                if (!root?.host?.matches(".bk-Checkbox")) return
                const box = root.querySelector("input"), label = box.nextElementSibling
                box.ariaLabel = label.textContent
                if (event.type == "click" && target == label) box.click()
            }
            for (const type of ["click", "keyup"]) document.addEventListener(type, window.reservelabCheckboxLabels)
        """
    }
