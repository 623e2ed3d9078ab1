"""Layers and tables of points that earlier releases read rightly keep their values."""

import zipfile

import geopandas
import numpy as np
import pandas as pd
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from shapely import box

import reservelab as rl
from reservelab.errors import ReserveLabWarning

UNITS = geopandas.GeoDataFrame({"reef": [1, 2]}, geometry=[box(0, 0, 1, 1), box(1, 0, 2, 1)], crs=4326)


def cells_under(shape):
    centres = {"y": np.arange(85.0, -90, -10), "x": np.arange(-175.0, 180, 10)}
    world = xr.DataArray(np.ones((18, 36)), centres, ("y", "x")).rio.write_crs(4326)
    amounts = rl.grid_polygons(geopandas.GeoDataFrame({"n": [21]}, geometry=[shape], crs=4326), world, "n")
    assert amounts.sum() == pytest.approx(21)
    return int((amounts > 1e-6).sum())


@pytest.mark.parametrize(
    ("shape", "cells"),
    [
        (box(-179.999, -60, 179.999, 60), 12 * 36),
        (box(-180, -60, 179.99, 60), 12 * 36),
        (box(-179, -60, 179, 60), 12 * 36),
        (shapely.Polygon([(-180, -10), (180, -9), (180, 9), (-180, 10)]), 2 * 36),
        (box(179.95, 1, -179.95, 1.1), 2),
    ],
)
def test_a_box_of_nearly_the_whole_world_is_no_sliver_at_the_seam(shape, cells):
    assert cells_under(shape) == cells


def test_a_wide_box_is_not_taken_across_the_seam_in_silence():
    with pytest.warns(ReserveLabWarning, match=r"segmentize\(90\)"):
        assert cells_under(box(-170, -10, 170, 10)) == 2 * 2
    assert cells_under(box(-170, -10, 170, 10).segmentize(90)) == 2 * 34


def test_a_polygon_may_reach_past_a_pole():
    with pytest.warns(ReserveLabWarning, match="past a pole"):
        assert cells_under(box(0, 70, 10, 90.5)) == 2
    with pytest.raises(rl.InputError, match="cannot be longitude"):
        cells_under(box(10, 120, 11, 121))


@pytest.mark.parametrize("holder", [tuple, list, iter, pd.Series, lambda shapes: dict(enumerate(shapes))])
def test_two_shapes_in_any_container(holder):
    assert rl.grid_polygons(holder([box(0, 0, 2, 1), box(2, 0, 3, 3)]), np.ones((4, 4))).sum() == pytest.approx(5)


@pytest.mark.parametrize("column", [0, 1.5, ("fish", 2020), pd.Timestamp("2020")])
def test_a_column_may_have_any_name(column):
    layer = geopandas.GeoDataFrame({"n": [3]}, geometry=[box(0, 0, 2, 1)]).rename(columns={"n": column})
    assert rl.grid_polygons(layer, np.ones((4, 4)), column).sum() == pytest.approx(3)


@pytest.mark.filterwarnings("ignore::reservelab.errors.ReserveLabWarning")
def test_the_one_shapefile_of_a_zip_is_read_whatever_lies_beside_it(tmp_path):
    UNITS.to_file(tmp_path / "units.shp")
    UNITS.assign(reef=9.0).to_file(tmp_path / "units.gdb", driver="OpenFileGDB")
    files = list(tmp_path.rglob("*"))
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        for file in files:
            archive.write(file, file.relative_to(tmp_path))
        archive.writestr("sites.csv", "lon,lat,reef\n1,2,3\n")
        for name in ("old.zip", "preview.kml", "notes.xlsx", "style.json"):
            archive.writestr(name, "broken")
    for options in ({}, {"layer": "units"}):
        assert rl.read_vector(path, **options).share(1)["reef"] == 3


@pytest.mark.parametrize(
    "text",
    [
        "decimalLongitude,decimalLatitude,longitude,latitude\n3,4,1,2\n",
        "longitude,latitude,lon,lat\n3,4,1,2\n",
        "lon lat\n1 2\n",
        "#Lng;Latitude\n1;2\n",
        "Sites, start lat, start lon\nlon,lat\n1,2\n",
        "Area,POLYGON((0 0,1 1,1 0,0 0))\nlon,lat\n1,2\n",
        "lon,lat,geometry\n1,2,POINT (5 6)\n",
    ],
)
def test_lon_and_lat_go_before_any_other_position(tmp_path, text):
    (path := tmp_path / "sites.xyz").write_text(text)
    assert rl.read_points(path).geometry.tolist() == [shapely.Point(1, 2)]
