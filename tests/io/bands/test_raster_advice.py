"""Following the advice in a message about a raster gives the right values, with no further message."""

import re

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

import reservelab as rl

# An equal-area system, so that units and pixels match exactly.
CRS = "EPSG:6933"
BOUNDARY = geopandas.GeoSeries([shapely.box(0, 0, 2000, 2000)], crs=CRS)


def tif(path, values, dtype="float32", crs=CRS, **tags):
    values = np.array(values, dtype).reshape(-1, 2, 2)
    with rasterio.open(path, "w", "GTiff", 2, 2, len(values), crs, Affine(1000, 0, 0, 0, -1000, 2000), dtype) as file:
        file.write(values)
        file.update_tags(1, **tags)
    return path


def by_read_rasters(reef, cost, **options):
    return rl.read_rasters(cost, {"reef": reef}, **options).share(1)["reef"]


def by_read_layers(reef, cost, **options):
    return rl.read_layers(BOUNDARY, {"reef": reef}, crs=CRS, progress=False, **options).share(1)["reef"]


def by_grid_raster(reef, cost, **options):
    return float(rl.grid_raster(reef, cost, **options).sum())


@pytest.fixture
def cost(tmp_path):
    return tif(tmp_path / "cost.tif", [1, 1, 1, 1])


@pytest.mark.filterwarnings("ignore:.*(missing|no data for|no value)")
@pytest.mark.parametrize("total", [by_read_rasters, by_read_layers, by_grid_raster])
@pytest.mark.parametrize(("marker", "dtype"), [(1e20, "float32"), (65535, "uint16")])
def test_nodata_for_a_marker(tmp_path, cost, total, marker, dtype):
    reef = tif(tmp_path / "reef.tif", [marker, 2, 3, 4], dtype)
    with pytest.raises((rl.InputError, UserWarning), match=total.__name__.removeprefix("by_")) as caught:
        total(reef, cost)
    advised = float(re.search(r"nodata=(\S+)", str(caught.value))[1])
    assert total(reef, cost, nodata=advised) == pytest.approx(9)


def test_overruling_a_wrong_crs(tmp_path, cost):
    reef = tif(tmp_path / "reef.tif", [1, 2, 3, 4], crs="EPSG:3857")
    with pytest.warns(UserWarning, match="overrule_crs=True"):
        assert rl.read_rasters(reef, reef, crs=CRS).crs.to_epsg() == 3857
    assert by_read_rasters(reef, cost, crs=CRS, overrule_crs=True) == 10


@pytest.mark.parametrize("total", [by_read_rasters, by_read_layers, by_grid_raster])
def test_choosing_one_band(tmp_path, cost, total):
    both = tif(tmp_path / "both.tif", [1, 1, 1, 1, 1, 2, 3, 4])
    with pytest.raises(rl.InputError, match=r"'both_2'.*\(path, name\) or \(path, number\)"):
        rl.read_rasters(both, cost)
    assert total((both, "both_2"), cost) == total((both, 2), cost) == pytest.approx(10)


def test_removing_a_stale_valid_range(tmp_path, cost):
    with pytest.warns(UserWarning) as said:
        assert by_read_rasters(tif(tmp_path / "reef.tif", [1, 2, 3, 4], valid_max="3"), cost) == 6
    assert any(re.search("remove its .*valid_max", str(each.message)) for each in said)
    assert by_read_rasters(tif(tmp_path / "reef.tif", [1, 2, 3, 4]), cost) == 10
