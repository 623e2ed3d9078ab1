"""The parts of the selection engine, each against enumeration or a plain linear programme."""

import dataclasses
import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import reservelab as rl
from benchmarks import large_problems
from reservelab.models.covering.prepare import prepare
from reservelab.selection.bounds.gradient import Gradient
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.bounds.rounding_cuts import rounding_cuts
from reservelab.selection.direct import undecided
from reservelab.selection.presolve import condensed, narrowed, needed_targets
from reservelab.selection.strategy.bounding import Bounding
from reservelab.solvers import Search

SEEDS = st.integers(0, 10_000)
SELECTIONS = np.array(list(itertools.product([False, True], repeat=12)))


def lumpy(seed, penalty=0.0, n_features=4, **rules):
    rng = np.random.default_rng(seed)
    features = {f"f{k}": rng.random((3, 4)) ** 3 * (rng.random((3, 4)) < 0.7) + 1e-3 for k in range(n_features)}
    area = rl.StudyArea.from_grid(
        rng.uniform(1, 3, (3, 4)), features, locked_out=np.arange(12).reshape(3, 4) == seed % 40
    )
    return prepare(rl.MinSet(area, area.share(0.4, of="available"), penalty, **rules))


def valid_plans(instance):
    enough = (SELECTIONS @ instance.shares.T >= 1 - 1e-12).all(axis=1)
    return np.array([plan for plan in SELECTIONS[enough] if instance.accepts(plan)]).reshape(-1, 12)


@given(SEEDS, st.sampled_from([0, 0.5]))
def test_no_rounding_cut_removes_a_plan(seed, penalty):
    instance = lumpy(seed, penalty)
    x = np.random.default_rng(seed).choice([0, 0, 0.2, 0.5, 0.7, 1], 12)
    with Search("highs", 0, None) as search:
        cuts = rounding_cuts(instance.shares, x, search)
    assert (cuts @ x < 1).all()
    assert (valid_plans(instance) @ cuts.T >= 1).all()


def test_cuts_raise_the_bound_and_what_they_decide_holds_in_the_best_plan(solver):
    gains = []
    for seed in range(12):
        instance = lumpy(seed, 0.2 * (seed % 2))
        best = min(valid_plans(instance), key=instance.objective)
        with Search(solver, 0, None) as search:
            bounding = Bounding(instance, search, best)
            bounding.roughly(None)
            plain = search.bound
            for _ in range(4):
                bounding.tighten()
            assert search.bound <= instance.objective(best) * (1 + 1e-9)
            search.offer(best, instance.objective(best))
            decided = instance.free & ~undecided(instance, search, bounding.proof)
        assert (best == (bounding.proof.net < 0))[decided].all()
        gains.append(search.bound / plain - 1)
    assert np.mean(gains) > 0.01


@settings(max_examples=15)
@given(SEEDS, st.sampled_from([0, 0.3]), st.sampled_from([None, 0.6]))
def test_the_gradient_method_climbs_to_the_relaxation_and_never_past_it(seed, penalty, cap):
    instance = lumpy(seed, penalty, max_area_share=cap)
    pairs = instance.adjacency
    difference, edges = np.eye(12)[pairs.first] - np.eye(12)[pairs.second], np.eye(17)
    rows = [np.hstack([sign * difference, -edges]) for sign in (1, -1)]
    rows += [
        np.hstack([-instance.shares.toarray(), np.zeros((4, 17))]),
        *(np.concatenate(c.form) for c in instance.caps),
    ]
    limits = [*np.zeros(34), *-np.ones(4), *(each.most for each in instance.caps)]
    ranges = [*zip(instance.required * 1, instance.allowed * 1, strict=True), *[(0, 1)] * 17]
    plain = optimize.linprog(np.concatenate(instance.goal), np.vstack(rows), limits, bounds=ranges).fun
    with Search("highs", 0, None) as search:
        method = Gradient(Pricing(instance), None)
        bounds = [method.advance(search)[0].bound for _ in range(60)]
    assert plain * 0.995 <= max(bounds) <= plain * (1 + 1e-9)


def test_repeated_implied_and_met_targets_are_left_out():
    rng = np.random.default_rng(0)
    reef, kelp = rng.random((2, 6, 6))
    features = {"reef": reef, "again": reef, "scaled": 4 * reef, "wider": reef + 0.1, "kelp": kelp, "met": kelp**2}
    area = rl.StudyArea.from_grid(np.ones((6, 6)), features, locked_in=kelp == kelp.max())
    targets = {"reef": 6, "again": 6, "scaled": 20, "wider": 6, "kelp": 6, "met": 0.5}
    assert needed_targets(prepare(rl.MinSet(area, targets))).tolist() == [0, 4]


@given(SEEDS)
def test_a_condensed_instance_scores_and_judges_as_the_whole_does(seed):
    rng = np.random.default_rng(seed)
    instance = dataclasses.replace(
        lumpy(seed, 0.4, max_perimeter=14), required=np.zeros(12, bool), allowed=np.ones(12, bool)
    )
    smaller, place = condensed(instance, rng.integers(-1, 5, 12), rng.random(12) < 0.7)
    for flags in itertools.product([False, True], repeat=len(smaller.cost) - 2):
        chosen = np.array([*flags, True, False])
        assert smaller.objective(chosen) == pytest.approx(instance.objective(chosen[place]))
        assert smaller.accepts(chosen) == instance.accepts(chosen[place])


@pytest.mark.parametrize("penalty", [0, 0.1])
def test_hundreds_of_targets_get_a_plan_and_a_bound(penalty):
    plan = large_problems.ranges(10_000, 400, penalty).solve(gap=0.03, time_limit=None)
    assert plan.status == "optimal"
    assert 0 < plan.history["bound"].iloc[-1] <= plan.objective


@pytest.mark.slow
def test_the_plan_does_not_depend_on_the_threads(solver):
    problem = large_problems.ranges(625, 12, 0.15)
    plans = [problem.solve(solver, gap=0.025, time_limit=None, threads=threads) for threads in (1, 2, 4, 1)]
    assert len(plans[0].history["objective"].unique()) > 3, "It should take several rounds."
    assert all(plan.selected.equals(plans[0].selected) for plan in plans)


def test_a_solve_compiles_only_the_kernels_that_it_needs():
    code = (
        "import sys; from benchmarks.large_problems import ranges\n"
        "ranges(40_000, 60, 0).solve('highs', gap=0.05)\n"
        "print(*(name.rpartition('.')[2] for name in sys.modules if '.kernels.' in name))"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert sorted(loaded) == ["arguments", "compiling", "gradient"]


def test_washington_is_proved_with_all_its_birds(reference):
    plan = large_problems.washington(0.4066).solve("highs", gap=0.02, time_limit=None)
    assert plan.status == "optimal"
    assert 16_100 < plan.bound < 16_378 and plan.objective < 16_530


@given(st.integers(0, 10_000), st.sampled_from([0, 0.3, 1, 5]))
def test_narrowing_keeps_a_best_plan(seed, penalty):
    rng = np.random.default_rng(seed)
    cost, amount = rng.random((3, 4)), rng.random((3, 4)) * (rng.permutation(12) < 4).reshape(3, 4)
    area = rl.StudyArea.from_grid(cost, {"a": amount})
    instance = prepare(rl.MinSet(area, area.share(0.6), penalty))
    with Search("highs", 0, None) as search:
        allowed = narrowed(instance, search).allowed
    every = np.array(list(itertools.product([False, True], repeat=12)))
    plans = every[every @ amount.ravel() >= 0.6 * amount.sum()]
    objectives = np.array([instance.objective(chosen) for chosen in plans])
    assert objectives[(plans <= allowed).all(axis=1)].min() == pytest.approx(objectives.min())
    assert penalty or allowed.sum() == 4
