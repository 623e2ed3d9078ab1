"""Every model against enumeration, with numbers that span 15 orders of magnitude inside one problem."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import reservelab as rl
from reservelab.models.compact.engine import search as compact_search
from reservelab.models.goals import problem as goal_problem
from reservelab.selection.plans import polish
from tests.support import oracles

SEEDS = st.integers(0, 1_000_000)
ENOUGH = 1 - 5e-13  # An amount this close to its target counts as reaching it.


def spread(rng, shape):
    """Between 1e-4 and 1e11: evenly over the orders, a few vast among ordinary ones, a few tiny, or all ordinary."""
    ordinary, odd = rng.uniform(1, 10, shape), rng.random(shape) < 0.25
    kinds = [
        10 ** rng.uniform(-4, 11, shape),
        np.where(odd, 10 ** rng.uniform(8, 11, shape), ordinary * 1e-4),
        np.where(odd, 10 ** rng.uniform(-4, 2, shape), ordinary * 1e10),
        ordinary,
    ]
    return kinds[rng.integers(4)]


def check(solve, best, gap=0):
    """The bound is valid, the plan is as good as claimed, and it is proved."""
    if best == math.inf:
        with pytest.raises(rl.InfeasibleError):
            solve()
        return None
    plan = solve()
    assert plan.bound <= best * (1 + 2e-8)
    assert best * (1 - 1e-9) <= plan.objective <= best * (1 + 2e-6) / (1 - gap)
    assert plan.status == "optimal", plan.notes
    return plan


RULES = [
    {},
    {"max_area_share": 0.35},
    {"max_area_share": 0.6, "min_compactness": 0.6},
    {"max_perimeter": 12},
    {"connected": True},
    {"connected": True, "gap_free": True, "max_area_share": 0.6},
    {"min_patch_area": 3},
    {"max_radius": 2},
]
CELLS = list(itertools.product(range(3), range(4)))
SELECTIONS = np.array([[cell in part for cell in CELLS] for part in oracles.subsets(CELLS)])
SHAPES = {
    "perimeter": np.array([oracles.perimeter(part) for part in oracles.subsets(CELLS)]),
    "radius": np.array([oracles.radius(part) for part in oracles.subsets(CELLS)]),
    "smallest": np.array([min(map(len, oracles.pieces(part)), default=99) for part in oracles.subsets(CELLS)]),
    "holes": np.array([oracles.holes(part, np.ones((3, 4))) for part in oracles.subsets(CELLS)]),
}


def selection_problem(seed, rules):
    """A minimum set on 3 by 4 cells; and the objective and the amounts of every selection that keeps its rules."""
    rng = np.random.default_rng(seed)
    cost, amounts = spread(rng, 12), np.array([spread(rng, 12) for _ in "ab"])
    kind = rng.choice(3, 12, p=[0.88, 0.04, 0.08])
    penalty = 10 ** rng.uniform(-4, 11) * rng.integers(2)
    features = dict(zip("ab", amounts.reshape(2, 3, 4), strict=True))
    area = rl.StudyArea.from_grid(cost.reshape(3, 4), features, *((kind == k).reshape(3, 4) for k in (1, 2)))
    # Each target is about what a few random cells hold, so that it too can be of any size.
    targets = [row[rng.choice(12, rng.integers(1, 5), replace=False)].sum() * rng.uniform(0.5, 1.1) for row in amounts]
    count, most = SELECTIONS.sum(axis=1), rules.get("max_area_share", 1)
    valid = (
        SELECTIONS[:, kind == 1].all(axis=1)
        & ~SELECTIONS[:, kind == 2].any(axis=1)
        & (count <= 12 * most)
        & (2 * count - SHAPES["perimeter"] / 2 >= rules.get("min_compactness", 0) * most * 17)
        & (SHAPES["perimeter"] <= rules.get("max_perimeter", 99))
        & (SHAPES["radius"] <= rules.get("max_radius", 99 if rules.get("connected") else math.inf))
        & (SHAPES["smallest"] >= rules.get("min_patch_area", 0))
        & (SHAPES["holes"] * rules.get("gap_free", 0) == 0)
    )
    problem = rl.MinSet(area, dict(zip("ab", targets, strict=True)), penalty, **rules)
    return problem, (SELECTIONS @ cost + penalty * SHAPES["perimeter"])[valid], (SELECTIONS @ amounts.T)[valid]


@settings(max_examples=60)
@given(SEEDS, st.sampled_from(RULES), st.sampled_from(["as it is", "by cuts", "bare"]), st.sampled_from([0, 0, 0.01]))
def test_minimum_sets(solver, seed, rules, method, gap):
    problem, objective, held = selection_problem(seed, rules)
    best = objective[(held >= ENOUGH * np.array(list(problem.targets.values()))).all(axis=1)].min(initial=math.inf)
    with pytest.MonkeyPatch.context() as patch:
        if method == "by cuts":
            oracles.treat_as_large(patch)
        if method == "bare":
            patch.setattr(polish.Polisher, "_anneal", lambda *args, **options: None)
        check(lambda: problem.solve(solver, gap), best, gap)


@pytest.mark.slow
@settings(max_examples=15)
@given(SEEDS, st.sampled_from(RULES[:5]), st.booleans())
def test_frontiers(solver, seed, rules, by_cuts):
    problem, objective, held = selection_problem(seed, rules)
    share = (held / problem.area.data["amount"].sum("unit").values).min(axis=1)
    with pytest.MonkeyPatch.context() as patch:
        if by_cuts:
            oracles.treat_as_large(patch)
        if not len(share):
            with pytest.raises(rl.InfeasibleError):
                rl.pareto_frontier(problem, 4, 0, solver=solver, time_limit=None)
            return
        frontier = rl.pareto_frontier(problem, 4, 0, solver=solver, time_limit=None)
    assert frontier.status == "optimal", frontier.notes
    assert frontier.conservation_bound >= share.max() * (1 - 2e-8)
    assert frontier.ideal.conservation >= share.max() * (1 - 3e-6)
    for row in frontier.table.itertuples():
        assert row.bound <= objective[share >= row.target * ENOUGH].min() * (1 + 2e-8)
        assert share[objective <= row.objective * (1 - 2e-6)].max(initial=0) <= row.conservation * (1 + 3e-6)


@settings(max_examples=40)
@given(SEEDS)
@example(seed=4)  # HiGHS's presolve goes wrong on these two unless faint coefficients are lifted.
@example(seed=248)
def test_maximal_cover(solver, seed):
    rng = np.random.default_rng(seed)
    cost, amounts = spread(rng, 12), np.array([spread(rng, 12) * (rng.random(12) < 0.6) for _ in range(5)])
    locked = rng.random(12) < 0.04
    targets = np.array([row[rng.choice(12, 3)].sum() * rng.uniform(0.5, 1.1) for row in amounts])
    budget = cost[locked].sum() + cost[rng.choice(12, 3)].sum() * rng.uniform(0.8, 1.2)
    area = rl.StudyArea.from_points(
        rng.random((12, 2)), dict(zip("abcde", amounts, strict=True)), cost, locked_in=locked
    )
    plans = SELECTIONS[(SELECTIONS @ cost * ENOUGH <= budget) & SELECTIONS[:, locked].all(axis=1)]
    met = (plans @ amounts.T >= targets * ENOUGH).sum(axis=1)
    plan = rl.MaxCover(area, dict(zip("abcde", targets, strict=True)), budget).solve(solver, gap=0)
    assert (plan.status, plan.objective, plan.bound, plan.notes) == ("optimal", met.max(), met.max(), ())
    assert plan.cost == pytest.approx((plans[met == met.max()] @ cost).min(), rel=2e-6, abs=0)


@settings(max_examples=40)
@given(SEEDS, st.sampled_from(["sum", "max"]), st.sampled_from([None, 4]))
@example(seed=114, measure="sum", max_units=None)  # Gurobi overstates a bound far under the model's scale.
def test_least_distances(solver, seed, measure, max_units):
    rng = np.random.default_rng(seed)
    xy = (spread(rng, 12) * rng.normal(size=(2, 12))).T
    amounts = np.array([spread(rng, 12) * (rng.random(12) < 0.6) for _ in range(4)])
    targets = np.array([row[rng.choice(12, 2)].sum() * rng.uniform(0.5, 1.1) for row in amounts])
    area = rl.StudyArea.from_points(xy, dict(zip("abcd", amounts, strict=True)))
    apart = np.array([[math.dist(a, b) for a in xy] for b in xy])
    valid = (targets * ENOUGH <= SELECTIONS @ amounts.T).all(axis=1) & (SELECTIONS.sum(axis=1) <= (max_units or 12))
    pairs = SELECTIONS[valid, :, np.newaxis] * SELECTIONS[valid, np.newaxis] * apart
    scores = pairs.sum(axis=(1, 2)) / 2 if measure == "sum" else pairs.max(axis=(1, 2), initial=0)
    problem = rl.MinDistance(area, dict(zip("abcd", targets, strict=True)), measure, max_units)
    check(lambda: problem.solve(solver, gap=0), scores.min(initial=math.inf))


def deviation_penalty(goal, held):
    deviation = float(held / Fraction(goal.amount) - 1)
    if goal.within is not None and abs(deviation) > goal.within and (goal.over if deviation > 0 else goal.under):
        return math.inf
    return max(goal.over * deviation, -goal.under * deviation) * (abs(deviation) > 1e-12)


@pytest.mark.slow
@settings(max_examples=50)
@given(SEEDS, st.integers(1, 3), st.sampled_from([0, 200]), st.sampled_from([None, None, 0.5]))
def test_goal_programmes(solver, seed, n, nodes_before_direct, within):
    rng = np.random.default_rng(seed)
    layers = {name: spread(rng, (6, 8)) for name in "abc"}
    area = rl.StudyArea.from_grid(np.ones((6, 8)), layers)
    pool = rl.generate_candidates(area, features=[], area_range=(1, 6)).sample(30, seed)
    shapes = [oracles.cells_of(pool.mask(index)) for index in range(len(pool))]
    held = {
        name: [sum(map(Fraction, values[tuple(np.array(list(s)).T)])) for s in shapes]
        for name, values in layers.items()
    }
    penalties = (spread(rng, 6) * (rng.random(6) < 0.8)).reshape(3, 2)
    goals = [
        rl.Goal(name, amount=n * float(held[name][rng.integers(30)]) * rng.uniform(0.7, 1.3), over=over, under=under)
        for name, (over, under) in zip(layers, penalties, strict=True)
    ]
    goals[0] = rl.Goal("a", amount=goals[0].amount, over=goals[0].over or 1, under=goals[0].under, within=within)
    best = min(
        (
            sum(deviation_penalty(goal, sum(held[goal.name][pick] for pick in picks)) for goal in goals)
            for picks in itertools.combinations(range(len(pool)), n)
            if all(oracles.apart(shapes[a], shapes[b]) for a, b in itertools.combinations(picks, 2))
        ),
        default=math.inf,
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(goal_problem, "NODES_BEFORE_DIRECT", nodes_before_direct)
        check(lambda: rl.GoalProgram(pool, n, goals).solve(solver, gap=0), best)


def best_compact_reserves(problem, habitat):
    """With distances in exact fractions."""
    cells = list(itertools.product(range(2), range(4)))

    def step(a, b):
        if b not in oracles.beside(a):
            return math.inf
        barred = min(habitat[a], habitat[b]) <= problem.habitat_threshold
        return Fraction(problem.barrier_cost if barred else 2 / (habitat[a] + habitat[b]))

    away = oracles.shortest_paths(cells, step)
    length = away if problem.distance == "functional" else oracles.shortest_paths(cells, math.dist)
    finest = Fraction(1e-6) * min(step(a, b) for a in cells for b in cells)

    def is_nearer(centre, one, other):
        return away[centre, other] - away[centre, one] > min(Fraction(1e-9) * away[centre, other], finest)

    reserves = {}
    for part in oracles.subsets(cells):
        for centre in part if oracles.total(habitat, part) >= problem.min_habitat_each * ENOUGH else ():
            led = all(any(b in part and is_nearer(centre, b, c) for b in oracles.beside(c)) for c in part - {centre})
            if led or problem.contiguity is None:
                reserves[part] = min(reserves.get(part, math.inf), float(sum(length[centre, c] for c in part)))
    return min(
        (
            sum(reserves[part] for part in parts)
            for parts in itertools.combinations(reserves, problem.n_reserves)
            if len(union := frozenset().union(*parts)) == sum(map(len, parts))
            and oracles.total(habitat, union) >= problem.min_habitat_total * ENOUGH
        ),
        default=math.inf,
    )


@pytest.mark.slow
@settings(max_examples=50)
@pytest.mark.filterwarnings("ignore:barrier_cost has no effect")
@given(SEEDS, st.integers(1, 2), st.sampled_from(["euclidean", "functional"]), st.sampled_from([None, "functional"]))
def test_compact_reserves(solver, seed, n, distance, contiguity):
    rng = np.random.default_rng(seed)
    habitat = spread(rng, (2, 4)) * (rng.random((2, 4)) > 0.3)
    area = rl.StudyArea.from_grid(np.ones((2, 4)), {"h": habitat})
    each = rng.choice(habitat.ravel(), 2).sum() * rng.uniform(0.5, 1.2)
    total = habitat.sum() * rng.choice([0, rng.uniform(0.3, 1), 1])
    barrier = 10 ** rng.uniform(0, 15)
    problem = rl.CompactReserves(area, "h", n, each, total, distance, contiguity, barrier_cost=barrier)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compact_search, "FIRST_PAIRS", rng.choice([3, 400]))
        check(lambda: problem.solve(solver, gap=0), best_compact_reserves(problem, habitat))
