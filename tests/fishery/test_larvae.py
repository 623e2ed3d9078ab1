"""Larvae that disperse: closed forms, a plain run of every cohort, and bad input."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import reservelab as rl
from tests.support.plain_larvae import PlainStock

STOCK = rl.Stock("fish", 50, 2.5, -0.02, 1.6, 1.2, 0.01, 3, 25, 22, 3)
GRADUAL = STOCK.replace(capture_width=6, maturity_width=8, male_linf=40)
# It is caught from birth, so hard that no egg is laid outside a reserve.
DOOMED = STOCK.replace(length_at_capture=0, fishing_mortality=200)
MOVEMENTS = [rl.Sedentary(), rl.HomeRange(1.5), rl.RandomWalk(0.2)]
every_movement = pytest.mark.parametrize("movement", MOVEMENTS, ids=repr)

FISH, BOATS = np.random.default_rng(0).lognormal(0, 0.7, (2, 2, 4))
AREA = rl.StudyArea.from_grid(np.ones((2, 4)), {"fish": FISH}, layers={"boats": BOATS})
XY = np.column_stack([AREA.data["x"], AREA.data["y"]])
WEST = np.arange(8) % 4 == 0
LINKS = np.random.default_rng(1).random((8, 8)) ** 5


def long_run(stock=STOCK, closed=WEST, *arguments, effort="boats", steepness=0.6, **options):
    return rl.equilibrium(AREA, stock, closed, "fish", effort, *arguments, steepness=steepness, **options)


def on_a_coast(closed, stock=DOOMED, collapse=0.35, **options):
    coast = rl.StudyArea.from_grid(np.ones((1, len(closed))), {"fish": np.ones((1, len(closed)))})
    return rl.equilibrium(coast, stock, closed, "fish", "area", steepness=1 / (1 + 4 * collapse), **options)


def pooled(spr, collapse):
    return np.maximum(0, (spr - collapse) / (spr * (1 - collapse)))


@every_movement
@pytest.mark.parametrize("larvae", [None, 0, 2, LINKS, 1e-9 * np.triu(LINKS)], ids=["pool", "0", "2", "links", "leaky"])
def test_an_unfished_stock_keeps_its_recruits(movement, larvae):
    result = long_run(STOCK.replace(fishing_mortality=0), WEST, movement, larvae=larvae)
    assert result["recruits"].values == pytest.approx(1)
    assert (result["yield"], result["persistence"]) == pytest.approx((0, 6), abs=1e-6)


@every_movement
@pytest.mark.parametrize("larvae", [None, np.ones((8, 8)), 1e9], ids=["pool", "even links", "far"])
def test_a_common_pool(movement, larvae):
    spr, result = rl.spr(AREA, STOCK, WEST, "fish", "boats", movement), long_run(STOCK, WEST, movement, larvae=larvae)
    assert result["spr"] == spr
    assert result["recruits"].values == pytest.approx(pooled(spr, 1 / 6), rel=1e-4)
    assert (result["recruitment"], result["persistence"]) == pytest.approx((pooled(spr, 1 / 6), 6 * spr), rel=1e-4)


@pytest.mark.parametrize("margin", [-1e-2, -1e-5, 0, 1e-5, 1e-2])
@pytest.mark.parametrize("larvae", [0, 3])
def test_it_settles_at_the_edge_of_collapse(margin, larvae):
    spr = rl.spr(AREA, STOCK, None, "fish", "area")
    result = on_a_coast(np.zeros(60), STOCK, spr * (1 - margin), larvae=larvae)
    assert result["recruits"].values == pytest.approx(pooled(spr, spr * (1 - margin)), abs=1e-7)
    assert result["persistence"] == pytest.approx(1 / (1 - margin))


@pytest.mark.parametrize("larvae", [0, np.eye(8)], ids=["0", "links"])
def test_without_dispersal_each_unit_is_a_pool_of_its_own(larvae):
    mortality = 3 * BOATS.ravel() / np.average(BOATS, weights=FISH) * ~WEST
    sprs = np.array([rl.spr(AREA, STOCK.replace(fishing_mortality=f), None, "fish", "area") for f in mortality])
    result = long_run(STOCK, WEST, rl.Sedentary(), False, steepness=0.4, larvae=larvae)
    expected = pooled(sprs, 0.375)
    assert (expected == 0).any()
    assert result["recruits"].values == pytest.approx(expected, abs=1e-7)
    assert result["from_reserves"].values == pytest.approx(np.where(expected > 0, WEST, np.nan), nan_ok=True)


def test_a_large_area_has_the_same_answer():
    """NumPy may reuse the memory of large arrays, which it never does for small ones."""
    result = on_a_coast(np.zeros(40_000), STOCK, 0.1, larvae=5)
    assert result["recruits"].values.mean() == pytest.approx(pooled(result["spr"].item(), 0.1))


def test_a_lone_reserve_persists_above_the_critical_width():
    closed = abs(np.arange(1500) - 749.5) < 25
    wider, narrower = (on_a_coast(closed, larvae=50 / 0.929066 / times) for times in (1.002, 0.998))
    assert narrower["persistence"] < 1 < wider["persistence"]
    assert narrower["recruitment"] == 0 < wider["recruitment"]
    assert wider["from_reserves"].values[650:850] == pytest.approx(1)


def test_a_row_of_reserves_has_the_known_eigenvalue():
    result = on_a_coast(np.pad(np.arange(6000) % 150 < 30, 300), larvae=30)
    assert 0.35 * result["persistence"] == pytest.approx(0.376707, rel=1e-3)


def test_persistence_in_a_strong_current():
    """Its eigenvector spans 60 powers of ten. The matrix has the eigenvalues of a symmetric one."""
    links = sparse.diags_array([0.1, 0.3, 0.6], offsets=[-1, 0, 1], shape=(200, 200))
    closed = abs(np.arange(200) - 99.5) < 80
    expected = 0.3 + 2 * np.sqrt(0.06) * np.cos(np.pi / 161)
    assert 0.35 * on_a_coast(closed, larvae=links)["persistence"] == pytest.approx(expected, rel=1e-4)


def test_persistence_round_a_ring():
    links = np.roll(np.eye(120), 1, axis=1)
    spr = rl.spr(AREA, STOCK, None, "fish", "area")
    result = on_a_coast(np.arange(120) < 30, STOCK, larvae=links, displaced=False)
    assert 0.35 * result["persistence"] == pytest.approx(spr**0.75, rel=1e-4)


def test_links_have_a_direction_and_a_unit_may_keep_its_own():
    links = pd.DataFrame({"from": [0, 0, 1], "to": [0, 1, 2], "value": 0.2})
    upstream, downstream = (on_a_coast(np.arange(3) == unit, larvae=links) for unit in (0, 2))
    assert upstream["recruits"].values == pytest.approx([1, 1, 0], abs=1e-6)
    assert downstream["recruitment"] == 0


def test_a_unit_that_no_larva_reaches_is_supplied_from_outside():
    with pytest.warns(rl.ReserveLabWarning, match="No larva reaches 1 unit of the 3"):
        result = on_a_coast(np.array([True, False, False]), larvae=[(0, 1, 1.0), (1, 2, 1.0)])
    assert result["recruits"].values == pytest.approx([1, 1, 0], abs=1e-6)
    assert result["from_reserves"].values[:2] == pytest.approx([0, 1])
    assert result["persistence"] == 0 and "No larva" in result.attrs["notes"]


def test_units_without_fish_have_no_recruits_to_report():
    area = rl.StudyArea.from_points([[0, 0], [1, 0], [2, 0]], {"fish": [1, 0, 3]})
    result = rl.equilibrium(area, STOCK.replace(fishing_mortality=0), [1, 0, 0], "fish", "area", larvae=2)
    expected = [1 / (1 + 3 / np.e), np.nan, 1 / (1 + 3 * np.e)]
    assert result["from_reserves"].values == pytest.approx(expected, nan_ok=True)
    assert result["recruits"].values == pytest.approx([1, np.nan, 1], nan_ok=True)
    assert all({"long_name", "units"} <= set(variable.attrs) for variable in result.values())


@pytest.mark.parametrize(
    ("stock", "movement", "larvae"),
    [
        (STOCK, MOVEMENTS[0], LINKS),
        (GRADUAL, MOVEMENTS[1], 1.5),
        (STOCK, MOVEMENTS[2], 1.5),
        pytest.param(GRADUAL, MOVEMENTS[2], LINKS, marks=pytest.mark.slow),
    ],
)
def test_against_a_plain_run_of_every_cohort(stock, movement, larvae):
    links = larvae if np.ndim(larvae) else np.exp(-np.linalg.norm(XY[:, None] - XY, axis=2) / larvae)
    plain = PlainStock(stock, XY, FISH.ravel(), BOATS.ravel(), movement, links, 0.6)
    after = plain.fishing * ~WEST * BOATS.sum() / BOATS.ravel()[~WEST].sum()
    recruits, numbers, persistence = plain.steady(after)
    laid, result = plain.laid(numbers), long_run(stock, WEST, movement, larvae=larvae)
    assert result["recruits"].values == pytest.approx(recruits, rel=1e-3)
    assert result["from_reserves"].values == pytest.approx((laid * WEST) @ links / (laid @ links), rel=1e-3)
    assert result["persistence"] == pytest.approx(persistence, rel=1e-3)
    assert result["yield"] == pytest.approx(plain.yearly_catch(numbers, after), rel=1e-3)

    recruitment, catch, biomass = plain.run(after, 2)
    run = rl.simulate(AREA, stock, WEST, "fish", "boats", 2, movement, steepness=0.6, larvae=larvae)
    assert run["recruitment"].values == pytest.approx(1e6 * recruitment, rel=1e-3)
    assert run["yield"].values == pytest.approx(catch, rel=1e-3)
    assert run["biomass"].values == pytest.approx(biomass, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("movement", "displaced", "larvae"),
    [
        (MOVEMENTS[0], False, 1),
        (MOVEMENTS[1], "follow", LINKS),
        (MOVEMENTS[2], "follow", 1),
        (MOVEMENTS[2], True, None),
    ],
)
def test_a_long_run_ends_at_the_equilibrium(movement, displaced, larvae):
    result = long_run(STOCK, WEST, movement, displaced, larvae=larvae)
    run = rl.simulate(AREA, STOCK, WEST, "fish", "boats", 12, movement, displaced, steepness=0.6, larvae=larvae)
    assert run["recruitment"][-1] == pytest.approx(1e6 * result["recruitment"].item(), rel=1e-4)
    assert run["yield"][-1] == pytest.approx(result["yield"].item(), rel=1e-4)


def test_boats_follow_the_recruits_that_a_reserve_sends():
    plain = PlainStock(STOCK, XY, FISH.ravel(), BOATS.ravel(), rl.Sedentary(), LINKS, 0.6)

    def catchable(fishing):
        numbers = plain.steady(fishing)[1]
        return plain.tonnes(numbers * plain.selectivity[..., None] * np.exp(-fishing / 730)), numbers

    crowding, before = np.ones(8), catchable(plain.fishing)[0]
    for _ in range(12):
        crowding *= BOATS.sum() / (BOATS.ravel() @ (crowding * ~WEST))
        rates, numbers = catchable(after := plain.fishing * crowding * ~WEST)
        crowding = np.sqrt(crowding * rates / before)
    result = long_run(STOCK, WEST, rl.Sedentary(), "follow", larvae=LINKS)
    assert result["yield"] == pytest.approx(plain.yearly_catch(numbers, after), rel=3e-4)
    assert result["spr"] != pytest.approx(rl.spr(AREA, STOCK, WEST, "fish", "boats", displaced="follow"), rel=1e-3)


def test_larvae_at_a_steepness_of_one_is_not_silent():
    with pytest.warns(rl.ReserveLabWarning, match="steepness under 1"):
        run = rl.simulate(AREA, STOCK, WEST, "fish", "boats", 1, larvae=2)
    assert run.equals(rl.simulate(AREA, STOCK, WEST, "fish", "boats", 1))
    with pytest.warns(rl.ReserveLabWarning, match="steepness under 1"):
        long_run(closed=None, steepness=1, larvae=2)
    near, far = (long_run(steepness=1, larvae=reach) for reach in (1, 9))
    assert near["from_reserves"][0] > far["from_reserves"][0]
    assert "steepness under 1" in near.attrs["notes"] and near["persistence"] == np.inf


def test_links_are_read_from_a_file_or_a_connectivity(tmp_path):
    table = pd.DataFrame(LINKS).stack().rename_axis(["source", "sink"]).rename("probability")
    table[::-1].to_csv(tmp_path / "links.csv")
    expected = long_run(larvae=LINKS)["recruits"].values
    for larvae in (tmp_path / "links.csv", rl.Connectivity(sparse.csr_array(LINKS))):
        assert long_run(larvae=larvae)["recruits"].values == pytest.approx(expected)
    with pytest.warns(rl.ReserveLabWarning, match="weight and kind have no effect"):
        long_run(larvae=rl.Connectivity(LINKS, weight=2))


@pytest.mark.parametrize(
    ("larvae", "message"),
    [
        (-1, "larvae must be a finite number"),
        (np.nan, "larvae must be a finite number"),
        (True, "larvae must be a finite number"),
        (-LINKS, "finite number of 0 or more"),
        (np.ones((5, 5)), "5 rows, but the area has 8 units"),
        (np.ones(8), "cannot be used as links"),
        (np.zeros((8, 8)), "no link between units with fish"),
        ([(0, 99, 1.0)], "1 unit that the area lacks"),
        ("20 km", "a distance or links"),
        (np.broadcast_to(1.0, (100_000, 100_000)), "over the limit"),
        (sparse.coo_array((10**9, 10**9)), "the area has 8 units"),
    ],
)
def test_bad_larvae_are_refused(larvae, message):
    for call in (rl.equilibrium, rl.simulate):
        with pytest.raises(rl.InputError, match=message):
            call(AREA, STOCK, WEST, "fish", "boats", steepness=0.6, larvae=larvae)


def test_a_stock_that_is_gone_before_the_closure_cannot_be_simulated():
    with pytest.raises(rl.InputError, match="dies out before the closure"):
        rl.simulate(AREA, DOOMED, WEST, "fish", "area", steepness=0.6, larvae=2)
