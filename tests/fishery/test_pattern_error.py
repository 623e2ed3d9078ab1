"""The patterns against a plain run on every cell, where walks are fast and effort is crowded."""

import itertools

import numpy as np
import pytest
from scipy import linalg

import reservelab as rl
from reservelab.fishery import patterns
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.response import Response
from reservelab.fishery.threads import one_blas_thread

STOCK = rl.Stock("fish", 50, 1.2, 0, 0.8, 2, 0.01, 3, 28, 22, 3)
SIDE = 14
#: The stock's mortality, how patchy fish and boats are, and the share of cells closed.
PRESSURES = [(0.5, 1, 0.3), (3, 2, 0.9), (40, 3, 0.97), (40, 2, 0)]


@pytest.fixture(autouse=True)
def one_thread():
    with one_blas_thread:
        yield


class Reef:
    def __init__(self, step, mortality, patchiness, share_closed, width=0, side=SIDE):
        rng = np.random.default_rng(7)
        fish, self.boats = rng.lognormal(0, patchiness, (2, side * side))
        self.closed = rng.random(side * side) < share_closed
        self.shares = fish / fish.sum()
        self.stock = STOCK.replace(fishing_mortality=mortality, capture_width=width)
        self.walk = rl.RandomWalk(step)
        grids = fish.reshape(side, side), self.boats.reshape(side, side)
        self.area = rl.StudyArea.from_grid(np.ones((side, side)), {"fish": grids[0]}, layers={"boats": grids[1]})
        crossing = np.zeros((side * side,) * 2)
        for here, there in itertools.permutations(range(side * side), 2):
            if abs(here // side - there // side) + abs(here % side - there % side) == 1:
                crossing[there, here] = step**2 / 2 * fish[there] / (fish[here] + fish[there])
        self.moved = linalg.expm(crossing - np.diag(crossing.sum(axis=0)))

    def half_days(self, closed):
        """(age, cell): the share that survives half a day."""
        effort = self.boats * ~closed * self.boats.sum() / (self.boats @ ~closed)
        mortality = self.stock.fishing_mortality * effort / (self.shares @ self.boats)
        return np.exp(-np.outer(self.stock._schedules()[0].selectivity, mortality) / 730)

    def cohort(self, closed):
        """(age, cell)."""
        numbers = [self.shares]
        for half in self.half_days(closed)[:-1]:
            numbers.append(half * (self.moved @ (half * numbers[-1])))
        return np.array(numbers)

    def ratio(self, numbers):
        eggs = self.stock._schedules()[0].eggs
        return eggs @ numbers.sum(axis=1) / eggs.sum()

    def spr(self):
        return rl.spr(self.area, self.stock, self.closed, "fish", "boats", self.walk)


@pytest.mark.parametrize("width", [0, 8])
@pytest.mark.parametrize("step", [0, 0.5, 5, 300])
def test_spr_is_within_the_tolerance_of_a_plain_run(step, width):
    for pressure in PRESSURES:
        reef = Reef(step, *pressure, width)
        assert reef.spr() == pytest.approx(reef.ratio(reef.cohort(reef.closed)), abs=patterns.TOLERANCE)


@pytest.mark.slow
@pytest.mark.parametrize(("step", "width"), [(5, 8), (100, 0)])
def test_the_year_after_a_crowding_closure_agrees_with_a_plain_run(step, width):
    reef = Reef(step, 3, 2, 0.9, width, side=18)
    numbers, halves = reef.cohort(reef.closed & False), reef.half_days(reef.closed)
    expected = [reef.ratio(numbers)]
    for _ in range(365):
        numbers = np.vstack([reef.shares, (halves * ((halves * numbers) @ reef.moved.T))[:-1]])
    run = rl.simulate(reef.area, reef.stock, reef.closed, "fish", "boats", 1, reef.walk)
    assert run["spr"].values == pytest.approx([*expected, reef.ratio(numbers)], abs=2 * patterns.TOLERANCE)


def test_an_ordinary_case_needs_no_more_patterns():
    reef = Reef(0.5, *PRESSURES[0])
    sea = FishedStock.of(reef.area, reef.stock, "fish", "boats", reef.walk).under(reef.closed, 1.5)
    assert patterns.basis_for(sea, sea.after, False).shape[1] == 1 + patterns.REPEATS * len(patterns.SHIFTS)


def test_recovery_finds_the_only_closure_that_reaches_an_spr(solver):
    reef = Reef(5, 3, 2, 0.9)
    area = reef.area.replace(locked_in=reef.closed, locked_out=~reef.closed)
    target = rl.SPRTarget(reef.stock, "fish", "boats", reef.ratio(reef.cohort(reef.closed)) - 2e-5, reef.walk)
    assert rl.Recovery(area, [target]).solve(solver, progress=False).cost == reef.closed.sum()


class Unhurried:
    def spend(self, ticks):
        pass

    def should_stop(self):
        return False


def response_of(reef):
    fished = FishedStock.of(reef.area, reef.stock, "fish", "boats", reef.walk)
    return Response(fished, np.ones(SIDE**2), 0.5, Unhurried())


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, 5])
def test_the_row_through_a_crowding_closure_is_above_its_spr(step):
    reef = Reef(step, 3, 2, 0.9)
    response = response_of(reef)
    row = response.above_and_close_to(reef.closed, response.fished.crowding(reef.closed))
    assert row.base + row.gains @ reef.closed >= reef.ratio(reef.cohort(reef.closed))


def test_an_error_that_cannot_be_mended_is_told_and_widens_the_bound(monkeypatch):
    monkeypatch.setattr(patterns, "MOST_PATTERNS", 21)
    reef = Reef(5, 3, 2, 0.9)
    response = response_of(reef)
    with pytest.warns(UserWarning, match="the SPR may be off by up to"):
        error = abs(reef.spr() - reef.ratio(reef.cohort(reef.closed)))
        response.near(reef.closed, True)
    assert response.margin > error > 10 * patterns.TOLERANCE
