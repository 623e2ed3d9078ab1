"""What a plan does for the fish and the catch, as ranges over the ways that the fish might move."""

from __future__ import annotations

import pandas as pd

from reservelab.models.targets import ROUNDING
from reservelab.text import counted, plain_name
from reservelab.ui.answer import gauges
from reservelab.ui.answer.wording import as_asked, listed, share_beside

#: A stock that spawns less than this share of what it would unfished counts as overfished.
LINE = 0.3
BEFORE, AFTER, GIVEN_UP = "SPR with no reserve", "SPR with the plan", "catch given up"
#: By the first word of a movement's label.
HABITS = {"sedentary": "stay put", "home": "keep a home range", "random": "wander"}


def habit_of(label: str) -> str:
    return HABITS.get(label.split()[0], label)


def _ends(low: str, high: str) -> str:
    return high if low == high else f"{low.removesuffix(' %')} to {high}"


def spr_range(shares: pd.Series) -> str:
    """Neither end is rounded up to the line."""
    return _ends(*(share_beside(share, LINE, share < LINE * (1 - ROUNDING)) for share in (shares.min(), shares.max())))


def fish_html(table: pd.DataFrame, most: int | None = None, is_final: bool = True) -> str:
    """A range for each stock of an `spr_table`. Of more than `most`, those that spawn least.

    Until it `is_final`, the ranges may still widen, so nothing is concluded from them.
    """
    if table.empty:
        return ""
    stocks, notes = dict(list(table.groupby(level=0, sort=False))), []
    if most is not None and len(stocks) > most:
        notes.append(f"Lowest {most} of {len(stocks):,}.")
        stocks = dict(sorted(stocks.items(), key=lambda pair: pair[1][AFTER].min())[:most])
    scale = gauges.scale_for([LINE, table[AFTER].max(), table[BEFORE].max()])
    rows = []
    for name, own in stocks.items():
        low, high = own[AFTER].min(), own[AFTER].max()
        # A plan that is designed to reach the line may end a rounding error under it.
        low = LINE if LINE * (1 - ROUNDING) <= low < LINE else low
        value = f"{spr_range(own[AFTER])}{' ✓' if is_final and low >= LINE else ''}"
        rows.append(gauges.span(plain_name(str(name)), low, high, own[BEFORE].mean(), scale, value, LINE))
    chart = gauges.table(rows, notes, f"{as_asked(LINE)} line", "no reserve")
    return chart + gauges.remark(outlook(table) if is_final else "")


def outlook(table: pd.DataFrame) -> str:
    """Which stocks pass the line, and under which movements."""
    is_under = table[AFTER] < LINE * (1 - ROUNDING)
    by_stock = is_under.groupby(level=0, sort=False)
    always, sometimes = by_stock.all(), by_stock.any() & ~by_stock.all()
    habits = listed(list(dict.fromkeys(map(habit_of, table["movement"]))), last="or")
    if not is_under.any():
        return f"Above the line if fish {habits}."
    if always.all():
        return f"Still overfished if fish {habits}."

    def named(stocks: pd.Series) -> str:
        names = stocks.index[stocks]
        return plain_name(names[0]) if len(names) == 1 else counted(len(names), "stock")

    parts = [f"{named(always)}, however fish move"] if always.any() else []
    if sometimes.any():
        failing = table["movement"][is_under.to_numpy() & table.index.isin(sometimes.index[sometimes])]
        parts.append(f"{named(sometimes)}, if fish {listed(list(dict.fromkeys(map(habit_of, failing))), last='or')}")
    return f"Still overfished: {'; '.join(parts)}."


def catch_change(changes: pd.Series) -> str:
    """Changes of the catch, as shares of that with no reserve."""
    low, high = (round(100 * change) for change in (changes.min(), changes.max()))
    if low == high == 0:
        return "changes by under 1 %" if changes.abs().max() > 1e-9 else "does not change"
    if low < 0 < high:
        return f"changes by −{-low} to +{high} %"
    least, most = sorted([abs(low), abs(high)])
    return f"{'falls' if low < 0 else 'rises'} by {_ends(f'{least} %', f'{most} %')}"


def catch_html(table: pd.DataFrame) -> str:
    """Over all the stocks and movements of an `spr_table`."""
    return "" if table.empty else gauges.remark(f"With no more young fish, it {catch_change(-table[GIVEN_UP])}.")
