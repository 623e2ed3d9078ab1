"""Excel workbooks, read as text and written so that text stays text."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from pathlib import Path
from typing import Any

from reservelab.errors import InputError, unknown_name
from reservelab.io.files.archives import BROKEN_ZIP, check_archive
from reservelab.io.tables.cells import UNCLEAR

MAX_UNPACKED_BYTES, MAX_CELLS = 400_000_000, 20_000_000


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm")


def sheet_texts(path: Path, sheet: str | None, decimal: str) -> dict[str, str]:
    """The named sheet, or every sheet, as tab-separated text. Formulas give the values that were last saved."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            check_archive(archive, path.name, MAX_UNPACKED_BYTES)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and other things that are not data.
            pages = {page.title: page for page in openpyxl.load_workbook(file, True, data_only=True).worksheets}
            if sheet is not None and sheet not in pages:
                raise unknown_name("sheet", sheet, pages)
            return {title: _text(page, path.name, decimal) for title, page in pages.items() if sheet in (None, title)}
    except InputError:
        raise
    except (*BROKEN_ZIP, KeyError, SyntaxError, TypeError, IndexError) as error:
        raise InputError(f"{path.name} is not a readable workbook ({error}). Save it again as .xlsx or CSV.") from error


def _text(page: Any, name: str, decimal: str) -> str:
    page.reset_dimensions()  # Some programs state them wrongly, which would cut rows off.
    text, cells = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for row in page.iter_rows(values_only=True):
        cells += len(row) + 1
        if cells > MAX_CELLS:
            raise InputError(f"{name} is over the limit of {MAX_CELLS:,} cells on a sheet. Save the table as CSV.")
        writer.writerow([_spelt(cell, decimal) if isinstance(cell, float) else cell for cell in row])
    return unicodedata.normalize("NFC", text.getvalue().replace("\xa0", " "))


def _spelt(number: float, decimal: str) -> str:
    """With a fourth decimal where three could be taken for thousands."""
    text = repr(number)
    if re.fullmatch(UNCLEAR, text):
        text += "0"
    return text.replace(".", decimal)
