"""What the readers of tables take a cell or a column for, what they say of it, and whether their advice works."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import reservelab as rl
from reservelab.io.tables import links as link_reader
from reservelab.io.tables.loading import load_table

pytestmark = pytest.mark.filterwarnings("ignore::reservelab.errors.ReserveLabWarning")
PROJECT = {
    "pu.dat": "id,cost,status\n1,1,0\n2,2,2\n3,4,0\n",
    "spec.dat": "id,target,name\n1,2,newt\n",
    "puvspr.dat": "species,pu,amount\n1,3,5\n1,1,7\n",
}
ZONES = {"zones.dat": "zoneid,zonename\n1,open\n2,closed\n", "bound.dat": "1,2,1\n2,3,1\n"}
TARGETS = "zoneid,featureid,target,targettype\n"
FLOWS = np.array([[1, 2, 0, 0], [0, 0, 4, 0], [8, 0, 0, 0], [0, 1200.5, 0, 0]])
IDS = [7, 3, 12, 5]


@pytest.fixture
def file(tmp_path):
    def write(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return write


@pytest.fixture
def marxan(tmp_path, file):
    def read(files, **options):
        for name, text in (PROJECT | files).items():
            file(text, name)
        return rl.read_marxan(tmp_path, **options)

    return read


def said(result):
    return " ".join(result.notes)


def test_stray_quotes_between_tabs_are_text(file):
    places = ['"North reef', "plain", 'ends here"', '"', '5" mesh', '"quoted"', "", '"A" and "B"']
    header = ["gbifID", "locality", *(f"field{number}" for number in range(50)), "depth", "issue"]
    rows = [[str(number), place, *[""] * 50, str(2 * number), ""] for number, place in enumerate(places)]
    cells = load_table(file("".join("\t".join(row) + "\n" for row in [header, *rows])), {"depth": ()}).cells
    assert cells["locality"].tolist() == [*places[:5], "quoted", *places[6:]]
    assert cells["depth"].tolist() == [str(2 * number) for number in range(8)]
    assert cells.index.tolist() == list(range(2, 10))


def test_a_cell_may_be_as_long_as_an_outline(file):
    outline = shapely.Point(0, 0).buffer(1, quad_segs=2000).wkt
    area = rl.read_table(file(f'WKT,reef\n"{outline}",2\n'))
    assert (area.share(1), area.data.unit.values.tolist()) == ({"reef": 2}, [0])
    assert "read_vector" in said(area)
    with pytest.raises(rl.InputError, match="call read_vector"):
        rl.read_table(file('id,WKT\n1,"POINT (1 2)"\n'))


@pytest.mark.parametrize("name", ["ReefID", "HexID", "GRID_ID", "UnitID", "hexid", "Reef ID", "cell_no", "gid"])
def test_a_column_named_as_ids_is_no_feature(file, name):
    path = file(f"{name},squid\n4,1\n9,2\n")
    area = rl.read_table(path)
    assert (area.data.unit.values.tolist(), area.share(1)) == ([4, 9], {"squid": 3})
    assert f"ids={name!r}" in said(area)
    assert f"ids={name!r}" in said(rl.read_table(path, ["squid"]))
    followed = rl.read_table(path, ["squid"], ids=name)
    assert (followed.data.unit.values.tolist(), name in said(followed)) == ([4, 9], False)


def test_ids_and_positions_in_a_layer_are_no_features():
    columns = {"HexID": [4, 9], "X_COORD": [1.5, 2.5], "Y_COORD": [-3.5, -3.5], "reef": [1, 2]}
    layer = geopandas.GeoDataFrame(columns, geometry=[shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)], crs=32617)
    with pytest.warns(UserWarning, match="HexID"):
        assert rl.read_vector(layer).share(1) == {"reef": 3}


def test_doubtful_features_are_kept_with_a_warning(file):
    area = rl.read_table(file("Parcela,reef,MPA_ID\n" + "".join(f"{number},2,7\n" for number in range(1, 7))))
    assert area.share(1) == {"Parcela": 21, "reef": 12, "MPA_ID": 42}
    assert "'Parcela', 'MPA_ID' is read as a feature" in said(area)


@pytest.mark.parametrize(
    ("text", "advice", "options"),
    [
        ("id,reef,depth\n1,1,-5\n2,2,-9\n", "layers=", {"layers": ["depth"]}),
        ("id,reef,depth\n1,1,-5\n2,2,-9\n", "features=", {"features": ["reef"]}),
        ("id;reef\n1;1,500\n2;1,500\n", "decimal=", {"decimal": ","}),
        ("x,north,reef\n1,5,1\n2,9,2\n", "xy=", {"xy": ("x", "north")}),
        ("quadrat,species,count\n1,reef,1\n2,reef,2\n", "ids=", {"ids": "quadrat"}),
        ("id,reef\nОстров,1\nМыс,2\n", "encoding=", {"encoding": "cp1251"}),
    ],
)
def test_advice_on_a_table_works(file, text, advice, options):
    path = file(text, encoding="cp1251")
    with pytest.raises(rl.InputError, match=advice):
        rl.read_table(path)
    assert rl.read_table(path, **options).share(1) == {"reef": 3}


def test_advice_on_links_works(file, tmp_path):
    with pd.ExcelWriter(tmp_path / "links.xlsx") as book:
        for sheet, value in (("spring", 1.5), ("autumn", 9)):
            pd.DataFrame({"from": [1], "to": [2], "value": [value]}).to_excel(book, sheet_name=sheet, index=False)
    for path, option, value in [
        (tmp_path / "links.xlsx", "sheet", "spring"),
        (file("from;to;value\n1;2;1,500\n", "a.csv"), "decimal", ","),
        (file("from,to,value\nОстров,Мыс,1.5\n", "b.csv", "cp1251"), "encoding", "cp1251"),
    ]:
        with pytest.raises(rl.InputError, match=f"{option}="):
            rl.Connectivity(path)
        assert rl.Connectivity(path, **{option: value}).links.table["value"].tolist() == [1.5]


def test_no_argument_is_ignored_in_silence(file, marxan, tmp_path):
    pd.DataFrame({"id": [1], "reef": [2]}).to_excel(tmp_path / "units.xlsx", index=False)
    assert "encoding has no effect" in said(rl.read_table(tmp_path / "units.xlsx", encoding="cp1251"))
    assert "crs has no effect" in said(rl.read_table(file("id,reef\n1,2\n"), crs=32617))
    assert "no effect" in said(rl.Connectivity(FLOWS, sheet="links"))
    for option, value in (("crs", 32617), ("ids", "PUID")):
        assert f"{option} has no effect" in said(marxan({}, **{option: value}).area)


def test_sources_name_their_file_and_column(file, marxan):
    def origins(area):
        return dict(zip(area.sources["name"], area.sources["origin"], strict=True))

    wide = origins(rl.read_table(file("id,price,cover\n1,1,2\n"), {"reef": "cover"}, "price"))
    assert wide == {"cost": "table.csv, column 'price'", "reef": "table.csv, column 'cover'"}
    assert "column 'species'" in origins(rl.read_table(file("site,species,count\na,reef,2\n")))["reef"]
    project = origins(marxan({}).area)
    assert (project["newt"], project["locked_in"]) == ("puvspr.dat, feature 1", "pu.dat, column 'status'")


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(("row", "column"), [("2,1,,1", "target"), ("2,,1,0", "feature"), (",1,1,0", "zone")])
def test_a_blank_cell_never_shifts_a_zones_row(marxan, row, column, delimiter):
    with pytest.raises(rl.InputError, match=f"line 2: column {column!r} is blank"):
        marxan(ZONES | {"zonetarget.dat": f"{TARGETS}{row}\n".replace(",", delimiter)})


@pytest.mark.parametrize(
    "text",
    [
        '"","zoneid","featureid","target"\n"1",2,1,3\n',
        '"zoneid" "featureid" "target"\n"1" 2 1 3\n',
        "zoneid,featureid,target,targettype,note\n2,1,3,0,as agreed\n",
    ],
)
def test_row_names_and_notes_in_a_zone_table(marxan, text):
    assert dict(marxan(ZONES | {"zonetarget.dat": text}).zones[1].targets) == {"newt": 3}


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        ({"zoneboundcost.dat": ""}, "zoneboundcost.dat has no rows"),
        ({"zonetarget.dat": f"{TARGETS}2,1,0.25,\n"}, "line 2 has no type"),
        ({"zonetarget.dat": "featureid,zoneid,target\n1,1,3\n"}, "move the columns"),
        ({"pulock.dat": "puid,zoneid\nNA,2\n3,2\n"}, "taken as a header"),
    ],
)
def test_doubts_about_zone_tables_are_noted(marxan, files, warning):
    assert warning in said(marxan(ZONES | files).area)


def test_too_many_zones_are_refused_by_their_file(marxan):
    with pytest.raises(rl.InputError, match=r"zones\.dat lists 31 zones, over the limit of 30"):
        marxan({"zones.dat": "".join(f"{number},z{number}\n" for number in range(1, 32))})


@pytest.mark.parametrize(
    "text",
    [
        pd.DataFrame(FLOWS).to_csv(index=False),
        pd.DataFrame(FLOWS, columns=IDS).to_csv(index=False),
        pd.DataFrame(FLOWS, columns=[f"X{unit}" for unit in IDS]).to_csv(index=False),
        pd.DataFrame(FLOWS, columns=["V1", "V2", "V3", "V4"]).to_csv(index=False),
        pd.DataFrame(FLOWS, [1, 2, 3, 4], ["V1", "V2", "V3", "V4"]).to_csv(),
        pd.DataFrame(FLOWS, [1, 2, 3, 4], ["V1", "V2", "V3", "V4"]).to_csv(sep=" ", index_label=False),
        pd.DataFrame(FLOWS, IDS, ["V1", "V2", "V3", "V4"]).to_csv(),
        pd.DataFrame(FLOWS, IDS, IDS).to_csv(sep=";", decimal=",").replace("1200", "1.200"),
        "natal,settled,larvae\n7,7,1\n7,3,2\n3,12,4\n12,7,8\n5,3,1200.5\n",
        '"","V1","V2","V3"\n"1",7,7,1\n"2",7,3,2\n"3",3,12,4\n"4",12,7,8\n"5",5,3,1200.5\n',
    ],
    ids=range(10),
)
def test_links_as_r_and_pandas_write_them(file, text):
    assert np.array_equal(rl.Connectivity(file(text)).links.matrix(pd.Index(IDS)).toarray(), FLOWS)


@pytest.mark.parametrize("value", ["NA", "about 2", ""])
def test_a_bad_first_link_is_no_header(file, value):
    with pytest.raises(rl.InputError, match="line 1: "):
        rl.Connectivity(file(f"7,3,{value}\n3,12,4\n12,7,8\n5,3,1\n"))


def test_kinds_of_link_that_are_added_up_are_named(file):
    path = file("season,source,id2,value,author\nspring,1,2,0.5,a\nautumn,1,2,0.25,a\n")
    for links in (path, pd.read_csv(path)):
        connectivity = rl.Connectivity(links)
        assert connectivity.links.table["value"].tolist() == [0.75]
        assert "differ in column 'season'." in said(connectivity)


def test_too_many_links_are_refused_before_they_are_split(file, monkeypatch):
    monkeypatch.setattr(link_reader, "MAX_LINKS", 3)
    rows = "from,to,value\n\n1,2,1\n\n2,3,1\n3,4,1\n"
    assert len(rl.Connectivity(file(rows)).links) == 3
    monkeypatch.delattr(link_reader, "table_in")
    with pytest.raises(rl.InputError, match="4 links, over the limit of 3"):
        rl.Connectivity(file(f"{rows}4,5,1\n"))
