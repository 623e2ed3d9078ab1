"""Spatial budgets, and the min-cut decomposition against the whole model."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import reservelab as rl
from benchmarks import large_problems
from reservelab.models.covering.audit import audit
from reservelab.models.covering.prepare import prepare
from reservelab.selection import direct
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.strategy.bounding import Bounding
from reservelab.solvers import Search
from tests.support import oracles

OPTIONS = [
    {"boundary_penalty": 0.4},
    {"max_area_share": 0.4},
    {"max_area_share": 0.5, "min_compactness": 0.8},
    {"min_compactness": 0.45, "boundary_penalty": 0.1},
    {"max_perimeter": 30},
    {"max_perimeter": 34, "max_area_share": 0.45, "min_compactness": 0.5, "boundary_penalty": 0.2},
]


def random_problem(seed, options, irregular=False, side=7):
    rng = np.random.default_rng(seed)
    n, locks = side * side, rng.choice(3, side * side, p=[0.92, 0.03, 0.05])
    features, cost = {name: rng.random(n) ** 2 for name in "abc"}, rng.uniform(1, 3, n)
    if irregular:
        cells = shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, side, (n, 2))))
        shapes = shapely.intersection(shapely.get_parts(cells), shapely.box(0, 0, side, side))
        area = rl.StudyArea.from_polygons(shapes, features, cost, locked_in=locks == 1, locked_out=locks == 2)
    else:
        square = {name: values.reshape(side, side) for name, values in features.items()}
        area = rl.StudyArea.from_grid(
            cost.reshape(side, side), square, *((locks == k).reshape(side, side) for k in (1, 2))
        )
    return rl.MinSet(area, area.share(0.35), **options)


def outcome(problem, solver, gap=0):
    try:
        plan = problem.solve(solver, gap)
    except rl.InfeasibleError:
        return math.inf, math.inf
    return plan.objective, plan.bound


@given(st.integers(0, 10_000), st.sampled_from([0.3, 0.5, 0.75]), st.sampled_from([None, 0.4, 0.8, 1]), st.booleans())
def test_budgets_match_enumeration(solver, seed, most, compactness, connected):
    area = oracles.random_area(seed, 3, 4)
    cost, amounts, best = area.to_grid()["cost"].values, area.to_grid()["amount"].values, math.inf
    for cells in oracles.subsets(np.ndindex(3, 4)):
        shared = (4 * len(cells) - oracles.perimeter(cells)) / 2
        within = len(cells) <= most * 12 and shared >= (compactness or 0) * most * 17
        if within and all(oracles.total(amount, cells) >= 0.35 * amount.sum() for amount in amounts):
            best = best if connected and len(oracles.pieces(cells)) > 1 else min(best, oracles.total(cost, cells))
    problem = rl.MinSet(area, area.share(0.35), 0, most, compactness, connected)
    assert outcome(problem, solver) == pytest.approx((best, best))


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.sampled_from(OPTIONS), st.booleans())
def test_the_bound_is_that_of_the_plain_relaxation(solver, seed, options, irregular):
    instance = prepare(random_problem(seed, options, irregular))
    n, pairs = len(instance.cost), instance.adjacency
    difference, edges = np.eye(n)[pairs.first] - np.eye(n)[pairs.second], np.eye(len(pairs.first))
    rows = [np.hstack([sign * difference, -edges]) for sign in (1, -1)]
    rows += [
        np.hstack([-instance.shares.toarray(), np.zeros((3, len(edges)))]),
        *(np.concatenate(cap.form) for cap in instance.caps),
    ]
    limits = [*np.zeros(2 * len(edges)), -1, -1, -1, *(cap.most for cap in instance.caps)]
    ranges = [*zip(instance.required * 1, instance.allowed * 1, strict=True), *[(0, 1)] * len(edges)]
    plain = optimize.linprog(np.concatenate(instance.goal), np.vstack(rows), limits, bounds=ranges)
    with Search(solver, 0, 600) as search:
        Bounding(instance, search, instance.allowed).roughly(None)
    if plain.success:
        assert search.bound == pytest.approx(plain.fun, rel=1e-6)
    else:
        assert search.bound > instance.objective(instance.allowed)


@pytest.mark.filterwarnings("ignore:The targets look like shares")
@given(st.integers(0, 10_000))
def test_a_cut_is_the_minimum_at_any_prices_from_any_flow(seed):
    instance, rng = (
        prepare(random_problem(seed, OPTIONS[-1], side=3).replace(targets={"a": 0.01})),
        np.random.default_rng(seed),
    )
    with Search("highs", 0, 600) as search:
        pricing, cut = Pricing(instance), None
        for prices in rng.exponential([1, 1, 1, 20], (3, 4)):

            def priced(chosen, prices=prices):
                excess = [cap.form.of(instance.adjacency, chosen) - cap.most for cap in instance.caps]
                return instance.objective(chosen) + prices @ [*excess, *(1 - instance.held(chosen))]

            plans = (
                (np.array(flags) | instance.required) & instance.allowed
                for flags in itertools.product([False, True], repeat=9)
            )
            cut = pricing.cut(prices, cut, search)
            assert (priced(cut.x), cut.bound) == pytest.approx((min(map(priced, plans)),) * 2)


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.sampled_from(OPTIONS), st.booleans(), st.sampled_from([0, 0.05]))
def test_plans_and_bounds_agree_with_the_direct_model(solver, seed, options, irregular, gap):
    problem = random_problem(seed, options, irregular, side=6)
    best, _ = outcome(problem, solver)
    with pytest.MonkeyPatch.context() as patch:
        oracles.treat_as_large(patch)
        objective, bound = outcome(problem, solver, gap)
    assert objective * (1 - gap - 1e-6) <= bound <= best * (1 + 1e-6) <= objective * (1 + 2e-6)


def test_a_large_area_never_reaches_the_whole_model(monkeypatch):
    monkeypatch.delattr(direct, "_solve")
    problem = large_problems.seascape(150)
    plan = problem.solve(gap=0.01)
    assert plan.status == "optimal"
    assert plan.selected.equals(problem.solve(gap=0.01).selected)


@pytest.mark.slow
def test_reference_problems_bracket_their_known_optimum(reference):
    plan = large_problems.coral_triangle().replace(boundary_penalty=0).solve(gap=0.01)
    assert plan.bound <= 31_323_759
    assert 31_323_556 <= plan.objective <= 31_323_759 / 0.99
    assert large_problems.hawaii(0.25).solve(gap=0.01).status == "optimal"


def test_a_cap_that_is_too_small_is_named_with_one_that_works(solver):
    area = rl.StudyArea.from_grid(np.ones((1, 3)), {"kelp": [[1, 1, 1]]})
    with pytest.raises(
        rl.InfeasibleError, match=r"max_area_share=0\.5\. The smallest workable max_area_share is 0\.6667"
    ):
        rl.MinSet(area, area.share(0.6), max_area_share=0.5).solve(solver)


def test_an_impossible_budget_on_a_large_area_is_proved_so():
    with pytest.raises(rl.InfeasibleError, match="min_compactness=1"):
        large_problems.seascape(60).replace(max_area_share=0.05, min_compactness=1).solve()


@pytest.mark.parametrize("option", [{"max_area_share": 0.01}, {"min_compactness": 0.99}])
def test_the_audit_knows_the_budget(option):
    plan = random_problem(0, {}).solve()
    with pytest.raises(rl.SolverError, match=next(iter(option))):
        audit(dataclasses.replace(plan.problem, **option), plan)
