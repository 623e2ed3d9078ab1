"""Plans as one HTML file that needs nothing else, to hand to a minister or a fisher."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping
from html import escape

import pandas as pd

import reservelab
from reservelab.area.study_area import StudyArea
from reservelab.hints import FilePath
from reservelab.io.files.paths import replacing
from reservelab.keywords import checks_keywords
from reservelab.models.plan import MOST_NUMBERED, Plan, compare_plans
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.report import appendix, print_style
from reservelab.ui.report.plan_summary import comparison_html, paragraphs
from reservelab.ui.report.reserve_pages import has_outlines, reserve_page
from reservelab.ui.report.reserves import Reserves
from reservelab.ui.report.summary_page import MOST_PLANS, recovery_table, side_by_side, summary

# Pages for reserves are shared among the plans, but each plan has at least a few.
MOST_PAGES, FEWEST_PAGES = 60, 3
# The full comparison has a column for each plan.
PLANS_ACROSS = 5
#: Gives a plan's table of SPR, which may be empty.
SPRTableOf = Callable[[Plan], pd.DataFrame]


@checks_keywords
def write_report(plans: Plan | Mapping[str, Plan], path: FilePath) -> None:
    """Write a report on one plan or several, as an HTML file that opens offline, has no scripts and prints on A4.

    Page one stands alone: the verdict, the map, what is protected, who loses, whether the fish recover, and the plans
    side by side. Each reserve then has a page with a close-up and its corners in degrees and decimal minutes. The
    full tables, the sources of the data, the method and the proof come last.

    Parameters
    ----------
    plans : Plan or mapping
        A plan, or plans by name. Page one maps the first, and each of the others has a page like it. The fish are
        assessed for the plans of a `Recovery`.
    path : str or Path
        The file to write, usually ending in .html. One that is there already is replaced.

    See Also
    --------
    reservelab.Plan.export : Every reserve's outline, as a layer for a GIS.
    reservelab.compare_plans : The plans side by side, as a table.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import reservelab as rl
    >>> island = rl.datasets.island()
    >>> plan = rl.evaluate(island, island.data["x"] < 6)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.html")
    ...     rl.ui.write_report({"The west": plan}, path)
    ...     "Who loses" in path.read_text(encoding="utf-8")
    True
    """
    write_page(report_page({"The plan": plans} if isinstance(plans, Plan) else plans), path)


def write_page(page: str, path: FilePath) -> None:
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def report_page(plans: Mapping[str, Plan], spr_table_of: SPRTableOf | None = None) -> str:
    compare_plans(plans)  # Checks them.
    report = Report(plans, spr_table_of)
    sections = [*report.summaries(), *report.reserve_pages(), *report.last_pages()]
    return (
        f"<!doctype html><html lang='en'><head><meta charset='utf-8'><title>{escape(report.title)}</title>"
        "<meta name='viewport' content='width=device-width, initial-scale=1'><link rel='icon' href='data:,'>"
        f"<style>{print_style.css(report.is_simulated)}</style></head>"
        f"<body><main class='rl'>{''.join(sections)}</main></body></html>\n"
    )


def _is_simulated(area: StudyArea) -> bool:
    return "(simulated)" in area.name or any(note.startswith("Simulated") for note in area.notes)


class Report:
    def __init__(self, plans: Mapping[str, Plan], spr_table_of: SPRTableOf | None) -> None:
        self.plans = {str(name): plan for name, plan in plans.items()}
        areas = {id(plan.area): plan.area for plan in plans.values()}
        canvases = {key: Canvas(area, in_own_crs=True) for key, area in areas.items() if area.internal.is_placed}
        self.areas = list(areas.values())
        self.reserves = {name: Reserves(plan, canvases.get(id(plan.area))) for name, plan in self.plans.items()}
        self.stocks = {name: _stocks(plan, spr_table_of) for name, plan in self.plans.items()}
        #: A plan's first so many reserves have pages.
        self.pages = min(max(MOST_PAGES // len(plans), FEWEST_PAGES), MOST_NUMBERED)
        self.is_simulated = any(map(_is_simulated, self.areas))
        names = dict.fromkeys(area.name for area in self.areas)
        self.title = f"Reserve {'plans' if len(plans) > 1 else 'plan'} for {', '.join(names)}"

    def _section(self, look: str, body: str, name: str | None = None) -> str:
        """Each is headed with its plan and its area, so that a page can be handed on by itself."""
        if name is None:
            about, is_simulated = self.title, self.is_simulated
        else:
            area = self.plans[name].area
            about, is_simulated = f"{name} · {area.name}", _is_simulated(area)
        label = f"<b>{print_style.SIMULATED}</b>" if is_simulated else ""
        return f"<section class='{look}'><header><span>{escape(about)}</span>{label}</header>{body}</section>"

    def summaries(self) -> list[str]:
        sections: list[str] = []
        for place, (name, reserves) in enumerate(self.reserves.items()):
            parts = [f"<h1>{escape(self.title)}</h1>"] if place == 0 else []
            if len(self.plans) > 1:
                parts.append(f"<h2>{escape(name)} ({place + 1} of {len(self.plans)})</h2>")
            parts.append(summary(reserves, self.stocks[name]))
            if place == 0 and len(self.plans) > 1:
                parts += ["<h3>The plans side by side</h3>", side_by_side(self.plans, self.stocks, MOST_PLANS)]
            parts.append(paragraphs([self._what_follows(reserves)], "key"))
            sections.append(self._section("summary", "".join(parts), name))
        return sections

    def _what_follows(self, reserves: Reserves) -> str:
        sentences = ["This is a proposal, not a legal boundary."]
        if len(reserves) > self.pages:
            sentences.append(f"The first {self.pages} of its {len(reserves):,} reserves are described further on.")
        elif len(reserves):
            sentences.append("Each reserve is described further on.")
        sentences.append("The last pages have the full tables, notes on the data, and the method.")
        sentences.append(f"Made with reservelab {reservelab.__version__} on {datetime.date.today()}.")
        return " ".join(sentences)

    def reserve_pages(self) -> list[str]:
        sections = []
        for name, reserves in self.reserves.items():
            for number in range(1, min(len(reserves), self.pages) + 1):
                # With no close-up, several reserves fit on a page.
                look = "reserve" if number == 1 or has_outlines(reserves.area) else "reserve runs-on"
                sections.append(self._section(look, reserve_page(reserves, number), name))
        return sections

    def last_pages(self) -> list[str]:
        sections = [self._section("details", self._comparison())] if len(self.plans) > 1 else []
        for name, reserves in self.reserves.items():
            details = appendix.details(reserves, self.stocks[name], self.pages)
            sections.append(self._section("details", f"<h2>{escape(name)}: the details</h2>{details}", name))
        # Locks and costs make new areas, mostly from the same data.
        data = "".join(dict.fromkeys(map(appendix.data_html, self.areas)))
        return [*sections, self._section("details", f"<h2>Data and method</h2>{data}{appendix.method_html()}")]

    def _comparison(self) -> str:
        parts = ["<h2>The plans side by side, in full</h2>", side_by_side(self.plans, self.stocks)]
        plans = list(self.plans.items())
        for start in range(0, len(plans), PLANS_ACROSS):
            parts.append(comparison_html(dict(plans[start : start + PLANS_ACROSS])))
        return "".join(parts)


def _stocks(plan: Plan, spr_table_of: SPRTableOf | None) -> pd.DataFrame:
    table = pd.DataFrame() if spr_table_of is None else spr_table_of(plan)
    return recovery_table(plan) if table.empty else table
