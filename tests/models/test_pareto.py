import math
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor

import holoviews as hv
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from reservelab.models.pareto.engine import points
from reservelab.models.pareto.frontier import FrontierPoint, compromise_place, non_dominated
from tests.support import oracles

BUDGETS = [
    {},
    {"max_area_share": 0.5},
    {"max_area_share": 0.6, "min_compactness": 0.7},
    {"max_perimeter": 10, "boundary_penalty": 0.3},
    {"max_radius": 1},
    {"max_area_share": 0.5, "connected": True},
]


def enumerated_points(problem):
    grid, points = problem.area.to_grid(), []
    cost, amounts, most = grid["cost"].values, grid["amount"].values, problem.max_area_share or 1
    for cells in oracles.subsets(oracles.cells_of(grid["locked_out"] == 0)):
        edge = oracles.perimeter(cells)
        if len(cells) > most * 12 or 2 * len(cells) - edge / 2 < (problem.min_compactness or 0) * most * 17:
            continue
        if edge > (problem.max_perimeter or 99) or (problem.connected and len(oracles.pieces(cells)) > 1):
            continue
        if problem.max_radius is None or oracles.radius(cells) <= problem.max_radius:
            share = min(oracles.total(amount, cells) / amount.sum() for amount in amounts)
            points.append((oracles.total(cost, cells) + problem.boundary_penalty * edge, share))
    return np.array(points)


def small_problem(seed=1, **budget):
    area = oracles.random_area(
        seed, 3, 4, locked_out=np.arange(12).reshape(3, 4) == seed % 12, regions=[list("wwee")] * 3
    )
    return rl.MinSet(area, area.share(0.1), **budget)


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 10_000), st.sampled_from(BUDGETS), st.booleans())
def test_the_frontier_matches_enumeration(solver, seed, budget, by_cuts):
    problem = small_problem(seed, **budget)
    with pytest.MonkeyPatch.context() as patch:
        if by_cuts:
            oracles.treat_as_large(patch)
        frontier = rl.pareto_frontier(problem, 6, gap=0, solver=solver)
    points, table = enumerated_points(problem), frontier.table
    assert frontier.status == "optimal"
    assert (frontier.ideal.conservation, frontier.conservation_bound) == pytest.approx((points[:, 1].max(),) * 2)
    for row in table.itertuples():
        assert row.objective == pytest.approx(points[points[:, 1] >= row.target * (1 - 1e-9), 0].min())
        assert row.conservation >= row.target * (1 - 1e-9)
    assert (table[["objective", "conservation"]].diff().iloc[1:] > 0).all(axis=None)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1))
def test_exactly_the_dominated_points_are_dropped(pairs):
    points = [FrontierPoint(*pair) for pair in pairs]
    best = {
        p for p in points if not any(q != p and q.cost <= p.cost and q.conservation >= p.conservation for q in points)
    }
    assert [points[place] for place in non_dominated(points)] == sorted(best)


@pytest.mark.parametrize(
    ("weights", "p", "expected"),
    [((1, 1), 1, 1), ((1, 1), 2, 2), ((1, 1), math.inf, 3), ((1, 1), 5000, 3), ((1, 0), 2, 0), ((0, 1), 2, 4)],
)
def test_compromises_by_hand(weights, p, expected):
    # Distances from the ideal point, as parts of the ranges: (0, 1), (.05, .55), (.25, .42), (.4, .4), (1, 0).
    points = np.array([(100, 0.1), (110, 0.19), (150, 0.216), (180, 0.22), (300, 0.3)])
    assert compromise_place(points, weights, p) == expected


def test_the_slope_of_table_1():
    frontier = rl.Frontier(None, (), 1, "optimal", 0)
    frontier.__dict__["_points"] = np.array([(0, 0.01), (3213, 0.100), (12_670, 0.112)])
    assert frontier.slope() == pytest.approx(0.788e6, rel=1e-3)
    assert (frontier.ideal, frontier.nadir) == ((0, 0.112), (12_670, 0.01))


@pytest.fixture(scope="module")
def frontier():
    return rl.pareto_frontier(small_problem(max_area_share=0.5), 6, gap=0)


def test_only_targeted_features_count_and_plans_can_be_scored_elsewhere():
    problem = small_problem(max_area_share=0.5)
    by_area = rl.pareto_frontier(problem.replace(area=problem.area.replace(cost="area"), targets={"f1": 1}), 4, gap=0)
    np.testing.assert_allclose(by_area.table["conservation"], by_area.table["f1 (%)"] / 100)
    expected = [problem.area.data["cost"][plan.selected].sum() for plan in by_area.plans]
    np.testing.assert_allclose(by_area.evaluate(problem.area)["cost"], expected)


def test_shares_by_region():
    area = rl.StudyArea.from_grid([[1, 3, 2, 2]], {"a": [[1, 1, 0, 5]]}, regions=[list("wwee")])
    assert rl.evaluate(area, [1, 0, 1, 0]).by_region.values.tolist() == [[0.5, 0.25, 0.5], [0.5, 0.5, 0]]


@pytest.mark.slow
def test_a_process_pool_gives_the_same_frontiers(frontier):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        spread = rl.pareto_frontier(frontier.problem, 6, gap=0, executor=pool)
        grid = rl.pareto_frontiers({"same": frontier.problem, "other": small_problem()}, 6, gap=0, executor=pool)
    for other in (spread, grid["same"]):
        np.testing.assert_allclose(other.table["cost"], frontier.table["cost"])
    assert grid["other"].ideal.conservation > frontier.ideal.conservation
    assert spread.plans[0].area is frontier.problem.area


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(frontier):
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            for _ in range(120_000):
                if busy := [address for address, tasks in client.processing().items() if tasks]:
                    killed.append(os.kill(pids[busy[0]], signal.SIGKILL))
                    return
                time.sleep(0.005)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        spread = rl.pareto_frontier(frontier.problem, 6, gap=0, executor=client)
        killer.join()
    assert killed
    np.testing.assert_allclose(spread.table["cost"], frontier.table["cost"])


@pytest.mark.parametrize("after", [0, 3])
def test_ctrl_c_keeps_the_points_so_far(monkeypatch, after):
    calls, solve = [], points.cheapest

    def interrupting(*arguments):
        if len(calls) == after:
            os.kill(os.getpid(), signal.SIGINT)
        calls.append(1)
        return solve(*arguments)

    monkeypatch.setattr(points, "cheapest", interrupting)
    frontier = rl.pareto_frontier(small_problem(), 20)
    assert (frontier.status, len(calls)) == ("interrupted", after + 1)
    assert 1 <= len(frontier.plans) <= after + 1


def test_an_impossible_scenario_is_reported():
    impossible = small_problem(max_area_share=0.01)
    with pytest.raises(rl.InfeasibleError, match="max_area_share"):
        rl.pareto_frontier(impossible)
    with pytest.warns(UserWarning, match="'tiny' has no frontier"):
        assert list(rl.pareto_frontiers({"tiny": impossible, "fine": small_problem()}, 3)) == ["fine"]
    with pytest.raises(rl.InfeasibleError):
        rl.pareto_frontier(impossible.replace(connected=True))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: rl.pareto_frontier(f.problem.area), "must be a MinSet"),
        (lambda f: rl.pareto_frontier(f.problem, 1), "at least 2"),
        (lambda f: rl.pareto_frontier(f.problem, 10**9), "limit"),
        (lambda f: rl.pareto_frontier(f.problem, executor=4), "executor"),
        (lambda f: f.compromise((0, 0)), "Both weights"),
        (lambda f: f.compromise(1), "pair"),
        (lambda f: f.compromise(p=0.5), "at least 1"),
    ],
)
def test_bad_requests_are_explained(frontier, call, message):
    with pytest.raises(rl.InputError, match=message):
        call(frontier)


def test_the_panel_links_points_weights_and_the_map(frontier):
    panel = rl.ui.FrontierPanel(frontier)
    assert panel._workspace.map._plan is frontier.compromise()
    panel._weight.value = 100
    assert panel._workspace.map._plan is frontier.plans[-1]
    panel._curve._tapped.event(index=[1])
    assert panel._workspace.map._plan is panel.plan is frontier.plans[1]


def test_the_studies_draw(frontier):
    first, last = frontier.plans[0], frontier.plans[-1]
    chart = rl.ui.frontier_chart({("a", "b"): frontier})
    np.testing.assert_allclose(chart.get(0).dimension_values(1), frontier.table["cost"])
    for each in (
        chart,
        rl.ui.representation_chart(frontier),
        rl.ui.region_chart(last),
        rl.ui.perimeter_chart({1: first, 2: last}),
    ):
        assert hv.render(each).title.text
    codes = rl.ui.overlap_map({"one": first, "other": last})._layer.values
    np.testing.assert_array_equal(codes, first.selected + 2 * last.selected)


def distances_from_the_ideal(points, frontier):
    ideal, nadir = np.array(frontier.ideal), np.array(frontier.nadir)
    return np.hypot(*((points - ideal) / (nadir - ideal)).T)


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.sampled_from([3, 4, 7]), st.sampled_from(["equal", "some free", "distinct"]))
def test_no_plan_dominates_one_on_the_frontier_or_beats_its_compromise(solver, seed, n_points, costs):
    rng = np.random.default_rng(seed)
    cost = {"equal": np.ones((3, 4)), "some free": rng.integers(0, 3, (3, 4)), "distinct": rng.uniform(1, 3, (3, 4))}
    area = rl.StudyArea.from_grid(cost[costs], {name: rng.integers(1, 10, (3, 4)) for name in "abc"})
    problem = rl.MinSet(area, area.share(0.1))
    frontier = rl.pareto_frontier(problem, n_points, gap=0, solver=solver, time_limit=None)
    everything = enumerated_points(problem)
    everything = everything[everything[:, 1] >= frontier.nadir.conservation - 1e-9]
    assert len(frontier.plans) <= n_points
    for row in frontier.table.itertuples():
        assert row.conservation == pytest.approx(everything[everything[:, 0] <= row.cost + 1e-9, 1].max())
    ours = distances_from_the_ideal(frontier._points, frontier).min()
    assert ours == pytest.approx(distances_from_the_ideal(everything, frontier).min())


def test_the_compromise_does_not_move_with_the_number_of_points():
    area = oracles.random_area(0, 10, 10)
    problem = rl.MinSet(area, area.share(0.1), max_area_share=0.3)
    frontiers = [rl.pareto_frontier(problem, n_points, time_limit=None) for n_points in (4, 8, 20)]
    shares = [points.conservation(frontier.compromise()) for frontier in frontiers]
    assert shares == pytest.approx([shares[0]] * 3, rel=0.01)


def test_a_point_with_no_plan_is_reported(monkeypatch):
    solve = points.efficient

    def failing(problem, share, top, *rest):
        if 0.3 < share / top.share < 0.8:
            raise rl.NoPlanError("Out of luck.")
        return solve(problem, share, top, *rest)

    monkeypatch.setattr(points, "efficient", failing)
    frontier = rl.pareto_frontier(small_problem(), 4)
    assert (frontier.status, frontier.notes[0]) == ("stopped", "A point is missing. Out of luck.")
