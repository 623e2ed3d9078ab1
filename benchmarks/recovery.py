"""Designing for SPR on the real Florida Keys, beside the cheapest plan of equal shares that reaches the same SPR."""

from __future__ import annotations

import reservelab as rl
from benchmarks.common import REFERENCE, header, row
from reservelab.selection import kernels

LEVEL = 0.4
#: The gap to stop at, and the seconds allowed.
MOVEMENTS = {rl.Sedentary(): (0.01, 20), rl.HomeRange(3): (0.05, 20), rl.RandomWalk(): (0.05, 20)}
HALVINGS = 8


def problem_for(movement: object, level: float = LEVEL) -> rl.Recovery:
    area = rl.datasets.florida_keys(REFERENCE / "florida_keys")
    stocks = rl.datasets.florida_keys_stocks()
    fitted = {name: rl.fit_stock(area, stock, name, "effort", movement) for name, stock in stocks.items()}
    return rl.Recovery(area, [rl.SPRTarget(stock, name, "effort", level, movement) for name, stock in fitted.items()])


def by_shares(problem: rl.Recovery) -> float:
    """Halves the share of abundance that every stock keeps, for the least at which each SPR is reached."""
    area = problem.area
    too_low, enough, cost = 0.0, 1.0, float("inf")
    for _ in range(HALVINGS):
        share = (too_low + enough) / 2
        plan = rl.MinSet(area, area.share(share)).solve("highs", 0.01, progress=False)
        if problem.evaluate(plan).notes:
            too_low = share
        else:
            enough, cost = share, min(cost, plan.cost)
    return cost


if __name__ == "__main__":
    kernels.load()
    header("Movement", "First plan, s", "Area, km²", "Gap", "Seconds", "By shares, km²", "Ratio of areas")
    for movement, (gap, seconds) in MOVEMENTS.items():
        problem = problem_for(movement)
        plan = problem.solve("highs", gap, seconds, progress=False)
        first = plan.history.query("objective < 2 * @plan.objective")["seconds"].min()
        baseline = by_shares(problem)
        ours = f"{first:.1f}", f"{plan.cost:,.0f}", f"{100 * plan.gap:.1f} %", f"{plan.seconds:.1f}"
        row(movement._label(problem.area), *ours, f"{baseline:,.0f}", f"{plan.cost / baseline:.2f}")
