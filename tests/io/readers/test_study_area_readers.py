import json
import shutil

import geopandas
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
import shapely
import xarray as xr
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st

import reservelab as rl
from reservelab.io.tables import workbooks
from tests.support.oracles import raster
from tests.support.small_files import COST, KELP, REEF, UTM, WIDE, placed, table


def tif(path, values, **options):
    placed(values).rio.to_raster(path, **options)
    return path


def check(area, names=("reef", "kelp")):
    grid = area.to_grid().sortby("y", ascending=False)
    np.testing.assert_array_equal(grid["cost"], COST)
    np.testing.assert_array_equal(
        grid["amount"].sel(feature=list(names)), np.where(np.isnan(COST), np.nan, [REEF, KELP])
    )
    assert area.crs.to_epsg() == 32617
    assert (area.data["area"].sum(), rl.evaluate(area, np.ones(5)).perimeter) == (5, 10)


def test_geotiffs_with_bands_nodata_and_scaling(tmp_path):
    profile = {"crs": UTM, "transform": Affine(1000, 0, 500_000, 0, -1000, 2_702_000), "dtype": "int16", "nodata": -9}
    with rasterio.open(tmp_path / "cost.tif", "w", "GTiff", 3, 2, 1, **profile) as file:
        file.write(np.nan_to_num(2 * COST, nan=-9), 1)
        file.scales = [0.5]
    with rasterio.open(tmp_path / "all.tif", "w", "GTiff", 3, 2, 2, **profile | {"dtype": "float32"}) as file:
        file.write(np.array([REEF, KELP]))
        file.descriptions, file.units = ["reef", "kelp"], ["km²", "t"]
    check(area := rl.read_rasters(tmp_path / "cost.tif", tmp_path / "all.tif"))
    assert area.internal.unit_of("kelp") == "t"
    stack = tmp_path / "all.tif"
    check(rl.read_rasters(tmp_path / "cost.tif", {"a": (stack, 1), "b": (stack, "kelp")}), "ab")
    with pytest.raises(rl.InputError, match="must be one band"):
        rl.read_rasters(stack, stack)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf_with_its_axes_in_any_order(tmp_path, engine):
    data = xr.Dataset({"cost": placed(COST), "reef": placed(REEF), "kelp": placed(KELP)}).rio.write_crs(UTM)
    data.sortby("y").transpose("x", "y").to_netcdf(path := tmp_path / "all.nc", engine=engine)
    check(rl.read_rasters((path, "cost"), [(path, "reef"), (path, "kelp")]))


def test_longitude_and_latitude_give_true_areas(tmp_path):
    coords = {
        "lat": ("lat", [60.5, 0.5], {"units": "degrees_north"}),
        "lon": ("lon", [0.5, 1.5], {"units": "degrees_east"}),
    }
    xr.Dataset({"one": (("lat", "lon"), np.ones((2, 2)))}, coords).to_netcdf(path := tmp_path / "a.nc")
    sphere = 6371**2 * np.radians(2) * (np.sin(np.radians(90)) - np.sin(np.radians(-29.5)))
    assert rl.read_rasters(path, path).data["area"].sum() == pytest.approx(sphere, rel=0.005)


def test_ascii_grids(tmp_path):
    head = "NCOLS 3\nNROWS 2\nXLLCORNER 500000\nYLLCENTER 2700500\nCELLSIZE 1000\n"
    (cost := tmp_path / "cost.asc").write_text(head + "1,5 2 -9999\r\n3 4 5\r\n", encoding="utf-8-sig")
    features = [tif(tmp_path / "reef.tif", REEF), tif(tmp_path / "kelp.tif", KELP)]
    check(rl.read_rasters(cost, features, crs=UTM, nodata=-9999))
    cost.write_text(head + "NODATA_value -1\n1.5 2 -1\n3 4 5\n")
    assert rl.read_rasters(cost, features).crs is None
    cost.with_suffix(".prj").write_text(placed(COST).rio.crs.to_wkt(version="WKT1_ESRI"))
    check(rl.read_rasters(cost, features))
    cost.write_text(head + "1.5 2 x\n3 4 5\n")
    with pytest.raises(rl.InputError, match="2 rows of 3 numbers"):
        rl.read_rasters(cost, features)


@given(st.integers(0, 99), st.sampled_from([130, 500, 1700]), st.floats(-400, 400))
def test_alignment_equals_overlaying_pixels_as_polygons(seed, step, shift):
    values = np.random.default_rng(seed).random((4, 5))
    source, target = raster(values, 500_400 + shift, 2_701_900, step, UTM), placed(np.ones((2, 3)))
    west, north = np.meshgrid(source.x - step / 2, source.y + step / 2)
    pixels = shapely.box(west, north - step, west + step, north)
    cells = [[shapely.box(x - 500, y - 500, x + 500, y + 500) for x in target.x.values] for y in target.y.values]
    expected = [
        [(shapely.area(shapely.intersection(pixels, c)) * values).sum() / step**2 for c in row] for row in cells
    ]
    np.testing.assert_allclose(rl.grid_raster(source, target, outside="note"), expected, atol=1e-6)


def test_locks_are_aligned_by_cover(tmp_path):
    fine = raster(np.kron([[1, 0, 0], [0, 0, 0]], np.ones((2, 2))) + np.eye(4, 6, -3), 500_000, 2_702_000, 500, UTM)
    area = rl.read_rasters(placed(COST), {"reef": placed(REEF)}, locked_in=fine, align=True)
    assert area.data["locked_in"].values.tolist() == [True, False, False, False, False]


def test_rasters_that_cannot_be_used(tmp_path):
    good = tif(tmp_path / "good.tif", COST)
    with rasterio.open(
        tmp_path / "huge.tif",
        "w",
        "GTiff",
        60_000,
        60_000,
        1,
        UTM,
        Affine.scale(9),
        "uint8",
        sparse_ok=True,
        tiled=True,
    ):
        pass
    (tmp_path / "cut.tif").write_bytes(good.read_bytes()[:-20])
    rasterio.shutil.copy(good, tmp_path / "pointer.tif", driver="VRT")
    with h5py.File(tmp_path / "pointer.nc", "w") as file:
        file.create_dataset("cost", (2, 3), "u1", external=[(good, 0, 6)])
    with h5py.File(tmp_path / "huge.nc", "w") as file:
        file.create_dataset("cost", (10**5, 10**5), "f8", chunks=True)
    for name, message in {
        "huge.tif": "over the limit",
        "huge.nc": "over the limit",
        "cut.tif": "not a whole",
        "pointer.tif": "not a whole",
        "pointer.nc": "other files",
        "absent.tif": "no file",
    }.items():
        with pytest.raises(rl.InputError, match=message):
            rl.read_rasters(tmp_path / name, good)


def test_the_real_rasters(reference):
    folder = reference / "salt_spring"
    area = rl.read_rasters(folder / "salt_pu.tif", folder / "salt_features.tif")
    assert (area.n_units, len(area.features)) == (19_794, 4)


def test_wide_long_and_workbook_agree(tmp_path):
    check(area := table(tmp_path, WIDE, crs=UTM))
    assert area.data["unit"].values.tolist() == [4, 1, 2, 5, 6]
    assert {frozenset(pair) for pair in area.adjacency.values[:, :2]} == set(
        map(frozenset, [(1, 2), (1, 4), (2, 5), (4, 5), (5, 6)])
    )
    frame = pd.read_csv(tmp_path / "units.csv")
    long = frame.melt(["id", "x", "y", "cost"], var_name="Species", value_name="Amount").query("Amount > 0")
    check(table(tmp_path, long.to_csv(index=False), crs=UTM))
    check(
        table(
            tmp_path,
            long.rename(columns={"Species": "what", "Amount": "n"}).to_csv(index=False),
            crs=UTM,
            long=("what", "n"),
        )
    )
    with pd.ExcelWriter(tmp_path / "units.xlsx") as book:
        pd.DataFrame({"Read me": ["Made up."]}).to_excel(book, sheet_name="About", index=False)
        frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
    check(rl.read_table(tmp_path / "units.xlsx", crs=UTM))


def test_columns_get_their_roles_and_the_rest_are_listed(tmp_path):
    text = "Site,Lon,Lat,Price,Locked in,Region,depth,Turtle,remark\n"
    text += "007,1,50,2,yes,N,-9,TRUE,ok\n08,3,51.2,3,no,S,-4,FALSE,\n"
    area = table(tmp_path, text, cost="price", layers=["depth"])
    assert (area.data["unit"].values.tolist(), area.features, area.regions) == (["007", "08"], ["Turtle"], ["N", "S"])
    assert area.data["locked_in"].values.tolist() == [True, False]
    assert (area.crs.to_epsg(), area.area_unit, area.internal.values("depth").tolist()) == (4326, "sites", [-9, -4])
    assert "'remark'" in area.notes[-1]


def test_a_presence_list_has_no_map_but_solves(tmp_path):
    area = table(tmp_path, "site,species\na,newt\nb,newt\nb,toad\nc,frog\n")
    assert rl.MinSet(area, dict.fromkeys(area.features, 1)).solve().selected.values.tolist() == [False, True, True]
    with pytest.raises(rl.InputError, match="where the units are"):
        rl.MinDistance(area, dict.fromkeys(area.features, 1)).solve()


def test_the_centres_of_hexagons_are_no_grid(tmp_path):
    rows = [f"{1.5 * c},{r + c % 2 / 2},1" for r in range(4) for c in range(4)]
    assert table(tmp_path, "\n".join(["x,y,reef", *rows])).area_unit == "sites"
    with pytest.raises(rl.InputError, match="do not fill a regular grid"):
        table(tmp_path, "\n".join(["x,y,reef", *rows]), grid=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE.replace("2.5", "2.5x"), "line 2: '2.5x' in column 'reef' is not a number"),
        (WIDE + "Total,,,15.5,6.5,10\n", "line 7: .* row of totals"),
        (WIDE.replace("\n1,", "\n4,"), "4 occur more than once"),
        (WIDE.replace(",y,", ",north,"), "not its partner"),
        ("id,cost,species,amount\n1,2,a,1\n1,3,b,1\n", "line 3: .* differs from the first row"),
        ("id,cost\n1,2\n", "no column of feature amounts"),
        ("1,2\n3,4\n", "Add a header"),
    ],
    ids=range(7),
)
def test_bad_unit_tables(tmp_path, text, message):
    with pytest.raises(rl.InputError, match=message):
        table(tmp_path, text)


def test_workbooks_that_need_a_choice_or_are_too_large(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for page, amount in ((book.active, 1), (book.create_sheet("2021"), 2)):
        page.append(["id", "reef"])
        page.append([1, amount])
    book.save(path := tmp_path / "years.xlsx")
    with pytest.raises(rl.InputError, match="Choose one with sheet="):
        rl.read_table(path)
    assert rl.read_table(path, sheet="2021").share(1) == {"reef": 2}
    monkeypatch.setattr(workbooks, "MAX_CELLS", 3)
    with pytest.raises(rl.InputError, match="over the limit"):
        rl.read_table(path)


@pytest.fixture
def squares(tmp_path):
    (tmp_path / "wide.csv").write_text(WIDE)
    frame = pd.read_csv(tmp_path / "wide.csv")
    boxes = shapely.box(frame.x - 500, frame.y - 500, frame.x + 500, frame.y + 500)
    return geopandas.GeoDataFrame(frame.drop(columns=["x", "y"]).assign(Shape_Area=1e6), geometry=boxes, crs=UTM)


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.zip", "lonlat.geojson"])
def test_vector_formats(tmp_path, squares, name):
    (folder := tmp_path / "layer").mkdir()
    (squares.to_crs(4326) if "lonlat" in name else squares).to_file(folder / name.replace("zip", "shp"))
    area = rl.read_vector(shutil.make_archive(tmp_path / "a", "zip", folder) if "zip" in name else folder / name)
    assert area.data["amount"].sel(unit=5).to_series().to_dict() == {"reef": 3, "kelp": 1}
    assert rl.evaluate(area, area.data.unit.isin([4, 5])).perimeter == pytest.approx(6, rel=1e-3)
    assert "Shape_Area" in area.notes[-1]


def test_features_from_rasters_for_polygons_and_points(tmp_path, squares):
    fine = raster(np.kron(REEF, np.ones((2, 2))) / 4, 500_000, 2_702_000, 500, UTM)
    fine.rio.to_raster(tmp_path / "fine.tif")
    area = rl.read_vector(squares.to_crs(4326), {"gridded": tmp_path / "fine.tif", "listed": "reef"}, placed(COST))
    np.testing.assert_allclose(area.internal.values("gridded"), area.internal.values("listed"), atol=1e-5)
    np.testing.assert_allclose(area.internal.values("cost"), squares["cost"], atol=1e-5)
    points = rl.read_vector(squares.set_geometry(squares.centroid), [tif(tmp_path / "k.tif", KELP), "kelp"])
    assert points.internal.values("k").tolist() == points.internal.values("kelp").tolist()
    with pytest.warns(UserWarning, match=r"2\.5 of 'fine' .* outside the units"):
        rl.read_vector(squares[1:], tmp_path / "fine.tif")


def test_layers_that_cannot_be_used(tmp_path, squares):
    for layer in "ab":
        squares.to_file(tmp_path / "two.gpkg", layer=layer)
    assert rl.read_vector(tmp_path / "two.gpkg", layer="b").n_units == 5
    squares.to_file(tmp_path / "part.shp")
    (tmp_path / "part.dbf").unlink()
    (tmp_path / "other.gpkg").write_text(squares.to_json())
    (tmp_path / "link.geojson").write_text(
        json.dumps(squares.__geo_interface__ | {"crs": {"type": "link", "properties": {"href": "a.prj"}}})
    )
    for name, message in {
        "two.gpkg": "layer=",
        "part.shp": "dbf",
        "other.gpkg": "other contents",
        "link.geojson": "not a GeoJSON",
    }.items():
        with pytest.raises(rl.InputError, match=message):
            rl.read_vector(tmp_path / name)
    with pytest.raises(rl.InputError, match="says that it is in"):
        rl.read_vector(squares, crs="EPSG:4326")


def test_a_long_table_may_give_a_cost_once_and_spell_a_name_two_ways(tmp_path):
    with pytest.warns(UserWarning, match="'NEWT' is taken as another spelling"):
        area = table(tmp_path, "site,cost,species,count\na,,newt,2\na,5,toad,1\nb,3,NEWT,4\nc,1,,\n")
    assert (area.internal.values("cost").tolist(), area.share(1)) == ([5, 3, 1], {"newt": 6, "toad": 1})


def test_a_workbook_with_numbers_typed_as_text(tmp_path):
    pd.DataFrame({"id": [1, 2], "reef": ["1,5", "2"], "kelp": [1.234, 5]}).to_excel(tmp_path / "a.xlsx", index=False)
    assert rl.read_table(tmp_path / "a.xlsx").share(1) == {"reef": 3.5, "kelp": 6.234}
