import itertools
import shutil

import geopandas
import numpy as np
import pytest
import shapely

import reservelab as rl
from reservelab.cli import main
from reservelab.io.files import archives
from tests.support.marxan_projects import PLAIN, meaning, project, zipped
from tests.support.oracles import hard_minset, random_area

# Two rows of three squares. Ids start at 0 and are out of order.
PLACES = {7: (0, 1), 0: (1, 1), 3: (2, 1), 12: (0, 0), 5: (1, 0), 9: (2, 0)}


@pytest.fixture
def plain(tmp_path):
    return rl.read_marxan(project(tmp_path / "plain"))


def test_the_score_is_marxans_by_enumeration(plain, solver):
    assert plain.targets == {"reef": 5.5, "kelp": 3}
    rows = {
        name: [list(map(float, r.split(","))) for r in PLAIN[f"input/{name}.dat"].split()[1:]]
        for name in ("pu", "puvspr", "bound")
    }

    def score(chosen):
        edge = sum(n for a, b, n in rows["bound"] if (a in chosen if a == b else (a in chosen) != (b in chosen)))
        return sum(cost for unit, cost, _ in rows["pu"] if unit in chosen) + 0.5 * edge

    def meets(chosen):
        return all(sum(n for s, u, n in rows["puvspr"] if s == f and u in chosen) >= t for f, t in ((2, 5.5), (1, 3)))

    plans = [{5, *more} for size in range(5) for more in itertools.combinations([7, 0, 3, 9], size)]
    assert plain.solve(solver, gap=0).objective == pytest.approx(min(map(score, filter(meets, plans))))
    for chosen in plans:
        assert plain.evaluate(plain.area.data.unit.isin(list(chosen))).objective == pytest.approx(score(chosen))


@pytest.mark.parametrize(
    "changes",
    [
        {"input": ("INPUTDIR input", "INPUTDIR C:\\Users\\x\\Marxan\\INPUT\\")},
        {"input": ("INPUTDIR input", "INPUTDIR /srv/gone/data")},
        {"input": ("PUNAME pu.dat", "PUNAME PU.DAT  ")},
        {"pu": (",", "\t\t"), "puvspr": (",", "\t\t"), "bound": (",", " "), "spec": (",", " ")},
        {"pu": ("id,cost,status", '"ID","Cost","STATUS"'), "bound": ("\n", "\r\n")},
        {"puvspr": ("species,pu,amount\n", ""), "bound": ("id1,id2,boundary\n", "")},
        {"puvspr": ("species,pu,amount", "a,b,c"), "bound": ("id1,id2,boundary", "Edges\n\nfrom,to,km")},
        {"puvspr": PLAIN["input/puvspr.dat"].replace(",", ";").replace(".", ",")},
        {"puvspr": "pu,1,2\n7,0,2\n0,3,0\n3,0,3.5\n12,0,4\n5,1,0\n9,2,1.5\n"},
        {"bound": ("0,3,1\n", "0,3,1\n3,0,1\n7,9,0\n")},
        {
            "spec": "id,type,target,name\n2,1,-1,reef\n1,1,3,kelp\n",
            "blockdef": "type,prop\n1,0.5\n",
            "input": ("PROP", "BLOCKDEFNAME blockdef.dat\nPROP"),
        },
    ],
    ids=range(11),
)
def test_projects_as_people_save_them(tmp_path, plain, changes):
    assert meaning(rl.read_marxan(project(tmp_path / "other", **changes))) == meaning(plain)


def test_a_file_a_zip_and_bare_tables(tmp_path, plain):
    assert meaning(rl.read_marxan(tmp_path / "plain" / "input.dat")) == meaning(plain)
    archive = shutil.make_archive(tmp_path / "bay", "zip", tmp_path, "plain")
    assert meaning(rl.read_marxan(archive)) == meaning(plain)
    (tmp_path / "tables").mkdir()
    for path in (tmp_path / "plain" / "input").iterdir():
        shutil.copy(path, tmp_path / "tables" / f"Bay_{path.name}")
    bare = rl.read_marxan(tmp_path / "tables")
    assert meaning(bare) == meaning(plain.replace(boundary_penalty=0))
    assert "no input.dat" in bare.area.notes[-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"input": ("PROP", "COSTTHRESH 12\nPROP")}, "COSTTHRESH"),
        ({"input": ("5.0E-0001", "high")}, "BLM must be a number"),
        ({"spec": "id,target,target2\n1,1,0\n2,1,4\n"}, "target2, for feature 2"),
        ({"spec": "id,target,sepnum\n1,1,3\n2,1,0\n"}, "sepnum"),
        ({"spec": ("0.5", "30")}, "line 2: .* write 0.3"),
        ({"pu": "id,prob\n7,0.2\n"}, "probabilities"),
        ({"puvspr": "species,pu,amount,prob\n1,7,1,0.5\n"}, "probabilities"),
        ({"bound": None}, "BOUNDNAME to 'bound.dat', but there is no such file"),
        ({"pu": ("9,2.5,0", "7,2.5,0")}, "line 7: '7' .* occurs twice"),
        ({"pu": ("9,2.5,0", "9,2.5,4")}, "line 7: '4' in column 'status'"),
        ({"pu": ("9,2.5,0", "9,-1,0")}, "line 7: .* negative"),
        ({"puvspr": ("species,pu,amount\n2,7,2", "2,7,two")}, "line 1: 'two'"),
        ({"puvspr": "".join(f"1,{unit},1\n" for unit in range(100, 5100))}, "5,000 units .* 100, .* and 4,995 more"),
        ({"bound": ("0,3,1", "0,33,1")}, "1 unit that pu.dat lacks: 33"),
    ],
    ids=range(14),
)
def test_refusals_name_the_cause(tmp_path, changes, message):
    with pytest.raises(rl.InputError, match=message):
        rl.read_marxan(project(tmp_path, **changes))


def test_doubtful_rows_are_warned_about(tmp_path, plain):
    with pytest.warns(UserWarning, match="line 4 repeats a pair with another length"):
        assert meaning(rl.read_marxan(project(tmp_path, bound=("0,3,1\n", "0,3,1\n3,0,8\n")))) == meaning(plain)
    with pytest.warns(UserWarning, match="not used: 'column 4'"):
        assert meaning(
            rl.read_marxan(project(tmp_path, bound=PLAIN["input/bound.dat"][17:].replace("\n", ",ok\n")))
        ) == meaning(plain)
    with pytest.warns(UserWarning, match="added up"):
        assert meaning(rl.read_marxan(project(tmp_path, puvspr=("1,0,3", "1,0,1\n1,0,2")))) == meaning(plain)
    with pytest.warns(UserWarning, match="1 feature that the species table lacks: 8"):
        assert rl.read_marxan(project(tmp_path, puvspr=("1,0,3", "8,0,3"))).targets["8"] == 0


def test_occurrence_targets_count_units(tmp_path):
    problem = rl.read_marxan(project(tmp_path, spec="id,targetocc\n1,3\n2,0\n"))
    assert set(problem.area.data.unit[problem.solve().selected].values) == {0, 9, 5}


def test_with_no_outer_rows_there_is_no_outer_edge(tmp_path):
    problem = rl.read_marxan(project(tmp_path, bound=PLAIN["input/bound.dat"].split("7,7")[0]))
    assert problem.evaluate(np.ones(6, bool)).perimeter == 0
    irregular = rl.read_marxan(project(tmp_path, bound="7,0,1\n0,3,2\n3,9,4\n9,5,1.5\n5,12,0.1\n12,7,0.2\n3,5,9\n"))
    assert irregular.solve().n_holes is None
    with pytest.raises(rl.InputError, match="which units lie at the edge"):
        irregular.replace(gap_free=True)


def test_a_layer_is_joined_by_id_and_leaves_the_score_alone(tmp_path, plain):
    with pytest.raises(rl.InputError, match="planning_units"):
        plain.area.map()
    ids = sorted(PLACES)
    boxes = [shapely.box(*np.multiply([*PLACES[i], *np.add(PLACES[i], 1)], 2000) + 500_000) for i in ids]
    layer = geopandas.GeoDataFrame({"PUID": ids}, geometry=boxes, crs="EPSG:32617")
    (tmp_path / "plain" / "pulayer").mkdir()
    layer.to_file(tmp_path / "plain" / "pulayer" / "pulayer.shp")
    joined = rl.read_marxan(tmp_path / "plain")
    assert meaning(joined) == meaning(plain)
    assert (joined.area.data.x.sel(unit=3), joined.area.data.area.sel(unit=3)) == (505_000, 4)
    assert "boundary units" in repr(joined.solve())
    with pytest.raises(rl.InputError, match=r"no shape for 1 unit .*: 0"):
        rl.read_marxan(tmp_path / "plain", layer[1:])


@pytest.mark.parametrize("name", ["../escaped.dat", "a/..\\..\\escaped.dat", "/escaped.dat", "C:\\escaped.dat"])
def test_an_archive_stays_in_its_folder(tmp_path, name):
    with pytest.raises(rl.InputError, match="outside its folder"):
        rl.read_marxan(zipped(tmp_path / "a.zip", PLAIN | {name: "x"}))


def test_an_archive_reads_nothing_outside_itself(tmp_path, plain):
    for folder in (tmp_path / "plain" / "input", "../" * 12 + str(tmp_path / "plain" / "input")):
        settings = PLAIN["input.dat"].replace("INPUTDIR input", f"INPUTDIR {folder}")
        with pytest.raises(rl.InputError, match="no such file"):
            rl.read_marxan(zipped(tmp_path / "a.zip", {"input.dat": settings}))


def test_a_huge_or_broken_archive_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 10**6)
    with pytest.raises(rl.InputError, match="more than the limit of 1 MB"):
        rl.read_marxan(zipped(tmp_path / "a.zip", PLAIN | {"zeros": "0" * 10**6}))
    (tmp_path / "a.zip").write_bytes(zipped(tmp_path / "a.zip", PLAIN).read_bytes()[:-30])
    with pytest.raises(rl.InputError, match="cannot be unpacked"):
        rl.read_marxan(tmp_path / "a.zip")


@pytest.mark.parametrize("name", ["project", "project.zip"])
def test_a_written_project_reads_back(tmp_path, name):
    area = random_area(3, 4, 5, locked_in=np.eye(4, 5, 3), locked_out=np.eye(4, 5, -3)).replace(name="Bay (simulated)")
    problem = rl.MinSet(area, area.share(0.4), boundary_penalty=0.3)
    rl.write_marxan(problem, tmp_path / name)
    again = rl.read_marxan(tmp_path / name)
    assert (meaning(again), again.area.name) == (meaning(problem), "Bay (simulated)")
    assert again.area.to_grid()["cost"].equals(area.to_grid()["cost"])


def test_writing_drops_nothing_and_overwrites_nothing(tmp_path, plain):
    with pytest.raises(rl.InputError, match="cannot state connected"):
        rl.write_marxan(plain.replace(connected=True), tmp_path / "new")
    with pytest.raises(rl.InputError, match="already exists"):
        rl.write_marxan(plain, tmp_path / "plain")
    sites = rl.StudyArea.from_points([[0, 0], [1, 3]], {"=reef": [1, 2]}, ids=["b", "a"])
    problem = rl.MinSet(sites, {"=reef": 2})
    with pytest.warns(UserWarning, match="numbered from 1"):
        rl.write_marxan(problem, tmp_path / "new")
    assert (tmp_path / "new" / "ids.csv").read_text() == "PUID,unit\n1,b\n2,a\n"
    rl.read_marxan(tmp_path / "new").solve().export(tmp_path / "best.txt")
    assert rl.read_solution(tmp_path / "best.txt", problem).selected.sel(unit="a")
    assert rl.read_marxan(tmp_path / "new").targets == {"=reef": 2}


@pytest.mark.parametrize(
    "text",
    [
        "PUID,SOLUTION\n0,0\n3,1\n5,1\n7,0\n9,0\n12,1\n",
        '"planning_unit" "solution"\n12 1\n9 0\n7 0\n5 1\n3 1\n0 0',
        "3\n5\n12\n",
    ],
)
def test_a_marxan_solution_is_scored_with_its_faults(tmp_path, plain, text):
    (tmp_path / "best.txt").write_text(text)
    theirs = rl.read_solution(tmp_path / "best.txt", plain)
    assert (theirs.objective, theirs.status, np.isnan(theirs.gap)) == (8 + 0.5 * 10, "evaluated", True)
    assert theirs.notes == ("It includes 1 unit locked out.", "It misses a target.")
    assert rl.compare_plans({"theirs": theirs, "ours": plain.solve()})["targets missed"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("text", "message"), [("0,1\n", "no row for 5 units"), ("0,2\n", "not 0 or 1"), ("0,1\n8,1\n", "lacks: '8'")]
)
def test_a_solution_for_another_problem_is_refused(tmp_path, plain, text, message):
    (tmp_path / "best.txt").write_text("PUID,SOLUTION\n" + text)
    with pytest.raises(rl.InputError, match=message):
        rl.read_solution(tmp_path / "best.txt", plain)


@pytest.mark.parametrize(
    ("name", "low", "high", "gap"),
    [
        ("fiji_nbsap", 32.695105, 32.695107, 0),
        ("noronha_brunel", 193.727907, 193.727909, 0),
        ("marxan_cloud_sample", 8400, 8400, 0),
        ("prioritizr_example", 99_860_998, 99_865_962, 0.003),
        ("coral_triangle", 31_323_556, 31_323_759, 0.02),
        ("connect_features", 118.70, 127.2, 0.2),
    ],
)
def test_real_projects_give_the_known_objective(reference, name, low, high, gap):
    plan = rl.read_marxan(reference / "marxan" / name).solve(gap=gap)
    assert plan.status == "optimal"
    assert plan.bound <= high and low <= plan.objective


def test_the_command_writes_a_plan_with_the_shape_asked_for(tmp_path, capsys):
    source = rl.datasets.folder("kadavu_marxan")
    flags = ["--max-pieces", "6", "--min-patch-area", "30", "--gap-free", "--blm", "2", "--gap", "0.3"]
    assert main(["solve", str(source), "-o", str(tmp_path / "out"), *flags]) == 0
    plan, shown = rl.load_plan(tmp_path / "out" / "plan.nc"), capsys.readouterr().out
    assert (plan.problem.boundary_penalty, plan.problem.gap_free, plan.problem.min_patch_area) == (2, True, 30)
    assert plan.n_components <= plan.problem.max_pieces == 6
    assert all(word in shown for word in ("simulated", "Gap", "coral_reef", "plan.gpkg"))
    assert rl.read_solution(tmp_path / "out" / "plan.dat", plan.problem).objective == pytest.approx(plan.objective)


def test_the_commands_exit_codes(tmp_path, plain, capsys):
    def code(folder, *flags, output="plan.csv"):
        return main(["solve", str(tmp_path / folder), "-o", str(tmp_path / output), *flags])

    rl.write_marxan(hard := hard_minset(12), tmp_path / "hard")
    assert code("absent") == code("plain", output="plan.tif") == code("plain", output="plain/input/pu.dat") == 2
    assert code("plain", "--max-perimeter", "1") == 3
    assert "smallest workable max_perimeter" in capsys.readouterr().err
    assert code("hard", "--max-perimeter", str(hard.area.n_units / 4), "--time-limit", "1e-6") == 4
    assert not list(tmp_path.glob("plan.*"))
    assert code("plain") == 0
