"""The files that a GIS keeps beside a file. They describe the old contents, so they must go when it is replaced."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from reservelab.errors import InputError

# Added to the whole name: overviews, masks, statistics and value tables.
CACHES = (".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".aux.xml", ".vat.dbf", ".vat.cpg")
# SQLite plays these back into whichever file has the name.
JOURNALS = ("-wal", "-shm", "-journal")
# In place of a GeoTIFF's suffix.
WORLD_FILES = (".tfw", ".tifw", ".tiffw")
ERDAS_SUFFIXES = (".aux", ".rrd")
ERDAS_SIGNATURE = b"EHFA_HEADER_TAG"


@contextmanager
def set_aside(paths: set[Path]) -> Iterator[None]:
    """The sidecars of one file, under each of its names, are gone after the block. If it fails they are put back."""
    for path in paths:
        _check_closed(path)
    moved: dict[Path, Path] = {}
    try:
        for sidecar in {sidecar for path in paths for sidecar in _sidecars(path)}:
            moved[sidecar] = sidecar.replace(sidecar.with_name(f".{sidecar.name}.old"))
        yield
    except BaseException:
        for sidecar, aside in moved.items():
            aside.replace(sidecar)
        raise
    for aside in moved.values():
        aside.unlink()


def _present(path: Path, endings: tuple[str, ...]) -> list[Path]:
    # Unlike Path.is_file, this takes a name that is too long to exist.
    return [Path(f"{path}{ending}") for ending in endings if os.path.isfile(f"{path}{ending}")]


def _sidecars(path: Path) -> list[Path]:
    found = _present(path, CACHES)
    if path.suffix.lower() == ".gpkg":
        found += _present(path, JOURNALS)
    if path.suffix.lower() in (".tif", ".tiff"):
        found += _present(path.with_suffix(""), WORLD_FILES)
        pyramids = _present(path, ERDAS_SUFFIXES) + _present(path.with_suffix(""), ERDAS_SUFFIXES)
        found += [file for file in pyramids if _belongs_to(file, path)]
    return found


def _belongs_to(pyramids: Path, raster: Path) -> bool:
    """plan.aux may as well be LaTeX's, or belong to plan.img. ERDAS pyramids name their raster."""
    with pyramids.open("rb") as file:
        start = file.read(100_000)
    return start.startswith(ERDAS_SIGNATURE) and os.fsencode(raster.name) in start


def _check_closed(path: Path) -> None:
    """Only a lock tells the journal of a running editor from one that a crash left behind."""
    if path.suffix.lower() != ".gpkg" or not path.is_file() or not _present(path, JOURNALS):
        return
    try:
        with closing(sqlite3.connect(path, timeout=0)) as database:
            database.execute("PRAGMA locking_mode=EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        if error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            raise InputError(
                f"{path.name} is open in another program, such as QGIS. Close it there, or name another file."
            ) from error
