"""From the relaxation of a zoning to a plan: rounding, and then annealing."""

from __future__ import annotations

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


def rounded(guide: Guide, rng: np.random.Generator) -> np.ndarray:
    """Each zone gets one random handicap for all units, so that neighbours with like shares stay together."""
    return (guide.shares * rng.lognormal(0, 0.3, guide.shares.shape[1])).argmax(axis=1)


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
        record=np.array([level[-1] if (level[:-1] <= 0).all() else np.inf]),
        strayed=UnitList.of(np.zeros(len(start), dtype=bool)),
        random=np.random.SeedSequence(run.seed).generate_state(1).astype(np.int64),
    )
    costs = Costs(np.where(zones.allowed, zones.cost, np.inf), zones.adjacency.length[zones.graph.edge], zones.price)
    sweeps_between_checks = plain.TERMS_BETWEEN_CHECKS // (zones.rows.nnz + zones.n_units) + 1

    def cool(temperatures: np.ndarray) -> None:
        for first in range(0, len(temperatures), sweeps_between_checks):
            if not pace.should_stop():
                part = temperatures[first : first + sweeps_between_checks]
                terms = sweep(zones.graph, costs, ByUnit.of(zones.by_choice), levels, walk, part)
                pace.spend(0.05 + terms / plain.TERMS_PER_TICK)

    cool(worth * np.geomspace(run.heat * plain.HOT, plain.COLD, run.sweeps))
    before_landing = walk.record[0]
    for stage in range(1, MOST_STAGES + 1):
        if stage > plain.LANDING_STAGES:
            if walk.record[0] < before_landing or (level[:-1] <= 0).all():
                break
            walk.restless[:] = True
            # Rows that compete would otherwise hold each other still, so the broken ones alone push harder.
            levels.stiffness[level[:-1] > 0] *= PUSH
        else:
            levels.stiffness[:] *= plain.LANDING_FACTOR
        cool(np.full(run.sweeps // 50 + zones.n_zones, worth * plain.COLD / plain.LANDING_FACTOR ** (stage / 2)))
    return walk.best.astype(np.int64) if walk.record[0] < np.inf else None
