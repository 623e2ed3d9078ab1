import gzip

import pytest

import reservelab as rl
from reservelab.io.tables import decoding

CLEAN = "site,lon,lat,fish\nCayo Añil,-81.25,24.5,1200.5\nNA,-80.5,25.125,0\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, **options):
    path = tmp_path / "survey.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return rl.read_points(path, ["fish"], ["site"], **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        gzip.compress(CLEAN.encode(), mtime=0),
        GERMAN,
        GERMAN.replace("1200,5", "1.200,5"),
        "sep=;\n" + GERMAN,
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n,,,\r\n"),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace("site,lon,lat,fish", "Site,LONGITUDE,Latitude,Fish"),
        CLEAN.replace("ñ", "n\u0303"),
        "Reef survey, 2020\n\n" + CLEAN,
    ],
    ids=range(18),
)
def test_tables_as_people_save_them(tmp_path, content):
    points = read(tmp_path, content)
    assert points[["site", "lon", "lat", "fish"]].values.tolist() == [
        ["Cayo Añil", -81.25, 24.5, 1200.5],
        ["NA", -80.5, 25.125, 0],
    ]
    assert points.geometry.x.tolist() == [-81.25, -80.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("site,lon,lat,fish\n", "no rows"),
        (CLEAN.replace("fish", "count"), "no column 'fish'.*'count'"),
        (CLEAN.replace("1200.5", "many"), "line 2: 'many' in column 'fish' is not a number"),
        (CLEAN.replace("1200.5", ""), "line 2: .* is missing"),
        (CLEAN.replace("1200.5", "1200,5"), "line 2 has 5 values for 4 columns"),
        (CLEAN.replace("1200.5", '"1200,5"').replace(",0\n", ",0.5\n"), "is not a number"),
        (CLEAN.replace("25.125", "2700000"), "line 3: .* not in decimal degrees"),
        (CLEAN.replace("Cayo", '"Cayo'), "quote"),
        (CLEAN.replace("fish", "fish,Fish"), "more than one column"),
        ("site;lon;lat;fish\na;1;2;1,200\n", "decimal or thousands"),
        (CLEAN + "Total,-161.75,49.625,1200.5\n", "line 4: .* row of totals"),
        (b"PK\x03\x04", "Save the table as CSV"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cannot be read"),
    ],
    ids=range(14),
)
def test_bad_tables_name_the_cause(tmp_path, content, message):
    with pytest.raises(rl.InputError, match=message):
        read(tmp_path, content)


def test_a_code_page_is_never_guessed_silently(tmp_path):
    with pytest.warns(UserWarning, match="line 2 is not UTF-8"):
        assert read(tmp_path, CLEAN.encode("cp1252"))["site"].iloc[0] == "Cayo Añil"
    russian = CLEAN.replace("Cayo Añil", "Остров").encode("cp1251")
    with pytest.raises(rl.InputError, match="give encoding="):
        read(tmp_path, russian)
    assert read(tmp_path, russian, encoding="cp1251")["site"].iloc[0] == "Остров"


def test_an_ambiguous_number_is_settled_by_an_option(tmp_path):
    assert read(tmp_path, "site;lon;lat;fish\na;1;2;1,200\n", decimal=",")["fish"].item() == 1.2


def test_the_size_limit_applies_to_the_unzipped_text(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 10_000)
    with pytest.raises(rl.InputError, match="over the limit"):
        read(tmp_path, gzip.compress(CLEAN.encode() * 1000))


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("zone,reef,kelp\nNorth,1,2\nSouth,3,4\n", ["North", "South"]),
        ("reef,kelp\n1,2\n3,4\n", [0, 1]),
        ("reef kelp\n1 2\n3 4\n", [0, 1]),
        ("zone;reef;kelp\nNorth;1,5;2\nSouth;2,5;4\n", ["North", "South"]),
        ("Survey, 2020\n\nzone,reef,kelp\nNorth,1,2\nSouth,3,4\n", ["North", "South"]),
        ("Habitat in each site\nzone,reef,kelp\nNorth,1,2\nSouth,3,4\n", ["North", "South"]),
        ("zone,reef,kelp\nX,1,2\nLong,3,4\n", ["X", "Long"]),
    ],
    ids=range(7),
)
def test_a_table_needs_none_of_the_usual_names(tmp_path, text, ids):
    (tmp_path / "t.csv").write_text(text)
    area = rl.read_table(tmp_path / "t.csv")
    assert area.data.unit.values.tolist() == ids
    assert area.share(1) == {"reef": 4, "kelp": 6}
    assert area.data.cost.values.tolist() == [1, 1]


@pytest.mark.parametrize("text", ["1,2\n3,4\n", "North,1,2\nSouth,3,4\n", "a,1,2\nb,few,many\nc,3,4\n"])
def test_a_first_row_of_values_is_no_header(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(rl.InputError, match="Add a header"):
        rl.read_table(tmp_path / "t.csv")
