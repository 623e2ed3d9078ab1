"""Small random goal programmes, and their best plans by enumeration."""

import itertools
import math

import numpy as np

import reservelab as rl
from tests.support import oracles
from tests.support.oracles import random_area

REGIONS = np.tile(["west"] * 4 + ["east"] * 4, (6, 1))


def random_problem(seed, n=3, size=45, every_region=False, lock=False, within=None):
    rng = np.random.default_rng(seed)
    locked = np.zeros((6, 8), dtype=bool)
    locked[rng.integers(6), rng.integers(8)] = lock
    area = random_area(seed, 6, 8, layers={"effort": rng.random((6, 8))}, regions=REGIONS, locked_in=locked)
    goals = [
        rl.Goal("f0", share=0.3, over=0.5, under=2, within=within),
        rl.Goal("f1", amount=5),
        rl.Goal("effort", share=0.2, under=0),
        rl.Goal("area", share=0.3, region="east"),
        rl.Goal("compactness", under=0),
    ]
    pool = rl.generate_candidates(area, (0.02, 0.2), max_q=2.4).sample(size, seed)
    return rl.GoalProgram(pool, n, goals, reserve_in_every_region=every_region)


def best_by_enumeration(problem):
    grid = problem.area.to_grid()
    f0, f1, effort, east = *grid["amount"].values, grid["effort"].values, REGIONS == "east"
    shapes = [oracles.cells_of(problem.candidates.mask(index)) for index in range(len(problem.candidates))]
    within, best = problem.goals[0].within, math.inf
    for reserves in itertools.combinations(shapes, problem.n_reserves):
        if not all(itertools.starmap(oracles.apart, itertools.combinations(reserves, 2))):
            continue
        cells = frozenset().union(*reserves)
        first = oracles.total(f0, cells) / (0.3 * f0.sum()) - 1
        sides = {oracles.total(east, reserve) > len(reserve) / 2 for reserve in reserves}
        if (problem.reserve_in_every_region and len(sides) < 2) or not oracles.cells_of(grid["locked_in"]) <= cells:
            continue
        if within is None or abs(first) <= within:
            penalty = max(0.5 * first, -2 * first) + abs(oracles.total(f1, cells) / 5 - 1)
            penalty += max(oracles.total(effort, cells) / (0.2 * effort.sum()) - 1, 0)
            penalty += abs(oracles.total(east, cells) / (0.3 * 24) - 1)
            best = min(best, penalty + max(sum(map(oracles.q, reserves)) / (2 * len(reserves)) - 1, 0))
    return best
