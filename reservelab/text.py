"""Numbers and summaries as people read them. Whatever goes into HTML here is escaped."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, Context, Decimal
from html import escape

import pandas as pd

PLURALS = ("cells", "sites", "cell sides", "map units", "square map units", "boundary units")


def number(value: float, unit: str = "") -> str:
    """Four or more significant digits, with thousands separated and the unit after."""
    if math.isnan(value):
        return "–"
    digits = f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
    return f"{digits} {unit[:-1] if digits == '1' and unit in PLURALS else unit}".strip()


def percent(share: float) -> str:
    return "–" if math.isnan(share) else f"{100 * share:.3g} %" if share < 9 else f"{100 * share:,.0f} %"


def round_percent(share: float) -> str:
    """For a room: whole per cents, but never 0 or 100 for a share that is neither."""
    if 0 < abs(share) < 0.005:
        return "under 1 %" if share > 0 else "about 0 %"
    if 0.995 <= share < 1:
        return "over 99 %"
    return "–" if math.isnan(share) else f"{100 * share + 0.0:,.0f} %"


def round_number(value: float, unit: str = "") -> str:
    """For a room: three significant digits or a whole number, and never an exponent."""
    if not math.isfinite(value) or abs(value) >= 100:
        return number(round(value, 0), unit)
    digits = f"{Decimal(f'{value:.3g}'):f}"
    return number(1, unit) if digits == "1" else f"{digits} {unit}".strip()


def plain_name(name: str) -> str:
    """For a room: "red_grouper" is "Red grouper"."""
    words = name.replace("_", " ").strip() or name
    return words[:1].upper() + words[1:] if words.split(" ")[0].islower() else words


def rounded_up(gap: float) -> float:
    """To two digits. Rounding a gap down would claim more than is proved."""
    return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(repr(float(gap))))


def gap_percent(gap: float) -> str:
    return percent(rounded_up(gap))


def closeness(gap: float) -> str:
    """What a gap proves about a plan."""
    if gap == 0:
        return "optimal"
    return f"within {gap_percent(gap)} of the best" if gap < 1 else "not proved to be near the best"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def summary_text(title: str, facts: Mapping[str, str], notes: Iterable[str]) -> str:
    width = max(map(len, facts), default=0)
    indent = "\n" + " " * (width + 4)
    lines = [f"  {key:<{width}}  " + str(value).replace("\n", indent) for key, value in facts.items()]
    return "\n".join([title, *lines, *notes])


def summary_html(title: str, facts: Mapping[str, str], tables: Iterable[pd.DataFrame], notes: Iterable[str]) -> str:
    """A heading, a list of facts beside some tables, and notes beneath."""
    cell = "style='text-align:left'"
    rows = "".join(f"<tr><th {cell}>{escape(k)}</th><td {cell}>{escape(v)}</td></tr>" for k, v in facts.items())
    blocks = [f"<table>{rows}</table>"]
    blocks += [table.to_html(border=0, max_rows=24, float_format=number, na_rep="–") for table in tables if len(table)]
    columns = "".join(f"<div>{block}</div>" for block in blocks)
    footer = "".join(f"<p style='margin:2px 0;font-size:90%'>{escape(note)}</p>" for note in notes)
    # The ignore classes keep MathJax from reading a pair of dollar signs in a name as mathematics.
    return (
        f"<div class='tex2jax_ignore mathjax_ignore'><b>{escape(title)}</b>"
        f"<div style='display:flex;flex-wrap:wrap;gap:0 2em;margin-top:4px'>{columns}</div>{footer}</div>"
    )
