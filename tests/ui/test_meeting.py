"""The dashboard in a meeting, without a browser: honest verdicts, work that is not lost, and the room's questions."""

import asyncio
import base64
import json
import zipfile
from types import SimpleNamespace

import geopandas
import numpy as np
import pytest
import shapely

import reservelab as rl
from reservelab.ui.dashboard import upload_box
from reservelab.ui.dashboard.uploads import ROLES
from reservelab.ui.report.plan_summary import comparison_html
from reservelab.ui.report.regional_losses import losses, reserves_table
from reservelab.ui.state import meeting, workspace
from reservelab.ui.state.cases import Case
from tests.support.panel_users import edit, solved, words
from tests.support.saved_examples import FIXTURES

COST = np.array([[1.0, 5, 2], [4, 9, 3]])
EFFORT = np.array([[8.0, 1, 7], [2, 3, 9]])
KADAVU = rl.datasets.folder("kadavu_layers")


@pytest.fixture
def bay():
    features = {"reef": np.ones((2, 3)), "kelp": np.array([[0, 1.0, 1], [0, 0, 1]])}
    regions = np.array([["west", "east", "east"]] * 2)
    return rl.StudyArea.from_grid(COST, features, layers={"effort": EFFORT}, regions=regions).replace(name="Bay")


@pytest.fixture
def room(bay):
    return rl.ui.Dashboard(rl.MinSet(bay, {"reef": 2}))


def uploaded(room, files, role="Work it out", **options):
    room._uploads.files.value = files
    for name, value in (options | ({"role": ROLES[role]} if ROLES[role] else {})).items():
        room._uploads.options[name].value = value
    asyncio.run(room._uploads._open())
    return words(room._uploads.status)


def downloaded(room, suffix):
    room._shelf.format.value = suffix
    asyncio.run(room._shelf._download())
    assert words(room._shelf.status).startswith("Downloaded"), words(room._shelf.status)
    return base64.b64decode(room._shelf._sender.file[1])


def opened(room, place):
    question = room._questions[place]
    question.view.collapsed = False
    return question


def test_every_control_of_every_method_puts_its_plan_out_of_date():
    island = rl.datasets.island()
    room = rl.ui.Dashboard(island)
    space, plan = room._workspace, rl.MinSet(island, island.share(0.1)).solve(gap=0.5)
    for kind in room._method.values[:-1]:
        room._method.value = kind
        (panel := room._panel())._show(plan)
        controls = [each for each in panel._inputs() if isinstance(each.value, int | float | None | dict)]
        assert len(controls) > 1
        for control in controls:
            before = control.value
            other = (
                {"other": 1}
                if isinstance(before, dict)
                else not before
                if isinstance(before, bool)
                else (before or 0) + 1
            )
            control.value = other
            assert words(space.verdict).startswith("Out of date. The settings"), (kind, control)
            assert "earlier targets met" in words(space.summary)
            control.value = before
            assert "targets met" in words(space.verdict)


def test_any_layer_can_be_the_cost_and_undo_brings_the_old_one_back(room):
    space = room._workspace
    solved(room._panel())
    space.cost_menu.view.value = "effort"
    assert "The costs have changed" in words(space.verdict)
    solved(room._panel())
    assert room.plan.cost == 1 + 2
    assert room.plan.selected.values.tolist() == (EFFORT <= 2).ravel().tolist()
    for _ in range(2):
        space._undo(None)
    assert (space.cost_menu.view.value, space.is_stale) == ("cost", False)


def test_a_drawn_plan_is_scored_again_when_a_target_moves(room):
    edit(room, workspace.ADD, 0, 1)
    assert words(room._workspace.verdict).startswith("1 of 1 target met")
    room._panel()._targets.every.value = 90
    assert words(room._workspace.verdict).startswith("0 of 2 targets met")


def test_limits_by_region_bind_and_losses_are_shares_of_each_region(room):
    limits = room._panel()._options["limits"]
    for share in (10, 50):
        limits.share.value = share
        asyncio.run(limits.add())
    assert [(each.region, each.at_most) for each in limits.value] == [("west", 5), ("east", 10)]
    solved(room._panel())
    assert room.plan.cost == 2 + 4
    assert losses({"": room.plan})["effort"].to_dict() == {"whole area": "30 %", "west": "20 %", "east": "35 %"}
    assert "35 %" in words(opened(room, 1).answer)


def test_the_budget_panel_follows_its_weights(bay):
    scarce = rl.StudyArea.from_grid(np.ones((1, 2)), {"a": np.array([[1.0, 0]]), "b": np.array([[0, 1.0]])})
    panel = rl.ui.BudgetPanel(rl.MinShortfall(scarce, scarce.share(1), budget=1, weights={"a": 2}))
    solved(panel)
    assert panel.plan.selected.values.tolist() == [True, False]
    panel._weights.feature.value = "b"
    panel._weights.weight.value = 3
    solved(panel)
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
    panel._options["any_way"].value = True
    panel._workspace.gap.value = 100
    asyncio.run(panel._run())
    assert len(panel.plan.recovery) == 3
    assert panel.plan.recovery["spr"].min() >= 0.3


def test_the_banner_spans_the_movements_and_gives_the_catch(bay):
    stock = rl.datasets.florida_keys_stocks()["white_grunt"]
    panel = rl.ui.SPRPanel(plan := rl.evaluate(bay, np.arange(6) < 2), {"reef": stock})
    ratios = [
        rl.spr(bay, rl.fit_stock(bay, stock, "reef", "effort", each), plan, "reef", "effort", each)
        for each in (rl.Sedentary(), rl.HomeRange(3), rl.RandomWalk(0.5))
    ]
    line = panel._banner(plan)(None)
    assert f"reef {100 * min(ratios):.0f} to {100 * max(ratios):.0f} % (8 % with no reserve), catch given up" in line


def test_every_one_of_400_features_can_be_found():
    rng = np.random.default_rng(0)
    area = rl.StudyArea.from_grid(COST, {f"bird {n}": rng.random((2, 3)) for n in range(400)}, locked_in=COST == 9)
    holdings = opened(rl.ui.Dashboard(area), 0)
    assert holdings.answer.object.count("<tr") == 401
    holdings.search.value_input = "BIRD 399"
    amounts = area.internal.values("bird 399")
    assert holdings.answer.object.count("<tr") == 2
    assert f"bird 399{100 * amounts[4] / amounts.sum():.3g} %0 %" in words(holdings.answer)


def test_objectives_of_different_kinds_never_share_a_row(bay):
    plans = {"a": rl.MinSet(bay, {"reef": 2}).solve(), "b": rl.MinShortfall(bay, {"reef": 6}, 3).solve()}
    rows = [row for row in comparison_html(plans).split("<tr>") if row.startswith("<td>objective")]
    assert [row.count("<td>–</td>") for row in rows] == [1, 1]


def test_protected_areas_become_what_the_user_chooses():
    area = rl.read_layers(KADAVU / "boundary.geojson", rl.Classes(KADAVU / "habitats.geojson", "habitat"), 3)
    parks = geopandas.read_file(KADAVU / "reserves.geojson")[["geometry"]].assign(WDPAID=555, NAME="<b>Park</b>")
    files, covered = {"wdpa.geojson": parks.to_json()}, rl.evaluate(area, parks).selected
    room = rl.ui.Dashboard(area)
    assert "Choose under “Use the files as”" in uploaded(room, files)
    assert room._workspace.area is area
    assert uploaded(room, files, "A proposal to score").startswith(f"The proposal takes {int(covered.sum())} unit")
    assert room.plan.selected.equals(covered)
    for role, lock in (("Protected already: lock in", "locked_in"), ("To keep open: lock out", "locked_out")):
        uploaded(room, files, role)
        assert (room._workspace.area.data[lock] == covered).all()
    assert room._workspace.area.features == area.features
    uploaded(room, files, "An overlay to look at")
    assert "&lt;b&gt;Park" in room._workspace.map._overlays[1].layers[0].icon.html
    far = {"far.geojson": geopandas.GeoSeries([shapely.box(0, 0, 1, 1)], crs=4326).to_json()}
    assert "wholly outside" in uploaded(room, far, "An overlay to look at")
    again = rl.ui.Dashboard(area)
    uploaded(again, {"saved.zip": downloaded(room, ".meeting.zip")})
    for saved, drawn in zip(again._workspace.place.overlays, room._workspace.place.overlays, strict=True):
        assert (saved.labels, list(saved.shapes)) == (drawn.labels, list(drawn.shapes))


def test_raw_layers_build_the_area_that_read_layers_does(room):
    files = {path.name: path.read_bytes() for path in KADAVU.iterdir()}
    said = uploaded(room, files, "A new area: raw layers", cost="fishing", classes="habitat", cell_km=3.0)
    assert "reserves.geojson as locked in" in said
    expected = rl.read_layers(
        KADAVU / "boundary.geojson",
        rl.Classes(KADAVU / "habitats.geojson", "habitat"),
        3,
        cost=KADAVU / "fishing.tif",
        locked_in=KADAVU / "reserves.geojson",
    )
    assert room._workspace.area.data.equals(expected.data)
    assert "simulated" in room._workspace.area.name


def test_the_server_stores_nothing_past_its_limit(room, monkeypatch):
    monkeypatch.setattr(upload_box, "MAX_MEGABYTES", 1)
    dropper = room._uploads.files
    for chunk in range(1, 5):
        data = {"name": "big.tif", "chunk": chunk, "total_chunks": 4, "data": bytes(400_000), "type": "image/tiff"}
        dropper._process_event(SimpleNamespace(event_name="upload_event", data=data))
    assert not dropper.value and not dropper._file_buffer
    assert "past the limit" in uploaded(room, {"sites.csv": "id,cost,reef\na,1,1\n"})
    dropper._process_event(SimpleNamespace(event_name="delete_event", data={"name": "big.tif"}))
    assert "past the limit" in uploaded(room, {"sites.csv": bytes(2_000_000)})
    assert uploaded(room, {"sites.csv": "id,cost,reef\na,1,1\n"}).startswith("Opened")


def held_meeting(room):
    """A lock, a cost, a kept plan and another on the map."""
    solved(room._panel())
    asyncio.run(room._shelf._keep())
    edit(room, workspace.LOCK_OUT, 1)
    room._workspace.cost_menu.view.value = "effort"
    room._panel()._options["connected"].value = True
    solved(room._panel())
    return room


def assert_is_the_held_meeting(room):
    space = room._workspace
    assert {name: plan.cost for name, plan in room.kept.items()} == {"Plan 1": 3}
    assert space.area.data.locked_out.values.nonzero()[0].tolist() == [1]
    assert (space.cost_menu.view.value, room.plan.cost, room._panel().problem.connected) == ("effort", 5, True)
    assert not space.is_stale


def test_work_survives_a_change_of_area_and_a_saved_file(room):
    held_meeting(room)
    uploaded(room, {"sites.csv": "id,cost,reef\na,1,1\n"})
    assert room.plan is None
    room._case.value = "Bay"
    assert_is_the_held_meeting(room)
    saved = {"saved.zip": downloaded(room, ".meeting.zip")}
    other = rl.ui.Dashboard(rl.datasets.island())
    assert uploaded(other, saved) == "Opened the meeting: 2 areas, 1 kept plan."
    assert_is_the_held_meeting(other)
    uploaded(other, saved)
    assert list(other.kept) == ["Plan 1", "Plan 1 2"]
    other._shelf._show(None)
    assert (other.plan.cost, other._panel().problem.connected, other._workspace.is_stale) == (3, False, False)


def test_meetings_of_every_format_still_open_and_damaged_ones_change_nothing(tmp_path):
    room = rl.ui.Dashboard(rl.datasets.island())
    with zipfile.ZipFile(FIXTURES / "meeting1.zip") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    contents = json.loads(members["meeting.json"])
    for change, reason in (({"reservelab_meeting": 99}, "Upgrade"), ({"kept": {"a": {}}}, "not as reservelab saved")):
        with zipfile.ZipFile(path := tmp_path / "bad.zip", "w") as archive:
            for name, content in (members | {"meeting.json": json.dumps(contents | change)}).items():
                archive.writestr(name, content)
        assert reason in uploaded(room, {"bad.zip": path.read_bytes()})
        assert len(room._meeting.places) == 1
    uploaded(room, {"saved.zip": (FIXTURES / "meeting1.zip").read_bytes()})
    assert_is_the_held_meeting(room)


def test_the_server_forgets_by_age_by_count_and_by_size(bay, monkeypatch):
    now = [0]
    cloakroom = meeting.MeetingStore(lambda: now[0])
    held = meeting.Meeting({"Bay": meeting.Place.of(Case(bay))}, "Bay")
    monkeypatch.setattr(meeting, "MAX_VISITORS", 2)
    for ticket in "abac":
        assert cloakroom.hold(ticket, held)
    assert [cloakroom.fetch(ticket) for ticket in "abc"] == [held, None, held]
    now[0] = 3600 * meeting.MAX_HOURS + 1
    assert cloakroom.fetch("c") is None
    monkeypatch.setattr(meeting, "MAX_BYTES", held.size())
    assert cloakroom.hold("a", held) and cloakroom.hold("b", held) and cloakroom.fetch("a") is None
    monkeypatch.setattr(meeting, "MAX_BYTES", held.size() - 1)
    assert not cloakroom.hold("c", held)


def test_the_report_asks_in_words_and_places_each_reserve(bay):
    room = held_meeting(
        rl.ui.Dashboard(rl.MinSet(bay, {"reef": 2}), {"reef": rl.datasets.florida_keys_stocks()["white_grunt"]})
    )
    page = downloaded(room, ".html").decode()
    for text in ("at the least cost in effort?", "One connected piece: yes.", "Who loses", "random walk", "middle x"):
        assert text in page
    assert "MinSet" not in page
    squares = geopandas.GeoSeries([shapely.box(x, -17, x + 1, -16) for x in (179, -180, -178)], crs=4326)
    seam = rl.StudyArea.from_polygons(squares, {"reef": np.ones(3)})
    table = reserves_table(rl.evaluate(seam, np.ones(3, dtype=bool)))
    assert table[["west", "east"]].values.tolist() == [["179.5000°E", "179.5000°W"], ["177.5000°W"] * 2]
