import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import reservelab as rl
from tests.support.layers_in_km import UTM, X, Y, in_km
from tests.support.oracles import raster


@pytest.fixture(scope="module")
def grid():
    return rl.make_grid(in_km([shapely.box(0, 0, 4, 3)]), cell_km=1)


def test_a_boundary_in_degrees_gets_square_cells_of_its_own_area():
    disc = in_km([shapely.Point(0, 0).buffer(20, quad_segs=64)]).to_crs("EPSG:4326")
    grid = rl.make_grid(disc, cell_km=0.5)
    assert grid.rio.crs == UTM
    assert grid.count() * 0.25 == pytest.approx(np.pi * 400, rel=0.005)


def test_cell_size_is_in_km_in_a_crs_of_feet():
    grid = rl.make_grid(in_km([shapely.box(0, 0, 9, 9)]), cell_km=1, crs="EPSG:2236")
    assert grid.rio.resolution()[0] == pytest.approx(3280.83, rel=1e-5)


def test_polygons_are_shared_by_overlap(grid):
    layer = in_km([shapely.box(0.5, 2, 2, 3)], fish=[30])
    np.testing.assert_allclose(rl.grid_polygons(layer, grid, "fish")[0], [10, 20, 0, 0])
    np.testing.assert_allclose(rl.grid_polygons(layer, grid)[0], [0.5, 1, 0, 0])
    np.testing.assert_allclose(rl.grid_polygons(layer, grid[::-1], "fish")[2], [10, 20, 0, 0])


@given(st.floats(1, 3), st.floats(1, 2), st.floats(0.01, 0.95))
def test_polygon_totals_are_conserved(grid, x, y, size):
    layer = in_km([shapely.Point(x, y).buffer(size)], fish=[7.0]).to_crs("EPSG:4326")
    assert rl.grid_polygons(layer, grid, "fish").sum() == pytest.approx(7, rel=1e-12)


def test_polygon_areas_are_true_on_a_grid_in_degrees():
    grid = raster(np.ones((6, 2)), 0, 60, 10, "EPSG:4326")
    covered = rl.grid_polygons(gpd.GeoSeries([shapely.box(0, 0, 10, 60)], crs="EPSG:4326"), grid)
    np.testing.assert_allclose(covered[:, 0], rl.StudyArea.from_grid(grid, {"a": grid}).to_grid()["area"][:, 0])


def test_what_falls_outside_is_reported(grid):
    with pytest.warns(UserWarning, match=r"5 of fish \(50 %\) lies outside"):
        result = rl.grid_polygons(in_km([shapely.box(3, 0, 5, 1)], fish=[10]), grid, "fish")
    assert (result.sum(), result.attrs["outside"]) == pytest.approx((5, 5))
    points = in_km(shapely.points([(0.5, 0.5), (0.6, 0.6), (9, 9)]), fish=[1, 2, 4])
    result = rl.grid_points(points, grid, "fish", outside="note")
    assert (result[2, 0], result.attrs["outside"]) == (3, 4)


def test_rasters_are_split_and_merged_conserving_totals(grid):
    coarse = raster([[8, 4], [np.nan, 0]], X, Y + 3000, 2000, UTM)
    np.testing.assert_allclose(rl.grid_raster(coarse, grid), [[2, 2, 1, 1], [2, 2, 1, 1], [0, 0, 0, 0]])
    fine = raster(np.random.default_rng(0).random((12, 16)), X, Y + 3000, 250, UTM)
    np.testing.assert_allclose(rl.grid_raster(fine, grid), fine.coarsen(x=4, y=4).sum())
    np.testing.assert_allclose(rl.grid_raster(fine, grid, per_km2=True), fine.coarsen(x=4, y=4).mean())


def test_a_raster_in_another_crs_keeps_its_total(grid):
    lon, lat = in_km([shapely.Point(0.5, 2.5)]).to_crs("EPSG:4326").get_coordinates().iloc[0]
    source = raster(np.arange(30).reshape(5, 6), lon, lat, 0.003, "EPSG:4326")
    assert rl.grid_raster(source, grid).sum() == pytest.approx(435, rel=1e-12)


def test_survey_density_by_hand(grid):
    places = shapely.points([(0.5, 0.5), (0.5, 0.5), (0.5, 0.5), (1.5, 0.5)])
    stations = in_km(places, fish=[1, 3, 8, 14], psu=["a", "a", "b", "c"])
    survey = rl.grid_survey(stations, grid, ["fish"], 100, habitat_km2=grid / 2, group_by=["psu"]).sel(feature="fish")
    np.testing.assert_allclose(survey["density"][2], [5e4, 14e4, np.nan, np.nan])
    np.testing.assert_allclose(survey["abundance"][2, :2], [2.5e4, 7e4])
    assert survey["samples"][2].values.tolist() == [2, 1, 0, 0]
    smooth = rl.grid_survey(stations, grid, "fish", 100, radius_km=2, group_by="psu")["density"][0, 2]
    weight = (1 - 1 / 4) ** 2
    np.testing.assert_allclose(
        smooth, [1e4 * (10 + 14 * weight) / (2 + weight), 1e4 * (14 + 10 * weight) / (1 + 2 * weight), 14e4, np.nan]
    )


POINT, SQUARE = [shapely.Point(1.5, 1.5)], [shapely.box(0, 0, 1, 1)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda grid: rl.make_grid(gpd.GeoSeries(SQUARE), 1), "no CRS"),
        (lambda grid: rl.make_grid(in_km(SQUARE), 1e-6), "over the limit"),
        (lambda grid: rl.make_grid(in_km(SQUARE), 1000), "Lower cell_km"),
        (lambda grid: rl.make_grid(in_km(SQUARE), 1, crs="EPSG:4326"), "projected"),
        (lambda grid: rl.make_grid(in_km(POINT), 1), "not a polygon"),
        (lambda grid: rl.grid_points(in_km(SQUARE), grid), "not a point"),
        (lambda grid: rl.grid_points(in_km(POINT, fish=[1]), grid, "fsh"), "Did you mean 'fish'"),
        (lambda grid: rl.grid_survey(in_km(POINT, fish=[np.nan]), grid, ["fish"], 1), "missing or negative in row 0"),
        (lambda grid: rl.grid_survey(in_km(POINT, fish=[1], psu=[None]), grid, ["fish"], 1, group_by="psu"), "blank"),
        (lambda grid: rl.grid_raster(np.ones((2, 2)), grid), "raster has no CRS"),
        (lambda grid: rl.grid_raster(-grid, grid), "masked=True"),
    ],
)
def test_bad_layers_are_explained(grid, call, message):
    with pytest.raises(rl.InputError, match=message):
        call(grid)
