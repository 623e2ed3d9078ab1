"""Finding and writing files safely."""

from __future__ import annotations

import errno
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from reservelab.errors import InputError
from reservelab.io.files import sidecars
from reservelab.io.files.scratch import SCRATCH_NAME, scratch_folder

ON_WINDOWS = os.name == "nt"
SIMULATED_LABEL = "SIMULATED.md"
#: How the names of hidden files start, and of those that macOS and Office leave behind.
CLUTTER = (".", "__MACOSX", "~$")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file, not {path!r:.60}.")
    return Path(path).expanduser()


def existing(path: Any) -> Path:
    found = as_path(path)
    if not found.exists():
        raise InputError(f"There is no file {found}. Check the name and the folder.")
    return found


def area_name(path: Path) -> str:
    """A name for the area read from a file or folder, which says so if the data is labelled simulated."""
    path = path.resolve()
    name, folder = (path.name, path) if path.is_dir() else (path.stem, path.parent)
    return f"{name} (simulated)" if (folder / SIMULATED_LABEL).is_file() else name


def files_in(folder: Path, depth: int, is_one_file: Callable[[Path], bool] = lambda folder: False) -> list[Path]:
    """The files down to so many folders below, apart from clutter. Some folders count as one file, as a geodatabase."""
    found = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith(CLUTTER):
            continue
        if path.is_file() or is_one_file(path):
            found.append(path)
        elif depth and path.is_dir():
            found += files_in(path, depth - 1, is_one_file)
    return found


def is_device(path: Path) -> bool:
    """Such as a pipe or a terminal, which a file must not replace."""
    return path.exists() and not path.is_file() and not path.is_dir()


def check_writable(path: Path) -> None:
    nearest = next(folder for folder in path.resolve().parents if folder.exists())
    if path.is_dir() or not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{path} cannot be written. Name another place.")


@contextmanager
def replacing(path: Any) -> Iterator[Path]:
    """A scratch path that becomes `path` in one step if the block succeeds. Otherwise `path` stays as it was.

    The old file's overviews, statistics and journals go with it.

    Only Python should write to the scratch path. On a full disk HDF5 crashes and GDAL may say nothing, so have
    such libraries write to memory.
    """
    target = as_path(path).resolve()
    names = {target, as_path(path).parent.resolve() / as_path(path).name}  # They differ for a symbolic link.
    # Windows turns 0o700, which tempfile uses, into an owner-only ACL that files inherit and keep when moved out.
    mode = 0o777 if ON_WINDOWS else 0o700
    try:
        if is_device(target):
            raise InputError(f"{path} cannot be written, since it is a device or a pipe. Name a file.")
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(target.parent, mode) as folder:
            yield (scratch := folder / target.name)
            _flush(scratch)
            if scratch.is_dir() and target.is_dir():
                _fill(target, scratch)
                return
            # On Windows the mode is just a read-only flag, which would keep a failed write from being removed.
            if target.is_file() and not ON_WINDOWS:
                shutil.copymode(target, scratch)
            with sidecars.set_aside(names):
                os.replace(scratch, target)
    except OSError as error:
        raise cannot_write(path, error) from error


def cannot_write(path: Any, error: OSError) -> InputError:
    if error.errno in DISK_FAULTS:
        fix = "The disk may be full. Free some space, or name another place."
    elif ON_WINDOWS and isinstance(error, PermissionError):
        fix = "Close it in other programs, or name another place."
    else:
        fix = "Name another place."
    # One write may lie inside another, and the user never named its scratch folder.
    shown = Path(*(part for part in Path(path).parts if not SCRATCH_NAME.fullmatch(part)))
    return InputError(f"{shown} cannot be written ({error.strerror or error}). {fix}")


def _flush(scratch: Path) -> None:
    """A network drive may report that it is full only now."""
    for path in scratch.rglob("*") if scratch.is_dir() else [scratch]:
        if path.is_file():
            with path.open("rb+") as file:
                os.fsync(file.fileno())


def _fill(target: Path, scratch: Path) -> None:
    """An empty folder is filled, not replaced: it has permissions of its own, and may be the working folder."""
    if any(target.iterdir()):
        raise OSError(errno.ENOTEMPTY, os.strerror(errno.ENOTEMPTY))
    moved = []
    try:
        for path in sorted(scratch.iterdir()):
            moved.append(path.replace(target / path.name))
    except BaseException:
        for path in moved:
            path.replace(scratch / path.name)
        raise


def write_csv(table: pd.DataFrame, path: Path, mark: bool = True) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe. The byte-order `mark` is for Excel."""

    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.lstrip("'").startswith(FORMULA_STARTS) else value

    table = table.assign(**{name: column.map(inert) for name, column in table.items() if column.dtype.kind in "OUT"})
    text = table.rename(columns=inert).to_csv(index=False, lineterminator="\n")
    path.write_text(text, encoding="utf-8-sig" if mark and not text.isascii() else "utf-8")
