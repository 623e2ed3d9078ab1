"""A whole meeting as one zip: a list of its contents, and a saved file for each area, question and plan."""

from __future__ import annotations

import dataclasses
import json
import re
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.fishery import Stock
from reservelab.io.files.paths import replacing
from reservelab.io.saved.checks import check_texts, require
from reservelab.io.saved.file import _as_saved, _plain, as_bytes, load_area, load_plan
from reservelab.models.goals import Goal, GoalProgram
from reservelab.models.plan import Plan
from reservelab.models.zoning import Zoning

CONTENTS, MEETING_FORMAT = "meeting.json", 2
PART_NAME = re.compile(r"\d+\.nc")


class Overlay(NamedTuple):
    """Shapes to look at, in the area's coordinates."""

    name: str
    shapes: np.ndarray
    #: One for each shape, which may be empty.
    labels: tuple[str, ...]


class SavedPlace(NamedTuple):
    name: str
    #: As it was opened, and with the meeting's own locks and cost.
    first: StudyArea
    area: StudyArea
    plan: Plan | None
    problems: Sequence[Any]
    goals: Sequence[Goal]
    overlays: Sequence[Overlay]


class SavedMeeting(NamedTuple):
    #: The one that was open comes last.
    places: Sequence[SavedPlace]
    #: By name: the name of its place, and the plan.
    kept: Mapping[str, tuple[str, Plan]]
    stocks: Mapping[str, Stock] | None


def save_meeting(meeting: SavedMeeting, path: Path) -> None:
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:

        def added(item: StudyArea | Plan) -> str:
            name = f"{len(archive.namelist()) + 1}.nc"
            archive.writestr(name, as_bytes(item))
            return name

        places = [
            {
                "name": place.name,
                "first": added(place.first),
                "area": added(place.area),
                "plan": place.plan and added(place.plan),
                "problems": [added(_blank(each)) for each in place.problems if not isinstance(each, GoalProgram)],
                "goals": [dataclasses.asdict(goal) for goal in place.goals],
                "overlays": [
                    each._replace(shapes=shapely.to_wkb(each.shapes, hex=True))._asdict() for each in place.overlays
                ],
            }
            for place in meeting.places
        ]
        contents = {
            "reservelab_meeting": MEETING_FORMAT,
            "places": places,
            "kept": {name: {"place": place, "plan": added(plan)} for name, (place, plan) in meeting.kept.items()},
            "stocks": {name: dataclasses.asdict(each) for name, each in (meeting.stocks or {}).items()},
        }
        archive.writestr(CONTENTS, json.dumps(_plain(contents)), zipfile.ZIP_DEFLATED)


def _blank(problem: Any) -> Plan:
    """A problem is saved inside a plan."""
    if isinstance(problem, Zoning):
        return problem.evaluate(np.array(problem.internal.names)[problem.internal.allowed.argmax(axis=1)])
    return Plan(problem.area, np.zeros(problem.area.n_units, dtype=bool), problem=problem)


def load_meeting(folder: Path) -> SavedMeeting:
    """From the unpacked zip."""
    files = {path.name: path for path in folder.glob("*.nc")}
    with _as_saved(CONTENTS):
        contents = json.loads((folder / CONTENTS).read_text(encoding="utf-8"))
        version = int(contents["reservelab_meeting"])
    if version > MEETING_FORMAT:
        raise InputError(
            f"This meeting is in format {version}, and this reservelab reads up to format {MEETING_FORMAT}. "
            "Upgrade reservelab."
        )
    with _as_saved("The meeting"):
        places = [_place(record, files) for record in contents["places"]]
        kept = {name: (each["place"], load_plan(files[each["plan"]])) for name, each in contents["kept"].items()}
        areas = {place.name: place.first for place in places}
        require(places and len(areas) == len(places), "places")
        require(all(_is_on(plan.area, areas[place]) for place, plan in kept.values()), "kept")
        stocks = {name: Stock(**each) for name, each in contents["stocks"].items()}
    return SavedMeeting(places, kept, stocks or None)


def _is_on(area: StudyArea, first: StudyArea) -> bool:
    return area.data.indexes["unit"].equals(first.data.indexes["unit"]) and area.features == first.features


def _place(record: dict[str, Any], files: Mapping[str, Path]) -> SavedPlace:
    first, area = (load_area(files[record[key]]) for key in ("first", "area"))
    plan = record["plan"] and load_plan(files[record["plan"]])
    problems = [load_plan(files[name]).problem for name in record["problems"]]
    require(all(_is_on(each.area, first) for each in filter(None, [plan, *problems])) and _is_on(area, first), "areas")
    overlays = []
    for each in record["overlays"]:
        check_texts([each["name"], *each["labels"]], "overlays")
        shapes = shapely.from_wkb(np.array(each["shapes"], dtype=object), on_invalid="ignore")
        require(len(shapes) == len(each["labels"]) and shapely.is_geometry(shapes).all(), "overlays")
        overlays.append(Overlay(each["name"], shapes, tuple(each["labels"])))
    check_texts([record["name"]], "name")
    return SavedPlace(record["name"], first, area, plan, problems, [Goal(**goal) for goal in record["goals"]], overlays)
