"""Text from a file, in whatever encoding it was saved."""

from __future__ import annotations

import codecs
import gzip
import re
import unicodedata
import zlib
from pathlib import Path

from reservelab.errors import InputError, warn

MAX_BYTES = 200_000_000
# Bytes that Windows-1252 lacks, whole words of accented letters, or UTF-8 mixed in.
NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, gzipped or not. Without a byte-order mark it is UTF-8, or failing that Windows-1252."""
    try:
        with path.open("rb") as file:
            zipped = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            stream = gzip.GzipFile(fileobj=file) if zipped else file
            # Measured by seeking, so that an oversized file is refused without being held.
            stream.seek(MAX_BYTES)
            if stream.read(1):
                raise InputError(f"{path.name} is over the limit of {MAX_BYTES // 10**6} MB of text. Split or thin it.")
            stream.seek(0)
            raw = stream.read()
    except FileNotFoundError as error:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from error
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read ({error}). Check that it is a whole, readable file.") from error
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path.name} is an archive or an old workbook, not text. Save the table as CSV or .xlsx.")
    text = _decode(raw, path.name, encoding).rstrip("\x1a").replace("\0", "").replace("\xa0", " ")
    return unicodedata.normalize("NFC", text.replace("\ufeff", "")).replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes, name: str, encoding: str | None) -> str:
    encoding = encoding or next((marked for mark, marked in MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:100].count(0) > 10:
        encoding = "utf-16-le" if raw[1:100:2].count(0) > raw[:100:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"{encoding!r} is not a text encoding. Try one such as 'cp1251'.") from error
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        problem, fix = (
            f"{name}, line {line} is not {encoding or 'UTF-8'} text",
            "Save it as UTF-8 (from a spreadsheet, as CSV UTF-8), or for a table give encoding=.",
        )
        if encoding or NOT_WESTERN.search(raw):
            raise InputError(f"{problem}. {fix}") from error
    warn(f"{problem}, so it is read as Western European. If names look wrong: {fix}")
    return raw.decode("cp1252")
