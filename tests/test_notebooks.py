import nbformat
import pytest

from tests.conftest import ROOT
from tests.notebook_runner import run_notebook

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))

SLOW = ("03", "04", "05", "06", "08", "11", "12")
CASES = [pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * path.stem.startswith(SLOW)) for path in NOTEBOOKS]


@pytest.mark.parametrize("path", CASES)
def test_a_notebook_runs_alone_offline_and_unlicensed(path, tmp_path):
    assert not any(cell.get("outputs") for cell in nbformat.read(path, as_version=4).cells), "Clear the outputs."
    notebook, peak = run_notebook(path, tmp_path)
    widgets = next(iter(notebook.metadata.widgets.values()))["state"].values()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    # A live control catches its errors and shows them in an output widget.
    outputs += [output for widget in widgets for output in widget["state"].get("outputs", [])]
    assert [output for output in outputs if output["output_type"] == "error" or output.get("name") == "stderr"] == []
    shown = [output.get("data", {}) for output in outputs]
    assert path.stem == "10_dashboard" or any("image/png" in data for data in shown)
    assert any("application/vnd.holoviews_exec.v0+json" in data for data in shown)
    assert not any(output.get("data", {}).keys() == {"text/plain"} and ":Overlay" in str(output) for output in outputs)
    assert any(widget["model_name"].endswith(("SliderModel", "DrawControlModel")) for widget in widgets)
    assert "## Exercises" in notebook.cells[-1].source
    assert 1e8 < peak < 1.5e9
