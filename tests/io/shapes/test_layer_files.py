import json
import sqlite3
import subprocess
import sys
import zipfile

import geopandas
import numpy as np
import pytest
import rasterio
import shapely

import reservelab as rl
from reservelab.io.files import paths as files
from reservelab.io.shapes import limits as layer_limits
from reservelab.io.shapes.opening import is_layer_file, load_layer
from reservelab.io.tables import decoding
from tests.support.seascapes import grid

RING = "<LinearRing><coordinates>{}</coordinates></LinearRing>"
SQUARE = f"<outerBoundaryIs>{RING.format('0,0,5 4,0,5 4,4,5 0,4,5 0,0,5')}</outerBoundaryIs>"
HOLE = f"<innerBoundaryIs>{RING.format('1, 1  2, 1  2, 2  1, 2')}</innerBoundaryIs>"
POINT = "<Point><coordinates>3,3</coordinates></Point>"
KML = f"""<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document xsi:schemaLocation="undeclared prefix"><name>Bay.kml</name>
<Schema id="s"><SimpleField name="zone" type="string"/></Schema>
<Folder><name>Reefs</name>
<Placemark><name>Récif</name><MultiGeometry>{POINT}<Polygon>{SQUARE}{HOLE}</Polygon></MultiGeometry><ExtendedData>
<Data name="coral"><value> 2.5 </value></Data><Data name="code"><value>007</value></Data></ExtendedData></Placemark>
<Folder><name>Deep</name><Placemark><name>12</name><Polygon>{SQUARE}</Polygon><ExtendedData>
<SchemaData><SimpleData name="zone">3</SimpleData></SchemaData></ExtendedData></Placemark></Folder></Folder>
<Folder><name>Ports</name><Placemark><name>A note</name></Placemark><Placemark>{POINT}</Placemark></Folder>
</Document></kml>"""


def written(path, text, encoding="utf-8"):
    if path.suffix in (".kmz", ".zip"):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("doc.kml", text.encode(encoding))
    else:
        path.write_text(text, encoding)
    return path


@pytest.mark.parametrize(
    ("name", "encoding", "declared"),
    [
        ("a.kml", "utf-8", "UTF-8"),
        ("a.kml", "utf-16", "UTF-8"),
        ("a.kmz", "latin-1", "ISO-8859-1"),
        ("a.zip", "utf-8-sig", "UTF-8"),
    ],
)
def test_kml_folders_are_read_together(tmp_path, name, encoding, declared):
    path = written(tmp_path / name, KML.replace("UTF-8", declared), encoding)
    frame, _ = load_layer(path)
    assert frame["folder"].tolist() == ["Reefs", "Deep", "Ports"]
    assert shapely.area(frame.geometry.values).tolist() == [15, 16, 0]
    assert frame.loc[0, ["name", "coral", "code"]].tolist() == ["Récif", 2.5, "007"]
    assert frame.loc[1, ["name", "zone"]].tolist() == ["12", "3"]
    assert load_layer(path, "Reefs")[0]["name"].tolist() == ["Récif", "12"]
    with pytest.raises(rl.InputError, match="Did you mean 'Ports'"):
        load_layer(path, "Port")


def test_links_are_not_followed(tmp_path):
    written(tmp_path / "other.kml", KML)
    link = "<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>"
    with pytest.raises(rl.InputError, match=r"no shapes\. It links to 'other\.kml'"):
        load_layer(written(tmp_path / "a.kml", f"<kml>{link}</kml>"))
    with pytest.warns(UserWarning, match="never followed"):
        assert len(load_layer(written(tmp_path / "a.kml", KML.replace("</Document>", f"{link}</Document>")))[0]) == 3
    with zipfile.ZipFile(written(tmp_path / "a.kmz", f"<kml>{link}</kml>"), "a") as archive:
        archive.writestr("other.kml", KML)
    assert len(load_layer(tmp_path / "a.kmz")[0]) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE kml [<!ENTITY a SYSTEM "other.kml">]><kml>&a;</kml>', "entities"),
        (KML[:400], "is not valid KML"),
        (KML.replace("3,3", "500000,2700000"), "'Récif' of a.kml has bad coordinates .'500000,2700000'"),
        (KML.replace("3,3", "3,5,3,5"), "bad coordinates"),
        ("<Folder>" * 200, "nests too deeply"),
        ("", "not valid KML|no shapes"),
    ],
)
def test_bad_kml_is_refused(tmp_path, text, message):
    with pytest.raises(rl.InputError, match=message):
        load_layer(written(tmp_path / "a.kml", text))


def test_layer_files_are_known_by_suffix(tmp_path):
    sources = ["a.KMZ", tmp_path / "a.json", "a.zip", "a.tif", "coral", 3, ("a.shp", 1)]
    assert [is_layer_file(source) for source in sources] == [True] * 3 + [False] * 4


@pytest.fixture
def plan():
    return rl.evaluate(grid((4, 4), 5e5, 27e5, 1000, "EPSG:32617"), np.arange(16) < 4)


@pytest.mark.parametrize("suffix", [".gpkg", ".zip", ".geojson", ".kml", ".kmz"])
def test_too_many_shapes_are_refused_before_they_are_parsed(tmp_path, monkeypatch, plan, suffix):
    plan.export(path := tmp_path / f"plan{suffix}")
    monkeypatch.setattr(layer_limits, "MAX_VALUES", 20)
    with pytest.raises(rl.InputError, match="columns for 16 shapes"):
        load_layer(path)
    monkeypatch.setattr(layer_limits, "MAX_SHAPES", 15)
    monkeypatch.setattr(json, "loads", None)
    for parser in ("pyogrio.read_dataframe", "defusedxml.sax.make_parser"):
        monkeypatch.setattr(parser, None)
    with pytest.raises(rl.InputError, match="limit of 15 shapes"):
        load_layer(path)


def test_byte_limits_count_every_part(tmp_path, monkeypatch):
    geopandas.GeoDataFrame({"a": ["x" * 250] * 9}, geometry=[shapely.Point(0, 0)] * 9, crs=4326).to_file(
        tmp_path / "a.shp"
    )
    monkeypatch.setattr(layer_limits, "MAX_BYTES", 2000)
    monkeypatch.setattr(decoding, "MAX_BYTES", 500)
    for path in (tmp_path / "a.shp", written(tmp_path / "a.kmz", KML)):
        with pytest.raises(rl.InputError, match="over the limit"):
            load_layer(path)


@pytest.mark.parametrize("suffix", [".zip", ".kml", ".kmz"])
def test_text_and_numbers_come_back_as_they_were(tmp_path, suffix):
    ids, costs = ["007", "<b>珊瑚</b> & ]]> $[name]", "=A1"], [0.125, 123456789012.345, 3]
    area = rl.StudyArea.from_points([[0, 0], [1, 1], [2, 2]], {"f": [1, 1, 1]}, costs, ids=ids, crs=4326)
    plan = rl.evaluate(area.replace(name="<Bay>"), [1, 0, 1])
    plan.export(path := tmp_path / f"plan{suffix}")
    frame, _ = load_layer(path)
    assert (frame["unit"].tolist(), frame["cost"].tolist(), set(frame["study_area"])) == (ids, costs, {"<Bay>"})
    assert "<b>" not in "".join(frame.get("description", ""))
    again = rl.read_vector(path, "selected")
    assert again.data["amount"].values.tolist() == [[1, 0, 1]]


@pytest.mark.parametrize("suffix", [".gpkg", ".zip", ".geojson", ".kml"])
def test_an_empty_plan_has_no_outlines(tmp_path, plan, suffix):
    rl.evaluate(plan.area, np.zeros(16)).export(path := tmp_path / f"plan{suffix}", dissolve=True)
    assert geopandas.read_file(path).empty


def test_gdal_reads_our_kml_and_the_plan_has_its_own_style(tmp_path, plan):
    plan.export(path := tmp_path / "plan.kml")
    assert geopandas.read_file(path).to_crs(32617).area.tolist() == pytest.approx([1e6] * 16)
    assert (path.read_text().count("#reserve<"), path.read_text().count("#open<")) == (4, 12)


def test_a_shapefile_cuts_no_name_short(tmp_path, plan):
    with pytest.raises(rl.InputError, match="too long for a shapefile"):
        rl.evaluate(plan.area.replace(name="é" * 130), np.ones(16)).export(tmp_path / "plan.zip")


def test_no_overview_of_the_old_plan_is_left(tmp_path, plan):
    rl.evaluate(plan.area, np.ones(16)).export(path := tmp_path / "plan.tif")
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open(path, "r+") as file:
        file.build_overviews([2])
    assert (tmp_path / "plan.tif.ovr").exists()
    for name in ("plan.tif.aux.xml", "plan.tfw", "plan.qml", "plan.aux"):
        (tmp_path / name).write_text("old")
    plan.export(path)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["plan.aux", "plan.qml", "plan.tif"]


def test_a_failed_save_keeps_the_sidecars(tmp_path, plan, monkeypatch):
    def refuse(source, target, replace=files.os.replace):
        if str(target).endswith(".nc"):
            raise OSError(5, "Input/output error")
        replace(source, target)

    (statistics := tmp_path / "plan.nc.aux.xml").write_text("old")
    with monkeypatch.context() as patch, pytest.raises(rl.InputError, match="cannot be written"):
        patch.setattr(files.os, "replace", refuse)
        plan.save(tmp_path / "plan.nc")
    assert list(tmp_path.iterdir()) == [statistics]
    plan.save(tmp_path / "plan.nc")
    assert not statistics.exists()


EDITOR = """import sqlite3, sys
database = sqlite3.connect(sys.argv[1])
database.executescript("pragma journal_mode=wal; create table notes (text); insert into notes values ('mine')")
print(flush=True)
sys.stdin.read()"""


def test_an_open_geopackage_is_refused_and_a_crashed_editors_journal_is_dropped(tmp_path, plan):
    plan.export(path := tmp_path / "plan.gpkg")
    new = rl.evaluate(plan.area, np.arange(16) < 9)
    with subprocess.Popen([sys.executable, "-c", EDITOR, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as gis:
        gis.stdout.readline()
        with pytest.raises(rl.InputError, match="open in another program"):
            new.export(path)
        reader = sqlite3.connect(path)
        assert reader.execute("select * from notes").fetchall() == [("mine",)]
        reader.close()
        gis.kill()
    assert (tmp_path / "plan.gpkg-wal").exists()
    new.export(path)
    assert list(tmp_path.iterdir()) == [path]
    assert load_layer(path)[0]["selected"].sum() == 9
