"""A write that fails, or is killed, loses nothing and leaves nothing behind."""

import json
import os
import stat
import subprocess
import sys
import time

import numpy as np
import pytest
from matplotlib.figure import Figure

import reservelab as rl
from reservelab.io.exports.plans import WRITERS
from reservelab.io.files import scratch
from reservelab.io.files.paths import replacing
from reservelab.ui.figures.paper import Picture
from tests.conftest import ROOT

WRITER = """
import sys
from reservelab.io.files.paths import replacing
with replacing(sys.argv[1]) as scratch:
    scratch.write_text("half")
    print("writing", flush=True)
    sys.stdin.readline()
"""


@pytest.fixture
def plan():
    area = rl.StudyArea.from_grid(np.ones((2, 2)), {"reef": np.ones((2, 2))})
    return rl.MinSet(area, {"reef": 2}).evaluate(np.arange(4) < 2)


def leftovers(folder):
    return list(folder.glob(".writing-*"))


@pytest.mark.slow
@pytest.mark.posix
def test_every_writer_keeps_the_old_file_on_a_full_disk(tmp_path):
    run = subprocess.run(
        [sys.executable, "-m", "tests.support.full_disk", tmp_path], cwd=ROOT, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "Traceback" not in run.stderr
    faults = json.loads(run.stdout)
    assert {f"zoning{suffix}" for suffix in WRITERS} <= set(faults)
    assert [fault for found in faults.values() for fault in found] == []


def test_a_later_write_clears_the_folder_of_a_killed_writer_but_not_of_a_live_one(tmp_path, plan):
    (target := tmp_path / "old.csv").write_text("old")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", WRITER, target], cwd=ROOT, **pipes) as writer:
        assert writer.stdout.readline() == "writing\n"
        (folder,) = leftovers(tmp_path)
        for path in (folder, *folder.iterdir()):
            os.utime(path, (0, 0))  # However long it has paused.
        plan.export(tmp_path / "other.csv")
        assert (folder / "old.csv").read_text() == "half"
        os.utime(folder)
        writer.kill()
    plan.export(tmp_path / "other.csv")
    assert (leftovers(tmp_path), target.read_text()) == ([], "old")


def test_a_write_leaves_another_of_the_same_process_alone(tmp_path, plan):
    with replacing(tmp_path / "slow.txt") as path:
        path.write_text("slow")
        plan.export(tmp_path / "quick.csv")
    assert (tmp_path / "slow.txt").read_text() == "slow"


@pytest.mark.parametrize("machine", [None, b"another machine\n"])
def test_a_folder_that_no_lock_speaks_for_is_cleared_after_a_day(tmp_path, plan, machine):
    folder, users_own = tmp_path / ".writing-0123456789ab", tmp_path / ".writing-notes"
    for each in (folder, users_own):
        each.mkdir()
        (each / "plan.nc").touch()
    if machine:
        (folder / f"{folder.name}.lock").write_bytes(machine)
    plan.export(tmp_path / "plan.csv")
    assert folder.is_dir()
    for path in tmp_path.rglob("*"):
        os.utime(path, (time.time() - 2 * scratch.LONGEST_PAUSE,) * 2)
    plan.export(tmp_path / "plan.csv")
    assert leftovers(tmp_path) == [users_own]


def test_a_project_can_be_written_into_the_working_folder(tmp_path, monkeypatch, plan):
    monkeypatch.chdir(tmp_path)
    rl.write_marxan(plan.problem, ".")
    assert rl.read_marxan(".").targets == {"reef": 2}


@pytest.mark.posix
def test_a_pipe_is_not_replaced(tmp_path, plan):
    os.mkfifo(pipe := tmp_path / "plan.nc")
    with pytest.raises(rl.InputError, match="Name a file"):
        plan.save(pipe)
    assert stat.S_ISFIFO(pipe.stat().st_mode)


@pytest.mark.parametrize(
    ("name", "options"), [("a", {}), ("a.", {}), ("a.PNG", {}), ("a.jpg", {"dpi": 30}), ("a.b", {"format": "png"})]
)
def test_a_picture_is_saved_as_matplotlib_would(tmp_path, name, options):
    written = []
    for kind in (Figure, Picture):
        (folder := tmp_path / kind.__name__).mkdir()
        kind(figsize=(1, 1), facecolor="teal").savefig(folder / name, **options)
        written.append({path.name: path.read_bytes() for path in folder.iterdir()})
    assert written[0] == written[1]
