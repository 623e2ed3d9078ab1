"""Uploads on the page, without a browser."""

import asyncio
import threading
from types import SimpleNamespace

import geopandas
import ipyleaflet
import panel as pn
import pytest
import shapely

import reservelab as rl
from reservelab.io.bands import gdal_files
from reservelab.ui.dashboard.uploads import dropper
from tests.support.bay import KADAVU, MEETING, open_place
from tests.support.panel_users import PanelUser
from tests.support.uploading import drop_on_panel

SITES = {"sites.csv": "id,cost,reef\na,1,1\n"}


def contents(*paths):
    return {path.name: path.read_bytes() for path in paths}


@pytest.mark.slow
def test_protected_areas_become_what_the_user_chooses():
    area = rl.read_layers(KADAVU / "boundary.geojson", rl.Classes(KADAVU / "habitats.geojson", "habitat"), 3)
    parks = geopandas.read_file(KADAVU / "reserves.geojson")[["geometry"]].assign(WDPAID=555, NAME="<b>Park</b>")
    files, covered = {"wdpa.geojson": parks.to_json()}, rl.evaluate(area, parks).selected
    user = PanelUser(rl.ui.Dashboard(area))
    assert user.upload(files, "A proposal to score").startswith(f"The proposal takes {int(covered.sum())} unit")
    assert user.panel.plan.selected.equals(covered)
    for role, lock in ((None, "locked_in"), ("Keep open", "locked_out")):
        user.upload(files, role)
        assert (open_place(user).area.data[lock] == covered).all()
    assert open_place(user).area.features == area.features
    user.upload(files, "An overlay to look at")
    groups = [layer for layer in user.map.leaflet.layers if isinstance(layer, ipyleaflet.LayerGroup)]
    icons = [marker.icon.html for group in groups for marker in group.layers if isinstance(marker, ipyleaflet.Marker)]
    assert any("&lt;b&gt;Park" in icon for icon in icons)
    far = {"far.geojson": geopandas.GeoSeries([shapely.box(0, 0, 1, 1)], crs=4326).to_json()}
    assert "wholly outside" in user.upload(far)
    again = PanelUser(rl.ui.Dashboard(area))
    again.upload({"saved.zip": user.download(MEETING)})
    for saved, drawn in zip(open_place(again).overlays, open_place(user).overlays, strict=True):
        assert (saved.labels, list(saved.shapes)) == (drawn.labels, list(drawn.shapes))


def test_what_the_user_changes_outlasts_further_files_and_is_what_opens(user):
    first = contents(KADAVU / "boundary.geojson", KADAVU / "habitats.geojson", KADAVU / "reserves.geojson")
    drop_on_panel(user, first)
    assert "with habitat: " in user.text("uploaded-file")
    assert user.markup("uploaded-file").count("data:image/png") == 3
    user.set("Use reserves.geojson as", "Keep open")
    user.set("Use habitats.geojson as", "Feature: amounts")
    drop_on_panel(user, first | contents(KADAVU / "fishing.tif", KADAVU / "SIMULATED.md"))
    user.set("Cell size (km)", 3.0)
    user.set("Name of the area", "South")
    user.press("Open these files")
    maps = {"cost": KADAVU / "fishing.tif", "locked_out": KADAVU / "reserves.geojson"}
    expected = rl.read_layers(KADAVU / "boundary.geojson", KADAVU / "habitats.geojson", 3, **maps)
    opened = open_place(user).area
    assert opened.data.equals(expected.data)
    assert opened.name == "South (simulated)"
    assert all(origin in user.text("sources") for origin in expected.sources["origin"])
    assert not user.text("uploaded-file")


def test_a_press_before_the_last_file_waits_for_it(user):
    (files,), (listed,) = user.shown(pn.widgets.FileDropper), user.shown(dropper.BrowsersList)
    targets = {"targets.csv": "feature,target\nreef,40 %\n"}

    async def upload():
        listed.files = [[name, False] for name in SITES | targets]
        files.value = SITES
        while "Waiting for 1 file" not in user.text("upload-progress"):
            await asyncio.sleep(0.01)
        user.control("Open these files").clicks += 1
        while "as soon as" not in user.text("upload-status"):
            await asyncio.sleep(0.01)
        files.value = SITES | targets
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    asyncio.run(upload())
    assert "Opened sites" in user.text("upload-status")
    assert "Set 1 target" in user.text("upload-status")


@pytest.mark.parametrize("button", ["Stop reading", "Cancel"])
def test_reading_stops_at_the_next_band(user, monkeypatch, button):
    rasters = rl.datasets.folder("kadavu_rasters")
    drop_on_panel(user, contents(rasters / "cost.tif", rasters / "habitats.tif"))
    begun, pressed, reads, values = threading.Event(), threading.Event(), [], gdal_files._values

    def held_up(*arguments):
        reads.append(1)
        begun.set()
        pressed.wait(60)
        return values(*arguments)

    async def open_and_stop():
        user.control("Open these files").clicks += 1
        await asyncio.to_thread(begun.wait, 60)
        user.control(button).clicks += 1
        for _ in range(5):
            await asyncio.sleep(0)
        pressed.set()
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    monkeypatch.setattr(gdal_files, "_values", held_up)
    asyncio.run(open_and_stop())
    assert (user.text("upload-status"), len(reads)) == ("Reading was cancelled. Nothing was changed.", 1)
    user.press("Open these files")
    assert user.text("upload-status").startswith("Opened")


def test_the_server_stores_nothing_past_its_limit(user, monkeypatch):
    monkeypatch.setattr(dropper, "MAX_MEGABYTES", 1)
    (files,) = user.shown(pn.widgets.FileDropper)  # The browser's messages reach it through Panel's own hook.
    for chunk in range(1, 5):
        data = {"name": "big.tif", "chunk": chunk, "total_chunks": 4, "data": bytes(400_000), "type": "image/tiff"}
        files._process_event(SimpleNamespace(event_name="upload_event", data=data))
    assert not files.value and not files._file_buffer
    assert "past the limit" in user.upload(SITES)
    user.press("Discard")
    assert "past the limit" in user.upload({"sites.csv": bytes(2_000_000)})
    assert user.upload(SITES).startswith("Opened")


def test_a_guessed_encoding_is_reported_once_by_the_name_of_its_control(user):
    assert user.upload({"bay.csv": "id,cost,mérou\na,1,1\n".encode("cp1252")}).count("“Text encoding”") == 1
    assert open_place(user).area.features == ["mérou"]


def test_uploaded_targets_are_those_of_the_next_plan(user):
    assert user.upload({"from the ministry.csv": "Reef;50 %\nkelp;100 %\n"}).startswith("Set 2 targets")
    user.solve()
    assert user.panel.plan.problem.targets == pytest.approx({"reef": 3, "kelp": 3})
    assert "'coral'" in user.upload({"list.csv": "feature,share\nreef,0.3\ncoral,0.5\n"})


def test_an_uploaded_table_of_stocks_opens_the_spr_panel():
    columns = "name,linf,k,t0,natural_mortality,max_age,weight_a,weight_b,length_at_maturity,length_at_capture"
    table = f"{columns},fishing_mortality\nemperor,50,0.2,0,0.3,12,0.01,3,25,20,0.4\n"
    user = PanelUser(rl.ui.Dashboard(rl.datasets.island()))
    assert user.upload({"stocks.csv": table}) == "Read 1 stock."
    assert "emperor" in map(str.lower, user.control("Stock").labels)
