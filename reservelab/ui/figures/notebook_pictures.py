"""Pictures that stand in for maps and panels wherever a notebook is read without a kernel.

An export may prefer a widget that it cannot draw offline, so each picture is an output of its own. Another widget
hides it, and so does that only where widgets work.
"""

from __future__ import annotations

import uuid
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets

from reservelab.ui.figures.paper import as_base64

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDGET = "application/vnd.jupyter.widget-view+json"
# The body of a page that nbconvert wrote. Online it draws plain widgets, but no panel.
EXPORT = "body.jp-Notebook"


def display_with_pictures(live: Any, figures: Iterable[Figure], caption: str = "") -> None:
    """`live` is what `_repr_mimebundle_` gave."""
    from IPython.display import display

    key = f"reservelab-still-{uuid.uuid4().hex}"
    bundle, metadata = live if isinstance(live, tuple) else (live, {})
    display(bundle, metadata=metadata, raw=True)
    hider = widgets.HTML(
        f"<style>body:not({EXPORT}) :is(.{key}, .jp-OutputArea-child:has(.{key})){{display:none}}</style>"
    )
    hider.layout.display = "none"
    display({WIDGET: hider._repr_mimebundle_()[WIDGET], "text/plain": ""}, raw=True)
    if caption:
        words = f"<p class='{key} tex2jax_ignore mathjax_ignore'><i>{escape(caption)}</i></p>"
        display({"text/html": words + _without_dead_panel(metadata), "text/plain": caption}, raw=True)
    for figure in figures:
        png = as_base64(figure)
        title = title_of(figure)
        image = f"<img class='{key}' alt='{escape(title)}' style='max-width:100%' src='data:image/png;base64,{png}'>"
        display({"text/html": image, "image/png": png, "text/plain": title}, raw=True)


def title_of(figure: Figure) -> str:
    titles = [figure.get_suptitle(), *(axes.get_title("left") for axes in figure.axes)]
    return "; ".join(title.replace("\n", " ") for title in titles if title)


def _without_dead_panel(metadata: dict[str, Any]) -> str:
    roots = [entry["id"] for entry in metadata.values() if "id" in entry]
    return "".join(f"<style>{EXPORT} [id='{root}']{{display:none}}</style>" for root in roots)
