"""Limits by share and for each region, against enumeration."""

import itertools

import numpy as np
import pytest

import reservelab as rl

REGIONS = np.array(["west"] * 4 + ["middle"] * 3 + ["east"] * 2)
EACH = rl.Limit("effort", max_share=0.5, each_region=True)


def bay(cost=range(1, 10), reef=(1,) * 9, effort=(1, 1, 1, 1, 2, 2, 6, 0, 0), **options):
    def row(values):
        return np.array([list(values)], dtype=float)

    layers = {"effort": row(effort), "change": row(range(-4, 5))}
    return rl.StudyArea.from_grid(row(cost), {"reef": row(reef)}, layers=layers, regions=REGIONS[None], **options)


def share_in(region, values, chosen):
    return values[chosen & (region == REGIONS)].sum() / values[region == REGIONS].sum()


@pytest.mark.parametrize("seed", range(4))
def test_plans_equal_enumeration(solver, seed):
    cost, reef, effort = np.random.default_rng(seed).uniform(1, 5, (3, 9))
    area = bay(cost, reef, effort)
    limits = [rl.Limit("effort", max_share=0.7, each_region=True), rl.Limit("cost", region="east", min_share=0.1)]
    plans = [
        chosen
        for chosen in map(np.array, itertools.product([False, True], repeat=9))
        if all(share_in(name, effort, chosen) <= 0.7 for name in set(REGIONS)) and share_in("east", cost, chosen) >= 0.1
    ]
    cheapest = min(cost[chosen].sum() for chosen in plans if reef[chosen].sum() >= 0.45 * reef.sum())
    assert rl.MinSet(area, area.share(0.45), limits=limits).solve(solver, gap=0).cost == pytest.approx(cheapest)
    most = max(reef[chosen].sum() for chosen in plans if cost[chosen].sum() <= 15)
    plan = rl.MinShortfall(area, area.share(1), budget=15, limits=limits).solve(solver, gap=0)
    assert plan.objective == pytest.approx(1 - most / reef.sum())


def test_a_share_may_be_reached_exactly_and_a_region_with_none_is_free(solver):
    plan = rl.MinSet(bay(), {"reef": 6}, limits=[EACH]).solve(solver, gap=0)
    assert np.flatnonzero(plan.selected).tolist() == [0, 1, 4, 5, 7, 8]


@pytest.mark.parametrize(("amount", "units"), [(1, 5), (6, 6)])
def test_of_an_amount_and_a_share_the_tighter_holds(amount, units):
    limit = rl.Limit("reef", at_least=amount, min_share=0.5)
    assert rl.MinSet(bay(), {"reef": 1}, limits=[limit]).solve("highs").selected.sum() == units


def test_a_drawn_plan_is_told_the_region_and_the_share():
    plan = rl.MinSet(bay(), {"reef": 1}, limits=[EACH]).evaluate(np.isin(range(9), [0, 1, 2, 4]))
    assert plan.notes == ("It breaks the limit of at most 50 % of 'effort' in each region, with 75 % in 'west'.",)


def test_conflicts_quote_the_limit_as_asked():
    with pytest.raises(rl.InfeasibleError, match="without the limit of at most 50 % of 'effort' in each region"):
        rl.MinSet(bay(), {"reef": 7}, limits=[EACH]).solve("highs")
    locked = bay(locked_in=np.arange(9)[None] == 6)
    with pytest.raises(rl.InfeasibleError, match=r"each region \(here 'middle'\), but the locked-in .* hold 60 %"):
        rl.MinSet(locked, {"reef": 1}, limits=[EACH]).solve("highs")


def test_it_is_saved_and_shown_as_asked(tmp_path):
    rl.MinSet(bay(), {"reef": 2}, limits=[EACH]).solve("highs").save(tmp_path / "plan.nc")
    problem = rl.load_plan(tmp_path / "plan.nc").problem
    assert problem.limits == (EACH,)
    assert "at most 50 % of 'effort' in each region" in repr(problem)


def test_shares_follow_a_subset():
    problem = rl.MinSet(bay(), {"reef": 1}, limits=[rl.Limit("reef", min_share=0.5)])
    assert problem.replace(area=problem.area.subset("west")).solve("highs").selected.sum() == 2


def test_a_share_of_nothing_warns():
    with pytest.warns(UserWarning, match="the total there is 0"):
        rl.MinSet(bay(), {"reef": 1}, limits=[rl.Limit("effort", region="east", min_share=0.5)]).solve("highs")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("effort", {"max_share": 20}, "For 20 %, write 0.2"),
        ("effort", {"min_share": 0.5, "max_share": 0.2}, "Swap them"),
        ("effort", {"each_region": True}, "limits nothing"),
        ("effort", {"at_most": 1, "region": "west", "each_region": True}, "both region and each_region"),
        ("change", {"max_share": 0.2}, "negative values"),
    ],
)
def test_bad_limits_are_refused(name, options, message):
    with pytest.raises(rl.InputError, match=message):
        rl.MinSet(bay(), {"reef": 1}, limits=[rl.Limit(name, **options)])


def test_each_region_needs_regions():
    area = rl.StudyArea.from_grid(np.ones((1, 2)), {"effort": np.ones((1, 2))})
    with pytest.raises(rl.InputError, match="has no regions"):
        rl.MinSet(area, {"effort": 1}, limits=[EACH])


@pytest.mark.parametrize("zone", [None, "buffer"])
def test_zonings_equal_enumeration(solver, zone):
    cost, reef, effort = np.random.default_rng(1).uniform(1, 5, (3, 9))
    prices, counts = np.array([0, 0.3, 1]), np.array([0, 0.5, 1])
    zones = [rl.Zone(name, cost * prices[k], counts[k]) for k, name in enumerate(["open", "buffer", "core"])]
    limits = [rl.Limit("effort", max_share=0.7, each_region=True), rl.Limit("cost", max_share=0.25, zone=zone)]
    plans = np.array(list(itertools.product(range(3), repeat=9)))
    spent = cost * prices[plans]
    fits = spent.sum(axis=1) <= 0.25 * cost.sum() if zone is None else (plans == 1) @ cost <= 0.25 * cost.sum()
    for name in set(REGIONS):
        own = effort * (name == REGIONS)
        fits &= (plans > 0) @ own <= 0.7 * own.sum()
    problem = rl.Zoning(bay(cost, reef, effort), zones, {"reef": reef.sum()}, limits=limits, shortfall=True)
    assert problem.solve(solver, gap=0).objective == pytest.approx(1 - (counts[plans[fits]] @ reef).max() / reef.sum())


def test_a_zoning_keeps_and_quotes_its_limits(tmp_path):
    problem = rl.Zoning(bay(), [rl.Zone("open", 0, 0), rl.Zone("core")], {"reef": 1}, limits=[EACH])
    drawn = problem.evaluate(["core"] * 3 + ["open"] * 6)
    assert drawn.notes == ("It breaks the limit of at most 50 % of 'effort' in each region, with 75 % in 'west'.",)
    drawn.save(tmp_path / "plan.nc")
    assert rl.load_plan(tmp_path / "plan.nc").problem.limits == (EACH,)
    with pytest.raises(rl.InfeasibleError, match="at most 50 % of 'effort' in each region"):
        problem.replace(targets={"reef": 7}).solve("highs")
