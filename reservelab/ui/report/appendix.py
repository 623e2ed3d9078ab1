"""The report's last pages: the full tables, the question as it was asked, the data, the method and the proof."""

from __future__ import annotations

from html import escape

import pandas as pd

from reservelab.area.study_area import StudyArea
from reservelab.models.goals import GoalPlan
from reservelab.text import counted
from reservelab.ui.answer.verdict import rules_broken
from reservelab.ui.report.plan_summary import paragraphs, plan_html, table_html
from reservelab.ui.report.problem_in_words import aim_in_words, conditions, with_plain_locks
from reservelab.ui.report.regional_losses import losses
from reservelab.ui.report.replicates import replication_html
from reservelab.ui.report.reserve_pages import EXPORT
from reservelab.ui.report.reserves import Reserves
from reservelab.ui.report.spr_summary import as_text

ABOUT_SPR = (
    "The spawning potential ratio (SPR) is a stock's egg production against that with no fishing, and under 30 % "
    "counts as overfished. How far the fish move is not known, so each way is shown. A negative loss is a gain."
)
METHOD = (
    "The study area is divided into planning units, and a plan is a choice among them. For a solved plan, the "
    "computer searched the choices that keep the rules for the one that best answers the question. A drawn plan is "
    "only measured. Either is as good as the data behind it."
)
EXPLANATION = (
    "The objective is what the method makes as small as it can (for maximal cover, as large). The bound is a proof "
    "that no plan for the same question does better, and the gap is how far this plan can be from the best."
)
OWN_ORDER = "They are numbered as in plan.corners, which may start at another corner than the reserve's page does."
MOST_RESERVES, MOST_SOURCES = 500, 200
ROLES = {"locked_in": "must protect", "locked_out": "keep open"}


def details(reserves: Reserves, fish: pd.DataFrame, pages: int) -> str:
    """Of one plan, whose first so many reserves have pages."""
    plan = reserves.plan
    parts = [
        "<h3>The question as it was asked</h3>",
        paragraphs([aim_in_words(plan)], "lead"),
        paragraphs(conditions(plan)),
        "<h3>Replication and spacing</h3>",
        replication_html(plan),
        "<h3>Who loses, in full</h3>",
        paragraphs(["The share of each region's own total that lies in the plan."]),
        table_html(losses({"": plan})),
    ]
    if not fish.empty:
        parts += ["<h3>What the fish gain</h3>", paragraphs([ABOUT_SPR]), table_html(as_text(fish))]
    parts += ["<h3>The reserves</h3>", _reserves_html(reserves, pages)]
    if isinstance(plan, GoalPlan):
        corners = plan.corners.iloc[:, -2:].map("{:.5f}".format).reset_index("corner")
        parts += ["<h3>Corners in decimals</h3>", paragraphs([OWN_ORDER]), table_html(corners)]
    broken = [f"It breaks a rule: {words}." for words in rules_broken(plan)]
    parts += ["<h3>What it protects, in full, and what is proved</h3>", paragraphs(broken, "notice problem")]
    return "".join([*parts, with_plain_locks(plan_html(plan, None))])


def _reserves_html(reserves: Reserves, pages: int) -> str:
    if not len(reserves):
        return paragraphs(["The plan has no reserves."])
    notes = []
    if reserves.area.internal.is_placed:
        notes.append("Positions here are those of the centres of a reserve's units, and are not its corners.")
    if len(reserves) > MOST_RESERVES:
        notes.append(f"These are the first {MOST_RESERVES} of {counted(len(reserves), 'reserve')}.")
    if len(reserves) > pages:
        notes.append(left_out(reserves, pages))
    return f"{paragraphs([' '.join(notes)])}<div class='lines'>{table_html(reserves.table(MOST_RESERVES))}</div>"


def left_out(reserves: Reserves, pages: int) -> str:
    """Which reserves have no page, and where to find them."""
    area = reserves.area
    how = EXPORT if area.internal.is_placed else "Download the plan as a table, or call plan.export('plan.csv')"
    return f"Of {counted(len(reserves), 'reserve')}, the first {pages:,} have pages. {how}, for all of them."


def data_html(area: StudyArea) -> str:
    sources = area.sources
    shown = sources.iloc[:MOST_SOURCES].replace({"name": ROLES, "role": ROLES}).set_index("name")
    notes = ["“Read” is how much a source held, and “kept” is how much of that is in the study area."]
    if len(sources) > MOST_SOURCES:
        notes.append(f"These are the first {MOST_SOURCES} of {len(sources):,} sources. area.sources lists them all.")
    heading = f"<h3>The data for {escape(area.name)}</h3>"
    return heading + paragraphs(area.notes, "notice") + paragraphs([" ".join(notes)]) + table_html(shown)


def method_html() -> str:
    return "<h3>The method and the proof</h3>" + paragraphs([METHOD, EXPLANATION], "")
