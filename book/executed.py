"""Notebooks with the outputs that a page can show. The tests run them anyway, and leave them here for the book."""

from __future__ import annotations

import copy
import hashlib
import re
import tempfile
from functools import cache
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from tests.support.notebook_runner import run_notebook

ROOT = Path(__file__).parents[1]
BUILD = ROOT / "build"
LESSONS = sorted(ROOT.glob("notebooks/*.ipynb"))
ANSWERS = sorted(ROOT.glob("notebooks/answers/*.ipynb"))
NOTEBOOKS = LESSONS + ANSWERS
WIDGET = "application/vnd.jupyter.widget-view+json"
# Notebooks run with a licence file that is made to fail, and what Gurobi says of it is no help to a reader.
STAND_IN_LICENCE = re.compile(r"(has no usable licence) \([^)]*\)")
SLIDER = "<p><i>A running notebook has controls here. This page shows their first setting.</i></p>"


@cache
def _fingerprint() -> bytes:
    """Of everything but the notebook that decides its outputs."""
    digest = hashlib.sha256()
    sources = [*ROOT.glob("reservelab/**/*.py"), *ROOT.glob("data/*/**/*.*"), ROOT / "uv.lock", Path(__file__)]
    for path in sorted(sources):
        if "__pycache__" not in path.parts:
            digest.update(path.read_bytes())
    return digest.digest()


def _place_of(path: Path) -> Path:
    key = hashlib.sha256(_fingerprint() + path.read_bytes()).hexdigest()[:16]
    return BUILD / "executed" / path.relative_to(ROOT).with_suffix(f".{key}.ipynb")


def executed(path: Path) -> NotebookNode:
    if not _place_of(path).is_file():
        print(f"Running {path.relative_to(ROOT)}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            keep(path, run_notebook(path, Path(folder))[0])
    return nbformat.read(_place_of(path), as_version=4)


def keep(path: Path, notebook: NotebookNode) -> None:
    place = _place_of(path)
    place.parent.mkdir(parents=True, exist_ok=True)
    for outdated in place.parent.glob(f"{path.stem}.*"):
        outdated.unlink()
    nbformat.write(without_scripts(notebook), place)


def without_scripts(notebook: NotebookNode) -> NotebookNode:
    static = copy.deepcopy(notebook)
    static.metadata.pop("widgets", None)
    for cell in static.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if _make_static(output)]
    return static


def _make_static(output: NotebookNode) -> bool:
    """Returns whether anything is left to show."""
    if "data" not in output:
        return True
    data, output.metadata = output.data, {}
    if "image/png" in data:
        output.data = {"image/png": data["image/png"]}
        return True
    if WIDGET in data and data["text/plain"].startswith("interactive("):
        output.data = {"text/html": SLIDER}
        return True
    for kind in {"text/html", "text/plain"} & set(data):
        data[kind] = STAND_IN_LICENCE.sub(r"\1", data[kind])
    is_function = data.get("text/plain", "").startswith("<function")
    return bool(data) and set(data) <= {"text/html", "text/plain"} and not is_function and "<script" not in str(data)
