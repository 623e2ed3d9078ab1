"""Zonings that may miss their targets, and their limits by share. `test_any_mix` compares them with enumeration."""

import numpy as np
import pytest
from scipy import optimize, sparse

import reservelab as rl
from reservelab.selection.zones import strategy
from tests.support import oracles

ZONES = [rl.Zone("open", 0, 0), rl.Zone("buffer", 1, 0.5), rl.Zone("no-take", 3, targets={"kelp": 2})]


def strip(budget=3, **options):
    """Reef in the west, and kelp in the east."""
    features = {"reef": np.array([[1.0, 1, 0, 0]]), "kelp": np.array([[0, 0, 1.0, 1]])}
    area = rl.StudyArea.from_grid(np.ones((1, 4)), features, regions=np.array([["west", "west", "east", "east"]]))
    options = {"limits": [rl.Limit("cost", at_most=budget)], "shortfall": True} | options
    return rl.Zoning(area, ZONES, {"reef": 2, "kelp": 1}, **options)


@pytest.mark.parametrize(
    ("weights", "objective", "counts"),
    [
        (None, 1.5, [3, 0, 1]),
        ({"reef": 10}, 5 + 0.5 + 1, [1, 3, 0]),
        ({"kelp": 4}, 1 + 4 * 0.5, [3, 0, 1]),
        ({"kelp": 4, ("no-take", "kelp"): 0}, 0.75, [1, 3, 0]),
    ],
)
def test_a_feature_weights_all_its_targets_and_a_pair_one(solver, weights, objective, counts):
    plan = strip(weights=weights).solve(solver, gap=0)
    assert (plan.objective, plan.by_zone["units"].tolist()) == (pytest.approx(objective), counts)
    assert "(summed shortfall)" in repr(plan) and "shortfall=True" in repr(plan.problem)


def test_a_generous_budget_buys_the_cheapest_plan_that_meets_every_target(solver):
    problem = strip(99).replace(targets={"reef": 1})
    plan = problem.solve(solver)
    assert (plan.objective, plan.gap, plan.cost, plan.notes) == (0, 0, 8, ())
    assert "2 of 2" in repr(plan)
    assert "no budget" in problem.replace(limits=()).solve(solver).notes[0]


def test_evaluate_scores_missed_targets_and_names_only_broken_limits():
    problem = strip(weights={("no-take", "kelp"): 3}, boundary=0.01)
    plan = problem.evaluate(["buffer", "open", "buffer", "open"])
    assert (plan.objective, plan.notes) == (pytest.approx(0.75 + 0.5 + 3 + 0.03), ())
    assert "summed shortfall and boundary prices" in repr(plan)
    assert problem.evaluate(["no-take"] * 4).notes == ("It breaks the limit of at most 3 of 'cost'.",)


def test_limits_by_share_hold_in_each_region_and_are_quoted_as_asked(solver):
    problem = strip(limits=[rl.Limit("cost", max_share=0.5, each_region=True, zone="no-take")])
    assert problem.solve(solver).zone.values.tolist().count("no-take") == 2
    (note,) = problem.evaluate(["open", "open", "no-take", "no-take"]).notes
    assert "at most 50 % of 'cost' in each region in zone 'no-take', with 100 % in 'east'" in note
    with pytest.raises(rl.InfeasibleError, match=r"at most 50 % of 'cost' in each region .*'east'"):
        problem.replace(shortfall=False).solve(solver)
    with pytest.warns(UserWarning, match="has no effect"):
        problem.replace(limits=[rl.Limit("cost", max_share=0.5, zone="open")]).solve(solver)


def test_only_limits_can_conflict(solver):
    limits = [rl.Limit("cost", at_most=3), rl.Limit("area", at_least=2, zone="no-take")]
    with pytest.raises(rl.InfeasibleError, match="at once: the limit of at most 3 of 'cost'; the limit of at least 2"):
        strip(limits=limits).solve(solver)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": {"reef": 2}, "shortfall": False}, "Give shortfall=True"),
        ({"shortfall": 100}, "A budget goes in limits"),
        ({"weights": [1, 2]}, "weights must map"),
        ({"weights": {"reeef": 2}}, "Did you mean 'reef'"),
        ({"weights": {"reef": -1}}, "weight of 'reef'"),
        ({"weights": {"no-take": 2}}, "is a zone"),
        ({"weights": {("kelp", "no-take"): 2}}, "a zone and then a feature"),
        ({"weights": {("notake", "kelp"): 2}}, "Did you mean 'no-take'"),
        ({"weights": {("buffer", "kelp"): 2}}, "'buffer' has no target of its own for 'kelp'"),
    ],
)
def test_bad_options_name_the_cause(options, message):
    with pytest.raises(rl.InputError, match=message):
        strip(**options)


def test_it_is_saved_with_its_weights_and_limits(tmp_path):
    limits = (rl.Limit("cost", max_share=0.5, each_region=True),)
    plan = strip(limits=limits, weights={"reef": 2, ("no-take", "kelp"): 5}).solve()
    plan.save(tmp_path / "plan.nc")
    again = rl.load_plan(tmp_path / "plan.nc").problem
    assert (again.shortfall, again.weights, again.limits) == (True, plan.problem.weights, limits)
    assert again.evaluate(plan.zone).objective == pytest.approx(plan.objective)


def test_marxan_refuses_a_shortfall_and_warns_of_closures(tmp_path):
    problem = strip(limits=(), weights={"reef": 2})
    with pytest.raises(rl.InputError, match="shortfall=False, weights=None"):
        rl.write_marxan(problem, tmp_path / "project")
    assert not list(tmp_path.iterdir())
    zones = [ZONES[0], rl.Zone("no-take", closure=1)]
    with pytest.warns(UserWarning, match="closure, so that of 'no-take' is left out"):
        rl.write_marxan(problem.replace(shortfall=False, weights=None, zones=zones), tmp_path / "project")


def test_the_panel_keeps_the_aim_and_the_weights():
    problem = strip(weights={"reef": 2, ("no-take", "kelp"): 5})
    shown = rl.ui.ZoningPanel(problem).problem
    assert (shown.shortfall, shown.weights, shown.limits) == (True, problem.weights, problem.limits)


@pytest.mark.slow
def test_rounds_alone_come_near_the_linear_programme(monkeypatch):
    monkeypatch.setattr(strategy, "_solve_whole", lambda *_: False)
    area = oracles.random_area(0, 50, 50, n_features=5)
    zones = [rl.Zone("open", 0, 0), rl.Zone("buffer", {"cost": 0.4}, 0.5), rl.Zone("no-take")]
    limits = [rl.Limit("cost", at_most=200, zone="buffer"), rl.Limit("cost", at_most=500, zone="no-take")]
    problem = rl.Zoning(area, zones, area.share(0.3), limits=limits, shortfall=True)
    plan = problem._solve_within(3000, "highs", 0.005, None, False, 1)

    amounts, cost = area.internal.amounts.toarray(), area.internal.values("cost")[np.newaxis]
    shares = amounts / (0.3 * amounts.sum(axis=1, keepdims=True))
    one = sparse.eye_array(area.n_units)
    rows = [[-0.5 * shares, -shares, -np.eye(5)], [0.4 * cost, None, None], [None, cost, None], [one, one, None]]
    sides = np.concatenate([-np.ones(5), [200, 500], np.ones(area.n_units)])
    best = optimize.linprog(np.append(np.zeros(2 * area.n_units), np.ones(5)), sparse.block_array(rows), sides).fun
    assert 0.99 * best < plan.bound <= best * (1 + 1e-9) and plan.objective < 1.01 * best
