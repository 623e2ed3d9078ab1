import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import reservelab as rl
from reservelab.io.shapes.opening import load_layer
from tests.support.seascapes import PLACES, grid


def true_km2(shape):
    dense = shapely.orient_polygons(shape.segmentize(0.1))
    return sum(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(part)[0] for part in shapely.get_parts(dense)) / 1e6


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(("name", "dissolve"), [("plan.geojson", False), ("plan.kmz", True)])
def test_exports_stay_within_180_and_keep_their_areas(tmp_path, place, name, dissolve):
    area = PLACES[place]()
    rl.evaluate(area, np.arange(area.n_units) < 0.4 * area.n_units + 1).export(tmp_path / name, dissolve=dissolve)
    read, _ = load_layer(tmp_path / name)
    assert read.is_valid.all()
    assert (np.abs(read.total_bounds) <= (180, 90, 180, 90)).all()
    if "Mollweide" in place:  # Its cells hang over the rim, so only those well inside are whole.
        read = read[(np.abs(read.bounds.values) < (179, 89, 179, 89)).all(axis=1)]
    read = read[:: len(read) // 40 + 1]
    # A projection that distorts little is taken at its word.
    assert [true_km2(shape) for shape in read.geometry] == pytest.approx(read["area"].tolist(), rel=0.01)


def test_a_whole_world_dissolves_into_the_whole_earth(tmp_path):
    area = grid((2, 4), -18.3e6, 9.15e6, 91.5e5, "ESRI:54009")
    rl.evaluate(area, np.ones(area.n_units)).export(tmp_path / "plan.geojson", dissolve=True)
    assert load_layer(tmp_path / "plan.geojson")[0].geometry[0].area == pytest.approx(360 * 180, rel=0.001)


@pytest.mark.parametrize("name", ["plan.gpkg", "plan.zip", "plan.kml"])
def test_a_unit_astride_180_is_cut_there(tmp_path, name):
    rl.evaluate(grid((1, 3), 178.5, -16, 1, "EPSG:4326"), [0, 1, 0]).export(tmp_path / name)
    parts = load_layer(tmp_path / name)[0].explode().bounds
    assert sorted(zip(parts.index, parts["minx"], parts["maxx"], strict=True)) == [
        (0, 178.5, 179.5),
        (1, -180, -179.5),
        (1, 179.5, 180),
        (2, -179.5, -178.5),
    ]


def test_longitudes_in_a_table_lie_within_180(tmp_path):
    rl.evaluate(grid((1, 3), 179, -16, 1, "EPSG:4326"), [0, 1, 0]).export(tmp_path / "plan.csv")
    table = pd.read_csv(tmp_path / "plan.csv")
    assert (table["x"].tolist(), table["lon"].tolist()) == ([179.5, 180.5, 181.5], [179.5, -179.5, -178.5])
