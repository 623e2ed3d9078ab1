"""The boats and the larvae after a closure. Where boats follow the fish, each depends on the other."""

from __future__ import annotations

from typing import Any

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import warn
from reservelab.fishery.cohorts import Life
from reservelab.fishery.dispersal import Dispersal, dispersal_of
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.following import FOLLOW, NEARLY_SETTLED, Fleet, checked_displaced
from reservelab.fishery.patterns import Seascape
from reservelab.fishery.recruitment import steady_recruits
from reservelab.fishery.seascape import after_closure, removed_by
from reservelab.text import percent

SETTLED, MOST_STEPS = 1e-5, 150
# No step changes the logarithm of a unit's effort by more than this.
LONGEST_STEP = 0.5


def sea_and_dispersal(
    area: StudyArea, fished: FishedStock, closed: Any, displaced: bool | str, larvae: Any, collapse: float
) -> tuple[Seascape, Dispersal]:
    removed, displaced = removed_by(area, closed), checked_displaced(displaced)
    dispersal = dispersal_of(area, fished, larvae)
    # A common pool changes all catch rates in the same proportion, which moves no boat.
    if displaced == FOLLOW and larvae is not None and collapse > 0 and removed.any():
        return _with_boats_following(Fleet(fished, removed), dispersal, collapse), dispersal
    return after_closure(fished, removed, displaced), dispersal


def _with_boats_following(fleet: Fleet, dispersal: Dispersal, collapse: float) -> Seascape:
    female = fleet.fished.stock._schedules()[0]
    recruits = None

    def catch_rates(sea: Seascape, mortality: np.ndarray) -> np.ndarray:
        nonlocal recruits
        recruits = steady_recruits(Life(sea, mortality, female).eggs(), dispersal, collapse, recruits)
        # A stock that has died out everywhere leaves no rates to compare, so those for each recruit stand in.
        return fleet.catch_rates(sea, mortality, recruits if recruits.any() else None)

    crowding = fleet.start
    sea = fleet.seascape(crowding)
    rates_before = catch_rates(sea, sea.before)
    caution, last = np.ones(len(crowding)), np.zeros(len(crowding))
    for _ in range(MOST_STEPS):
        proposed, astray = fleet.step(crowding, catch_rates(sea, sea.after), rates_before)
        if astray < SETTLED:
            break
        # Near collapse a little more effort costs many recruits, so a unit that has overshot takes shorter steps.
        step = np.log(proposed / crowding).clip(-LONGEST_STEP, LONGEST_STEP)
        caution, last = np.where(step * last < 0, caution / 2, np.minimum(1.2 * caution, 1)), step
        crowding = fleet._whole_fleet(crowding * np.exp(caution * step))
        sea = fleet.seascape(crowding)
    if not astray < NEARLY_SETTLED:
        warn(
            f"The boats that follow {fleet.fished.stock.name!r} and its recruits did not settle in {MOST_STEPS} steps: "
            f"{percent(astray)} of the boats would still move, so the result is rough. Compare it with displaced=True."
        )
    return sea
