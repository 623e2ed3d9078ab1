"""Replicates and the widest gap between them, against every pair of units."""

import itertools

import numpy as np
import pyproj
import pytest
import xarray as xr

import reservelab as rl


def by_brute_force(plan, at_least):
    area, piece = plan.area, plan.piece.to_numpy()
    x, y = area.data["x"].to_numpy(), area.data["y"].to_numpy()
    if area.crs is None:
        apart = np.hypot(x - x[:, None], y - y[:, None])
    else:
        apart = pyproj.Geod(ellps="WGS84").inv(*np.broadcast_arrays(x, y, x[:, None], y[:, None]))[2] / 1000
    rows = []
    for amounts in area.internal.amounts.toarray():
        pieces = [piece == number for number in range(1, piece.max() + 1)]
        pieces = [units for units in pieces if 0 < amounts[units].sum() >= at_least * amounts.sum()]
        gaps = np.zeros((len(pieces), len(pieces)))
        for a, b in itertools.combinations(range(len(pieces)), 2):
            gaps[a, b] = gaps[b, a] = apart[pieces[a]][:, pieces[b]].min()
        for via in range(len(pieces)):
            gaps = np.minimum(gaps, np.maximum(gaps[via], gaps[:, [via]]))
        rows.append((len(pieces), gaps.max() if pieces else np.nan))
    return np.array(rows)


def patchy(random, shape):
    return {f"f{share}": random.random(shape) * (random.random(shape) < share) for share in (0.02, 0.05, 0.2, 0.5, 1)}


def in_degrees(values, lon, lat):
    import rioxarray  # noqa: F401

    return xr.DataArray(values, {"y": lat, "x": lon}, ("y", "x")).rio.write_crs(4326)


def area_of(kind, random):
    if kind in ("grid", "row"):
        shape = (14, 18) if kind == "grid" else (1, 60)
        return rl.StudyArea.from_grid(np.ones(shape), patchy(random, shape))
    if kind == "sites":  # Many share a place.
        return rl.StudyArea.from_points(random.integers(0, 8, (80, 2)), patchy(random, 80))
    if kind == "polygons":
        import geopandas
        import shapely

        cells = shapely.voronoi_polygons(shapely.multipoints(random.random((200, 2)) ** 2)).geoms
        return rl.StudyArea.from_polygons(geopandas.GeoSeries(cells).clip_by_rect(0, 0, 1, 1), patchy(random, 200))
    lon, lat = {
        "seam": (np.arange(171.5, 189), np.arange(-10.5, -24, -1)),
        "globe": (np.arange(-170, 180, 20), np.arange(82.5, -90, -15)),
    }[kind]
    features = {name: in_degrees(each, lon, lat) for name, each in patchy(random, (len(lat), len(lon))).items()}
    return rl.StudyArea.from_grid(in_degrees(np.ones((len(lat), len(lon))), lon, lat), features)


@pytest.mark.parametrize("kind", ["grid", "row", "sites", "polygons", "seam", "globe"])
def test_it_equals_brute_force(kind):
    random = np.random.default_rng(1)
    area = area_of(kind, random)
    for share, at_least in itertools.product((0, 0.1, 0.35, 0.55, 1), (0, 0.02)):
        plan = rl.evaluate(area, random.random(area.n_units) < share)
        tolerance = 3e-3 if kind == "globe" else 1e-6
        np.testing.assert_allclose(plan.replication(at_least), by_brute_force(plan, at_least), rtol=tolerance)


def test_sites_on_either_side_of_the_seam_are_near():
    area = rl.StudyArea.from_points([(179.5, 0), (-179.5, 0)], {"reef": [1, 1]}, crs=4326)
    assert rl.evaluate(area, [True, True]).replication()["widest_gap"]["reef"] == pytest.approx(111.319, abs=1e-3)


@pytest.fixture
def row():
    amounts = np.array([[10.0, 0, 20, 0, 0, 0, 70]])
    return rl.StudyArea.from_grid(np.ones((1, 7)), {"reef": amounts, "kelp": amounts})


def test_each_feature_may_have_its_own_share(row):
    plan = rl.evaluate(row, np.arange(7) % 2 == 0)
    assert plan.replication({"reef": 0.7}).to_numpy().tolist() == [[1, 0], [3, 4]]
    assert plan.replication(0.2).to_numpy().tolist() == [[2, 4], [2, 4]]


@pytest.mark.parametrize(
    ("at_least", "message"), [(5, "write 0.05"), ({"reef": -1}, "for 'reef'"), ({"reeef": 0.1}, "reeef"), ("a", "at_")]
)
def test_bad_shares_are_refused(row, at_least, message):
    with pytest.raises(rl.InputError, match=message):
        rl.evaluate(row, np.ones(7, dtype=bool)).replication(at_least)


def test_a_zoning_counts_its_contributions_and_so_does_its_saved_copy(row, tmp_path):
    zones = [rl.Zone("open", cost=0, contribution=0), rl.Zone("park", contribution={"reef": 1, "kelp": 0.25})]
    plan = rl.Zoning(row, zones).evaluate(np.where(np.arange(7) % 2, "open", "park"))
    plan.save(tmp_path / "plan.nc")
    for each in (plan, rl.load_plan(tmp_path / "plan.nc")):
        assert each.replication(0.1).to_numpy().tolist() == [[3, 4], [1, 0]]


def test_without_positions_replicates_are_still_counted(tmp_path):
    tables = {"pu": "id,cost\n1,1\n2,1\n", "spec": "id,target\n1,1\n", "puvspr": "species,pu,amount\n1,1,1\n1,2,1\n"}
    (tmp_path / "input").mkdir()
    for name, text in tables.items():
        (tmp_path / "input" / f"{name}.dat").write_text(text)
    (tmp_path / "input.dat").write_text("INPUTDIR input\nPUNAME pu.dat\nSPECNAME spec.dat\nPUVSPRNAME puvspr.dat\n")
    plan = rl.evaluate(rl.read_marxan(tmp_path / "input.dat").area, [True, True])
    with pytest.warns(UserWarning, match="where its units are"):
        np.testing.assert_equal(plan.replication().to_numpy(), [[2, np.nan]])


def test_compact_and_goal_plans_have_it_too(solver):
    area = rl.StudyArea.from_grid(np.ones((3, 9)), {"reef": np.tile([2.0, 2, 0, 0, 0, 0, 0, 2, 2], (3, 1))})
    compact = rl.CompactReserves(area, n_reserves=2, habitat="reef", min_habitat_each=12, min_habitat_total=24)
    candidates = rl.generate_candidates(area, (0.4, 0.5), area_range=(6, 6), progress=False)
    goals = rl.GoalProgram(candidates, 2, [rl.Goal("reef", share=1)])
    for problem in (compact, goals):
        assert problem.solve(solver=solver).replication().to_numpy().tolist() == [[2, 6]]
