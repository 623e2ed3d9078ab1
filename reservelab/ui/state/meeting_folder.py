"""The folder in which meetings outlive the server: private to its user, and bounded in size and age."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import time
from dataclasses import dataclass
from pathlib import Path

from reservelab.errors import InputError
from reservelab.io.files.archives import MAX_UNPACKED_BYTES, unpacked
from reservelab.io.files.paths import cannot_write
from reservelab.io.saved.meeting import CONTENTS, Packed, SavedMeeting, load_meeting, save_meeting

VARIABLE, OFF, DEFAULT = "RESERVELAB_MEETINGS", "off", "~/.reservelab/meetings"
MAX_DAYS, MAX_FILES, MAX_BYTES = 30, 100, 2 * 10**9
#: A larger one could not be opened again.
MAX_FILE_BYTES = MAX_UNPACKED_BYTES
#: Nothing else in the folder is ever removed.
FILE_NAME = re.compile(r"[0-9a-f]{20}\.meeting\.zip")


@dataclass(frozen=True)
class MeetingFolder:
    path: Path

    @classmethod
    def chosen(cls) -> MeetingFolder | None:
        """As the environment says. None if saving is turned off."""
        text = os.environ.get(VARIABLE, "").strip() or DEFAULT
        return None if text.lower() == OFF else cls(Path(os.path.abspath(os.path.expanduser(text))))

    def file_of(self, token: str) -> Path:
        """A token comes from a cookie, so it never becomes a path. Nor does the file's name give the token away."""
        return self.path / f"{hashlib.sha256(token.encode(errors='replace')).hexdigest()[:20]}.meeting.zip"

    def prepare(self) -> None:
        """Make the folder, and clear old meetings from it. One that also holds other things keeps its permissions."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            names = [name for name in os.listdir(self.path) if not name.startswith(".writing-")]
        except OSError as error:
            raise cannot_write(self.path, error) from error
        if not os.access(self.path, os.W_OK):
            raise InputError(f"{self.path} cannot be written. Name another place.")
        if all(map(FILE_NAME.fullmatch, names)):
            with contextlib.suppress(OSError):  # Some drives have no permissions.
                self.path.chmod(0o700)
        self._drop_oldest()

    def save(self, token: str, meeting: SavedMeeting, earlier: Packed | None = None) -> Packed:
        """If it fails, the file of the last save stays."""
        self.prepare()
        packed = save_meeting(meeting, self.file_of(token), earlier, is_private=True, most_bytes=MAX_FILE_BYTES)
        self._drop_oldest()
        return packed

    def load(self, token: str) -> SavedMeeting | None:
        """None if there is no such meeting. A file that cannot be opened is left as it is."""
        self._drop_oldest()
        if not os.path.isfile(file := self.file_of(token)):
            return None
        with unpacked(file) as folder:
            if not (folder / CONTENTS).is_file():
                raise InputError(f"It has no {CONTENTS}.")
            return load_meeting(folder)

    def _drop_oldest(self) -> None:
        files = []
        with contextlib.suppress(OSError):
            files = [(file.stat(), file) for file in self.path.iterdir() if FILE_NAME.fullmatch(file.name)]
        files.sort(key=lambda each: each[0].st_mtime, reverse=True)
        size = 0
        for count, (facts, file) in enumerate(files, 1):
            size += facts.st_size
            if count > MAX_FILES or size > MAX_BYTES or time.time() - facts.st_mtime > 86_400 * MAX_DAYS:
                with contextlib.suppress(OSError):  # Another server may share the folder.
                    file.unlink()
