"""From raw layers to a study area, against overlays done the plain way."""

import tracemalloc

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from reservelab.io.gather import tiles
from tests.support.layers_in_km import UTM, X, Y, in_km
from tests.support.oracles import raster

BOUNDARY = in_km([shapely.box(0, 0, 4, 3)])
SHAPES = ["square", "hexagon"]


def over_the_box(values, step=1000):
    return raster(values, X, Y + 3000, step, UTM)


def read(features=None, **options):
    return rl.read_layers(BOUNDARY, features or {"sea": BOUNDARY}, **{"crs": UTM} | options)


def amounts(area, name):
    return area.data["amount"].sel(feature=name).values


def blobs(rng, count):
    return shapely.buffer(shapely.points(rng.uniform(3, 9, (count, 2))), rng.uniform(0.2, 2, count), quad_segs=30)


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.sampled_from(SHAPES), st.sampled_from([0.7, 2.5]))
def test_amounts_and_locks_equal_a_plain_overlay(seed, shape, cell_km):
    rng = np.random.default_rng(seed)
    habitats = in_km(blobs(rng, 6), kind=list("aabbbc"), fish=rng.uniform(1, 9, 6))
    lines = in_km([shapely.LineString(rng.uniform(2, 10, (4, 2)))])
    nests, parks = in_km(shapely.points(rng.uniform(1, 11, (9, 2)))), in_km(blobs(rng, 3))
    features = {"map": rl.Classes(habitats, "kind"), "fish": (habitats, "fish"), "river": lines, "nests": nests}
    boundary = in_km([shapely.Point(6, 6).buffer(7.5)])
    area = rl.read_layers(boundary, features, cell_km, shape, locked_out=parks, lock_cover=0.05, crs=UTM)
    units = gpd.GeoSeries(area.internal.units.shapes, crs=UTM)
    assert area.features == ["a", "b", "c", "fish", "river", "nests"]
    assert area.data["feature_units"].values.tolist() == ["km²"] * 3 + ["", "km", "points"]
    np.testing.assert_allclose(area.data["area"], cell_km**2)
    for kind, members in habitats.groupby("kind"):
        np.testing.assert_allclose(amounts(area, kind), units.intersection(members.union_all()).area / 1e6, atol=1e-5)
    fish = sum(row.fish * units.intersection(row.geometry).area / row.geometry.area for row in habitats.itertuples())
    np.testing.assert_allclose(amounts(area, "fish"), fish, atol=1e-5)
    np.testing.assert_allclose(amounts(area, "river"), units.intersection(lines.geometry[0]).length / 1000, atol=1e-9)
    assert amounts(area, "nests").tolist() == [nests.within(unit).sum() for unit in units]
    assert area.data["locked_out"].values.tolist() == list(
        units.intersection(parks.union_all()).area >= 0.05 * units.area
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_what_lies_along_the_rim_is_kept(shape):
    boundary = in_km([shapely.Point(0, 0).buffer(6.3)]).to_crs(4326)
    shore = in_km([shapely.Point(0, 0).buffer(6.3).difference(shapely.Point(0, 0).buffer(6.1))], trees=[100])
    area = rl.read_layers(boundary, {"mangrove": (shore, "trees")}, shape=shape)
    assert area.share(1)["mangrove"] == pytest.approx(100)
    with_no_rim = rl.read_layers(boundary, {"rock": in_km([shapely.Point(0, 0)])}, shape=shape)
    assert with_no_rim.n_units == pytest.approx(np.pi * 6.3**2, rel=0.04)
    assert np.diff(area.internal.adjacency.matrix.indptr).max() == {"square": 4, "hexagon": 6}[shape]


def test_a_line_along_an_edge_counts_once():
    area = read({"fence": in_km([shapely.LineString([(1, 0), (1, 3)])])})
    assert amounts(area, "fence").reshape(3, 4).tolist() == [[0.5, 0.5, 0, 0]] * 3


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("crs", [UTM, None])
def test_raster_totals_are_conserved_tile_by_tile(shape, crs, monkeypatch):
    values = over_the_box(np.random.default_rng(0).random((12, 16)), 250)
    whole = read({"fish": values}, shape=shape, crs=crs)
    monkeypatch.setattr(tiles, "TILE", 5)
    np.testing.assert_allclose(
        read({"fish": values}, shape=shape, crs=crs).data["amount"], whole.data["amount"], atol=1e-6
    )
    assert whole.share(1)["fish"] == pytest.approx(float(values.sum()), rel=1e-9)


def test_class_codes_become_features_in_every_reader(tmp_path):
    codes = over_the_box(np.repeat([10, 10, 20, np.nan, 30, 30], 8).reshape(6, 8), 500)
    expected = pytest.approx({"10": 4, "20": 2, "30": 4})
    assert read(rl.Classes(codes)).share(1) == expected
    assert rl.read_rasters(over_the_box(np.ones((3, 4))), rl.Classes(codes)).share(1) == expected
    assert rl.read_vector(BOUNDARY, rl.Classes(codes)).share(1) == expected
    codes.fillna(0).astype("uint8").rio.to_raster(tmp_path / "habitat.tif")
    with rasterio.open(tmp_path / "habitat.tif", "r+") as file:
        file.write_colormap(1, {10: (0, 0, 255)})
    for reader in (read, lambda path: rl.read_rasters(codes.fillna(1), path)):
        with pytest.warns(UserWarning, match=r"'habitat' is marked as a map of classes.*rl.Classes"):
            reader(tmp_path / "habitat.tif")


def test_classes_that_clash_get_the_name_of_their_map():
    halves = in_km([shapely.box(0, 0, 1, 3), shapely.box(1, 0, 4, 3)], zone=["2", "10"])
    area = read({"depth": rl.Classes(halves), "slope": rl.Classes(halves)})
    assert area.share(1) == pytest.approx({"depth: 2": 3, "depth: 10": 9, "slope: 2": 3, "slope: 10": 9})


def test_each_loss_names_its_layer_amount_and_unit(tmp_path):
    boxes = [shapely.box(3, 0, 5, 1), shapely.box(900, 0, 901, 1)]
    in_km(boxes, kind=["reef", "kelp"]).to_file(tmp_path / "habitats.gpkg")
    with pytest.warns(
        UserWarning, match=r"In habitats.gpkg, 1 km² of 'kelp' \(100 %\) and 1 km² of 'reef' \(50 %\) lies"
    ):
        area = read(rl.Classes(tmp_path / "habitats.gpkg", "kind"))
    assert area.features == ["reef"]
    assert any("lies outside" in note for note in area.notes)
    grid = rl.make_grid(BOUNDARY, 1)
    with pytest.warns(UserWarning, match=r"^2 km² of habitats.gpkg \(66.7 %\) lies outside"):
        rl.grid_polygons(tmp_path / "habitats.gpkg", grid)
    catch = raster([[3, 1]], X + 3000, Y + 1000, 1000, UTM).assign_attrs(units="t")
    with pytest.warns(UserWarning, match=r"^1 t of 'catch' \(25 %\) lies outside"):
        read({"catch": catch})


def test_a_cell_with_no_cost_data_is_never_free():
    cost = over_the_box([[1, 2, np.nan, 0]] * 3)
    gridded = rl.grid_raster(cost, rl.make_grid(BOUNDARY, 1))
    squares = in_km([shapely.box(x, y, x + 1, y + 1) for y in (2, 1, 0) for x in range(4)], a=np.ones(12))
    readers = [
        lambda: read({"a": in_km([shapely.box(0, 0, 2, 3)])}, cost=cost),
        lambda: rl.StudyArea.from_grid(gridded, {"a": np.ones((3, 4))}),
        lambda: rl.read_vector(squares.to_crs(4326), "a", cost),
        lambda: rl.read_vector(squares, "a", cost.fillna(-1), nodata=-1),
    ]
    for reader in readers:
        with pytest.warns(UserWarning, match="cost is missing in 3 of the units, which are left outside"):
            np.testing.assert_allclose(reader().data["cost"], [1, 2, 0] * 3, atol=1e-6)
    assert rl.StudyArea.from_grid(gridded + 1, {"a": gridded}).n_units == 12
    with pytest.raises(rl.InputError, match="cost is missing"):
        read().replace(cost=gridded)


def test_only_the_window_of_a_global_raster_is_read(tmp_path):
    step = 360 / 15_600
    corner = rasterio.Affine(step, 0, -180, 0, -step, 90)
    options = {"tiled": True, "sparse_ok": True, "compress": "deflate"}
    with rasterio.open(
        tmp_path / "world.tif", "w", "GTiff", 15_600, 7800, 1, "EPSG:4326", corner, "uint8", **options
    ) as file:
        for column in (0, 15_590):
            file.write(np.full((10, 10), 2, "uint8"), 1, window=((4600, 4610), (column, column + 10)))
    tracemalloc.start()
    area = rl.read_layers(gpd.GeoSeries([shapely.box(179, -17, -179, -15)], crs=4326), tmp_path / "world.tif", 20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert area.share(1) == pytest.approx({"world": 400})
    assert peak < 60e6


def test_paths_serve_everywhere(tmp_path):
    BOUNDARY.to_crs(4326).to_file(boundary := tmp_path / "bay.geojson")
    halves = in_km([shapely.box(0, 0, 2, 3), shapely.box(2, 0, 4, 3)], side=["west", "east"], boats=[6, 12])
    halves.to_file(package := tmp_path / "gis.gpkg", layer="sides")
    halves[:1].to_file(package, layer="park")
    halves.to_file(sides := tmp_path / "sides.shp")
    lon, lat = in_km([shapely.Point(0.5, 0.5)]).to_crs(4326).get_coordinates().iloc[0]
    (nests := tmp_path / "nests.csv").write_text(f"lon,lat,eggs\n{lon},{lat},80\n")
    over_the_box(-np.arange(48).reshape(6, 8), 500).rio.to_raster(depth := tmp_path / "depth.tif")
    area = rl.read_layers(
        boundary,
        [(nests, "eggs"), (package, "park")],
        cost=(sides, "boats"),
        locked_in=(package, "park"),
        layers=depth,
        regions=(package, "sides"),
        land=sides,
        crs=UTM,
    )
    assert (area.name, area.regions, area.n_units) == ("bay", ["west", "east"], 12)
    assert area.share(1) == pytest.approx({"eggs": 80, "park": 6})
    np.testing.assert_allclose(area.data["cost"], [1, 1, 2, 2] * 3)
    assert area.data["locked_in"].values.tolist() == [True, True, False, False] * 3
    assert area.data["depth"].values[0] == pytest.approx(-4.5)
    grid = rl.make_grid(boundary, 1)
    assert rl.grid_points(nests, grid, "eggs").sum() == 80
    assert rl.grid_polygons(sides, grid, "boats").sum() == pytest.approx(18)
    assert rl.grid_survey(nests, grid, ["eggs"], 1e6)["density"].max() == 80
    area.save(tmp_path / "area.nc")
    assert rl.load_area(tmp_path / "area.nc").data.identical(area.data)


@pytest.mark.parametrize("kind", ["grid", "polygons", "points"])
def test_polygons_lock_reserve_and_close(kind, tmp_path):
    cells = in_km([shapely.box(x, y, x + 1, y + 1) for y in (2, 1, 0) for x in range(4)], fish=np.ones(12))
    areas = {"grid": lambda: read({"fish": BOUNDARY}), "polygons": lambda: rl.read_vector(cells)}
    area = areas.get(kind, lambda: rl.read_vector(cells.set_geometry(cells.centroid)))()
    # The second column is covered by 0.6 in all, and the third by 0.3 twice over.
    boxes = [shapely.box(0, 0, 1.3, 3), shapely.box(1.3, 0, 1.6, 3), *[shapely.box(2, 0, 2.3, 3)] * 2]
    park, expected = in_km(boxes).to_crs(4326), [True, True, False, False] * 3
    park.to_file(tmp_path / "park.gpkg")
    assert area.replace(locked_in=park).data["locked_in"].values.tolist() == expected
    assert area.replace(locked_out=tmp_path / "park.gpkg").data["locked_out"].values.tolist() == expected
    assert rl.evaluate(area, in_km(boxes).union_all()).selected.values.tolist() == expected
    stock = rl.datasets.florida_keys_stocks()["white_grunt"]
    assert rl.spr(area, stock, park, "fish", "fish") == rl.spr(area, stock, expected, "fish", "fish")


def test_a_lock_that_marks_nothing_says_why():
    with pytest.warns(UserWarning, match="covers at most 25 % of any unit"):
        read(locked_in=in_km([shapely.box(0, 0, 0.5, 0.5)]))
    with pytest.warns(UserWarning, match="wholly outside"):
        read().replace(locked_in=in_km([shapely.box(50, 0, 51, 1)]))


def test_overlapping_and_lone_units_are_reported():
    squares = [shapely.box(x, y, x + 1, y + 1) for x in range(3) for y in range(3)]
    for extra in (squares[4], shapely.box(0, 0, 2, 2), shapely.box(1.2, 1.2, 1.6, 1.6)):
        with pytest.warns(UserWarning) as caught:
            rl.read_vector(in_km([*squares, extra], a=np.ones(10)))
        assert "overlap" in str(caught[0].message)
    apart = in_km(shapely.buffer(squares, -0.002), a=np.ones(9))
    with pytest.warns(UserWarning, match="9 of the 9 units have no neighbour.*tolerance=6"):
        rl.read_vector(apart)
    assert len(rl.read_vector(apart, tolerance=6).adjacency) == 12
    with pytest.warns(UserWarning, match=r"1 of the 10 units have no neighbour \(9\).*islands"):
        rl.read_vector(in_km([*squares, shapely.box(8, 8, 9, 9)], a=np.ones(10)))


MIXED = in_km([shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1), shapely.Point(1, 1)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: read(shape="triangle"), "'square' or 'hexagon'"),
        (lambda: read(lock_cover=50), "write 0.5"),
        (lambda: read(cell_km=1e-5), "over the limit"),
        (lambda: read(cell_km=1e-5, shape="hexagon"), "over the limit"),
        (lambda: read(crs=4326), "projected"),
        (lambda: read([BOUNDARY]), "has no name"),
        (lambda: read(5), "must be a path"),
        (lambda: read({"a": MIXED}), "row 2 is of another kind"),
        (lambda: read({"a": BOUNDARY.set_crs(None, allow_override=True)}), "no CRS"),
        (lambda: read({"a": BOUNDARY.set_crs(4326, allow_override=True)}), "cannot be longitude"),
        (lambda: read({"a": (BOUNDARY.assign(fish=1), "fsh")}), "Did you mean 'fish'"),
        (lambda: read(rl.Classes(BOUNDARY.assign(a="x", b="y"))), "Say which column"),
        (lambda: read(rl.Classes(over_the_box(np.full((3, 4), 0.5)))), "no map of classes"),
        (lambda: read(cost=raster([[1]], 0, 0, 1, UTM)), "no data in the area"),
        (lambda: read(locked_in=BOUNDARY, locked_out=BOUNDARY), "both in and out"),
        (lambda: read("absent.gpkg"), "There is no file"),
    ],
)
def test_bad_layers_are_explained(call, message):
    with pytest.raises(rl.InputError, match=message):
        call()
