"""What matters on Windows, as far as any system can show it."""

import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import reservelab as rl
from reservelab.cli import lab, main
from reservelab.io.files import paths as files
from reservelab.io.marxan.project import find_project
from tests.support.marxan_projects import PLAIN, meaning, project, zipped
from tests.support.oracles import random_area


@pytest.mark.parametrize("name", ["plan.csv", "plan.nc", "project", "project.zip"])
def test_nothing_is_written_in_an_owner_only_folder_on_windows(tmp_path, monkeypatch, name):
    area = random_area(0, 2, 3)
    problem = rl.MinSet(area, area.share(0.5))
    plan = problem.evaluate([True] * 6)
    modes, mkdir = [], os.mkdir

    def recording(path, mode=0o777):
        modes.append(mode)
        mkdir(path, mode)

    monkeypatch.setattr(files, "ON_WINDOWS", True)
    monkeypatch.setattr(os, "mkdir", recording)
    write = {".csv": plan.export, ".nc": plan.save}.get(Path(name).suffix, lambda path: rl.write_marxan(problem, path))
    write(tmp_path / name)
    assert set(modes) == {0o777}  # The mode that leaves the inherited ACL alone.
    assert os.listdir(tmp_path) == [name]


@pytest.mark.posix
def test_elsewhere_a_private_file_stays_private_while_it_is_replaced(tmp_path):
    target = tmp_path / "plan.csv"
    target.touch(mode=0o600)
    with files.replacing(target) as scratch:
        scratch.write_text("new")
        assert stat.S_IMODE(scratch.parent.stat().st_mode) == 0o700
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("new", 0o600)


@pytest.mark.parametrize("key", ["INPUTDIR input", "PUNAME pu.dat"])
@pytest.mark.parametrize(
    "place", [r"\\{0}\share", "//{0}/share", r"\\?\UNC\{0}\share", r"Z:\{0}", "Z:{0}", "/{0}", r"..\{0}", "../../{0}"]
)
def test_a_confined_project_looks_at_no_path_outside(tmp_path, monkeypatch, key, place):
    setting, value = key.split()
    stated = place.format("elsewhere.invalid") + "\\" + value
    folder = project(tmp_path / "project", input=(key, f"{setting} {stated}"))
    outside = []

    def guarded(look):
        def call(path, *arguments, **options):
            # Refused here, so that a failure of this test reaches nothing either.
            if not Path(os.path.abspath(path)).is_relative_to(folder) and Path(path) not in folder.parents:
                outside.append(path)
                raise FileNotFoundError(path)
            return look(path, *arguments, **options)

        return call

    with monkeypatch.context() as patch:
        for name in ("stat", "lstat", "listdir", "scandir", "readlink"):
            patch.setattr(os, name, guarded(getattr(os, name)))
        patch.setattr(os.path, "realpath", guarded(os.path.realpath))
        found = find_project(folder, folder, None)
    assert outside == []
    assert found.tables["PUNAME"] == folder / "input" / "pu.dat"


def test_a_zipped_project_may_step_up_within_itself_in_any_case(tmp_path):
    members = {name.replace("input/", "Tables/Bay/"): text for name, text in PLAIN.items()}
    members["run/input.dat"] = members.pop("input.dat").replace("INPUTDIR input", r"INPUTDIR ..\tables\BAY")
    problem = rl.read_marxan(zipped(tmp_path / "bay.zip", members))
    assert meaning(problem) == meaning(rl.read_marxan(project(tmp_path / "plain")))


@pytest.mark.posix
def test_a_confined_project_follows_no_link(tmp_path):
    project(tmp_path / "other")
    (folder := tmp_path / "project").mkdir()
    (folder / "input.dat").write_text(PLAIN["input.dat"])
    (folder / "input").symlink_to(tmp_path / "other" / "input")
    with pytest.raises(rl.InputError, match="no such file"):
        find_project(folder / "input.dat", folder, None)


# Stands in for JupyterLab, which outlives a first Ctrl-C and ends in its own way on a second.
SERVER = """
import signal, sys
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
for word in ("serving", "asking"):
    print(word, flush=True)
    signal.sigwait([signal.SIGINT])
sys.exit(7)
"""
LAUNCHER = """
import signal, sys
from reservelab.cli import lab, main
signal.signal(signal.SIGINT, signal.default_int_handler)
lab.CAN_BECOME_SERVER = False
lab.COMPILE_KERNELS = "import time; print('compiling', flush=True); time.sleep(600)"
sys.exit(main(["lab", "."]))
"""


@pytest.mark.posix
def test_ctrl_c_is_left_to_the_server_and_prints_no_traceback(tmp_path):
    (tmp_path / "jupyterlab.py").write_text(SERVER)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", LAUNCHER], cwd=tmp_path, start_new_session=True, **pipes) as launcher:
        output = ""
        for awaited in (("serving", "compiling"), ("asking",)):
            while not all(word in output for word in awaited):
                line = launcher.stdout.readline()
                assert line, launcher.stderr.read()
                output += line
            os.killpg(launcher.pid, signal.SIGINT)  # As a console does.
        _, errors = launcher.communicate(timeout=600)
    assert (launcher.returncode, errors) == (7, "")


def test_ctrl_c_while_the_notebooks_are_copied(tmp_path, monkeypatch):
    def interrupted(folder):
        raise KeyboardInterrupt

    monkeypatch.setattr(lab, "copy_examples", interrupted)
    assert main(["lab", str(tmp_path)]) == 130
