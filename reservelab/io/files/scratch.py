"""The hidden folder in which a file is made, and the clearing of those that killed processes left behind."""

from __future__ import annotations

import os
import platform
import re
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

SCRATCH_NAME = re.compile(r"\.writing-[0-9a-f]{12}")
# In seconds. Where no lock can tell, a folder that has not changed for this long has no writer.
LONGEST_PAUSE = 24 * 3600


@contextmanager
def scratch_folder(parent: Path, mode: int) -> Iterator[Path]:
    """A temporary folder in `parent`. Its writer holds a lock, which the system lets go of if the writer is killed."""
    _clear_abandoned(parent)  # First, since the space may be needed.
    folder = parent / f".writing-{uuid.uuid4().hex[:12]}"
    folder.mkdir(mode=mode)
    try:
        with _lock_file(folder).open("wb", buffering=0) as file:
            with suppress(OSError):  # Some network drives have no locks.
                _lock(file)
                file.write(_this_machine())  # Only now, so that a name shows that the lock was taken.
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _lock_file(folder: Path) -> Path:
    return folder / f"{folder.name}.lock"


def _this_machine() -> bytes:
    return f"{platform.node()}\n".encode(errors="replace")


def _lock(file: BinaryIO) -> None:
    """Until the file is closed. An OSError if another holds it."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _clear_abandoned(parent: Path) -> None:
    for folder in parent.glob(".writing-*"):
        with suppress(OSError):  # It is locked, or another user's, or has just gone.
            if SCRATCH_NAME.fullmatch(folder.name) and not folder.is_symlink() and _is_abandoned(folder):
                shutil.rmtree(folder)


def _is_abandoned(folder: Path) -> bool:
    """A free lock settles it only on the writer's own machine, since a shared drive may not pass locks on."""
    if _lock_file(folder).is_file() and _lock_file(folder).stat().st_size:
        with _lock_file(folder).open("rb+") as file:
            _lock(file)
            if file.read() == _this_machine():
                return True
    last_change = max(os.lstat(path).st_mtime for path in (folder, *folder.rglob("*")))
    return time.time() - last_change > LONGEST_PAUSE
