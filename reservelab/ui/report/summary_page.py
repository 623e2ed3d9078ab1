"""A plan on one page that stands alone: the verdict, the map, what it protects, who loses, and the fish."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape

import pandas as pd

from reservelab.fishery.recovery_plan import RecoveryPlan
from reservelab.models.plan import Plan
from reservelab.models.targets import reaches
from reservelab.text import counted, plain_name, round_number, round_percent
from reservelab.ui.answer import fish
from reservelab.ui.answer.fisheries import why_no_spr
from reservelab.ui.answer.losses import hardest_hit_first, layer_at_stake, losses_html, losses_of
from reservelab.ui.answer.targets import protected_html
from reservelab.ui.answer.verdict import aims_of, rules_broken, verdict_of
from reservelab.ui.answer.wording import layer_in_words
from reservelab.ui.figures import maps as map_figures
from reservelab.ui.figures.paper import as_base64
from reservelab.ui.maps.layers import PLAN, available_layers
from reservelab.ui.report.plan_summary import paragraphs
from reservelab.ui.report.problem_in_words import aim_in_words
from reservelab.ui.report.reserves import Reserves

# What fits on the page beside a map of a useful size.
MOST_BARS, MOST_REGIONS, MOST_STOCKS, MOST_PLANS = 12, 5, 4, 5
# In inches. A map that must shrink to leave room for the rest still has legible names.
MAP_WIDTH, TALLEST_MAP, DOTS_PER_INCH = 7.2, 4.4, 150
ABOUT_FISH = f"Long-run spawning, against that with no fishing. Under {round_percent(fish.LINE)} is overfished."
NO_FISH = "No fish stock was assessed, so this report does not say whether the fish recover."


def recovery_table(plan: Plan) -> pd.DataFrame:
    """A recovery plan's own stocks, laid out as `spr_table` has them. For any other plan it is empty."""
    if not isinstance(plan, RecoveryPlan):
        return pd.DataFrame()
    names = {"spr_open": fish.BEFORE, "spr": fish.AFTER, "yield_given_up": fish.GIVEN_UP}
    return plan.by_movement[list(names)].rename(columns=names).reset_index("movement")


def summary(reserves: Reserves, stocks: pd.DataFrame) -> str:
    plan = reserves.plan
    verdict = verdict_of(plan)
    protected = f"<h3>What it protects</h3>{protected_html(plan, MOST_BARS)}"
    losing = f"<h3>Who loses</h3>{losses_html(plan, MOST_REGIONS)}"
    return "".join(
        [
            paragraphs([aim_in_words(plan)], "lead"),
            paragraphs([verdict.text], "verdict broken" if verdict.is_broken else "verdict"),
            _map(reserves),
            f"<div class='halves'><div>{protected}</div><div>{losing}</div><div>{_fish(plan, stocks)}</div></div>",
        ]
    )


def _map(reserves: Reserves) -> str:
    plan, canvas = reserves.plan, reserves.canvas
    if canvas is None:
        return paragraphs(["There is no map, because the study area does not say where its units are."])
    rows, columns = canvas.shape
    height = min(0.85 * MAP_WIDTH * max(rows / columns, 0.25) + 1, TALLEST_MAP)
    options = map_figures.PictureOptions(size=(MAP_WIDTH, height), numbers=reserves.numbers)
    figure = map_figures.draw(canvas, available_layers(plan.area, plan, {})[PLAN](), plan, "", options)
    source = f"data:image/png;base64,{as_base64(figure, DOTS_PER_INCH)}"
    return f"<img class='map' alt='{escape(map_figures.heading(plan))}' src='{source}'>"


def _fish(plan: Plan, stocks: pd.DataFrame) -> str:
    heading = "<h3>Do the fish recover?</h3>"
    if stocks.empty:
        reason = "The zones do not say how much fishing they stop, so this is not known."
        return heading + paragraphs([reason if why_no_spr(plan) else NO_FISH], "remark")
    catch = f"If no more young fish arrive than now, the catch {fish.catch_change(-stocks[fish.GIVEN_UP])}."
    chart = fish.fish_html(stocks, MOST_STOCKS)
    return heading + paragraphs([ABOUT_FISH], "key") + chart + paragraphs([catch], "remark")


def side_by_side(plans: Mapping[str, Plan], stocks: Mapping[str, pd.DataFrame], most: int | None = None) -> str:
    """A row for each plan, with what people lose and what the fish gain first."""
    shown = list(plans)[:most]
    table = pd.DataFrame([_row(plans[name], stocks[name]) for name in shown], shown).dropna(axis=1, how="all")
    if len({plan.area.name for plan in plans.values()}) > 1:
        table["Study area"] = [plans[name].area.name for name in shown]
    head = "".join(f"<th>{escape(name)}</th>" for name in ("Plan", *table.columns))
    rows = ("".join(f"<td><div>{escape(cell)}</div></td>" for cell in row) for row in table.fillna("–").itertuples())
    html = f"<table class='plans'><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
    more = [f"These are the first {most} of {len(plans):,} plans. The last pages compare them all."]
    return html.replace(" %", "&nbsp;%") + paragraphs(more if len(shown) < len(plans) else [], "key")


def _row(plan: Plan, stocks: pd.DataFrame) -> dict[str, str | None]:
    everywhere, *regions = losses_of(plan)
    worst = hardest_hit_first(regions)[0] if regions else None
    broken, aims = rules_broken(plan), aims_of(plan)
    # What is in brackets names the misses, which the plan's own page does too.
    outcome = [aim.text.split(" (")[0].split(" if ")[0] for aim in aims]
    if broken:
        outcome.insert(0, f"Breaks {counted(len(broken), 'rule')}")
    share = round_percent(plan.size / plan.area.internal.values("area").sum())
    return {
        "Lost": f"{everywhere.shown} of the {layer_in_words(layer_at_stake(plan.area))}",
        "Hardest hit": f"{worst.shown} in {plain_name(str(worst.region))}" if worst and worst.share > 0 else None,
        "Fish that recover": None if stocks.empty else _recovered(stocks),
        "Targets and rules": "; ".join(outcome) or None,
        "Protected": f"{round_number(plan.size, plan.area.area_unit)} ({share})",
    }


def _recovered(stocks: pd.DataFrame) -> str:
    """How many stocks end above the line, from the worst to the best way that they might move."""
    is_above = reaches(stocks[fish.AFTER], fish.LINE).groupby(level=0)
    surely, at_best = int(is_above.all().sum()), int(is_above.any().sum())
    count = str(surely) if surely == at_best else f"{surely} to {at_best}"
    return f"{count} of {counted(is_above.ngroups, 'stock')}"
