"""Working out what some uploaded files are, and reading them."""

from __future__ import annotations

import re
import tempfile
import zipfile
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError, first_few, warn
from reservelab.io import saved
from reservelab.io.bands import RASTER_SUFFIXES, named_bands
from reservelab.io.files.archives import unpacked
from reservelab.io.files.paths import DISK_FAULTS, SIMULATED_LABEL, files_in
from reservelab.io.marxan import read_marxan
from reservelab.io.marxan.project import is_archive, table_key, without_kml_copies
from reservelab.io.readers.rasters import read_rasters
from reservelab.io.readers.stocks import read_stocks
from reservelab.io.readers.tables import read_table
from reservelab.io.readers.vectors import read_vector
from reservelab.io.saved.file import saved_kind
from reservelab.io.saved.meeting import CONTENTS, PART_NAME, SavedMeeting, load_meeting
from reservelab.io.shapes.opening import VECTOR_SUFFIXES, load_layer
from reservelab.io.tables.loading import load_table
from reservelab.ui.dashboard.raw_layers import area_from
from reservelab.ui.state.uploaded_shapes import LOCKED_IN, LOCKED_OUT, OVERLAY, PROPOSAL, marked

TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".gz", ".dat")
SIDECARS = (".prj", ".dbf", ".shx", ".cpg", ".tfw")
LOCKS = {"locked_in": r"lock(ed)?[_ -]?in", "locked_out": r"lock(ed)?[_ -]?out"}
UNITS, RAW = "units", "raw"
ROLES = {
    "Work it out": None,
    "Protected already: lock in": LOCKED_IN,
    "To keep open: lock out": LOCKED_OUT,
    "A proposal to score": PROPOSAL,
    "An overlay to look at": OVERLAY,
    "A new area: planning units": UNITS,
    "A new area: raw layers": RAW,
}
EXPECTED = "Upload a Marxan project as a zip or .mxw, rasters, a layer of planning units, a table, or a saved plan."


@dataclass(frozen=True)
class Reading:
    """What the user says about their files."""

    cost: str | None = None
    crs: str | None = None
    align: bool = False
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    #: One of `ROLES`, and the open study area that some of them need.
    role: str | None = None
    area: StudyArea | None = None
    cell_km: float = 1
    shape: str = "square"
    classes: str | None = None


def read_upload(contents: Mapping[str, bytes | str], reading: Reading) -> Any:
    """A study area, a problem, a plan, a frontier, a meeting, stocks by name, or shapes for the open area."""
    if not contents:
        raise InputError(f"Choose the files first. {EXPECTED}")
    with tempfile.TemporaryDirectory() as temporary, ExitStack() as stack:
        folder = Path(temporary) / "Uploaded"
        folder.mkdir()
        files = []
        for name, content in contents.items():
            try:
                path = folder / PureWindowsPath(name).name
                with path.open("xb") as file:
                    file.write(content.encode() if isinstance(content, str) else content)
            except (OSError, ValueError) as error:
                if isinstance(error, OSError) and error.errno in DISK_FAULTS:
                    raise InputError(f"{name!r:.80} cannot be stored. The server's disk may be full.") from error
                raise InputError(f"A file cannot be named {name!r:.80} here. Rename it.") from error
            files.append(path)
        if len(archives := [path for path in files if is_archive(path)]) == 1:
            inside = stack.enter_context(unpacked(archives[0]))
            files.remove(archives[0])
            packed = files_in(inside, 4)
            if _is_marxan(packed) and not _meetings(packed):
                return _marxan(archives[0], files, reading)
            files += packed
        elif _is_marxan(files):
            tables = [path for path in files if path.suffix.lower() in TABLES or path.name == SIMULATED_LABEL]
            # As a zip, so that its input.dat can name no other file on this machine.
            with zipfile.ZipFile(project := Path(temporary) / "Uploaded project.zip", "w") as archive:
                for path in tables:
                    archive.write(path, path.name)
            return _marxan(project, [path for path in files if path not in tables], reading)
        return _meeting(files) if _meetings(files) else _other(files, reading)


def _meetings(files: list[Path]) -> list[Path]:
    """Their lists of contents. A browser may unzip a meeting, which then comes as its files, or zipped in a folder."""
    return [path for path in files if path.name == CONTENTS and not _is_geojson(path)]


def _is_geojson(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4096)
    return b'"Feature' in start and b'"reservelab_meeting"' not in start


def _meeting(files: list[Path]) -> SavedMeeting:
    contents, *others = _meetings(files)
    if others:
        raise InputError(f"These files hold {len(others) + 1} meetings. Upload one at a time.")
    parts = [path for path in files if path.parent == contents.parent and PART_NAME.fullmatch(path.name)]
    _account_for(files, [contents, *parts])
    return load_meeting(contents.parent)


def _is_marxan(files: list[Path]) -> bool:
    keys = set(map(table_key, files))
    return (
        any(path.name.lower() == "input.dat" for path in files)
        or "PUVSPRNAME" in keys
        or {"PUNAME", "SPECNAME"} <= keys
    )


def _with_suffix(files: list[Path], suffixes: tuple[str, ...]) -> list[Path]:
    return [path for path in files if path.suffix.lower() in suffixes]


def _account_for(files: list[Path], used: list[Path]) -> None:
    unused = [p for p in files if p not in used and p.suffix.lower() not in SIDECARS and p.name != SIMULATED_LABEL]
    if unused:
        warn(f"Not used: {first_few([path.name for path in unused])}.")
    for path in unused:
        path.unlink()  # GDAL would otherwise look into some, as masks and overviews.


def _marxan(project: Path, others: list[Path], reading: Reading) -> Any:
    layers = without_kml_copies(_with_suffix(others, VECTOR_SUFFIXES))[:1]
    _account_for(others, layers)
    return read_marxan(project, *layers, crs=reading.crs, decimal=reading.decimal, encoding=reading.encoding)


def _other(files: list[Path], reading: Reading) -> Any:
    rasters = _with_suffix(files, RASTER_SUFFIXES)
    layers = without_kml_copies(_with_suffix(files, (*VECTOR_SUFFIXES, ".json")))
    tables = _with_suffix(files, TABLES)
    if reading.role == RAW:
        _account_for(files, [*rasters, *layers])
        return area_from([*rasters, *layers], reading.cost, reading.cell_km, reading.shape, reading.classes)
    if reading.area is not None and reading.role not in (None, UNITS):
        if len(layers) != 1:
            raise InputError("Upload one layer of shapes for that: a GeoPackage, a shapefile, GeoJSON or KML.")
        _account_for(files, layers)
        return marked(reading.area, layers[0], reading.role, reading.crs)
    if layers and reading.area is not None and reading.role is None and not _are_units(layers, rasters, reading):
        raise InputError(
            f"What is {first_few([path.name for path in layers])} for? Choose under role= and open it again: as locks, "
            "a proposal, an overlay, or a new area."
        )
    for path in _with_suffix(rasters, (".nc",)):
        if kind := saved_kind(path):
            _account_for(files, [path])
            return getattr(saved, f"load_{kind}")(path)
    if len(layers) == 1 and not rasters:
        _account_for(files, layers)
        return read_vector(layers[0], cost=reading.cost, crs=reading.crs)
    if rasters:
        _account_for(files, rasters)
        return _rasters(rasters, reading)
    if len(tables) != 1:
        raise InputError(f"It is not clear what to read in {first_few([path.name for path in files])}. {EXPECTED}")
    _account_for(files, tables)
    options: dict[str, Any] = {"sheet": reading.sheet, "decimal": reading.decimal, "encoding": reading.encoding}
    if _lists_stocks(tables[0], options):
        return read_stocks(tables[0], **options)
    return read_table(tables[0], cost=reading.cost, crs=reading.crs, **options)


def _are_units(layers: list[Path], rasters: list[Path], reading: Reading) -> bool:
    """Protected areas have numbers too, such as their ids, so only a cost marks a layer of planning units."""
    if len(layers) > 1 or rasters:
        return False
    return bool(reading.cost) or any("cost" in str(name).lower() for name in load_layer(layers[0], crs=reading.crs)[0])


def _lists_stocks(path: Path, options: dict[str, Any]) -> bool:
    try:
        load_table(path, {"linf": (), "natural_mortality": ()}, **options)
    except InputError:
        # A faulty table of stocks should hear about its own fault, not that it lacks a cost.
        with path.open("rb") as file:
            return b"natural_mortality" in file.read(4096)
    return True


def _rasters(paths: list[Path], reading: Reading) -> Any:
    """Bands get their roles from their names."""
    sources: dict[str, tuple[Path, int]] = {}
    for path in paths:
        for number, name in enumerate(named_bands(path, path.name), 1):
            sources[f"{path.stem}_{name}" if name in sources else name] = path, number
    wanted = re.escape(Path(reading.cost).stem) if reading.cost else r".*cost.*|(.*[_ -])?pu"
    costs = [name for name in sources if re.fullmatch(wanted, name, re.IGNORECASE)]
    if len(costs) != 1:
        raise InputError(f"Which of {first_few(list(sources), 12)} is the cost? Type its name under cost=.")
    cost, locks = sources.pop(costs[0]), dict[str, Any]()
    for role, pattern in LOCKS.items():
        if named := [name for name in sources if re.search(pattern, name, re.IGNORECASE)]:
            if len(named) > 1:
                raise InputError(f"{first_few(named)} are all named like one lock. Merge or rename them.")
            locks[role] = sources.pop(named[0])
    if not sources:
        raise InputError("There is a cost but no feature. Upload the features' rasters with it.")
    return read_rasters(cost, sources, **locks, crs=reading.crs, align=reading.align)
