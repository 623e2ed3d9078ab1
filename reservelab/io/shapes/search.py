"""Finds the layers in a file, a folder or a zip, and which files are parts of one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path, PurePosixPath
from typing import Any

from reservelab.errors import InputError, first_few, warn
from reservelab.io.files.archives import UnpackedSize, unpacked
from reservelab.io.files.paths import files_in
from reservelab.io.shapes import kml
from reservelab.io.shapes.formats import GDB_CATALOGUE, tables_with_shapes
from reservelab.io.shapes.positions import Pair, header_of, is_table_name

VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", *kml.SUFFIXES)
MAX_FOLDER_DEPTH, MAX_ZIP_DEPTH = 3, 3
# What sets the parts of a layer apart in their names: PART2, _0 or a date.
PART_NUMBER = re.compile(r"[_ -]*(?:part[_ -]?\d+|\d{4}-\d\d-\d\d)|[_-]\d(?=$|[_/-])", re.I)
KIND_OF_SHAPE = re.compile(r"(?<![a-z])(poly|point|line)(?:gon)?s?(?![a-z])", re.I)
DARWIN_CORE = re.compile(r"<core\b.*?<location>\s*(.*?)\s*</location>", re.S)


class Kind(IntEnum):
    """In the order in which they are taken, when no layer is named."""

    SHAPES = 1
    KML = 2
    GEODATABASE = 3
    TABLE = 4
    #: A table beside the one that a Darwin Core archive calls its core.
    EXTENSION = 5


@dataclass(frozen=True)
class Part:
    file: Path
    #: Its path within the download.
    path: PurePosixPath
    kind: Kind
    #: Within a GeoPackage or a geodatabase.
    layer: str | None = None
    #: Of a table.
    columns: tuple[str, ...] = ()

    @property
    def stem(self) -> str:
        return PurePosixPath(self.path.name.removesuffix(".gz")).stem

    @property
    def name(self) -> str:
        """Of the layer that it is part of."""
        return self.layer or PART_NUMBER.sub("", self.stem) or self.stem

    @property
    def place(self) -> str:
        return str(self.path / (self.layer or ""))

    @property
    def names(self) -> tuple[str, ...]:
        """Any of these chooses it."""
        return self.name, self.layer or self.stem, self.path.name, self.place

    @property
    def whole(self) -> tuple[str, str, str]:
        """The same for the parts of one layer."""
        return PART_NUMBER.sub("", str(self.path.parent / self.stem)), self.path.suffix.lower(), self.layer or ""


@dataclass(frozen=True)
class FoundLayers:
    path: Path
    parts: list[Part]

    @property
    def layers(self) -> list[str]:
        return _names(self.parts)

    def named(self, name: Any) -> list[Part]:
        """The parts of that name. "polygons" or "points" will do for a layer that has the word in its name."""
        parts = [part for part in self.parts if name in part.names]
        if not parts and isinstance(name, str) and len(self.parts) > 1 and (word := KIND_OF_SHAPE.fullmatch(name)):
            parts = [part for part in self.parts if word[1].lower() in KIND_OF_SHAPE.findall(part.name.lower())]
        first = min((part.kind for part in parts), default=None)
        parts = [part for part in parts if part.kind == first]
        return self.one_layer(parts, "Name one in full, as in {0!r}.") if parts else []

    def one_layer(self, parts: Sequence[Part], advice: str) -> list[Part]:
        """Refuses parts whose names differ in more than their number and their kind of shape."""
        if len({tuple(KIND_OF_SHAPE.sub("", text) for text in part.whole) for part in parts}) > 1:
            names = _names(parts)
            problem = f"{self.path.name} has {len(names)} layers ({first_few(names, 12)})."
            raise InputError(f"{problem} {advice.format(names[0])}")
        return list(parts)


def _names(parts: Sequence[Part]) -> list[str]:
    """One for each layer: its short name, unless another has that too."""
    firsts = list({part.whole: part for part in reversed(parts)}.values())[::-1]
    short = [part.name for part in firsts]
    return [part.name if short.count(part.name) == 1 else part.place for part in firsts]


def holds_layers(folder: Path) -> bool:
    """By the names of its files alone."""
    suffixes = (*VECTOR_SUFFIXES, ".gdb", ".zip")
    return any(file.suffix.lower() in suffixes or is_table_name(file) for file in files_in(folder, 1, _is_geodatabase))


@contextmanager
def find_layers(path: Path, only_tables: bool = False, xy: Pair | None = None) -> Iterator[FoundLayers]:
    """The files of a zip last until the block ends. `xy` names the columns of position that tables must have."""
    if _is_geodatabase(path) or not (path.is_dir() or path.suffix.lower() == ".zip"):
        yield FoundLayers(path, _parts_of_one_file(path))
        return
    with ExitStack() as stack:
        size = UnpackedSize(path.name)
        root = path if path.is_dir() else stack.enter_context(unpacked(path, size))
        files = _placed_files(root, PurePosixPath())
        for depth in range(MAX_ZIP_DEPTH + 1):
            parts = [part for file, place in files.items() for part in _parts(file, place, only_tables, xy)]
            zips = [file for file in files if file.suffix.lower() == ".zip"]
            # Zips beside a layer are often what it was unpacked from, so they would count it twice.
            if not zips or depth == MAX_ZIP_DEPTH or any(part.kind < Kind.TABLE for part in parts):
                break
            if any(_is_unpacked(file, parts) for file in zips):
                break
            for file in zips:
                files |= _placed_files(stack.enter_context(unpacked(file, size)), files.pop(file).with_suffix(""))
        if not parts:
            wanted = "table with columns of position" if only_tables else "layer of shapes or table of positions"
            found = f"It holds {first_few([str(place) for place in files.values()], 8)}" if files else "It is empty"
            advice = "Give a file that has one."
            if any(map(is_table_name, files)):
                advice = "Name a table's columns of position with rl.read_points(path, xy=('x', 'y'))."
            raise InputError(f"{path.name} has no {wanted}. {found}. {advice}")
        if zips:
            warn(f"{path.name} also holds {first_few([file.name for file in zips])}, which is not opened.")
        yield FoundLayers(path, parts)


def _is_unpacked(archive: Path, parts: list[Part]) -> bool:
    return any(archive.stem in (part.stem, *part.path.parts) for part in parts)


def _is_geodatabase(path: Path) -> bool:
    return path.suffix.lower() == ".gdb" and (path / GDB_CATALOGUE).is_file()


def _placed_files(root: Path, inside: PurePosixPath) -> dict[Path, PurePosixPath]:
    if _is_geodatabase(root):
        return {root: inside / root.name}
    files = files_in(root, MAX_FOLDER_DEPTH, _is_geodatabase)
    return {file: inside.joinpath(*file.relative_to(root).parts) for file in files}


def _parts_of_one_file(path: Path) -> list[Part]:
    place = PurePosixPath(path.name)
    if path.suffix.lower() == ".json":
        return [Part(path, place, Kind.SHAPES)]
    if is_table_name(path):
        return [Part(path, place, Kind.TABLE)]
    if parts := _parts(path, place):
        return parts
    if path.suffix.lower() in (".gpkg", ".gdb") and (path.is_dir() or path.suffix.lower() == ".gpkg"):
        raise InputError(f"{path.name} has 0 layers of shapes. Export them again.")
    raise InputError(
        f"{path.name} is not a GeoPackage, a shapefile, a geodatabase, GeoJSON, KML or a table. Convert it to one."
    )


def _parts(file: Path, place: PurePosixPath, only_tables: bool = False, xy: Pair | None = None) -> list[Part]:
    suffix = file.suffix.lower()
    if is_table_name(file):
        return _table_parts(file, place, xy)
    if only_tables:
        return []
    if suffix == ".gpkg" or _is_geodatabase(file):
        kind = Kind.SHAPES if suffix == ".gpkg" else Kind.GEODATABASE
        return [Part(file, place, kind, layer) for layer in tables_with_shapes(file)]
    if suffix in VECTOR_SUFFIXES:
        return [Part(file, place, Kind.KML if suffix in kml.SUFFIXES else Kind.SHAPES)]
    return []


def _table_parts(file: Path, place: PurePosixPath, xy: Pair | None) -> list[Part]:
    try:
        header = header_of(file, xy=xy)
    except InputError:  # A broken workbook beside the data is no reason to refuse the data.
        return []
    if header is None:
        return []
    kind = Kind.TABLE
    if (description := file.with_name("meta.xml")).is_file():
        with description.open(errors="ignore") as text:
            core = DARWIN_CORE.search(text.read(100_000))
        kind = Kind.EXTENSION if core and core[1] != file.name else kind
    return [Part(file, place, kind, columns=tuple(header.names))]
