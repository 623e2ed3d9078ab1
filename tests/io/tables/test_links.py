"""Connectivity in every form that it comes in, in Marxan projects, saved files and the command."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

import reservelab as rl
from reservelab.cli import main
from reservelab.io.tables import links as reader

IDS = [7, 3, 12, 5]
FLOWS = np.array([[1, 2, 0, 0], [0, 0, 4, 0], [8, 0, 0, 0], [0, 16.5, 0, 0]])
ROWS = [(7, 7, 1), (7, 3, 2), (3, 12, 4), (12, 7, 8), (5, 3, 16.5)]
AREA = rl.StudyArea.from_points([[0, 0], [1, 0], [0, 1], [3, 3]], {"newt": [1, 1, 1, 1]}, ids=IDS)
FILES = {
    "list.csv": "from,to,value\n" + "".join(f"{a},{b},{v}\n" for a, b, v in ROWS),
    "marxan.dat": "id1\tid2\tboundary\n" + "".join(f"{a}\t{b}\t{v}\n" for a, b, v in ROWS),
    "bare list.csv": "".join(f"{a},{b},{v}\n" for a, b, v in ROWS),
    "european.csv": "Source;Target;Weight\n" + "".join(f"{a};{b};{v}\n".replace(".", ",") for a, b, v in ROWS),
    "matrix.csv": pd.DataFrame(FLOWS, IDS, IDS).iloc[::-1].to_csv(),
    "titled matrix.csv": "Larvae\n\n"
    + "".join(f"{line},\n" for line in pd.DataFrame(FLOWS, np.array(IDS, float), IDS).to_csv().splitlines()),
    "from R.txt": '"X7" "X3" "X12" "X5"\n' + pd.DataFrame(FLOWS, IDS).to_csv(sep=" ", header=False),
    "bare matrix.csv": pd.DataFrame(FLOWS).to_csv(header=False, index=False),
}


def terms(links):
    """With units 7 and 3, the reward is 1 + 2, and the charge is 4 less the 1 that stays."""
    problems = (rl.MinSet(AREA, {}, connectivity=rl.Connectivity(links, 10, kind)) for kind in ("reward", "outflow"))
    return [(problem.evaluate(AREA.data.unit.isin([7, 3])).objective - 2) / 10 for problem in problems]


@pytest.mark.parametrize(
    "links",
    [
        FLOWS,
        FLOWS.tolist(),
        sparse.csr_matrix(FLOWS),
        ROWS,
        np.array(ROWS),
        pd.DataFrame(ROWS, columns=["from", "to", "value"]).astype({"to": str}),
        pd.DataFrame(FLOWS, IDS, IDS).iloc[::-1],
        xr.DataArray(FLOWS, {"source": IDS, "sink": IDS}),
    ],
    ids=range(8),
)
def test_links_in_memory(links):
    assert terms(links) == [-3, 3]


@pytest.mark.parametrize("name", [*FILES, "list.xlsx", "matrix.xlsx"])
def test_links_in_files(tmp_path, name):
    if name == "list.xlsx":
        pd.DataFrame(ROWS, columns=["from", "to", "value"]).to_excel(tmp_path / name, index=False)
    elif name == "matrix.xlsx":
        pd.DataFrame(FLOWS, IDS, IDS).to_excel(tmp_path / name)
    else:
        (tmp_path / name).write_text(FILES[name])
    assert terms(tmp_path / name) == [-3, 3]


def test_a_symmetric_pair_is_rewarded_once_and_repeats_add_up():
    assert terms([(7, 3, 2), (3, 7, 2)]) == terms([(3, 7, 2)]) == [-2, 0]
    assert terms([(7, 3, 2), (3, 7, 1)])[0] == -3
    with pytest.warns(UserWarning, match="added up"):
        assert terms([(7, 3, 2), (7, 3, 5)])[0] == -7


def test_bad_links_name_the_row(tmp_path, monkeypatch):
    def file(text):
        (tmp_path / "bad.csv").write_text(text)
        return tmp_path / "bad.csv"

    for make, message in [
        (lambda: [*ROWS, (7, 99, 1)], r"1 unit that the area lacks: 99 \(first on row 5\)"),
        (lambda: [*ROWS, (7, 5, -1)], "row 5: '-1' in column 'value' is negative"),
        (lambda: [*ROWS, (7, 5, np.nan)], "row 5.*is missing"),
        (lambda: file("from,to,value\n7,3,1\n7,4,1\n"), r"bad.csv names 1 unit.*line 3"),
        (lambda: file("from,to,value\n7,3,1\n7,5,lots\n"), "line 3: 'lots'"),
        (lambda: file(",7,3\n7,0,1\n3,NA,0\n"), "line 3: 'NA' is not a number"),
        (lambda: file("a,b,c,d\n1,2,3,4\n"), "from, to and value"),
        (lambda: file(""), "is empty"),
        (lambda: np.eye(5), "5 rows, but the area has 4 units"),
        (lambda: np.ones((4, 5)), "square matrix"),
        (lambda: -FLOWS, "-1 in row 0, column 0"),
        (lambda: pd.DataFrame(FLOWS, IDS, [7, 3, 12, 6]), "differ in '5', '6'"),
        (lambda: 3, "cannot be read from this int"),
    ]:
        with pytest.raises(rl.InputError, match=message):
            terms(make())
    monkeypatch.setattr(reader, "MAX_LINKS", 4)
    with pytest.raises(rl.InputError, match="5 links, over the limit of 4"):
        terms(FLOWS)


def project(folder, settings, **files):
    tables = {
        "pu.dat": "id,cost\n7,1\n3,2\n12,3\n5,1.5\n",
        "spec.dat": "id,target,name\n1,2,newt\n",
        "puvspr2.dat": "species,pu,amount\n1,3,1\n1,5,1\n1,7,1\n1,12,1\n",
        "input.dat": f"PUNAME pu.dat\n{settings}\n",
    }
    folder.mkdir(exist_ok=True)
    for name, text in (tables | files).items():
        (folder / name).write_text(text)
    return folder


def test_an_asymmetric_project_is_read_and_written(tmp_path):
    settings = "BLM 0.5\nASYMMETRICCONNECTIVITY 1\nCONNECTIVITYIN 1\nCONNECTIONNAME links"
    problem = rl.read_marxan(project(tmp_path / "in", settings, links=FILES["marxan.dat"] + "3\t12\t1\n"))
    assert "1 link from a unit to itself" in problem.area.notes[-1]
    rl.write_marxan(problem, tmp_path / "out")
    for each in (problem, rl.read_marxan(tmp_path / "out")):
        assert each.evaluate(each.area.data.unit.isin([7, 3])).objective == 3 + 0.5 * (4 + 1)
        assert each.solve().objective == 4 + 0.5 * 2
    assert rl.read_marxan(tmp_path / "in", boundary_penalty=3).connectivity.weight == 3
    for links, kind, message in ((ROWS[1:], "reward", "a reward"), (ROWS, "outflow", "to itself")):
        with pytest.raises(rl.InputError, match=message):
            rl.write_marxan(problem.replace(connectivity=rl.Connectivity(links, 1, kind)), tmp_path / "no")


def test_marxans_list_of_connection_files_is_pooled(tmp_path):
    files = {"pool": "file,weight,flag\nfish,2,no\ncoral,0.5,yes\n", "fish": "id1,id2,boundary\n3,12,4\n"}
    folder = project(
        tmp_path, "BLM 1\nBOUNDNAME made\nCONNECTIONFILESNAME pool", coral="id1,id2,boundary\n5,7,6\n", **files
    )
    problem = rl.read_marxan(folder)
    assert problem.evaluate(problem.area.data.unit.isin([7, 3])).objective == 3 + 2 * 4 + 0.5 * 6


def test_an_edge_factor_goes_to_marxan_in_the_outer_edges(tmp_path):
    area = rl.StudyArea.from_grid(np.ones((2, 2)), {"kelp": np.ones((2, 2))})
    rl.write_marxan(rl.MinSet(area, {"kelp": 1}, 2, edge_factor=0.25), tmp_path / "out")
    assert rl.read_marxan(tmp_path / "out").solve().objective == 1 + 2 * (2 + 0.25 * 2)


def test_the_command_asks_the_new_questions(tmp_path, capsys):
    folder = project(tmp_path / "in", "BLM 0")
    (tmp_path / "links.csv").write_text(FILES["list.csv"])

    def solved(*flags):
        assert main(["solve", str(folder), "-o", str(tmp_path / "plan.nc"), *flags]) == 0
        return rl.load_plan(tmp_path / "plan.nc")

    assert solved("--budget", "1.2", "--weight", "newt=3").objective == 1.5
    assert solved("--budget", "9", "--objective", "max-cover").cost == 2.5
    assert solved("--objective", "largest-shortfall", "--at-most", "area=1").objective == 0.5
    assert solved("--at-least", "newt=3").cost == 4.5
    linked = solved("--connectivity", str(tmp_path / "links.csv"), "--connectivity-weight", "2")
    assert linked.objective == 7.5 - 2 * FLOWS.sum()
    assert linked.problem.connectivity == rl.Connectivity(ROWS, 2)
    for flags in (["--objective", "max-cover"], ["--weight", "newt=2"], ["--connectivity-kind", "outflow"]):
        assert main(["solve", str(folder), "-o", str(tmp_path / "plan.nc"), *flags]) == 2
    assert "needs a --budget" in capsys.readouterr().err
