import itertools
import math

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from benchmarks.distance_models import plain_proximity, reef_fish_2012
from reservelab.models.proximity.engine import searches, sites
from tests.support import oracles


def survey(seed, n=10, species=7, locks=True):
    rng = np.random.default_rng(seed)
    xy, present = rng.integers(0, 12, (n, 2)) + rng.random((n, 2)) * (seed % 2), rng.random((species, n)) < 0.35
    kind = rng.choice(3, n, p=[0.86, 0.07, 0.07] if locks else [1, 0, 0])
    amounts = present * rng.integers(1, 3, present.shape)
    area = rl.StudyArea.from_points(
        xy, dict(enumerate(amounts)), rng.integers(0, 5, n), locked_in=kind == 1, locked_out=kind == 2
    )
    wanted = np.minimum(rng.integers(1, 3, species), amounts[:, kind != 2].sum(axis=1))
    plans = (sorted({*part, *np.flatnonzero(kind == 1)}) for part in oracles.subsets(np.flatnonzero(kind == 0)))
    return (
        area,
        dict(zip(area.features, wanted, strict=True)),
        xy,
        ((units, amounts[:, units].sum(axis=1) >= wanted) for units in plans),
    )


@settings(max_examples=110)
@given(
    st.integers(0, 10_000),
    st.sampled_from(["sum", "max"]),
    st.sampled_from([None, 3, 4]),
    st.sampled_from([None, 8, 11]),
    st.sampled_from([None, 0, 5, 8]),
    st.booleans(),
)
def test_min_distance_matches_enumeration(solver, seed, measure, max_units, cap, max_cost, bare):
    area, targets, xy, plans = survey(seed)
    scores = []
    for units, met in plans:
        apart = [math.dist(xy[i], xy[j]) for i, j in itertools.combinations(units, 2)] or [0]
        is_affordable = max_cost is None or area.data["cost"].values[units].sum() <= max_cost
        if met.all() and is_affordable and len(units) <= (max_units or 99) and max(apart) <= (cap or 99):
            scores.append((round(sum(apart) if measure == "sum" else max(apart), 9), len(units)))
    problem = rl.MinDistance(area, targets, measure, max_units, max_distance=cap, max_cost=max_cost)
    with pytest.MonkeyPatch.context() as patch:
        if bare:  # Without the descent the reductions must not lose the optimum; and the other form of conflict rows.
            patch.setattr(searches, "DESCENTS", 0)
            patch.setattr(sites, "MAX_CONFLICT_ROWS", 0)
        if not scores:
            with pytest.raises(rl.InfeasibleError):
                problem.solve(solver, gap=0)
            return
        plan = problem.solve(solver, gap=0)
    assert (plan.status, plan.solver) == ("optimal", solver)
    assert (plan.objective, plan.bound) == pytest.approx((min(scores)[0],) * 2)
    assert measure == "sum" or plan.selected.sum() == min(scores)[1]


@given(st.integers(0, 10_000), st.integers(4, 8))
def test_max_cover_matches_enumeration(solver, seed, budget):
    area, targets, _, plans = survey(seed)
    cost = area.data["cost"].values
    scores = [(met.sum(), -cost[units].sum()) for units, met in plans if cost[units].sum() <= budget]
    if not scores:
        with pytest.raises(rl.InfeasibleError, match="locked-in units cost"):
            rl.MaxCover(area, targets, budget).solve(solver)
        return
    plan = rl.MaxCover(area, targets, budget).solve(solver, gap=0)
    assert (plan.objective, -plan.cost, plan.bound, plan.gap, plan.status) == (
        *max(scores),
        max(scores)[0],
        0,
        "optimal",
    )


@pytest.mark.parametrize(("measure", "seed"), [("sum", 1), ("sum", 3), ("max", 1)])
def test_the_papers_formulation_agrees(solver, measure, seed):
    area, targets, *_ = survey(seed, n=28, species=14, locks=False)
    problem = rl.MinDistance(area, targets, measure)
    plain = plain_proximity(problem, solver, 0, 1200)
    assert plain.closed
    assert problem.solve(solver, gap=0).objective == pytest.approx(plain.objective, rel=1e-5)


def test_the_pond_study(solver):
    area = rl.datasets.ponds()
    assert (area.n_units, len(area.features), area.length_unit) == (131, 256, "km")
    assert (area.data["amount"].sum("unit") == 1).sum() > 20
    study = rl.proximity_study(area, dict.fromkeys(area.features, 1), solver=solver)
    count, total, largest = (study.table.iloc[:, column] for column in (1, 2, 3))
    assert count["A"] == count["D"] == count.min()
    assert total["B"] <= total["D"] * 1.001 < total["A"]
    assert largest["C"] == largest.min()
    assert len(rl.ui.side_by_side(study.plans).children) == 4


def test_the_real_survey_in_geodesic_kilometres(reference):
    area, targets = reef_fish_2012()
    assert (area.n_units, len(targets)) == (416, 253)
    plan = rl.MinDistance(area, targets).solve(gap=0.01)
    places = area.data[["x", "y"]].isel(unit=plan.selected)
    pairs = np.array(list(itertools.combinations(zip(places.x.values, places.y.values, strict=True), 2))).reshape(-1, 4)
    assert plan.objective == pytest.approx(pyproj.Geod(ellps="WGS84").inv(*pairs.T)[2].sum() / 1000)
    assert plan.status == "optimal"


def test_impossible_and_oversized_requests():
    line = rl.StudyArea.from_points([[0, 0], [5, 0], [9, 0]], {"a": [1, 0, 0], "b": [0, 1, 1], "c": [0, 0, 1]})
    problem = rl.MinDistance(line, line.share(0.5))
    with pytest.raises(rl.InfeasibleError, match="at least 2 units"):
        problem.replace(max_units=1).solve()
    with pytest.raises(rl.InfeasibleError, match="lie 9 map units apart"):
        problem.replace(max_distance=8).solve()
    with pytest.raises(rl.InputError, match=r"limit of 2,000.*MinSet"):
        rl.MinDistance(oracles.random_area(0, 50, 50), {})
    with pytest.raises(rl.InputError, match="measure"):
        problem.replace(measure="mean")


@given(st.integers(0, 10_000), st.sampled_from(["sum", "max"]))
def test_distances_between_edges_match_enumeration(solver, seed, measure):
    present = np.random.default_rng(seed).random((4, 2, 5)) < 0.25
    area = rl.StudyArea.from_grid(np.ones((2, 5)), dict(enumerate(present * 1)))
    targets = {name: int(cells.any()) for name, cells in zip(area.features, present, strict=True)}
    scores = []
    for cells in oracles.subsets(list(np.ndindex(2, 5))):
        if all(any(kind[cell] for cell in cells) for kind in present if kind.any()):
            steps = [np.abs(np.subtract(*pair)) for pair in itertools.combinations(cells, 2)]
            gaps = [math.hypot(*(step - 1).clip(0)) for step in steps] or [0]
            scores.append(sum(gaps) if measure == "sum" else max(gaps))
    plan = rl.MinDistance(area, targets, measure, between="edges").solve(solver, gap=0)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(min(scores)))


@pytest.mark.parametrize(("west", "south"), [(10, 0), (179.85, -17), (-40, 78)])
def test_a_long_wood_is_near_by_its_edge_and_far_by_its_centre(west, south, tmp_path):
    def wood(left, right):
        left = (west + left + 180) % 360 - 180
        return shapely.box(left, south, left + right, south + 0.001)

    woods = gpd.GeoSeries([wood(0, 0.1), wood(0.2, 2), wood(-0.4, 0.1)], crs=4326)
    area = rl.StudyArea.from_polygons(woods, {"owl": [1, 0, 0], "newt": [0, 1, 1]})
    problem = rl.MinDistance(area, {"owl": 1, "newt": 1})
    assert problem.solve().selected.values.tolist() == [True, False, True]
    plan = problem.replace(between="edges", max_cost=1e6).solve()
    assert plan.selected.values.tolist() == [True, True, False]
    metres = pyproj.Geod(ellps="WGS84").inv(west + 0.1, south, west + 0.2, south)[2]
    assert plan.objective == pytest.approx(metres / 1000, rel=2e-3)
    plan.save(tmp_path / "plan.nc")
    for kept in (rl.load_plan(tmp_path / "plan.nc").problem, rl.ui.ProximityPanel(plan).problem):
        assert (kept.between, kept.max_cost) == ("edges", 1e6)


def test_a_cap_on_cost_and_edges_that_cannot_be_had():
    area = rl.StudyArea.from_points([[0, 0], [1, 0], [9, 0]], {"a": [1, 0, 0], "b": [0, 1, 1]}, cost=[2, 10, 3])
    problem = rl.MinDistance(area, {"a": 1, "b": 1})
    assert [problem.replace(max_cost=cap).solve().objective for cap in (12, 11.999, 5)] == [1, 9, 9]
    with pytest.raises(rl.InfeasibleError, match="cost at least 5, over max_cost=4"):
        problem.replace(max_cost=4).solve()
    with pytest.raises(rl.InfeasibleError, match="max_cost=5 and max_distance=2"):
        problem.replace(max_cost=5, max_distance=2).solve()
    with pytest.raises(rl.InputError, match="points, which have no edges"):
        problem.replace(between="edges")
    discs = gpd.GeoSeries(shapely.points(np.arange(400), 0)).buffer(0.4, 50)
    detailed = rl.StudyArea.from_polygons(discs, {"a": np.ones(400)})
    with pytest.raises(rl.InputError, match="Simplify the polygons"):
        rl.MinDistance(detailed, {"a": 1}, between="edges")
