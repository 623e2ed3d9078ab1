"""The reserves of a plan: their numbers, their outlines and where they lie."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from reservelab.area import earth
from reservelab.area.measures.shape import components, members_of_pieces
from reservelab.models.goals import GoalPlan
from reservelab.models.plan import Plan
from reservelab.models.zoning import Zone, ZonePlan
from reservelab.text import round_number
from reservelab.ui.maps.canvas import Canvas
from reservelab.ui.report import corners
from reservelab.ui.report.regional_losses import reserve_numbers

COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
KM_IN_A_NAUTICAL_MILE = 1.852


class Reserves:
    """A reserve is a piece of the plan. In a zoning it is a piece of one zone, since each zone has its own rules."""

    def __init__(self, plan: Plan, canvas: Canvas | None) -> None:
        self.plan, self.area, self.canvas = plan, plan.area, canvas
        #: By unit, the number of its reserve from 1, or 0.
        self.numbers = _numbers_by_zone(plan) if isinstance(plan, ZonePlan) else reserve_numbers(plan)
        #: By the number of a reserve, the positions of its units.
        self.members = dict(enumerate(members_of_pieces(self.numbers)[1:], 1))

    def __len__(self) -> int:
        return len(self.members)

    @property
    def towns(self) -> Mapping[str, tuple[float, float]]:
        return self.canvas.towns if self.canvas is not None and self.area.internal.is_on_earth else {}

    @cached_property
    def outlines(self) -> dict[int, Any]:
        """By number, in the area's coordinates. Sites that have no extent are points."""
        if isinstance(self.plan, GoalPlan):  # Its simple shapes may overhang land, and so are more than their units.
            drawn = self.plan.corners.groupby("reserve")
            return {number: shapely.Polygon(own[["x", "y"]].to_numpy()) for number, own in drawn}
        units = self.area.internal.units
        if units.are_points:
            return {number: shapely.multipoints(units.shapes[own]) for number, own in self.members.items()}
        return dict(enumerate(corners.outlines(self.area, self.numbers), 1))

    def zone(self, number: int) -> Zone | None:
        """The zone that a reserve belongs to, or None if the plan is no zoning."""
        if not isinstance(self.plan, ZonePlan):
            return None
        return self.plan.problem.zones[self.plan.internal.zone[self.members[number][0]]]

    def regions(self, number: int) -> list[str]:
        codes, names = self.area.internal.region_codes
        return [names[code] for code in np.unique(codes[self.members[number]])] if names else []

    def centres(self, number: int) -> np.ndarray:
        """Of its units, as rows of x and y that lie side by side across the 180° seam."""
        units, own = self.area.internal.units.only(self.members[number]), self.members[number]
        if units.grid is None:
            x, y = shapely.get_coordinates(shapely.centroid(units.shapes)).T
        else:
            x, y = (values[own] for values in self.area.internal.positions("A report"))
        turn = earth.period(self.area.crs)
        return np.column_stack([x if turn is None else earth.side_by_side(x, turn), y])

    def whereabouts(self, number: int) -> str:
        """Where its middle is from the nearest town, or nothing if no town is known."""
        if not self.towns:
            return ""
        x, y = self.centres(number).mean(axis=0)
        lon, lat = earth.transform(x, y, self.area.crs)
        lons, lats = np.array(list(self.towns.values()), dtype=float).T
        geod = Geod(ellps="WGS84")
        bearings, _, metres = geod.inv(lons.tolist(), lats.tolist(), [float(lon)] * len(lons), [float(lat)] * len(lons))
        if not np.isfinite(metres).all():
            return ""
        nearest = int(np.argmin(metres))
        km, side = metres[nearest] / 1000, COMPASS[round(bearings[nearest] / 45) % 8]
        distance = f"{round_number(round(km, 1), 'km')} ({round_number(round(km / KM_IN_A_NAUTICAL_MILE, 1))} nmi)"
        return f"{distance} {side} of {list(self.towns)[nearest]}"

    @cached_property
    def exported_numbers(self) -> np.ndarray:
        """By unit, the `reserve` that the plan's exports give it."""
        own = self.plan.internal.labels()
        return self.plan.piece.to_numpy() if own is None else own

    def table(self, most: int) -> pd.DataFrame:
        """The first reserves' sizes and costs, with the middle and the span of their units' centres."""
        area, rows = self.area, {}
        sizes, costs = area.internal.values("area"), self.plan.internal.unit_costs
        for number, own in list(self.members.items())[:most]:
            row: dict[str, Any] = {"in exports": int(self.exported_numbers[own[0]])}
            if (zone := self.zone(number)) is not None:
                row = {"zone": zone.name}
            row |= {f"area ({area.area_unit})": float(sizes[own].sum()), "cost": float(costs[own].sum())}
            rows[number] = row | (self._span(number) if area.internal.is_placed else {})
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("reserve")

    def _span(self, number: int) -> dict[str, str]:
        x, y = self.centres(number).T
        if not self.area.internal.is_on_earth:
            return {"middle x": f"{x.mean():,.1f}", "middle y": f"{y.mean():,.1f}"}
        lon, lat = earth.transform(x, y, self.area.crs)
        is_on_earth = np.isfinite(lon + lat)
        if not is_on_earth.any():
            return dict.fromkeys(["middle", "south and north", "west and east"], "off the Earth")
        lon, lat = earth.side_by_side(lon[is_on_earth]), lat[is_on_earth]
        return {
            "middle": f"{corners.latitude(lat.mean())}\n{corners.longitude(lon.mean())}",
            "south and north": f"{corners.latitude(lat.min())}\n{corners.latitude(lat.max())}",
            "west and east": f"{corners.longitude(lon.min())}\n{corners.longitude(lon.max())}",
        }


def _numbers_by_zone(plan: ZonePlan) -> np.ndarray:
    """The pieces of each zone that protects or stops fishing: the strictest zone first, and then the largest piece."""
    area, zones = plan.area, plan.problem.zones
    sizes, numbers = area.internal.values("area"), np.zeros(area.n_units, dtype=int)
    placed = plan.problem.internal.placed
    for code in sorted(range(len(zones)), key=lambda code: (-(zones[code].closure or 0), -placed[code].protection)):
        inside = plan.internal.zone == code
        if not zones[code].closure:
            inside &= plan.internal.chosen
        if inside.any():
            piece = components(area.internal.adjacency, inside)[1][inside]
            ranks = np.argsort(np.argsort(-np.bincount(piece, sizes[inside])[1:], kind="stable"))
            numbers[inside] = numbers.max() + 1 + ranks[piece - 1]
    return numbers
