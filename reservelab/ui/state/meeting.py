"""What a visitor has done, apart from any page, so that it outlives one."""

from __future__ import annotations

import itertools
import secrets
import time
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.fishery import Stock
from reservelab.io.saved.meeting import Overlay, Packed, SavedMeeting, SavedPlace
from reservelab.models.goals import GoalProgram
from reservelab.models.plan import Plan
from reservelab.models.problem import Problem
from reservelab.ui.state.cases import CASES, Case

MAX_KEPT = 12
# The server holds the work of so many visitors, for so long after their last change, in so much memory together.
MAX_VISITORS, MAX_HOURS, MAX_BYTES = 100, 12, 10**9
BYTES_PER_VERTEX = 24


@dataclass
class Place:
    """A case with this visitor's locks and cost, and what is on its map."""

    case: Case
    area: StudyArea
    plan: Plan | None
    overlays: tuple[Overlay, ...] = ()
    #: Other visitors have the same case, so it takes no memory of this one's.
    is_shared: bool = False
    #: The question as the controls last stated it, whether or not it has been solved.
    asked: Problem | None = None

    @classmethod
    def of(cls, case: Case, is_shared: bool = False) -> Place:
        return cls(case, case.area, case.plan, is_shared=is_shared)

    @property
    def is_untouched(self) -> bool:
        is_as_opened = self.area is self.case.area and self.plan is self.case.plan
        return is_as_opened and not self.overlays and self.asked is None

    @classmethod
    def from_saved(cls, saved: SavedPlace, original: Place | None = None) -> Place:
        """The original's case is taken if it has the same data, since it holds more than a file does."""
        overlays = tuple(saved.overlays)
        if original is not None and _has_same_data(original.case.area, saved.first):
            area = original.case.area if saved.area is saved.first else saved.area
            return cls(original.case, area, saved.plan, overlays, original.is_shared, saved.asked)
        case = Case(saved.first, saved.problems, goals=saved.goals, layer=saved.layer)
        return cls(case, saved.area, saved.plan, overlays, asked=saved.asked)

    def saved(self, name: str) -> SavedPlace:
        case = self.case
        programme = self.asked if isinstance(self.asked, GoalProgram) else case.problem(GoalProgram)
        goals = programme.goals if programme else case.goals
        return SavedPlace(
            name, case.area, self.area, self.plan, case.problems, goals, self.overlays, self.asked, case.layer
        )


def _has_same_data(one: StudyArea, other: StudyArea) -> bool:
    if one.features != other.features or not one.data.indexes["unit"].equals(other.data.indexes["unit"]):
        return False
    has_same_cost = np.array_equal(one.internal.values("cost"), other.internal.values("cost"))
    return has_same_cost and (one.internal.amounts != other.internal.amounts).nnz == 0


class Kept(NamedTuple):
    plan: Plan
    place: str
    figure: str | None = None


def unused_name(wanted: str, taken: Container[str]) -> str:
    names = itertools.chain([wanted], (f"{wanted} {number}" for number in itertools.count(2)))
    return next(name for name in names if name not in taken)


@dataclass
class Meeting:
    places: dict[str, Place]
    #: The name of the place that is open.
    current: str
    stocks: Mapping[str, Stock] | None = None
    kept: dict[str, Kept] = field(default_factory=dict)
    #: Its parts as they were last saved.
    packed: Packed = field(default_factory=dict, repr=False, compare=False)

    def contents(self) -> list[object]:
        """All that is saved of it. A change replaces one of these objects, so it is cheap to notice."""
        contents: list[object] = [self.current, self.stocks]
        for place in self.places.values():
            contents += [place.case, place.area, place.plan, place.overlays, place.asked]
        for name, kept in self.kept.items():
            contents += [name, kept.plan]
        return contents

    def saved(self) -> SavedMeeting:
        used = {self.current, *(kept.place for kept in self.kept.values())}
        places = []
        for name, place in sorted(self.places.items(), key=lambda item: item[0] == self.current):
            if name in used or not (place.is_shared and place.is_untouched):
                places.append(place.saved(name))
        return SavedMeeting(places, {name: (kept.place, kept.plan) for name, kept in self.kept.items()}, self.stocks)

    def take(self, saved: SavedMeeting) -> str:
        """Add a saved meeting, beside any work of this one. Returns the name of its open place."""
        if len(self.kept) + len(saved.kept) > MAX_KEPT:
            raise InputError(
                f"That meeting has {len(saved.kept)} kept plans and this one {len(self.kept)}, but {MAX_KEPT} is the "
                "most. Remove some first."
            )
        in_use = {name for name, place in self.places.items() if not (place.is_shared and place.is_untouched)}
        in_use |= {kept.place for kept in self.kept.values()}
        names = {}
        for each in saved.places:
            names[each.name] = name = unused_name(each.name, in_use)
            in_use.add(name)
            self.places[name] = Place.from_saved(each)
        for name, (place, plan) in saved.kept.items():
            self.kept[unused_name(name, self.kept)] = Kept(plan, names[place])
        self.stocks = saved.stocks or self.stocks
        return names[saved.places[-1].name]

    def resume(self, saved: SavedMeeting) -> None:
        """Carry on, in a meeting that has only just started, from where an earlier server left off."""
        places = {}
        for each in saved.places:
            original = Place.of(CASES[each.name](), True) if each.name in CASES else self.places.get(each.name)
            places[each.name] = Place.from_saved(each, original)
        self.places |= places
        self.current, self.stocks = saved.places[-1].name, saved.stocks or self.stocks
        self.kept |= {name: Kept(plan, place) for name, (place, plan) in saved.kept.items()}

    def size(self) -> int:
        """In bytes, roughly."""
        shared = {id(place.case.area.internal.amounts) for place in self.places.values() if place.is_shared}
        plans = [place.plan for place in self.places.values() if place.plan]
        plans += [kept.plan for kept in self.kept.values()]
        areas = [place.case.area for place in self.places.values()] + [plan.area for plan in plans]
        own = {id(area.internal.amounts): area for area in areas if id(area.internal.amounts) not in shared}
        size = sum(map(_size_of, own.values())) + sum(len(kept.figure or "") for kept in self.kept.values())
        for overlay in itertools.chain.from_iterable(place.overlays for place in self.places.values()):
            size += BYTES_PER_VERTEX * int(shapely.get_num_coordinates(overlay.shapes).sum())
        pools = {id(plan.problem.candidates): plan.problem.candidates for plan in plans if hasattr(plan, "corners")}
        size += sum(pool.internal.origin.nbytes + pool.internal.form.nbytes for pool in pools.values())
        size += sum(len(content) for _, content in self.packed.values())
        return size + sum(10 * plan.area.n_units for plan in plans)


def _size_of(area: StudyArea) -> int:
    vertices = 0 if area.internal.polygons is None else int(shapely.get_num_coordinates(area.internal.polygons).sum())
    # Edges and the map's pixels take about as much again as the amounts do.
    return 24 * area.internal.amounts.nnz + 200 * area.n_units + BYTES_PER_VERTEX * vertices


@dataclass
class MeetingStore:
    """Meetings by a token that only their visitor's browser has. Those idle for longest go first."""

    clock: Callable[[], float] = time.time
    _held: dict[str, tuple[Meeting, float, int]] = field(default_factory=dict)

    @staticmethod
    def new_token() -> str:
        return secrets.token_hex(16)

    def fetch(self, token: str) -> Meeting | None:
        self._drop_oldest()
        return self._held[token][0] if token in self._held else None

    def hold(self, token: str, meeting: Meeting) -> bool:
        """Returns whether it is small enough to hold."""
        self._held.pop(token, None)
        if (size := meeting.size()) <= MAX_BYTES:
            self._held[token] = meeting, self.clock(), size
        self._drop_oldest()
        return token in self._held

    def _drop_oldest(self) -> None:
        for token, (_, since, _) in list(self._held.items()):
            is_full = len(self._held) > MAX_VISITORS or sum(size for *_, size in self._held.values()) > MAX_BYTES
            if not is_full and self.clock() - since <= 3600 * MAX_HOURS:
                return
            del self._held[token]
