"""The dashboard in a meeting, without a browser: honest verdicts, work that is not lost, and details of plans."""

import json
import zipfile
from types import SimpleNamespace

import geopandas
import ipyleaflet
import numpy as np
import panel as pn
import pytest
import shapely

import reservelab as rl
from reservelab.ui.dashboard import upload_box
from reservelab.ui.dashboard.uploads import Reading, read_upload
from reservelab.ui.report.plan_summary import comparison_html
from reservelab.ui.report.regional_losses import losses, reserves_table
from reservelab.ui.state import meeting
from reservelab.ui.state.cases import Case
from tests.support.panel_users import PanelUser
from tests.support.saved_examples import FIXTURES

COST = np.array([[1.0, 5, 2], [4, 9, 3]])
EFFORT = np.array([[8.0, 1, 7], [2, 3, 9]])
MEETING = "The whole meeting, to upload again"
KADAVU = rl.datasets.folder("kadavu_layers")


@pytest.fixture
def bay():
    features = {"reef": np.ones((2, 3)), "kelp": np.array([[0, 1.0, 1], [0, 0, 1]])}
    regions = np.array([["west", "east", "east"]] * 2)
    return rl.StudyArea.from_grid(COST, features, layers={"effort": EFFORT}, regions=regions).replace(name="Bay")


@pytest.fixture
def user(bay):
    return PanelUser(rl.ui.Dashboard(rl.MinSet(bay, {"reef": 2})))


def open_place(user):
    return read_upload({"saved.zip": user.download(MEETING)}, Reading()).places[-1]


def test_every_control_of_every_method_puts_its_plan_out_of_date():
    cells = np.arange(1.0, 37).reshape(6, 6)
    area = rl.StudyArea.from_grid(cells, {"reef": np.ones((6, 6)), "kelp": cells[::-1]})
    stocks = {"reef": rl.datasets.florida_keys_stocks()["white_grunt"]}
    # These change how a plan is sought or picked, or wait for a button of their own.
    not_settings = {"Time limit (s)", "Stop at gap (%)", "Weight on conservation (%)", "Share (%)"}
    not_settings.add("Stop after no gain for (s)")
    for kind, action in (
        (rl.ui.SiteSelectionPanel, "Solve"),
        (rl.ui.BudgetPanel, "Solve"),
        (rl.ui.ZoningPanel, "Solve"),
        (lambda area: rl.ui.RecoveryPanel(area, stocks), "Solve"),
        (rl.ui.GoalPanel, "Solve"),
        (rl.ui.FrontierPanel, "Trace the frontier"),
        (rl.ui.ProximityPanel, "Solve"),
        (rl.ui.ContiguityPanel, "Solve"),
    ):
        user = PanelUser(kind(area))
        user.set("Stop at gap (%)", 100)
        user.press(action)
        assert user.text("verdict").endswith(("the best", "optimal")), user.text("status")
        controls = user.shown(pn.widgets.IntInput | pn.widgets.FloatInput | pn.widgets.IntSlider | pn.widgets.Checkbox)
        controls = [control for control in controls if control.label not in not_settings]
        assert len(controls) > 1
        for control in controls:
            before = control.value
            control.value = not before if isinstance(before, bool) else (before or 0) + 1
            assert user.text("verdict").startswith("Out of date. The settings"), (kind, control)
            assert "earlier question" in user.text("summary")
            control.value = before
            if "target" in control.label.lower():
                user.press("Back to the first targets")
            assert user.text("verdict").endswith(("the best", "optimal")), (kind, control)


def test_any_layer_can_be_the_cost_and_undo_brings_the_old_one_back(user):
    user.solve()
    user.set("What to minimise", "effort")
    assert "The costs have changed" in user.text("verdict")
    user.solve()
    assert user.panel.plan.cost == 1 + 2
    assert user.panel.plan.selected.values.tolist() == (EFFORT <= 2).ravel().tolist()
    for _ in range(2):
        user.press("Undo")
    assert user.control("What to minimise").value == "cost"
    assert "target met" in user.text("verdict")


def test_a_drawn_plan_is_scored_again_when_a_target_moves(user, bay):
    user.click_units("Draw reserve", bay, 0, 1)
    assert user.text("verdict").startswith("1 of 1 target met")
    user.set("Target for every feature (%)", 90)
    assert user.text("verdict").startswith("0 of 2 targets met")


def test_limits_by_region_bind_and_losses_are_shares_of_each_region(user):
    for share in (10, 50):
        user.set("Share (%)", share)
        user.press("Add limit")
    user.solve()
    assert user.panel.plan.problem.limits == (rl.Limit("effort", max_share=0.5, each_region=True),)
    assert user.panel.plan.cost == 2 + 4
    assert losses({"": user.panel.plan})["effort"].to_dict() == {"whole area": "30 %", "west": "20 %", "east": "35 %"}
    user.unfold("Who loses?")
    assert "35 %" in user.text("answer")


def test_the_budget_panel_follows_its_weights(bay):
    scarce = rl.StudyArea.from_grid(np.ones((1, 2)), {"a": np.array([[1.0, 0]]), "b": np.array([[0, 1.0]])})
    panel = rl.ui.BudgetPanel(rl.MinShortfall(scarce, scarce.share(1), budget=1, weights={"a": 2}))
    user = PanelUser(panel)
    user.solve()
    assert panel.plan.selected.values.tolist() == [True, False]
    user.set("Feature to weigh", "b")
    user.set("Its weight", 3)
    user.solve()
    assert panel.plan.selected.values.tolist() == [False, True]
    cover = rl.MaxCover(bay, {"reef": 2}, 7, edge_factor=0.5, limits=[rl.Limit("effort", at_most=9)])
    assert repr(rl.ui.BudgetPanel(cover).problem) == repr(cover)


def test_the_zoning_and_recovery_panels_ask_what_they_were_given(bay):
    zones = [rl.Zone("open", 0, 0), rl.Zone("closed")]
    zoning = rl.Zoning(bay, zones, {"reef": 2}, 0.5, limits=[rl.Limit("effort", at_most=9)])
    assert repr(rl.ui.ZoningPanel(zoning).problem) == repr(zoning)
    stock = rl.datasets.florida_keys_stocks()["white_grunt"]
    recovery = rl.Recovery(bay, [rl.SPRTarget(stock, "reef", "effort", 0.45)], {"kelp": 1}, connected=True)
    panel = rl.ui.RecoveryPanel(recovery)
    assert (panel.problem.spr_targets, repr(panel.problem)) == (recovery.spr_targets, repr(recovery))
    panel = rl.ui.RecoveryPanel(bay, {"reef": stock})
    user = PanelUser(panel)
    user.set("Hold whichever way they move", True)
    user.solve(gap=100)
    assert len(panel.plan.recovery) == 3
    assert panel.plan.recovery["spr"].min() >= 0.3


def test_the_line_on_spr_spans_the_movements_and_gives_the_catch(bay):
    stock = rl.datasets.florida_keys_stocks()["white_grunt"]
    user = PanelUser(rl.ui.SPRPanel(bay, {"reef": stock}))
    user.click_units("Draw reserve", bay, 0, 1)
    plan = rl.evaluate(bay, np.arange(6) < 2)
    ratios = [
        rl.spr(bay, rl.fit_stock(bay, stock, "reef", "effort", each), plan, "reef", "effort", each)
        for each in (rl.Sedentary(), rl.HomeRange(3), rl.RandomWalk(0.5))
    ]
    line = user.text("fish")
    assert f"reef {100 * min(ratios):.0f} to {100 * max(ratios):.0f} % (8 % with no reserve), catch given up" in line


def test_every_one_of_400_features_can_be_found():
    rng = np.random.default_rng(0)
    area = rl.StudyArea.from_grid(COST, {f"bird {n}": rng.random((2, 3)) for n in range(400)}, locked_in=COST == 9)
    user = PanelUser(rl.ui.Dashboard(area))
    user.unfold("What is protected already")
    assert user.markup("answer").count("<tr") == 401
    user.set("Find a feature", "BIRD 399")
    amounts = area.internal.values("bird 399")
    assert user.markup("answer").count("<tr") == 2
    assert f"bird 399{100 * amounts[4] / amounts.sum():.3g} %0 %" in user.text("answer")


def test_objectives_of_different_kinds_never_share_a_row(bay):
    plans = {"a": rl.MinSet(bay, {"reef": 2}).solve(), "b": rl.MinShortfall(bay, {"reef": 6}, 3).solve()}
    rows = [row for row in comparison_html(plans).split("<tr>") if row.startswith("<td>objective")]
    assert [row.count("<td>–</td>") for row in rows] == [1, 1]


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


def hold_a_meeting(user, bay):
    """A lock, a cost, a kept plan and another on the map."""
    user.solve()
    user.press("Keep")
    user.click_units("Lock out", bay, 1)
    user.set("What to minimise", "effort")
    user.set("One connected piece", True)
    user.solve()


def assert_is_the_held_meeting(user):
    assert {name: plan.cost for name, plan in user.panel.kept.items()} == {"Plan 1": 3}
    assert open_place(user).area.data.locked_out.values.nonzero()[0].tolist() == [1]
    assert (user.control("What to minimise").value, user.panel.plan.cost) == ("effort", 5)
    assert user.control("One connected piece").value
    assert "target met" in user.text("verdict")


def test_work_survives_a_change_of_area_and_a_saved_file(user, bay):
    hold_a_meeting(user, bay)
    user.upload({"sites.csv": "id,cost,reef\na,1,1\n"})
    assert user.panel.plan is None
    user.set("Study area", "Bay")
    assert_is_the_held_meeting(user)
    saved = {"saved.zip": user.download(MEETING)}
    other = PanelUser(rl.ui.Dashboard(rl.datasets.island()))
    assert other.upload(saved) == "Opened the meeting: 2 areas, 1 kept plan."
    assert_is_the_held_meeting(other)
    other.upload(saved)
    assert list(other.panel.kept) == ["Plan 1", "Plan 1 2"]
    other.press("Show on the map")
    assert (other.panel.plan.cost, other.control("One connected piece").value) == (3, False)
    assert "target met" in other.text("verdict")


def test_meetings_of_every_format_still_open_and_damaged_ones_change_nothing(tmp_path):
    user = PanelUser(rl.ui.Dashboard(rl.datasets.island()))
    with zipfile.ZipFile(FIXTURES / "meeting1.zip") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    areas = user.control("Study area").labels
    contents = json.loads(members["meeting.json"])
    for change, reason in (({"reservelab_meeting": 99}, "Upgrade"), ({"kept": {"a": {}}}, "not as reservelab saved")):
        with zipfile.ZipFile(path := tmp_path / "bad.zip", "w") as archive:
            for name, content in (members | {"meeting.json": json.dumps(contents | change)}).items():
                archive.writestr(name, content)
        assert reason in user.upload({"bad.zip": path.read_bytes()})
        assert user.control("Study area").labels == areas
    user.upload({"saved.zip": (FIXTURES / "meeting1.zip").read_bytes()})
    assert_is_the_held_meeting(user)


def test_the_server_forgets_by_age_by_count_and_by_size(bay, monkeypatch):
    now = [0]
    store = meeting.MeetingStore(lambda: now[0])
    held = meeting.Meeting({"Bay": meeting.Place.of(Case(bay))}, "Bay")
    monkeypatch.setattr(meeting, "MAX_VISITORS", 2)
    for token in "abac":
        assert store.hold(token, held)
    assert [store.fetch(token) for token in "abc"] == [held, None, held]
    now[0] = 3600 * meeting.MAX_HOURS + 1
    assert store.fetch("c") is None
    monkeypatch.setattr(meeting, "MAX_BYTES", held.size())
    assert store.hold("a", held) and store.hold("b", held) and store.fetch("a") is None
    monkeypatch.setattr(meeting, "MAX_BYTES", held.size() - 1)
    assert not store.hold("c", held)


def test_the_report_asks_in_words_and_places_each_reserve(bay):
    stocks = {"reef": rl.datasets.florida_keys_stocks()["white_grunt"]}
    user = PanelUser(rl.ui.Dashboard(rl.MinSet(bay, {"reef": 2}), stocks))
    hold_a_meeting(user, bay)
    page = user.download("Report (HTML)").decode()
    for text in ("at the least cost in effort?", "One connected piece: yes.", "Who loses", "random walk", "middle x"):
        assert text in page
    assert "MinSet" not in page
    squares = geopandas.GeoSeries([shapely.box(x, -17, x + 1, -16) for x in (179, -180, -178)], crs=4326)
    seam = rl.StudyArea.from_polygons(squares, {"reef": np.ones(3)})
    table = reserves_table(rl.evaluate(seam, np.ones(3, dtype=bool)))
    assert table[["west", "east"]].values.tolist() == [["179.5000°E", "179.5000°W"], ["177.5000°W"] * 2]
