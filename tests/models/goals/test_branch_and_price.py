"""Branch-and-price, against the direct model and against pricing every candidate."""

import itertools
import os
import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from benchmarks.ryan_foster import ryan_foster
from reservelab.models.goals import problem
from reservelab.models.goals.engine import index
from reservelab.models.goals.engine.branch_and_price import branch_and_price
from reservelab.models.goals.engine.branching import split_a_group
from reservelab.models.goals.engine.direct import solve_directly
from reservelab.models.goals.engine.instance import Instance
from reservelab.models.goals.engine.pricing import Group, GroupPricer, Prices
from reservelab.solvers import LinearProgram, Search
from tests.support.goal_programs import best_by_enumeration, random_problem


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(index, "BLOCK_SIZE", 4)


def explore(method, stated, solver, gap=0, **options):
    with Search(solver, gap, 600) as search:
        method(Instance.of(stated, search), search, **options)
    return search


CASES = (st.integers(0, 10_000), st.integers(1, 3), st.booleans(), st.booleans(), st.sampled_from([None, None, 0.03]))


@pytest.mark.parametrize("method", [branch_and_price, solve_directly])
@given(*CASES)
def test_each_method_matches_enumeration(small_blocks, solver, method, seed, n, every_region, lock, within):
    stated = random_problem(seed, n, every_region=every_region, lock=lock, within=within)
    search, best = explore(method, stated, solver), best_by_enumeration(stated)
    assert (search.objective, search.bound) == pytest.approx((best, best))


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "rule"), [*((seed, split_a_group) for seed in range(4)), (3, ryan_foster)])
def test_cases_that_need_branching_match_the_direct_model(small_blocks, solver, rule, seed):
    stated = random_problem(seed, 3 + seed % 2, size=150, every_region=seed > 1, lock=seed == 3)
    best = explore(solve_directly, stated, solver).objective
    assert explore(branch_and_price, stated, solver, max_nodes=1).bound < 0.99 * best
    search = explore(branch_and_price, stated, solver, branch=rule)
    assert (search.objective, search.bound) == pytest.approx((best, best))
    loose = explore(branch_and_price, stated, solver, gap=0.3, branch=rule)
    assert 0.7 * loose.objective <= loose.bound <= best + 1e-9


@settings(max_examples=40)
@given(st.integers(0, 10_000))
def test_pricing_by_blocks_never_overlooks_a_candidate(small_blocks, seed):
    stated, rng = random_problem(seed % 5, size=400, every_region=True), np.random.default_rng(seed)
    with Search("highs", 0, 600) as search:
        blocks = Instance.of(stated, search).index
    corner, cell = rng.integers(1, 6, (2, 2))
    prices = Prices(rng.normal(size=5), rng.random(2), np.array([2 * corner, 2 * cell + 1]), np.array([0.4, -0.3]))
    costs = []
    for position, number in enumerate(blocks.ids):
        mask = stated.candidates.mask(number)
        at_corner = mask[corner[0] - 1 : corner[0] + 1, corner[1] - 1 : corner[1] + 1].any()
        paid = prices.goals @ blocks.values[:, position] - prices.regions[blocks.region[position]]
        costs.append(paid + 0.4 * at_corner - 0.3 * mask[tuple(cell)])
    pricer = GroupPricer(blocks, Group(1, np.arange(blocks.n_blocks)))
    offer = pricer.cheapest(prices, min(costs) + 1e-9)
    assert (offer.floor, costs[offer.positions[0]]) == pytest.approx((min(costs), min(costs)))
    assert (pricer.cheapest(prices).block_floors <= np.reshape(costs, (blocks.n_blocks, -1)).min(axis=1) + 1e-12).all()


def test_a_first_plan_from_part_of_the_pool_proves_nothing_about_the_rest(monkeypatch, solver):
    stated = random_problem(1, size=250)
    best = explore(solve_directly, stated, solver).objective
    monkeypatch.setattr(problem, "LARGE_POOL", 10)
    stated.candidates.__dict__["_plainest"] = (np.arange(0, 250, 10), stated.candidates[::10])
    plan = stated.solve(solver, gap=0)
    assert plan.objective == pytest.approx(best)
    assert plan.history["bound"].max() <= best + 1e-9


def test_a_linear_programme_outgrowing_the_free_licence_goes_on(licensed):
    with Search("auto", 0, 600) as search, LinearProgram(search) as lp:
        lp.add_rows(np.zeros((1, 0)), lower=2)
        lp.add_columns(np.ones((1, 1)), cost=5)
        assert lp.solve().duals == pytest.approx([5])
        lp.add_columns(np.ones((3000, 1)), cost=3 + np.arange(3000))
        assert lp.solve().objective == pytest.approx(6)


@pytest.fixture(scope="module")
def whole_pool(keys):
    return rl.GoalProgram(
        rl.generate_candidates(keys), 5, rl.datasets.florida_keys_goals(), reserve_in_every_region=True
    )


def test_millions_of_candidates_beat_any_part_of_them(whole_pool):
    assert len(whole_pool.candidates) > 3_000_000
    plan = whole_pool.solve(gap=0.15)
    part = whole_pool.replace(candidates=whole_pool.candidates[::2000]).solve(gap=0.15)
    assert plan.status == "optimal"
    assert 0.85 * plan.objective <= plan.bound <= plan.objective < part.objective
    assert plan.selected.equals(whole_pool.solve(gap=0.15).selected)


def test_ctrl_c_on_the_whole_pool_keeps_a_plan_and_its_bound(whole_pool):
    def interrupt_once_bounded(now, sent=[]):  # noqa: B006
        if now.bound > 0 and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    plan = whole_pool.solve(gap=0, progress=interrupt_once_bounded)
    assert (plan.status, plan.n_components) == ("interrupted", 5)
    assert 0 < plan.bound < plan.objective


def test_reef_and_effort_conflict_in_the_bundled_case(whole_pool):
    def held(*names):
        goals = [rl.Goal(**vars(goal) | {"within": 0.02 if goal.name in names else None}) for goal in whole_pool.goals]
        return whole_pool.replace(goals=goals).solve(gap=0.5).goals["share"]

    fish = whole_pool.area.features
    assert held(*fish, "reef")["effort"] > 0.18
    assert held(*fish, "effort")["reef"] < 0.19


def test_the_real_pool_gets_a_close_bound(real_keys):
    plan = rl.GoalProgram(
        rl.generate_candidates(real_keys), 5, rl.datasets.florida_keys_goals(), reserve_in_every_region=True
    ).solve(gap=0.2)
    assert plan.objective - plan.bound < 0.02


def test_a_bound_of_zero_comes_with_the_absolute_distance():
    plan = random_problem(3, size=400).solve(gap=1)
    assert plan.bound == 0 < plan.objective
    assert f"100 %: at most {plan.objective:.4g} from" in repr(plan)


@pytest.mark.slow
def test_the_penalty_search_returns_each_distinct_optimum_once(solver):
    stated, factors = random_problem(4), {"f0": [0.1, 1, 1.01], "area in east": [1, 20]}
    study = stated.search_penalties(factors, solver=solver, gap=0)
    expected = set()
    for first, fourth in itertools.product(*factors.values()):
        goals = [rl.Goal("f0", share=0.3, over=0.5 * first, under=2 * first), *stated.goals[1:]]
        goals[3] = rl.Goal("area", share=0.3, region="east", over=fourth, under=fourth)
        expected.add(stated.replace(goals=goals).solve(solver, gap=0).selected.values.tobytes())
    assert sorted(plan.selected.values.tobytes() for plan in study.plans.values()) == sorted(expected)
    assert 1 < len(study.plans) < 6
    assert list(study.plans) == list(study.table.index)
    assert study.table["total deviation"].is_monotonic_increasing
    assert "also came from" in repr(study)


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"f9": [1]}, "no goal named"),
        ({"f0": 3}, "lists of numbers"),
        ({"f0": [0]}, "above 0"),
        ({"f0": range(1, 2000)}, "limit"),
    ],
)
def test_bad_factors_are_explained(factors, message):
    with pytest.raises(rl.InputError, match=message):
        random_problem(0).search_penalties(factors)


def test_the_papers_penalty_of_a_million_proves_nothing_false(whole_pool):
    """A goal that every good plan meets changes nothing, however large its penalty."""
    pool = whole_pool.candidates.sample(3000)
    goals = [rl.Goal("white_grunt", share=0.08), rl.Goal("red_grouper", share=0.08)]
    plain = rl.GoalProgram(pool, 2, goals).solve(gap=0)
    steep = plain.problem.replace(goals=[*goals, rl.Goal("reef", share=0.01, over=0, under=1e6)]).solve(gap=0)
    assert plain.objective < 0.01
    assert (steep.status, steep.objective) == ("optimal", pytest.approx(plain.objective))
