"""`.ci/run` finds the newest Python that the project supports."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.posix
SCRIPT = Path(__file__).parents[2] / ".ci" / "newest_python.py"
# So that the answer is the same whichever Python runs the tests.
AS_3_11 = "import runpy, sys; main = runpy.run_path(sys.argv[1])['main']; sys.version_info = (3, 11); main()"


@pytest.mark.parametrize(
    ("versions", "expected"),
    [
        ({"bin/python3": "3.11.9", "bin/python3.9": "3.9.1"}, None),
        ({"bin/python3.12": "3.12.1", "versions/a/bin/python3": "3.13.0"}, "versions/a/bin/python3"),
        ({"bin/python3.12": "3.12.1", "bin/python3.13": "", "bin/python3.14": "3.14.0rc1"}, "bin/python3.12"),
        ({"bin/python3.13": "3.13.2", "bin/python3.99": "3.99.0"}, "bin/python3.13"),
    ],
)
def test_the_newest_supported_python_is_found(tmp_path, versions, expected):
    for name, version in versions.items():
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\necho {version}\n")
        path.chmod(0o755)
    environment = os.environ | {"PATH": str(tmp_path / "bin"), "PYENV_ROOT": str(tmp_path)}
    found = subprocess.check_output([sys.executable, "-c", AS_3_11, SCRIPT], env=environment, text=True)
    assert found.strip() == ("" if expected is None else str(tmp_path / expected))
