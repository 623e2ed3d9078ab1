"""Every source, in every role, is accounted for in `area.sources`."""

import warnings

import geopandas
import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import reservelab as rl
from reservelab.io.gather import tiles

UTM, X, Y = 32617, 500_000, 2_700_000


def in_km(shapes, **columns):
    moved = shapely.transform(np.array(shapes), lambda xy: xy * 1000 + (X, Y))
    return geopandas.GeoDataFrame(columns, geometry=moved, crs=UTM)


def raster(values, west=0, north=4, km=1, **attrs):
    rows, columns = np.shape(values)
    coords = {
        "y": Y + 1000 * (north - km * (np.arange(rows) + 0.5)),
        "x": X + 1000 * (west + km * (np.arange(columns) + 0.5)),
    }
    return xr.DataArray(np.array(values, dtype=float), coords, ("y", "x"), attrs=attrs).rio.write_crs(UTM)


SEA = in_km([shapely.box(0, 0, 4, 4)])


def read(features=None, boundary=SEA, **options):
    return rl.read_layers(boundary, features or {"sea": SEA}, crs=UTM, progress=False, **options)


def quietly(call, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return call(*arguments, **options)


def row(area, name):
    return area.sources.set_index("name").loc[name]


def random_source(kind, rng):
    """A source that straddles the eastern edge of the sea, and by plain geometry: all of it, and the part within."""
    sea = shapely.box(0, 0, 4, 4)
    if kind in ("raster", "class raster"):
        values = rng.integers(1, 4, (9, 12)).astype(float)
        west = rng.uniform(-0.6, -0.1)
        left, top = np.meshgrid(west + 0.5 * np.arange(12), 4.2 - 0.5 * np.arange(9))
        return (
            raster(values, west, 4.2, 0.5),
            shapely.box(left, top - 0.5, left + 0.5, top).ravel(),
            values.ravel(),
            sea,
        )
    starts, tops = rng.uniform(0.1, 3.9, 4) + np.array([0, 0, 0, 3]), np.arange(4) + rng.uniform(0.6, 0.9, 4)
    if kind == "points":
        shapes = shapely.points(starts, tops)
    elif kind == "lines":
        shapes = shapely.linestrings([[(x, y), (x + 2, y - 0.3)] for x, y in zip(starts, tops, strict=True)])
    else:
        shapes = shapely.box(starts, tops - 0.55, starts + 2, tops)
    amounts = rng.uniform(1, 9, 4)
    return in_km(shapes, amount=amounts, kind=["a", "b", "a", "b"]), shapes, amounts, sea


def size(shapes):
    dimension = shapely.get_dimensions(shapes).max()
    return [shapely.get_num_coordinates, shapely.length, shapely.area][dimension](shapes) * 1.0


@pytest.mark.parametrize("role", ["feature", "classes", "cost", "layer", "mean", "region", "locked_in", "locked_out"])
@pytest.mark.parametrize("kind", ["points", "lines", "polygons", "raster"])
@settings(max_examples=3)
@given(seed=st.integers(0, 999), with_amounts=st.booleans(), reader=st.sampled_from(["layers", "vector", "rasters"]))
def test_what_is_read_is_kept_or_lies_outside(role, kind, seed, with_amounts, reader):
    source, shapes, amounts, sea = random_source(kind, np.random.default_rng(seed))
    is_amount = role in ("feature", "cost", "layer") and (with_amounts or kind == "raster")
    is_amount |= role == "classes" and with_amounts and kind != "raster"
    whole = amounts if is_amount else size(shapes)
    within = whole * size(shapely.intersection(shapes, sea)) / size(shapes)
    if kind != "raster" and (is_amount or role == "mean"):
        source = (source, "amount")
    features, options = {"sea": SEA}, {}
    if role in ("feature", "classes"):
        features["map"] = source if role == "feature" else rl.Classes(source, None if kind == "raster" else "kind")
    elif role in ("layer", "mean"):
        options = {"layers": {"map": source}, "layers_as": "sum" if role == "layer" else "mean"}
    elif role == "region":
        options = {"regions": source if kind == "raster" else (source, "kind")}
    else:
        options = {"cost": source} if role == "cost" else {role: source, "lock_cover": 0}

    if reader == "rasters" and not options:
        area = quietly(rl.read_rasters, raster(np.ones((4, 4))), features, align=True)
    elif reader == "vector" and role in ("feature", "classes", "cost", "region"):
        squares = in_km([shapely.box(x, y, x + 1, y + 1) for x in range(4) for y in range(4)])
        area = quietly(rl.read_vector, squares, features, **options)
    else:
        area = quietly(read, features, **options)

    listed = {"classes": "feature", "mean": "layer"}.get(role, role)
    rows = area.sources.query("role == @listed and name != 'sea'")
    # UTM is 0.04 % short along its central meridian, and sizes are true ones.
    assert rows["read"].sum() == pytest.approx(whole.sum(), rel=2e-3)
    assert rows["kept"].sum() == pytest.approx(within.sum(), rel=2e-3)
    if listed == "feature":
        assert rows["kept"].sum() == pytest.approx(float(area.data["amount"].drop_sel(feature="sea").sum()))
    elif role in ("cost", "layer"):
        assert rows["kept"].sum() == pytest.approx(float(area.data["cost" if role == "cost" else "map"].sum()))


def test_arrays_are_accounted_for_and_the_account_follows_the_area(tmp_path):
    cost, reef = np.array([[1, 2], [np.nan, 4]]), np.array([[1, 2], [3, 4.0]])
    area = rl.StudyArea.from_grid(cost, {"reef": reef}, locked_out=reef > 2, regions=np.array([["a", "b"], ["a", "b"]]))
    assert list(area.sources.columns) == ["name", "role", "origin", "read", "kept", "units"]
    assert area.sources.set_index("name")[["read", "kept"]].T.to_dict("list") == {
        "cost": [7, 7],
        "locked_out": [2, 1],
        "region": [4, 3],
        "reef": [10, 7],
    }
    assert row(area.subset("b"), "reef")[["read", "kept"]].tolist() == [10, 6]
    assert row(area.replace(cost="reef"), "cost")["origin"] == "the area's own 'reef'"
    assert row(area.replace(locked_in=[True, True, False]), "locked_in")["kept"] == 2
    area.save(tmp_path / "area.nc")
    pd.testing.assert_frame_equal(rl.load_area(tmp_path / "area.nc").sources, area.sources)


def test_a_file_from_before_the_account_lists_what_it_holds(request):
    area = rl.load_area(request.path.parents[2] / "saved" / "format1" / "area_grid.nc")
    features = area.sources.query("role == 'feature'")
    assert dict(zip(features["name"], features["kept"], strict=True)) == pytest.approx(area.share(1))
    assert features["read"].isna().all()


def test_the_summary_shows_each_source_as_text(tmp_path):
    in_km([shapely.box(2, 0, 6, 1)], **{"<b>": [8.0]}).to_file(tmp_path / "reef.gpkg")
    with pytest.warns(UserWarning, match="lies outside"):
        area = read([(tmp_path / "reef.gpkg", "<b>")])
    assert "feature '<b>' from reef.gpkg: polygons, column '<b>', added up; kept 4 of 8" in repr(area)
    assert "reef.gpkg: polygons" in area._repr_html_()
    assert "<b>'" not in area._repr_html_()


@pytest.mark.parametrize(
    "shape", [shapely.Point(50, 1), shapely.box(50, 0, 54, 4), shapely.LineString([(9, 0), (9, 1)])]
)
def test_a_cost_that_misses_the_area_is_never_silent(shape):
    cost = (in_km([shape], hours=[7.0]), "hours")
    area = read()
    for call in (
        lambda: read(cost=cost),
        lambda: area.replace(cost=cost),
        lambda: rl.read_vector(SEA, {"a": SEA}, cost),
    ):
        with pytest.warns(UserWarning, match="lies outside|every unit is free") as said:
            assert row(call(), "cost")[["read", "kept"]].tolist() == [7, 0]
        assert len(said) == 2


def test_a_cost_raster_may_reach_past_the_area():
    assert row(read(cost=raster(np.ones((4, 6)))), "cost")[["read", "kept"]].tolist() == pytest.approx([24, 16])


def test_classes_add_up_a_column_and_count_rows_with_no_position():
    points = in_km(shapely.points([1, 2, 3, 3], 1), species=["cod", "cod", "ling", "cod"], number=[10, 5, 0, 2])
    points.loc[3, "geometry"] = None
    with pytest.warns(UserWarning, match="no position"):
        area = read(rl.Classes((points, "number"), "species"))
    assert area.share(1) == {"cod": 15}
    assert row(area, "cod")[["read", "kept"]].tolist() == [17, 15]
    assert any("'ling'" in note for note in area.notes)


def test_the_limit_on_classes_counts_those_in_the_area():
    shapes = [shapely.box(0, 0, 2, 2)] + [shapely.box(100, 0, 101, 1)] * 1100
    with pytest.warns(UserWarning, match="1,100 other classes"):
        assert read(rl.Classes(in_km(shapes, name=[f"fish {n}" for n in range(1101)]))).features == ["fish 0"]
    with pytest.warns(UserWarning, match="other classes"):
        assert len(read(rl.Classes(raster(np.arange(1600).reshape(40, 40)))).features) == 16
    with pytest.raises(rl.InputError, match="limit of 1,000 classes"):
        read(rl.Classes(in_km(shapes[:1] * 1001, name=range(1001))))


def test_codes_that_share_a_name_are_one_class():
    codes = raster([[1, 2, 3, 3]] * 4, flag_values=[1, 2, 3], flag_meanings="reef reef sand").rename("map")
    assert read(rl.Classes(codes)).share(1) == pytest.approx({"reef": 8, "sand": 8}, rel=2e-3)


def test_a_column_of_depths_is_averaged():
    halves = [shapely.box(0, 0, 0.5, 4), shapely.box(0.5, 0, 4, 4)]
    expected = np.tile([20, 30, 30, 30], 4)
    below = read(layers={"depth": (in_km(halves, depth=[-10, -30]), "depth")})
    np.testing.assert_allclose(below.data["depth"], -expected)
    depths = {"depth": (in_km(halves, depth=[10, 30]), "depth")}
    with pytest.warns(UserWarning, match="give layers_as={'depth': 'mean'}"):
        assert read(layers=depths).data["depth"].sum() == pytest.approx(40)
    np.testing.assert_allclose(read(layers=depths, layers_as={"depth": "mean"}).data["depth"], expected)
    with pytest.raises(rl.InputError, match="Did you mean 'depth'"):
        quietly(read, layers=depths, layers_as={"dept": "mean"})


@pytest.mark.parametrize("reef", [SEA, raster(np.ones((4, 4))), rl.Classes(raster(np.ones((4, 4))))])
def test_a_note_says_how_much_lies_beyond_the_boundary(reef):
    area = read({"reef": reef}, in_km([shapely.box(0, 0, 3.25, 4)]))
    assert "(18.7 %) that lies beyond the boundary" in area.notes[-1].replace("18.8", "18.7")


def test_rasters_on_one_grid_are_laid_over_the_units_once(monkeypatch):
    overlays = []
    weights = tiles.Tiles._weights
    monkeypatch.setattr(tiles.Tiles, "_weights", lambda self, window: overlays.append(1) or weights(self, window))
    maps = [raster(np.full((8, 8), n + 1), km=0.5) for n in range(6)]
    area = read(dict(enumerate(maps[:3])), cost=maps[3], locked_in=maps[0], layers={"depth": maps[5]})
    assert area.share(1) == pytest.approx({"0": 64, "1": 128, "2": 192})
    assert len(overlays) == 1


@pytest.mark.parametrize("options", [{"lock_cover": 0.1}, {"layers_as": "sum"}, {"nodata": -1}])
def test_an_argument_with_nothing_to_act_on_is_named(options):
    with pytest.warns(UserWarning, match=f"{next(iter(options))} has no effect"):
        read(**options)


def test_a_filled_cost_keeps_its_cells_and_no_zero_has_a_sign():
    grid = raster(np.ones((2, 3)))
    cost = rl.grid_raster(raster([[np.nan, 1, 2], [3, 4, 5]]), grid)
    assert not np.signbit(cost).any()
    assert rl.StudyArea.from_grid(cost.fillna(0).assign_attrs(no_data=0), {"reef": grid}).n_units == 6
    assert rl.read_rasters(cost, {"reef": grid.where(cost > 0, 0)}).n_units == 5
    with pytest.warns(UserWarning, match="left outside"):
        assert rl.StudyArea.from_grid(cost[:, :2], {"reef": grid[:, :2]}).n_units == 3
    with pytest.warns(UserWarning, match="cost is missing|lies outside"):
        assert read(cost=cost).n_units == 5
    for changed in (cost.fillna(0), 2 * cost, cost.where(grid == 1)):
        with pytest.warns(UserWarning, match="are free"):
            assert rl.StudyArea.from_grid(changed, {"reef": grid}).n_units == 6


def test_a_stack_with_no_labels_keeps_its_crs():
    ones = raster(np.ones((4, 4)))
    assert rl.read_rasters(xr.concat([ones], "band"), {"reef": ones}).crs.to_epsg() == UTM
    assert sum(read([xr.concat([ones, ones], "species").rename("fish")]).share(1).values()) == pytest.approx(32)


def test_every_reader_can_average_a_column():
    options = {"layers": {"depth": (SEA.assign(depth=30), "depth")}, "layers_as": "mean"}
    for area in (
        rl.read_vector(SEA, {"a": SEA}, **options),
        rl.read_rasters(raster(np.ones((4, 4))), {"a": SEA}, **options),
    ):
        np.testing.assert_allclose(area.data["depth"], 30)


def test_a_tuple_may_hold_a_raster_and_a_column(tmp_path):
    raster(np.ones((4, 4))).rio.to_raster(tmp_path / "kelp.tif")
    area = rl.read_vector(SEA.assign(reef=3), (tmp_path / "kelp.tif", "reef"))
    assert area.share(1) == pytest.approx({"kelp": 16, "reef": 3})
    assert area.replace(cost=["2"]).data["cost"].item() == 2


def test_rasters_that_differ_only_in_their_crs_are_told_so():
    cost = raster(np.ones((4, 4)))
    features = {"reef": cost.rio.write_crs(26717)}
    with pytest.raises(rl.InputError, match=r"another CRS.*overrule_crs=True"):
        rl.read_rasters(cost, features)
    assert rl.read_rasters(cost, features, crs=UTM, overrule_crs=True).share(1) == {"reef": 16}
