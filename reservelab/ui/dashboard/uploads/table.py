"""The table of files before they are opened, and the list of an area's sources afterwards."""

from __future__ import annotations

import base64
import math
from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn

from reservelab.area.study_area import StudyArea
from reservelab.text import plain_name, round_number, round_percent
from reservelab.ui.controls import look, parts
from reservelab.ui.dashboard.uploads.proposals import give_role
from reservelab.ui.dashboard.uploads.rows import Kind, Role, Row

ROWS_AT_ONCE, MOST_SOURCES = 15, 40
ROW = """
:host {display: grid !important; grid-template-columns: minmax(0, 1fr) min(15em, 29%) min(13em, 24%);
  font-size: var(--rl-type); border-bottom: 1px solid var(--rl-line)}
:host > * {width: auto !important; min-width: 0 !important; align-self: center !important}
"""
FILE = """
.rl {display: flex; gap: 10px; align-items: center; overflow-wrap: anywhere}
.rl .picture {flex: none; width: 72px; height: 48px; object-fit: contain; background: var(--rl-panel)}
.rl span.picture {display: grid; place-items: center}
.rl .note {margin: 0}
"""
# The headings say it to the eye, and the label says it to a screen reader.
HIDDEN_LABEL = "label {position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%)}"
#: In place of a picture.
KINDS = {Kind.TABLE: "Table", Kind.POINTS: "Table", Kind.MARXAN: "Marxan", Kind.MEETING: "Meeting", Kind.SAVED: "Saved"}
SOURCE_ROLES = {"locked_in": Role.LOCKED_IN, "locked_out": Role.LOCKED_OUT, "region": Role.REGIONS, "layer": Role.LAYER}


class FilesTable:
    """It changes the rows in place, and calls `on_change` with each that the user has changed."""

    def __init__(self, on_change: Callable[[Row], None]) -> None:
        self.rows: list[Row] = []
        self._on_change = on_change
        self._pages = parts.select("Rows", {"": 0}, 0)
        self._pages.param.watch(self._draw, "value")
        self._body = parts.column()
        headings = [parts.Text(f"<b>{text}</b>") for text in ("File, and what is in it", "Use as", "Column")]
        self.view = parts.column(_line(*headings), self._body, self._pages, visible=False)

    def show(self, rows: list[Row]) -> None:
        self.rows = rows
        starts = range(0, max(len(rows), 1), ROWS_AT_ONCE)
        pages = {f"{start + 1} to {min(start + ROWS_AT_ONCE, len(rows))} of {len(rows)}": start for start in starts}
        self._pages.param.update(options=pages, value=0, visible=len(pages) > 1)
        self.view.visible = bool(rows)
        self._draw()

    def _draw(self, _: Any = None) -> None:
        start = self._pages.value
        self._body[:] = [self._line_of(row) for row in self.rows[start : start + ROWS_AT_ONCE]]

    def _line_of(self, row: Row) -> pn.Row:
        role = _menu(f"Use {row.title} as", {str(role): role for role in row.roles}, row.role)
        holder = parts.column()

        def offer_columns() -> None:
            holder[:] = []
            if options := row.columns():
                holder.append(column := _menu(f"Column of {row.title}", options, row.column))
                column.param.watch(lambda _: change_column(parts.value_of(column)), "value")

        def change_column(column: str | None) -> None:
            row.column = column
            self._on_change(row)

        def change_role(_: Any) -> None:
            give_role(row, role.value)
            offer_columns()
            self._on_change(row)

        role.param.watch(change_role, "value")
        offer_columns()
        about = parts.Text(_about(row), css_classes=["uploaded-file"], stylesheets=[look.TEXT, FILE])
        return _line(about, role, holder)


def _line(*cells: Any) -> pn.Row:
    return pn.Row(*cells, stylesheets=[ROW], **parts.WIDE)


def _menu(label: str, options: dict[str, Any], value: Any) -> pn.widgets.Select:
    menu = parts.select(label, options, value)
    menu.param.update(stylesheets=[look.FIELD, HIDDEN_LABEL], margin=(3, 4))
    return menu


def _about(row: Row) -> str:
    picture = f"<span class='picture note'>{KINDS.get(row.kind, '')}</span>"
    if row.picture:
        picture = f"<img class='picture' alt='' src='data:image/png;base64,{base64.b64encode(row.picture).decode()}'>"
    return f"{picture}<div><b>{escape(row.title)}</b><p class='note'>{escape(row.summary.removesuffix('.'))}.</p></div>"


def sources_html(area: StudyArea) -> str:
    """`area.sources`, as a list that fits a narrow column."""
    sources, lines = area.sources, []
    for name, role, origin, read, kept, units in sources.head(MOST_SOURCES).itertuples(index=False):
        title = SOURCE_ROLES.get(role, plain_name(role))
        title = title if name == role else f"{title}: {plain_name(name)}"
        amount = f"Kept {round_number(kept, units)}"
        if read > 0:
            is_all = math.isclose(kept, read, rel_tol=1e-6)
            amount += ", all that was read" if is_all else f", {round_percent(kept / read)} of what was read"
        lines.append(f"<p><b>{escape(title)}</b></p><p class='note'>{escape(f'{amount}. From {origin}.')}</p>")
    if len(sources) > MOST_SOURCES:
        rest = sources[MOST_SOURCES:]
        shares = (rest["kept"] / rest["read"]).dropna()
        least = f" Each kept {round_percent(shares.min())} or more of what was read." if len(shares) else ""
        lines.append(f"<p>There are {len(rest):,} more.{least}</p>")
    return "".join(lines)
