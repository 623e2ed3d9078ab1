"""Rows of bars and ranges. Each row also says in words what its colour shows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape

from reservelab.ui import style

# The fallbacks are for the report, which has no frame to set the variables.
CSS = f"""
.rl .gauges {{display: grid; grid-template-columns: minmax(0, 8.2em) minmax(3em, 1fr) max-content; gap: 0 0.55em;
  align-items: center; font-size: var(--rl-small, 1em); line-height: 1.3; font-variant-numeric: tabular-nums}}
.rl .gauge {{display: contents}}
.rl .gauge > span {{white-space: nowrap; overflow: hidden; text-overflow: ellipsis}}
.rl .gauge > span:last-child {{text-align: right}}
.rl .gauge.total > span {{font-weight: 600}}
.rl .gauge.broken > span {{font-weight: 600; color: {style.BAD}}}
.rl .track {{position: relative; height: 0.8em; background: {style.NO_DATA}; print-color-adjust: exact}}
.rl .track > * {{position: absolute; height: 100%; box-sizing: border-box}}
.rl .track b {{background: {style.BLUE}}}
.rl .losses .track b {{background: {style.MUTED}}}
.rl .gauge.broken .track b {{
  background: repeating-linear-gradient(135deg, {style.VERMILION} 0 4px, {style.BAD_TINT} 4px 5.5px)}}
.rl .track b.range {{min-width: 4px; border-radius: 0.4em}}
.rl .track i, .rl .key i {{width: 2px; top: -25%; height: 150%; margin-left: -1px; background: {style.INK}}}
.rl .track u, .rl .key u {{width: 0.7em; height: 0.7em; top: 0.05em; margin-left: -0.35em; border-radius: 50%;
  border: 1.5px solid {style.INK}; background: {style.PAPER}; box-sizing: border-box}}
.rl .key i, .rl .key u {{display: inline-block; height: 0.8em; margin: 0 0.3em 0 0; print-color-adjust: exact}}
.rl .key u {{width: 0.8em}}
.rl p.key, .rl p.remark {{margin: 1px 0 0; font-size: var(--rl-small, 0.9em); line-height: 1.25}}
.rl p.key {{color: {style.MUTED}}}
.rl h3.part {{display: flex; justify-content: space-between; align-items: baseline; gap: 0.5em; margin: 4px 0 0;
  font-size: var(--rl-type, 1em); line-height: 1.3}}
.rl h3.part small {{font-size: var(--rl-small, 0.9em); font-weight: 400; color: {style.MUTED}}}
.rl .provisional h3.part small {{font-weight: 600; color: {style.WAITING}}}
.rl .apart {{margin-top: 3px; border-top: 1px solid {style.LINE}}}
.rl .provisional .track {{opacity: 0.5}}
.rl .doubts summary {{margin: 0; font-size: var(--rl-small, 0.9em); line-height: 1.25; color: {style.WAITING}}}
"""
SCALES = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8)


def text(words: str) -> str:
    return escape(words).replace(" %", "&nbsp;%")


def scale_for(shares: Iterable[float]) -> float:
    """The share at the right end of the bars: the next round one that leaves some room."""
    largest = max((share for share in shares if not math.isnan(share)), default=0)
    return next((scale for scale in SCALES if largest <= 0.9 * scale), 1)


def _at(share: float, scale: float) -> str:
    return f"{0 if math.isnan(share) else 100 * min(max(share / scale, 0), 1):.1f}%"


def _row(label: str, shapes: str, marks: Sequence[float], scale: float, value: str, look: str) -> str:
    shapes += "".join(f"<i style='left:{_at(mark, scale)}'></i>" for mark in marks if not math.isnan(mark))
    name = f"<span title='{escape(label)}'>{escape(label)} </span>"
    return f"<div class='gauge {look}'>{name}<div class='track'>{shapes}</div><span>{text(value)} </span></div>"


def bar(
    label: str, share: float, scale: float, value: str, marks: Sequence[float], is_broken: bool, is_total: bool = False
) -> str:
    look = "broken" if is_broken else "total" if is_total else ""
    return _row(label, f"<b style='width:{_at(share, scale)}'></b>", marks, scale, value, look)


def span(label: str, low: float, high: float, before: float, scale: float, value: str, mark: float) -> str:
    """A range, with a ring at the level `before`."""
    shapes = f"<b class='range' style='left:{_at(low, scale)};width:{_at(high - low, scale)}'></b>"
    shapes += f"<u style='left:{_at(before, scale)}'></u>"
    return _row(label, shapes, [mark], scale, value, "broken" if low < mark else "")


def table(rows: Sequence[str], notes: Sequence[str] = (), mark: str = "", ring: str = "", look: str = "") -> str:
    """`mark` and `ring` say what those signs stand for."""
    signs = [f"{sign}{text(words)}&ensp;" for sign, words in (("<u></u>", ring), ("<i></i>", mark)) if words]
    key = " ".join([*signs, *map(text, notes)])
    return f"<div class='gauges {look}'>{''.join(rows)}</div>" + (f"<p class='key'>{key}</p>" if key else "")


def heading(title: str, aside: str = "") -> str:
    return f"<h3 class='part'>{text(title)} <small>{text(aside)} </small></h3>"


def remark(words: str) -> str:
    return f"<p class='remark'>{text(words)} </p>" if words else ""
