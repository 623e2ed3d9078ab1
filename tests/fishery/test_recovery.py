"""Fitting a stock, partial closures, and designing for SPR."""

import itertools
from functools import cache

import holoviews as hv
import numpy as np
import pytest

import reservelab as rl
from reservelab.fishery.fished import FishedStock
from reservelab.fishery.recovery_search import RecoverySearch
from reservelab.fishery.response import Response
from reservelab.solvers import Search
from reservelab.ui.interactive.results import biomass_layer
from tests.support import oracles

# It lives two years, so that listing every plan is quick.
FISH = rl.Stock("sprat", 20, 1.5, 0, 0.8, 2, 0.01, 3, 12, 8, 2.5)
MOVEMENTS = {"sedentary": rl.Sedentary(), "home range": rl.HomeRange(1), "walk": rl.RandomWalk(0.08)}
EVERY = np.array(list(itertools.product([False, True], repeat=8)))


@cache
def bank(seed):
    rng = np.random.default_rng(seed)
    fish, boats, nets = rng.random((3, 2, 4)) ** 2 + 0.02
    fish[0, seed % 4] = 0
    return rl.StudyArea.from_grid(rng.uniform(1, 3, (2, 4)), {"sprat": fish}, layers={"boats": boats, "nets": nets})


@cache
def ratios(seed, movement, effort="boats", displaced=True, stock=FISH):
    return np.array(
        [rl.spr(bank(seed), stock, plan, "sprat", effort, MOVEMENTS[movement], displaced) for plan in EVERY]
    )


def check(problem, valid, solver, scores=None):
    scores = EVERY @ problem.area.data["cost"].values if scores is None else scores
    plan = problem.solve(solver, gap=0)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(scores[valid].min()))
    assert plan.history["bound"].max() <= scores[valid].min() * (1 + 1e-9)
    return plan


@pytest.mark.parametrize("heuristics", [True, False], ids=["heuristics", "no heuristics"])
@pytest.mark.parametrize("movement", MOVEMENTS)
def test_recovery_matches_enumeration(solver, monkeypatch, movement, heuristics):
    if not heuristics:
        monkeypatch.setattr(RecoverySearch, "_improve", lambda *_: None)
    for seed, level, displaced in ((0, 0.4, True), (0, 0.7, True), (1, 0.5, False)):
        target = rl.SPRTarget(FISH, "sprat", "boats", level, MOVEMENTS[movement], displaced)
        reached = ratios(seed, movement, displaced=displaced)
        plan = check(rl.Recovery(bank(seed), [target]), reached >= level, solver)
        assert plan.recovery["spr"].item() == pytest.approx(reached[plan.selected.values @ 2 ** np.arange(7, -1, -1)])


@pytest.mark.parametrize("order", [1, -1])
def test_stocks_that_flatten_one_effort_map_differently_match_enumeration(solver, order):
    stocks = [FISH, FISH.replace(name="pilchard", effort_power=0)][::order]
    for seed, level in itertools.product((0, 1), (0.4, 0.6)):
        valid = np.all([ratios(seed, "sedentary", stock=stock) >= level for stock in stocks], axis=0)
        check(
            rl.Recovery(bank(seed), [rl.SPRTarget(stock, "sprat", "boats", level) for stock in stocks]), valid, solver
        )


def test_recovery_with_two_fleets_ordinary_targets_and_a_shape(solver):
    area = bank(0)
    targets = [
        rl.SPRTarget(FISH, "sprat", "boats", 0.35, MOVEMENTS["home range"]),
        rl.SPRTarget(FISH, "sprat", "nets", 0.4),
    ]
    cells = [oracles.cells_of(plan.reshape(2, 4)) for plan in EVERY]
    valid = (ratios(0, "home range") >= 0.35) & (ratios(0, "sedentary", "nets") >= 0.4)
    valid &= [len(oracles.pieces(each)) == 1 for each in cells]
    valid &= EVERY @ area.internal.values("sprat") >= area.share(0.5)["sprat"]
    scores = EVERY @ area.data["cost"].values + 0.3 * np.array([oracles.perimeter(each) for each in cells])
    check(rl.Recovery(area, targets, area.share(0.5), connected=True, boundary_penalty=0.3), valid, solver, scores)


@pytest.mark.parametrize(
    "stock",
    [FISH, FISH.replace(capture_width=4), FISH.replace(fishing_mortality=30, surveyed_from=0)],
    ids=["plain", "gradual", "fitted"],
)
@pytest.mark.parametrize("movement", MOVEMENTS)
def test_no_plan_passes_the_rows_above_it(movement, stock):
    grounds = FishedStock.of(bank(1), stock, "sprat", "boats", MOVEMENTS[movement])
    with Search("highs", 0, None) as search:
        response = Response(grounds, bank(1).data["cost"].values, 0.5, search)
        for crowding in (1, 1.7):
            values = np.array([response.value(plan, crowding) for plan in EVERY[::3]])
            rows = response.above(crowding, response.has_paths)
            rows += [response.above_and_close_to(EVERY[90], crowding)] * response.has_paths
            highest = np.min([row.base + EVERY[::3] @ row.gains for row in rows], axis=0)
            assert (highest >= values).all()
            assert movement != "sedentary" or highest == pytest.approx(values, abs=5e-5)


def test_an_spr_out_of_reach_is_named_with_what_can_be_reached(solver):
    problem = rl.Recovery(bank(0), [rl.SPRTarget(FISH, "sprat", "boats", 0.9, displaced=False)], max_area_share=0.25)
    most = ratios(0, "sedentary", displaced=False)[EVERY.sum(axis=1) <= 2].max()
    found = f"the most found is {int(1000 * most) / 10:g} %"
    message = f"max_area_share reaches the SPR of 90 % for 'sprat' \\(sedentary\\): {found}"
    with pytest.raises(rl.InfeasibleError, match=message):
        problem.solve(solver)
    assert "misses the SPR of 90 %" in problem.evaluate(EVERY[0]).notes[0]
    for make, message in [
        (lambda: rl.Recovery(bank(0), []), "list of rl.SPRTarget"),
        (lambda: rl.SPRTarget(FISH, "sprat", "boats", 30), "For 30 %, write 0.3"),
        (lambda: rl.Recovery(bank(0), [rl.SPRTarget(FISH, "sprat", "boat")]), "Did you mean 'boats'"),
        (lambda: rl.importance(problem.evaluate(EVERY[-1])), "not defined for a Recovery"),
    ]:
        with pytest.raises(rl.InputError, match=message):
            make()


def test_the_yield_given_up_is_that_of_a_long_simulation_and_is_drawn():
    problems = [
        rl.Recovery(bank(0), [rl.SPRTarget(FISH, "sprat", "boats", level, MOVEMENTS["walk"])]) for level in (0.4, 0.7)
    ]
    plans = [problem.solve(gap=0.05) for problem in problems]
    landed = rl.simulate(bank(0), FISH, plans[1], "sprat", "boats", 4, MOVEMENTS["walk"])["yield"].values
    assert plans[1].recovery["yield_given_up"].item() == pytest.approx(1 - landed[-1] / landed[0], abs=1e-3)
    curve = next(iter(chart := rl.ui.recovery_chart(plans)))
    assert curve.array()[-1] == pytest.approx(100 * plans[1].recovery[["spr", "yield_given_up"]].values[0])
    assert hv.render(chart).title.text
    assert len(rl.alternative_plans(problems[0], 2, within=None).plans[1].recovery) == 1


@pytest.mark.parametrize("movement", MOVEMENTS.values(), ids=MOVEMENTS)
def test_a_fitted_stock_has_the_observed_spr_and_leaves_the_surveyed_fish(movement):
    area = bank(2)
    fitted = rl.fit_stock(area, FISH, "sprat", "boats", movement)
    evenly = rl.spr(area, FISH, None, "sprat", "area")
    assert rl.spr(area, fitted, None, "sprat", "boats", movement) == pytest.approx(evenly, abs=1e-5)
    # Where weight hardly depends on length, biomass counts the fish.
    counted = rl.simulate(area, fitted.replace(weight_b=1e-9, t0=-1e-6), None, "sprat", "boats", 1, movement)[
        "biomass"
    ][0].values
    assert counted / counted.sum() == pytest.approx(
        area.internal.values("sprat") / area.internal.values("sprat").sum(), abs=1e-3
    )


def test_a_mean_length_gives_beverton_and_holts_mortality_or_says_that_none_does():
    long_lived = FISH.replace(max_age=15)
    fitted = rl.fit_stock(bank(2), long_lived, "sprat", "area", mean_length=12)
    assert fitted.fishing_mortality + 0.8 == pytest.approx(1.5 * (20 - 12) / (12 - 8), rel=0.01)
    for options, message in [
        ({"mean_length": 19}, "with no fishing at all it is 1[45]"),
        ({"spr": 0.1}, "live where 'corner' is slight"),
    ]:
        area = rl.StudyArea.from_grid(np.ones((1, 2)), {"sprat": [[1, 1]]}, layers={"corner": [[1, 0]]})
        with pytest.raises(rl.InputError, match=message):
            rl.fit_stock(area, FISH, "sprat", "corner", **options)


def test_a_share_of_effort_can_be_removed():
    area, half = bank(3), np.full(8, 0.5)
    lighter = rl.spr(area, FISH.replace(fishing_mortality=1.25), None, "sprat", "boats")
    assert rl.spr(area, FISH, half, "sprat", "boats", displaced=False) == pytest.approx(lighter)
    assert rl.spr(area, FISH, half, "sprat", "boats") == pytest.approx(rl.spr(area, FISH, None, "sprat", "boats"))
    assert rl.simulate(area, FISH, half, "sprat", "boats", 3, displaced=False)["spr"][-1] == pytest.approx(
        lighter, rel=1e-4
    )
    zoning = rl.Zoning(area, [rl.Zone("open", 0, 0), rl.Zone("closed")], area.share(0.3)).solve()
    for closed, message in ((zoning, "share of effort removed"), (3 * half, "from 0 to 1")):
        with pytest.raises(rl.InputError, match=message):
            rl.spr(area, FISH, closed, "sprat", "boats")
    assert rl.spr(area, FISH, zoning.zone.to_series().map({"open": 0, "closed": 0.5}), "sprat", "boats") > 0


def test_a_walk_across_unsurveyed_water_is_one_with_a_longer_way_to_go():
    def spr(fish, closed, walk, **layers):
        area = rl.StudyArea.from_grid(np.ones((1, len(fish))), {"sprat": [fish]}, layers=layers)
        return rl.spr(area, FISH, np.array(closed), "sprat", "area", walk, displaced=False)

    apart = [1, 0, 0, 0, 1], [1, 0, 0, 0, 0]
    sealed = spr(*apart, rl.Sedentary())
    assert spr(*apart, rl.RandomWalk(0.2)) == pytest.approx(sealed)
    # Four times the way carries a quarter of the traffic, as half the step does.
    assert spr(*apart, rl.RandomWalk(0.2, True)) == pytest.approx(spr([1, 1], [1, 0], rl.RandomWalk(0.1)))
    assert spr(*apart, rl.RandomWalk(0.2, True), surveyed=[[1, 0, 1, 0, 1]]) == pytest.approx(sealed)


def test_loss_and_gain_have_different_colours():
    closed = np.arange(8) < 4
    layer = biomass_layer(rl.simulate(bank(0), FISH, closed, "sprat", "boats", 3), 3)
    red, _, blue = np.array([list(bytes.fromhex(layer.palette[code][1:])) for code in layer.colour_codes()])[1:].T
    assert ((blue > red) == closed[1:]).all()
