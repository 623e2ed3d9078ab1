"""What Marxan 4.0.6 does with unusual settings, on four units that cost 1 to 4 and hold 10 each."""

import re

import geopandas
import pytest
import shapely

import reservelab as rl
from reservelab.cli import main
from reservelab.ui.dashboard.uploads import Reading, read_upload
from tests.support.marxan_projects import PLAIN, meaning, project, zipped

SETTINGS = "INPUTDIR input\nPUNAME pu.dat\nSPECNAME spec.dat\nPUVSPRNAME puvspr.dat\nBOUNDNAME bound.dat\n"
FOUR = {
    "input": SETTINGS,
    "pu": "id,cost\n1,1\n2,2\n3,3\n4,4\n",
    "spec": "id,target,name\n1,20,reef\n",
    "puvspr": "species,pu,amount\n1,1,10\n1,2,10\n1,3,10\n1,4,10\n",
    "bound": "id1,id2,boundary\n1,2,1\n2,3,1\n3,4,1\n",
}
WITH_BLOCKS = SETTINGS + "BLOCKDEFNAME blockdef.dat\n"


def four(folder, **changes):
    return rl.read_marxan(project(folder, **FOUR | changes))


@pytest.mark.parametrize(("own", "target"), [("0,-1", 28), ("-1,-1", 28), ("0.5,-1", 20), ("0,5", 5), ("0,0", 0)])
def test_a_blocks_prop_fills_a_prop_of_0(tmp_path, own, target):
    spec = f"id,type,prop,target,name\n1,1,{own},reef\n"
    problem = four(tmp_path, input=WITH_BLOCKS, spec=spec, blockdef="type,prop\n1,0.7\n")
    assert problem.targets["reef"] == pytest.approx(target)


@pytest.mark.parametrize(("lines", "blm"), [("CM 0.5\n", 0.5), ("BLM 2\nCM 0.5\n", 2), ("CM 0.5\nBLM 0\n", 0)])
def test_cm_is_the_blm_if_there_is_none(tmp_path, lines, blm):
    assert four(tmp_path, input=SETTINGS + lines).boundary_penalty == blm


@pytest.mark.parametrize(
    "changes",
    [
        {"spec": "id,target,spf,name\n1,20,0,reef\n2,5,1,kelp\n"},
        {"spec": "id,prop,target,targetocc,fpf,name\n1,0.5,0,3,0,reef\n2,0,5,0,-1,kelp\n"},
        {
            "spec": "id,type,target,spf,name\n1,1,20,-1,reef\n2,1,5,2,kelp\n",
            "blockdef": "type,spf\n1,0\n",
            "input": WITH_BLOCKS,
        },
    ],
    ids=["spf", "fpf", "block"],
)
def test_a_target_that_costs_nothing_to_miss_is_dropped(tmp_path, changes):
    with pytest.warns(UserWarning, match="spf is 0 for feature 'reef'"):
        problem = four(tmp_path, puvspr=FOUR["puvspr"] + "2,3,5\n", **changes)
    assert problem.targets == {"reef": 0, "kelp": 5}
    assert problem.solve().cost == 3


def test_an_amount_of_0_is_no_occurrence(tmp_path):
    amounts = FOUR["puvspr"].replace("1,1,10", "1,1,0")
    with pytest.warns(UserWarning, match="line 2 has an amount of 0"):
        problem = four(tmp_path, spec="id,targetocc\n1,2\n", puvspr=amounts)
    assert problem.solve().cost == 2 + 3
    assert four(tmp_path, puvspr=amounts).solve().cost == 2 + 3


@pytest.mark.parametrize(
    "text",
    [
        "4,0\n3\n2,0\n1\n",
        "1\r\n2,0\r\n3\r\n4,0\r\n",
        "1,1\n2,0\n3,1\n4,0\n",
        "PUID,BEST,note\n1,1,a\n2,0,b\n3,1,c\n4,0,d\n",
        "PUID,BESTSOLN\n1,1\n2,0\n3,1\n4,0\n",
    ],
)
def test_each_form_of_the_best_solution(tmp_path, text):
    (tmp_path / "best.dat").write_bytes(text.encode())
    plan = rl.read_solution(tmp_path / "best.dat", four(tmp_path))
    assert plan.selected.values.tolist() == [True, False, True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4,0\n3\n", "no row for 2 units"),
        ("id,cost\n1,1\n2,1\n3,1\n4,1\n", "no column 'solution'"),
        ("PUID,a,b\n1,1,0\n2,1,0\n3,1,0\n4,1,0\n", "no column 'solution'"),
    ],
)
def test_other_tables_are_no_solution(tmp_path, text, message):
    (tmp_path / "best.dat").write_text(text)
    with pytest.raises(rl.InputError, match=message):
        rl.read_solution(tmp_path / "best.dat", four(tmp_path))


def test_written_settings_have_no_keyword_in_free_text(tmp_path):
    area = four(tmp_path / "four").area.replace(name="Bay_BLM_0.5 CM PROP")
    rl.write_marxan(rl.MinSet(area, {"reef": 20}, boundary_penalty=2), tmp_path / "new")
    title, *settings = (tmp_path / "new" / "input.dat").read_text(encoding="utf-8").splitlines()
    assert not re.search("[A-Z]{2}", title)
    assert "SAVERUN 3" in settings
    again = rl.read_marxan(tmp_path / "new")
    assert (again.area.name, again.boundary_penalty) == ("Bay_BLM_0.5 CM PROP", 2)


def test_a_blank_target_is_not_dropped_silently(tmp_path):
    with pytest.warns(UserWarning, match="no target for feature 2"):
        assert four(tmp_path, spec="id,prop\n1,0.5\n2,NA\n").targets == {"1": 20, "2": 0}


def test_names_count_around_a_column_that_has_none(tmp_path):
    with pytest.warns(UserWarning, match="by its column names|not used"):
        problem = four(tmp_path, puvspr="amount,pu,species,\n3,1,1,7\n3,2,1,8\n")
    assert problem.area.share(1) == {"reef": 6}


@pytest.mark.parametrize("rows", ["1,1,a\n2,0,a (occurrences)\n", "1,0,cost\n2,0,cost (1)\n"])
def test_a_name_that_we_make_up_hides_no_feature(tmp_path, rows):
    with pytest.raises(rl.InputError, match="Two features would be named"):
        four(tmp_path, spec="id,targetocc,name\n" + rows)


def test_a_kml_copy_does_not_hide_the_layer(tmp_path):
    boxes = shapely.box(range(4), 0, range(1, 5), 1)
    geopandas.GeoDataFrame({"PUID": [1, 2, 3, 4]}, geometry=boxes, crs=4326).to_file(tmp_path / "pu.gpkg")
    (tmp_path / "pu.kml").write_text("<kml/>")
    assert four(tmp_path).area.crs.to_epsg() == 4326


@pytest.mark.parametrize("suffix", [".kml", ".kmz"])
def test_units_are_uploaded_from_google_earth(tmp_path, suffix):
    marks = "".join(
        f'<Placemark><ExtendedData><Data name="reef"><value>{reef}</value></Data></ExtendedData>'
        f"<Point><coordinates>{reef},10</coordinates></Point></Placemark>"
        for reef in (2, 5)
    )
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'
    content = text if suffix == ".kml" else zipped(tmp_path / "a.kmz", {"doc.kml": text}).read_bytes()
    assert read_upload({f"units{suffix}": content}, Reading()).share(1) == {"reef": 7}


@pytest.mark.parametrize("name", ["bay.mxw", "BAY.MXW"])
def test_a_project_from_marxan_web(tmp_path, name):
    plain = rl.read_marxan(project(tmp_path / "plain"))
    archive = zipped(tmp_path / name, PLAIN)
    assert meaning(rl.read_marxan(archive)) == meaning(plain)
    assert meaning(read_upload({name: archive.read_bytes()}, Reading())) == meaning(plain)
    assert main(["solve", str(archive), "-o", str(tmp_path / "best.dat"), "--gap", "0"]) == 0
    assert rl.read_solution(tmp_path / "best.dat", plain).objective == pytest.approx(plain.solve(gap=0).objective)
