"""Reserves, locks, closures and zonings from any source, and our own exports back as the same units."""

import geopandas
import numpy as np
import pytest
import rioxarray
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl

UTM, X, Y = 32617, 500_000, 2_700_000
ZONES = [rl.Zone("closed"), rl.Zone("open", cost=0, contribution=0), rl.Zone("buffer", contribution=0.5)]


def boxes(*corners, **columns):
    shapes = [shapely.box(*(np.array(each) * 1000 + (X, Y, X, Y))) for each in corners]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=UTM)


def raster(values, km=1):
    rows, columns = np.shape(values)
    coords = {"y": Y + 3000 - 1000 * km * (np.arange(rows) + 0.5), "x": X + 1000 * km * (np.arange(columns) + 0.5)}
    return xr.DataArray(np.array(values, dtype=float), coords, ("y", "x")).rio.write_crs(UTM)


SEA = boxes((0, 0, 4, 3))


def read(**options):
    return rl.read_layers(SEA, {"reef": SEA}, crs=UTM, progress=False, **options)


def sites():
    xy = [(179.9, -17), (-179.9, -17), (179.8, -17.1), (179.7, -17.2)]
    return rl.StudyArea.from_points(xy, {"reef": np.ones(4)}, ids=["a", "b", "007", "d"], crs=4326)


AREAS = {
    "cells": read,
    "hexagons": lambda: read(shape="hexagon"),
    "sites": sites,
    "bare": lambda: rl.StudyArea.from_grid(np.array([[1, np.nan, 1], [1, 1, 1]]), {"reef": np.ones((2, 3))}),
}
LAYERS = [".gpkg", ".zip", ".geojson", ".kml", ".kmz"]


def exports(plan, folder):
    """Every file that the plan can be written as."""
    area = plan.area
    layers = LAYERS if area.crs else LAYERS[:2]
    rasters = [".tif"] if area.area_unit != "sites" and area.n_units in (5, 12) else []
    for suffix in [*layers, *rasters, ".csv", ".xlsx", ".dat"]:
        plan.export(path := folder / f"plan{suffix}")
        yield path
    for suffix in layers:
        plan.export(path := folder / f"outlines{suffix}", dissolve=True)
        yield path
    plan.save(folder / "plan.nc")
    yield folder / "plan.nc"


@pytest.mark.filterwarnings("ignore:outlines.* has no shapes")
@pytest.mark.parametrize("kind", AREAS)
@settings(max_examples=3)
@given(seed=st.integers(0, 99), share=st.sampled_from([0.5, 0, 1]))
def test_every_export_of_a_plan_comes_back_as_the_same_units(tmp_path, kind, seed, share):
    area = AREAS[kind]()
    chosen = np.random.default_rng(seed).random(area.n_units) < share
    problem = rl.MinSet(area, {"reef": 1})
    for path in exports(problem.evaluate(chosen), tmp_path):
        np.testing.assert_array_equal(rl.read_solution(path, problem).selected, chosen, path.name)
        np.testing.assert_array_equal(area.replace(locked_in=path).data["locked_in"], chosen, path.name)


@pytest.mark.slow
@pytest.mark.parametrize("kind", AREAS)
@settings(max_examples=2)
@given(seed=st.integers(0, 99))
def test_every_export_of_a_zoning_comes_back_as_the_same_zones(tmp_path, kind, seed):
    area = AREAS[kind]()
    zones = np.random.default_rng(seed).choice(["closed", "open", "buffer"], area.n_units)
    reordered = rl.Zoning(area, ZONES[::-1])
    for path in exports(rl.Zoning(area, ZONES).evaluate(zones), tmp_path):
        if path.suffix != ".dat":  # Marxan's file has only the zones' numbers.
            np.testing.assert_array_equal(reordered.evaluate(path).zone, zones, path.name)
            np.testing.assert_array_equal(rl.evaluate(area, path).selected, zones != "open", path.name)
        np.testing.assert_array_equal(rl.Zoning(area, ZONES).evaluate(path).zone, zones, path.name)


def test_an_export_locks_the_same_ground_in_other_units(tmp_path):
    area = read()
    plan = rl.evaluate(area, boxes((0, 0, 2, 1)))
    for path in exports(plan, tmp_path):
        assert int(read(locked_out=path).data["locked_out"].sum()) == 2
        if path.suffix in (*LAYERS, ".tif"):
            assert int(read(cell_km=0.5, locked_in=path).data["locked_in"].sum()) == 8
    assert rl.evaluate(area, geopandas.read_file(tmp_path / "plan.gpkg")).selected.equals(plan.selected)
    assert area.replace(locked_in=plan).data["locked_in"].sum() == 2
    with pytest.raises(rl.InputError, match="for other units"):
        read(cell_km=0.5, locked_in=tmp_path / "plan.nc")


def test_a_column_says_which_rows_count():
    layer = boxes((0, 0, 1, 3), (1, 0, 4, 3), solution_1=[1, 0], park=["Yes", "no"], name=["a", "b"])
    area = read()
    with pytest.warns(UserWarning, match=r"give \(layer, 'solution_1'\)"):
        assert rl.evaluate(area, layer).selected.all()
    for column in ("solution_1", "park"):
        assert rl.evaluate(area, (layer, column)).selected.sum() == 3
    with pytest.raises(rl.InputError, match="a column of 1 and 0"):
        area.replace(locked_in=(layer, "name"))


@pytest.mark.parametrize("km", [1, 0.5])
def test_a_raster_serves_as_a_lock_a_reserve_a_closure_and_a_cost(tmp_path, km):
    west = np.zeros((int(3 / km), int(4 / km)))
    west[:, : int(1 / km)] = 1
    raster(west, km).rio.to_raster(path := tmp_path / "west.tif")
    area, expected = read(), np.tile([True, False, False, False], 3)
    np.testing.assert_array_equal(rl.evaluate(area, path).selected, expected)
    np.testing.assert_array_equal(area.replace(locked_out=[path]).data["locked_out"], expected)
    np.testing.assert_allclose(area.replace(cost=str(path)).data["cost"], expected / km**2)
    zones = [rl.Zone("open", cost=0, contribution=0), rl.Zone("closed", cost=path, locked=path)]
    plan = rl.Zoning(area, zones).solve("highs", progress=False)
    assert plan.cost == pytest.approx(3 / km**2)
    stock = rl.Stock("fish", 50, 0.3, 0, 0.3, 8, 0.01, 3, 28, 25, 1)
    assert rl.spr(area, stock, path, "reef", "reef") == rl.spr(area, stock, expected, "reef", "reef")


def test_a_lock_may_mix_polygons_and_points():
    shapes = [boxes((0, 0, 1, 1)).geometry[0], shapely.Point(X + 3500, Y + 2500)]
    area = read(locked_in=geopandas.GeoSeries(shapes, crs=UTM))
    assert np.flatnonzero(area.data["locked_in"]).tolist() == [3, 8]
    assert area.sources.query("role == 'locked_in'")["units"].tolist() == ["km²", "points"]


@pytest.mark.parametrize(("edge", "n_in"), [(1.5, 2), (1.4, 1), (1.6, 2)])
def test_locks_that_only_touch_share_out_their_cell(edge, n_in):
    with pytest.warns(UserWarning, match="share 1 unit"):
        area = read(locked_in=boxes((0, 0, edge, 1)), locked_out=boxes((edge, 0, 3, 1)), lock_cover=0.3)
    assert (int(area.data["locked_in"].sum()), int(area.data["locked_out"].sum())) == (n_in, 3 - n_in)


def test_a_zoning_is_drawn_as_polygons_or_painted_on_a_grid(tmp_path):
    problem = rl.Zoning(read(), ZONES)
    expected = ["closed", "buffer", "open", "open"] * 3
    plan = problem.evaluate((boxes((0, 0, 1.2, 3), (1.2, 0, 2, 3), (2, 0, 4, 3), use=expected[:3]), "use"))
    assert plan.zone.values.tolist() == expected
    assert problem.evaluate(plan.to_grid()).zone.values.tolist() == expected
    plan.export(tmp_path / "plan.tif")
    with rioxarray.open_rasterio(tmp_path / "plan.tif") as opened:
        assert problem.evaluate(opened).zone.values.tolist() == expected

    core_inside_buffer = boxes((0, 0, 2, 3), (0, 0, 1, 3), zone=["buffer", "closed"])
    with pytest.warns(UserWarning, match="overlap in 3 units|no zone to 6 units, so those are in 'open'"):
        plan = problem.evaluate(core_inside_buffer)
    assert plan.zone.values.tolist() == expected
    assert len(plan.notes) == 2

    raster([[0, 2, 1, 1]] * 3).rio.to_raster(tmp_path / "codes.tif")
    with pytest.warns(UserWarning, match="counted from 0"):
        assert problem.evaluate(tmp_path / "codes.tif").zone.values.tolist() == expected
    with pytest.raises(rl.InputError, match="Did you mean 'closed'"):
        problem.evaluate(boxes((0, 0, 4, 3), zone=["close"]))


def test_our_own_rasters_mean_the_same_in_memory(tmp_path):
    area = read()
    zoning = rl.Zoning(area, ZONES[:2]).evaluate(["closed"] * 2 + ["open"] * 10)
    for plan in (zoning, rl.evaluate(area, zoning)):
        plan.export(tmp_path / "plan.tif")
        with rioxarray.open_rasterio(tmp_path / "plan.tif") as opened:
            for source in (opened, plan.to_grid()):
                assert np.flatnonzero(rl.evaluate(area, source).selected).tolist() == [0, 1]
                assert np.flatnonzero(read(locked_in=source).data["locked_in"]).tolist() == [0, 1]
    assert rl.evaluate(area, zoning.to_grid() == 1).selected.sum() == 10


def test_every_reader_takes_a_plan_or_flags_as_a_lock():
    area = read()
    plan = rl.evaluate(area, np.arange(12) < 2)
    squares = boxes(*[(x, y, x + 1, y + 1) for y in (2, 1, 0) for x in range(4)], reef=np.ones(12))
    for lock in (plan, plan.selected, plan.selected.values):
        made = [read(locked_in=lock), rl.read_vector(squares, locked_in=lock)]
        made.append(rl.read_rasters(raster(np.ones((3, 4))), {"reef": SEA}, locked_in=lock))
        for each in made:
            assert np.flatnonzero(each.data["locked_in"]).tolist() == [0, 1]
    corner = boxes((3, 0, 4, 1))
    for mixed in ([plan, corner], [corner.geometry[0], plan]):
        assert np.flatnonzero(area.replace(locked_in=mixed).data["locked_in"]).tolist() == [0, 1, 11]


def test_the_layer_of_another_program_is_not_taken_for_our_export():
    parks = boxes((0, 0, 1, 1), (3, 0, 4, 1), reserve=["West", "East"], selected=[2019, 2021])
    assert rl.evaluate(read(), parks).selected.sum() == 2
    with pytest.warns(UserWarning, match="its column 'selected' is 0"):
        assert rl.evaluate(read(), parks.assign(selected=[1, 0])).selected.sum() == 2


def test_a_lock_raster_that_is_not_one_and_zero_gets_a_warning():
    with pytest.warns(UserWarning, match="other than 0 and 1, such as 255"):
        assert read(locked_in=raster([[1, 255, 255, 255]] * 3)).data["locked_in"].all()
