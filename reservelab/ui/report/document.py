"""Plans as one HTML file that needs nothing else, to hand to a council."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping
from html import escape

import pandas as pd

import reservelab
from reservelab.hints import FilePath
from reservelab.io.files.paths import replacing
from reservelab.keywords import checks_keywords
from reservelab.models.plan import Plan, compare_plans
from reservelab.text import counted
from reservelab.ui.report.plan_summary import (
    CSS,
    comparison_html,
    figure_html,
    paragraphs,
    plan_html,
    table_html,
    verdict,
)
from reservelab.ui.report.problem_in_words import aim_in_words, conditions
from reservelab.ui.report.regional_losses import losses, reserve_numbers, reserves_table
from reservelab.ui.report.replicates import replication_html
from reservelab.ui.report.spr_summary import as_text

PAGE = "body{max-width:960px;margin:2em auto;padding:0 1em} .rl{font-size:14px} h2{break-before:page}"
EXPLANATION = (
    "The objective is what the method makes as small as it can (for maximal cover, as large). The bound is a proof "
    "that no plan for the same question does better, and the gap is how far this plan can be from the best."
)
ABOUT_SPR = (
    "The spawning potential ratio (SPR) is a stock's egg production against that with no fishing, and under 30 % "
    "counts as overfished. How far the fish move is not known, so each way is shown. A negative loss is a gain."
)
MOST_RESERVES = 500
#: Gives a plan's table of SPR, which may be empty.
SPRTableOf = Callable[[Plan], pd.DataFrame]


@checks_keywords
def write_report(plans: Plan | Mapping[str, Plan], path: FilePath) -> None:
    """Write one plan, or several by name, as an HTML page with maps and tables. It opens offline and has no scripts."""
    write_page(report_page({"The plan": plans} if isinstance(plans, Plan) else plans), path)


def write_page(page: str, path: FilePath) -> None:
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def report_page(plans: Mapping[str, Plan], spr_table_of: SPRTableOf | None = None) -> str:
    compare_plans(plans)  # Checks them.
    areas = {plan.area.name: plan.area for plan in plans.values()}
    title = escape(f"Reserve {'plans' if len(plans) > 1 else 'plan'} for {', '.join(areas)}")
    parts = [
        f"<h1>{title}</h1>",
        paragraphs([f"Made with reservelab {reservelab.__version__} on {datetime.date.today()}."]),
    ]
    parts += [paragraphs(area.notes, "notice") for area in areas.values()]
    parts += ["<h3>Side by side</h3>", comparison_html(plans)] if len(plans) > 1 else []
    for name, plan in plans.items():
        parts += [f"<h2>{escape(str(name))}</h2>", *_chapter(plan, spr_table_of)]
    return (
        f"<!doctype html><html lang='en'><head><meta charset='utf-8'><title>{title}</title>"
        "<link rel='icon' href='data:,'>"
        f"<style>{CSS}{PAGE}</style></head><body><div class='rl'>{''.join(parts)}<hr>{paragraphs([EXPLANATION])}</div>"
        "</body></html>\n"
    )


def _chapter(plan: Plan, spr_table_of: SPRTableOf | None) -> list[str]:
    parts = [
        f"<h3>{escape(aim_in_words(plan))}</h3>",
        paragraphs([verdict(plan)], "notice"),
        paragraphs(conditions(plan)),
        figure_html("", plan, numbers=reserve_numbers(plan)),
        "<h3>What it protects</h3>",
        plan_html(plan, None),
        "<h3>Replication and spacing</h3>",
        replication_html(plan),
        "<h3>Who loses</h3>",
        paragraphs(["The share of each region's own total that lies in the plan."]),
        table_html(losses({"": plan})),
    ]
    if spr_table_of is not None and not (fish := spr_table_of(plan)).empty:
        parts += ["<h3>What the fish gain</h3>", paragraphs([ABOUT_SPR]), table_html(as_text(fish))]
    reserves = reserves_table(plan)
    notes = ["Positions are those of the centres of its units. For legal boundaries, export the plan as a layer."]
    if len(reserves) > MOST_RESERVES:
        notes.append(f"These are the first {MOST_RESERVES} of {counted(len(reserves), 'reserve')}.")
    parts += ["<h3>The reserves</h3>", table_html(reserves.iloc[:MOST_RESERVES]), paragraphs(notes)]
    if hasattr(plan, "corners"):
        corners = plan.corners.iloc[:, -2:].map("{:.5f}".format).reset_index("corner")
        parts += ["<h3>Corners</h3>", table_html(corners)]
    return parts
