"""Small files of our own, laid out as the providers lay out their downloads."""

import ast
import gzip
import io
import json
import re
import warnings
import zipfile
from contextlib import contextmanager

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import reservelab as rl
from reservelab.errors import ReserveLabWarning
from reservelab.io.files import archives
from reservelab.io.shapes import limits as layer_limits
from reservelab.io.shapes.opening import is_layer_file, load_layer
from reservelab.io.shapes.search import find_layers
from reservelab.io.shapes.vector_layer import VectorLayer

UTM = 32617


def boxes(*km, **columns):
    shapes = [shapely.box(5e5 + a * 1e3, b * 1e3, 5e5 + c * 1e3, d * 1e3) for a, b, c, d in km]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=UTM)


SEA = boxes((0, 0, 4, 4))


def read(features=None, boundary=SEA, **options):
    features = {"sea": SEA} if features is None else features
    return rl.read_layers(boundary, features, crs=UTM, progress=False, **options)


def totals(area):
    return {name: pytest.approx(total, rel=1e-4) for name, total in area.share(1).items()}


@contextmanager
def told():
    """Our warnings, as one text once the block ends."""
    messages = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield messages
    messages.append(" ".join(str(each.message) for each in caught if each.category is ReserveLabWarning))


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.fixture
def save(tmp_path):
    def write(name, content):
        content = zipped(content) if isinstance(content, dict) else content
        (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def files_of(tmp_path_factory):
    def write(layers, name=None):
        folder = tmp_path_factory.mktemp("layers")
        for layer, frame in layers.items():
            if name is None:
                frame.to_file(folder / f"{layer}.shp")
            else:
                frame.to_file(folder / name, layer=layer, driver="OpenFileGDB" if name.endswith("gdb") else "GPKG")
        return {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()}

    return write


def sites(column):
    polygons = boxes((column, 0, column + 1, 1), STATUS=["Proposed" if column == 2 else "Designated"], GIS_AREA=[1.0])
    points = boxes((column, 3, column + 1, 4), STATUS=["Designated"])
    return polygons.to_crs(4326), points.set_geometry(points.centroid).to_crs(4326)


@pytest.fixture
def parks(save, files_of):
    members = {"Resources_in_English/Manual.pdf": "%PDF", "sources_May2031.csv": "METADATAID,TITLE\n1,Parks\n"}
    for part in range(3):
        layers = dict(zip(("Parks_May2031_shp-polygons", "Parks_May2031_shp-points"), sites(part), strict=True))
        members[f"Parks_May2031_shp_{part}.zip"] = zipped(files_of(layers))
    return save("parks.zip", members)


def test_zips_in_a_zip_are_one_layer_and_proposed_sites_are_named(parks):
    with told() as said:
        layer = VectorLayer.of(parks, "parks")
    assert sorted(layer.frame.geom_type) == ["Point"] * 3 + ["Polygon"] * 3
    assert "6 parts" in said[0]
    assert "1 of the 6 rows of parks.zip are sites that are only proposed" in said[0]
    with told():
        assert totals(read({"parks": (parks, "polygons")})) == {"parks": 3}
        assert totals(read({"sites": (parks, "Parks_May2031_shp-points")})) == {"sites": 3}
        assert rl.read_vector(parks, "GIS_AREA", layer="polygons").n_units == 3


def test_the_whole_download_locks(parks, tmp_path):
    zipfile.ZipFile(parks).extractall(tmp_path / "unzipped")
    for source in (parks, tmp_path / "unzipped"):
        with told():
            assert read(locked_in=source).data["locked_in"].sum() == 6


@pytest.mark.parametrize("is_zipped", [True, False])
def test_a_geodatabase(save, files_of, tmp_path, is_zipped):
    layers = dict(zip(("Parks_poly_May2031", "Parks_point_May2031"), sites(0), strict=True))
    path = save("parks.zip", files_of(layers, "parks.gdb"))
    if not is_zipped:
        zipfile.ZipFile(path).extractall(tmp_path)
        path = tmp_path / "parks.gdb"
    assert is_layer_file(str(path))
    with find_layers(path) as found:
        assert found.layers == list(layers)
    with told():
        assert sorted(load_layer(path)[0].geom_type) == ["MultiPolygon", "Point"]
    assert totals(read((path, "Parks_poly_May2031"))) == {"Parks_poly_May2031": 1}


def test_numbered_parts_are_joined_in_one_crs(save, files_of):
    first, second = boxes((0, 0, 2, 2), sci_name=["a"]), boxes((0, 0, 3, 1), (0, 3, 1, 4), sci_name=["b", "a"])
    path = save("FISH.zip", files_of({"FISH_PART1": first, "FISH_PART2": second.to_crs(4326)}))
    with told():
        assert totals(read(rl.Classes(path, "sci_name"))) == {"a": 5, "b": 3}
    assert totals(read(rl.Classes((path, "FISH_PART1"), "sci_name"))) == {"a": 4}


def test_advice_on_choosing_a_layer_works(save, files_of, parks):
    layers = {"reef": boxes((0, 0, 1, 1), n=[1]), "sand": boxes((0, 0, 2, 2), n=[1])}
    years = {
        f"{year}/{name}": data for year in (2019, 2020) for name, data in files_of({"reef": layers["reef"]}).items()
    }
    paths = [save("two.zip", files_of(layers)), save("two.gpkg", files_of(layers, "a.gpkg")["a.gpkg"])]
    for path, total in [*((path, 1) for path in (*paths, save("years.zip", years))), (parks, 3)]:
        with told():
            with pytest.raises(rl.InputError) as refusal:
                read({"it": path})
            assert "layer=" not in str(refusal.value)
            name = ast.literal_eval(re.search(r"\(path, ('.*?')\)", str(refusal.value))[1])
            assert totals(read({"it": (path, name)})) == {"it": total}
    with pytest.raises(rl.InputError, match="layer='reef'"):
        rl.read_vector(paths[0])
    assert rl.read_vector(paths[0], layer="reef").n_units == 1


def test_a_folder_with_one_shapefile(tmp_path, monkeypatch):
    (tmp_path / "reef").mkdir()
    boxes((0, 0, 1, 2), reef=[7]).to_file(tmp_path / "reef" / "reef.shp")
    assert totals(read(tmp_path / "reef")) == {"reef": 2}
    assert totals(read((tmp_path / "reef", "reef"))) == {"reef": 7}
    monkeypatch.chdir(tmp_path)
    assert [is_layer_file(text) for text in ("reef", "./reef", "", "a\0.csv", "x" * 999)] == [0, 1, 0, 0, 0]


RECORDS = (
    "gbifID\tspecies\toccurrenceStatus\tverbatimLatitude\tverbatimLongitude\tdecimalLatitude\tdecimalLongitude\tn\n"
    "1\tcod\tPRESENT\t\t\t0.011\t-80.99\t2\n2\tcod\tPRESENT\t\t\t\t\t\n3\tling\tABSENT\t\t\t0.02\t-80.975\t5\n"
    "4\t\tPRESENT\t\t\t0.03\t-80.98\t1\n"
)
META = "<archive><core><files><location>occurrence.txt</location></files></core></archive>"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("simple.zip", {"0012-34.csv": RECORDS}),
        ("core.zip", {"meta.xml": META, "occurrence.txt": RECORDS, "verbatim.txt": RECORDS, "rights.txt": "Free"}),
        ("obis.csv", RECORDS.replace("\t", ",").lower()),
        ("seen.csv.gz", gzip.compress(RECORDS.encode())),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_occurrence_records(save, name, content):
    path = save(name, content)
    with told() as said:
        points = rl.read_points(path, "n")
    assert (points.index.tolist(), points["lat"].tolist()) == ([2, 4, 5], [0.011, 0.02, 0.03])
    assert "in 1 of its 4 rows" in said[0]
    assert "records of absence" in said[0]
    with told():
        assert totals(read(rl.Classes(path, "species"))) == {"cod": 1, "ling": 1}
        assert totals(read((path, "n"))) == {"n": 8}
        layer = VectorLayer.of((path, "n"), "records", labels=["species"])
    assert layer.unplaced["species"].tolist() == ["cod"]
    assert layer.labels("species").tolist() == ["cod", "ling", ""]


def test_half_degree_cells_under_titles_and_above_a_second_table(save):
    rows = "".join(f"Gadus,{lat},{lon},0.5\n" for lat in (0.25, 0.75) for lon in (-80.75, -80.25))
    path = save(
        "map.csv",
        "Mapping parameters for a fish\nBounding Box (NSWE):,1,0,-81,-80\n\nMap data (n = 4):\n"
        f"Genus,Center Lat,Center Long,Overall Probability\n{rows}\n"
        "Cells used for the envelope (n = 1)\nGenus,Center Lat,Center Long,Depth,Good\nGadus,0.25,-80.75,40,1\n",
    )
    options = {"boundary": (-81, 0, -80, 1), "cell_km": 10}
    with told() as said:
        points = rl.read_points(path, "Overall Probability")
        assert totals(read((path, "Overall Probability"), **options)) == {"Overall Probability": 2}
    assert "second table from line 11" in said[0]
    advice = re.search(r"points\.set_geometry\(.*?'square'\)\)", said[0])[0]
    with told() as said:
        area = read({"fish": (eval(advice), "Overall Probability")}, **options)
    assert totals(area) == {"fish": 2}
    assert (area.data["amount"] > 0).all()
    assert len(points) == 4
    assert "coarser" not in said[0]


def test_fishing_effort_by_day_and_beside_its_outline(save):
    day = "date,cell_ll_lat,cell_ll_lon,hours\n2031-01-01,0.01,-80.99,1.5\n"
    with told():
        days = save("days.zip", {"2031-01-01.csv": day, "2031-01-02.csv": day, "README.txt": "lat and lon are corners"})
        assert totals(read((days, "hours"))) == {"hours": 3}
    report = {
        "activity/effort.csv": "Lat,Lon,Fishing Hours\n0.01,-80.99,4\n",
        "area.geojson": SEA.to_json(to_wgs84=True),
    }
    with pytest.warns(ReserveLabWarning, match="'area.geojson' is left out"):
        assert totals(read((save("report.zip", report), "Fishing Hours"))) == {"Fishing Hours": 4}


def test_wkt_in_a_table(save):
    coast = shapely.segmentize(shapely.box(121, 10, 122, 11), 0.0003).wkt
    path = save(
        "reefs.wkt", f'"id","note, long","reef","Geom"\n1,"a, b",2,"{shapely.box(120, 10, 121, 11)}"\n2,,3,"{coast}"\n'
    )
    with pytest.warns(ReserveLabWarning, match="taken to be in longitude and latitude"):
        area = rl.read_vector(path)
    assert (totals(area), area.crs.to_epsg()) == ({"reef": 5}, 4326)
    assert load_layer(path, crs=3857)[0].crs.to_epsg() == 3857
    assert load_layer(save("a.csv", 'n;g\n1;"SRID=32617;POINT (5 6)"\n'))[0].crs.to_epsg() == UTM
    assert load_layer(save("a.wkt", "POLYGON ((0 0, 900 0,\n900 2, 0 0))\nPOINT (1 2)\n"))[0].area.tolist() == [900, 0]
    with pytest.raises(rl.InputError, match=r"line 3: .* is not a shape"):
        load_layer(save("b.csv", "n,g\n1,POINT (5 6)\n2,POINT (5\n"))


def test_columns_of_position_can_be_named(save):
    table = "E,N,fish\n500500,500,3\n"
    for path in (save("a.csv", table), save("a.zip", {"a.csv": table})):
        assert totals(read({"fish": (rl.read_points(path, "fish", xy=("E", "N"), crs=UTM), "fish")})) == {"fish": 3}
        with pytest.raises(rl.InputError, match="xy="):
            rl.read_points(path)
        with pytest.raises(rl.InputError, match="crs="):
            rl.read_points(path, xy=("E", "N"))
    both = save("both.csv", "x,y,lon,lat\n500500,500,-81,0\n")
    assert [rl.read_points(both, crs=crs).geometry.x.item() for crs in (UTM, 4326)] == [500500, -81]
    with pytest.warns(ReserveLabWarning, match="look like degrees"):
        rl.read_points(both, xy=("lon", "lat"), crs=UTM)
    with pytest.raises(rl.InputError, match="no column named 'both'"):
        read((both, "both"))
    tows = save("tows.csv", "start_lon,start_lat,end_lon,end_lat\n1,2,3,4\n")
    with pytest.raises(rl.InputError, match=r"xy=\('start_lon', 'start_lat'\)"):
        rl.read_points(tows)
    assert rl.read_points(tows, xy=("end_lon", "end_lat")).geometry.tolist() == [shapely.Point(3, 4)]


def test_a_plain_data_frame_and_bounds():
    frame = pd.DataFrame({"Longitude": [-80.99, np.nan], "Latitude": [0.01, 0.02], "n": [4, 5]})
    with pytest.warns(ReserveLabWarning, match="1 of its 2 rows"):
        layer = VectorLayer.of((frame, "n"), "fish")
    assert (layer.amounts("n").tolist(), layer.unplaced["n"].tolist()) == ([4], [5])
    assert VectorLayer.of((177, -19, -178, -16), "boundary").shapes.total_bounds.tolist() == [177, -19, 182, -16]
    assert VectorLayer.of([-170, -10, 170, 10], "boundary").shapes[0].area == 340 * 20
    for bounds in (SEA.total_bounds, (3, 0, 1, 1), (0, 1, 2)):
        with pytest.raises(rl.InputError, match="boundary must be"):
            read(boundary=bounds)


def test_geojson_that_is_one_feature_or_one_shape(save):
    shape = shapely.box(0, 0, 2, 1).__geo_interface__
    for content in (
        shape,
        {"type": "Feature", "geometry": shape},
        {"type": "GeometryCollection", "geometries": [shape]},
    ):
        assert shapely.area(load_layer(save("a.geojson", json.dumps(content)))[0].geometry.values).tolist() == [2]


def test_a_crs_named_in_a_windows_code_page(tmp_path):
    SEA.to_file(tmp_path / "a.shp")
    (prj := tmp_path / "a.prj").write_bytes(prj.read_bytes().replace(b"WGS_1984_UTM_Zone_17N", b"R\xe9gion"))
    assert load_layer(tmp_path / "a.shp")[0].to_crs(UTM).total_bounds == pytest.approx(SEA.total_bounds, abs=1e-3)


def test_a_stated_crs_can_be_overruled_and_no_argument_is_ignored(save):
    with pytest.raises(rl.InputError, match="overrule_crs=True"):
        load_layer(SEA, crs=32618)
    assert load_layer(SEA, crs=32618, overrule_crs=True)[0].crs.to_epsg() == 32618
    with pytest.raises(rl.InputError, match="crs="):
        load_layer(SEA, overrule_crs=True)
    for source in (SEA, save("a.geojson", SEA.to_json())):
        with pytest.warns(ReserveLabWarning, match="'reef' is not used"):
            load_layer(source, "reef")


def test_the_limits_hold_over_all_the_zips_and_parts(parks, save, monkeypatch):
    inner = zipped({"a.txt": "0" * 600_000})
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 10**6)
    with pytest.raises(rl.InputError, match=r"outer\.zip unpacks to more"):
        load_layer(save("outer.zip", {"a.zip": inner, "b.zip": inner}))
    with pytest.raises(rl.InputError, match="outside its folder"):
        load_layer(save("outer.zip", {"a.zip": zipped({"../a.shp": ""})}))
    for _ in range(4):
        inner = zipped({"deep.zip": inner})
    with pytest.raises(rl.InputError, match=r"deep\.zip"):
        load_layer(save("outer.zip", inner))
    monkeypatch.setattr(layer_limits, "MAX_SHAPES", 5)
    monkeypatch.setattr("pyogrio.read_dataframe", None)
    with pytest.raises(rl.InputError, match="limit of 5 shapes"):
        load_layer(parks)


def test_a_zip_is_unpacked_once(save, files_of, monkeypatch):
    path = save("a.zip", files_of({"reef": boxes((0, 0, 1, 1), n=[1]), "sand": SEA}, "a.gpkg"))
    opened = []
    monkeypatch.setattr(archives, "_members", lambda *given, real=archives._members: opened.append(1) or real(*given))
    assert VectorLayer.of(((path, "reef"), "n"), "reef").amounts("n").tolist() == [1]
    assert len(opened) == 1


def test_a_kmz_shows_only_what_its_main_file_links_to(save):
    point = "<Placemark><Point><coordinates>1,2</coordinates></Point></Placemark>"
    link = "<NetworkLink><Link><href>files/more%20sites.kml</href></Link></NetworkLink>"
    members = {"doc.kml": f"<kml>{point}{link}{link}</kml>"}
    members |= dict.fromkeys(["files/more sites.kml", "old.kml"], f"<kml>{point}</kml>")
    with pytest.warns(ReserveLabWarning, match="'old.kml', which nothing in it links to"):
        assert len(load_layer(save("a.kmz", members))[0]) == 2


def test_a_tolerance_is_advised_only_where_it_helps():
    with told() as said:
        rl.read_vector(boxes((0, 0, 1, 1), (1, 0, 2, 1), (2.001, 1.001, 3, 2), reef=[1, 1, 1]))
    assert "give tolerance" not in said[0]
    units = boxes((0, 0, 1, 1), (1, 0, 2, 1), (2.01, 0, 3, 1), reef=[1, 1, 1])
    with told() as said:
        rl.read_vector(units)
    with told() as again:
        rl.read_vector(units, tolerance=float(re.search(r"give tolerance=(\d+)", said[0])[1]))
    assert again == [""]


def test_what_lies_far_away_is_measured_rightly():
    far = shapely.Polygon([(60, -50), (150, -20), (100, 70)], [[(95, 0), (105, 0), (100, 10)]])
    layer = geopandas.GeoDataFrame(geometry=[far, shapely.box(170, 0, 190, 5)], crs=4326)
    rings = shapely.orient_polygons(shapely.segmentize(layer.geometry.to_numpy(), 0.05))
    km2 = sum(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(each)[0] for each in rings) / 1e6
    found = rl.grid_polygons(layer, rl.make_grid(SEA, 1), outside="note")
    assert found.attrs["outside"] == pytest.approx(km2, rel=1e-6)
