"""Uploaded bytes as files in a temporary folder, with their zips unpacked."""

from __future__ import annotations

import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from reservelab.errors import InputError
from reservelab.io.bands import RASTER_SUFFIXES
from reservelab.io.files.archives import UnpackedSize, unpacked
from reservelab.io.files.paths import CLUTTER, DISK_FAULTS, SIMULATED_LABEL, files_in
from reservelab.io.files.stopping import check_not_stopped
from reservelab.io.marxan.project import is_archive, table_key
from reservelab.io.saved.meeting import CONTENTS, PART_NAME
from reservelab.io.shapes.opening import VECTOR_SUFFIXES

Contents = Mapping[str, bytes | str]
TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".gz", ".dat")
SHAPES = (*VECTOR_SUFFIXES, ".json")
#: These describe the file of the same name, and are read with it.
SIDECARS = (
    *(".prj", ".dbf", ".shx", ".cpg", ".qpj", ".qix", ".sbn", ".sbx", ".shp.xml"),
    *(".tfw", ".tifw", ".tiffw", ".aux.xml", ".hdr", ".gri", ".rdc", ".sgrd"),
)
LOOSE_PROJECT = "Uploaded project.zip"
FOLDER_DEPTH, ZIP_DEPTH = 4, 2


@dataclass
class Stored:
    """Each by its place in the upload. A meeting is a folder, and a Marxan project is a zip."""

    files: dict[str, Path] = field(default_factory=dict)
    meetings: dict[str, Path] = field(default_factory=dict)
    projects: dict[str, Path] = field(default_factory=dict)
    #: Why a zip could not be unpacked.
    faults: dict[str, str] = field(default_factory=dict)

    def path(self, place: str) -> Path:
        return self.files.get(place) or self.meetings.get(place) or self.projects[place]


def is_sidecar(path: Path) -> bool:
    return path.name.lower().endswith(SIDECARS)


def is_data(path: Path) -> bool:
    return path.suffix.lower() in (*RASTER_SUFFIXES, *SHAPES, *TABLES)


@contextmanager
def stored(contents: Contents) -> Iterator[Stored]:
    with tempfile.TemporaryDirectory() as temporary, ExitStack() as stack:
        folder = Path(temporary) / "Uploaded"
        folder.mkdir()
        loose = {path.name: path for path in _written(contents, folder)}
        found, size = Stored(), UnpackedSize("The upload")

        def add(files: dict[str, Path], archive: tuple[str, Path] | None, depth: int) -> None:
            files = _without_meetings(files, found)
            if _is_marxan(files.values()):
                if archive is not None:
                    found.projects[archive[0]] = archive[1]
                    return
                files = _without_loose_project(files, found, Path(temporary) / LOOSE_PROJECT)
            for place, path in files.items():
                check_not_stopped()
                if not is_archive(path) or depth == ZIP_DEPTH:
                    found.files[place] = path
                    continue
                try:
                    root = stack.enter_context(unpacked(path, size))
                except InputError as error:
                    found.faults[place] = str(error)
                    continue
                inside = {f"{place}/{each.relative_to(root).as_posix()}": each for each in files_in(root, FOLDER_DEPTH)}
                add(inside, (place, path), depth + 1)

        add(loose, None, 0)
        for path in found.files.values():
            if not (is_data(path) or is_sidecar(path) or path.name == SIMULATED_LABEL):
                path.unlink()  # GDAL would otherwise look into some, as masks and overviews.
        yield found


def _written(contents: Contents, folder: Path) -> Iterator[Path]:
    for name, content in contents.items():
        path = folder / PureWindowsPath(name).name
        if path.name.startswith(CLUTTER) and not is_data(path):
            continue
        try:
            with path.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
        except FileExistsError as error:
            raise InputError(f"Two files are named {path.name!r:.80}. Rename one, or zip their folder.") from error
        except (OSError, ValueError) as error:
            if isinstance(error, OSError) and error.errno in DISK_FAULTS:
                raise InputError(f"{name!r:.80} cannot be stored. The server's disk may be full.") from error
            raise InputError(f"A file cannot be named {name!r:.80} here. Rename it.") from error
        yield path


def _without_meetings(files: dict[str, Path], found: Stored) -> dict[str, Path]:
    """A browser may unzip a meeting, which then comes as its files, or zipped again in a folder."""
    lists = {place: path for place, path in files.items() if path.name == CONTENTS and not _is_geojson(path)}
    found.meetings |= {place.removesuffix(f"/{CONTENTS}"): path.parent for place, path in lists.items()}
    folders = {path.parent for path in lists.values()}

    def is_part(path: Path) -> bool:
        return path.parent in folders and (path.name == CONTENTS or bool(PART_NAME.fullmatch(path.name)))

    return {place: path for place, path in files.items() if not is_part(path)}


def _is_geojson(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4096)
    return b'"Feature' in start and b'"reservelab_meeting"' not in start


def _is_marxan(files: Iterable[Path]) -> bool:
    files = list(files)
    keys = set(map(table_key, files))
    has_settings = any(path.name.lower() == "input.dat" for path in files)
    return has_settings or "PUVSPRNAME" in keys or {"PUNAME", "SPECNAME"} <= keys


def _without_loose_project(files: dict[str, Path], found: Stored, project: Path) -> dict[str, Path]:
    """Its tables are zipped, so that its input.dat can name no other file on this machine."""
    with zipfile.ZipFile(project, "w") as archive:
        for path in files.values():
            if path.suffix.lower() in TABLES or path.name == SIMULATED_LABEL:
                archive.write(path, path.name)
    found.projects["Marxan's tables"] = project
    return {place: path for place, path in files.items() if path.suffix.lower() not in TABLES}
