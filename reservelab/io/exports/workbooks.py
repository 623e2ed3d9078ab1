"""Tables as the sheets of a workbook."""

from __future__ import annotations

import errno
import io
import tempfile
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from reservelab.errors import InputError
from reservelab.io.exports.limits import fitted

EXCEL_ROWS = 1_048_575


def write_workbook(path: Path, sheets: Mapping[str, pd.DataFrame]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    if max(map(len, sheets.values())) > EXCEL_ROWS:
        raise InputError(f"A sheet holds at most {EXCEL_ROWS:,} rows, and the area has more units. Export as .csv.")

    def cell(page: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(page, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type = "s"  # Or a leading = would make it a formula.
        text.quotePrefix = value.startswith("=")
        return text

    sheets = {title: fitted(table, ".xlsx") for title, table in sheets.items()}
    book = openpyxl.Workbook(write_only=True)
    try:
        for title, table in sheets.items():
            page = book.create_sheet(title)
            page.freeze_panes = "A2"
            for index, (name, column) in enumerate(table.head(100).items(), 1):
                longest = max(len(value) for value in (name, *column) if isinstance(value, str))
                page.column_dimensions[get_column_letter(index)].width = min(max(longest + 2, 12), 80)
            for row in (table.columns, *table.itertuples(index=False)):
                page.append([cell(page, value) for value in row])
            page.close()
        book.save(memory := io.BytesIO())
    except BaseException as error:
        _discard(book)
        # openpyxl writes through lxml if that is installed, which has an error of its own.
        if isinstance(error, OSError) or type(error).__name__ == "SerialisationError":
            raise OSError(errno.EIO, f"its sheets are made in {tempfile.gettempdir()}: {error}") from error
        raise
    _check_whole(memory)
    path.write_bytes(memory.getvalue())


def _check_whole(workbook: io.BytesIO) -> None:
    """lxml reports no failure to write the end of a sheet."""
    ending = b"</worksheet>"
    with zipfile.ZipFile(workbook) as archive:
        for member in archive.infolist():
            if member.filename.startswith("xl/worksheets/sheet"):
                with archive.open(member) as sheet:
                    sheet.seek(max(member.file_size - len(ending), 0))
                    if sheet.read() != ending:
                        raise OSError(errno.EIO, f"a sheet was cut short in {tempfile.gettempdir()}")


def _discard(book: Any) -> None:
    """openpyxl would keep its temporary files until Python ends, and print errors as it closed them."""
    for page in book.worksheets:
        with suppress(Exception):
            page._rows.close()
        with suppress(Exception):
            page._writer.close()
        with suppress(Exception):
            page._writer.cleanup()
