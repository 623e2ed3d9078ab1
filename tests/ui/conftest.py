import json
import shutil

import nbformat
import numpy as np
import pytest

import reservelab as rl
from tests.conftest import ROOT
from tests.support.bay import COST, EFFORT
from tests.support.browser import serving
from tests.support.panel_users import PanelUser


@pytest.fixture
def bay():
    features = {"reef": np.ones((2, 3)), "kelp": np.array([[0, 1.0, 1], [0, 0, 1]])}
    regions = np.array([["west", "east", "east"]] * 2)
    return rl.StudyArea.from_grid(COST, features, layers={"effort": EFFORT}, regions=regions).replace(name="Bay")


@pytest.fixture
def user(bay):
    return PanelUser(rl.ui.Dashboard(rl.MinSet(bay, {"reef": 2})))


@pytest.fixture
def area():
    return rl.StudyArea.from_grid(COST, {"reef": np.ones((2, 3)), "kelp": np.array([[0, 1.0, 1], [0, 0, 1]])})


@pytest.fixture
def lab(browser, tmp_path):
    shutil.copy(ROOT / "notebooks" / "10_dashboard.ipynb", tmp_path)
    source = "import reservelab as rl\nrl.ui.setup()\nrl.datasets.island().map()"
    kernel = nbformat.read(tmp_path / "10_dashboard.ipynb", 4).metadata
    nbformat.write(
        nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)], metadata=kernel), tmp_path / "map.ipynb"
    )
    (settings := tmp_path / "settings" / "@jupyterlab" / "apputils-extension").mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text(json.dumps({"fetchNews": "false"}))
    options = ["--no-browser", "--allow-root", "--IdentityProvider.token=test", "--LabApp.expose_app_in_browser=True"]
    folders = {"JUPYTERLAB_SETTINGS_DIR": str(tmp_path / "settings"), "JUPYTERLAB_WORKSPACES_DIR": str(tmp_path / "ws")}
    with serving(tmp_path, "jupyterlab", *options, **folders) as (address, _):
        yield address
