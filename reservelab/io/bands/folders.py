"""A folder or a zip of rasters, as one source with a band for each."""

from __future__ import annotations

import os
import weakref
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path, PurePosixPath

from reservelab.errors import InputError, first_few, warn
from reservelab.io.bands import drivers, netcdf
from reservelab.io.bands.band import Band
from reservelab.io.bands.options import RasterOptions
from reservelab.io.bands.variables import Listing
from reservelab.io.files import archives
from reservelab.io.files.paths import CLUTTER

RASTER_SUFFIXES = (*drivers.FORMATS, ".asc", *netcdf.SUFFIXES)
SHAPE_SUFFIXES = (".shp", ".gpkg", ".geojson", ".fgb", ".kml", ".kmz", ".gdbtable")
OTHER_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".zip")
# Global Fishing Watch packs the outline of the region with its rasters.
OUTLINE = "geometry.geojson"
MAX_FILES = 10_000
REMEMBERED = 100

# Folders and zips that were found to hold rasters, since the question comes again for each band that is picked.
_known: set[tuple[str, int, int]] = set()


@dataclass(frozen=True)
class _Members:
    rasters: list[PurePosixPath]
    shapes: list[PurePosixPath]
    other_data: list[PurePosixPath]

    @classmethod
    def of(cls, names: Iterable[str]) -> _Members:
        paths = [PurePosixPath(name.replace("\\", "/")) for name in names]
        paths = sorted(path for path in paths if not any(part.startswith(CLUTTER) for part in path.parts))
        binary_grids = [path.parent for path in paths if path.name in drivers.BINARY_GRID_HEADERS]

        def ending(suffixes: tuple[str, ...]) -> list[PurePosixPath]:
            return [path for path in paths if path.suffix.lower() in suffixes and path.name != OUTLINE]

        return cls(sorted(ending(RASTER_SUFFIXES) + binary_grids), ending(SHAPE_SUFFIXES), ending(OTHER_DATA_SUFFIXES))


def holds_rasters(source: str | os.PathLike) -> bool:
    """Whether this is a folder or a zip with rasters and no shapes, going by the names of its files."""
    try:
        text = os.path.expanduser(source)
        status = os.stat(text)
        version = os.path.abspath(text), status.st_mtime_ns, status.st_size
        if version in _known:
            return True
        if os.path.isdir(text):
            members = _Members.of(islice(_files_in(Path(text)), MAX_FILES))
        elif text.lower().endswith(".zip"):
            with zipfile.ZipFile(text) as archive:
                members = _Members.of(archive.namelist()[:MAX_FILES])
        else:
            return False
    except archives.BROKEN_ZIP:
        return False
    if not members.rasters or members.shapes:
        return False
    if len(_known) >= REMEMBERED:
        _known.clear()
    _known.add(version)
    return True


def _files_in(folder: Path) -> Iterator[str]:
    for parent, subfolders, files in os.walk(folder):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith(CLUTTER))
        inside = os.path.relpath(parent, folder)
        yield from (os.path.join(inside, name) for name in files)


def folder_listing(path: Path, list_file: Callable[[Path], Listing], options: RasterOptions) -> Listing:
    """The bands of all its rasters, in the order of their paths."""
    folder = path if path.is_dir() else _unpacked(path, options)
    names = list(islice(_files_in(folder), MAX_FILES + 1))
    if len(names) > MAX_FILES:
        raise InputError(f"{path.name} holds over the limit of {MAX_FILES:,} files. Give a folder of rasters alone.")
    members = _Members.of(names)
    if not members.rasters:
        raise InputError(f"{path.name} holds no raster, such as a GeoTIFF (.tif). Check the name and the folder.")
    if left_out := members.shapes + members.other_data:
        warn(f"Only the rasters in {path.name} are read, and not {first_few([each.name for each in left_out])}.")
    bands: list[Band] = []
    refused: dict[str, InputError] = {}
    for member, title in _titles(members.rasters, folder).items():
        try:
            listing = list_file(folder / member)
        except InputError as error:
            refused[title] = error
            continue
        refused |= {f"{title}_{name}": error for name, error in listing.refused.items()}
        for band in listing.bands:
            own = band.name.removeprefix(f"{member.stem}_")
            name = title if len(listing.bands) == 1 else f"{title}_{own}"
            bands.append(replace(band, name=name, origin=f"{path.name}, {band.origin}", aliases=()))
    return Listing(bands, refused)


def _unpacked(path: Path, options: RasterOptions) -> Path:
    """Pixels are read later, so the folder lasts as long as the store, which every band holds."""
    stack = ExitStack()
    folder = stack.enter_context(archives.unpacked(path))
    weakref.finalize(options.store, stack.close)
    return folder


def _titles(rasters: list[PurePosixPath], folder: Path) -> dict[PurePosixPath, str]:
    """Each file's name with no suffix, or its whole path in the folder where two would be the same."""
    stems = {member: (folder / member).name if (folder / member).is_dir() else member.stem for member in rasters}
    counts = Counter(stems.values())
    return {member: stem if counts[stem] == 1 else str(member) for member, stem in stems.items()}
