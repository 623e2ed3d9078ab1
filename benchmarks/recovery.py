"""Designing for SPR on the real Florida Keys, beside the best plan from shares of abundance that reaches the same SPR.

Both sides have the same stocks, fitted to the survey's mean lengths by region, and are scored with the same boundary
penalty. The planner may also make a plan with another penalty, if that scores better.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

import reservelab as rl
from benchmarks.common import REFERENCE, header, row
from reservelab.datasets._spawners import SURVEY_CODES
from reservelab.fishery.movement import Movement
from reservelab.selection import kernels

FOLDER = REFERENCE / "florida_keys"
STOCKS = rl.datasets.florida_keys_stocks()
LEVEL = 0.4
MOVEMENTS = {"sedentary": rl.Sedentary(), "home range": rl.HomeRange(3), "random walk": rl.RandomWalk()}
#: For each km of boundary: the penalties that plans are scored with.
PENALTIES = (0.01, 0.5)
#: The planner searches all shares under the first of these, and scales the best of them under the others.
PLANNERS_PENALTIES = (0.5, 0.01, 2)
#: This is slow to solve, so it is tried only on the best shares for fish that move, which gain from large reserves.
STRONG_PENALTY = 8
#: Every solve stops at this gap, or after so many seconds: for recovery, and for each of the many plans from shares.
GAP, SECONDS, SHARE_SECONDS = 0.01, 10, 1.5
#: Shares are searched in steps of one over this.
STEPS = 256
#: The longitudes between the survey's four regions.
REGION_EDGES = (-180, -82.3, -81.2, -80.6, 180)

#: By stock, in steps.
Shares = tuple[int, ...]


@cache
def keys() -> rl.StudyArea:
    return rl.datasets.florida_keys(FOLDER)


@cache
def mean_lengths(name: str) -> dict[str, float]:
    """By region, of the surveyed fish that are long enough to catch."""
    fish = pd.read_csv(FOLDER / "rvc_lengths.csv.gz").merge(pd.read_csv(FOLDER / "rvc_stations.csv.gz"))
    legal = fish[(fish["species_cd"] == SURVEY_CODES[name]) & (fish["length_cm"] >= STOCKS[name].length_at_capture)]
    regions = pd.cut(legal["lon"], REGION_EDGES, labels=keys().regions).astype(str)
    return {region: np.average(rows["length_cm"], weights=rows["count"]) for region, rows in legal.groupby(regions)}


@cache
def fitted(name: str, movement: Movement) -> rl.Stock:
    return rl.fit_stock(keys(), STOCKS[name], name, "effort", movement, mean_length=mean_lengths(name))


def spr(plan: rl.Plan, name: str, movement: Movement) -> float:
    return rl.spr(keys(), fitted(name, movement), plan, name, "effort", movement)


def problem_for(movement: Movement, penalty: float) -> rl.Recovery:
    targets = [rl.SPRTarget(fitted(name, movement), name, "effort", LEVEL, movement) for name in STOCKS]
    return rl.Recovery(keys(), targets, boundary_penalty=penalty)


@cache
def plan_from(shares: Shares, penalty: float) -> rl.Plan:
    targets = keys().share({name: share / STEPS for name, share in zip(STOCKS, shares, strict=True)})
    seconds = SECONDS if penalty == STRONG_PENALTY else SHARE_SECONDS  # Cut short, its plans are clearly worse.
    return rl.MinSet(keys(), targets, boundary_penalty=penalty).solve("highs", GAP, seconds, progress=False)


def least_step(is_enough: Callable[[int], bool]) -> int:
    """By halving. It is `STEPS` if no less is enough."""
    low, high = 0, STEPS
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


class ShareSearch:
    """A planner who tries shares and checks each plan's SPR. Every plan that reaches all three is a candidate."""

    def __init__(self, movement: Movement, penalty: float) -> None:
        self.penalty = penalty
        self.reaches = cache(lambda shares, name: spr(plan_from(shares, penalty), name, movement) >= LEVEL)
        self.best: Shares = (STEPS,) * len(STOCKS)

    def objective(self, shares: Shares) -> float:
        return plan_from(shares, self.penalty).objective

    def is_enough(self, shares: Shares) -> bool:
        """Whether higher shares are needless: these reach every SPR, or already cost more than the best."""
        if self.objective(shares) >= self.objective(self.best):
            return True
        if all(self.reaches(shares, name) for name in STOCKS):
            self.best = shares
        return self.best == shares

    def scale(self, mix: Shares) -> None:
        """Shares in these proportions."""
        least_step(lambda highest: self.is_enough(tuple(round(highest * part / (max(mix) or 1)) for part in mix)))

    def found(self) -> dict[str, rl.Plan]:
        listed = ", ".join(f"{100 * share / STEPS:.0f}" for share in self.best)
        return {f"shares of {listed} %, penalty {self.penalty}": plan_from(self.best, self.penalty)}

    def vary(self, shares: Shares, place: int, for_all: bool) -> Shares:
        """With the least share of one stock that is enough for every stock, or for that stock itself."""

        def with_share(share: int) -> Shares:
            return (*shares[:place], share, *shares[place + 1 :])

        def is_enough(share: int) -> bool:
            trial = with_share(share)
            return self.is_enough(trial) or (not for_all and self.reaches(trial, list(STOCKS)[place]))

        return with_share(0 if is_enough(0) else least_step(is_enough))

    def unequal(self) -> None:
        """Each stock alone. Then each as it needs, the neediest first, and lastly the best with each share trimmed."""
        shares = (0,) * len(STOCKS)
        places = range(len(STOCKS))
        for place in places:
            self.vary(shares, place, for_all=True)
        needs = [self.vary(shares, place, for_all=False) for place in places]
        for place in 2 * sorted(places, key=lambda place: -self.objective(needs[place])):
            shares = self.vary(shares, place, for_all=False)
        for place in places:
            self.vary(self.best, place, for_all=True)


def score(plan: rl.Plan, penalty: float) -> float:
    return plan.cost + penalty * plan.perimeter


def by_shares(movement: Movement) -> tuple[dict[str, rl.Plan], dict[str, rl.Plan]]:
    """By the planner's shares and penalty: the best plans of equal shares, and the best of any shares."""
    equal, best = {}, {}
    first, *others = searches = [ShareSearch(movement, penalty) for penalty in PLANNERS_PENALTIES]
    for search in searches:
        search.scale((1,) * len(STOCKS))
        equal |= search.found()
    first.unequal()
    if not isinstance(movement, rl.Sedentary):
        others.append(ShareSearch(movement, STRONG_PENALTY))
    for search in others:
        search.scale(first.best)
    for search in (first, *others):
        best |= search.found()
    return equal, best


def compare(design: str) -> None:
    equal, best = by_shares(MOVEMENTS[design])
    for penalty in PENALTIES:
        plans = {}
        for kind, found in (("Equal", equal), ("Best", best)):
            label, baseline = min(found.items(), key=lambda item: score(item[1], penalty))
            plans[f"{kind} {label}"] = baseline
        plans["Recovery"] = problem_for(MOVEMENTS[design], penalty).solve("highs", GAP, SECONDS, progress=False)
        for label, plan in plans.items():
            sizes = (f"{value:,.0f}" for value in (plan.size, plan.cost, score(plan, penalty)))
            ratio = f"{score(plan, penalty) / score(baseline, penalty):.2f}"
            proof = f"{100 * plan.gap:.1f} %", f"{plan.seconds:.1f}"
            lowest = (f"{min(spr(plan, name, movement) for name in STOCKS):.3f}" for movement in MOVEMENTS.values())
            row(design, penalty, label, *sizes, ratio, plan.n_components, *proof, *lowest)


if __name__ == "__main__":
    kernels.load()
    header("Stock", *(f"F and power, {design}" for design in MOVEMENTS))
    for name in STOCKS:
        fits = (fitted(name, movement) for movement in MOVEMENTS.values())
        row(name, *(f"{fit.fishing_mortality:.2f}, {fit.effort_power:.2f}" for fit in fits))
    columns = "Area, km²", "Cost", "Objective", "Ratio to best shares", "Pieces", "Gap", "Seconds"
    header("Designed for", "Penalty", "Plan", *columns, *(f"Lowest SPR, {design}" for design in MOVEMENTS))
    for design in MOVEMENTS:
        compare(design)
    print("\nThe gap and seconds of a plan from shares are those of its own minimum set, not of the search.")
