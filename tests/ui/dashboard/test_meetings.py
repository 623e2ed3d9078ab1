"""Work that is kept and downloaded, without a browser."""

import json
import zipfile

import reservelab as rl
from reservelab.ui.dashboard.uploads import Reading, read_upload
from reservelab.ui.state import meeting
from reservelab.ui.state.cases import Case
from tests.support.bay import MEETING, open_place
from tests.support.panel_users import PanelUser
from tests.support.saved_examples import FIXTURES


def hold_a_meeting(user, bay):
    """A lock, a cost, a kept plan and another on the map."""
    user.solve()
    user.press("Keep")
    user.click_units("Keep open", bay, 1)
    user.set("What to minimise", "Effort")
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


def test_units_with_no_positions_are_planned_kept_and_reported_without_a_map(tmp_path):
    area = read_upload({"sites.csv": "id,cost,reef\na,3,1\nb,1,1\nc,2,1\n"}, Reading())
    dashboard = rl.ui.Dashboard(area)
    user = PanelUser(dashboard)
    user.solve()
    for _ in range(2):
        user.press("Keep")
    assert {name: plan.cost for name, plan in dashboard.kept.items()} == {"Plan 1": 1, "Plan 2": 1}
    assert "GeoTIFF" not in user.menu_with("Report (HTML)").labels
    user.press("Download")
    assert user.text("remark") == "Downloaded sites_report.html."


def test_the_bar_counts_kept_plans_and_no_message_outlives_its_plan(user, bay):
    user.press("Keep")
    assert "no plan on the map" in user.text("remark")
    user.solve()
    assert not user.text("remark")
    user.set("Name this plan", "<b>Ours")
    user.press("Keep")
    assert user.text("remark") == "Kept as “<b>Ours”." and user.control("Compare 1")
    user.click_units("Draw reserve", bay, 5)
    assert not user.text("remark")
    user.press("Map how it differs from")
    assert "<b>Ours" in user.text("difference")
    user.press("Clear plan")
    assert not user.text("difference") and not user.text("remark")


def test_a_question_that_was_not_solved_comes_back_from_the_file(user):
    user.solve()
    user.set("One connected piece", True)
    other = PanelUser(rl.ui.Dashboard(rl.datasets.island()))
    other.upload({"saved.zip": user.download(MEETING)})
    assert other.control("One connected piece").value and not other.panel.plan.problem.connected
    assert "Out of date" in other.text("verdict")
