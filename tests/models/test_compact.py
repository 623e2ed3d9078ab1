import dataclasses
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from benchmarks.distance_models import plain_compact, random_grid
from reservelab.models.compact.engine import search
from tests.support import oracles


def test_the_distances_of_figure_2():
    """The last is by way of 3c, which is shorter than the 4.11 by way of 3a."""
    area = rl.StudyArea.from_grid(np.ones((3, 3)), {"h": [[2, 1.5, 1], [4, 0.1, 1], [0.5, 0.1, 4.5]]})
    away = rl.CompactReserves(area, "h", 1, 1, 1).distances_from(0).values.reshape(3, 3)
    assert [away[1, 1], away[0, 2], away[1, 2], away[2, 2], away[2, 1]] == pytest.approx(
        [0.82, 1.37, 2.37, 2.74, 3.17], abs=0.01
    )


def test_a_reserve_may_reach_behind_an_obstacle(solver):
    """As in Figure 1d: whatever the centre, the way to some cell leads away from it in a straight line."""
    spiral = np.array([[0, 0, 0, 0], [0, 1, 1, 0], [0, 1, 0, 0], [0, 1, 1, 1], [0, 0, 0, 0]], dtype=bool)
    area = rl.StudyArea.from_grid(np.ones((5, 4)), {"h": ~spiral}, locked_out=spiral)
    cells = oracles.cells_of(~spiral)
    assert all(
        any(c != k and all(math.dist(b, k) >= math.dist(c, k) for b in oracles.beside(c) if b in cells) for c in cells)
        for k in cells
    )
    assert rl.CompactReserves(area, "h", 1, 14, 14).solve(solver).size == 14


def enumerated(problem):
    grid = problem.area.to_grid()
    (habitat, other), cells = grid["amount"].values, sorted(oracles.cells_of(grid["locked_out"] == 0))

    def plain(a, b):
        return math.dist(a, b) if math.dist(a, b) <= (problem.stepping_stones or 1) else math.inf

    def functional(a, b):
        barred = min(habitat[a], habitat[b]) <= problem.habitat_threshold
        return plain(a, b) * ((problem.barrier_cost or math.inf) if barred else 2 / (habitat[a] + habitat[b]))

    away = {
        "euclidean": oracles.shortest_paths(cells, math.dist),
        "structural": oracles.shortest_paths(cells, plain),
        "functional": oracles.shortest_paths(cells, functional),
    }

    def is_neighbour(a, b):
        if problem.functional_reach is None:
            return plain(a, b) < math.inf
        return away["functional"][a, b] <= problem.functional_reach

    reserves = []
    for part in oracles.subsets(cells):
        costs = [math.inf]
        for k in part if oracles.total(habitat, part) >= problem.min_habitat_each else ():
            order = away.get(problem.contiguity)
            led = order is None or all(
                order[k, c] < math.inf and any(is_neighbour(b, c) and order[k, b] < order[k, c] - 1e-9 for b in part)
                for c in part - {k}
            )
            if led and max(math.dist(k, c) for c in part) <= (problem.max_distance or 99):
                costs.append(sum(away[problem.distance][k, c] for c in part))
        reserves += [(part, min(costs))] if min(costs) < math.inf else []
    best = math.inf
    for count in range(1 if problem.at_most else problem.n_reserves, problem.n_reserves + 1):
        for chosen in itertools.combinations(reserves, count):
            union = frozenset().union(*(part for part, _ in chosen))
            enough = oracles.total(habitat, union) >= problem.min_habitat_total and oracles.total(
                other, union
            ) >= problem.targets.get("g", 0)
            if (
                enough
                and len(union) == sum(len(part) for part, _ in chosen)
                and oracles.cells_of(grid["locked_in"]) <= union
            ):
                best = min(best, sum(cost for _, cost in chosen))
    return best


EXTRAS = [
    {},
    {"at_most": True},
    {"max_distance": 1.5},
    {"habitat_threshold": 2},
    {"habitat_threshold": 2, "barrier_cost": 3},
    {"stepping_stones": 2},
    {"targets": {"g": 9}},
    {"functional_reach": 0.31},
    {"functional_reach": 0.83},
]


@pytest.mark.filterwarnings("ignore:.* has no effect")
@settings(max_examples=110)
@given(
    st.integers(0, 10_000),
    st.integers(1, 2),
    st.sampled_from(["euclidean", "functional"]),
    st.sampled_from([None, "structural", "functional"]),
    st.sampled_from(EXTRAS),
)
def test_every_variant_matches_enumeration(solver, seed, n, distance, contiguity, extra):
    rng = np.random.default_rng(seed)
    kind, habitat = rng.choice(3, (2, 4), p=[0.86, 0.07, 0.07]), rng.choice([0, 1, 2, 5, 9], (2, 4))
    area = rl.StudyArea.from_grid(
        np.ones((2, 4)), {"h": habitat, "g": rng.integers(0, 5, (2, 4))}, kind == 1, kind == 2
    )
    if "functional_reach" in extra:
        contiguity = contiguity or "structural"
    problem = rl.CompactReserves(area, "h", n, rng.integers(0, 12), rng.integers(8, 24), distance, contiguity, **extra)
    best = enumerated(problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "FIRST_PAIRS", 3)  # So that most assignments are ruled out by their bounds.
        if best == math.inf:
            with pytest.raises(rl.InfeasibleError):
                problem.solve(solver, gap=0)
            return
        plan = problem.solve(solver, gap=0)
    assert (plan.status, plan.solver) == ("optimal", solver)
    assert (plan.objective, plan.bound) == pytest.approx((best, best))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "options"), [(1, {}), (2, {"contiguity": "functional", "distance": "functional"}), (3, {"contiguity": None})]
)
def test_the_papers_formulation_agrees(solver, n, options):
    problem = random_grid(9, n, seed=n, cells=22, max_distance=2.3, **options)
    plain = plain_compact(problem, "highs", 0, 1200)
    assert plain.closed
    assert problem.solve(solver, gap=0).objective == pytest.approx(plain.objective)


def test_the_plan_reports_each_reserve_on_the_bundled_landscape():
    area = rl.datasets.tortoise_range()
    assert (area.to_grid()["cost"].shape, int((~area.data["locked_out"]).sum())) == ((60, 60), 900)
    plan = rl.CompactReserves(area, "habitat", 2, 6000, 12_000).solve()
    for number, row in plan.reserves.iterrows():
        members, centre = area.data.isel(unit=plan.reserve == number), area.data.sel(unit=row["centre"])
        assert row["habitat"] == members["amount"].sum() >= 6000
        assert row["euclidean"] == pytest.approx(
            float(np.hypot(members.x - centre.x.item(), members.y - centre.y.item()).sum()) / 1000
        )
        assert row["functional"] == pytest.approx(
            float(plan.problem.distances_from(row["centre"]).sel(unit=members["unit"]).sum())
        )
    assert "simulated" in plan.map().picture().axes[0].get_title("left")
    with pytest.raises(rl.SolverError, match="too little habitat"):
        dataclasses.replace(plan, problem=plan.problem.replace(min_habitat_each=9000))._audit()


def test_impossible_and_oversized_requests():
    area = rl.StudyArea.from_grid(np.ones((1, 5)), {"h": [[3, 3, 9, 3, 3]]}, locked_out=[[0, 0, 1, 0, 0]])
    problem = rl.CompactReserves(area, "h", 1, 7, 7)
    assert problem.replace(stepping_stones=2).solve().objective == 3
    for impossible, message in [
        (problem, "no centre can reach more than 6"),
        (problem.replace(min_habitat_total=13), "need 13 of 'h', but only 12"),
        (problem.replace(min_habitat_each=1), "no room for 1 reserve"),
    ]:
        with pytest.raises(rl.InfeasibleError, match=message):
            impossible.solve()
    with pytest.raises(rl.InputError, match=r"limit of 4,000.*Lock out"):
        rl.CompactReserves(oracles.random_area(0, 70, 70), "f0", 1, 1, 1)


@pytest.mark.parametrize("barrier_cost", [1e3, 1e9, 1e18])
def test_steps_beyond_a_barrier_still_lead_nearer(solver, barrier_cost):
    """All five cells with habitat are needed, and the bare one between them: 2 + 1 + 0 + 1 + 2 + 3 from the centre."""
    area = rl.StudyArea.from_grid(np.ones((1, 6)), {"h": [[3, 4, 5, 0, 2, 6]]})
    plan = rl.CompactReserves(area, "h", 1, 20, 20, contiguity="functional", barrier_cost=barrier_cost).solve(solver)
    assert (plan.status, plan.objective) == ("optimal", 9)


def test_functional_reach_passes_over_good_habitat_and_stops_at_bad(solver):
    """A step from a rich cell to a poor one measures 2 / 11, and one between two poor cells 1."""
    area = rl.StudyArea.from_grid(np.ones((1, 3)), {"h": [[10, 1, 10]]})
    problem = rl.CompactReserves(area, "h", 1, 20, 20, distance="functional")
    assert problem.replace(functional_reach=0.2).solve(solver).size == 3
    longer = rl.StudyArea.from_grid(np.ones((1, 4)), {"h": [[10, 1, 1, 10]]})
    straight = problem.replace(area=longer, distance="euclidean")
    assert straight.replace(functional_reach=1.1).solve(solver).objective == 4
    assert straight.replace(functional_reach=1.4).solve(solver).objective == 3
    with pytest.raises(rl.InfeasibleError, match=r"functional_reach=0\.1 may also be too short"):
        problem.replace(functional_reach=0.1).solve(solver)
    with pytest.raises(rl.InputError, match="Set contiguity too"):
        problem.replace(functional_reach=1, contiguity=None)
    with pytest.raises(rl.InputError, match="pairs of neighbours, over the limit"):
        rl.CompactReserves(rl.datasets.tortoise_range(), "habitat", 1, 1, 1, functional_reach=1e6).solve(solver)


@pytest.mark.parametrize(
    ("n", "options"),
    [
        (1, {}),
        (3, {"contiguity": "functional", "distance": "functional"}),
        (2, {"contiguity": None}),
        (4, {"at_most": True}),
        (2, {"functional_reach": 0.01}),
    ],
)
@pytest.mark.parametrize("n_locked", [0, 2])
def test_there_is_a_plan_when_no_time_is_left_for_the_solver(n, options, n_locked):
    area = rl.datasets.tortoise_range()
    richest = area.data["amount"].sel(feature="habitat").to_series().nlargest(n_locked).index
    area = area.replace(locked_in=area.data["unit"].isin(richest))
    plan = rl.CompactReserves(area, "habitat", n, 3000, 14_000, **options).solve("highs", time_limit=1e-9)
    assert plan.status == "time_limit"
    assert plan.reserves["habitat"].min() >= 3000
    assert plan.reserves["habitat"].sum() >= 14_000
    assert plan.selected.sel(unit=richest).all()
