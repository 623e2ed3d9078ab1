"""One seascape, moved over the Earth and written in different ways, stays the same seascape."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st

import reservelab as rl
from tests.support.oracles import raster

GEOD = pyproj.Geod(ellps="WGS84")
KM = 1000
BOUNDARY = shapely.Polygon(np.array([(-47, -33), (41, -38), (52, 29), (-6, 44), (-43, 22)]) * KM)
REEFS = [
    shapely.Point(x * KM, y * KM).buffer(r * KM, quad_segs=4) for x, y, r in ((1, 2, 11), (-24, -9, 8), (27, 14, 9))
]
PARK = shapely.box(-33 * KM, -27 * KM, -8 * KM, -3 * KM)
CABLE = shapely.LineString(np.array([(-30, 12), (3, -4), (31, -21)]) * KM)
NESTS = shapely.points(np.array([(-2.5, 3), (14, 17), (15, -12)]) * KM)
SQUARES = [shapely.box(x * KM, y * KM, (x + 10) * KM, (y + 10) * KM) for y in (-13, -3, 7) for x in (-24, -14, -4, 6)]
WRITINGS = ["local", "degrees", "0 to 360", "cut at the seam", "another projection"]
PLACES = st.tuples(st.floats(-180, 180), st.floats(-90, 90)) | st.sampled_from(
    [(180, -17), (0, 50), (0, 90), (33, -89.9)]
)


def local(lon, lat):
    return pyproj.CRS(f"+proj=laea +lon_0={lon} +lat_0={lat} +datum=WGS84")


def written(shapes, place, how, **columns):
    """As a GIS would give it: vertex by vertex, so that in degrees an edge may jump across the map."""
    frame = gpd.GeoDataFrame(columns, geometry=shapely.segmentize(shapes, 250), crs=local(*place))
    if how == "local":
        return frame
    if how == "another projection":
        return frame.to_crs(f"+proj=stere +lon_0={place[0] + 20} +lat_0={place[1] * 0.9} +datum=WGS84 +units=ft")
    frame = frame.to_crs(4326)
    east = shapely.transform(frame.geometry.to_numpy(), lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    if how == "0 to 360":
        return frame.set_geometry(east, crs=4326)
    if how == "cut at the seam" and abs(place[1]) < 85 and abs(place[0]) > 150:
        beyond = shapely.transform(shapely.clip_by_rect(east, 180, -90, 360, 90), lambda xy: xy - (360, 0))
        halves = zip(shapely.clip_by_rect(east, 0, -90, 180, 90), beyond, strict=True)
        return frame.set_geometry([shapely.union_all(pair) for pair in halves], crs=4326)
    return frame


def seascape(place, how, shape):
    effort = raster(1 + np.random.default_rng(0).random((30, 30)), -75 * KM, 75 * KM, 5 * KM, local(*place))
    features = {
        "reef": written(REEFS, place, how),
        "catch": (written(REEFS, place, how, tonnes=[5, 7, 11]), "tonnes"),
        "cable": written([CABLE], place, how),
        "nests": written(NESTS, place, how),
    }
    boundary, park = (written([each], place, how) for each in (BOUNDARY, PARK))
    return rl.read_layers(boundary, features, 10, shape, effort, locked_in=park, crs=local(*place))


def assert_alike(area, home):
    for name in ("area", "cost", "amount", "locked_in"):
        expected = home.data[name].values * 1.0
        np.testing.assert_allclose(area.data[name], expected, rtol=2e-3, atol=2e-4 * expected.max())
    pairs, expected = (each.adjacency.sort_values(["unit", "neighbour"]) for each in (area, home))
    np.testing.assert_array_equal(pairs[["unit", "neighbour"]], expected[["unit", "neighbour"]])
    np.testing.assert_allclose(pairs["length"], expected["length"], rtol=2e-3)
    plans = [rl.MinSet(each, each.share(0.4), 0.1).solve(gap=0) for each in (area, home)]
    assert plans[0].selected.values.tolist() == plans[1].selected.values.tolist()
    assert plans[0].perimeter == pytest.approx(plans[1].perimeter, rel=2e-3)


@settings(max_examples=14)
@given(PLACES, st.sampled_from(WRITINGS), st.sampled_from(["square", "hexagon"]))
@example((180, -17), "cut at the seam", "square")
@example((-179.9, 60), "degrees", "hexagon")
@example((0, 90), "degrees", "square")
@example((0, 90), "degrees", "hexagon")
@example((0, -90), "0 to 360", "hexagon")
def test_layers_give_the_same_area_anywhere(place, how, shape):
    assert_alike(seascape(place, how, shape), seascape((-81, 24), "local", shape))


def own_units(place, how):
    rng = np.random.default_rng(1)
    effort = raster(1 + rng.random((12, 16)), -40 * KM, 30 * KM, 5 * KM, local(*place))
    units = written(SQUARES, place, how, fish=rng.random(12))
    area = rl.read_vector(units, "fish", effort)
    return area.replace(locked_in=written([PARK], place, how))


@settings(max_examples=14)
@given(PLACES, st.sampled_from(WRITINGS))
@example((180, -17), "cut at the seam")
@example((180, -17), "degrees")
@example((0, 50), "0 to 360")
@example((0, 90), "degrees")
def test_polygon_units_are_the_same_anywhere(place, how):
    area = own_units(place, how)
    assert_alike(area, own_units((-81, 24), "local"))
    true = [abs(GEOD.geometry_area_perimeter(each)[0]) / 1e6 for each in written(SQUARES, place, "degrees").geometry]
    np.testing.assert_allclose(area.data["area"], true, rtol=1e-3)


@pytest.mark.parametrize("shape", ["square", "hexagon"])
def test_the_fitting_crs_turns_with_the_earth(shape):
    """With no CRS given, only the longitude changes, so even the units are the same."""
    areas = [
        rl.read_layers(written([BOUNDARY], (lon, -17), how), {"reef": written(REEFS, (lon, -17), how)}, 10, shape)
        for lon, how in ((20, "local"), (180, "cut at the seam"), (0, "0 to 360"))
    ]
    for area in areas:
        np.testing.assert_allclose(area.data["amount"], areas[0].data["amount"], atol=0.01)
        corners = gpd.GeoSeries(area.internal.units.shapes[:5], crs=area.crs).to_crs(4326)
        assert [abs(GEOD.geometry_area_perimeter(each)[0]) for each in corners] == pytest.approx([1e8] * 5, rel=1e-5)


def world(west=-180, step=1.0):
    """Each pixel holds its own area, so any place holds as much as it is large."""
    ones = raster(np.ones((round(180 / step), round(360 / step))), west, 90, step, "EPSG:4326")
    return rl.StudyArea.from_grid(ones, {"a": ones}).to_grid()["area"]


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize("place", [(180, -17), (0, 0), (-100, 70), (0, 90)])
@pytest.mark.parametrize("shape", ["square", "hexagon"])
def test_a_global_raster_gives_each_unit_its_own_part(west, place, shape):
    boundary = written([shapely.transform(BOUNDARY, lambda xy: 20 * xy)], place, "local")
    with pytest.warns(UserWarning, match="lies outside the area"):
        area = rl.read_layers(boundary, {"sea": world(west, 0.5)}, 200, shape)
    # At a pole the pixels taper, and are shared as if they did not.
    np.testing.assert_allclose(area.data["amount"][0], 200**2, rtol=0.05 if place[1] == 90 else 5e-3)


def test_coarse_pixels_from_the_far_side_stay_there():
    grid = rl.make_grid(gpd.GeoSeries([shapely.box(-83, 23, -79, 27)], crs=4326), 10)
    found = rl.grid_raster(raster(np.ones((12, 24)), 60, 18, 3, "EPSG:4326"), grid, outside="note")
    assert (float(found.sum()), found.attrs["outside"]) == (0, 288)
    everywhere = rl.grid_raster(world(0, 2), grid, outside="note")
    np.testing.assert_allclose(everywhere.values[~np.isnan(grid.values)], 100, rtol=0.02)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:6933"])
def test_a_world_grid_has_the_earths_area_and_no_seam(crs):
    side = 10 if crs == "EPSG:4326" else 17_367_530.445 / 18
    rows = 18 if crs == "EPSG:4326" else 14
    cells = raster(np.ones((rows, 36)), -18 * side, rows / 2 * side, side, crs)
    area = rl.StudyArea.from_grid(cells, {"a": cells})
    assert area.data["area"].sum() == pytest.approx(510_065_622 if rows == 18 else cells.size * side**2 / 1e6)
    ends = np.isin(np.arange(cells.size), [5 * 36, 6 * 36 - 1])
    assert rl.evaluate(area, ends).n_components == 1
    island = gpd.GeoSeries([shapely.box(100, 10, 110, 20)], crs=4326)
    assert area.replace(land=island).internal.land.area == pytest.approx(island.to_crs(crs)[0].area)
    assert len(area.adjacency) == 36 * (2 * rows - 1)
    boxes = gpd.GeoSeries(area.internal.units.shapes, crs=crs)
    as_polygons = rl.StudyArea.from_polygons(boxes, {"a": np.ones(cells.size)})
    assert rl.evaluate(as_polygons, ends).perimeter == pytest.approx(rl.evaluate(area, ends).perimeter, rel=1e-3)


@pytest.mark.parametrize(("crs", "side"), [("EPSG:3031", 4e5), ("EPSG:3857", 9e5), ("ESRI:54009", 1e6)])
def test_large_cells_measure_as_geodesic_polygons_do(crs, side):
    cells = raster(np.ones((5, 5)), -2.4 * side, 2.6 * side, side, crs)
    area = rl.StudyArea.from_grid(cells, {"a": cells})
    outlines = gpd.GeoSeries(area.internal.units.shapes, crs=crs).segmentize(side / 200).to_crs(4326)
    true = [abs(GEOD.geometry_area_perimeter(each)[0]) / 1e6 for each in outlines]
    np.testing.assert_allclose(area.data["area"], true, rtol=1e-4)


def test_cells_past_the_rim_of_a_world_map_can_be_planned_on():
    cells = raster(np.ones((3, 4)), 15e6, 1.5e6, 1e6, "ESRI:54009")
    area = rl.StudyArea.from_grid(cells, {"a": cells})
    np.testing.assert_allclose(area.data["area"], 1e6, rtol=0.01)
    assert rl.MinSet(area, {"a": 3}, 1e-4).solve().cost == 3


def test_rasters_in_either_convention_of_longitudes_match():
    cost = raster(np.ones((2, 4)), -160, 22, 1, "EPSG:4326")
    same_place = raster([[1, 0, 0, 1], [0, 1, 0, 0]], 200, 22, 1, "EPSG:4326")
    assert rl.read_rasters(cost, {"a": cost}, locked_out=same_place).data["locked_out"].sum() == 3
    fiji = raster(np.ones((2, 4)), 178, -16, 1, "EPSG:4326")
    with pytest.warns(UserWarning, match="lies outside"):
        area = rl.read_rasters(fiji, {"sea": world()}, align=True)
    np.testing.assert_allclose(area.data["amount"][0], area.data["area"])


def test_a_table_of_cells_astride_the_seam_is_one_grid(tmp_path):
    table = pd.DataFrame([(lon, lat, 1) for lat in (-17, -16) for lon in (178.5, 179.5, -179.5, -178.5)])
    table.set_axis(["lon", "lat", "reef"], axis=1).to_csv(tmp_path / "cells.csv", index=False)
    assert len(rl.read_table(tmp_path / "cells.csv").adjacency) == 10


@pytest.mark.parametrize(
    ("boxes", "name"),
    [
        ([(177, -19, 180, -16), (-180, -19, -179, -16)], "60S"),
        ([(179, 5, -175, 8)], "1N"),
        ([(-180, 85, 180, 90)], "90.0° N"),
    ],
)
def test_a_grid_gets_a_crs_that_lies_where_it_does(boxes, name):
    boundary = gpd.GeoSeries([shapely.box(*each) for each in boxes], crs=4326)
    assert name in pyproj.CRS(rl.make_grid(boundary, 50).rio.crs).name


def test_the_whole_sea_gets_a_cylinder():
    belt = gpd.GeoSeries([shapely.box(-180, -30, 180, 30)], crs=4326)
    area = rl.read_layers(belt, {"tropics": gpd.GeoSeries([shapely.box(100, -10, 260, 10)], crs=4326)}, 500)
    ring = shapely.box(100, -10, 260, 10).segmentize(0.1)
    assert area.share(1)["tropics"] == pytest.approx(abs(GEOD.geometry_area_perimeter(ring)[0]) / 1e6, rel=1e-5)


def test_two_unnamed_systems_are_told_apart():
    one, other = (raster(np.ones((2, 2)), 0, 2000, 1000, local(20, lat)) for lat in (10, 11))
    with pytest.raises(rl.InputError, match=r"lat_0=11.*lat_0=10"):
        rl.read_rasters(one, other)
