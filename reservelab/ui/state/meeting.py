"""What a visitor has done, apart from any page, so that it outlives one."""

from __future__ import annotations

import itertools
import secrets
import time
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import shapely

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.fishery import Stock
from reservelab.io.saved.meeting import Overlay, SavedMeeting, SavedPlace
from reservelab.models.goals import GoalProgram
from reservelab.models.plan import Plan
from reservelab.models.problem import Problem
from reservelab.ui.state.cases import Case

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
        return self.area is self.case.area and self.plan is self.case.plan and not self.overlays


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

    def saved(self) -> SavedMeeting:
        used = {self.current, *(kept.place for kept in self.kept.values())}
        places = []
        for name, place in sorted(self.places.items(), key=lambda item: item[0] == self.current):
            if name in used or not (place.is_shared and place.is_untouched):
                case = place.case
                programme = case.problem(GoalProgram)
                goals = programme.goals if programme else case.goals
                places.append(SavedPlace(name, case.area, place.area, place.plan, case.problems, goals, place.overlays))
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
            case = Case(each.first, each.problems, goals=each.goals)
            self.places[name] = Place(case, each.area, each.plan, tuple(each.overlays))
        for name, (place, plan) in saved.kept.items():
            self.kept[unused_name(name, self.kept)] = Kept(plan, names[place])
        self.stocks = saved.stocks or self.stocks
        return names[saved.places[-1].name]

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
