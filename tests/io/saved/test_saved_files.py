import dataclasses
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import reservelab as rl
from reservelab.io.files.archives import unpacked
from reservelab.io.saved.file import FORMAT_VERSION, _checksum
from reservelab.io.saved.meeting import load_meeting
from tests.support.saved_examples import FIXTURES, examples, facts


def load(path):
    return getattr(rl, f"load_{path.stem.split('_')[0]}")(path)


@pytest.fixture(scope="module")
def made():
    return examples()


def test_everything_comes_back_whole(tmp_path, made):
    for name, item in made.items():
        item.save(tmp_path / f"{name}.nc")
        again = load(tmp_path / f"{name}.nc")
        assert (type(again), repr(again), facts(again)) == (type(item), repr(item), facts(item))
        if getattr(item, "solver", None):
            for field in dataclasses.fields(item.problem)[1:]:
                if field.name != "zones":  # Those come back as arrays, and are checked by solving again.
                    assert getattr(again.problem, field.name) == getattr(item.problem, field.name)
            assert again.problem.solve().objective == pytest.approx(item.objective, rel=2e-3)
    grid, polygons = (load(tmp_path / f"area_{name}.nc") for name in ("grid", "polygons"))
    assert (
        grid.to_grid().identical(made["area_grid"].to_grid()) and grid.internal.land == made["area_grid"].internal.land
    )
    assert list(polygons.internal.polygons) == list(made["area_polygons"].internal.polygons)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_files_of_every_format_still_open(version, made):
    expected = json.loads((FIXTURES / f"format{version}" / "expected.json").read_text())
    assert version < FORMAT_VERSION or expected.keys() == made.keys()
    for name, text in expected.items():
        assert facts(load(FIXTURES / f"format{version}" / f"{name}.nc")) == text


def test_what_format_3_added_comes_back():
    plans = {name: load(FIXTURES / "format3" / f"plan_{name}.nc") for name in ("budgets", "patchy", "shares", "split")}
    zoning = plans["budgets"].problem
    assert [zone.closure for zone in zoning.zones] == [0, 0.4, None]
    assert zoning.shortfall and zoning.weights["kelp"] == 2
    assert plans["patchy"].problem.spr_targets[0].stock.effort_power == 0.3
    limits = [(each.min_share, each.max_share, each.each_region) for each in plans["shares"].problem.limits]
    assert limits == [(None, 0.45, True), (0.3, None, False)]
    assert "kelp | east" in plans["split"].area.features


def test_a_meeting_of_format_2_opens_whole():
    with unpacked(FIXTURES / "meeting2.zip") as folder:
        (sites, bay), kept, stocks = load_meeting(folder)
    expected = json.loads((FIXTURES / "format3" / "expected.json").read_text())
    assert (sites.name, sites.plan, bay.layer, bay.overlays[0].labels) == ("Sites", None, "kelp", ("North quay",))
    assert [facts(plan) for _, plan in kept.values()] == [expected["plan_split"], expected["plan_budgets"]]
    assert bay.plan is kept["Split"][1] and bay.problems[0].connected
    assert (bay.asked.limits[0].max_share, stocks["grunt"].effort_power) == (0.45, 0.3)


def test_a_marxan_area_keeps_its_boundaries_and_lack_of_positions(tmp_path):
    from tests.support.marxan_projects import meaning, project

    plan = rl.read_marxan(project(tmp_path)).solve()
    plan.save(tmp_path / "plan.nc")
    again = rl.load_plan(tmp_path / "plan.nc")
    assert (meaning(again.problem), repr(again)) == (meaning(plan.problem), repr(plan))


def test_files_that_cannot_be_opened_say_why(tmp_path):
    original = FIXTURES / "format1" / "plan_minset.nc"
    with h5py.File(shutil.copy(original, tmp_path / "newer.nc"), "r+") as file:
        file.attrs["reservelab_format"] = FORMAT_VERSION + 1
    with h5py.File(shutil.copy(original, tmp_path / "edited.nc"), "r+") as file:
        file["cost"][0] = 0
    (tmp_path / "cut.nc").write_bytes(original.read_bytes()[:5000])
    xr.Dataset({"a": ("x", np.ones(2))}).to_netcdf(tmp_path / "foreign.nc")
    shutil.copy(FIXTURES / "format1" / "frontier.nc", tmp_path)
    messages = {"newer": "Upgrade", "edited": "damaged or edited", "cut": "not a whole", "foreign": "not saved by"}
    for name, message in (messages | {"frontier": "rl.load_frontier", "absent": "no file"}).items():
        with pytest.raises(rl.InputError, match=message):
            rl.load_plan(tmp_path / f"{name}.nc")
    assert rl.load_area(original).n_units == 34


@pytest.mark.parametrize(
    ("name", "array", "value"),
    [
        ("plan_minset", "cost", -1),
        ("plan_minset", "edge_first", -1),
        ("plan_minset", "cell", 35),
        ("plan_minset", "region", -1),
        ("plan_compact", "centre", 34),
        ("plan_goals", "form_boxes", 10**9),
        ("area_polygons", "polygons_wkb", 7),
    ],
)
def test_a_right_checksum_does_not_vouch_for_the_contents(tmp_path, name, array, value):
    data = xr.load_dataset(FIXTURES / "format1" / f"{name}.nc", decode_cf=False)
    data[array].values.flat[1] = value
    data.attrs["sha256"] = _checksum(data.attrs["record"], {key: part.values for key, part in data.items()})
    data.to_netcdf(tmp_path / f"{name}.nc", engine="h5netcdf")
    with pytest.raises(rl.InputError, match=rf"not as reservelab saved it \({array} is not valid"):
        load(tmp_path / f"{name}.nc")


def test_an_interrupted_save_leaves_the_old_file(tmp_path, made, monkeypatch):
    def half_way(path, content):
        path.write_text("half")
        raise KeyboardInterrupt

    made["plan_minset"].save(path := tmp_path / "plan.nc")
    monkeypatch.setattr(Path, "write_bytes", half_way)
    with pytest.raises(KeyboardInterrupt):
        made["plan_cover"].save(path)
    assert (facts(rl.load_plan(path)), list(tmp_path.iterdir())) == (facts(made["plan_minset"]), [path])
