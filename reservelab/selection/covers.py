"""The cheapest units that make up a small shortfall, in a few milliseconds: thousands of these score a plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reservelab.solvers import LinearProgram, Model, Rows

# The prices come from a programme over the best units for each target, which so many others may join, so many times.
BEST_FOR_EACH, JOINING, PRICINGS = 4, 25, 4
# The search looks at so many units, for so many steps times targets. Set on Washington's birds.
MOST_OPTIONS, STEPS = 600, 4_000_000
MARGIN = 1e-9


class Cover(NamedTuple):
    units: np.ndarray
    cost: float
    #: No cover costs less.
    bound: float


def cheapest_cover(cost: np.ndarray, parts: np.ndarray, lp: LinearProgram) -> Cover:
    """`parts` is over (target, unit), with none above 1, and each target needs 1. No cost is negative."""
    from reservelab.selection.kernels import covers

    if not len(parts):
        return Cover(np.zeros(0, dtype=int), 0.0, 0.0)
    if (parts.sum(axis=1) < 1).any():
        return Cover(np.zeros(0, dtype=int), np.inf, np.inf)
    units = _greedy(cost, parts)
    record = np.array([cost[units].sum()])
    affordable = np.flatnonzero(cost < record[0])
    if (parts[:, affordable].sum(axis=1) < 1).any():
        return Cover(units, record[0], record[0])
    prices = _prices(cost, parts, units, record[0], lp)
    excess = cost[affordable] - prices @ parts[:, affordable]
    floor = (prices.sum() + excess.clip(None, 0).sum()) * (1 - MARGIN)
    order = np.argsort(excess, kind="stable")
    listed = affordable[order[:MOST_OPTIONS]]
    options = covers.Options(cost[listed], excess[order[:MOST_OPTIONS]].clip(0), parts[:, listed].T.copy(), prices)
    best = np.zeros(len(listed), dtype=bool)
    spare = np.empty(len(listed), np.int32), np.zeros((len(listed) + 1, len(parts)))
    is_complete = covers.search(options, floor, record, best, STEPS // (len(parts) + 4), *spare)
    beyond_the_list = excess[order[MOST_OPTIONS:]].clip(0).min(initial=np.inf)
    bound = min(record[0], max(floor + beyond_the_list if is_complete else floor, 0))
    return Cover(listed[best] if best.any() else units, record[0], bound)


def _greedy(cost: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """The best value for money, one after another; or the cheapest single unit that will do, if that costs less."""
    missing = np.ones(len(parts))
    taken: list[int] = []
    while (short := missing > 0).any():
        gain = np.minimum(parts[short], missing[short, np.newaxis]).sum(axis=0)
        gain[taken] = 0
        if not gain.any():
            break
        taken.append(int(np.divide(cost, gain, out=np.full(len(cost), np.inf), where=gain > 0).argmin()))
        missing -= parts[:, taken[-1]]
    alone = np.where(parts.min(axis=0) >= 1, cost, np.inf)
    return np.array([alone.argmin()] if alone.min() <= cost[taken].sum() else taken)


def _prices(cost: np.ndarray, parts: np.ndarray, some_cover: np.ndarray, scale: float, lp: LinearProgram) -> np.ndarray:
    dearness = (cost + 1e-9 * scale) / np.maximum(parts, 1e-30)
    listed = np.union1d(some_cover, _lowest(dearness, BEST_FOR_EACH))
    prices = np.zeros(len(parts))
    for _ in range(PRICINGS):
        zeros = np.zeros(len(listed))
        lp.load(Model(np.minimum(cost[listed] / scale, 2), zeros, zeros + 1, zeros > 0, Rows.of(parts[:, listed], 1)))
        if (solution := lp.solve()) is None:
            break
        prices = solution.duals.clip(0) * scale
        excess = cost - prices @ parts
        excess[listed] = 0
        if excess.min() > -1e-6 * scale:
            break
        listed = np.union1d(listed, _lowest(excess, JOINING))
    return prices


def _lowest(values: np.ndarray, count: int) -> np.ndarray:
    """The places of so many of the lowest along the last axis."""
    count = min(count, values.shape[-1])
    return np.argpartition(values, count - 1)[..., :count]
