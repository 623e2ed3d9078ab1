"""Kernels run with no cache folder, and never come from the cache once any of their files has changed."""

import ast
import importlib
import shutil
import sys
from pathlib import Path

import numba
import pytest

from reservelab.selection import kernels

FOLDER = Path(kernels.__file__).parent
KERNEL = """
from toy_kernels.compiling import compiled
from toy_kernels.constants import STEP

def _add(value):
    return value + STEP

add = compiled(_add, 0)
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A folder with one kernel, which takes a constant from another file."""
    folder = tmp_path / "toy_kernels"
    folder.mkdir()
    shutil.copy(FOLDER / "compiling.py", folder)
    (folder / "kernel.py").write_text(KERNEL)
    (folder / "constants.py").write_text("STEP = 1")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    yield folder
    forget()


def forget():
    for name in [name for name in sys.modules if name.startswith("toy_kernels")]:
        del sys.modules[name]


def imported_afresh():
    forget()
    return importlib.import_module("toy_kernels.kernel").add


def test_a_kernel_is_cached_until_another_file_changes(toy):
    assert not imported_afresh().stats.cache_hits
    assert imported_afresh().stats.cache_hits
    (toy / "constants.py").write_text("STEP = 2")
    assert imported_afresh()(10) == 12


def test_an_update_in_the_middle_of_a_session_does_not_spoil_the_cache(toy):
    importlib.import_module("toy_kernels.compiling")
    (toy / "constants.py").write_text("STEP = 2")
    importlib.import_module("toy_kernels.kernel")
    (toy / "constants.py").write_text("STEP = 1")
    assert imported_afresh()(10) == 11


def test_a_kernel_runs_with_no_folder_for_its_cache(toy, monkeypatch):
    (blocked := toy / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    assert imported_afresh()(10) == 11


def test_a_kernel_runs_with_a_damaged_cache(toy):
    imported_afresh()
    (index,) = toy.rglob("*.nbi")
    index.write_bytes(b"")
    assert imported_afresh()(10) == 11


def test_kernels_take_nothing_of_ours_from_outside_their_folder():
    sources = [path.read_text() for path in FOLDER.glob("*.py") if path.name != "__init__.py"]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    ours = {node.module for node in nodes if isinstance(node, ast.ImportFrom) and "reservelab" in node.module}
    assert ours and all(module.startswith(kernels.__name__) for module in ours)
