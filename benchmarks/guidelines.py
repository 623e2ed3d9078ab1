"""Twenty nested plans beside Zonation's core-area rule, and splitting features by region."""

from __future__ import annotations

import heapq
import sys
from itertools import pairwise

import numba
import numpy as np
from scipy import sparse

import reservelab as rl
from benchmarks.common import REFERENCE, header, row, timed
from benchmarks.large_problems import europe_trees, washington
from reservelab.models.targets import reaches

STEPS, GAP, LEVELS = 20, 0.01, (0.1, 0.3, 0.5)
PARTS = 10


def shares_by_unit(area: rl.StudyArea) -> sparse.csr_array:
    """Over (unit, feature), for the features that are anywhere."""
    amounts = area.internal.amounts
    totals = amounts.sum(axis=1)
    shares = (sparse.diags_array(1 / totals[totals > 0]) @ amounts[totals > 0]).T.tocsr()
    shares.eliminate_zeros()
    return shares


def core_area_order(shares: sparse.csr_array, cost: np.ndarray) -> np.ndarray:
    """The units in the order in which the core-area rule drops them, one at a time, with no batches.

    The next is the one with the least `max over f of (its share of f / the share of f that remains) / cost`. Dropping
    a unit only raises the others' scores, so a heap of old scores finds it exactly.
    """
    return _drop_in_turn(shares.indptr, shares.indices, shares.data, shares.sum(axis=0), cost.copy())


@numba.njit
def _drop_in_turn(
    starts: np.ndarray, features: np.ndarray, amounts: np.ndarray, remaining: np.ndarray, cost: np.ndarray
) -> np.ndarray:
    heap = [(0.0, unit) for unit in range(len(cost))]
    order = []
    while heap:
        _, unit = heapq.heappop(heap)
        loss = 0.0
        for entry in range(starts[unit], starts[unit + 1]):
            loss = max(loss, amounts[entry] / max(remaining[features[entry]], amounts[entry]))
        score = loss / cost[unit] if cost[unit] else np.inf
        if heap and score > heap[0][0]:
            heapq.heappush(heap, (score, unit))
            continue
        order.append(unit)
        for entry in range(starts[unit], starts[unit + 1]):
            remaining[features[entry]] -= amounts[entry]
    return np.array(order)


def costs_to_reach(shares: sparse.csr_array, cost: np.ndarray, best_first: np.ndarray) -> list[float]:
    """For each level, the cost of the shortest start of the ranking that holds so much of every feature."""
    by_feature = shares[best_first].tocsc()
    by_feature.sort_indices()
    needed = np.zeros(len(LEVELS), dtype=int)
    for start, end in pairwise(by_feature.indptr):
        held, places = by_feature.data[start:end].cumsum(), by_feature.indices[start:end]
        needed = np.maximum(needed, [places[reaches(held, level).argmax()] for level in LEVELS])
    return cost[best_first].cumsum()[needed].tolist()


def compare_rankings(name: str, area: rl.StudyArea, step_seconds: float) -> None:
    problem = rl.MinSet(area, area.share(1))
    nested, seconds = timed(
        rl.nested_plans, problem, STEPS, solver="highs", gap=GAP, time_limit=step_seconds, progress=False
    )
    table = nested.table
    ours = [table["cost"][reaches(table["least_share"], level)].min() for level in LEVELS]
    proof = f"{(table['gap'] <= GAP).sum()} of {STEPS}", f"{table['gap'].max():.2%}"
    lost = (table["nesting_cost"] / table["objective"]).max()
    row(
        name,
        f"nested_plans, at most {step_seconds:g} s a solve",
        f"{seconds:.1f}",
        *(f"{each:,.0f}" for each in ours),
        *proof,
        f"{lost:.1%}",
    )
    shares, cost = shares_by_unit(area), area.internal.values("cost")
    core_area_order(shares[:2], cost[:2])  # Compiling is not timed.
    order, seconds = timed(core_area_order, shares, cost)
    theirs = costs_to_reach(shares, cost, order[::-1])
    row(name, "core-area rule, one unit at a time", f"{seconds:.1f}", *(f"{each:,.0f}" for each in theirs), "", "", "")


def time_splitting(area: rl.StudyArea) -> None:
    bands = np.array([f"band {band}" for band in np.arange(area.n_units) * PARTS // area.n_units])
    split, seconds = timed(area.split, bands)
    header("Split", "Features", "With their parts", "Seconds")
    row(f"Washington, {PARTS} ways", len(area.features), f"{len(split.features):,}", f"{seconds:.2f}")


def main() -> None:
    if not REFERENCE.is_dir():
        sys.exit("This benchmark needs the reference data. Set RESERVELAB_REFERENCE_DATA.")
    birds = washington().area
    time_splitting(birds)
    costs = (f"Cost of {level:.0%}" for level in LEVELS)
    header("Case", "Method", "Seconds", *costs, f"Steps within {GAP:.0%}", "Largest gap", "Nesting cost at most")
    # No limit that fits a benchmark proves the first two steps on Washington, so it gets a short one.
    compare_rankings("Washington", birds, 3)
    compare_rankings("Europe's trees", europe_trees().area, 30)


if __name__ == "__main__":
    main()
