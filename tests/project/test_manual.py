"""Every block of Python in the README and the manual's first pages runs, and does what the text beside it says."""

import re
import shutil
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image

import reservelab as rl
from book import manual
from tests.conftest import ROOT

README = ROOT / "README.md"
LAYERS = rl.datasets.folder("kadavu_layers")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(name):
    """The page's variables. Its pictures are drawn too, and must have the size of those in the manual."""
    variables, pictures = manual.run(manual.DOCS / f"{name}.md")
    for picture, shown in pictures.items():
        manual.draw(shown, Path(picture))
        with Image.open(picture) as drawn, Image.open(manual.DOCS / "pictures" / picture) as kept:
            assert drawn.size == kept.size
    return variables


def write_downloads():
    """Simulated files in the providers' layouts."""
    shutil.copy(LAYERS / "habitats.geojson", ".")
    sites = {"STATUS": ["Designated", "Proposed", "Designated"], "NO_TAKE": ["All", "All", "None"]}
    outlines = [shapely.box(west, -19.2, west + 0.1, -19.1) for west in (177.9, 178.2, 178.5)]
    sites = geopandas.GeoDataFrame(sites, geometry=outlines, crs=4326)
    sites.to_file("protected_planet.gdb", driver="OpenFileGDB", layer="WDPA_poly")

    Path("ranges").mkdir()
    ranges = {"sci_name": ["Chelonia mydas"], "presence": [1], "geometry": [shapely.box(178, -19.2, 178.4, -18.9)]}
    geopandas.GeoDataFrame(ranges, crs=4326).to_file("ranges/data_0.shp")
    shutil.make_archive("red_list", "zip", "ranges")

    records = {"species": "Mobula alfredi", "decimalLatitude": [-18.93, -19.04], "decimalLongitude": [178.52, 178.11]}
    with zipfile.ZipFile("gbif.zip", "w") as archive:
        archive.writestr("0001.csv", pd.DataFrame(records).to_csv(sep="\t", index_label="gbifID"))

    longitudes, latitudes = np.meshgrid(np.arange(17800, 17820) / 100, np.arange(-1900, -1890) / 100)
    cells = pd.DataFrame({"cell_ll_lat": latitudes.ravel(), "cell_ll_lon": longitudes.ravel()})
    with zipfile.ZipFile("fishing_effort.zip", "w") as archive:
        for day in ("2020-01-01", "2020-01-02"):
            archive.writestr(f"{day}.csv", cells.assign(date=day, hours=3, fishing_hours=2).to_csv(index=False))


def test_every_page_is_in_the_book_and_has_a_test_here():
    contents = (ROOT / "book" / "contents.md").read_text(encoding="utf-8")
    tests = Path(__file__).read_text(encoding="utf-8")
    for page in manual.PAGES:
        name = page.relative_to(manual.DOCS).with_suffix("").as_posix()
        assert f"docs/{name}\n" in contents
        assert f'run("{name}")' in tests


def test_no_block_is_passed_over_and_every_picture_comes_from_one():
    pictures = []
    for page in [README, *manual.PAGES]:
        text = page.read_text(encoding="utf-8")
        blocks = manual.BLOCK.findall(text)
        assert len(blocks) == text.count("```py") > 0
        pictures += [picture for _, picture in blocks if picture]
    assert sorted(pictures) == sorted(path.name for path in (manual.DOCS / "pictures").iterdir())


@pytest.mark.parametrize("page", [README, *manual.PAGES], ids=lambda page: page.stem)
def test_links_lead_to_files_and_calls_exist(page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).is_file()
    assert set(re.findall(r"\brl\.([A-Za-z]\w*)", text)) <= set(rl.__all__)
    assert set(re.findall(r"\brl\.ui\.(\w+)", text)) <= set(rl.ui.__all__)


@pytest.mark.slow
def test_the_readme():
    shutil.copytree(LAYERS, ".", dirs_exist_ok=True)
    variables, _ = manual.run(README)
    assert geopandas.read_file("plan.gpkg")["selected"].sum() == variables["plan"].selected.sum() > 0


@pytest.mark.slow
def test_the_first_plan_is_compact_and_its_export_holds_30_percent_of_each_habitat():
    page = run("first-plan")
    plan, cheapest = page["plan"], page["cheapest"]
    assert plan.n_components < cheapest.n_components / 2
    assert cheapest.cost < plan.cost < 1.2 * cheapest.cost
    reserves = geopandas.read_file("my_reserves.gpkg")
    habitats = geopandas.read_file(LAYERS / "habitats.geojson").to_crs(reserves.crs)
    assert len(reserves) == plan.n_components
    assert (habitats.intersection(reserves.union_all()).area / habitats.area).min() > 0.299
    assert "Simulated data" in Path("my_report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_three_methods_differ_in_what_is_fixed():
    every, closest, most = run("which-method")["plans"].values()
    assert every.coverage["met"].all()
    assert max(closest.cost, most.cost) <= 300 < every.cost
    assert closest.coverage["met"].sum() <= most.coverage["met"].sum() < len(most.coverage)


@pytest.mark.slow
def test_the_gap_is_as_the_page_defines_it():
    plan = run("gap")["plan"]
    assert plan.gap == pytest.approx((plan.objective - plan.bound) / plan.objective)
    assert plan.coverage["met"].all()


@pytest.mark.slow
def test_downloads_are_read_whole_and_only_no_take_reserves_in_force_are_locked():
    write_downloads()
    with pytest.warns(rl.ReserveLabWarning) as warned:
        page = run("recipes/providers")
    assert any("2020-01-02.csv" in str(warning.message) for warning in warned)
    area, coverage = page["area"], page["plan"].coverage
    assert len(coverage) == 6
    assert coverage["met"].all()
    assert coverage.loc["Mobula alfredi", "total"] == 2
    # 200 cells, on two days, with two hours each.
    assert area.data["cost"].sum() == pytest.approx(800 + 0.1 * float(area.data["area"].sum()))
    # One site of 0.1° by 0.1°, which is 116 km² here.
    locks = area.sources.set_index("role").loc["locked_in"]
    assert locks["read"] == pytest.approx(116, rel=0.01)
    assert locks["kept"] > 116 / 2


@pytest.mark.slow
def test_the_cap_binds_and_the_existing_reserves_stay():
    page = run("recipes/thirty-percent")
    fair = page["fair"]
    assert fair.by_region["cost"].max() <= 0.15 < page["cheapest"].by_region["cost"]["East"]
    assert fair.cost > page["cheapest"].cost
    assert fair.coverage["met"].all()
    assert fair.coverage["already"].tolist() == pytest.approx(page["today"].coverage["held"].tolist())


@pytest.mark.slow
def test_the_paper_claims_no_more_than_was_proved():
    page = run("recipes/paper")
    claimed = float(re.search(r"within (\S+) % of the optimum", page["methods"])[1])
    assert 100 * page["plan"].gap <= claimed <= 2
    assert Path("figure_1.pdf").read_bytes().startswith(b"%PDF")
    assert (pd.read_csv("table_1.csv")["Protected (%)"] >= 30).tolist() == [True, True, True, True, True]
    assert np.array_equal(page["again"].selected, page["plan"].selected)


@pytest.mark.slow
def test_each_way_out_of_a_conflict_gives_a_plan(capsys):
    page = run("recipes/no-plan")
    assert "smallest workable max_area_share is 0.15" in capsys.readouterr().out
    assert page["looser"].coverage["met"].all()
    assert page["lower"].coverage["met"].all()
    assert not page["closest"].coverage["met"].all()
    assert max(page["closest"].size, page["lower"].size) <= 0.1 * page["area"].data["area"].sum()
