import csv

import numpy as np
import openpyxl
import pytest
import rioxarray

import reservelab as rl
from reservelab.io.exports import plans as exports
from reservelab.io.shapes.opening import load_layer
from tests.support.small_files import COST, REEF, placed


@pytest.fixture(params=["north up", "south up"])
def plan(request):
    cost, reef = (placed(values).sortby("y", ascending=request.param == "south up") for values in (COST, REEF))
    area = rl.StudyArea.from_grid(cost, {"reef": reef}).replace(name="Bay (simulated)")
    return rl.MinSet(area, {"reef": 3.5}).solve()


def test_a_geotiff_lies_on_the_input_grid(tmp_path, plan):
    plan.export(tmp_path / "plan.tif")
    with rioxarray.open_rasterio(tmp_path / "plan.tif", masked=True) as read:
        np.testing.assert_array_equal(read[0], [[1, 0, np.nan], [1, 0, 0]])
        assert (read.rio.crs, read.rio.bounds()) == (placed(COST).rio.crs, placed(COST).rio.bounds())
        assert read.attrs["study_area"] == "Bay (simulated)"


@pytest.mark.parametrize("name", ["plan.gpkg", "plan.geojson", "plan.zip", "plan.kml", "plan.kmz"])
@pytest.mark.parametrize("dissolve", [False, True])
def test_layers_cover_the_selected_ground(tmp_path, plan, name, dissolve):
    plan.export(tmp_path / name, dissolve=dissolve)
    read, _ = load_layer(tmp_path / name)
    assert (len(read), read.crs.to_epsg()) == (1 if dissolve else 5, 32617 if name.endswith(("gpkg", "zip")) else 4326)
    reserve = read[read["reserve"] > 0].to_crs(32617)
    assert reserve.total_bounds == pytest.approx([500_000, 2_700_000, 501_000, 2_702_000], abs=0.01)
    assert (reserve["cost"].sum(), set(read["study_area"])) == (4.5, {"Bay (simulated)"})


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.dat"])
def test_tables_read_back(tmp_path, plan, name):
    plan.export(tmp_path / "new" / name)
    assert rl.read_solution(tmp_path / "new" / name, plan.problem).selected.equals(plan.selected)


def test_a_name_that_looks_like_a_formula_stays_text(tmp_path):
    area = rl.StudyArea.from_points([[-1, 0], [2, 3]], {"=1+1": [1, 2]}, ids=["=A1", "@ré"], regions=["+x", "-y"])
    plan = rl.MinSet(area.replace(name="=NOW()"), {"=1+1": 2}).solve()
    for name in ("plan.csv", "plan.xlsx"):
        plan.export(tmp_path / name)
        assert rl.read_solution(tmp_path / name, plan.problem).selected.equals(plan.selected)
    cells = [cell for page in openpyxl.load_workbook(tmp_path / "plan.xlsx") for row in page for cell in row]
    assert {cell.value: cell.data_type for cell in cells if str(cell.value)[0] == "="} == dict.fromkeys(
        ["=NOW()", "=1+1", "=A1"], "s"
    )
    first = next(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert [first[key] for key in ("unit", "region", "study_area", "x")] == ["'=A1", "'+x", "'=NOW()", "-1.0"]


def test_impossible_exports_say_what_to_do(tmp_path):
    plan = rl.evaluate(rl.StudyArea.from_points([[0, 0]], {"reef": [1]}), [True])
    for name, message in {
        "a.tif": "on a grid",
        "a.geojson": "no CRS",
        "a.kml": "no CRS",
        "a.shp": "must end in",
    }.items():
        with pytest.raises(rl.InputError, match=message):
            plan.export(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file(tmp_path, plan, monkeypatch):
    def half_way(_, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.csv").write_text("old")
    monkeypatch.setitem(exports.WRITERS, ".csv", half_way)
    with pytest.raises(rl.InputError, match="No space left"):
        plan.export(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
