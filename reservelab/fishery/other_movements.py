"""The ways in which a stock might move, besides those that a recovery plan was designed for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, collected_warnings
from reservelab.fishery.equilibrium import Equilibrium
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.fitting import fit_stock
from reservelab.fishery.movement import HomeRange, Movement, RandomWalk, Sedentary
from reservelab.text import percent

if TYPE_CHECKING:
    from reservelab.fishery.recovery import SPRTarget

#: One of each kind, at the sizes of Meester et al. 2004 where lengths are in km.
USUAL_MOVEMENTS = (Sedentary(), HomeRange(3), RandomWalk())
# On more units than this, a walk that nobody asked for would hold up a plan's summary for minutes.
MOST_UNITS_FOR_A_WALK = 50_000


class Case(NamedTuple):
    """One stock under one movement, with the SPR that it should reach."""

    target: SPRTarget
    fished: FishedStock
    #: False for a movement that no target of the problem has.
    is_targeted: bool


class Cases(NamedTuple):
    listed: list[Case]
    #: What could not be worked out, or should be doubted.
    doubts: list[str]


def cases_of(area: StudyArea, targets: Sequence[SPRTarget], fished: Sequence[FishedStock]) -> Cases:
    """Each stock's own targets, and then each kind of movement that they lack, at the lowest of those targets."""
    by_stock: dict[tuple, list[Case]] = {}
    for target, on_area in zip(targets, fished, strict=True):
        # Fits of one stock to different movements differ in their fishing, so they are known by their name.
        stock = target.stock if target.stock.surveyed_from is None else target.stock.name
        key = stock, target.abundance, target.effort, bool(target.displaced)
        by_stock.setdefault(key, []).append(Case(target, on_area, True))
    cases = Cases([], [])
    for own in by_stock.values():
        cases.listed.extend(own)
        lowest = min(own, key=lambda case: case.target.at_least)
        for movement in USUAL_MOVEMENTS:
            if any(type(case.target.movement) is type(movement) for case in own):
                continue
            try:
                cases.listed.append(_moved(area, lowest, movement, cases.doubts))
            except InputError as error:
                cases.doubts.append(f"Not tried: {movement._label(area)}. {error}")
    return cases


def _moved(area: StudyArea, case: Case, movement: Movement, doubts: list[str]) -> Case:
    """A fitted stock's F holds only for the movement of its fit. So it is fitted again, to the same SPR today."""
    if isinstance(movement, RandomWalk) and area.n_units > MOST_UNITS_FOR_A_WALK:
        raise InputError(f"On over {MOST_UNITS_FOR_A_WALK:,} units that is slow. Ask for it with rl.spr.")
    target = replace(case.target, movement=movement)
    stock, maps = target.stock, (target.abundance, target.effort)
    if stock.surveyed_from is not None:
        FishedStock.of(area, stock.replace(surveyed_from=None), *maps, movement)  # Raises if the area rules it out.
        today = Equilibrium(stock, case.fished.under(np.zeros(area.n_units), 1)).spr
        about = f"Under another movement ({movement._label(area)}), "
        try:
            with collected_warnings() as warnings:
                stock = fit_stock(area, stock, *maps, movement, spr=today, surveyed_from=stock.surveyed_from)
        except InputError:
            doubts.append(
                f"{about}no F gives {stock.name!r} its SPR of {percent(today)} with no reserve, so it keeps its own F."
            )
        else:
            if warnings:
                doubts.append(f"{about}{stock.name!r} needs an F that is hard to believe, so doubt that row.")
    return Case(replace(target, stock=stock), FishedStock.of(area, stock, *maps, movement), False)
