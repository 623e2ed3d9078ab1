import re

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError

import reservelab as rl
from book.executed import ANSWERS, LESSONS, keep
from tests.support.notebook_runner import run_notebook

QUICK = ("01", "10")
CASES = [
    pytest.param(path, id=path.stem, marks=[] if path.stem.startswith(QUICK) else [pytest.mark.slow])
    for path in LESSONS
]


def run_cleanly(path, folder):
    """The data that the notebook showed, and its widgets."""
    assert not any(cell.get("outputs") for cell in nbformat.read(path, as_version=4).cells), "Clear the outputs."
    notebook, peak = run_notebook(path, folder)
    widgets = [each for state in notebook.metadata.get("widgets", {}).values() for each in state["state"].values()]
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    # A live control catches its errors and shows them in an output widget.
    outputs += [output for widget in widgets for output in widget["state"].get("outputs", [])]
    assert [output for output in outputs if output["output_type"] == "error" or output.get("name") == "stderr"] == []
    shown = [output.get("data", {}) for output in outputs]
    assert not any(data.keys() == {"text/plain"} and re.search(":Overlay|<Figure", str(data)) for data in shown)
    charts = [data for data in shown if re.match(":(Overlay|Bars|Layout)", data.get("text/plain", ""))]
    assert not charts, "A chart has no picture."
    assert 1e8 < peak < 1.5e9
    keep(path, notebook)
    return shown, widgets


@pytest.mark.parametrize("path", CASES)
def test_a_notebook_runs_alone_offline_and_unlicensed(path, tmp_path):
    shown, widgets = run_cleanly(path, tmp_path)
    assert any("image/png" in data for data in shown)
    assert any("application/vnd.holoviews_exec.v0+json" in data for data in shown)
    assert any(widget["model_name"].endswith(("SliderModel", "DrawControlModel")) for widget in widgets)


@pytest.mark.slow
@pytest.mark.parametrize("path", ANSWERS, ids=lambda path: path.stem)
def test_the_worked_answers_hold(path, tmp_path):
    shown, _ = run_cleanly(path, tmp_path)
    assert shown


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_every_exercise_has_an_answer_that_checks_itself(path):
    exercises = nbformat.read(path, as_version=4).cells[-1].source.split("## Exercises")[1]
    cells = nbformat.read(path.parent / "answers" / path.name, as_version=4).cells
    _, *parts = re.split(r"^## (\d+)\. ", "\n".join(cell.source for cell in cells), flags=re.MULTILINE)
    assert parts[::2] == re.findall(r"^(\d+)\. ", exercises, re.MULTILINE) != []
    assert all("\nassert " in answer for answer in parts[1::2])


@pytest.mark.slow
def test_an_error_at_the_end_of_a_slider_fails_the_run(tmp_path):
    code = "from ipywidgets import interact\ninteract(lambda n: 1 / (9 - n), n=(0, 9))"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), tmp_path / "slider.ipynb")
    with pytest.raises(CellExecutionError, match="ZeroDivisionError"):
        run_notebook(tmp_path / "slider.ipynb", tmp_path)


def test_the_answer_that_needs_the_real_noronha(reference):
    (path,) = (path for path in ANSWERS if path.stem.startswith("06"))
    text = "\n".join(cell.source for cell in nbformat.read(path, as_version=4).cells)
    code = re.search(r"```python\n(.*?)```", text, re.DOTALL)[1]
    exec(code.replace("noronha()", "noronha(source)"), names := {"rl": rl, "source": reference / "noronha"})
    assert len(names["objectives"]) == 3
