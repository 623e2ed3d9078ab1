"""Plans as HTML, for the panels and the report. Whatever comes from the user is escaped here."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from html import escape

import numpy as np
import pandas as pd

from reservelab.fishery.recovery_plan import RecoveryPlan
from reservelab.models import plan_parts
from reservelab.models.plan import Plan
from reservelab.models.plan_summary import grouped
from reservelab.models.plan_summary import verdict as ending
from reservelab.text import counted, number, percent, plain_name
from reservelab.ui import style
from reservelab.ui.answer import gauges
from reservelab.ui.answer.comparison import headlines, price_of_fairness, shares_protected
from reservelab.ui.answer.verdict import verdict_of
from reservelab.ui.figures import maps as map_figures
from reservelab.ui.figures.paper import as_base64
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.maps.layers import PLAN, available_layers
from reservelab.ui.report.problem_in_words import cost_in_words

MOST_COLUMNS = 12
# In a longer table, parts are folded away.
MOST_OPEN_ROWS = 100
CSS = f"""
.rl {{font: var(--rl-type, 13px)/1.45 Helvetica, Arial, sans-serif; overflow-wrap: break-word}}
.rl table {{border-collapse: collapse}}
.rl th, .rl td {{padding: 2px 10px 2px 0; text-align: left; vertical-align: top; border-bottom: 1px solid #8883}}
.rl p {{margin: 4px 0}}
.rl .side {{display: flex; flex-wrap: wrap; gap: 10px 32px; align-items: flex-start}}
.rl .bar {{position: relative; width: 130px; height: 11px; margin-top: 4px; background: {style.NO_DATA}}}
.rl .bar * {{position: absolute; height: 100%; background: {style.BLUE}}}
.rl .bar u {{background: {style.SKY}}}
.rl .bar i {{width: 2px; top: -3px; height: 17px; background: #000}}
.rl .missed .bar b {{background: {style.VERMILION}}}
.rl .whole {{font-weight: bold}}
.rl summary {{cursor: pointer; margin: 6px 0}}
.rl .note {{opacity: 0.8}}
.rl .notice {{padding: 6px 10px; border-left: 4px solid {style.BLUE}; background: {style.BLUE}14}}
.rl .problem {{border-color: {style.VERMILION}; background: {style.VERMILION}14}}
.rl figure {{margin: 0; flex: 1 1 420px; max-width: 900px}}
.rl img {{width: 100%}}
.rl .large {{font-size: 1.3em; margin: 0; padding: 2px 10px; line-height: 1.4}}
.rl .scroll {{max-height: 60vh; overflow: auto}}
{gauges.CSS}"""


def paragraphs(lines: Iterable[str], look: str = "note") -> str:
    return "".join(f"<p class='{look}'>{escape(line).replace(' %', '&nbsp;%')}</p>" for line in lines)


def facts_html(facts: Mapping[str, str]) -> str:
    rows = (f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>" for name, value in facts.items())
    return f"<table>{''.join(rows)}</table>"


def table_html(table: pd.DataFrame) -> str:
    def shown(value: object) -> str:
        return number(value) if isinstance(value, float) else "–" if value is None else str(value)

    head = "".join(f"<th>{escape(str(name))}</th>" for name in (table.index.name or "", *table.columns))
    rows = ("".join(f"<td>{escape(shown(value))}</td>" for value in row) for row in table.itertuples())
    return f"<table><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _with_parts_folded(wholes: str, everything: str, count: int) -> str:
    summary = f"<summary>Show the {counted(count, 'part')}, each under its feature</summary>"
    return f"<div>{wholes}<details>{summary}{everything}</details></div>"


def by_feature_html(plan: Plan, table: pd.DataFrame) -> str:
    """All of a table, with parts under their feature if it is by feature."""
    if list(table.index) != plan.area.features:
        return table_html(table)
    rows = plan_parts.outline(table.index)
    everything, is_part = table_html(plan_parts.indented(table, rows)), rows["depth"] > 0
    if len(rows) <= MOST_OPEN_ROWS or not is_part.any():
        return everything
    return _with_parts_folded(table_html(table.loc[rows.index[~is_part]]), everything, is_part.sum())


def coverage_html(plan: Plan, most: int | None, is_stale: bool = False, search: str | None = None) -> str:
    """A bar for each feature and each of its parts, with a mark at its target. Of too many, the least to spare."""
    table = plan_parts.outline(plan.area.features).join(plan.coverage)
    table = table.assign(wanted=table["target"] / table["total"], has_parts=table["depth"].diff(-1) < 0)
    has_parts = table["has_parts"].any()
    wanted, captions = table["target"] > 0, []
    any_target = wanted.any()
    if any_target:
        targets = "earlier targets" if is_stale else "targets"
        captions.append(f"{table['met'][wanted].sum():,} of {wanted.sum():,} {targets} met.")
    found = table
    if search:
        names = table.index.str.replace("_", " ")
        found = table[names.str.contains(search.replace("_", " "), case=False, regex=False)]
        captions.append(f"{len(found):,} of {len(table):,} features match.")
    shown = plan_parts.with_wholes(table, found.index)
    if most is not None and len(shown) > most:
        tightest = plan_parts.by_least_to_spare(found)
        if has_parts:
            captions.append(f"Of {len(found):,} features and parts, these have least to spare.")
            shown = plan_parts.with_wholes(table, tightest, most)
        else:
            captions.append(f"These {most} of {len(found):,} features have least to spare.")
            shown = table.loc[tightest[:most]]
    is_split = search is not None or bool((table if has_parts else shown)["already"].any())
    bars = _bars_html(shown, is_split, any_target)
    if has_parts and most is None and len(shown) > MOST_OPEN_ROWS:
        wholes = shown[shown["depth"] == 0].assign(has_parts=False, parts=_parts_in_words(shown))
        bars = _with_parts_folded(_bars_html(wholes, is_split, any_target), bars, len(shown) - len(wholes))
    return f"<div>{bars}{paragraphs([' '.join(captions)])}</div>"


def _parts_in_words(table: pd.DataFrame) -> pd.Series:
    """By feature that is no part: how its parts fare."""
    is_whole = table["depth"] == 0
    words = pd.Series("", table.index[is_whole])
    for place, parts in table[~is_whole].groupby(is_whole.cumsum()):
        low, high, missed = parts["share"].min(), parts["share"].max(), (~parts["met"]).sum()
        text = f"{counted(len(parts), 'part')}, {percent(low)} to {percent(high)} protected"
        words.iloc[place - 1] = f"{text} ({missed:,} missed)" if missed else text
    return words


def _bars_html(table: pd.DataFrame, is_split: bool, any_target: bool) -> str:
    rows = []
    table = table.assign(before=(table["already"] / table["total"]).fillna(0))
    for row in table.itertuples():
        share, before, target, met = row.share, row.before, row.wanted, row.met
        mark = f"<i style='left:{100 * min(target, 1):.1f}%'></i>" if target > 0 else ""
        if is_split:
            mark = f"<u style='width:{100 * before:.1f}%'></u>{mark}"
        bar = f"<div class='bar'><b style='width:{0 if math.isnan(share) else 100 * share:.1f}%'></b>{mark}</div>"
        shares = [before, share - before, share] if is_split else [share]
        cells = [_name_html(plain_name(row.label), row.depth, row.has_parts), bar, *map(percent, shares)]
        if not met and cells[-1] == percent(target):
            cells[-1] = f"just under {cells[-1]}"
        if any_target:
            cells.append(percent(target) if met else f"{percent(target)} (missed)")
        if "parts" in table:
            cells.append(row.parts)
        rows.append(f"<tr class='{'' if met else 'missed'}'>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
    split = "<th>Already</th><th>Added</th>" if is_split else ""
    last = "<th>Target</th>" if any_target else ""
    parts = "<th>Parts</th>" if "parts" in table else ""
    head = f"<tr><th>Feature</th><th></th>{split}<th>Protected</th>{last}{parts}</tr>"
    return f"<table>{head}{''.join(rows)}</table>"


def _name_html(label: str, depth: int, has_parts: bool) -> str:
    if depth:
        return f"<span style='margin-left:{1.2 * depth:g}em'>{escape(label)}</span>"
    return f"<span class='whole'>{escape(label)}</span>" if has_parts else escape(label)


def _pieces_html(plan: Plan) -> str:
    """For a plan whose pieces are numbered on its map. Holdings are shown if there are few features."""
    if plan.internal.labels() is None:
        return ""
    area, table = plan.area, plan.pieces
    measures = {f"area ({area.area_unit})": table.iloc[:, 1], "cost": table.iloc[:, 2]}
    shown = pd.DataFrame(measures)
    if len(area.features) <= MOST_COLUMNS:
        shares = (table.iloc[:, 4:] / plan.coverage["total"]).map(percent)
        shown = pd.concat([shown, shares], axis=1)
    return table_html(shown)


def verdict(plan: Plan) -> str:
    """The plan in one line."""
    return verdict_of(plan).text


def _own_table_html(plan: Plan, most: int | None) -> str:
    if most is None:
        return by_feature_html(plan, plan.internal.table())
    table, captions = grouped(plan, plan.internal.table(), most)
    return f"<div>{table_html(table)}{paragraphs(captions)}</div>" if captions else table_html(table)


def plan_html(plan: Plan, most_features: int | None = 12, is_stale: bool = False) -> str:
    own_table = _pieces_html(plan) if type(plan) is Plan else _own_table_html(plan, most_features)
    coverage = coverage_html(plan, most_features, is_stale)
    notes = plan.internal.summary_notes() if isinstance(plan, RecoveryPlan) else plan.notes
    return f"<div class='side'>{facts_html(plan.internal.facts())}{coverage}{own_table}</div>{paragraphs(notes)}"


def _kind_of_objective(plan: Plan) -> str:
    kind = plan.problem.internal.measure.replace("cost", cost_in_words(plan.area), 1)
    penalty = getattr(plan.problem, "boundary_penalty", 0)
    return kind.replace("boundary penalty", f"boundary penalty of {number(penalty)}")


def _solver_figures(plans: Mapping[str, Plan]) -> pd.DataFrame:
    columns = {}
    for name, plan in plans.items():
        # Objectives compare only where they measure the same thing, so each kind gets a row.
        figures = {f"objective: {_kind_of_objective(plan)}": number(plan.objective)} if plan.problem else {}
        figures["proof"] = "drawn, not solved" if plan.solver is None else ending(plan.status, plan.gap)
        columns[name] = pd.Series(figures)
    table = pd.DataFrame(columns).fillna("–")
    return table.loc[[*table.index.drop("proof"), "proof"]]


def comparison_html(plans: Mapping[str, Plan], most_rows: int | None = None) -> str:
    """What a meeting cares about, then the share of each feature, and last the solver's figures."""
    first, shares, last = headlines(plans), shares_protected(plans), _solver_figures(plans)
    if len({plan.area.name for plan in plans.values()}) > 1:
        areas = pd.DataFrame({name: [plan.area.name] for name, plan in plans.items()}, ["Study area"])
        first = pd.concat([areas, first])
    room = len(shares) if most_rows is None else max(most_rows - len(first) - len(last), 0)
    more = ["The report lists every feature."] if room < len(shares) else []
    table = table_html(pd.concat([first, shares.iloc[:room], last]))
    return paragraphs(price_of_fairness(plans), "notice") + table + paragraphs(more)


def figure_html(name: str, plan: Plan, canvas: Canvas | None = None, numbers: np.ndarray | None = None) -> str:
    """The plan's map as an embedded picture, if its units have positions."""
    if not plan.area.internal.is_placed:
        return ""
    layer = available_layers(plan.area, plan, {})[PLAN]()
    canvas = canvas or Canvas(plan.area, in_own_crs=True)
    title = map_figures.heading(plan)
    png = as_base64(map_figures.draw(canvas, layer, plan, title, map_figures.PictureOptions(numbers=numbers)))
    caption = f"<figcaption><b>{escape(name)}</b></figcaption>" if name else ""
    return f"<figure>{caption}<img alt='{escape(title)}' src='data:image/png;base64,{png}'></figure>"
