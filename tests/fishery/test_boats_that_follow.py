"""displaced="follow", against a fixed point that is worked out cell by cell and day by day."""

import numpy as np
import pytest
from scipy import linalg

import reservelab as rl
from reservelab.fishery import following
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.following import Fleet
from tests.support.plain_fishery import DAYS, life_history

STOCK = rl.Stock("fish", 50, 1.2, -0.05, 0.8, 2, 0.01, 3, 25, 22, 1.5)
MOVEMENTS = [rl.Sedentary(), rl.HomeRange(2), rl.RandomWalk(0.2)]
every_movement = pytest.mark.parametrize("movement", MOVEMENTS, ids=repr)
FISH, BOATS = np.random.default_rng(0).lognormal(0, 0.8, (2, 4, 9))
AREA = rl.StudyArea.from_grid(np.ones(FISH.shape), {"fish": FISH}, layers={"boats": BOATS})
X, Y = AREA.data["x"].values, AREA.data["y"].values
WEST = X < 3
PARTLY = np.where(WEST, 1, np.where(X < 5, 0.4, 0))


def plain_life(stock, movement, effort, recruits):
    """Eggs, and by cell the catch for each unit of effort."""
    fish, boats = (AREA.internal.values(name) for name in ("fish", "boats"))
    share, distance = fish / fish.sum(), np.hypot(X[:, None] - X, Y[:, None] - Y)
    time = move = np.eye(len(fish))
    if isinstance(movement, rl.HomeRange):
        time = (distance <= movement.radius) * share
        time /= time.sum(axis=1, keepdims=True)
    if isinstance(movement, rl.RandomWalk):
        rate = (distance == 1) * movement.step**2 / 2 * share / (share + share[:, None])
        move = linalg.expm(rate - np.diag(rate.sum(axis=1)))
    fishing = time @ (stock.fishing_mortality * effort / (share @ boats))
    born, weight, eggs, selectivity = life_history(stock)
    halves = np.exp(-(stock.natural_mortality + selectivity.T[..., None] * fishing) / (2 * DAYS))
    numbers, dawn, noon = born[:, None] * share * recruits, [], []
    for half in halves:
        dawn.append(numbers)
        moved = (numbers * half) @ move
        noon.append((numbers * half + moved) / 2)
        numbers = moved * half
    return np.einsum("sa,asc->", eggs, dawn), np.einsum("sa,asc->c", weight * selectivity, noon) @ time


def plain_following(stock, movement, removed, recruits=1):
    boats = AREA.internal.values("boats")
    before, effort = plain_life(stock, movement, boats, 1)[1], boats * (1 - removed)
    for _ in range(14):
        eggs, now = plain_life(stock, movement, effort, recruits)
        wanted = boats * (1 - removed) * now / before
        effort = 0.4 * effort + 0.6 * wanted * boats.sum() / wanted.sum()
    return effort, eggs / plain_life(stock, movement, 0 * boats, 1)[0]


def settled_effort(area, stock, movement, removed, abundance="fish", effort="boats", **recruits):
    fleet = Fleet(FishedStock.of(area, stock, abundance, effort, movement), removed)
    return area.internal.values(effort) * (1 - removed) * fleet.settle(**recruits)


@every_movement
@pytest.mark.parametrize(
    ("stock", "removed"),
    [(STOCK, WEST), pytest.param(STOCK.replace(capture_width=4, male_linf=60), PARTLY, marks=pytest.mark.slow)],
    ids=["all", "part"],
)
def test_effort_and_spr_are_those_of_a_plain_fixed_point(movement, stock, removed):
    effort, ratio = plain_following(stock, movement, removed)
    found = settled_effort(AREA, stock, movement, removed)
    assert found == pytest.approx(effort, rel=1e-3)
    assert found.sum() == pytest.approx(BOATS.sum(), rel=1e-12)
    assert rl.spr(AREA, stock, removed, "fish", "boats", movement, "follow") == pytest.approx(ratio, rel=2e-4)


@every_movement
@pytest.mark.slow
def test_boats_settle_under_uneven_recruits(movement):
    recruits = 1.2 - X / 9
    effort, _ = plain_following(STOCK, movement, WEST, recruits)
    assert settled_effort(AREA, STOCK, movement, WEST, recruits=recruits) == pytest.approx(effort, rel=1e-3)


@every_movement
def test_with_no_closure_no_boat_moves(movement):
    assert rl.spr(AREA, STOCK, None, "fish", "boats", movement, "follow") == rl.spr(
        AREA, STOCK, None, "fish", "boats", movement, False
    )
    hardly = settled_effort(AREA, STOCK, movement, 1e-9 * WEST)
    assert hardly == pytest.approx(AREA.internal.values("boats"), rel=1e-5)


@every_movement
def test_with_no_fishing_or_nothing_open_the_spr_is_one(movement):
    unfished = STOCK.replace(fishing_mortality=0)
    assert rl.spr(AREA, unfished, WEST, "fish", "boats", movement, "follow") == pytest.approx(1)
    assert rl.spr(AREA, STOCK, WEST | True, "fish", "boats", movement, "follow") == pytest.approx(1)


@pytest.mark.parametrize("movement", MOVEMENTS[1:], ids=repr)
def test_boats_gather_at_the_edge_where_fish_spill_over_and_that_lowers_the_spr(movement):
    effort = settled_effort(AREA, STOCK, movement, WEST, "area", "area")
    edge, next_to_it, far = (effort[np.floor(X) == column].mean() for column in (3, 4, 8))
    assert edge > next_to_it > far
    assert edge > 1.1 * far
    followed, spread = (rl.spr(AREA, STOCK, WEST, "area", "area", movement, how) for how in ("follow", True))
    assert followed < spread


def test_even_grounds_of_sedentary_fish_give_boats_nothing_to_follow():
    assert settled_effort(AREA, STOCK, rl.Sedentary(), WEST, "area", "area")[~WEST] == pytest.approx(1.5)


def test_boats_where_this_stock_is_absent_still_count():
    area = rl.StudyArea.from_grid(np.ones((1, 3)), {"fish": np.array([[1.0, 1, 0]])})
    effort = settled_effort(area, STOCK, rl.Sedentary(), np.array([True, False, False]), effort="area")
    assert effort.sum() == pytest.approx(3)
    assert 1 < effort[1] < 1.5 < effort[2]


@every_movement
def test_a_fleet_crowded_into_one_cell_settles(movement):
    closed = np.arange(AREA.n_units) > 1
    assert 0 < rl.spr(AREA, STOCK.replace(fishing_mortality=50), closed, "fish", "boats", movement, "follow") < 1


@pytest.mark.slow
def test_a_long_simulation_ends_at_the_same_spr():
    arguments = {"movement": rl.HomeRange(2), "displaced": "follow"}
    last = rl.simulate(AREA, STOCK, WEST, "fish", "boats", 3, **arguments)["spr"][-1]
    assert last == pytest.approx(rl.spr(AREA, STOCK, WEST, "fish", "boats", **arguments), rel=1e-4)


def test_boats_that_do_not_settle_are_warned_of(monkeypatch):
    monkeypatch.setattr(following, "MOST_STEPS", 1)
    with pytest.warns(rl.ReserveLabWarning, match="did not settle"):
        rl.spr(AREA, STOCK, WEST, "fish", "boats", rl.HomeRange(2), "follow")


def spr_when(displaced):
    return rl.spr(AREA, STOCK, WEST, "fish", "boats", displaced=displaced)


@pytest.mark.parametrize("value", [0, 1, 2, 0.0, np.True_, np.False_, None, "", np.array([1])], ids=repr)
def test_other_values_count_by_their_truth(value):
    assert spr_when(value) == spr_when(bool(value))


@pytest.mark.parametrize(
    "value", ["folow", "Follow", " follow", "following", "follow the fish", WEST], ids=list("abcdef")
)
def test_a_misspelling_or_an_array_is_refused(value):
    with pytest.raises(rl.InputError, match="True, False or 'follow'"):
        spr_when(value)
    with pytest.raises(rl.InputError, match="True, False or 'follow'"):
        rl.size_experiment(AREA, STOCK, "boats", displaced=value)


def test_other_text_is_true_with_a_warning():
    with pytest.warns(rl.ReserveLabWarning, match="'yes' is read as True"):
        assert spr_when("yes") == spr_when(True)


@pytest.mark.slow
def test_an_experiment_follows_the_fish():
    area = rl.StudyArea.from_grid(np.ones((8, 8)), {"fish": np.ones((8, 8))})
    movement = rl.HomeRange(2)
    options = {"share": 0.25, "numbers": [1], "movements": [movement], "replicates": 1, "progress": False}
    result = rl.number_experiment(area, STOCK, "area", displaced="follow", **options).squeeze()
    followed, spread = (rl.spr(area, STOCK, result["closed"], "fish", "area", movement, d) for d in ("follow", True))
    assert result["spr"].item() == pytest.approx(followed)
    assert followed < spread
