"""How raster files and DataArrays are decoded."""

import random
import tracemalloc
import warnings

import dask.array
import h5netcdf
import numpy as np
import pandas as pd
import psutil
import pyproj
import pytest
import rasterio
import rioxarray
import xarray as xr
from affine import Affine
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.enums import ColorInterp

import reservelab as rl
from reservelab.area.grids.packed import FLOAT_FILL, unpacked
from reservelab.io.bands import (
    RasterReader,
    ascii_grid,
    batches,
    check_total_size,
    drivers,
    is_raster,
    named_bands,
    netcdf,
)
from tests.support.bands import bands_of, one_band

NAN = np.nan
UTM = pyproj.CRS(32617)
CORNER = Affine(1000, 0, 500_000, 0, -1000, 2_700_000)
LONLAT = {
    "lat": ("lat", [1.5, 0.5], {"units": "degrees_north"}),
    "lon": ("lon", [10.5, 11.5, 12.5], {"units": "degrees_east"}),
}
SIX = np.arange(6.0).reshape(2, 3)
HEADER = "ncols 3\nnrows 2\nxllcorner 500000\nyllcorner 2698000\ncellsize 1000\nNODATA_value -9\n"


def tif(path, values, options=None, **properties):
    values = values if values.ndim == 3 else values[None]
    profile = {"crs": UTM, "transform": CORNER, "dtype": values.dtype} | (options or {})
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], **profile) as file:
        for key, value in properties.items():
            setattr(file, key, value)
        file.write(values)
    return path


def nc(path, values, attrs=None, coords=LONLAT, engine="h5netcdf", **others):
    data = xr.Dataset({"v": (tuple(coords), values, attrs)} | others, coords)
    data.to_netcdf(path, engine=engine, encoding={} if "_FillValue" in (attrs or {}) else {"v": {"_FillValue": None}})
    return path


def forms(path):
    """A path, and the same file as each kind of DataArray."""
    yield path
    if path.suffix == ".tif":
        for options in ({}, {"masked": True}, {"mask_and_scale": True}):
            with rioxarray.open_rasterio(path, **options) as array:
                yield array
    else:
        for options in ({}, {"decode_cf": False}, {"mask_and_scale": False}, {"decode_coords": "all"}):
            with xr.open_dataset(path, **options) as data:
                yield data["v"]


def check(path, expected, **options):
    """Every form of the file gives these values, and the same names, grid and classes. Returns the path's bands."""
    by_path = bands_of(path, "it", **options)
    for source in forms(path):
        bands = bands_of(source, "it", **options)
        assert_allclose([band.read() for band in bands], expected, rtol=1e-6)
        for band, same in zip(bands, by_path, strict=True):
            assert (band.name, band.attrs, band.grid.crs) == (same.name, same.attrs, same.grid.crs)
            assert (band.is_categorical, band.class_names) == (same.is_categorical, same.class_names)
            assert_allclose(band.grid.x_edges, same.grid.x_edges)
            assert_allclose(band.grid.y_edges, same.grid.y_edges)
    return by_path


def checked(source, **options):
    band = one_band(source, "it")
    return band.without_markers(band.read(), **options)


def test_geotiff_fill_and_nodata_come_before_the_scale(tmp_path):
    raw = np.array([[100, 65535, 7], [0, 200, 300]], "u2")
    path = tif(tmp_path / "a.tif", raw, {"nodata": 7}, scales=[0.01], offsets=[5], units=["t"])
    (band,) = check(path, [[[6, NAN, NAN], [5, 7, 8]]], nodata=65535)
    assert (band.name, band().attrs["units"], band.grid.crs) == ("a", "t", UTM)


@pytest.mark.filterwarnings("ignore:Scales differ")
def test_each_band_has_its_own_name_scale_and_unit(tmp_path):
    raw = np.array([SIX, SIX], "i2")
    path = tif(tmp_path / "a.tif", raw, scales=[2, 3], descriptions=["reef", "kelp"], units=["t", "kg"])
    reef, kelp = check(path, [2 * SIX, 3 * SIX])
    assert (reef.name, kelp.name, kelp.attrs["units"]) == ("reef", "kelp", "kg")
    assert reef.grid is kelp.grid
    with rioxarray.open_rasterio(path) as array:
        assert_array_equal(unpacked(array.sel(band=2)), 3 * SIX)
        assert one_band(array.sel(band=2), "it").name == "kelp"


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_geotiff_with_no_place_or_one_row(tmp_path):
    path = tif(tmp_path / "a.tif", SIX, {"crs": None, "transform": None})
    assert check(path, [SIX])[0].grid.y.tolist() == [1.5, 0.5]
    path = tif(tmp_path / "b.tif", SIX[:1], {"crs": None, "transform": Affine(2, 0, 0, 0, -5, 0)})
    assert check(path, [SIX[:1]], crs=UTM)[0].grid.dy == -5


@pytest.mark.parametrize("dtype", ["u1", "f4"])
def test_an_alpha_band_is_a_mask(tmp_path, dtype):
    raw = np.array([SIX, [[255, 0, 255], [255, 255, 0]]], dtype)
    path = tif(tmp_path / "reef.tif", raw, {"alpha": "YES"})
    assert check(path, [[[0, NAN, 2], [3, 4, NAN]]])[0].name == "reef"


def test_four_bands_of_bytes_are_not_lost_in_silence(tmp_path):
    raw = np.array([SIX] * 4, "u1")
    path = tif(tmp_path / "a.tif", raw, descriptions=list("abcd"))
    with rasterio.open(path) as file:
        assert file.colorinterp[3] == ColorInterp.alpha
    assert_array_equal([band.read() for band in bands_of(path, "it")], raw)
    with pytest.warns(UserWarning, match="transparency"):
        assert len(bands_of(tif(tmp_path / "b.tif", raw), "it")) == 3


def test_a_mask_inside_a_geotiff(tmp_path):
    with rasterio.open(path := tif(tmp_path / "a.tif", SIX), "r+") as file:
        file.write_mask(SIX != 4)
    assert_array_equal(one_band(path, "it").read(slice(1, 2)), [[3, NAN, 5]])


@pytest.mark.filterwarnings("ignore:.*(beyond its valid range|never written)")
@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize(
    ("dtype", "raw", "attrs", "expected"),
    [
        ("f4", [1, 255, -1], {"valid_range": np.array([0, 100], "f4")}, [1, NAN, NAN]),
        ("f4", [1, 255, -1], {"valid_min": np.float32(0)}, [1, 255, NAN]),
        ("f4", [1, FLOAT_FILL, 2], {}, [1, NAN, 2]),
        ("f4", [1, 1e20, 2], {"missing_value": np.float32(1e20)}, [1, NAN, 2]),
        ("i2", [1, -32767, 2], {"scale_factor": 0.5}, [0.5, NAN, 1]),
        ("i2", [1, -9, 2], {"_FillValue": np.int16(-9), "scale_factor": 2.0, "add_offset": 1.0}, [3, NAN, 5]),
        ("i2", [10, 100, 101], {"valid_max": np.int16(100), "scale_factor": 0.1}, [1, 10, NAN]),
        ("i2", [10, 100, 101], {"valid_max": 10.0, "scale_factor": 0.1}, [1, 10, NAN]),
        ("i1", [1, -56, -1], {"_Unsigned": "true", "_FillValue": np.int8(-1)}, [1, 200, NAN]),
        ("i1", [1, -56, -2], {"_Unsigned": "true", "valid_range": np.array([0, -6], "i1")}, [1, 200, NAN]),
    ],
)
def test_cf_attributes(tmp_path, engine, dtype, raw, attrs, expected):
    path = nc(tmp_path / "a.nc", np.array([raw, raw], dtype), attrs, engine=engine)
    assert check(path, [[expected, expected]])[0].grid.crs == pyproj.CRS(4326)
    for array in forms(path):
        if array is not path:
            once = unpacked(array)
            assert_allclose(once[0], expected)
            assert unpacked(once) is once


@pytest.mark.filterwarnings("ignore:.*still holds 4 once it is scaled")
def test_nodata_is_raw_even_once_xarray_has_scaled(tmp_path):
    path = nc(tmp_path / "a.nc", SIX.astype("i2"), {"scale_factor": 2.0})
    check(path, [[[0, 2, 4], [6, NAN, 10]]], nodata=4)
    once = unpacked(xr.DataArray([2, 4], attrs={"scale_factor": 2}), nodata=4)
    assert_array_equal(unpacked(once, nodata=4), [4, NAN])


def test_unpacking_leaves_its_input_and_signed_zeros_alone():
    plain = xr.DataArray([-0.0, 1], attrs={"scale_factor": 1.0, "add_offset": 0.0, "_FillValue": NAN})
    assert unpacked(plain) is plain
    packed = plain.assign_attrs(scale_factor=2, _FillValue=1, units="t")
    assert np.signbit(unpacked(packed)[0])
    assert unpacked(packed).attrs == {"units": "t"}
    assert packed.to_numpy().tolist() == [0, 1]
    with pytest.warns(UserWarning, match="scale_factor.* not applied"):
        assert_array_equal(unpacked(plain.assign_attrs(scale_factor="big")), plain)


@pytest.mark.parametrize("marker", [1.70141e38, -1e30, 9.999e20, 1e20])
def test_a_huge_undeclared_marker_is_refused_with_a_fix_that_works(tmp_path, marker):
    path = tif(tmp_path / "a.tif", np.array([[1, marker]], "f4"))
    with pytest.raises(rl.InputError, match="nodata=") as caught:
        checked(path)
    check(path, [[[1, NAN]]], nodata=float(str(caught.value).split("nodata=")[1].split()[0]))


def test_the_greatest_integer_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="nodata=65535"):
        assert checked(tif(tmp_path / "a.tif", np.array([[1, 65535]], "u2"))).max() == 65535


def test_projected_axes_in_km_and_marked_by_attribute(tmp_path):
    coords = {
        "i": ("i", [500.5, 501.5], {"units": "km", "axis": "X"}),
        "j": ("j", [2697.5, 2698.5, 2699.5], {"units": "km", "standard_name": "projection_y_coordinate"}),
    }
    path = nc(tmp_path / "a.nc", SIX, {"grid_mapping": "utm"}, coords, utm=((), 0, UTM.to_cf()))
    grid = check(path, [SIX.T])[0].grid
    assert (grid.x.tolist(), grid.dy, grid.crs) == ([500_500, 501_500], 1000, UTM)


def test_a_crs_that_was_left_behind_gets_a_warning():
    array = xr.DataArray(SIX, {"y": [5, 3], "x": [2, 4, 6]}, attrs={"grid_mapping": "utm"})
    with pytest.warns(UserWarning, match="decode_coords"):
        one_band(array, "it")
    assert one_band(array, "it", crs=UTM).grid.crs == UTM


def test_layers_are_named_by_date_and_a_deep_variable_blocks_no_other(tmp_path):
    coords = {"time": pd.to_datetime(["2020-01-01", "2020-02-01"])} | LONLAT
    deep = (("time", "depth", "lat", "lon"), np.ones((2, 2, 2, 3)))
    path = nc(tmp_path / "a.nc", np.array([SIX, -SIX]), coords=coords)
    assert [band.name for band in check(path, [SIX, -SIX])] == ["v_2020-01-01", "v_2020-02-01"]
    path = nc(tmp_path / "b.nc", SIX, temp=deep)
    assert_array_equal(one_band((path, "v"), "it").read(), SIX)
    for source in (path, (path, "temp")):
        with pytest.raises(rl.InputError, match="Select or average"):
            bands_of(source, "it")


@pytest.mark.parametrize("turned", [False, True])
def test_longitudes_and_latitudes_for_every_cell(tmp_path, turned):
    lon, lat = np.meshgrid([178.5, 179.5, -179.5], [1.5, 0.5])

    def saved(name, lon):
        data = xr.Dataset({"v": (("a", "b"), SIX)}, {"lon": (("a", "b"), lon), "lat": (("a", "b"), lat)})
        (data.transpose() if turned else data).to_netcdf(tmp_path / name)
        return tmp_path / name

    with xr.open_dataset(path := saved("a.nc", lon), decode_cf=False) as raw, xr.open_dataset(path) as data:
        for source in (path, raw, data["v"]):
            band = one_band(source, "it")
            assert_array_equal(band.read(), SIX)
            assert (band.grid.x.tolist(), band.grid.crs) == ([178.5, 179.5, 180.5], pyproj.CRS(4326))
    with pytest.raises(rl.InputError, match="do not form a regular grid"):
        bands_of(saved("b.nc", lon + lat / 5), "it", crs=UTM)


def test_classes_from_a_colour_table_and_from_flags(tmp_path):
    path = tif(tmp_path / "a.tif", SIX.astype("u1"))
    assert not check(path, [SIX])[0].is_categorical
    with rasterio.open(path, "r+") as file:
        file.write_colormap(1, {1: (0, 0, 200)})
    assert check(path, [SIX])[0].is_categorical
    path = nc(tmp_path / "a.nc", SIX.astype("i1"), {"flag_values": [1, 5], "flag_meanings": "reef sea_grass"})
    assert check(path, [SIX])[0].class_names == {1: "reef", 5: "sea_grass"}


TABLE = """<GDALRasterAttributeTable tableType="{}">
<FieldDefn index="0"><Name>Value</Name><Type>0</Type><Usage>0</Usage></FieldDefn>
<FieldDefn index="1"><Name>Habitat</Name><Type>2</Type><Usage>0</Usage></FieldDefn>
<Row index="0"><F>5</F><F>kelp</F></Row></GDALRasterAttributeTable>"""


@pytest.mark.parametrize(
    ("inside", "names"),
    [
        ("<CategoryNames><Category/><Category>récif</Category></CategoryNames>", {1: "récif"}),
        (TABLE.format("thematic"), {5: "kelp"}),
        (TABLE.format("thematic").replace("Value", "id"), {5: "kelp"}),
        (TABLE.format("thematic").replace("Value", "Count"), {0: "kelp"}),
        (TABLE.format("athematic"), {}),
    ],
    ids=["categories", "thematic", "terra", "by row", "athematic"],
)
def test_classes_from_a_sidecar(tmp_path, inside, names):
    path = tif(tmp_path / "a.tif", SIX.astype("u1"))
    text = f'<PAMDataset><PAMRasterBand band="1">{inside}</PAMRasterBand></PAMDataset>'
    (tmp_path / "a.tif.aux.xml").write_text(text, encoding="utf-8")
    (band,) = check(path, [SIX])
    assert (band.is_categorical, band.class_names) == (bool(names), names)


@pytest.mark.parametrize("text", ["<PAMDataset>", '<!DOCTYPE a [<!ENTITY b "c">]><PAMDataset>&b;</PAMDataset>'])
def test_a_broken_sidecar_or_one_with_entities_is_left_unread(tmp_path, text):
    (tmp_path / "a.asc").write_text(HEADER + "0 1 2 3 4 5")
    (tmp_path / "a.asc.aux.xml").write_text(text)
    with pytest.warns(UserWarning, match="class names"):
        assert not one_band(tmp_path / "a.asc", "it").is_categorical


def test_a_huge_raster_is_listed_and_read_by_window(tmp_path):
    shape = 20_000, 30_000
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", *shape[::-1], 1, UTM, CORNER, "float32", sparse_ok=True, tiled=True
    ) as file:
        file.write(SIX, 1, window=((10, 12), (20, 23)))
    with h5netcdf.File(tmp_path / "a.nc", "w") as file:
        file.dimensions = {"y": shape[0], "x": shape[1]}
        file.create_variable("v", ("y", "x"), "f4", chunks=(64, 64))[10:12, 20:23] = SIX
    lazy = dask.array.zeros(shape, chunks=(500, 1000))
    lazy[10:12, 20:23] = SIX
    with rioxarray.open_rasterio(tmp_path / "a.tif") as array, xr.open_dataset(tmp_path / "a.nc") as data:
        for source in (tmp_path / "a.tif", tmp_path / "a.nc", array, data["v"], xr.DataArray(lazy)):
            tracemalloc.start()
            try:
                band = one_band(source, "it")
                assert_array_equal(band.read(slice(10, 12), slice(20, 23)), SIX)
                with pytest.raises(rl.InputError, match="over the limit"):
                    band()
                assert tracemalloc.get_traced_memory()[1] < 50_000_000
            finally:
                tracemalloc.stop()
    with pytest.raises(rl.InputError, match="pixels in all"):
        check_total_size([band], "features")


@pytest.mark.parametrize("kind", ["pixel", "band", "layers", "variables"])
def test_bands_are_decoded_in_batches_and_no_file_stays_open(tmp_path, monkeypatch, kind):
    raw = np.arange(40 * 6.0).reshape(40, 2, 3)
    if kind == "layers":
        path = nc(tmp_path / "a.nc", raw, coords={"n": np.arange(40)} | LONLAT)
    elif kind == "variables":
        others = {f"v{n}": (("lat", "lon"), raw[n]) for n in range(1, 40)}
        path = nc(tmp_path / "a.nc", raw[0], engine="scipy", **others)
    else:
        path = tif(tmp_path / "a.tif", raw, {"interleave": kind})
    module, name = (drivers, "opened") if path.suffix == ".tif" else (netcdf, "open_netcdf")
    opened, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *args, **options: opened.append(1) or real(*args, **options))
    monkeypatch.setattr(batches, "BATCH_BYTES", 10 * 4 * 8)
    bands = named_bands({n: (path, n + 1) for n in range(40)}, "features").values()
    assert_array_equal([band.read(columns=slice(1, None)) for band in bands], raw[:, :, 1:])
    assert len(opened) == 1 + 4
    assert_array_equal([band.read(slice(1)) for band in reversed(bands)], raw[::-1, :1])
    assert len(opened) <= 1 + 4 + 5
    assert not [file for file in psutil.Process().open_files() if file.path == str(path.resolve())]


def counted_opens(monkeypatch):
    opened, real = [], drivers.opened
    monkeypatch.setattr(drivers, "opened", lambda path: opened.append(path) or real(path))
    return opened


@pytest.mark.parametrize("picked_first", [True, False])
def test_bands_picked_in_any_order_open_their_file_a_few_times(tmp_path, monkeypatch, picked_first):
    raw = np.arange(200 * 6.0).reshape(200, 2, 3)
    path, reader = tif(tmp_path / "a.tif", raw), RasterReader()
    order = np.random.default_rng(0).permutation(200)
    opened = counted_opens(monkeypatch)
    if picked_first:
        monkeypatch.setattr(batches, "BATCH_BYTES", 50 * SIX.nbytes)
        monkeypatch.setattr(batches, "HELD_BYTES", 50 * SIX.nbytes)
    bands = (reader.one((path, n + 1), "it") for n in order)
    assert_array_equal([band.read() for band in (list(bands) if picked_first else bands)], raw[order])
    assert len(opened) <= 5


def test_many_files_share_one_limit_on_memory(tmp_path, monkeypatch):
    raw = np.arange(4.0)[:, None, None] * np.ones((100, 100))
    monkeypatch.setattr(batches, "HELD_BYTES", raw.nbytes)
    reader = RasterReader()
    files = [reader.bands(tif(tmp_path / f"{n}.tif", raw + n), "it") for n in range(20)]
    tracemalloc.start()
    try:
        totals = [[bands[layer].read().mean() for bands in files] for layer in range(4)]
        assert tracemalloc.get_traced_memory()[1] < 5 * raw.nbytes
    finally:
        tracemalloc.stop()
    assert_array_equal(totals, np.add.outer(range(4), range(20)))


def test_an_array_is_listed_once_and_named_after_each_use():
    stack, reader = xr.DataArray([SIX, 2 * SIX, 3 * SIX], {"n": [1, 2, 3]}, ("n", "y", "x")), RasterReader()
    cost, reef = reader.one((stack, 3), "cost"), reader.one((stack, "reef_1"), "reef")
    assert (cost.name, reef.name, cost.origin) == ("cost_3", "reef_1", "an array")
    assert cost.grid is reef.grid
    assert_array_equal([cost.read(), reef.read()], [3 * SIX, SIX])


@pytest.mark.parametrize("kind", ["tif", "nc", "asc"])
def test_a_stated_crs_is_kept_unless_it_is_overruled(tmp_path, kind):
    path, stated, other = tmp_path / f"a.{kind}", UTM, pyproj.CRS(32618)
    if kind == "tif":
        tif(path, SIX)
    elif kind == "nc":
        nc(path, SIX)
        stated = pyproj.CRS(4326)
    else:
        path.write_text(HEADER + "0 1 2 3 4 5")
        path.with_suffix(".prj").write_text(UTM.to_wkt("WKT1_ESRI"))
    assert RasterReader(stated).one(path, "it").origin.startswith(path.name)
    with pytest.warns(UserWarning, match="overrule_crs=True"):
        assert RasterReader(other).one(path, "it").grid.crs.to_epsg() == stated.to_epsg()
    assert RasterReader(other, overrule_crs=True).one(path, "it").grid.crs == other
    with pytest.raises(rl.InputError, match="Give crs="):
        RasterReader(overrule_crs=True)


def test_names_in_a_windows_code_page(tmp_path):
    crs = pyproj.CRS("+proj=tmerc +lon_0=-60.25 +datum=WGS84").to_wkt("WKT1_GDAL").replace("unknown", "Bah_a", 1)
    path = tif(tmp_path / "a.tif", np.array([SIX, SIX]), {"crs": crs}, descriptions=["r_cif", "kelp"])
    path.write_bytes(path.read_bytes().replace(b"Bah_a", b"Bah\xeda"))
    band = one_band((path, 2), "it")
    assert (band.grid.crs.name, band.grid.x[0], band.origin) == ("Bahía", 500_500, "a.tif, band 2")
    assert_array_equal(band.read(), SIX)


def test_a_repeated_meridian_is_left_out(tmp_path):
    coords = LONLAT | {"lon": ("lon", np.arange(-180, 181, 90.0), {"units": "degrees_east"})}
    path = nc(tmp_path / "a.nc", np.array([[1.0, 2, 3, 4, 1]] * 2), coords=coords)
    with pytest.warns(UserWarning, match="same meridian"):
        band = one_band(path, "it")
    assert band.grid.goes_round
    assert_array_equal(band.read(), [[1, 2, 3, 4]] * 2)
    with xr.open_dataset(path) as data:
        assert_array_equal(band.grid.values_of(data["v"].rio.write_crs(4326), "it"), band.read())


def test_cells_lie_between_their_bounds_and_a_climatology_is_no_raster(tmp_path):
    coords = {
        "time": ("time", [15, 45], {"units": "days since 2000-01-01", "climatology": "months"}),
        "lat": ("lat", [2.0, 1], {"units": "degrees_north", "bounds": "lat_edges"}),
        "lon": ("lon", [10.0, 11, 12], {"units": "degrees_east", "bounds": "lon_edges"}),
    }
    others = {
        "months": (("time", "two"), [[0, 31], [31, 60]]),
        "lat_edges": (("lat", "two"), [[2, 1], [1, 0]]),
        "lon_edges": (("lon", "two"), [[10, 11], [11, 12], [12, 13]]),
    }
    bands = check(nc(tmp_path / "a.nc", np.array([SIX, SIX]), coords=coords, **others), [SIX, SIX])
    assert bands[0].grid.bounds == (10, 0, 13, 2)


def test_fine_axes_in_float32_are_even_but_a_gap_is_not():
    lon = 300 + 0.001 * np.arange(200)
    array = xr.DataArray(np.ones((2, 200)), {"lat": [0.001, 0], "lon": lon.astype("f4")})
    assert_allclose(one_band(array, "it").grid.x, lon, rtol=0, atol=1e-5)
    assert rl.StudyArea.from_grid(array, {"reef": array}).n_units == 400
    with pytest.raises(rl.InputError, match="evenly"):
        one_band(array.drop_isel(lon=50), "it")


def test_a_bare_array_and_fresh_windows():
    values = np.ma.masked_equal(SIX, 4)
    assert not is_raster(values)
    band = one_band(values, "it")
    band.read()[:] = 9
    assert_array_equal(band.read(), [[0, 1, 2], [3, NAN, 5]])
    assert band.read(slice(5, 9)).shape == (0, 3)
    assert (band.grid.y.tolist(), band.grid.crs) == ([1.5, 0.5], None)


def test_an_ascii_grid_is_parsed_once(tmp_path, monkeypatch):
    (path := tmp_path / "a.asc").write_text(HEADER + "nan 1,5 -9\n3 4 5\n")
    band = one_band(path, "it", nodata=5)
    assert_array_equal(band.read(slice(1)), [[NAN, 1.5, NAN]])
    monkeypatch.delattr(ascii_grid, "_cells")
    assert_array_equal(band.read(slice(1, 2)), [[3, 4, NAN]])


def test_ascii_grids_that_are_wrong_or_unclear(tmp_path):
    path = tmp_path / "a.asc"
    for text, message in {
        HEADER + "0 1 2\n3 1_0 5": "line 8 has '1_0'",
        HEADER + "0 1 2\n3 4": "5 in all",
        HEADER.replace("1000", "0"): "cellsize cannot be 0",
        HEADER.replace("ncols 3", "ncols 2.5"): "ncols cannot be 2.5",
        HEADER.replace("nrows 2\n", ""): "no nrows",
    }.items():
        path.write_text(text)
        with pytest.raises(rl.InputError, match=message):
            one_band(path, "it").read()
    path.write_text(HEADER + "1,200 1 2\n3 4 5")
    with pytest.warns(UserWarning, match="thousands"):
        assert one_band(path, "it").read()[0, 0] == 1.2


def test_the_prj_of_arcinfo(tmp_path):
    (path := tmp_path / "a.asc").write_text(HEADER + "0 1 2\n3 4 5\n")
    prj = path.with_suffix(".prj")
    prj.write_text("Projection    UTM\nZone          17\nDatum         WGS84\nUnits         METERS\nParameters\n")
    assert one_band(path, "it").grid.crs.to_epsg() == 32617
    for text in ("Projection    ODD\n", "nonsense"):
        prj.write_text(text)
        assert one_band(path, "it", crs=UTM).grid.crs == UTM
        with pytest.raises(rl.InputError, match=r"a\.prj .* crs="):
            one_band(path, "it")


def test_any_ascii_grid_gives_an_area_or_an_input_error(tmp_path):
    chance, path, areas = random.Random(0), tmp_path / "a.asc", 0
    odd = [
        "",
        "0",
        "-1",
        "2.5",
        "1e308",
        "1e-320",
        "1e14",
        "nan",
        "inf",
        "-inf",
        "1,5",
        "x",
        "\n",
        "dx",
        "\0",
        "٣",
        "é",
    ]
    for _ in range(300):
        words = (HEADER + "1 2 3\n4 5 -9\n").replace("\n", " \n ").split(" ")
        for _ in range(chance.randint(1, 2)):
            words[chance.randrange(len(words))] = chance.choice(odd)
        raw = bytearray(" ".join(words).encode())
        if chance.random() < 0.2:
            raw[chance.randrange(len(raw))] = chance.randrange(256)
        path.write_bytes(raw)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                areas += rl.read_rasters(path, path).n_units > 0
            except rl.InputError:
                continue
    assert areas > 10


@pytest.mark.parametrize("end", [3.4028235e38, -3.4e38, -1.797e308, np.finfo(float).max])
@pytest.mark.parametrize("is_cost", [False, True])
def test_the_ends_of_the_floats_are_missing(end, is_cost):
    values = np.array([[1, end, NAN]])
    with pytest.warns(UserWarning, match="no data"):
        assert_array_equal(checked(values, is_cost=is_cost), [[1, NAN, NAN]])
    assert one_band(values, "it").read()[0, 1] == end


def test_huge_prices_and_true_values_are_kept():
    with pytest.warns(UserWarning, match="taken as a price"):
        assert checked(np.array([[1, 1e20]]), is_cost=True).max() == 1e20
    assert checked(np.array([[0, 3e19, 1e20]])).max() == 1e20
    assert one_band(SIX, "it").without_markers(np.empty(0)).size == 0
