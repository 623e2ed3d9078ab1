"""Spreading rows, each against every plan, since a search can hide a false row; and annealing on blocks."""

import itertools

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from benchmarks import large_problems
from reservelab.models.covering.prepare import prepare
from reservelab.selection.bounds import spreading
from reservelab.selection.bounds.pricing import Pricing
from reservelab.selection.bounds.relaxation import by_cuts
from reservelab.selection.loss import Measure
from reservelab.selection.plans.blocks import blocks_of
from reservelab.solvers import Search

N_UNITS = 12
EVERY = np.array(list(itertools.product([False, True], repeat=N_UNITS)))


def small_problem(seed, objective, rule):
    """Irregular units or squares, a few locks, and ranges that cover only a part."""
    rng = np.random.default_rng(seed)
    frame = shapely.box(0, 0, 4, 3)
    sites = rng.random((N_UNITS, 2)) * (4, 3) if seed % 2 else np.indices((4, 3)).reshape(2, -1).T + 0.5
    shapes = shapely.intersection(
        shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=frame)), frame
    )
    amounts = rng.random((3, N_UNITS)) ** (1 + seed % 4) * (rng.random((3, N_UNITS)) < 0.8)
    locks = rng.permutation(N_UNITS)[:2, np.newaxis] == np.arange(N_UNITS)
    locked_in, locked_out = locks & [[seed % 3 == 1], [seed % 5 < 2]]
    features = dict(zip("abc", amounts + 1e-3 * (np.arange(N_UNITS) < 3), strict=True))
    area = rl.StudyArea.from_polygons(
        shapes, features, rng.uniform(0.5, 2, N_UNITS), locked_in=locked_in, locked_out=locked_out
    )
    rules = {
        "penalty": {},
        "cap on the edge": {"max_perimeter": 13, "boundary_penalty": 0},
        "links": {"connectivity": rl.Connectivity(rng.random((N_UNITS, N_UNITS)) ** 6, 1, "outflow")},
    }[rule]
    rules = {"boundary_penalty": 2 if objective == "cost" else 0.1, "edge_factor": 0.1} | rules
    targets = area.share(rng.uniform(0.2, 0.5), of="available")
    if objective == "cost":
        return rl.MinSet(area, targets, **rules)
    if objective == "cover":
        return rl.MaxCover(area, targets, budget=7, **rules)
    return rl.MinShortfall(area, targets, 7, measure=objective, **rules)


def as_variables(model, plans):
    """The plans in the model's variables, worked out from their definitions."""
    instance = model.instance
    counted = model.edge_columns >= 0
    leaves = plans[:, instance.edges.first[counted]] & ~plans[:, instance.edges.second[counted]]
    cost, shares = instance.slack
    shares = shares.toarray()
    missing = (1 - plans @ instance.shares.toarray().T).clip(0)[:, :, np.newaxis]
    slack = np.divide(missing, shares, out=np.zeros((len(plans), *shares.shape)), where=shares > 0).max(
        axis=1, initial=0
    )
    if len(cost) and instance.loss.measure is Measure.COUNT:
        slack = slack > 1e-7
    return np.hstack([plans, leaves, slack]).astype(float)


def started(instance, search):
    pricing = Pricing(instance)
    relaxed = pricing.proof(
        np.full(N_UNITS, 0.3), np.zeros(len(instance.caps) + instance.n_targets), 0.0 * pricing.first
    )
    if instance.loss is None:
        relaxed = by_cuts(pricing, search, None, 1e-6, lambda _: None, instance.dearest) or relaxed
    return spreading.Spreading(pricing, search, relaxed)


@pytest.mark.parametrize("rule", ["penalty", "cap on the edge", "links"])
@pytest.mark.parametrize("objective", ["cost", "sum", "max", "cover"])
@settings(max_examples=5)
@given(seed=st.integers(0, 10_000))
def test_every_row_holds_for_every_plan(objective, rule, seed):
    try:
        instance = prepare(small_problem(seed, objective, rule))
    except rl.InfeasibleError:
        return
    plans = EVERY[(instance.required <= EVERY).all(axis=1) & (instance.allowed >= EVERY).all(axis=1)]
    plans = plans[(plans @ instance.shares.toarray().T >= instance.least).all(axis=1)]
    with pytest.MonkeyPatch.context() as patch, Search("highs", 0, None) as search:
        patch.setattr(spreading, "ROUNDS_KEPT", 0.003)  # So that rows are merged too.
        rounds = started(instance, search)
        variables = as_variables(rounds.model, plans)
        best = min((instance.objective(plan) for plan in plans if instance.within_caps(plan)), default=np.inf)
        rng = np.random.default_rng(seed)
        n_rows = 0
        for _ in range(4):
            rounds.advance()
            assert rounds.point.bound <= best + 1e-6
            # Any point may be asked about, and a nearly even one breaks the most rows.
            even = np.zeros(rounds.model.width)
            even[:N_UNITS] = rng.uniform(0.1, 0.3, N_UNITS)
            found, _ = rounds.rows.find(rounds.point._replace(variables=even), rounds.target_prices, 1e4, search)
            for rows in (rounds.point.cuts, found):
                assert (rows.matrix @ variables.T >= rows.needs[:, np.newaxis] - 1e-6).all()
                n_rows += len(rows.needs)
    assert n_rows or not rounds.rows.is_open.any() or objective != "cost"


def test_the_rows_charge_an_even_range_for_an_outline():
    """Half of a strip of 40 cells takes one cut edge. The plain relaxation takes half of each cell, and cuts none."""
    area = rl.StudyArea.from_grid(np.ones((1, 40)), {"reef": np.ones((1, 40))})
    instance = prepare(rl.MinSet(area, area.share(0.5), boundary_penalty=10, edge_factor=0))
    with Search("highs", 0, None) as search:
        pricing = Pricing(instance)
        relaxed = by_cuts(pricing, search, None, 1e-6, lambda _: None, 30)
        rounds = spreading.Spreading(pricing, search, relaxed)
        for _ in range(60):
            rounds.advance()
    assert relaxed.bound == pytest.approx(20, rel=1e-4)
    assert 25 < rounds.bounds[-1] <= 30


@given(st.integers(0, 1000), st.floats(2, 50))
def test_any_plan_is_made_of_whole_blocks(seed, size):
    rng = np.random.default_rng(seed)
    locks = rng.random((9, 9)) < 0.1
    area = rl.StudyArea.from_grid(
        np.where(rng.random((9, 9)) < 0.2, np.nan, 1), {"a": np.ones((9, 9))}, locked_out=locks
    )
    instance = prepare(rl.MinSet(area, {"a": 1}, 1))
    chosen = rng.random(area.n_units) < 0.3
    blocks = blocks_of(instance, chosen, size, rng)
    assert ((blocks >= 0) == instance.free).all()
    assert not set(blocks[chosen & instance.free]) & set(blocks[~chosen])


def test_a_strong_penalty_is_proved_far_past_the_plain_relaxation(solver):
    problem = large_problems.ranges(1000, 30, 2)
    plans = [
        problem.internal.solve_within(2500, "highs" if threads == 1 else solver, 0.1, None, False, threads)
        for threads in (1, 2)
    ]
    assert all(plan.status == "optimal" and 373.3 < plan.bound < 450 for plan in plans)  # The relaxation gives 373.2.
    assert solver != "highs" or plans[0].selected.equals(plans[1].selected)
