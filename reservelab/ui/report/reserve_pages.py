"""A page for each reserve: a close-up, what it holds, and its corners."""

from __future__ import annotations

from html import escape

import numpy as np
import pandas as pd

from reservelab.area import earth
from reservelab.area.study_area import StudyArea
from reservelab.models import plan_parts
from reservelab.text import counted, plain_name, round_number, round_percent
from reservelab.ui.answer.losses import layer_at_stake, taken_and_whole
from reservelab.ui.answer.wording import layer_in_words
from reservelab.ui.report import corners
from reservelab.ui.report.close_up import close_up
from reservelab.ui.report.plan_summary import paragraphs
from reservelab.ui.report.reserves import Reserves

MOST_CORNERS, MOST_SITES, MOST_HOLDINGS, MOST_REGIONS = 600, 60, 12, 4
PROPOSAL = "These positions are a proposal, not a legal boundary."
EXPORT = "Download the plan as a map layer, or call plan.export('plan.gpkg', dissolve=True)"


def reserve_page(reserves: Reserves, number: int) -> str:
    parts = [f"<h2>Reserve {number}</h2>", paragraphs([_introduction(reserves, number)], "lead")]
    if has_outlines(reserves.area):
        picture, listing = _picture_and_corners(reserves, number)
    else:
        picture, listing = "", _sites(reserves, number)
    return "".join([*parts, picture, _holdings(reserves, number), listing])


def has_outlines(area: StudyArea) -> bool:
    return area.internal.grid is not None or area.internal.polygons is not None


def _introduction(reserves: Reserves, number: int) -> str:
    area, own = reserves.area, reserves.members[number]
    size = round_number(area.internal.values("area")[own].sum(), area.area_unit)
    regions = reserves.regions(number)
    where = f"in {counted(len(regions), 'region')}" if len(regions) > MOST_REGIONS else f"in {' and '.join(regions)}"
    sentences = [f"It covers {size} {where}." if regions else f"It covers {size}."]
    if whereabouts := reserves.whereabouts(number):
        sentences.append(f"Its middle is {whereabouts}.")
    if (zone := reserves.zone(number)) is not None:
        stops = "" if zone.closure is None else f", which stops {round_percent(zone.closure)} of fishing"
        sentences.append(f"Its zone is “{zone.name}”{stops}.")
    return " ".join(sentences)


def _holdings(reserves: Reserves, number: int) -> str:
    """The features that it has the largest shares of, and the fishing that it takes."""
    area = reserves.area
    inside = (reserves.numbers == number).astype(float)
    totals = area.internal.amounts.sum(axis=1)
    shares = pd.Series(area.internal.amounts @ inside / np.where(totals, totals, np.nan), area.features)
    wholes = plan_parts.outline(area.features).query("depth == 0").index
    shares = shares[wholes].loc[lambda share: share > 0].sort_values(ascending=False, kind="stable")
    items = [_share_html(str(name), share) for name, share in shares.iloc[:MOST_HOLDINGS].items()]
    notes = ["Each is a share of all that the study area has." if items else "It holds none of the features."]
    if len(shares) > MOST_HOLDINGS:
        notes.append(f"It also holds less of {counted(len(shares) - MOST_HOLDINGS, 'other feature')}.")
    layer = layer_at_stake(area)
    taken, whole = taken_and_whole(reserves.plan, layer)
    if whole.sum() > 0:
        notes.append(f"It takes {round_percent(taken @ inside / whole.sum())} of the {layer_in_words(layer)}.")
    return f"<h3>What it holds</h3><ul class='holdings'>{''.join(items)}</ul>{paragraphs([' '.join(notes)])}"


def _share_html(name: str, share: float) -> str:
    return f"<li><span>{escape(plain_name(name))}</span><b>{round_percent(share)}</b></li>"


def _picture_and_corners(reserves: Reserves, number: int) -> tuple[str, str]:
    area = reserves.area
    rings = corners.rings(area, reserves.outlines[number])
    count = sum(len(ring.corners) for ring in rings)
    if count > MOST_CORNERS:
        # Some of the corners would draw another boundary on a plotter, so none are given.
        note = (
            f"It has {count:,} corners, and the report lists at most {MOST_CORNERS} for a reserve. {EXPORT}, for the "
            f"whole outline. {_in_exports(reserves, number)}A plan with a price on its boundary has fewer corners."
        )
        return close_up(reserves, number, [])[0], f"<h3>Its corners</h3>{paragraphs([note], 'notice')}"
    picture, unnumbered = close_up(reserves, number, rings)
    notes = [_system(area), "Join them in order, and the last to the first.", PROPOSAL]
    if unnumbered:
        notes.append(f"The map has no room for {unnumbered:,} of the numbers. Count the dots clockwise to find them.")
    parts = [f"<h3>Its {count:,} corners</h3>", paragraphs([" ".join(notes)])]
    for ring in rings:
        if len(rings) > 1:
            kind = "A hole, which is not part of this reserve" if ring.is_hole else "The outer edge"
            parts.append(f"<h4>{kind}: corners {ring.first} to {ring.first + len(ring.corners) - 1}</h4>")
        numbers = range(ring.first, ring.first + len(ring.corners))
        parts.append(_listing(list(map(str, numbers)), corners.positions(area, ring.corners)))
    return picture, "".join(parts)


def _in_exports(reserves: Reserves, number: int) -> str:
    if reserves.zone(number) is not None:
        return ""
    return f"There it is reserve {reserves.exported_numbers[reserves.members[number][0]]}. "


def _system(area: StudyArea) -> str:
    if area.internal.is_on_earth:
        return "Latitude and longitude are in degrees and decimal minutes, on the WGS 84 datum."
    system = "It has no coordinate system" if area.crs is None else f"They are in {earth.crs_name(area.crs)}"
    return f"These are the study area's own x and y. {system}, so they are of no use on a plotter."


def _listing(names: list[str], positions: list[tuple[str, str]]) -> str:
    rows = (
        f"<li><b>{escape(name)}</b> <span>{first}</span> <span>{second}</span></li>"
        for name, (first, second) in zip(names, positions, strict=True)
    )
    return f"<ul class='corners'>{''.join(rows)}</ul>"


def _sites(reserves: Reserves, number: int) -> str:
    """For units that have no shapes, and so no corners."""
    area, own = reserves.area, reserves.members[number]
    names = [str(name) for name in area.data.indexes["unit"][own[:MOST_SITES]]]
    more = f"These are the first {MOST_SITES} of {len(own):,}. The plan's .csv export has them all."
    notes = [more] if len(own) > MOST_SITES else []
    if not area.internal.is_placed:
        notes.insert(0, f"{', '.join(names)}. The study area does not say where its units are.")
        return f"<h3>Its planning units</h3>{paragraphs([' '.join(notes)])}"
    points = np.column_stack(area.internal.positions("A report"))[own[:MOST_SITES]]
    notes = ["The units are points, so there are no corners.", _system(area), PROPOSAL, *notes]
    return f"<h3>Its sites</h3>{paragraphs([' '.join(notes)])}{_listing(names, corners.positions(area, points))}"
