import os
import re
import shutil
import socket
import subprocess
import sys
import time
import tomllib
import urllib.request
import zipfile

import pytest
import yaml

import reservelab as rl
from book.executed import NOTEBOOKS
from reservelab.cli import main
from tests.conftest import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
OLDEST_PYTHON = re.match(r">=([\d.]+)", PROJECT["requires-python"])[1]
BACKSTOP_SECONDS = 600


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize(
    ("path", "wanted", "itself"),
    [
        ("environment.yml", f"python{PROJECT['requires-python']}", ["-e ."]),
        ("binder/environment.yml", f"python={OLDEST_PYTHON}", []),
    ],
)
def test_environments_agree_with_pyproject(path, wanted, itself):
    interpreter, _, packages = yaml.safe_load((ROOT / path).read_text())["dependencies"]
    assert packages["pip"] == PROJECT["dependencies"] + itself
    assert interpreter == wanted


@pytest.mark.posix
def test_repo2docker_accepts_the_binder_folder():
    recipe = python("-m", "repo2docker", "--no-build", "--user-id=1000", "--user-name=student", ROOT)
    assert "binder/environment.yml" in recipe
    assert "binder/postBuild" in recipe


def test_a_wheel_carries_its_datasets_and_notebooks(tmp_path):
    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    installed = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    code = (
        "import reservelab as rl; print(rl.__version__, rl.datasets.folder('florida_keys'), rl.datasets.florida_keys())"
    )
    assert python("-c", code, **installed).startswith(f"{rl.__version__} {tmp_path / 'site'}")
    python("-m", "reservelab", "lab", "--copy-only", **installed)
    work = tmp_path / "reservelab-work"
    assert {path.relative_to(work) for path in work.glob("notebooks/**/*.*")} == {
        p.relative_to(ROOT) for p in NOTEBOOKS
    }
    assert (work / "data" / "florida_keys" / "rvc_stations.csv").is_file()


def test_lab_restores_what_is_missing_and_keeps_edits(tmp_path, capsys):
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    edited, deleted, *_ = sorted(tmp_path.glob("notebooks/*"))
    edited.write_text("mine")
    deleted.unlink()
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    assert (edited.read_text(), deleted.exists()) == ("mine", True)
    assert f"Kept your notebooks{os.sep}{edited.name}" in capsys.readouterr().out
    assert main(["lab", str(edited), "--copy-only"]) == 1


@pytest.mark.posix
@pytest.mark.slow
def test_lab_serves_the_notebooks(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "reservelab", "lab", tmp_path, "--no-browser", f"--port={port}"]
    request = f"http://127.0.0.1:{port}/api/contents/notebooks?token=test"
    with subprocess.Popen([*command, "--IdentityProvider.token=test"], stderr=subprocess.DEVNULL) as server:
        listing = b""
        deadline = time.monotonic() + BACKSTOP_SECONDS
        while server.poll() is None and time.monotonic() < deadline:
            try:
                listing = urllib.request.urlopen(request, timeout=BACKSTOP_SECONDS).read()
                break
            except OSError:
                time.sleep(0.5)
        server.terminate()
    assert b"01_data_preparation.ipynb" in listing


def test_the_core_loads_no_plotting_widget_or_gis_library():
    loaded = set(python("-c", "import sys, reservelab; print(*sys.modules)").split())
    heavy = {"matplotlib", "bokeh", "holoviews", "panel", "ipywidgets", "ipyleaflet", "geopandas", "rasterio", "numba"}
    assert not loaded & heavy


def test_links_between_the_documents_lead_somewhere():
    for path in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
            file = path.parent / target if target else path
            assert file.exists(), f"{path.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], anchor


def test_the_citation_and_the_changelog_name_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == rl.__version__
    assert (
        re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"), re.MULTILINE)[1] == rl.__version__
    )


def test_the_workflow_runs_the_commands_of_the_readme():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (?:Linux, macOS|Windows|conda) \|(.*`.*)", readme, re.MULTILINE)
    workflow = yaml.safe_load((ROOT / ".github" / "workflows" / "readme.yml").read_text(encoding="utf-8"))
    script = "\n".join(step.get("run", "") for job in workflow["jobs"].values() for step in job["steps"])
    assert len(rows) == 3
    for command in re.findall(r"`(.*?)`", "".join(rows)):
        assert command in script


def test_the_readme_example_runs(tmp_path, monkeypatch):
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    monkeypatch.chdir(shutil.copytree(rl.datasets.folder("kadavu_layers"), tmp_path, dirs_exist_ok=True))
    exec(example, names := {})
    assert (names["plan"].status, len(names["area"].features)) == ("optimal", 4)
    assert (tmp_path / "plan.gpkg").is_file()


def test_the_dashboard_says_when_its_port_is_taken(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["dashboard", "--no-browser", f"--port={taken.getsockname()[1]}"]) == 1
    assert "Try another --port" in capsys.readouterr().err
