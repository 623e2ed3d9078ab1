"""Rasters that earlier releases read correctly still give the same values, and the advice about them works."""

import warnings

import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray
import xarray as xr
from affine import Affine

import reservelab as rl

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
VALUES = np.array([[2.0, 3, 5], [7, 11, 13]])
TOTAL = 41
HEADER = "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n"
BODY = "2 3 5\n7 11 13\n"


def tif(path, values, nodata=None, scale=1, **tags):
    values = values if values.ndim == 3 else values[None]
    corner = Affine(1000, 0, 400_000, 0, -1000, 2_002_000)
    with rasterio.open(path, "w", "GTiff", 3, 2, len(values), "EPSG:32617", corner, values.dtype, nodata) as file:
        file.scales = [scale] * len(values)
        file.write(values)
        file.update_tags(1, **tags)
    return path


def array(values, **attrs):
    places = {"y": [2_001_500.0, 2_000_500], "x": [400_500.0, 401_500, 402_500]}
    return xr.DataArray(values, places, ("y", "x"), attrs=attrs).rio.write_crs(32617)


def total(feature, cost=None, **options):
    cost = array(np.ones((2, 3))) if cost is None else cost
    return rl.read_rasters(cost, {"reef": feature}, **options).share(1)["reef"]


def total_from_grid(feature):
    return rl.StudyArea.from_grid(array(np.ones((2, 3))), {"reef": feature}).share(1)["reef"]


def but_first(value, dtype=float):
    values = VALUES.astype(dtype)
    values[0, 0] = value
    return values


@pytest.mark.parametrize("more", ["byteorder 1\n", "cellsize 10\n", "nbands 1\nnodata_value -1\n"])
def test_more_lines_in_the_header_of_an_ascii_grid(tmp_path, more):
    (path := tmp_path / "a.asc").write_text(HEADER + more + BODY)
    assert total(path, path) == TOTAL


@pytest.mark.parametrize(
    "tags",
    [{"valid_range": "1-20"}, {"valid_range": "20, 1"}, {"valid_range": "1 5 20"}, {"missing_value": "none"}],
    ids=str,
)
def test_tags_that_are_not_numbers(tmp_path, tags):
    assert total(tif(tmp_path / "a.tif", VALUES, **tags)) == TOTAL
    assert total_from_grid(array(VALUES, **tags)) == TOTAL


@pytest.mark.parametrize("kind", [np.ndarray.tolist, pd.DataFrame])
def test_rows_of_numbers_as_a_raster(kind):
    assert rl.grid_raster(kind(VALUES), VALUES).sum() == pytest.approx(TOTAL)


def test_complex_numbers_that_are_real(tmp_path):
    assert total(tif(tmp_path / "a.tif", VALUES.astype("c8"))) == TOTAL


def test_a_declared_marker_that_went_through_float32(tmp_path):
    assert total(tif(tmp_path / "a.tif", but_first(np.float32(-999.9)), nodata=-999.9)) == TOTAL - 2


@pytest.mark.parametrize("nodata", [None, 255])
def test_four_bands_of_bytes(tmp_path, nodata):
    fourth = VALUES if nodata is None else but_first(0)
    path = tif(tmp_path / "a.tif", np.array([VALUES] * 3 + [fourth], "u1"), nodata)
    totals = rl.read_rasters((path, 1), path).share(1)
    assert dict(totals) == {"a_1": TOTAL, "a_2": TOTAL, "a_3": TOTAL, "a_4": fourth.sum()}


@pytest.mark.parametrize("band", [4, "a_4"])
def test_a_band_that_is_marked_as_alpha_can_be_picked(tmp_path, band):
    assert total((tif(tmp_path / "a.tif", np.array([but_first(0)] * 4, "u1")), band)) == TOTAL - 2


@pytest.mark.parametrize("name", ["f_60", "f_2020-03-01", 2])
def test_a_layer_over_time_by_its_number_of_days_or_its_date(tmp_path, name):
    stack = xr.concat([array(0 * VALUES), array(VALUES)], "time")
    stack = stack.assign_coords(time=("time", [0, 60], {"units": "days since 2020-01-01"}))
    stack.to_dataset(name="f").to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    assert total((tmp_path / "a.nc", name)) == TOTAL


def test_a_band_of_an_array_by_the_name_of_its_variable(tmp_path):
    with xr.open_dataset(tif(tmp_path / "a.tif", np.array([0 * VALUES, VALUES])), engine="rasterio") as data:
        assert total((data, "band_data_2")) == TOTAL


def test_curved_rows_of_cells_need_no_place_on_the_map():
    lon, lat = np.meshgrid([10.0, 11, 12], [1.0, 0])
    curved = xr.DataArray(VALUES, {"lon": (("j", "i"), lon + lat / 3), "lat": (("j", "i"), lat)}, ("j", "i"))
    assert total(curved, curved) == TOTAL


def test_nodata_as_a_scaled_value(tmp_path):
    path = tif(tmp_path / "a.tif", (4 * but_first(999.75)).astype("i2"), scale=0.25)
    assert total(path, nodata=999.75) == TOTAL - 2


def test_true_values_that_are_huge(tmp_path):
    assert total(tif(tmp_path / "a.tif", VALUES * 1e21)) == pytest.approx(TOTAL * 1e21)


def test_sums_beyond_the_range_that_gdal_copied_from_netcdf(tmp_path):
    path = tif(tmp_path / "a.tif", VALUES, valid_range="{0,6}")
    with rioxarray.open_rasterio(path) as opened:
        assert total(path) == total(opened) == total_from_grid(opened) == TOTAL


def test_a_variable_of_latitudes_can_be_picked():
    data = xr.Dataset({"reef": array(0 * VALUES), "lon": array(-VALUES), "lat": array(VALUES)})
    assert total((data, "lat")) == TOTAL


@pytest.mark.parametrize("summed", [total, total_from_grid])
def test_an_array_that_was_scaled_or_converted_by_hand(tmp_path, summed):
    path = tif(tmp_path / "a.tif", VALUES.astype("i2"), scale=0.1)
    with rioxarray.open_rasterio(path, masked=True) as opened:
        packed = opened.squeeze(drop=True).load()
    assert summed(packed * packed.scale_factor) == pytest.approx(TOTAL / 10)
    packed *= packed.scale_factor
    assert summed(packed) == pytest.approx(TOTAL / 10)
    assert summed(array(VALUES / 20, valid_range=[0.0, 1.0]) * 20) == pytest.approx(TOTAL)


def test_packed_numbers_that_were_averaged_are_still_scaled():
    assert total(array(VALUES / 3, scale_factor=0.1)) == pytest.approx(TOTAL / 30)


def test_the_advice_on_a_scale_in_doubt_works():
    doubtful = array(VALUES, scale_factor=0.1)
    with pytest.warns(UserWarning, match=r"drop_attrs\(deep=False\)"):
        assert total(doubtful) == pytest.approx(TOTAL / 10)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert total(doubtful.drop_attrs(deep=False)) == TOTAL


@pytest.mark.parametrize(("tags", "expected"), [({"valid_max": "12"}, TOTAL - 13), ({"valid_range": "{0,12}"}, TOTAL)])
def test_values_beyond_a_valid_range_are_never_silent(tmp_path, tags, expected):
    with pytest.warns(UserWarning, match="beyond its valid range"):
        assert total(tif(tmp_path / "a.tif", VALUES, **tags)) == expected
