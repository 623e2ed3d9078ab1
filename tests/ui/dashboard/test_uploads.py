"""Uploads, without a browser."""

import shutil
from types import SimpleNamespace

import geopandas
import ipyleaflet
import panel as pn
import pytest
import shapely

import reservelab as rl
from reservelab.ui.dashboard import upload_box
from reservelab.ui.dashboard.uploads import Reading, read_upload
from tests.support.bay import KADAVU, MEETING, open_place
from tests.support.panel_users import PanelUser


def test_protected_areas_become_what_the_user_chooses():
    area = rl.read_layers(KADAVU / "boundary.geojson", rl.Classes(KADAVU / "habitats.geojson", "habitat"), 3)
    parks = geopandas.read_file(KADAVU / "reserves.geojson")[["geometry"]].assign(WDPAID=555, NAME="<b>Park</b>")
    files, covered = {"wdpa.geojson": parks.to_json()}, rl.evaluate(area, parks).selected
    user = PanelUser(rl.ui.Dashboard(area))
    assert "Choose under “Use the files as”" in user.upload(files)
    assert open_place(user).area.data.equals(area.data)
    assert user.upload(files, "A proposal to score").startswith(f"The proposal takes {int(covered.sum())} unit")
    assert user.panel.plan.selected.equals(covered)
    for role, lock in (("Protected already: lock in", "locked_in"), ("To keep open: lock out", "locked_out")):
        user.upload(files, role)
        assert (open_place(user).area.data[lock] == covered).all()
    assert open_place(user).area.features == area.features
    user.upload(files, "An overlay to look at")
    names = [layer for layer in user.map.leaflet.layers if isinstance(layer, ipyleaflet.LayerGroup)][-1]
    assert "&lt;b&gt;Park" in names.layers[0].icon.html
    far = {"far.geojson": geopandas.GeoSeries([shapely.box(0, 0, 1, 1)], crs=4326).to_json()}
    assert "wholly outside" in user.upload(far, "An overlay to look at")
    again = PanelUser(rl.ui.Dashboard(area))
    again.upload({"saved.zip": user.download(MEETING)})
    for saved, drawn in zip(open_place(again).overlays, open_place(user).overlays, strict=True):
        assert (saved.labels, list(saved.shapes)) == (drawn.labels, list(drawn.shapes))


def test_raw_layers_build_the_area_that_read_layers_does(user):
    files = {path.name: path.read_bytes() for path in KADAVU.iterdir()}
    user.set("Use the files as", "A new area: raw layers")
    user.set("Cost raster or column", "fishing")
    user.set("Column of habitat classes", "habitat")
    user.set("Cell size (km)", 3.0)
    said = user.upload(files, "A new area: raw layers")
    assert "reserves.geojson as locked in" in said
    expected = rl.read_layers(
        KADAVU / "boundary.geojson",
        rl.Classes(KADAVU / "habitats.geojson", "habitat"),
        3,
        cost=KADAVU / "fishing.tif",
        locked_in=KADAVU / "reserves.geojson",
    )
    assert open_place(user).area.data.equals(expected.data)
    assert "simulated" in open_place(user).area.name


def test_the_server_stores_nothing_past_its_limit(user, monkeypatch):
    monkeypatch.setattr(upload_box, "MAX_MEGABYTES", 1)
    (dropper,) = user.shown(pn.widgets.FileDropper)  # The browser's messages reach it through Panel's own hook.
    for chunk in range(1, 5):
        data = {"name": "big.tif", "chunk": chunk, "total_chunks": 4, "data": bytes(400_000), "type": "image/tiff"}
        dropper._process_event(SimpleNamespace(event_name="upload_event", data=data))
    assert not dropper.value and not dropper._file_buffer
    assert "past the limit" in user.upload({"sites.csv": "id,cost,reef\na,1,1\n"})
    dropper._process_event(SimpleNamespace(event_name="delete_event", data={"name": "big.tif"}))
    assert "past the limit" in user.upload({"sites.csv": bytes(2_000_000)})
    assert user.upload({"sites.csv": "id,cost,reef\na,1,1\n"}).startswith("Opened")


def test_uploads_are_told_apart(tmp_path, area):
    def upload(*paths, **options):
        return read_upload({path.name: path.read_bytes() for path in paths}, Reading(**options))

    marxan, rasters = (rl.datasets.folder(name) for name in ("kadavu_marxan", "kadavu_rasters"))
    assert upload(marxan / "input.dat", *marxan.glob("input/*")).targets == rl.read_marxan(marxan).targets
    lock = tmp_path / shutil.copy(rasters / "existing_reserve.tif", tmp_path / "locked_in.tif")
    found = upload(rasters / "cost.tif", rasters / "habitats.tif", lock)
    expected = rl.read_rasters(rasters / "cost.tif", rasters / "habitats.tif", locked_in=lock)
    assert found.share(1) == expected.share(1)
    assert found.data.locked_in.equals(expected.data.locked_in)
    rl.MinSet(area, {"reef": 2}).solve().save(tmp_path / "plan.nc")
    (tmp_path / "minutes.pdf").write_text("minutes")
    with pytest.warns(UserWarning, match=r"Not used: .*minutes\.pdf"):
        assert upload(tmp_path / "plan.nc", tmp_path / "minutes.pdf").cost == 3
    with pytest.raises(rl.InputError, match="is the cost"):
        upload(rasters / "habitats.tif")
    with pytest.raises(rl.InputError, match="not clear what to read"):
        upload(tmp_path / "minutes.pdf")


def test_a_guessed_encoding_is_reported_once_by_the_name_of_its_control(area):
    user = PanelUser(rl.ui.Dashboard(area))
    assert user.upload({"bay.csv": "id,cost,mérou\na,1,1\n".encode("cp1252")}).count("“Text encoding”") == 1
    assert user.control("Feature").labels == ["mérou"]


def test_an_uploaded_table_of_stocks_opens_the_spr_panel():
    columns = "name,linf,k,t0,natural_mortality,max_age,weight_a,weight_b,length_at_maturity,length_at_capture"
    table = f"{columns},fishing_mortality\nemperor,50,0.2,0,0.3,12,0.01,3,25,20,0.4\n"
    user = PanelUser(rl.ui.Dashboard(rl.datasets.island()))
    assert user.upload({"stocks.csv": table}) == "Read 1 stock."
    assert "emperor" in user.control("Stock").labels
