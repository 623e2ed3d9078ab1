"""From the relaxation of a zoning to a plan: rounding, and then annealing."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from reservelab.selection.background import Pace
from reservelab.selection.kernels.arguments import ByUnit, Levels, UnitList
from reservelab.selection.plans import anneal as plain
from reservelab.selection.zones.instance import Zones
from reservelab.selection.zones.relaxation import Guide

# A run that has met no valid plan goes on landing for up to so many stages, with its broken rows stiffer by this
# factor each time.
MOST_STAGES, PUSH = 40, 8
# Units with more than this share in a second zone may change zone even away from any boundary.
IN_DOUBT = 0.01
# A soft row that is short at its full price has this share of it as its stiffness, so the price is all but constant.
LIMP = 1e-5
# A soft row lacks at most 1, so the kernel never sees it broken once this is taken off.
HIDDEN = 2
# With soft rows, all are so many times stiffer. Of 1 to 125, this did best on generated ranges with boundary prices.
SOFT_STIFFNESS = 5
TERMS_SCORED_PER_TICK = 500_000


def rounded(guide: Guide, rng: np.random.Generator) -> np.ndarray:
    """Each zone gets one random handicap for all units, so that neighbours with like shares stay together."""
    return (guide.shares * rng.lognormal(0, 0.3, guide.shares.shape[1])).argmax(axis=1)


@contextmanager
def _soft_rows_hidden(zones: Zones, levels: Levels) -> Iterator[Levels]:
    """The levels for one sweep of the kernel, which knows only hard rows. No row's price passes its weight."""
    from reservelab.selection.kernels.sweeps import PRICE_STEP

    level, price, stiffness, shift = levels
    is_given_up = (price >= zones.row_weights) & (level[:-1] > 0)
    felt = np.where(is_given_up, LIMP * price, stiffness)
    hidden = np.where(zones.is_soft, HIDDEN, 0.0)
    seen = Levels(level - np.append(hidden, 0), price + felt * hidden, felt, shift)
    yield seen
    level[:] = seen[0] + np.append(hidden, 0)
    price[:] = (price + PRICE_STEP * stiffness * level[:-1]).clip(0, zones.row_weights)


def anneal(zones: Zones, start: np.ndarray, guide: Guide, pace: Pace, run: plain.Run) -> np.ndarray | None:
    """The best valid plan met, if any."""
    from reservelab.selection.kernels.zone_annealing import Costs, ZoneWalk, sweep

    start = np.where(zones.allowed[np.arange(len(start)), start], start, zones.allowed.argmax(axis=1)).astype(np.int32)
    worth = plain.GUIDED_SHARE * guide.typical + zones.mildest_edge
    magnitudes = abs(zones.rows)
    usual = (zones.choices(start) + 0.01) * zones.allowed.ravel()
    steps = np.maximum(magnitudes.power(2) @ usual / np.maximum(magnitudes @ usual, 1e-300), 1e-9)
    level = np.append(zones.lacking(start), zones.objective(start))
    levels = Levels(level, guide.prices.copy(), plain.STIFFNESS * worth / steps**2, np.zeros(len(steps)))
    if zones.is_soft.any():
        levels.stiffness[:] *= SOFT_STIFFNESS
    priced = np.where(zones.allowed, zones.cost - (zones.by_choice @ guide.prices).reshape(zones.cost.shape), np.inf)
    regret = (
        np.where(zones.choices(start).reshape(priced.shape), np.inf, priced).min(axis=1)
        - priced[np.arange(len(start)), start]
    )
    restless = (regret + 2 * zones.mildest_edge < 6 * run.heat * plain.HOT * worth) | (
        guide.shares.max(axis=1) < 1 - IN_DOUBT
    )
    walk = ZoneWalk(
        plan=start.copy(),
        movable=np.flatnonzero(zones.free).astype(np.int32),
        restless=restless | (not zones.has_edges),
        best=start.copy(),
        record=np.array([level[-1] if zones.accepts(start) else np.inf]),
        strayed=UnitList.of(np.zeros(len(start), dtype=bool)),
        random=np.random.SeedSequence(run.seed).generate_state(1).astype(np.int64),
    )
    costs = Costs(np.where(zones.allowed, zones.cost, np.inf), zones.adjacency.length[zones.graph.edge], zones.price)
    sweeps_between_checks = plain.TERMS_BETWEEN_CHECKS // (zones.rows.nnz + zones.n_units) + 1

    by_choice = ByUnit.of(zones.by_choice)
    is_hard = ~zones.is_soft

    def sweeps(seen: Levels, walker: ZoneWalk, temperatures: np.ndarray) -> None:
        terms = sweep(zones.graph, costs, by_choice, seen, walker, temperatures)
        pace.spend(0.05 + terms / plain.TERMS_PER_TICK)

    # The kernel's own record takes no account of shortfalls. It only shows a plan that keeps the hard rows.
    scout = walk._replace(best=start.copy(), record=np.array([np.inf]))

    def soft_sweep(temperature: np.ndarray, is_landing: bool) -> None:
        scout.record[0] = np.inf if is_landing else -np.inf
        with _soft_rows_hidden(zones, levels) as seen:
            sweeps(seen, scout, temperature)
        for plan in (scout.best, walk.plan) if np.isfinite(scout.record[0]) else ():
            pace.spend(zones.rows.nnz / TERMS_SCORED_PER_TICK)
            if (objective := zones.objective(plan)) < walk.record[0] and zones.accepts(plan):
                walk.best[:] = plan
                walk.record[0] = objective

    def cool(temperatures: np.ndarray, is_landing: bool = True) -> None:
        at_once = sweeps_between_checks if is_hard.all() else 1
        for first in range(0, len(temperatures), at_once):
            part = temperatures[first : first + at_once]
            if pace.should_stop():
                return
            if is_hard.all():
                sweeps(levels, walk, part)
            else:
                soft_sweep(part, is_landing)

    cool(worth * np.geomspace(run.heat * plain.HOT, plain.COLD, run.sweeps), is_landing=False)
    before_landing = walk.record[0]
    for stage in range(1, MOST_STAGES + 1):
        if stage > plain.LANDING_STAGES:
            is_broken = (level[:-1] > 0) & (levels.price < zones.row_weights)
            if (is_hard.all() and walk.record[0] < before_landing) or not is_broken.any():
                break
            walk.restless[:] = True
            # Rows that compete would otherwise hold each other still, so the broken ones alone push harder.
            levels.stiffness[is_broken] *= PUSH
        else:
            levels.stiffness[:] *= plain.LANDING_FACTOR
        cool(np.full(run.sweeps // 50 + zones.n_zones, worth * plain.COLD / plain.LANDING_FACTOR ** (stage / 2)))
    return walk.best.astype(np.int64) if walk.record[0] < np.inf else None
