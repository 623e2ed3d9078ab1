"""Meetings that are saved as they go, without a browser."""

import errno
import os
import stat
import threading
import time
import zipfile

import pytest

import reservelab as rl
from reservelab import cli
from reservelab.io.saved import meeting as meeting_file
from reservelab.ui.state import autosave, meeting_folder
from reservelab.ui.state.cases import CASES, Case
from reservelab.ui.state.meeting import Kept, Meeting, Place
from reservelab.ui.state.meeting_folder import MeetingFolder
from tests.support.browser import ISLAND


@pytest.fixture
def folder(tmp_path):
    return MeetingFolder(tmp_path / "meetings")


@pytest.fixture
def meeting(bay):
    return Meeting({"Bay": Place.of(Case(bay))}, "Bay")


def names_in(folder):
    return {file.name for file in folder.path.iterdir()}


def test_a_new_server_resumes_locks_plans_and_the_unsolved_question(folder, bay):
    island = CASES[ISLAND]()
    split = bay.replace(locked_out=[1, 0, 0, 0, 0, 0]).split("region")
    plan = rl.evaluate(split, [False, True, True, False, False, False], {"reef | east": 2})
    asked = rl.MinSet(island.area, island.area.share(0.1), 7.5)
    places = {"Bay": Place(Case(bay, layer="kelp"), split, plan), ISLAND: Place.of(island, True)}
    places[ISLAND].asked = asked
    folder.save("token", Meeting(places, "Bay", kept={"East": Kept(plan, "Bay")}).saved())

    again = Meeting({ISLAND: Place.of(island, True)}, ISLAND)
    again.resume(folder.load("token"))
    here, there = again.places["Bay"], again.places[ISLAND]
    assert (again.current, here.case.layer, here.area.features) == ("Bay", "kelp", split.features)
    assert here.area.data.locked_out.values.nonzero()[0].tolist() == [0]
    assert here.plan is again.kept["East"].plan and here.plan.selected.values.nonzero()[0].tolist() == [1, 2]
    assert (there.case, there.is_shared) == (island, True)
    assert (there.asked.boundary_penalty, there.asked.targets) == (7.5, asked.targets)
    assert folder.load("another token") is None


@pytest.mark.posix
def test_files_are_private_and_no_cookie_becomes_a_path(folder, meeting, tmp_path):
    folder.path.mkdir(mode=0o755)
    for token in ("../outside", str(tmp_path / "outside"), "a\0b\udc80" * 999):
        folder.save(token, meeting.saved())
    assert list(tmp_path.iterdir()) == [folder.path]
    assert stat.S_IMODE(folder.path.stat().st_mode) == 0o700
    assert [stat.S_IMODE(file.stat().st_mode) for file in folder.path.iterdir()] == [0o600] * 3


def test_the_oldest_go_by_age_by_count_and_by_size_and_other_files_stay(folder, meeting, monkeypatch):
    for token, days in {"a": 31, "b": 3, "c": 2, "d": 1}.items():
        packed = folder.save(token, meeting.saved())
        os.utime(folder.file_of(token), (time.time() - days * 86_400,) * 2)
    (mine := folder.path / "mine.meeting.zip").write_text("A download.")
    os.utime(mine, (0, 0))
    size = folder.file_of("d").stat().st_size
    for limit, value, left in (("MAX_DAYS", 30, "bcd"), ("MAX_FILES", 2, "cd"), ("MAX_BYTES", 1.5 * size, "d")):
        monkeypatch.setattr(meeting_folder, limit, value)
        folder.prepare()
        assert names_in(folder) == {mine.name, *(folder.file_of(token).name for token in left)}
    monkeypatch.setattr(meeting_folder, "MAX_FILE_BYTES", size // 2)
    with pytest.raises(rl.InputError, match="past the limit"):
        folder.save("e", meeting.saved(), packed)
    assert folder.load("d") and not folder.load("e")


def test_many_changes_are_one_save_on_another_thread_and_no_part_is_packed_twice(folder, meeting, bay, monkeypatch):
    monkeypatch.setattr(autosave, "PAUSE_SECONDS", 9999)
    monkeypatch.setattr(autosave, "LONGEST_WAIT_SECONDS", 9999)
    threads, pack = [], meeting_file.as_bytes
    monkeypatch.setattr(meeting_file, "as_bytes", lambda item: threads.append(threading.current_thread()) or pack(item))
    saver = autosave.Autosave(folder)
    for costs, n_packed in (([1, 2, 3], 2), ([4], 3)):
        for cost in costs:
            meeting.places["Bay"].area = bay.replace(cost=[cost] * 6)
            outcome = saver.save_soon("token", meeting)
        assert not outcome.done()
        saver.finish()
        assert outcome.exception() is None and len(threads) == n_packed
        assert folder.load("token").places[0].area.data.cost.values.tolist() == [costs[-1]] * 6
    assert threading.current_thread() not in threads


def test_steady_work_is_saved_without_a_pause(folder, meeting, monkeypatch):
    monkeypatch.setattr(autosave, "PAUSE_SECONDS", 9999)
    monkeypatch.setattr(autosave, "LONGEST_WAIT_SECONDS", 0.01)
    autosave.Autosave(folder).save_soon("token", meeting).result(timeout=300)
    assert folder.load("token").places[0].name == "Bay"


def test_a_full_disk_is_reported_and_leaves_the_last_save(folder, meeting, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    folder.save("token", meeting.saved())
    before = folder.file_of("token").read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    saver = autosave.Autosave(folder)
    outcome = saver.save_soon("token", meeting)
    saver.finish()
    assert "disk may be full" in str(outcome.exception())
    assert [file.read_bytes() for file in folder.path.iterdir()] == [before]


def test_a_damaged_file_is_reported_and_left_and_others_still_open(folder, meeting):
    for token in "abc":
        folder.save(token, meeting.saved())
    folder.file_of("a").write_bytes(folder.file_of("a").read_bytes()[:999])
    zipfile.ZipFile(folder.file_of("b"), "w").close()
    for token, reason in (("a", "cannot be unpacked"), ("b", "no meeting.json")):
        with pytest.raises(rl.InputError, match=reason):
            folder.load(token)
    assert folder.load("c") and len(names_in(folder)) == 3


def test_the_command_says_where_work_goes_or_why_it_cannot(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    said = {"OFF": "not saved", tmp_path / "new": f"saved in {tmp_path / 'new'}", tmp_path / "file": "cannot be saved"}
    for place, words in said.items():
        monkeypatch.setenv("RESERVELAB_MEETINGS", str(place))
        assert words in cli.dashboard._about_saving()
    with pytest.raises(SystemExit):
        cli.main(["dashboard", "--no-save", "--save-in", str(tmp_path)])


def test_a_dashboard_in_a_notebook_writes_nothing(folder, bay, monkeypatch):
    monkeypatch.setenv("RESERVELAB_MEETINGS", str(folder.path))
    monkeypatch.setattr(autosave.Autosave, "save_soon", lambda *_: pytest.fail("It saved."))
    assert rl.ui.Dashboard(bay)._visitor.remember() and not folder.path.exists()
