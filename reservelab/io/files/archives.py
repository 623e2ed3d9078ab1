"""Unpacking zips safely."""

from __future__ import annotations

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from reservelab.errors import InputError, first_few
from reservelab.io.files.stopping import check_not_stopped

MAX_UNPACKED_BYTES, MAX_MEMBERS = 1_000_000_000, 10_000
BROKEN_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError, OSError, ValueError)


@dataclass
class UnpackedSize:
    """What the zips of one download have unpacked to, so that the limits hold for them all together."""

    name: str
    n_bytes: int = 0
    n_members: int = 0

    def add(self, archive: zipfile.ZipFile, most: int) -> None:
        """No member can unpack to more than its stated size, so the sum of those is a true limit."""
        self.n_bytes += sum(member.file_size for member in archive.infolist())
        self.n_members += len(archive.infolist())
        if self.n_members > MAX_MEMBERS or self.n_bytes > most:
            raise InputError(
                f"{self.name} unpacks to more than the limit of {most // 10**6:,} MB or {MAX_MEMBERS:,} files. "
                "Pack only the input, or split it."
            )


def check_archive(archive: zipfile.ZipFile, name: str, most: int) -> None:
    UnpackedSize(name).add(archive, most)


@contextmanager
def unpacked(path: Path, size: UnpackedSize | None = None) -> Iterator[Path]:
    """A temporary folder, named after a zip, that holds its files."""
    with tempfile.TemporaryDirectory() as temporary:
        root = Path(temporary).resolve() / (path.stem.strip(". ") or "project")
        try:
            root.mkdir()
            with zipfile.ZipFile(path) as archive:
                (size or UnpackedSize(path.name)).add(archive, MAX_UNPACKED_BYTES)
                for member, parts in _members(archive, path.name):
                    check_not_stopped()
                    root.joinpath(*parts[:-1]).mkdir(parents=True, exist_ok=True)
                    with archive.open(member) as source, root.joinpath(*parts).open("xb") as target:
                        shutil.copyfileobj(source, target)
        except InputError:
            raise
        except BROKEN_ZIP as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"{path.name} cannot be unpacked ({reason}). Zip it again, with no password.") from error
        yield root


def _members(archive: zipfile.ZipFile, name: str) -> list[tuple[zipfile.ZipInfo, tuple[str, ...]]]:
    # Windows' rules take both kinds of slash, and know drives.
    places = [(member, PureWindowsPath(member.filename)) for member in archive.infolist()]
    if escaping := [m.filename for m, place in places if place.anchor or ".." in place.parts or ":" in m.filename]:
        raise InputError(f"{name} holds {first_few(escaping)}, which would land outside its folder. Zip it again.")
    return [(member, place.parts) for member, place in places if not member.filename.endswith(("/", "\\"))]
