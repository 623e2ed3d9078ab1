"""Tables as R and pandas write them when nobody asks them to leave the row names out."""

import csv
import io

import pandas as pd
import pytest

import reservelab as rl
from tests.support.marxan_projects import PLAIN, meaning, project


def from_r(frame, **options):
    return frame.set_axis([str(row + 1) for row in range(len(frame))]).to_csv(quoting=csv.QUOTE_NONNUMERIC, **options)


def read_back(text):
    return pd.read_csv(io.StringIO(text))


WRITERS = {
    "write.csv": from_r,
    "write.csv2": lambda frame: from_r(frame, sep=";").replace(".", ","),
    "write.table": lambda frame: from_r(frame, sep=" ", index_label=False),
    "write.table with tabs": lambda frame: from_r(frame, sep="\t", index_label=False),
    "write.table with commas": lambda frame: from_r(frame, index_label=False),
    "write.table with col.names=NA": lambda frame: from_r(frame, sep=" "),
    "read.csv, then write.csv": lambda frame: from_r(read_back(from_r(frame)).rename(columns={"Unnamed: 0": "X"})),
    "to_csv": lambda frame: frame.to_csv(),
    "to_csv with tabs": lambda frame: frame.to_csv(sep="\t"),
    "to_csv of some rows": lambda frame: frame.set_axis(frame.index[::-1] * 3).to_csv(),
    "to_csv twice": lambda frame: read_back(frame.to_csv()).to_csv(),
    "reset_index": lambda frame: frame.reset_index().to_csv(index=False),
}


@pytest.fixture(params=WRITERS)
def rewritten(request, tmp_path):
    def write(text, path=tmp_path / "table.csv"):
        path.write_text(WRITERS[request.param](read_back(text)), newline="")
        return path

    return write


def test_a_marxan_project_and_its_solution(tmp_path, rewritten):
    plain = rl.read_marxan(project(tmp_path / "plain"))
    project(tmp_path / "other")
    for name in PLAIN.keys() - {"input.dat"}:
        rewritten(PLAIN[name], tmp_path / "other" / name)
    problem = rl.read_marxan(tmp_path / "other")
    assert problem.targets == {"reef": 5.5, "kelp": 3}
    assert meaning(problem) == meaning(plain)
    for column in ("SOLUTION", "BESTSOLN"):
        solution = rewritten(f"PUID,{column}\n0,0\n3,1\n5,1\n7,0\n9,0\n12,1\n")
        assert rl.read_solution(solution, problem).cost == 8


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("id,cost,reef,kelp\n7,1,1.5,2\n4,1,3,4\n", [7, 4]),
        ("zone,reef,kelp\nNorth,1.5,2\nSouth,3,4\n", ["North", "South"]),
        ("reef,kelp\n1.5,2\n3,4\n", [0, 1]),
        ("x,y,reef,kelp\n5,9,1.5,2\n7,2,3,4\n", [0, 1]),
        ("site,species,count\na,reef,1.5\na,kelp,2\nb,reef,3\nb,kelp,4\n", ["a", "b"]),
    ],
)
def test_a_table_of_units(rewritten, text, ids):
    area = rl.read_table(rewritten(text))
    assert area.data.unit.values.tolist() == ids
    assert area.share(1) == {"reef": 4.5, "kelp": 6}


def test_points_and_stocks(rewritten):
    points = rl.read_points(rewritten("lon,lat,fish\n-81.5,24,3\n-80,25,4\n"), "fish")
    assert points[["lon", "lat", "fish"]].values.tolist() == [[-81.5, 24, 3], [-80, 25, 4]]
    text = (
        "name,linf,k,t0,natural_mortality,max_age,weight_a,weight_b,length_at_maturity,length_at_capture,"
        "fishing_mortality\na,80,0.2,0,0.3,12,0.01,3,25,20,0.4\nb,60,0.2,0,0.3,12,0.01,3,25,20,0.4\n"
    )
    assert {name: stock.linf for name, stock in rl.read_stocks(rewritten(text)).items()} == {"a": 80, "b": 60}


@pytest.mark.parametrize("text", ['"","reef"\n"North",1\n"South",3\n', '"reef"\n"North" 1\n"South" 3\n'])
def test_row_names_that_are_words_are_the_ids(tmp_path, text):
    (tmp_path / "t.txt").write_text(text)
    area = rl.read_table(tmp_path / "t.txt")
    assert (area.data.unit.values.tolist(), area.share(1)) == (["North", "South"], {"reef": 4})


def test_a_matrix_with_or_without_its_units_as_row_names(tmp_path):
    plain = rl.read_marxan(project(tmp_path))
    matrix = read_back("pu,1,2\n7,0,2\n0,3,0\n3,0,3.5\n12,0,4\n5,1,0\n9,2,1.5\n")
    for text in (from_r(matrix), matrix.set_index("pu").rename_axis(None).to_csv()):
        assert meaning(rl.read_marxan(project(tmp_path, puvspr=text))) == meaning(plain)


def test_row_names_with_no_quotes_are_not_guessed_silently(tmp_path):
    plain = rl.read_marxan(project(tmp_path))
    amounts = read_back(PLAIN["input/puvspr.dat"])
    with pytest.warns(UserWarning, match="taken as the row's name"):
        problem = rl.read_marxan(project(tmp_path, puvspr=amounts.to_csv(sep="\t", index_label=False)))
    assert meaning(problem) == meaning(plain)
    with pytest.raises(rl.InputError, match=r"not clear which are .* row\.names=FALSE"):
        rl.read_marxan(project(tmp_path, puvspr=amounts.to_csv(header=False)))
    (tmp_path / "commas.csv").write_text("id,reef\n1,2,5\n2,3,5\n")
    with pytest.raises(rl.InputError, match="3 values for 2 columns"):
        rl.read_table(tmp_path / "commas.csv")


def test_an_x_that_counts_is_still_a_position(tmp_path):
    (tmp_path / "t.csv").write_text("X,Y,reef\n1,5,1\n2,9,1\n3,2,1\n")
    assert rl.read_table(tmp_path / "t.csv").data.x.values.tolist() == [1, 2, 3]
