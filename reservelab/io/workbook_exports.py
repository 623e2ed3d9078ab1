"""Tables as the sheets of a workbook."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from reservelab.errors import InputError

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

    book = openpyxl.Workbook(write_only=True)
    for title, table in sheets.items():
        page = book.create_sheet(title)
        page.freeze_panes = "A2"
        for index, (name, column) in enumerate(table.head(100).items(), 1):
            longest = max(len(value) for value in (name, *column) if isinstance(value, str))
            page.column_dimensions[get_column_letter(index)].width = min(max(longest + 2, 12), 80)
        for row in (table.columns, *table.itertuples(index=False)):
            page.append([cell(page, value) for value in row])
    book.save(path)
