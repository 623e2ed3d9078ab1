import subprocess
import sys

import nbformat
import pytest

CELLS = [
    "import reservelab as rl\nrl.ui.setup()\narea = rl.datasets.island()\nproblem = rl.MinSet(area, area.share(0.3))",
    "plan = problem.solve(gap=0.1)\nplan.map()",
    "rl.ui.side_by_side({'one': plan, 'other': plan})",
    "rl.ui.FrontierPanel(rl.pareto_frontier(problem, 3, gap=0.1))",
    "rl.ui.Dashboard(plan).servable()",
    "rl.ui.coverage_chart(plan)",
    "from reservelab.solvers.progress import progress_bar\n"
    "with progress_bar(total=3, desc='Working') as b:\n    b.refresh()",
]
PICTURES = [0, 1, 1, 2, 1, 0, 0]


def nbconvert(folder, *arguments):
    subprocess.run([sys.executable, "-m", "nbconvert", *arguments], cwd=folder, check=True, capture_output=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """`run` has the widgets' state, as after `--execute`. `saved` has none, as when JupyterLab saves."""
    folder = tmp_path_factory.mktemp("exports")
    nbformat.write(nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, CELLS)]), folder / "run.ipynb")
    nbconvert(folder, "--execute", "--inplace", "run.ipynb")
    notebook = nbformat.read(folder / "run.ipynb", 4)
    del notebook.metadata["widgets"]
    nbformat.write(notebook, folder / "saved.ipynb")
    return folder


@pytest.mark.slow
def test_every_map_panel_and_chart_shows_in_an_export_opened_offline(folder, browser):
    nbconvert(folder, "--to=html", "run.ipynb", "saved.ipynb")
    for name in ("run", "saved"):
        page = browser.new_context(offline=True).new_page()
        page.goto((folder / f"{name}.html").as_uri())
        cells = page.locator(".jp-CodeCell").all()
        cells[5].locator("canvas").first.wait_for()
        drawn = "images => images.filter(image => image.naturalWidth > 400 && image.offsetHeight > 150).length"
        assert [cell.locator("img").evaluate_all(drawn) for cell in cells] == PICTURES
        assert "whose controls need a running notebook" in cells[3].inner_text()
        assert cells[6].locator(".jp-OutputArea").inner_text().strip() == ""
        page.screenshot(path=folder / f"{name}.png", full_page=True)
        page.context.close()

    nbconvert(folder, "--to=markdown", "saved.ipynb")
    assert len(list(folder.glob("saved_files/*.png"))) == sum(PICTURES) + 1


@pytest.mark.slow
def test_a_finished_progress_bar_keeps_its_model(folder):
    notebook = nbformat.read(folder / "run.ipynb", 4)
    (output,) = notebook.cells[6].outputs
    state = next(iter(notebook.metadata.widgets.values()))["state"]
    bar = state[output.data["application/vnd.jupyter.widget-view+json"]["model_id"]]["state"]
    assert state[bar["layout"].removeprefix("IPY_MODEL_")]["state"]["display"] == "none"
