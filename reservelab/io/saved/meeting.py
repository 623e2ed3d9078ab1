"""A whole meeting as one zip: a list of its contents, and a saved file for each area, question and plan."""

from __future__ import annotations

import dataclasses
import functools
import json
import math
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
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
from reservelab.models.problem import Problem
from reservelab.models.zoning import Zoning

CONTENTS, MEETING_FORMAT = "meeting.json", 2
PART_NAME = re.compile(r"\d+\.nc")
#: By `id`: an area, a plan or a problem, and its file. None of them ever changes, so none need be packed twice.
Packed = dict[int, tuple[object, bytes]]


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
    #: The question as the controls last stated it.
    asked: Problem | None = None
    #: What the map shows before there is a plan.
    layer: str | None = None


class SavedMeeting(NamedTuple):
    #: The one that was open comes last.
    places: Sequence[SavedPlace]
    #: By name: the name of its place, and the plan.
    kept: Mapping[str, tuple[str, Plan]]
    stocks: Mapping[str, Stock] | None


def save_meeting(
    meeting: SavedMeeting,
    path: Path,
    earlier: Packed | None = None,
    is_private: bool = False,
    most_bytes: float = math.inf,
) -> Packed:
    """Returns the packed parts, which make the next save quick if they are given as `earlier`."""
    packed: Packed = {}
    names: dict[int, str] = {}

    def added(item: Any) -> str | None:
        if item is None:
            return None
        if (key := id(item)) not in names:
            names[key] = f"{len(names) + 1}.nc"
            packed[key] = earlier[key] if earlier and key in earlier else (item, _as_part(item))
        return names[key]

    contents = {
        "reservelab_meeting": MEETING_FORMAT,
        "places": [_record(place, added) for place in meeting.places],
        "kept": {name: {"place": place, "plan": added(plan)} for name, (place, plan) in meeting.kept.items()},
        "stocks": {name: dataclasses.asdict(each) for name, each in (meeting.stocks or {}).items()},
    }
    text = json.dumps(_plain(contents))
    if len(text) + sum(len(content) for _, content in packed.values()) > most_bytes:
        raise InputError(f"The meeting is past the limit of {most_bytes / 10**6:,.0f} MB. Remove some kept plans.")
    with replacing(path) as scratch:
        scratch.touch(0o600 if is_private else 0o666)
        with zipfile.ZipFile(scratch, "w") as archive:
            for key, name in names.items():
                archive.writestr(name, packed[key][1])
            archive.writestr(CONTENTS, text, zipfile.ZIP_DEFLATED)
    return packed


def _record(place: SavedPlace, added: Callable[[Any], str | None]) -> dict[str, Any]:
    """A goal programme's candidates are saved only inside a plan. Its goals are saved without them."""
    asked: Any = place.asked
    if place.plan is not None and asked is not None and asked is place.plan.problem:
        asked = place.plan
    return {
        "name": place.name,
        "first": added(place.first),
        "area": added(place.area),
        "plan": added(place.plan),
        "problems": [added(each) for each in place.problems if not isinstance(each, GoalProgram)],
        "asked": None if isinstance(asked, GoalProgram) else added(asked),
        "layer": place.layer,
        "goals": [dataclasses.asdict(goal) for goal in place.goals],
        "overlays": [each._replace(shapes=shapely.to_wkb(each.shapes, hex=True))._asdict() for each in place.overlays],
    }


def _as_part(item: StudyArea | Plan | Problem) -> bytes:
    return as_bytes(item if isinstance(item, StudyArea | Plan) else _blank(item))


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
    # A part that is named twice is one object, as it was when it was saved.
    area_in = functools.cache(lambda name: load_area(files[name]))
    plan_in = functools.cache(lambda name: load_plan(files[name]))
    with _as_saved("The meeting"):
        places = [_place(record, area_in, plan_in) for record in contents["places"]]
        kept = {name: (each["place"], plan_in(each["plan"])) for name, each in contents["kept"].items()}
        areas = {place.name: place.first for place in places}
        require(places and len(areas) == len(places), "places")
        require(all(_is_on(plan.area, areas[place]) for place, plan in kept.values()), "kept")
        stocks = {name: Stock(**each) for name, each in contents["stocks"].items()}
    return SavedMeeting(places, kept, stocks or None)


def _is_on(area: StudyArea, first: StudyArea) -> bool:
    """A question may split features into parts, which are further features."""
    return area.data.indexes["unit"].equals(first.data.indexes["unit"]) and set(area.features) >= set(first.features)


def _place(record: dict[str, Any], area_in: Callable[[str], StudyArea], plan_in: Callable[[str], Plan]) -> SavedPlace:
    """Format 1 has neither `asked` nor `layer`."""
    first, area = area_in(record["first"]), area_in(record["area"])
    plan = record["plan"] and plan_in(record["plan"])
    problems = [plan_in(name).problem for name in record["problems"]]
    asked = plan_in(record["asked"]).problem if record.get("asked") else None
    others = [each.area for each in filter(None, [plan, asked, *problems])]
    require(all(_is_on(each, first) for each in [area, *others]), "areas")
    overlays = []
    for each in record["overlays"]:
        check_texts([each["name"], *each["labels"]], "overlays")
        shapes = shapely.from_wkb(np.array(each["shapes"], dtype=object), on_invalid="ignore")
        require(len(shapes) == len(each["labels"]) and shapely.is_geometry(shapes).all(), "overlays")
        overlays.append(Overlay(each["name"], shapes, tuple(each["labels"])))
    layer = record.get("layer")
    check_texts([record["name"], layer or ""], "name")
    goals = [Goal(**goal) for goal in record["goals"]]
    return SavedPlace(record["name"], first, area, plan, problems, goals, overlays, asked, layer)
