"""Case studies. What is bundled is simulated; `source=` runs the same recipe on real files.

They may use `io` and all that lies under it.
"""

from __future__ import annotations

from pathlib import Path

from reservelab.bundled import bundled
from reservelab.datasets._current import florida_keys_current, florida_keys_larvae
from reservelab.datasets._epicentres import epicentres, island
from reservelab.datasets._florida_keys import florida_keys, florida_keys_goals
from reservelab.datasets._hawaii import hawaii
from reservelab.datasets._inland import ponds, tortoise_range
from reservelab.datasets._kadavu import kadavu
from reservelab.datasets._noronha import noronha
from reservelab.datasets._scenes import florida_keys_reserves, island_larvae
from reservelab.datasets._stocks import florida_keys_stocks
from reservelab.errors import unknown_name
from reservelab.keywords import checks_keywords

__all__ = [
    "epicentres",
    "florida_keys",
    "florida_keys_current",
    "florida_keys_goals",
    "florida_keys_larvae",
    "florida_keys_reserves",
    "florida_keys_stocks",
    "folder",
    "hawaii",
    "island",
    "island_larvae",
    "kadavu",
    "noronha",
    "ponds",
    "tortoise_range",
]


@checks_keywords
def folder(name: str) -> Path:
    """The folder with the simulated raw files of a bundled case study, for practice in reading them.

    Parameters
    ----------
    name : str
        The case study, such as "florida_keys", "kadavu_layers", "kadavu_marxan" or "kadavu_rasters".

    Returns
    -------
    pathlib.Path
        The folder, which is part of the installed package. Copy it before you change a file.

    See Also
    --------
    reservelab.read_layers : Makes a study area from raw GIS layers.
    reservelab.read_marxan : Reads a Marxan project.

    Examples
    --------
    >>> (rl.datasets.folder("kadavu_marxan") / "input.dat").is_file()
    True
    """
    cases = sorted(path.name for path in bundled("data").iterdir() if (path / "SIMULATED.md").is_file())
    if name not in cases:
        raise unknown_name("bundled case study", name, cases)
    return bundled("data") / name
