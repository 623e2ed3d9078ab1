"""Prints the path of the newest supported Python on the PATH or under pyenv, if it is newer than the one running."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.specifiers import SpecifierSet
from packaging.version import Version

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
# The lock lacks wheels for PyPy and for free-threaded builds.
PRINT_VERSION = """
import platform, sysconfig
if platform.python_implementation() == "CPython" and not sysconfig.get_config_var("Py_GIL_DISABLED"):
    print(platform.python_version())
"""


def candidates() -> list[Path]:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    found = [path for folder in folders for path in folder.glob("python3*")]
    return [path.absolute() for path in found if re.fullmatch(r"python3(\.\d+)?", path.name)]


def version_of(python: Path) -> Version | None:
    """None for a pre-release, and for one that does not run, such as pyenv's shim for a version that is not chosen."""
    try:
        said = subprocess.run([python, "-c", PRINT_VERSION], capture_output=True, text=True).stdout.strip()
    except OSError:
        return None
    return Version(said) if re.fullmatch(r"\d+\.\d+\.\d+", said) else None


def main() -> None:
    supported = SpecifierSet(PROJECT["requires-python"])
    newer = {}
    for python in candidates():
        version = version_of(python)
        if version is not None and version in supported and version.release[:2] > sys.version_info[:2]:
            newer[version] = python
    if newer:
        print(newer[max(newer)])


if __name__ == "__main__":
    main()
