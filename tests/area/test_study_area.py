import pickle
import tracemalloc

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

import reservelab as rl
from tests.support import oracles
from tests.support.oracles import raster

ONES = np.ones((2, 3))


def test_grid_round_trip_keeps_order_layers_and_outside():
    cost = np.array([[1, np.nan, 3], [4, 5, 6]])
    area = rl.StudyArea.from_grid(cost, {"a": cost * 2}, layers={"depth": -cost})
    assert area.data["unit"].values.tolist() == [0, 2, 3, 4, 5]
    assert area.data["cost"].values.tolist() == [1, 3, 4, 5, 6]
    grid = area.to_grid()
    assert grid["amount"].dims == ("feature", "y", "x")
    np.testing.assert_array_equal(grid["amount"].sel(feature="a"), cost * 2)
    np.testing.assert_array_equal(grid["depth"], -cost)
    assert (area.crs, area.length_unit, area.layers) == (None, "cell sides", ["depth"])


def test_an_area_is_cut_off_from_its_inputs_and_cannot_be_edited():
    cost = ONES.copy()
    area = rl.StudyArea.from_grid(cost, {"a": cost})
    cost[0, 0] = 9
    assert area.data["cost"].sum() == 6
    with pytest.raises(ValueError, match=r"read-only|view"):
        area.data["amount"][0, 0] = 5


def test_data_arrays_keep_their_crs_and_are_matched_by_label():
    cost = raster([[1, 2, 3], [4, 5, 6]], 500_000, 2_700_000, 500, "EPSG:32617")
    area = rl.StudyArea.from_grid(cost, {"flipped": cost[::-1], "turned": cost.T, "banded": cost.expand_dims("band")})
    for amounts in area.data["amount"]:
        np.testing.assert_array_equal(amounts, area.data["cost"])
    assert area.to_grid().rio.crs == "EPSG:32617"
    assert area.to_grid().rio.transform() == cost.rio.transform()
    assert rl.evaluate(area, ONES).perimeter == pytest.approx(5)
    assert rl.evaluate(area, ONES).size == pytest.approx(1.5)


def test_sizes_are_true_in_longitude_and_latitude():
    globe = raster(np.ones((18, 36)), -180, 90, 10, "EPSG:4326")
    assert rl.StudyArea.from_grid(globe, {"a": globe}).data["area"].sum() == pytest.approx(510_065_622, rel=1e-6)
    north = raster(np.ones((2, 2)), 179.9, 60.1, 0.1, "EPSG:4326")
    plan = rl.evaluate(rl.StudyArea.from_grid(north, {"a": north}), np.ones(4))
    # At 60° a degree of longitude is 55.80 km and one of latitude 111.41 km.
    assert plan.perimeter == pytest.approx(0.4 * (55.80 + 111.41), rel=1e-3)
    assert plan.size == pytest.approx(0.04 * 55.80 * 111.41, rel=1e-3)


def test_web_mercator_is_not_taken_at_its_word():
    cost = raster(ONES, 0, 8_400_000, 1000, "EPSG:3857")  # 60° N, where it doubles lengths.
    assert rl.StudyArea.from_grid(cost, {"a": cost}).data["area"].values == pytest.approx(0.25, rel=0.01)


@given(arrays(int, (5, 6), elements=st.sampled_from([0, 1, 1, 1, 2, 2]), fill=st.nothing()))
def test_shape_measures_match_their_definitions_on_grids_and_polygons(kinds):
    kinds[0, 0] = 1
    inside, cells = kinds > 0, oracles.cells_of(kinds == 1)
    on_grid = rl.StudyArea.from_grid(np.where(inside, 1, np.nan), {"a": inside})
    row, column = np.nonzero(inside)
    as_polygons = rl.StudyArea.from_polygons(shapely.box(column, row, column + 1, row + 1), {"a": row})
    for area in (on_grid, as_polygons):
        plan = rl.evaluate(area, kinds[inside] == 1)
        assert plan.perimeter == pytest.approx(oracles.perimeter(cells))
        assert (plan.n_components, plan.radius) == (len(oracles.pieces(cells)), oracles.radius(cells))
    assert rl.evaluate(on_grid, kinds == 1).n_holes == oracles.holes(cells, inside)


@given(st.integers(0, 10_000))
def test_radius_of_large_ragged_shapes(seed):
    mask = np.random.default_rng(seed).random((9, 9)) < 0.75
    cells = max(oracles.pieces(oracles.cells_of(mask)), key=len)
    chosen = [(row, column) in cells for row, column in np.ndindex(9, 9)]
    assert rl.evaluate(oracles.random_area(0, 9, 9), chosen).radius == oracles.radius(cells)


@pytest.mark.parametrize("as_polygons", [False, True])
def test_a_pocket_against_an_island_is_a_hole(as_polygons):
    cost = np.ones((5, 6))
    cost[2, 2] = np.nan
    ring = np.zeros((5, 6), dtype=bool)
    ring[1:4, 1:5] = True
    ring[2, 2:4] = False
    area, inside = rl.StudyArea.from_grid(cost, {"a": cost}), cost == 1
    if as_polygons:
        row, column = np.nonzero(inside)
        area = rl.StudyArea.from_polygons(shapely.box(column, row, column + 1, row + 1), {"a": row})
    assert rl.evaluate(area, ring[inside]).n_holes == 1


def test_polygons_that_share_no_vertices_or_are_rounded_are_neighbours():
    shapes = [shapely.box(0, 0, 10, 4), shapely.box(2, 4.0001, 5, 8), shapely.box(10, 4, 12, 6)]
    area = rl.StudyArea.from_polygons(gpd.GeoSeries(shapes, index=["c", "a", "b"]), {"f": [1, 2, 3]})
    assert area.adjacency[["unit", "neighbour"]].values.tolist() == [["c", "a"]]
    assert area.adjacency["length"].item() == pytest.approx(3)
    assert area.data["cost"].sel(unit="c") == 40


def test_invalid_polygons_are_repaired_with_a_warning():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    with pytest.warns(UserWarning, match="Row 0 .* repaired"):
        assert rl.StudyArea.from_polygons([bow_tie], {"f": [1]}).data["area"].item() == pytest.approx(2)


def test_ids_are_labels():
    amounts = pd.Series([3, 1, 2], index=[30, 10, 20])
    area = rl.StudyArea.from_points(np.eye(3)[:, :2], {"f": amounts}, ids=[10, 20, 30])
    assert area.data["amount"].values.tolist() == [[1, 2, 3]]
    shuffled = (area.data["unit"] == 30).isel(unit=[2, 0, 1])
    assert rl.evaluate(area, shuffled).coverage.loc["f", "held"] == 3
    with pytest.raises(rl.InputError, match="another area"):
        rl.evaluate(area, shuffled.assign_coords(unit=[1, 2, 3]))


def test_subset_keeps_ids_and_turns_the_cut_into_an_edge():
    area = rl.StudyArea.from_grid(ONES, {"a": np.arange(6).reshape(2, 3)}, regions=[["w", "e", "e"]] * 2)
    east = area.subset("e")
    assert area.regions == ["w", "e"]
    assert east.data["unit"].values.tolist() == [1, 2, 4, 5]
    assert east.share(0.5) == {"a": 6}
    assert rl.evaluate(east, np.ones(4)).perimeter == 8
    assert area.subset(["w", "e"]).n_units == 6


def test_share_of_total_and_of_available():
    area = rl.StudyArea.from_grid(ONES, {"a": ONES, "b": 2 * ONES}, locked_out=[[1, 1, 0], [0, 0, 0]])
    assert area.share(0.5) == {"a": 3, "b": 6}
    assert area.share({"b": 0.5}, of="available") == {"b": 4}


def test_many_sparse_features_need_no_dense_array():
    n = 100_000
    features = {f"s{k}": sparse.coo_array(([1.0, 2.0], ([k, n - 1 - k],)), shape=(n,)) for k in range(1000)}
    tracemalloc.start()
    area = rl.StudyArea.from_points(np.zeros((n, 2)), features, regions=np.arange(n) % 2)
    assert area.data["amount"].sel(feature="s7", unit=[7, 8]).values.tolist() == [1, 0]
    assert area.subset(0).share(1)["s2"] == 1
    assert "100,000 sites" in area._repr_html_()
    assert rl.MinSet(area, area.share(0.5)).solve(progress=False).cost == 1000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6  # The dense array would take 800 MB.
    assert pickle.loads(pickle.dumps(area)).share(1) == area.share(1)


def test_missing_values_are_counted_in_a_warning():
    with pytest.warns(UserWarning, match="'a' is missing in 1 of the units"):
        area = rl.StudyArea.from_grid(ONES, {"a": np.ma.masked_equal([[1, 1, -9], [1, 1, 1]], -9)})
    assert area.share(1) == {"a": 5}


def test_summaries_escape_names():
    area = rl.StudyArea.from_grid(ONES, {"<script>": ONES}, regions=np.full((2, 3), "<img>")).replace(name="<b>x")
    for html in (area._repr_html_(), rl.evaluate(area, ONES)._repr_html_()):
        assert "&lt;script&gt;" in html
        assert not any(tag in html for tag in ("<script>", "<img>", "<b>x"))


def test_evaluate_notes_broken_locks():
    area = rl.StudyArea.from_grid(ONES, {"a": ONES}).replace(locked_out=np.eye(2, 3))
    plan = rl.evaluate(area, ONES, {"a": 7})
    assert plan.notes == ("It includes 2 units locked out.",)
    assert not plan.coverage.loc["a", "met"]
    assert plan.status == "evaluated"
    assert np.isnan(plan.gap)


UTM = raster(ONES, 500_000, 2_700_000, 500, "EPSG:32617")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cost": np.ones(3)}, "2-D"),
        ({"cost": -ONES}, "cost is negative"),
        ({"cost": ONES * np.nan}, "Every cost is missing"),
        ({"cost": np.broadcast_to(1.0, (100_000, 100_000))}, "over the limit"),
        ({"features": {}}, "at least one"),
        ({"features": ONES}, "map names"),
        ({"features": {"a": ONES.T}}, "another grid"),
        ({"features": {"a": ONES * np.inf}}, "infinite"),
        ({"features": {"a": np.full((2, 3), "x")}}, "numbers only"),
        ({"features": {"area": ONES}}, "already in use"),
        ({"layers": {"a": ONES}}, "already in use"),
        ({"locked_in": ONES, "locked_out": np.eye(2, 3)}, "Unit 0, 4 is locked both"),
        ({"locked_in": 2 * ONES}, "True or False"),
        ({"cost": np.where(np.eye(2, 3), np.nan, 1), "locked_in": ONES}, "locked in but has no cost"),
        ({"regions": [["a", None, "a"]] * 2}, "no region"),
        ({"cost": UTM, "features": {"a": UTM.assign_coords(x=UTM.x + 500)}}, "another grid"),
        ({"cost": UTM, "features": {"a": UTM.rio.write_crs("EPSG:32618")}}, "zone 18N.*zone 17N"),
        ({"cost": UTM.rio.write_crs("EPSG:4326")}, "cannot be longitude"),
        ({"cost": UTM.assign_coords(x=[0, 1, 5])}, "evenly spaced"),
    ],
)
def test_bad_grids_are_explained(arguments, message):
    with pytest.raises(rl.InputError, match=message):
        rl.StudyArea.from_grid(**{"cost": ONES, "features": {"a": ONES}} | arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda area: area.share(30), "write 0.3"),
        (lambda area: area.share({"red_gruoper": 0.1}), "Did you mean 'red_grouper'"),
        (lambda area: area.subset("Tortuga"), "Did you mean 'Tortugas'"),
        (lambda area: rl.evaluate(area, [1, 2, 3]), "one value for each"),
        (lambda area: rl.StudyArea.from_points([[0, 0], [1, 1]], {"a": [1, 1]}, ids=[5, 5]), "unique"),
        (lambda area: rl.StudyArea.from_points([[0, np.nan]], {"a": [1]}), "no position"),
        (lambda area: rl.StudyArea.from_points([[0, 0]], {"a": [1]}).to_grid(), "needs a study area on a grid"),
    ],
)
def test_bad_calls_are_explained(keys, call, message):
    with pytest.raises(rl.InputError, match=message):
        call(keys)
