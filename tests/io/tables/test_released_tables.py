"""Tables that an earlier release read rightly are still read, with the same values."""

import numpy as np
import pandas as pd
import pytest

import reservelab as rl

pytestmark = pytest.mark.filterwarnings("ignore::reservelab.errors.ReserveLabWarning")
PROJECT = {
    "pu.dat": "id,cost\n1,1\n2,2\n3,4\n",
    "spec.dat": "id,target,name\n1,2,newt\n2,1,frog\n",
    "puvspr.dat": "species,pu,amount\n1,3,5\n2,1,7\n",
}


def project(folder, files):
    for name, text in (PROJECT | files).items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize(
    ("text", "totals"),
    [
        ("Number,Price,Cover\nid,cost,2019\n1,1,2\n2,3,4\n", {"2019": 6}),
        ("Number,Before,After\nid,11,12\n1,1,2\n2,3,4\n", {"11": 4, "12": 6}),
        ("Place,Before,After\nSite,2019,2020\nNorth,1,2\nSouth,3,4\n", {"2019": 4, "2020": 6}),
        ("Number,Price,Bare rock\nid,cost,none\n1,1,2\n2,3,4\n", {"none": 6}),
        ("state,reef,kelp\nID,1,2\nMT,3,4\n", {"reef": 4, "kelp": 6}),
        ("X,northing,reef\n1,5,2\n2,9,4\n", {"reef": 6}),
        (",site,measure,reef\n0,a,total,2\n1,b,mean,4\n", {"reef": 6}),
        ('id\tnote\treef\n1\t"a\tb"\t2\n2\t"c\td"\t4\n', {"reef": 6}),
        ('id\treef\tnote\n1\t2\t"two\nlines"\n2\t4\tone\n', {"reef": 6}),
    ],
)
def test_tables_of_units(tmp_path, text, totals):
    (tmp_path / "units.csv").write_text(text)
    area = rl.read_table(tmp_path / "units.csv")
    assert (area.n_units, area.share(1)) == (2, totals)


def test_units_are_numbered_from_0_where_the_features_are_named(tmp_path):
    (tmp_path / "units.csv").write_text("ReefID,coral\n4,1\n9,2\n")
    assert rl.read_table(tmp_path / "units.csv", ["coral"]).data.unit.values.tolist() == [0, 1]


def test_points_with_a_value_called_total(tmp_path):
    (tmp_path / "points.csv").write_text(",site,measure,lon,lat\n0,a,total,1,2\n1,b,mean,3,4\n")
    assert rl.read_points(tmp_path / "points.csv")["lat"].tolist() == [2, 4]


@pytest.mark.parametrize(
    "files",
    [
        {"puvspr.dat": "1,3,5,0\n2,1,7,0\n"},
        {"puvspr.dat": "2\t1\t7\t99\n1\t3\t5\t98\n"},
        {"bound.dat": "1,2,1,0\n2,3,1,0\n"},
        {"spec.dat": "id,target,name,spf\n1,2,newt,high\n2,1,frog,low\n"},
        {"spec.dat": 'id,target,name,spf\n1,2,newt,"1,000"\n2,1,frog,5\n'},
        {"feat_names.csv": "code,meaning\n1,newt\n"},
    ],
    ids=range(6),
)
def test_marxan_projects(tmp_path, files):
    problem = rl.read_marxan(project(tmp_path, files))
    assert problem.targets == {"newt": 2, "frog": 1}
    assert problem.evaluate([False, False, True]).coverage["share"].tolist() == [1, 0]
    assert problem.area.share(1) == {"newt": 5, "frog": 7}


def test_a_solution_in_a_workbook_that_lists_the_units_too(tmp_path):
    problem = rl.read_marxan(project(tmp_path, {}))
    with pd.ExcelWriter(tmp_path / "best.xlsx") as book:
        pd.DataFrame({"id": [1, 2, 3], "depth": 5}).to_excel(book, sheet_name="units", index=False)
        pd.DataFrame({"id": [1, 2, 3], "solution": [1, 0, 1]}).to_excel(book, sheet_name="best", index=False)
    assert rl.read_solution(tmp_path / "best.xlsx", problem).cost == 5


@pytest.mark.parametrize(
    "rows", ["2,1,3", "2\t\t1\t\t3", "2 1   3 0", "2:1:3:0", "2, 1,\t3,,", '"2,1,3,0"', ",2,1,3,0", "2;1;3,0;0"]
)
def test_zone_targets_parted_by_any_of_marzones_marks(tmp_path, rows):
    files = {"zones.dat": "1,open\n2,closed\n", "zonetarget.dat": f"zoneid,featureid,target\n{rows}\n"}
    assert dict(rl.read_marxan(project(tmp_path, files)).zones[1].targets) == {"newt": 3}


@pytest.mark.parametrize(
    "text", ["0 2\n3 0\n", "id,1,2\n1,0,2\n2,3,0\n", "1 2\n1 0 2\n2 3 0\n", '"X1" "X2"\n"1" 0 2\n"2" 3 0\n']
)
def test_small_matrices_of_links(tmp_path, text):
    (tmp_path / "links.txt").write_text(text)
    matrix = rl.Connectivity(tmp_path / "links.txt").links.matrix(pd.Index([1, 2]))
    assert np.array_equal(matrix.toarray(), [[0, 2], [3, 0]])
