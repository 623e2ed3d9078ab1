"""Plans as one HTML file that needs nothing else."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

import reservelab
from reservelab.io.files import replacing
from reservelab.models.plan import Plan, compare_plans
from reservelab.models.zoning import Zone
from reservelab.text import counted, number
from reservelab.ui._summary import CSS, comparison_html, facts_html, figure_html, paragraphs, plan_html, table_html

PAGE = "body{max-width:960px;margin:2em auto;padding:0 1em} .rl{font-size:14px} section{break-before:page}"
EXPLANATION = (
    "The objective is what the method makes as small as it can (for maximal cover, as large). The bound is a proof "
    "that no plan for the same question does better, and the gap is how far this plan can be from the best."
)


def write_report(plans: Plan | Mapping[str, Plan], path: str | Path) -> None:
    """Write one plan, or several by name, as an HTML page with maps and tables. It opens offline and has no scripts."""
    named = {"The plan": plans} if isinstance(plans, Plan) else plans
    compare_plans(named)  # Checks them.
    areas = {plan.area.name: plan.area for plan in named.values()}
    title = escape(f"Reserve {'plans' if len(named) > 1 else 'plan'} for {', '.join(areas)}")
    parts = [
        f"<h1>{title}</h1>",
        paragraphs([f"Made with reservelab {reservelab.__version__} on {datetime.date.today()}."]),
    ]
    parts += [paragraphs(area.notes, "notice") for area in areas.values()]
    parts += ["<h2>Side by side</h2>", comparison_html(named)] if len(named) > 1 else []
    for name, plan in named.items():
        parts += [f"<h2>{escape(str(name))}</h2>", figure_html("", plan), plan_html(plan, None), _question(plan)]
        if hasattr(plan, "corners"):
            corners = plan.corners.iloc[:, -2:].map("{:.5f}".format).reset_index("corner")
            parts += ["<h3>Corners</h3>", table_html(corners)]
    page = (
        f"<!doctype html><html lang='en'><head><meta charset='utf-8'><title>{title}</title>"
        "<link rel='icon' href='data:,'>"
        f"<style>{CSS}{PAGE}</style></head><body><div class='rl'>{''.join(parts)}<hr>{paragraphs([EXPLANATION])}</div>"
        "</body></html>\n"
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _question(plan: Plan) -> str:
    """Targets and goals are in the tables already."""
    if (problem := plan.problem) is None:
        return ""

    def shown(value: Any) -> str:
        if isinstance(value, tuple):
            return "; ".join(each.name if isinstance(each, Zone) else str(each) for each in value)
        if isinstance(value, Mapping):
            return ", ".join(
                f"{' and '.join(key) if isinstance(key, tuple) else key} {number(each)}" for key, each in value.items()
            )
        return "yes" if value is True else number(value) if isinstance(value, float) else str(value)

    facts = {"Method": type(problem).__name__}
    for field in dataclasses.fields(problem)[1:]:
        value = getattr(problem, field.name)
        is_idle = value is None or value is False or value in ((), {}) or (field.name, value) == ("edge_factor", 1)
        if field.name not in ("targets", "goals") and not is_idle:
            facts[field.name.replace("_", " ").capitalize()] = shown(value)
    locked = [counted(int(plan.area._values(name).sum()), "unit") for name in ("locked_in", "locked_out")]
    return "<h3>The question asked</h3>" + facts_html(facts | {"Locked": "{} in, {} out".format(*locked)})
